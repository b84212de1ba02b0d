"""Where the data need spectral weight, found by fitting a few poles with positive weights."""

from dataclasses import dataclass

import numpy as np

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, sharpen, trial_poles
from .._solver.problem import FAINT_ROW
from .._utils.typing import Array
from .likelihood import Likelihood

_SIGNIFICANT = 3**2  # The χ² of three standard deviations.
# A fit is poor above this multiple of the expected χ², plus so much. Lower bounds refine the poles
# in more fits, which costs time.
_POOR_RATIO, _POOR_MARGIN = 1.3, 30
# How many times the usual slack it takes to admit weight where the grid is blind. A larger factor
# lets noise raise the norm more seldom, and needs stronger evidence for a true line there.
_BLIND_SLACK = 2
# The moments come from a fit on this multiple of the least reach. At 1, weight piles up at its end;
# much more lets far poles back in.
_REACH_MARGIN = 1.3
_BULK_SHARE = 0.97  # The search for that reach starts where so much weight lies. It saves time.
# A mean this far out, in radii, is worth the time of a second narrowing, which makes a lone line
# far from ω = 0 more accurate.
_OFF_CENTRE = 0.3
# An even spectrum is tried if the mean is within this share of the spread, and accepted if odd
# parts gain less χ² than this. Larger values straighten more spectra, truly tilted ones too.
_CENTRED, _ODD_NOISE = 0.1, 20


@dataclass(frozen=True)
class PoleFit:
    """Poles that fit the data, and their total weight, mean and standard deviation.

    `chi2` is the least χ² of any poles, and a spectrum that reaches out to `radius` from the mean
    comes within `slack` of it. `likelihood` has only the rows that such a spectrum can move.
    `best_poles` are the positions and weights of least χ², on however wide an interval.
    """

    likelihood: Likelihood
    poles: Array
    weights: Array
    mass: float
    mean: float
    spread: float
    radius: float
    chi2: float
    slack: float
    best_poles: tuple[Array, Array]


def _bulk(distance: Array, weights: Array) -> float:
    """Return the distance within which nearly all the weight lies."""
    order = np.argsort(distance)
    last = np.searchsorted(np.cumsum(weights[order]), _BULK_SHARE * weights.sum())
    return float(distance[order[last]])


def least_reach(
    likelihood: Likelihood, columns: Array, distance: Array, allowed: float, guess: float
) -> float:
    """Return the least distance such that the poles within it allow this χ².

    `columns` are the poles' rows. The search widens from a guess, and then bisects.
    """
    # Poles at the same distance on both sides enter together, so mirrored data fare alike.
    radii = np.unique(distance)
    too_few, enough, step = -1, radii.size - 1, 1
    trial = min(int(np.searchsorted(radii, guess)), enough - 1)
    while enough - too_few > 1:
        chi2 = fit_positive(columns[:, distance <= radii[trial]], likelihood.data)[1]
        fits = chi2 + likelihood.chi2_rest <= allowed
        too_few, enough = (too_few, trial) if fits else (trial, enough)
        middle = (too_few + enough) // 2
        trial, step = max(trial - step, middle) if fits else min(trial + step, middle), 2 * step
    return float(radii[enough])


@dataclass(frozen=True)
class _Fitter:
    """Fits poles to a likelihood whose χ² should be `expected`."""

    likelihood: Likelihood
    expected: float

    def __call__(self, poles: Array) -> tuple[Array, float]:
        weights, chi2 = fit_positive(self.likelihood.rows(poles), self.likelihood.data)
        return weights, chi2 + self.likelihood.chi2_rest

    def slack(self, chi2: float) -> float:
        """Return the χ² that a simpler fit may give up: more where the data are not trustworthy."""
        return _SIGNIFICANT * max(1, chi2 / self.expected)

    def narrowest(
        self, poles: Array, wide: Array, centre: float, chi2: float
    ) -> tuple[float, Array]:
        """Return the least radius about the centre that nearly keeps χ², and a fit on a bit more.

        The bulk of the weights `wide` is the guess at that radius.
        """
        distance, columns = np.abs(poles - centre), self.likelihood.rows(poles)
        radius = least_reach(
            self.likelihood, columns, distance, chi2 + self.slack(chi2), _bulk(distance, wide)
        )
        count = np.count_nonzero(distance <= _REACH_MARGIN * radius)
        near, weights = np.argsort(distance, kind="stable")[:count], np.zeros(poles.size)
        weights[near] = fit_positive(columns[:, near], self.likelihood.data)[0]
        return radius, weights

    def least_blind(self, poles: Array, kernel: Kernel, chi2: float) -> Array:
        """Drop poles that the grid hardly sees. They need a huge weight to explain even noise."""
        blindness, allowed = np.maximum(kernel.blindness(poles), 1), _BLIND_SLACK * self.slack(chi2)
        columns = self.likelihood.rows(poles)
        reach = least_reach(self.likelihood, columns, blindness, chi2 + allowed, 1)
        result: Array = poles[blindness <= _REACH_MARGIN * reach]
        return result


def _movable(likelihood: Likelihood, poles: Array) -> Likelihood:
    """Keep the rows that poles can move."""
    columns = likelihood.rows(poles)
    weights = fit_positive(columns, likelihood.data)[0]
    size = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    effect = np.abs(columns / size).max(axis=1) * likelihood.signal(poles, weights)
    return likelihood.truncated(1 + np.flatnonzero(effect > FAINT_ROW).max(initial=0))


def _mean(kernel: Kernel, poles: Array, weights: Array) -> float:
    return 0.0 if kernel.symmetric else float(np.average(poles, weights=weights))


def fit_poles(
    likelihood: Likelihood, kernel: Kernel, expected: float, free_offset: bool
) -> PoleFit | None:
    """Fit poles on the narrowest interval that explains the data about as well as any.

    Distant poles of tiny weight can always absorb some noise or bias and would dominate the
    moments, so the interval is narrowed about the mean before they are taken. Return None if no
    poles explain the data better than none.
    """
    poles = trial_poles(kernel, free_offset)
    likelihood = _movable(likelihood, poles)
    fit, data, rest = _Fitter(likelihood, expected), likelihood.data, likelihood.chi2_rest
    poles, best, chi2 = sharpen(fit, poles, _POOR_RATIO * expected + _POOR_MARGIN)
    if (kernel.blindness(poles[best > 0]) > 1).any():
        poles = fit.least_blind(poles, kernel, chi2)
        best, chi2 = fit(poles)
    best_poles = poles[best > 0], best[best > 0]
    if not data @ data + rest > chi2 + fit.slack(chi2):
        return None

    # Far poles of the best fit may hold most of its weight, but little of its signal.
    radius, weights = fit.narrowest(poles, best / np.hypot(poles, kernel.thermal_scale), 0.0, chi2)
    mean = _mean(kernel, poles, weights)
    if abs(mean) > _OFF_CENTRE * radius:
        radius, weights = fit.narrowest(poles, weights, mean, chi2)
        mean = _mean(kernel, poles, weights)
    spread = float(np.sqrt(np.average((poles - mean) ** 2, weights=weights)))
    spread = max(spread, float(np.gradient(poles)[np.argmax(weights)]))
    return PoleFit(
        likelihood=likelihood,
        poles=poles,
        weights=weights,
        mass=float(weights.sum()),
        mean=mean,
        spread=spread,
        radius=max(radius, spread),
        chi2=chi2,
        slack=fit.slack(chi2),
        best_poles=best_poles,
    )


def could_be_even(pole_fit: PoleFit, noise: float) -> bool:
    """Return whether an even spectrum fits about as well as any, as at half filling."""
    if abs(pole_fit.mean) > _CENTRED * pole_fit.spread:
        return False
    likelihood, poles = pole_fit.likelihood, np.unique(np.abs(pole_fit.poles))
    chi2 = fit_positive(likelihood.rows(poles) + likelihood.rows(-poles), likelihood.data)[1]
    return chi2 + likelihood.chi2_rest < pole_fit.chi2 + _ODD_NOISE * noise
