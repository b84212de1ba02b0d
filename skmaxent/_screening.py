"""Find what in the data no spectrum can explain: a stray constant, or a few biased columns."""

from dataclasses import dataclass, field, replace

import numpy as np

from ._likelihood import Likelihood
from ._measurement import Measurement
from ._quadrature import Series
from ._survey import Survey, fit_positive, survey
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
    """Holds the kernel's series coefficients and the mean, less its offset and with its sign."""

    data: Measurement
    series: Series
    coefficients: Array
    mean: Array

    def _look(self, whitening: Whitening, free_offset: bool) -> Screening | None:
        rows, values = whitening(self.coefficients.T).T, whitening(self.mean)
        likelihood = Likelihood.compress(self.series, rows, values)
        found = survey(likelihood, self.data.kernel, whitening.expected, free_offset)
        return None if found is None else Screening(whitening, likelihood, found)

    def _residual(self, found: Survey) -> Array:
        result: Array = self.mean - self.coefficients @ (self.series(found.poles) @ found.weights)
        return result

    def screen(self, free_offset: bool, drop_bad_rows: bool) -> Screening:
        """Survey the data, and where that goes badly, look for the reason."""
        data, kernel, constant = self.data, self.data.kernel, self.data.constant
        whitening = data.whitening.without(constant[None]) if free_offset else data.whitening
        first = self._look(whitening, free_offset)
        if first is None:
            raise NoSignalError(
                "No positive spectrum explains the data better than no spectrum at all. Check the "
                "sign of the data, beta, statistics, domain, symmetric and offset, and that the "
                "errors are smaller than the signal."
            )
        found = first.survey
        misfit = found.chi2 > data.chi2_range[1]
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
                size = best_multiple(whitening, constant, self._residual(other.survey))
                return replace(first, survey=other.survey, constant=size)
        bad = self._bad_rows(first) if misfit else []
        if bad and drop_bad_rows:
            first = (
                self._look(whitening.without(unit_rows(bad, constant.size)), free_offset) or first
            )
        return replace(first, bad_rows=bad)

    def _bad_rows(self, first: Screening) -> list[int]:
        """Free the entries that gain most χ², one by one, and keep those far beyond chance.

        A biased end point pulls the fit to itself and so leaves its neighbours the larger
        residuals. The gains tell them apart.
        """
        whitening, found = first.whitening, first.survey
        size = np.abs(self._residual(found) / whitening.sigma)
        ends = np.arange(size.size).reshape(self.data.layout.n_parts, -1)[:, [0, -1]]
        suspects = np.union1d(np.argsort(-size)[: 2 * _MOST_BAD_COLUMNS], ends).tolist()
        units = whitening(unit_rows(suspects, size.size) * whitening.sigma)
        poles = whitening(self.coefficients.T).T @ self.series(found.poles)
        triangle = np.linalg.qr(np.column_stack([poles, units.T, whitening(self.mean)]), mode="r")
        poles, units, values = np.hsplit(triangle, [found.poles.size, -1])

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
