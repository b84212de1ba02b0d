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


def _least_reach(
    likelihood: Likelihood, columns: Array, distance: Array, allowed: float, guess: float
) -> float:
    """Return the least distance such that the poles within it allow this χ².

    `columns` are the poles' rows of the likelihood. The search widens from a guess, then bisects.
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


def _tighten(
    likelihood: Likelihood, poles: Array, weights: Array, centre: float, allowed: float
) -> tuple[float, Array]:
    """Return the least radius about the centre that allows this χ², and a fit on a bit more.

    `weights` are those of a wider fit, whose bulk is a good guess at the radius.
    """
    distance, columns = np.abs(poles - centre), likelihood.rows(poles)
    radius = _least_reach(likelihood, columns, distance, allowed, _bulk(distance, weights))
    near = np.argsort(distance, kind="stable")[: np.count_nonzero(distance <= 1.3 * radius)]
    weights = np.zeros(poles.size)
    weights[near] = fit_positive(columns[:, near], likelihood.data)[0]
    return radius, weights


def _bulk(distance: Array, weights: Array) -> float:
    """Return the distance within which all but 3% of the weight lies."""
    order = np.argsort(distance)
    return float(distance[order[np.searchsorted(np.cumsum(weights[order]), 0.97 * weights.sum())]])


def _slack(chi2: float, expected: float, noise: float) -> float:
    """Return the χ² that a simpler fit may give up: more where the data are not trustworthy."""
    return 9 * max(noise, chi2 / expected) + 0.03 * max(0, chi2 - 1.5 * expected)


def survey(
    likelihood: Likelihood, kernel: Kernel, expected: float, free_offset: bool, noise: float = 1.0
) -> Survey | None:
    """Fit poles on the narrowest interval that explains the data about as well as any.

    Distant poles of tiny weight can always absorb some noise or bias and would dominate the
    moments, so the interval is tightened about the mean before they are taken. Return None if no
    poles explain the data better than none. `noise` is the variance that smooth noise has in χ².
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

    # A misfit of the few rows that poles can move would be lost in the total of a long grid.
    good_enough = min(_good_enough(expected), rest + _good_enough(data.size) - 10)
    poles, best, chi2 = sharpen(fit, poles, good_enough)
    if (kernel.blindness(poles[best > 0]) > 1).any():
        # Weight that the grid hardly sees must be huge to explain anything, even noise.
        blindness = np.maximum(kernel.blindness(poles), 1)
        allowed = chi2 + _BLIND_SLACK * _slack(chi2, expected, noise)
        poles = poles[
            blindness
            <= 1.3 * _least_reach(likelihood, likelihood.rows(poles), blindness, allowed, 1)
        ]
        best, chi2 = fit(poles)
    best_poles = poles[best > 0], best[best > 0]
    if not data @ data + rest > chi2 + 9 * max(1, chi2 / expected):
        return None

    # Far poles of the best fit may hold most of its weight, but little of its signal.
    signal = best / np.hypot(poles, kernel.thermal_scale)
    radius, weights = _tighten(likelihood, poles, signal, 0.0, chi2 + _slack(chi2, expected, noise))
    bulk = _bulk(np.abs(poles), weights)
    visible = np.abs(poles) <= max(kernel.highest / 2, 4 * bulk, kernel.thermal_scale)
    if weights[~visible].any() and chi2 > _good_enough(expected):
        # Nothing fits well, so what the distant poles gain is no evidence for them.
        poles, visible = poles[visible], visible[visible]
        weights, chi2 = fit(poles)
        radius, weights = _tighten(
            likelihood, poles, weights, 0.0, chi2 + _slack(chi2, expected, noise)
        )
    shown = weights * visible if weights[visible].any() else weights
    centre = 0.0 if kernel.symmetric else float(np.average(poles, weights=shown))
    if abs(centre) > 0.3 * radius:
        radius, weights = _tighten(
            likelihood, poles, weights, centre, chi2 + _slack(chi2, expected, noise)
        )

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
        slack=_slack(chi2, expected, noise),
        best_poles=best_poles,
    )


def could_be_even(found: Survey, noise: float) -> bool:
    """Return whether an even spectrum fits about as well as any, as at half filling."""
    if abs(found.mean) > 0.1 * found.spread:
        return False
    likelihood, poles = found.likelihood, np.unique(np.abs(found.poles))
    chi2 = fit_positive(likelihood.rows(poles) + likelihood.rows(-poles), likelihood.data)[1]
    return chi2 + likelihood.chi2_rest < found.chi2 + _ODD_NOISE * noise
