"""Least-squares fits by poles of positive weight, which need no mesh and no regularisation."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from .._utils.typing import Array
from .kernel import Kernel

# Steps of asinh(ω/scale) within and beyond the grid's range. Finer ones cost time in every fit,
# and coarser ones more rounds of `sharpen`.
_POLE_STEP, _DISTANT_STEP = 0.14, 0.25
_FINE_RANGE = 30  # The least range of the finer step, in thermal scales, with the same trade.
_MOST_HALVINGS = 24  # The step is then 1e-8, whose square is round-off.
_NEIGHBOURS = 4  # On each side. More let a pole travel further in one round, and make it slower.
_LEAST_GAIN = 0.95  # A round that leaves more of χ² is the last. Noise alone gains about that.
_BLINDEST = 25  # Beyond e⁻²⁵, a kernel is lost in the round-off of its series.


def fit_positive(columns: Array, data: Array) -> tuple[Array, float]:
    """Return the weights ≥ 0 that best combine the columns into the data, and the χ² left."""
    size = np.maximum(np.linalg.norm(columns, axis=0), np.finfo(float).tiny)
    weights, residual = nnls(columns / size, data, maxiter=100 * size.size)
    return weights / size, float(residual**2)


def trial_poles(kernel: Kernel, free_offset: bool) -> Array:
    """Return real frequencies, spaced evenly below the temperature and geometrically above."""
    scale = kernel.thermal_scale
    middle, end = np.arcsinh(
        np.array([max(kernel.highest, _FINE_RANGE * scale), kernel.reach]) / scale
    )
    steps = np.concatenate(
        [np.arange(0, middle, _POLE_STEP), np.arange(middle, end, _DISTANT_STEP)]
    )
    poles: Array = scale * np.sinh(steps if kernel.on_half_axis else np.union1d(-steps, steps))
    poles = poles[kernel.blindness(poles) < _BLINDEST]
    # In τ, a pole near zero is a constant, and a free offset leaves its weight open.
    return poles[np.abs(poles) > scale / 2] if free_offset and not kernel.is_complex else poles


def sharpen(
    fit: Callable[[Array], tuple[Array, float]], poles: Array, good_enough: float
) -> tuple[Array, Array, float]:
    """Add poles beside the weight for as long as sharp lines, and not the noise, limit χ².

    `fit` gives the weights and the χ² of poles. Return the last poles, their weights and χ².
    """
    weights, chi2 = fit(poles)
    moved = False
    for _ in range(_MOST_HALVINGS):
        if chi2 <= good_enough:
            break
        held = poles[weights > 0]
        beside = ((weights[1:] > 0) | (weights[:-1] > 0)) & (poles[1:] * poles[:-1] >= 0)
        finer = np.union1d(poles, (poles[1:] + poles[:-1])[beside] / 2)
        # The neighbours of the weight suffice while they gain. All poles have the last word.
        near = np.convolve(np.isin(finer, held), np.ones(2 * _NEIGHBOURS + 1), "same") > 0
        found = np.zeros(finer.size)
        found[near], less = fit(finer[near]) if near.any() else (0, chi2)
        if less > _LEAST_GAIN * chi2:
            if not moved:
                break
            found, less = fit(finer)
        poles, weights, moved, chi2 = finer, found, less <= _LEAST_GAIN * chi2, less
        if not moved:
            break
    return poles, weights, chi2
