"""Find what in the data no spectrum can explain: a stray constant, or biased columns."""

from dataclasses import dataclass, field, replace

import numpy as np

from ._interpolation import Interpolation, triangle
from ._likelihood import Likelihood
from ._measurement import SHARED_NOISE, Measurement
from ._misfit import consistent_weights, failing_stretches, is_biased, shared_noise
from ._poles import fit_positive
from ._quadrature import Series
from ._survey import Survey, survey
from ._typing import Array
from ._whitening import Whitening

_MOST_BAD_COLUMNS = 8
_CONSTANT_GAIN = 30  # The χ² that a constant must explain. Less would blame it for smooth noise.


class NoSignalError(ValueError):
    """The data hold no trace of a positive spectrum."""


@dataclass(frozen=True)
class Screening:
    """The likelihood to fit under `whitening`, and the survey on which the mesh can rely.

    `constant` is the size of a constant that seems to be left in the data, and `bad_rows` are the
    entries of the real vector that disagree with all the others. `shared_noise` is the variance,
    in units of the errors, of the noise that a spectrum can follow.
    """

    whitening: Whitening
    likelihood: Likelihood
    survey: Survey
    constant: float | None = None
    bad_rows: list[int] = field(default_factory=list)
    shared_noise: float = 1.0


def best_multiple(whitening: Whitening, direction: Array, residual: Array) -> float:
    """Return the multiple of a direction that removes most of a residual's χ²."""
    unit = whitening(direction)
    return float(unit @ whitening(residual) / (unit @ unit))


def unit_rows(rows: list[int], size: int) -> Array:
    """Return the given rows of the identity matrix."""
    result: Array = (np.arange(size) == np.array(rows, dtype=int)[:, None]).astype(float)
    return result


@dataclass(frozen=True)
class Screener:
    """Holds the kernel's series at the `nodes`, and the mean, less its offset and with its sign."""

    data: Measurement
    series: Series
    nodes: Interpolation
    coefficients: Array
    mean: Array

    def _look(self, whitening: Whitening, free_offset: bool) -> Screening | None:
        matrix = self.nodes.reducer(whitening, self.mean)(self.coefficients)
        likelihood = Likelihood.compress(self.series, matrix)
        found = survey(likelihood, self.data.kernel, whitening.expected, free_offset)
        return None if found is None else Screening(whitening, likelihood, found)

    def _columns(self, poles: Array) -> Array:
        return self.nodes(self.coefficients @ self.series(poles))

    def _residual(self, poles: Array, weights: Array) -> Array:
        return self.mean - self.nodes(self.coefficients @ (self.series(poles) @ weights))

    def _whitened(self, look: Screening) -> Array:
        """Return the whitened residuals of the best poles."""
        return look.whitening(self._residual(*look.survey.best_poles))

    def _fits(self, look: Screening) -> bool:
        """Return whether the best poles fit in total, in each stretch, and without leaning."""
        data, whitened = self.data, self._whitened(look)
        failing = look.survey.chi2 > data.chi2_range[1] or failing_stretches(data, whitened).any()
        return not (failing or is_biased(data, whitened))

    def screen(self, free_offset: bool, drop_bad_rows: bool) -> Screening:
        """Survey the data, and where that goes badly, look for the reason."""
        data, free = self.data, self.data.constant[None][:free_offset]
        look = self._look(data.trusted.without(free), free_offset)
        if look is None:
            raise NoSignalError(
                "No positive spectrum explains the data better than no spectrum at all. Check the "
                "sign of the data, beta, statistics, domain, symmetric and offset, and that the "
                "errors are smaller than the signal."
            )
        fits = self._fits(look)
        if not free_offset and (with_constant := self._stray_constant(look, fits)):
            return with_constant
        bad = [] if fits else self._bad_rows(look)
        if bad and not drop_bad_rows:
            return replace(look, bad_rows=bad)
        if bad:
            free = np.vstack([free, unit_rows(bad, data.mean.size)])
            look = self._look(data.trusted.without(free), free_offset) or look
            fits = self._fits(look)
        if not fits:
            rows = np.vstack([self._columns(look.survey.poles).T, free, -free, self.mean])
            weights = consistent_weights(data, data.trusted(rows).T)
            if weights.min() < 1:
                look = self._look(data.trusted.weighted(weights).without(free), free_offset) or look
                noise = SHARED_NOISE if data.estimated else 1
                return self._with_noise(replace(look, bad_rows=bad), noise, free_offset)
        independent = look.whitening.below is None and look.whitening.vectors is None
        noise = (
            shared_noise(data, self._whitened(look), look.whitening.expected) if independent else 1
        )
        return self._with_noise(replace(look, bad_rows=bad), noise, free_offset)

    def _with_noise(self, look: Screening, noise: float, free_offset: bool) -> Screening:
        """Survey again if noise is shared, since far poles can follow that."""
        if noise == 1:
            return look
        expected = look.whitening.expected
        found = survey(look.likelihood, self.data.kernel, expected, free_offset, noise)
        return replace(look, survey=found or look.survey, shared_noise=noise)

    def _stray_constant(self, look: Screening, fits: bool) -> Screening | None:
        """Return the screening with a constant, if that explains a misfit or far-off weight."""
        data, found, whitening = self.data, look.survey, look.whitening
        # On Matsubara frequencies, a pole far beyond the last of them mimics a constant.
        reach, highest = abs(found.mean) + found.radius, data.kernel.highest
        distant = reach > min(max(highest, 8 * found.spread), 3 * highest)
        if fits and not (distant and data.kernel.is_complex):
            return None
        other = self._look(whitening.without(data.constant[None]), free_offset=True)
        if other is None:
            return replace(look, constant=best_multiple(whitening, data.constant, self.mean))
        least = _CONSTANT_GAIN * (SHARED_NOISE**2 if data.estimated else 1)
        explains = found.chi2 - other.survey.chi2 > max(
            least, (found.chi2 - whitening.expected) / 2
        )
        if not (explains or other.survey.radius < found.radius / 4):
            return None
        residual = self._residual(other.survey.poles, other.survey.weights)
        size = best_multiple(whitening, data.constant, residual)
        return replace(look, survey=other.survey, constant=size)

    def _bad_rows(self, first: Screening) -> list[int]:
        """Free the entries that gain most χ², one by one, and keep those far beyond chance.

        A biased end point pulls the fit to itself and so leaves its neighbours the larger
        residuals. The gains tell them apart.
        """
        whitening, found = first.whitening, first.survey
        size = np.abs(self._residual(found.poles, found.weights) / whitening.errors)
        ends = np.arange(size.size).reshape(self.data.layout.n_parts, -1)[:, [0, -1]]
        suspects = np.union1d(np.argsort(-size)[: 2 * _MOST_BAD_COLUMNS], ends).tolist()
        units = whitening(unit_rows(suspects, size.size) * whitening.errors)
        poles = whitening(self._columns(found.poles).T).T
        square = triangle(np.column_stack([poles, units.T, whitening(self.mean)]))
        poles, units, values = np.hsplit(square, [found.poles.size, -1])

        def chi2(freed: list[int]) -> float:
            columns = np.hstack([poles, units[:, freed], -units[:, freed]])
            return fit_positive(columns, values[:, 0])[1]

        chosen: list[int] = []
        most = min(_MOST_BAD_COLUMNS, size.size // 10)
        total = left = chi2(chosen)
        count, kept = 0, total
        while len(chosen) <= most:
            trials = {i: chi2([*chosen, i]) for i in range(len(suspects)) if i not in chosen}
            best = min(trials, key=trials.__getitem__)
            score = (left - trials[best]) / max(1, trials[best] / whitening.expected)
            if score < 12:
                break
            chosen, left = [*chosen, best], trials[best]
            if score > 30:
                count, kept = len(chosen), left
        # If the gains do not level off, or leave most of the excess, no few columns are at fault.
        explained = kept - whitening.expected < (total - whitening.expected) / 2
        return [suspects[i] for i in chosen[:count]] if explained and len(chosen) <= most else []
