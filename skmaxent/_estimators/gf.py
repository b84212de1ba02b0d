"""Fit data that come as a TRIQS Gf, whose mesh settles β, the grid, statistics and domain."""

from typing import Any

import numpy as np
from sklearn.base import clone

from .gf_values import from_gf

_SAME = 1e-6  # Relative. More would let a wrong β pass.
_UNSET = {"statistics": "fermion", "domain": "matsubara"}


def _agrees(given: Any, known: Any) -> bool:
    if isinstance(known, str):
        return bool(given == known)
    return np.shape(given) == np.shape(known) and np.allclose(given, known, _SAME, 0)


def adopt(estimator: Any, G_bins: Any, errors: Any, axes: int = 0) -> tuple[Any, Any, Any]:
    """Return a copy of the estimator for a Gf's mesh, the bins and the errors.

    Other data pass unchanged. `axes` is 0 for a scalar, 1 for the diagonal and 2 for the matrix.
    """
    if (data := from_gf(G_bins)) is None:
        return estimator, G_bins, errors
    params = {}
    for key, given in estimator.get_params().items():
        if (known := data.params.get(name := key.rpartition("__")[2])) is None:
            continue
        unset = given is None or (isinstance(given, str) and given == _UNSET.get(name))
        if not (unset or _agrees(given, known)):
            raise ValueError(f"{name} differs from that of the Gf's mesh. Leave it out.")
        params[key] = known
    bins = data.bins[:, None, None] if data.bins.ndim == 2 else data.bins
    if bins.ndim != 4 or bins.shape[1] != bins.shape[2] or (axes == 0 and bins.shape[1] > 1):
        raise ValueError(
            f"The Gf has the target shape {data.bins.shape[1:-1]}. Pass one element, such as "
            "G[0, 0]. Of a square matrix, BatchContinuation fits the diagonal and "
            "MatrixContinuation the whole."
        )
    if axes < 2:
        bins = np.einsum("biip->bip", bins) if axes else bins[:, 0, 0]
        bins = bins if data.domain == "matsubara" else bins.real
    errors = "auto" if errors is None and len(bins) == 1 else errors
    return clone(estimator).set_params(**params), bins, errors
