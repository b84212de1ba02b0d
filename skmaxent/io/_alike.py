"""Whether the functions in a file could be bins of one."""

import numpy as np

from .._utils.typing import Array

# Functions are distinct if they differ by over this share of their size. Less would tell more
# of them apart, and take more bins with smooth noise for distinct.
_APART = 0.1
# And if the differences are so correlated between points. Less would take loud white noise for it.
_SMOOTH = 0.4


def are_distinct(rows: Array) -> bool:
    """Return whether functions (n, ..., n_points) differ widely and smoothly, unlike bins."""
    rows = np.where(np.isfinite(rows), rows, 0)
    differences = rows - rows.mean(axis=0)
    # Two points apart, since even and odd Legendre coefficients have little in common.
    later, earlier, norm = differences[..., 2:], differences[..., :-2], np.linalg.norm
    smooth = np.vdot(later, earlier).real > _SMOOTH * norm(later) * norm(earlier)
    return bool(smooth and norm(differences) > _APART * norm(rows))
