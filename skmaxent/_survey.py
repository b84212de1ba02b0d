"""Where the data need spectral weight, found by fitting a few poles with positive weights."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ._kernels import Kernel
from ._likelihood import Likelihood
from ._typing import Array

_POLE_STEP = 0.14
_MOST_HALVINGS = 12
_ODD_NOISE = 20  # The χ² that odd parts can gain from noise alone.


def fit_positive(columns: Array, data: Array) -> tuple[Array, float]:
    """Return the weights ≥ 0 that best combine the columns into the data, and the χ² left."""
    size = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    weights, residual = nnls(columns / size, data, maxiter=100 * size.size)
    return weights / size, float(residual**2)


def _trial_poles(kernel: Kernel, free_offset: bool) -> Array:
    """Return real frequencies, spaced evenly below the temperature and geometrically above."""
    scale = kernel.thermal_scale
    middle, end = np.arcsinh(np.array([max(kernel.highest, 30 * scale), kernel.reach]) / scale)
    steps = np.concatenate([np.arange(0, middle, _POLE_STEP), np.arange(middle, end, 0.25)])
    poles: Array = scale * np.sinh(steps if kernel.symmetric else np.union1d(-steps, steps))
    # In τ, a pole near zero is a constant, and a free offset leaves its weight open.
    return poles[np.abs(poles) > scale / 2] if free_offset and not kernel.is_complex else poles


@dataclass(frozen=True)
class Survey:
    """Poles that fit the data, and their total weight, mean and standard deviation.

    `chi2` is the least χ² of any poles, and a spectrum that reaches out to `radius` from the mean
    comes within `slack` of it. `likelihood` has only the rows that such a spectrum can move.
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


def _is_poor(chi2: float, expected: float) -> bool:
    """Return whether χ² is high enough to look for a better fit."""
    return chi2 > 1.3 * expected + 30


def _sharpen(likelihood: Likelihood, poles: Array, expected: float) -> tuple[Array, float]:
    """Add poles beside the weight for as long as sharp lines, and not the noise, limit χ²."""
    previous = np.inf
    for _ in range(_MOST_HALVINGS):
        weights, chi2 = fit_positive(likelihood.rows(poles), likelihood.data)
        chi2 += likelihood.chi2_rest
        result = poles, chi2
        if not _is_poor(chi2, expected) or chi2 > 0.95 * previous:
            break
        beside = ((weights[1:] > 0) | (weights[:-1] > 0)) & (poles[1:] * poles[:-1] >= 0)
        poles, previous = np.union1d(poles, (poles[1:] + poles[:-1])[beside] / 2), chi2
    return result


def _tighten(
    likelihood: Likelihood, poles: Array, centre: float, allowed: float
) -> tuple[float, Array]:
    """Return the least radius about the centre that allows this χ², and a fit on a bit more."""
    distance = np.abs(poles - centre)
    order = np.argsort(distance, kind="stable")
    columns, data = likelihood.rows(poles[order]), likelihood.data
    # Poles at the same distance on both sides enter together, so mirrored data fare alike.
    radii, sizes = np.unique(distance, return_counts=True)
    counts, too_few, enough = np.cumsum(sizes), -1, radii.size - 1
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        fits = fit_positive(columns[:, : counts[middle]], data)[1] + likelihood.chi2_rest <= allowed
        too_few, enough = (too_few, middle) if fits else (middle, enough)
    radius = float(radii[enough])
    count = int(np.count_nonzero(distance <= 1.3 * radius))
    weights = np.zeros(poles.size)
    weights[order[:count]] = fit_positive(columns[:, :count], data)[0]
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
    poles = _trial_poles(kernel, free_offset)
    columns = likelihood.rows(poles)
    # No pole that fits is larger than the data, which bounds what it adds to each row.
    size = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    effect = np.abs(columns / size).max(axis=1) * np.linalg.norm(likelihood.data)
    likelihood = likelihood.truncated(1 + np.flatnonzero(effect > 0.3).max(initial=0))
    data, rest = likelihood.data, likelihood.chi2_rest
    poles, chi2 = _sharpen(likelihood, poles, expected)
    if not data @ data + rest > chi2 + 9 * max(1, chi2 / expected):
        return None

    radius, weights = _tighten(likelihood, poles, 0.0, chi2 + _slack(chi2, expected))
    order = np.argsort(np.abs(poles))
    bulk = abs(poles[order[np.searchsorted(np.cumsum(weights[order]), 0.97 * weights.sum())]])
    visible = np.abs(poles) <= max(kernel.highest / 2, 4 * bulk, kernel.thermal_scale)
    if weights[~visible].any() and _is_poor(chi2, expected):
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
    )


def could_be_even(found: Survey, noise: float) -> bool:
    """Return whether an even spectrum fits about as well as any, as at half filling."""
    if abs(found.mean) > 0.1 * found.spread:
        return False
    likelihood, poles = found.likelihood, np.unique(np.abs(found.poles))
    chi2 = fit_positive(likelihood.rows(poles) + likelihood.rows(-poles), likelihood.data)[1]
    return chi2 + likelihood.chi2_rest < found.chi2 + _ODD_NOISE * noise
