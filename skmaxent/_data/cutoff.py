"""Keeping only the lowest Matsubara frequencies."""

import numpy as np

from .._utils.typing import Array
from .layout import SAME_POINT


def lowest_columns(count: int, n_points: int, grid: Array | None = None) -> Array:
    """Return which columns hold the `count` lowest |ωn|. Without a grid they are the first."""
    levels = np.arange(n_points) if grid is None else np.abs(grid)
    result: Array = levels <= np.unique(levels)[:count][-1] * (1 + SAME_POINT)
    return result


def select_errors(errors: Array, keep: Array) -> Array:
    """Return the errors or the covariance of the columns that are kept. A number stays as it is."""
    if errors.ndim == 2 and len(errors) in (keep.size, 2 * keep.size):
        index = np.flatnonzero(np.resize(keep, len(errors)))
        return errors[np.ix_(index, index)]
    return errors[..., keep] if errors.shape[-1:] == keep.shape else errors
