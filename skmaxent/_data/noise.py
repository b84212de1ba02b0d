"""The noise of a mean: one model for estimated, stated and measured errors.

Positive poles are fitted. In each segment of the grid, the residual's projection on a few
polynomials has the variance cv, and the rest has v: the level v and the colour c ≥ 1. The next fit
uses the variance max(given², v) where c = 1, and at least max(given², 3cv) where not.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .noise_chain import Parts, contradicted, find_colours, find_levels
from .profile import find_profile
from .residuals import ResidualFitter, followed
from .rounding import run_lengths
from .segments import Segments
from .spikes import find_bad_rows, share_of_dof, stands_out
from .tail import find_tail, limit_errors, tail_variances, thinned
from .whitening import unit_rows

FEWEST_POINTS = 12  # A spectrum can absorb all the noise of fewer.
_MOST_ROUNDS, _SETTLED = 4, 2.0  # Rounds end once no segment's errors change by this factor.
_FULL_WEIGHT = 8  # Rows' worth of weight in a segment of the first fit. More lets a tail pull.
# Smooth noise counts so many times its variance, since the fit has followed part of it. More gives
# fewer false peaks, and less resolution.
_CAUTION = 3
# Smooth noise is half a bias if its colour is so many times the segment's size. A bias counts so
# many times for each segment that it spans. The trade is the same.
_BIAS_COLOUR, _PER_SEGMENT = 10, 4
_LEVEL_CAUTION = 0.7  # Standard deviations added to an estimated level, likewise.
# A cautious fit carries the errors of other segments into each. A smooth residual up to so many
# times that variance is no sign of bias. Less finds slighter bias, and more by chance.
_LEAK = 10
_ROUGH_SHARE = 1 / 2.3  # Neighbouring differences share their noise, so that not all count.
_MOST_DOF = 200  # No level is even to better than this many values would measure.
_ROUGHEST = 1e-3  # The least share of rough noise that a covariance is taken to allow.
_PARTS_SCORE = 5  # Standard deviations by which Re and Im must differ to get their own levels.
_NOISE_FREE = 1e-5  # Of a stated variance. Data with less noise are exact, and have no tail.
# A tail's limits are believed if poles within so many times the spectrum's width meet them at this
# cost in χ². More believes more tails, false ones too.
_REACH, _OVERRULING = 1.5, 25
_MUTED = 1e6  # The factor on the errors of a row that is left out.


class Noise(NamedTuple):
    """The errors of a mean's rows, and the `residual` of the best poles under them.

    `sigma` is the error with which a row counts, and is at least `least`: the given error, or else
    the scatter from point to point. Rows in the `tail` were never measured, and the `bad` ones
    disagree with all the others. `face_value` is the residual under the given errors, if tried.
    A tail is `overruled` if the constant and the norm that it tends to are not believed.
    """

    sigma: Array
    least: Array
    residual: Array
    face_value: Array
    tail: Array
    bad: Array
    overruled: Array


def noisy_rows(segments: Segments, mean: Array) -> Array:
    """Return which rows can show noise. Re, Im or the odd orders may be constant by symmetry."""
    spreads = np.array([np.ptp(mean[segments.part == i]) for i in np.unique(segments.part)])
    result: Array = spreads[segments.part - segments.part.min()] >= 1e-12 * spreads.max()
    return result


@dataclass(frozen=True)
class NoiseModel:
    """A mean, and what is known of its errors beforehand.

    They are at least the `rounding` and the `given` ones. `samples` of the noise, such as the
    deviations of bins, show how it is correlated; True allows for any correlation. The `tail` is
    found from the mean, unless it is known. Its errors grow where the noise does, and under a
    `free_offset`. Matsubara data have each row's |ωn| as `frequency`.
    """

    segments: Segments
    mean: Array
    rounding: Array
    frequency: Array | None
    free_offset: bool
    given: Array | None = None
    samples: Array | bool = False
    tail: Array | None = None

    def solve(self, fit: ResidualFitter) -> Noise:
        """Find the errors. Given ones are tried first, and kept if nothing contradicts them."""
        segments, none = self.segments, np.zeros(self.mean.size, dtype=bool)
        trusting = self.given is not None and (self.tail is None or not self.tail.any())
        sigma = self._least if trusting else self._cautious_errors()
        model, tail, bad, first, leaks = self, none, none, None, not trusting
        for _ in range(_MOST_ROUNDS):
            muted = np.where(bad | ~thinned(segments.place, tail), _MUTED, 1) * sigma
            residual, columns = fit(muted, self._least)
            if ((found := self._find_tail(residual)) != tail).any():
                model, tail = replace(self, segments=segments.parted(found)), found
            counted = self._noisy & ~tail
            if not bad.any() and stands_out(model.segments, residual / muted * counted):
                rows = find_bad_rows(
                    model.segments, fit.system(columns, muted), residual / muted, counted
                )
                if (bad := np.isin(np.arange(bad.size), rows)).any():
                    muted[bad] *= _MUTED
                    residual, columns = fit(muted, self._least)
            noise = model.learn(residual, columns, muted, tail, bad, leaks)
            change = np.abs(segments.sums(np.log(noise.sigma / sigma)) / segments.size).max()
            if change <= np.log(1 if trusting else _SETTLED):
                break
            first, leaks = residual if trusting else first, trusting and segments.ordered
            # Under errors that are too small, a misfit may have been pushed to low frequencies.
            sigma, trusting = self._cautious_errors() if leaks else noise.sigma, False
        noise = model.with_limits(fit, noise)
        return noise if first is None else noise._replace(face_value=first)

    def with_limits(self, fit: ResidualFitter, noise: Noise) -> Noise:
        """Believe the constant and the norm of a tail, unless the measured rows contradict them."""
        tail = noise.tail
        if self.frequency is None or not tail.any():
            return noise
        limits = limit_errors(self.frequency, tail, self.mean, np.abs(noise.residual[tail]).max())
        if limits is None:
            return noise._replace(overruled=tail)
        sigma = np.where(tail, np.clip(limits[0], self._least, noise.sigma), noise.sigma)
        if (sigma == noise.sigma).all():
            return noise
        # The limits change the measured rows smoothly, so the smooth part of their noise counts.
        factors = np.where(tail, 1, self._known_colour[1][self.segments.label] ** 0.5)
        factors[noise.bad | ~thinned(self.segments.place, tail)] = _MUTED
        near = fit.within(_REACH * limits[1])  # Far poles could mimic any constant and any norm.
        free, held = (
            np.sum((near(errors, self._least)[0] / errors) ** 2)
            for errors in (factors * noise.sigma, factors * sigma)
        )
        if held - free > _OVERRULING:
            return noise._replace(overruled=tail)
        return noise._replace(sigma=sigma, least=np.minimum(noise.least, sigma))

    @cached_property
    def _noisy(self) -> Array:
        return noisy_rows(self.segments, self.mean)

    @cached_property
    def _least(self) -> Array:
        """The least errors. Values that round to one number say no more than one."""
        runs = run_lengths(self.mean) * self._noisy * self.segments.ordered
        least: Array = self.rounding * np.sqrt(np.where(runs > 2, runs, 1))
        return least if self.given is None else np.maximum(least, self.given)

    def _cautious_errors(self) -> Array:
        """Return errors from the mean's own roughness, under which low frequencies prevail."""
        segments, noisy = self.segments, self._noisy
        if not segments.ordered:
            return np.full(self.mean.size, np.abs(self.mean).max())
        # The geometric mean of normal squares is about a third of their variance.
        logs = np.log(3 * np.pad(np.diff(self.mean, 6) ** 2 / 924, 3, "edge") + self._least**2)
        rough = np.exp(segments.sums(logs * noisy) / np.maximum(segments.sums(1.0 * noisy), 1))
        level = np.maximum.accumulate(rough) * np.maximum(segments.size / _FULL_WEIGHT, 1)
        result: Array = np.maximum(np.sqrt(level)[segments.label], self._least)
        return result

    def _find_tail(self, residual: Array) -> Array:
        if self.tail is not None:
            return self.tail
        faintest = 0 * residual if self.given is None else _NOISE_FREE * self.given**2
        return find_tail(self.segments, residual[None], self._noisy, self.rounding**2, faintest)

    def learn(
        self, residual: Array, columns: Array, sigma: Array, tail: Array, bad: Array, leaks: bool
    ) -> Noise:
        """Return the noise that a fit with the errors `sigma` shows. A cautious one `leaks`."""
        segments, counted = self.segments, self._noisy & ~tail
        basis = np.vstack(
            [followed(columns, sigma), unit_rows(list(np.flatnonzero(bad)), bad.size)]
        )
        kept = residual * ~bad
        shape = self._shape(kept, counted & ~bad, columns)
        parts = self._parts(kept, basis, sigma**2 * ~bad * leaks, shape, counted)
        share = share_of_dof(segments, kept / sigma, counted)
        white, shared = self._variances(parts._replace(dof=share * parts.dof), shape, tail)
        variance = np.maximum(white, shared)
        if tail.any():
            first, last = (
                variance[segments.label == s].mean() for s in (0, segments.label[~tail].max())
            )
            grows = self.free_offset or last > _CAUTION * first
            variance[tail] = tail_variances(
                segments.place, tail, _CAUTION * residual**2, last, grows
            )
        least = np.sqrt(np.minimum(white, variance)) if self.given is None else self._least
        sigma = np.maximum(np.sqrt(variance), least)
        return Noise(sigma, least, residual, residual, tail, bad, np.zeros_like(tail))

    def _shape(self, residual: Array, counted: Array, columns: Array) -> Array:
        """Return the variances that a level multiplies: the given ones, or a profile."""
        if self.given is not None:
            return self.given**2
        shape = self._imbalance(residual, counted)
        if self.frequency is None:
            return shape
        system = np.column_stack([columns, residual]) / shape[:, None] ** 0.5
        # Only a self-energy is an energy, which can be added to ωn.
        damping = np.tile(np.abs(np.split(self.mean - residual, 2)[1]), 2) * self.free_offset
        result: Array = shape * find_profile(self.frequency, damping, system, counted)
        return result

    def _imbalance(self, residual: Array, counted: Array) -> Array:
        """Return a variance for each of the two parts, or 1 if they do not clearly differ."""
        segments = self.segments
        rough, weights = segments.roughness(residual[None]), segments.shares[2] * counted
        masks = [weights * (segments.part == i) for i in (0, 1)]
        count = np.array([segments.sums(mask) for mask in masks])
        sums = np.array([segments.sums((rough + self.rounding**2) * mask) for mask in masks])
        heard = count.all(axis=0) & (
            sums.sum(axis=0) > 4 * segments.sums(self.rounding**2 * weights)
        )
        if heard.any():
            ratio = np.median(np.diff(np.log(sums[:, heard] / count[:, heard]), axis=0))
            # The logarithm of the ratio of two variances from k differences scatters by √(10/k).
            if abs(ratio) > _PARTS_SCORE * np.sqrt(10 / count[0, heard].sum()):
                return np.exp(ratio * segments.part)
        return np.ones(residual.size)

    @cached_property
    def _known_colour(self) -> tuple[Array, Array]:
        """The least and the most variance of a segment's three parts, in units of the given one."""
        segments, noisy = self.segments, self._noisy
        if not isinstance(self.samples, np.ndarray):
            ones = np.ones(segments.size.size)
            return (_ROUGHEST * ones, 1.0 * segments.size) if self.samples else (ones, ones)
        squares = segments.squares(self.samples)
        unit = noisy / segments.local_mean(squares[1] + self.rounding**2)
        colour = segments.parts(squares, unit) / np.maximum(
            segments.parts(segments.shares, noisy), 1
        )
        low, high = np.clip(colour.min(axis=0), 1e-12, 1), np.maximum(colour.max(axis=0), 1)
        # Smooth noise has few degrees of freedom, and so exceeds its variance more often.
        return np.where(colour.any(axis=0), low, 1), high * np.minimum(high, 3)

    def _parts(
        self, residual: Array, basis: Array, used: Array, shape: Array, counted: Array
    ) -> Parts:
        """Measure the residual's parts, less what known correlations and the fit explain."""
        segments = self.segments
        unit = counted / segments.local_mean(shape)
        absorbed = np.minimum(segments.squares(basis), segments.shares)
        dof = np.maximum(segments.parts(segments.shares - absorbed, shape * unit), 1e-6)
        count = np.maximum(segments.sums(1.0 * counted), 1)
        variance = segments.parts(segments.squares(residual[None]), unit) / np.maximum(dof, 0.3)
        variance = np.maximum(variance, segments.sums(self.rounding**2 * unit) / count + 1e-300)
        leak = _LEAK * segments.sums(absorbed[0] * used * unit) / np.maximum(dof[0], 0.3)
        low, high = self._known_colour
        white = np.where(low < high, variance[2], variance[1])
        excused = variance[:2] * low / high - np.outer([1, 0], leak)
        variance[:2] = np.maximum(excused, np.minimum(variance[:2], white))
        dof *= count / np.maximum(segments.sums((shape * unit) ** 2), count)
        dof[2] *= _ROUGH_SHARE
        return Parts(variance, 1 / (1 / dof + 1 / _MOST_DOF))

    def _variances(self, parts: Parts, shape: Array, tail: Array) -> tuple[Array, Array]:
        """Return each row's variance as white noise, and as smooth noise where that is found."""
        segments, estimated = self.segments, self.given is None
        count = segments.label[~tail].max() + 1
        parts = Parts(*(values[:, :count] for values in parts))
        low, high = (bound[:count] for bound in self._known_colour)
        colour, whole = find_colours(parts, estimated)
        level, dof = find_levels(whole)
        if estimated:
            white = level * np.exp(_LEVEL_CAUTION * np.sqrt(2 / np.maximum(dof, 1)))
        else:
            white = level / high**0.5
            white[~contradicted(white, dof)] = 1
        white = np.exp(np.interp(segments.place, segments.centre[:count], np.log(white)))
        # The more an error lacks a white part, the more it is a bias that outlasts its segment.
        bias = (colour > 1) * colour / (colour + _BIAS_COLOUR * segments.size[:count])
        seen = parts.variance[0] * high / low
        if not (estimated or segments.ordered) and bias.any():  # All times are alike suspect.
            seen = np.maximum(seen, np.average(seen, weights=bias))
        smooth = (colour > 1) * (colour * level * high / low) ** (1 - bias) * seen**bias
        smooth *= np.maximum(_CAUTION, _PER_SEGMENT * bias * bias.sum())
        rows = np.minimum(segments.label, count - 1)
        return np.maximum(white * shape, self._least**2), smooth[rows] * shape
