"""Whether functions that are about to be fitted one by one could be bins, which no fit sees."""

import numpy as np

from .._data.covariance import FEWEST_BINS
from .._utils.typing import Array

# Functions are distinct if they differ by over this share of their size. Less would tell more
# of them apart, and take more bins with smooth noise for distinct.
_APART = 0.1
# And if the differences are so correlated between points. Less would take loud white noise for it.
_SMOOTH = 0.4


def look_like_bins(rows: Array) -> bool:
    """Return whether functions (n, ..., n_points) are many, and differ little or roughly."""
    rows = np.where(np.isfinite(rows), rows, 0)
    differences = rows - rows.mean(axis=0)
    # Two points apart, since even and odd Legendre coefficients have little in common.
    later, earlier, norm = differences[..., 2:], differences[..., :-2], np.linalg.norm
    smooth = np.vdot(later, earlier).real > _SMOOTH * norm(later) * norm(earlier)
    return len(rows) >= FEWEST_BINS and not (smooth and norm(differences) > _APART * norm(rows))
