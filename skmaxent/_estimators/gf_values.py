"""Objects that look like a TRIQS Gf: they have `data`, and a `mesh` with `beta`."""

from typing import Any

import numpy as np

from .._utils.typing import Array
from ..io._data import GreenData, join_bins

_ROUND_OFF = 1e-10  # Of the largest value. A larger imaginary part in τ is data.


def _is_gf(thing: Any) -> bool:
    return hasattr(thing, "mesh") and hasattr(thing, "data")


def _points(mesh: Any, size: int) -> tuple[str, Array]:
    """Return the domain and the grid."""
    kind = type(mesh).__name__
    if hasattr(mesh, "beta") and "Legendre" in kind:
        return "legendre", np.arange(size)
    if hasattr(mesh, "beta") and not kind.endswith(("DLR", "ReFreq", "ReTime")):
        values = mesh.values() if hasattr(mesh, "values") else mesh
        points = np.array([complex(getattr(point, "value", point)) for point in values])
        if points.shape == (size,) and not points.real.any():
            return "matsubara", points.imag
        if points.shape == (size,) and not points.imag.any() and "Freq" not in kind:
            return "tau", points.real
    raise ValueError(
        f"The Gf is on a {kind}. Pass one on Matsubara frequencies, in imaginary time, or of "
        "Legendre coefficients."
    )


def _one(gf: Any) -> GreenData:
    values = np.moveaxis(np.asarray(gf.data), 0, -1)
    domain, grid = _points(gf.mesh, values.shape[-1])
    if domain == "matsubara":  # G(−iω) = G(iω)†. A sparse mesh has frequencies of one sign only.
        adjoint = values.conj().swapaxes(0, 1) if values.ndim == 3 else values.conj()
        values, order = np.where(grid < 0, adjoint, values), np.argsort(grid < 0, kind="stable")
        keep = order[np.unique(np.abs(grid[order]), return_index=True)[1]]
        values, grid = values[..., keep], np.abs(grid[keep])
    elif np.abs(values.imag).max() <= _ROUND_OFF * np.abs(values).max():
        values = values.real
    bosonic = str(getattr(gf.mesh, "statistic", "F")).rpartition(".")[2].upper().startswith("B")
    return GreenData(
        values[None],
        grid=grid,
        beta=float(gf.mesh.beta),
        statistics="boson" if bosonic else "fermion",
        domain=domain,
    )


def from_gf(thing: Any) -> GreenData | None:
    """Return the data of a Gf, or of a list of them as bins. Anything else gives None."""
    items = thing if isinstance(thing, list | tuple) and thing else [thing]
    if type(items[0]).__name__ in ("BlockGf", "Block2Gf"):
        raise ValueError('A BlockGf holds several functions. Fit each block, such as G["up"].')
    if not all(map(_is_gf, items)):
        return None
    return join_bins([_one(gf) for gf in items], [f"Gf {i}" for i in range(len(items))])
