"""Steps that prepare bins, for use in a Pipeline before `MaxEntContinuation`."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from ._data.cutoff import lowest_columns
from ._data.jackknife import jackknife_bins
from ._data.layout import check_bins
from ._estimators.continuation import CUT_APART
from ._estimators.gf import pack, unpack
from ._utils.checks import check_count
from ._utils.docstrings import borrows
from ._utils.typing import Array
from ._utils.wording import say

__all__ = ["FrequencyCutoff", "Rebin", "jackknife_bins"]


class _BinsTransformer(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A step that changes bins and lets real frequencies through.

    `Pipeline.predict(omega)` sends omega through every step, which must leave it as it is.
    TRIQS Gfs come out as a list of bins that keep their mesh.
    """

    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__transform: ClassVar = {"G_bins": UNUSED}

    def _apply(self, bins: Array) -> Array:
        raise NotImplementedError

    def _transform(self, G_bins: Any, reset: bool) -> Any:
        G_bins, mesh = unpack(G_bins)
        bins = check_bins(G_bins)
        if not reset and np.asarray(G_bins).ndim == 1 and bins.size != self.n_features_in_:
            raise ValueError(CUT_APART)
        framed = isinstance(G_bins, pd.DataFrame)
        if not reset:
            validate_data(self, G_bins if framed else bins, reset=False, skip_check_array=True)
        result = self._apply(bins)
        if reset:
            validate_data(self, G_bins if framed else bins, skip_check_array=True)
        if framed:
            return pd.DataFrame(result, columns=G_bins.columns[: result.shape[1]])
        return pack(result, mesh)

    def fit(self, G_bins: ArrayLike, y: None = None) -> "_BinsTransformer":
        """Check the bins and record their columns.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            The bins.
        y : None
            Ignored.

        Returns
        -------
        self
            This step.
        """
        self._transform(G_bins, reset=True)
        return self

    @borrows(fit)
    def fit_transform(self, G_bins: ArrayLike, y: None = None) -> Any:
        """Fit, and transform the same bins. A vector is one row here, and never frequencies.

        Returns
        -------
        array or DataFrame (n_new_bins, n_new_points)
            The changed bins. `transform` returns frequencies as they came.
        """
        return self._transform(G_bins, reset=True)

    @borrows(fit_transform)
    def transform(self, G_bins: ArrayLike) -> Any:
        """Transform bins. A real number, vector or column is frequencies, and is left as it is.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            The bins, or real frequencies (n_omega,) or (n_omega, 1).
        """
        check_is_fitted(self)
        values = np.asarray(unpack(G_bins)[0])
        flat = values.ndim < 2 or (values.shape[1:] == (1,) and self.n_features_in_ > 1)
        if flat and not np.iscomplexobj(values) and not hasattr(G_bins, "toarray"):
            return G_bins
        return self._transform(G_bins, reset=False)

    def _n_columns(self) -> int:
        return int(self.n_features_in_)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Return the names of the columns that come out.

        Parameters
        ----------
        input_features : array of str (n_points,), optional
            By default the names seen in `fit`, or else "x0", "x1" and so on.

        Returns
        -------
        array of str (n_new_points,)
            The names of the columns that are kept.
        """
        names: Array = OneToOneFeatureMixin.get_feature_names_out(self, input_features)
        return names[: self._n_columns()]

    @borrows(fit)
    def set_output(self, *, transform: str | None = None) -> "_BinsTransformer":
        """Accept a Pipeline's setting. The output is a DataFrame exactly when the input is one.

        Parameters
        ----------
        transform : str, optional
            Ignored.
        """
        return self


class Rebin(_BinsTransformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Average each `size` consecutive bins into one, to remove their autocorrelation.

    Bins that do not fill a last group are left out, so that all new bins have the same variance.

    Parameters
    ----------
    size : int
        Bins (n_bins, n_points) become (n_bins // size, n_points).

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
                say(
                    "<<Rebin(size={size})|--rebin {size}>> got fewer bins than that "
                    "(<<n_samples = |>>"
                    "{n}). Lower `size`; in a search, each held-out fold needs that many bins too.",
                    size=size,
                    n=len(bins),
                )
            )
        return bins[: count * size].reshape(count, size, -1).mean(axis=1)


class FrequencyCutoff(_BinsTransformer, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Keep the first `n_points` Matsubara frequencies, or all if there are fewer.

    The bins must be complex. Real ones could be G(τ), which would silently be stretched over β
    after the cut. If the estimator has a `grid`, give it the first `n_points` of it, and
    likewise of a vector or matrix of `errors`.

    Parameters
    ----------
    n_points : int
        The number of columns to keep, at least 2.

    Examples
    --------
    >>> FrequencyCutoff(2).fit_transform([[-1j, -0.5j, -0.25j]]).imag
    array([[-1. , -0.5]])
    """

    def __init__(self, n_points: int = 64) -> None:
        self.n_points = n_points

    def _n_columns(self) -> int:
        return self.n_points

    def _apply(self, bins: Array) -> Array:
        n_points = check_count("n_points", self.n_points, 2)
        if not np.iscomplexobj(bins):
            raise ValueError(
                "FrequencyCutoff is for Matsubara data, and these bins are real, as G(τ) is. "
                "Pass a real χ(iνn) as chi + 0j, and Im G alone as 1j * im_g."
            )
        return bins.compress(lowest_columns(n_points, bins.shape[1]), axis=1)
