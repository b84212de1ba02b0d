"""Where the data need spectral weight, found by fitting a few poles with positive weights."""

from dataclasses import dataclass

import numpy as np

from ._kernels import Kernel
from ._likelihood import Likelihood
from ._poles import fit_positive, sharpen, trial_poles
from ._typing import Array

_ODD_NOISE = 20  # The χ² that odd parts can gain from noise alone.
# How many times the usual slack it takes to admit weight where the grid is blind. A larger factor
# lets noise raise the norm more seldom, and needs stronger evidence for a true line there.
_BLIND_SLACK = 2


@dataclass(frozen=True)
class Survey:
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


def _good_enough(expected: float) -> float:
    """Return the χ² above which a better fit is worth looking for."""
    return 1.3 * expected + 30


def _least_reach(likelihood: Likelihood, poles: Array, distance: Array, allowed: float) -> float:
    """Return the least distance such that the poles within it allow this χ²."""
    order = np.argsort(distance, kind="stable")
    columns, data = likelihood.rows(poles[order]), likelihood.data
    # Poles at the same distance on both sides enter together, so mirrored data fare alike.
    radii, sizes = np.unique(distance, return_counts=True)
    counts, too_few, enough = np.cumsum(sizes), -1, radii.size - 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        fits = fit_positive(columns[:, : counts[middle]], data)[1] + likelihood.chi2_rest <= allowed
        too_few, enough = (too_few, middle) if fits else (middle, enough)
    return float(radii[enough])


def _tighten(
    likelihood: Likelihood, poles: Array, centre: float, allowed: float
) -> tuple[float, Array]:
    """Return the least radius about the centre that allows this χ², and a fit on a bit more."""
    distance = np.abs(poles - centre)
    radius = _least_reach(likelihood, poles, distance, allowed)
    near = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= 1.3 * radius)]
    weights = np.zeros(poles.size)
    weights[near] = fit_positive(likelihood.rows(poles[near]), likelihood.data)[0]
    return radius, weights


def _slack(chi2: float, expected: float) -> float:
    """Return the χ² that a simpler fit may give up: more where the data are not trustworthy."""
    return 9 * max(1, chi2 / expected) + 0.03 * max(0, chi2 - 1.5 * expected)


def survey(
    likelihood: Likelihood, kernel: Kernel, expected: float, free_offset: bool
) -> Survey | None:
    """Fit poles on the narrowest interval that explains the data about as well as any.

    Distant poles of tiny weight can always absorb some noise or bias and would dominate the
    moments, so the interval is tightened about the mean before they are taken. Return None if no
    poles explain the data better than none.
    """
    poles = trial_poles(kernel, free_offset)
    columns = likelihood.rows(poles)
    # No pole that fits is larger than the data, which bounds what it adds to each row.
    size = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    effect = np.abs(columns / size).max(axis=1) * np.linalg.norm(likelihood.data)
    likelihood = likelihood.truncated(1 + np.flatnonzero(effect > 0.3).max(initial=0))
    data, rest = likelihood.data, likelihood.chi2_rest

    def fit(trial: Array) -> tuple[Array, float]:
        weights, chi2 = fit_positive(likelihood.rows(trial), data)
        return weights, chi2 + rest

    poles, best, chi2 = sharpen(fit, poles, _good_enough(expected))
    if (kernel.blindness(poles[best > 0]) > 1).any():
        # Weight that the grid hardly sees must be huge to explain anything, even noise.
        blindness = np.maximum(kernel.blindness(poles), 1)
        allowed = chi2 + _BLIND_SLACK * _slack(chi2, expected)
        poles = poles[blindness <= 1.3 * _least_reach(likelihood, poles, blindness, allowed)]
        best, chi2 = fit(poles)
    best_poles = poles[best > 0], best[best > 0]
    if not data @ data + rest > chi2 + 9 * max(1, chi2 / expected):
        return None

    radius, weights = _tighten(likelihood, poles, 0.0, chi2 + _slack(chi2, expected))
    order = np.argsort(np.abs(poles))
    bulk = abs(poles[order[np.searchsorted(np.cumsum(weights[order]), 0.97 * weights.sum())]])
    visible = np.abs(poles) <= max(kernel.highest / 2, 4 * bulk, kernel.thermal_scale)
    if weights[~visible].any() and chi2 > _good_enough(expected):
        # Nothing fits well, so what the distant poles gain is no evidence for them.
        poles, visible = poles[visible], visible[visible]
        chi2 = fit_positive(likelihood.rows(poles), data)[1] + rest
        radius, weights = _tighten(likelihood, poles, 0.0, chi2 + _slack(chi2, expected))
    centre = 0.0 if kernel.symmetric else float(np.average(poles, weights=weights * visible))
    if abs(centre) > 0.3 * radius:
        radius, weights = _tighten(likelihood, poles, centre, chi2 + _slack(chi2, expected))

    shown = weights * visible if weights[visible].any() else weights
    mean = 0.0 if kernel.symmetric else float(np.average(poles, weights=shown))
    spread = float(np.sqrt(np.average((poles - mean) ** 2, weights=shown)))
    spread = max(spread, float(np.gradient(poles)[np.argmax(shown)]))
    return Survey(
        likelihood=likelihood,
        poles=poles,
        weights=weights,
        mass=float(weights.sum()),
        mean=mean,
        spread=spread,
        radius=max(radius, spread),
        chi2=chi2,
        slack=_slack(chi2, expected),
        best_poles=best_poles,
    )


def could_be_even(found: Survey, noise: float) -> bool:
    """Return whether an even spectrum fits about as well as any, as at half filling."""
    if abs(found.mean) > 0.1 * found.spread:
        return False
    likelihood, poles = found.likelihood, np.unique(np.abs(found.poles))
    chi2 = fit_positive(likelihood.rows(poles) + likelihood.rows(-poles), likelihood.data)[1]
    return chi2 + likelihood.chi2_rest < found.chi2 + _ODD_NOISE * noise
