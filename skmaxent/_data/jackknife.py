"""Bins of a nonlinear function of means."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._utils.checks import check_finite
from .._utils.delivery import announce
from .._utils.findings import Finding
from .._utils.typing import Array
from ..exceptions import BinsWarning

# The bias correction is too large above this share of the error, in that share of the values.
# Lower shares warn of a milder sign problem, and by chance more often.
_LARGE_BIAS, _BIASED_VALUES = 0.25, 0.2
_ROUND_OFF = 1e-9  # Relative. A bias this small in a value without noise is none.
_NONLINEAR = (
    "The jackknife's bias correction is not small against its error, so the pseudo-values are "
    "unreliable. A denominator, such as the mean sign, is too close to zero for these statistics."
)


def jackknife_bins(function: Callable[..., ArrayLike], *bins: ArrayLike) -> Array:
    """Turn a function of several means into bins: the jackknife's pseudo-values.

    Bin i is n·f(all bins) − (n−1)·f(all but bin i). The mean of these is free of the bias of order
    1/n, their scatter gives its error, and they go into any fit or search like measured bins.
    Applying f bin by bin instead leaves a bias that no number of bins removes.

    Parameters
    ----------
    function : callable
        Takes one mean for each array of `bins`, and returns an array of any shape.
    *bins : arrays (n_bins, ...)
        Bins that were measured together, such as ⟨G·sign⟩ and ⟨sign⟩.

    Returns
    -------
    array (n_bins, ...)
        The pseudo-values, each shaped like the function's result.

    Examples
    --------
    >>> sign = np.array([0.4, 0.5, 0.6])
    >>> jackknife_bins(np.divide, np.outer(sign, [2.0, 3.0]), sign).round(9)
    array([[2., 3.],
           [2., 3.],
           [2., 3.]])
    """
    if not callable(function):
        raise TypeError("The function comes first: jackknife_bins(np.divide, G_signed, sign).")
    arrays = [np.atleast_1d(check_finite(f"bins[{i}]", array)) for i, array in enumerate(bins)]
    counts = [len(array) for array in arrays]
    if len(set(counts)) != 1 or counts[0] < 2:
        raise ValueError(
            "jackknife_bins needs arrays with the same number of bins, at least 2, along their "
            f"first axis; got {counts}."
        )
    n, means = counts[0], [array.mean(axis=0) for array in arrays]

    def without(i: int) -> ArrayLike:
        return function(*(m + (m - a[i]) / (n - 1) for m, a in zip(means, arrays, strict=True)))

    with np.errstate(divide="ignore", invalid="ignore"):
        left_out = np.array([without(i) for i in range(n)])
        whole = np.asarray(function(*means))
        result: Array = whole + (n - 1) * (whole - left_out)
    if not np.isfinite(result).all():
        raise ValueError(
            "The function gives NaN or infinity on the means. If it divides by the mean sign, "
            "that is zero: more statistics are needed."
        )
    # The method assumes that f is nearly linear over the means' errors, which keeps its bias small.
    bias, spread = np.abs(result.mean(axis=0) - whole), result.std(axis=0) / np.sqrt(n - 1)
    if np.mean(bias > _LARGE_BIAS * spread + _ROUND_OFF * np.abs(whole)) > _BIASED_VALUES:
        announce([Finding(BinsWarning, _NONLINEAR, kind="jackknife bias")])
    return result
