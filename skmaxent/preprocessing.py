"""Steps that prepare bins, for use in a Pipeline before `MaxEntContinuation`."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from ._checks import check_count, check_finite
from ._findings import Finding, announce
from ._folds import check_not_split
from ._layout import check_bins
from ._typing import Array
from .exceptions import BinsWarning

__all__ = ["FrequencyCutoff", "Rebin", "jackknife_bins"]

_NONLINEAR = (
    "The jackknife's bias correction is not small against its error, so the pseudo-values are "
    "unreliable. A denominator, such as the mean sign, is too close to zero for these statistics."
)


class _BinsTransformer(TransformerMixin, BaseEstimator):
    """A step that changes bins and lets real frequencies through.

    `Pipeline.predict(omega)` sends omega through every step, which must leave it as it is.
    """

    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__transform: ClassVar = {"G_bins": UNUSED}

    def _apply(self, bins: Array) -> Array:
        raise NotImplementedError

    def _transform(self, G_bins: Any, reset: bool) -> Any:
        bins = check_bins(G_bins)
        check_not_split(G_bins)
        framed = isinstance(G_bins, pd.DataFrame)
        if not reset:
            validate_data(self, G_bins if framed else bins, reset=False, skip_check_array=True)
        result = self._apply(bins)
        if reset:
            validate_data(self, G_bins if framed else bins, skip_check_array=True)
        return pd.DataFrame(result, columns=G_bins.columns[: result.shape[1]]) if framed else result

    def fit(self, G_bins: ArrayLike, y: None = None) -> "_BinsTransformer":
        """Check the bins and record their columns."""
        self._transform(G_bins, reset=True)
        return self

    def fit_transform(self, G_bins: ArrayLike, y: None = None) -> Any:
        """Fit, and transform the same bins. A vector is one row here, and never frequencies."""
        return self._transform(G_bins, reset=True)

    def transform(self, G_bins: ArrayLike) -> Any:
        """Transform bins. A real number or vector is frequencies, and is returned unchanged."""
        check_is_fitted(self)
        values = np.asarray(G_bins)
        if values.ndim < 2 and not np.iscomplexobj(values) and not hasattr(G_bins, "toarray"):
            return G_bins
        return self._transform(G_bins, reset=False)

    def set_output(self, *, transform: str | None = None) -> "_BinsTransformer":
        """Accept a Pipeline's setting. The output is a DataFrame exactly when the input is one."""
        return self


class Rebin(_BinsTransformer):
    """Average each `size` consecutive bins into one, to remove their autocorrelation.

    Bins that do not fill a last group are left out, so that all new bins have the same variance.

    Examples
    --------
    >>> Rebin(2).fit_transform([[1.0, 2.0], [3.0, 4.0], [5.0, 6.0], [7.0, 8.0]])
    array([[2., 3.],
           [6., 7.]])
    """

    def __init__(self, size: int = 2) -> None:
        self.size = size

    def _apply(self, bins: Array) -> Array:
        size = check_count("size", self.size)
        count = len(bins) // size
        if not count:
            raise ValueError(
                f"Rebin(size={size}) got fewer bins than that (n_samples = {len(bins)}). Lower "
                "size; in a search, each held-out fold needs that many bins too."
            )
        result: Array = bins[: count * size].reshape(count, size, -1).mean(axis=1)
        return result


class FrequencyCutoff(_BinsTransformer):
    """Keep the first `n_points` Matsubara frequencies, or all if there are fewer.

    The bins must be complex. Real ones could be G(τ), which would silently be stretched over β
    after the cut. If the estimator has a `grid`, give it the first `n_points` of it.
    """

    def __init__(self, n_points: int = 64) -> None:
        self.n_points = n_points

    def _apply(self, bins: Array) -> Array:
        n_points = check_count("n_points", self.n_points, 2)
        if not np.iscomplexobj(bins):
            raise ValueError(
                "FrequencyCutoff is for Matsubara data, and these bins are real, as G(τ) is. "
                "Pass a real χ(iνn) as chi + 0j, and Im G alone as 1j * im_g."
            )
        return bins[:, :n_points].copy()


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
    if np.mean(bias > 0.25 * spread + 1e-9 * np.abs(whole)) > 0.2:
        announce([Finding(BinsWarning, _NONLINEAR)])
    return result
