"""Bins that remember the ones before, and the larger error that this gives their mean."""

import numpy as np
from scipy.special import stdtrit

from .._utils.typing import Array

_FEWEST_BINS = 10  # Fewer show no correlation.
_CHANCE = 1e-3  # How often independent bins may seem correlated. More finds slighter memory.
_HARMLESS = 0.1  # A correlation that makes the errors a tenth too small.
_CLEARLY = 2  # A lower factor follows the scatter of those estimates, and overstates errors.
_MERGED = 4  # Bins are merged by this factor to find a longer memory. Less costs time.


def _lag_one(series: Array) -> float:
    """Return the pooled correlation of consecutive rows, or 0 if chance explains it."""
    n, series = len(series), series - series.mean(axis=0)
    if n < _FEWEST_BINS or not series.any():
        return 0.0
    products = np.einsum("ij,ij->i", series[1:], series[:-1]) / np.vdot(series, series)
    found = float(products.sum() + 1 / n)
    if found < max(_HARMLESS, stdtrit(n - 2, 1 - _CHANCE / 2) * products.std() * n**0.5):
        return 0.0
    # Subtracting the mean lowers the estimate by (1 + 4ρ)/n. One bin is always independent.
    return min(found / (1 - 4 / n), (n - 1) / (n + 1))


def _longer(known: float, other: float) -> float:
    """Prefer a less certain estimate only if it is the first, or clearly larger."""
    return other if other > known * (_CLEARLY if known > 1 else 1) else known


def _time(series: Array) -> float:
    """Return the variance of the mean over what it seems if the rows were independent."""
    result, merged = 1.0, series
    while rho := _lag_one(merged):
        # That of the merged rows, as an autoregression of first order, from its innovations.
        innovations = merged[1:] - rho * merged[:-1]
        variance = innovations.var(axis=0, ddof=1).sum() / (1 - rho) ** 2 / len(merged)
        result = _longer(result, variance / (series.var(axis=0, ddof=1).sum() / len(series)))
        count = len(merged) // _MERGED
        merged = merged[: count * _MERGED].reshape(count, _MERGED, -1).mean(axis=1)
    return result


def decorrelated(deviations: Array, n_parts: int) -> tuple[Array, float]:
    """Return independent rows with the same sum of squares, and the factor on the mean's variance.

    A slow mode hides among many quick columns, so the smoothest one is also tested alone.
    """
    smooth = deviations.reshape(len(deviations), n_parts, -1).mean(axis=2)
    factor = _longer(_time(deviations), _time(smooth))
    if factor > 1 and (rho := _lag_one(deviations)):
        rows = np.vstack(
            [deviations[:1] * (1 - rho**2) ** 0.5, deviations[1:] - rho * deviations[:-1]]
        )
        rows -= rows.mean(axis=0)
        deviations = rows * (np.linalg.norm(deviations) / np.linalg.norm(rows))
    return deviations, factor
