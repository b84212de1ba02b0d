"""The first fit under the user's settings, and the terms in the data that no spectrum gives."""

from dataclasses import dataclass, replace

import numpy as np

from .._data.measurement import Measurement
from .._data.whitening import Whitening, unit_rows
from .._utils.typing import Array
from .._utils.wording import say
from .forward import ForwardMap
from .likelihood import Likelihood
from .pole_fit import PoleFit, fit_poles

CONSTANT_GAIN = 30  # The χ² that a constant must explain. Less would blame it for smooth noise.
# Weight is distant beyond the grid and this many spreads, or beyond this many times the grid.
# Smaller multiples find smaller constants, at the cost of a second pole fit more often.
_DISTANT_SPREADS, _DISTANT_GRIDS = 8, 3
_NARROWER = 4  # A constant is also found if it makes the interval this many times narrower.


# A G whose norm is within this of 1 gives Σ a slope up to this. A larger one is left to the
# spectrum, since weight far beyond the grid gives just the same.
_STEEPEST = 0.05


class NoSignalError(ValueError):
    """The data hold no trace of a positive spectrum."""


@dataclass(frozen=True)
class ConsistentData:
    """The likelihood to fit under `whitening`, and the poles on which the mesh can rely.

    Any multiple of the rows `free` costs no χ²: the offset and the linear term if they are fitted,
    and then the bad rows. `constant` is the size of a constant that seems to be left in the data.
    """

    whitening: Whitening
    likelihood: Likelihood
    pole_fit: PoleFit
    free: Array
    constant: float | None = None
    linear: bool = False


@dataclass(frozen=True)
class ConsistencyCheck:
    """Holds a measurement and its `mean`, less a known offset and times its sign."""

    data: Measurement
    forward: ForwardMap
    mean: Array
    free_offset: bool

    def run(self, drop_bad_rows: bool) -> ConsistentData:
        """Fit poles, and where they fit badly or lie far out, look for a term that explains it."""
        data = self.data
        bad = unit_rows(data.bad_rows * drop_bad_rows, data.mean.size)
        trial = self._fit(np.vstack([data.constant[None][: self.free_offset], bad]))
        may_slope = self.free_offset and data.kernel.is_complex
        if trial is None and may_slope and (other := self._with_slope(bad)):
            return other
        if trial is None:
            raise NoSignalError(
                say(
                    "No positive spectrum explains the data better than no spectrum at all. Check "
                    "the sign of the data<<| (--negate, --conjugate)>>, their temperature, "
                    "statistics and domain, and that the errors are smaller than the signal."
                    + " If they hold a constant, set `offset`." * (not self.free_offset)
                    + " Leave `symmetric` out unless the spectrum is so." * data.kernel.symmetric
                )
            )
        if not self._is_suspect(trial):
            return trial
        if not self.free_offset:
            other = self._fit(np.vstack([data.constant, bad]), free_offset=True)
            if other is None:
                return replace(
                    trial, constant=data.trusted.best_multiples(data.constant[None], self.mean)[0]
                )
            if self._explains(trial, other):
                return replace(trial, pole_fit=other.pole_fit, constant=self._terms(other)[0])
        elif may_slope and (other := self._with_slope(bad)) and self._explains(trial, other):
            return other
        return trial

    def _with_slope(self, bad: Array) -> ConsistentData | None:
        trial = self._fit(np.vstack([self.data.constant, self.data.linear, bad]))
        small = trial is not None and abs(self._terms(trial)[1]) < _STEEPEST
        return replace(trial, linear=True) if trial and small else None

    def _fit(self, free: Array, free_offset: bool = False) -> ConsistentData | None:
        whitening = self.data.trusted.without(free)
        likelihood = self.forward.likelihood(whitening, self.mean)
        pole_fit = fit_poles(
            likelihood, self.data.kernel, whitening.expected, free_offset or self.free_offset
        )
        return None if pole_fit is None else ConsistentData(whitening, likelihood, pole_fit, free)

    def _terms(self, trial: ConsistentData) -> list[float]:
        fit = trial.pole_fit
        residual = self.mean - self.forward(self.forward.series(fit.poles) @ fit.weights)
        return self.data.trusted.best_multiples(trial.free, residual)

    def _is_suspect(self, trial: ConsistentData) -> bool:
        """Return whether the poles fit badly, or lie so far out that they may mimic such a term."""
        data, fit, highest = self.data, trial.pole_fit, self.data.kernel.highest
        far = min(max(highest, _DISTANT_SPREADS * fit.spread), _DISTANT_GRIDS * highest)
        distant = data.kernel.is_complex and abs(fit.mean) + fit.radius > far
        return distant or fit.chi2 > data.chi2_range[1]

    def _explains(self, trial: ConsistentData, other: ConsistentData) -> bool:
        """Return whether one more term explains a misfit or far-off weight."""
        without, freed = trial.pole_fit, other.pole_fit
        least = max(CONSTANT_GAIN, (without.chi2 - trial.whitening.expected) / 2)
        return without.chi2 - freed.chi2 > least or freed.radius < without.radius / _NARROWER
