"""Data that come as a TRIQS Gf, whose mesh settles β, the grid, statistics and domain.

Anything with `data` and a `mesh` counts as one, so TRIQS is never imported.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from .._kernels.kernel import Kernel, default_grid
from .._utils.typing import Array

_ROUND_OFF = 1e-10  # Of the largest value. A larger imaginary part in τ is data.
_SAME = 1e-6  # Relative. More would let a wrong β pass.
_UNSET = {"statistics": "fermion", "domain": "matsubara"}
Mesh = Mapping[str, Any]  # The estimator's beta, statistics, domain and grid.


@dataclass(frozen=True)
class GfBin:
    """The values (..., n_points) of a Gf, and its mesh. A list of these counts as one of Gfs."""

    values: Array
    mesh: Mesh


def mesh_of(kernel: Kernel) -> Mesh:
    """Return the mesh on which a fit was made."""
    return {name: getattr(kernel, name) for name in ("beta", "statistics", "domain", "grid")}


def _agrees(given: Any, known: Any) -> bool:
    if isinstance(known, str):
        return bool(given == known)
    return np.shape(given) == np.shape(known) and np.allclose(given, known, _SAME, 0)


def _check_same(mesh: Mesh, other: Mesh, whose: str) -> None:
    for name, value in mesh.items():
        if not _agrees(value, other[name]):
            raise ValueError(f"A Gf's mesh differs in {name} from {whose}. Use one mesh for all.")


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


def _read(gf: Any) -> GfBin:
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
    beta, statistics = float(gf.mesh.beta), "boson" if bosonic else "fermion"
    return GfBin(values, {"beta": beta, "statistics": statistics, "domain": domain, "grid": grid})


def _has_blocks(thing: Any) -> bool:
    return type(thing).__name__ in ("BlockGf", "Block2Gf")


def _is_gf(thing: Any) -> bool:
    plain = hasattr(thing, "mesh") and hasattr(thing, "data")
    return plain or isinstance(thing, GfBin) or _has_blocks(thing)


def _bin(gf: Any, axes: int) -> GfBin:
    if _has_blocks(gf):
        if axes != 1:
            raise ValueError(
                'A BlockGf holds several functions. Pass one block, such as G["up"], or let '
                "BatchContinuation fit the diagonals of all."
            )
        blocks = [_bin(block, axes) for _, block in gf]
        for block in blocks:
            _check_same(block.mesh, blocks[0].mesh, "that of the first block")
        return GfBin(np.concatenate([block.values for block in blocks]), blocks[0].mesh)
    read = gf if isinstance(gf, GfBin) else _read(gf)
    values = read.values[None, None] if read.values.ndim == 1 else read.values
    if values.ndim != 3 or len(values) != values.shape[1] or (axes == 0 and len(values) > 1):
        raise ValueError(
            f"The Gf has the target shape {read.values.shape[:-1]}. Pass one element, such as "
            "G[0, 0]. Of a square matrix, BatchContinuation fits the diagonal and "
            "MatrixContinuation the whole."
        )
    if axes < 2:
        values = np.einsum("iip->ip", values) if axes else values[0, 0]
        values = values if read.mesh["domain"] == "matsubara" else values.real
    return GfBin(values, read.mesh)


def unpack(G_bins: Any, axes: int = 0) -> tuple[Any, Mesh | None]:
    """Return the bins and the mesh of a Gf or a list of them. Other data pass, and have no mesh.

    `axes` is 0 for a scalar, 1 for the diagonal and 2 for the matrix.
    """
    items = G_bins if isinstance(G_bins, list | tuple) and G_bins else [G_bins]
    if not all(map(_is_gf, items)):
        return G_bins, None
    first, *others = bins = [_bin(item, axes) for item in items]
    for index, other in enumerate(others, 1):
        if other.values.shape != first.values.shape:
            raise ValueError(
                f"Gf {index} has shape {other.values.shape}, but the first has "
                f"{first.values.shape}. Leave out bins that are from another run."
            )
        _check_same(other.mesh, first.mesh, f"that of the first, at index {index}")
    return np.array([each.values for each in bins]), first.mesh


def pack(bins: Any, mesh: Mesh | None) -> Any:
    """Undo `unpack` for a scalar, whose last columns may have been cut off since."""
    if mesh is None:
        return bins
    mesh = {**mesh, "grid": mesh["grid"][: bins.shape[1]]}
    return [GfBin(row, mesh) for row in bins]


def check_held_out(mesh: Mesh, kernel: Kernel) -> None:
    """Refuse to score a Gf on another mesh than the fit's, which a cut-off may have shortened."""
    _check_same({**mesh, "grid": mesh["grid"][: kernel.grid.size]}, mesh_of(kernel), "the fit's")


def on_mesh(estimator: Any, mesh: Mesh) -> Any:
    """Return a clone in which every continuation, however nested, has the mesh's parameters."""
    grid, kind = mesh["grid"], (mesh["beta"], mesh["statistics"], mesh["domain"])
    params = {}
    for key, given in estimator.get_params().items():
        if (name := key.rpartition("__")[2]) in mesh:
            unset = given is None or (isinstance(given, str) and given == _UNSET.get(name))
            if not (unset or _agrees(given, mesh[name])):
                raise ValueError(f"{name} differs from that of the Gf's mesh. Leave it out.")
            params[key] = mesh[name]
    if mesh["domain"] == "matsubara" and _agrees(grid, default_grid(grid.size, *kind)):
        # The first frequencies need no grid, and without one a Pipeline may cut them off.
        params = {key: None if value is grid else value for key, value in params.items()}
    return clone(estimator).set_params(**params)


def errors_of(bins: Array, errors: Any) -> Any:
    """Return the errors for the bins of Gfs. Those of a single Gf are estimated by default."""
    return "auto" if errors is None and len(bins) == 1 else errors
