"""Find what in the data no spectrum can explain: a stray constant, or biased columns."""

from dataclasses import dataclass, field, replace

import numpy as np

from ._interpolation import Interpolation, triangle
from ._likelihood import Likelihood
from ._measurement import Measurement
from ._quadrature import Series
from ._misfit import consistent_weights, failing_stretches, is_biased
from ._poles import fit_positive
from ._survey import Survey, survey
from ._typing import Array
from ._whitening import Whitening

_MOST_BAD_COLUMNS = 8


class NoSignalError(ValueError):
    """The data hold no trace of a positive spectrum."""


@dataclass(frozen=True)
class Screening:
    """The likelihood to fit under `whitening`, and the survey on which the mesh can rely.

    `constant` is the size of a constant that seems to be left in the data, and `bad_rows` are the
    entries of the real vector that disagree with all the others.
    """

    whitening: Whitening
    likelihood: Likelihood
    survey: Survey
    constant: float | None = None
    bad_rows: list[int] = field(default_factory=list)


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

    def _is_strained(self, look: Screening) -> bool:
        """Return whether the best poles leave too much χ² in some stretch, or lean to one side."""
        whitened = look.whitening(self._residual(*look.survey.best_poles))
        return bool(failing_stretches(self.data, whitened).any()) or is_biased(self.data, whitened)

    def screen(self, free_offset: bool, drop_bad_rows: bool) -> Screening:
        """Survey the data, and where that goes badly, look for the reason."""
        data, kernel, constant = self.data, self.data.kernel, self.data.constant
        whitening = data.trusted.without(constant[None]) if free_offset else data.trusted
        first = self._look(whitening, free_offset)
        if first is None:
            raise NoSignalError(
                "No positive spectrum explains the data better than no spectrum at all. Check the "
                "sign of the data, beta, statistics, domain, symmetric and offset, and that the "
                "errors are smaller than the signal."
            )
        found = first.survey
        misfit = found.chi2 > data.chi2_range[1] or self._is_strained(first)
        # On Matsubara frequencies, a pole far beyond the last of them mimics a constant.
        distant = abs(found.mean) + found.radius > max(kernel.highest, 8 * found.spread)
        distant |= abs(found.mean) + found.radius > 3 * kernel.highest
        if not free_offset and (misfit or (distant and kernel.is_complex)):
            other = self._look(whitening.without(constant[None]), free_offset=True)
            if other is None:
                return replace(first, constant=best_multiple(whitening, constant, self.mean))
            gain = found.chi2 - other.survey.chi2
            narrower = other.survey.radius < found.radius / 4
            if narrower or (gain > 30 and gain > (found.chi2 - whitening.expected) / 2):
                residual = self._residual(other.survey.poles, other.survey.weights)
                size = best_multiple(whitening, constant, residual)
                return replace(first, survey=other.survey, constant=size)
        if not misfit:
            return first
        bad = self._bad_rows(first)
        free = np.vstack([constant[None][:free_offset], unit_rows(bad, constant.size)])
        ignored = free if drop_bad_rows else free[:free_offset]
        if bad and drop_bad_rows:
            first = self._look(data.trusted.without(ignored), free_offset) or first
        if not bad or (drop_bad_rows and self._is_strained(first)):
            rows = np.vstack([self._columns(first.survey.poles).T, free, -free, self.mean])
            weights = consistent_weights(data, data.trusted(rows).T)
            if weights.min() < 1:
                first = self._look(data.trusted.weighted(weights).without(ignored), free_offset) or first
        return replace(first, bad_rows=bad)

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
