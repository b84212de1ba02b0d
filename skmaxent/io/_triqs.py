"""The HDF5 archives of TRIQS, from version 1 on."""

import posixpath
import re
from collections.abc import Callable
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from .._data.layout import is_mirrored
from .._kernels.kernel import default_grid
from .._utils.limits import check_size
from .._utils.paths import PathLike, Paths, expand, natural_order, quoted
from .._utils.typing import Array
from ._data import GreenData, as_data, join_bins
from ._hdf5 import choose, entries, load, open_hdf5, text_of

# The mesh is tagged with these after "Mesh", or in old archives the function after "Gf".
_DOMAINS = {"ImFreq": "matsubara", "ImTime": "tau", "Legendre": "legendre"}
_SELF_ENERGY = re.compile(r"(^|[/_])(sigma|self_?energy)|(^|/)s_i", re.IGNORECASE)


def _format(entry: Any) -> str:
    """Return the type that TRIQS has stored in a group, or an empty string."""
    return text_of(entry.attrs.get("Format", entry.attrs.get("TRIQS_HDF5_data_scheme", "")))


def is_gf(entry: Any) -> bool:
    """Return whether an entry is a single TRIQS Green function."""
    return not hasattr(entry, "dtype") and _format(entry).startswith("Gf") and "mesh" in entry


def _is_blocks(entry: Any) -> bool:
    return _format(entry) in ("BlockGf", "Block2Gf")


def _mesh_type(group: Any) -> str:
    return _format(group["mesh"]).removeprefix("Mesh") or _format(group)[2:].partition("_")[0]


def _times(mesh: Any, size: int, beta: float) -> Array:
    """Return the times. TRIQS 1 had three kinds: cells' centres, both ends, and no last end."""
    kind = int(mesh["kind"][()]) if "kind" in mesh else 1
    if kind == 1:
        return np.linspace(0, beta, size)
    result: Array = beta * (np.arange(size) + {0: 0.5, 2: 0}[kind]) / size
    return result


def _read_gf(group: Any) -> GreenData:
    mesh, domain = group["mesh"], _DOMAINS.get(_mesh_type(group))
    if domain is None:
        raise ValueError(
            f"{quoted(group.name)} is on a mesh of the type {quoted(_mesh_type(group))}. Store it "
            "on a MeshImFreq, MeshImTime or MeshLegendre."
        )
    source = mesh.get("domain", mesh)
    flags = [mesh[flag][()] for flag in ("positive_freq_only", "start_at_0") if flag in mesh]
    sides = 1 + (domain == "matsubara" and not any(flags))

    def check(shape: tuple[int, ...]) -> None:
        as_data(0)((shape[0] // sides, *shape[1:]))

    values = np.moveaxis(load(group["data"], check), 0, -1)
    beta, size = float(source["beta"][()]), values.shape[-1]
    statistics = {"F": "fermion", "B": "boson"}[text_of(source["statistic"][()])[:1]]
    grid = (
        _times(mesh, size, beta)
        if domain == "tau"
        else default_grid(size, beta, statistics, domain)
    )
    # The oldest archives have no flag, and only the values can tell.
    if sides == 2 and (flags or _format(mesh) or is_mirrored(values.reshape(-1, size)[0])):
        values, grid = values[..., size // 2 :], grid[: size - size // 2]
    is_sigma = domain == "matsubara" and _SELF_ENERGY.search(group.name)
    return GreenData(
        values[None],
        grid=grid,
        beta=beta,
        statistics=statistics,
        domain=domain,
        axes=("orbital",) * (values.ndim - 1),
        implied={"offset": "auto"} if is_sigma else {},
    )


def _matches(file: Any, pattern: str | None, archive: PathLike, blocks: bool) -> list[str]:
    """Return the functions that a pattern names, or if `blocks`, whose BlockGf it names."""
    found = sorted(
        (name for name, entry in entries(file).items() if is_gf(entry)), key=natural_order
    )
    wanted = (pattern or "").strip("/")
    owners = {
        name: name.rpartition("/")[0] for name in found if blocks and _is_blocks(file[name].parent)
    }
    matches = [
        name
        for name in found
        if wanted and (fnmatchcase(name, wanted) or fnmatchcase(owners.get(name, name), wanted))
    ]
    return matches or [choose(pattern, found, "the Gf's group", archive)]


def _read_all(
    path: Paths, pattern: str | None, label: Callable[[Any], str] | None
) -> dict[str, GreenData]:
    """Read the functions that match, and join as bins those with the same label, or else all."""
    groups: dict[str, list[tuple[str, GreenData]]] = {}
    size = 0
    for archive in expand(path):
        with open_hdf5(archive, "TRIQS's") as file:
            for name in _matches(file, pattern, archive, label is not None):
                part = _read_gf(file[name])
                groups.setdefault(label(file[name]) if label else "", []).append(
                    (f"{archive}:{name}", part)
                )
                check_size("values", size := size + part.bins.size)
    return {
        key: replace(
            join_bins([part for _, part in group], [name for name, _ in group]),
            description=f"TRIQS, {len(group)} Gf from {quoted(group[0][0])}",
        )
        for key, group in groups.items()
    }


def read_triqs_blocks(path: Paths, pattern: str | None) -> dict[str, GreenData]:
    """Read the functions that match, by label. Those whose names differ only in numbers are bins.

    The blocks of a BlockGf are never bins of each other.
    """
    first_names: dict[str, str] = {}

    def label(group: Any) -> str:
        parent, _, block = group.name.strip("/").rpartition("/")
        numbered, fixed = (parent, block) if _is_blocks(group.parent) else (group.name, "")
        return first_names.setdefault(re.sub(r"\d+", "", numbered) + fixed, group.name.strip("/"))

    parts = _read_all(path, pattern, label)
    shared = len(posixpath.commonpath([posixpath.dirname(name) for name in parts]))
    return {name[shared:].strip("/"): part for name, part in parts.items()}


def read_triqs(path: Paths, group: str | None = None) -> GreenData:
    """Read Green functions from TRIQS archives. Each one that matches is a bin.

    Parameters
    ----------
    path : path, glob or list of paths
        The archives.
    group : str, optional
        A Gf's path in the archive, such as "G_iw/up", or a pattern such as "run_*/G_iw/up". Not
        needed if there is only one. The bins have shape (n_bins, *target_shape, n_points), and
        only the frequencies from zero up.

    Returns
    -------
    GreenData
        With one bin for each Gf.

    Examples
    --------
    With the least that such a file holds:

    >>> import h5py
    >>> with h5py.File("run.h5", "w") as file:
    ...     file["G_tau/data"] = np.full((11, 1, 1), -0.5)
    ...     file["G_tau/mesh/beta"], file["G_tau/mesh/statistic"] = 10.0, "F"
    ...     file["G_tau"].attrs["Format"], file["G_tau/mesh"].attrs["Format"] = "Gf", "MeshImTime"
    >>> read_triqs("run.h5", "G_tau").bins.shape
    (1, 1, 1, 11)
    """
    return _read_all(path, group, None)[""]
