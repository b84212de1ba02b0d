"""The user's f in ∫f·A, as a function that is safe to call at any frequency."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._utils.typing import Array

_HUGE = 1e100  # It stands for an f that overflows, and can still be squared.
_BESIDE = 1e-12  # Of an edge's frequency: how far inside and outside it the mesh gets points.


def _values(f: Callable[[Any], Any], omega: Array) -> Array:
    with np.errstate(all="ignore"):  # A Fermi function overflows far out, to the right value.
        try:
            values = np.asarray(f(omega.copy()))
        except (TypeError, ValueError):  # It may take only one number at a time.
            values = np.array([f(point) for point in omega])
    if values.shape not in ((), omega.shape) or values.dtype.kind not in "biuf":
        raise ValueError(
            f"f must return one real number for each frequency; for shape {omega.shape} it gave "
            f"{values.dtype} of shape {values.shape}. Bound real and imaginary parts one by one."
        )
    values = np.broadcast_to(values, omega.shape).astype(float)
    if np.isnan(values).any():
        undefined = omega[np.isnan(values)]
        raise ValueError(
            f"f is NaN at ω = {undefined[np.argmin(np.abs(undefined))]:.4g}. It must be defined on "
            "the whole axis, since weight may lie anywhere: use np.where, or scipy.special.expit."
        )
    return np.clip(values, -_HUGE, _HUGE)


def integrand(f: Any) -> tuple[Callable[[Array], Array], Array]:
    """Return f as a function, and frequencies at which it must be sampled."""
    if callable(f):
        return lambda omega: _values(f, omega), np.zeros(0)
    try:
        low, high = map(float, f)
    except (TypeError, ValueError):
        low = high = np.nan
    if isinstance(f, str) or not low < high:
        raise ValueError(
            f"f must be a function of ω, or a window (a, b) with a < b; got {f!r}. "
            "For the value at one frequency use smeared_band."
        )
    edges = np.array([edge for edge in (low, high) if np.isfinite(edge)])
    points = np.outer(edges, [1 - _BESIDE, 1 + _BESIDE]).ravel()
    return lambda omega: 1.0 * ((low < omega) & (omega < high)), points
