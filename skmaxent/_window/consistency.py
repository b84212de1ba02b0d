"""Errors under which a positive spectrum fits the data, and what stood in the way of one."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._data.measurement import SHARED_NOISE, Measurement
from .._data.whitening import Whitening
from .._utils.typing import Array
from .bad_columns import find_bad_rows, unit_rows
from .forward import ForwardMap
from .likelihood import Likelihood
from .misfit import consistent_weights, failing_stretches, is_biased, shared_noise
from .pole_fit import PoleFit, fit_poles

CONSTANT_GAIN = 30  # The χ² that a constant must explain. Less would blame it for smooth noise.
# Weight is distant beyond the grid and this many spreads, or beyond this many times the grid.
# Smaller multiples find smaller constants, at the cost of a second pole fit more often.
_DISTANT_SPREADS, _DISTANT_GRIDS = 8, 3
_NARROWER = 4  # A constant is also found if it makes the interval this many times narrower.


class NoSignalError(ValueError):
    """The data hold no trace of a positive spectrum."""


@dataclass(frozen=True)
class ConsistentData:
    """The likelihood to fit under `whitening`, and the poles on which the mesh can rely.

    `constant` is the size of a constant that seems to be left in the data, and `bad_rows` are the
    entries of the real vector that disagree with all the others. `shared_noise` is the variance,
    in units of the errors, of the noise that a spectrum can follow.
    """

    whitening: Whitening
    likelihood: Likelihood
    pole_fit: PoleFit
    constant: float | None = None
    bad_rows: list[int] = field(default_factory=list)
    shared_noise: float = 1.0


@dataclass(frozen=True)
class ConsistencyCheck:
    """Holds a measurement and its `mean`, less a known offset and times its sign."""

    data: Measurement
    forward: ForwardMap
    mean: Array
    free_offset: bool

    def run(self, drop_bad_rows: bool) -> ConsistentData:
        """Fit poles, and where that goes badly, look for the reason."""
        data, free = self.data, self.data.constant[None][: self.free_offset]
        trial = self._fit(data.trusted.without(free), self.free_offset)
        if trial is None:
            raise NoSignalError(
                "No positive spectrum explains the data better than no spectrum at all. Check the "
                "sign of the data, beta, statistics, domain, symmetric and offset, and that the "
                "errors are smaller than the signal."
            )
        fits = self._fits(trial)
        if not self.free_offset and (with_constant := self._stray_constant(trial, fits)):
            return with_constant
        bad = [] if fits else self._bad_rows(trial)
        if bad and not drop_bad_rows:
            return replace(trial, bad_rows=bad)
        if bad:
            free = np.vstack([free, unit_rows(bad, data.mean.size)])
            trial = self._fit(data.trusted.without(free), self.free_offset) or trial
            fits = self._fits(trial)
        if not fits and (reweighted := self._reweighted(trial, free)):
            trial, noise = reweighted, float(SHARED_NOISE if data.estimated else 1)
        else:
            noise = self._shared_noise(trial)
        return replace(self._with_noise(trial, noise), bad_rows=bad)

    def _fit(self, whitening: Whitening, free_offset: bool) -> ConsistentData | None:
        likelihood = self.forward.likelihood(whitening, self.mean)
        pole_fit = fit_poles(likelihood, self.data.kernel, whitening.expected, free_offset)
        return None if pole_fit is None else ConsistentData(whitening, likelihood, pole_fit)

    def _columns(self, trial: ConsistentData) -> Array:
        return self.forward(self.forward.series(trial.pole_fit.poles))

    def _residual(self, poles: Array, weights: Array) -> Array:
        return self.mean - self.forward(self.forward.series(poles) @ weights)

    def _whitened(self, trial: ConsistentData) -> Array:
        """Return the whitened residuals of the best poles."""
        return trial.whitening(self._residual(*trial.pole_fit.best_poles))

    def _fits(self, trial: ConsistentData) -> bool:
        """Return whether the best poles fit in total, in each stretch, and without leaning."""
        data, whitened = self.data, self._whitened(trial)
        failing = (
            trial.pole_fit.chi2 > data.chi2_range[1] or failing_stretches(data, whitened).any()
        )
        return not (failing or is_biased(data, whitened))

    def _stray_constant(self, trial: ConsistentData, fits: bool) -> ConsistentData | None:
        """Return the trial with a constant, if that explains a misfit or far-off weight."""
        data, without, whitening = self.data, trial.pole_fit, trial.whitening
        # On Matsubara frequencies, a pole far beyond the last of them mimics a constant.
        highest = data.kernel.highest
        far = min(max(highest, _DISTANT_SPREADS * without.spread), _DISTANT_GRIDS * highest)
        if fits and not (abs(without.mean) + without.radius > far and data.kernel.is_complex):
            return None
        other = self._fit(whitening.without(data.constant[None]), free_offset=True)
        if other is None:
            return replace(trial, constant=whitening.best_multiple(data.constant, self.mean))
        freed, least = other.pole_fit, CONSTANT_GAIN * (SHARED_NOISE**2 if data.estimated else 1)
        explains = without.chi2 - freed.chi2 > max(least, (without.chi2 - whitening.expected) / 2)
        if not (explains or freed.radius < without.radius / _NARROWER):
            return None
        size = whitening.best_multiple(data.constant, self._residual(freed.poles, freed.weights))
        return replace(trial, pole_fit=freed, constant=size)

    def _bad_rows(self, trial: ConsistentData) -> list[int]:
        residual = self._residual(trial.pole_fit.poles, trial.pole_fit.weights)
        n_parts = self.data.layout.n_parts
        return find_bad_rows(trial.whitening, self._columns(trial), self.mean, residual, n_parts)

    def _reweighted(self, trial: ConsistentData, free: Array) -> ConsistentData | None:
        """Return the trial with contradicted stretches trusted less, if there are any.

        Any multiple of the rows `free` costs no χ².
        """
        trusted, rows = (
            self.data.trusted,
            np.vstack([self._columns(trial).T, free, -free, self.mean]),
        )
        weights = consistent_weights(self.data, trusted(rows).T)
        if weights.min() >= 1:
            return None
        return self._fit(trusted.weighted(weights).without(free), self.free_offset) or trial

    def _shared_noise(self, trial: ConsistentData) -> float:
        whitening = trial.whitening
        if whitening.below is not None or whitening.vectors is not None:  # It knows correlations.
            return 1.0
        return shared_noise(self.data, self._whitened(trial), whitening.expected)

    def _with_noise(self, trial: ConsistentData, noise: float) -> ConsistentData:
        """Fit the poles again if noise is shared, since far ones can follow that."""
        if noise == 1:
            return trial
        expected = trial.whitening.expected
        again = fit_poles(trial.likelihood, self.data.kernel, expected, self.free_offset, noise)
        return replace(trial, pole_fit=again or trial.pole_fit, shared_noise=noise)
