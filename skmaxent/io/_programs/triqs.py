"""The HDF5 archives of TRIQS, from version 1 on."""

import posixpath
import re
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from ..._data.layout import is_mirrored
from ..._kernels.kernel import default_grid
from ..._utils.delivery import announce
from ..._utils.findings import Finding
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, Paths, expand, natural_order, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from ...exceptions import ContinuationWarning
from .._alike import are_distinct
from .._data import GreenData, as_data, join_bins
from .._hdf5 import choose, entries, load, open_hdf5, text_of

# The mesh is tagged with these after "Mesh", or in old archives the function after "Gf".
_DOMAINS = {
    "ImFreq": "matsubara",
    "ImTime": "tau",
    "Legendre": "legendre",
    "DLRImFreq": "matsubara",
    "DLRImTime": "tau",
}
_SELF_ENERGY = re.compile(r"(^|[/_])(sigma|self_?energy)|(^|/)s_i", re.IGNORECASE)
# Numbers in a path that tell one function from another, and so do not count runs. solid_dmft ends
# each name with the impurity's. Others follow a word, as in DCore's sh0, or are a parameter's
# value. G_imp_3 may well be the third run, so that there `imp` does not count.
_SOLID_DMFT = re.compile(r"(?<![^/])DMFT_results/[^/]+/[^/]+_(\d+)(?![^/])")
_NO_RUN = re.compile(
    r"(?:(?<![a-z])(?:impurity|site|sh|shell|icrsh|ineq|atom|layer|orb|orbital|band|k|q|u|j|mu|beta)"
    r"[-_=]?|/imp_|imp)(\d+(?:\.\d+)?)",
    re.IGNORECASE,
)
_RUN = re.compile(r"(?<![a-z])(?:run|bin|seed)s?[-_=/]?\d", re.IGNORECASE)


class _Found(NamedTuple):
    """A function in an archive. Those with another `identity` are surely not its bins."""

    archive: PathLike
    name: str
    identity: tuple[str, ...]
    data: GreenData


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


def _dlr_nodes(mesh: Any, beta: float, statistics: str, domain: str) -> Array:
    """Return a DLR mesh's points. It stores n, or else τ/β, less 1 in the second half."""
    if domain == "tau":
        shares = load(mesh["dlr_it/it"])
        times: Array = beta * (shares + (shares < 0))
        return times
    return (2.0 * load(mesh["dlr_if/if"]) + (statistics == "fermion")) * np.pi / beta


def _read_gf(group: Any) -> GreenData:
    mesh, domain = group["mesh"], _DOMAINS.get(_mesh_type(group))
    if domain is None:
        raise ValueError(
            f"{quoted(group.name)} is on a mesh of the type {quoted(_mesh_type(group))}. Store it "
            "on a MeshImFreq, MeshImTime, MeshLegendre, MeshDLRImFreq or MeshDLRImTime."
        )
    source = mesh.get("domain", mesh)
    flags = [mesh[flag][()] for flag in ("positive_freq_only", "start_at_0") if flag in mesh]
    sides = 1 + (_mesh_type(group) == "ImFreq" and not any(flags))

    def check(shape: tuple[int, ...]) -> None:
        as_data(0)((shape[0] // sides, *shape[1:]))

    values = np.moveaxis(load(group["data"], check), 0, -1)
    beta, size = float(source["beta"][()]), values.shape[-1]
    statistics = {"F": "fermion", "B": "boson"}[text_of(source["statistic"][()])[:1]]
    if _mesh_type(group).startswith("DLR"):
        grid = _dlr_nodes(mesh, beta, statistics, domain)
        if grid.shape != (size,):
            raise ValueError(
                f"{quoted(group.name)} has {size} values on a mesh of {grid.size} points. It is "
                "damaged: store it again."
            )
    elif domain == "tau":
        grid = _times(mesh, size, beta)
    else:
        grid = default_grid(size, beta, statistics, domain)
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


def _identity(group: Any) -> tuple[str, ...]:
    """Return the numbers in a function's path that count no runs, and the name of its block."""
    parent, _, block = group.name.rpartition("/")
    path, block = (parent, block) if _is_blocks(group.parent) else (group.name, "")
    return *_SOLID_DMFT.findall(path), *_NO_RUN.findall(path), block


def _read_all(path: Paths, pattern: str | None, blocks: bool) -> list[_Found]:
    found, size = [], 0
    for archive in expand(path):
        with open_hdf5(archive, "TRIQS's") as file:
            for name in _matches(file, pattern, archive, blocks):
                found.append(_Found(archive, name, _identity(file[name]), _read_gf(file[name])))
                check_size("values", size := size + found[-1].data.bins.size)
    return found


def _as_bins(found: list[_Found]) -> GreenData:
    """Join functions as bins, and warn if their names or their values speak against that."""
    first, places = found[0], [f"{each.archive}:{each.name}" for each in found]
    data = join_bins([each.data for each in found], places)
    for each, place in zip(found, places, strict=True):  # Legendre orders do not show β.
        if not np.isclose(each.data.beta or 0, data.beta or 0):
            raise ValueError(
                f"{quoted(place)} has another beta than {quoted(places[0])}, and so is no bin of "
                "the same function. Read them one at a time."
            )
    others = [each.name for each in found if each.identity != first.identity]
    reason = "are different impurities, blocks or parameters by their names"
    if not others and not _RUN.search(first.name) and are_distinct(data.bins):
        others = [each.name for each in found if each.name != first.name]
        reason = "belong to a set whose members differ far more than bins usually do"
    if others:
        message = say(
            "{first} and {other} {reason}, but are read as bins of one function. Unless they "
            "are runs of the same problem, name one at a time <<as the group|with --dataset>>.",
            first=quoted(first.name),
            other=quoted(others[0]),
            reason=reason,
        )
        announce([Finding(ContinuationWarning, message, kind="distinct functions as bins")])
    return replace(data, description=f"TRIQS, {len(found)} Gf from {quoted(places[0])}")


def read_triqs_blocks(path: Paths, pattern: str | None) -> dict[str, GreenData]:
    """Read the functions that match, by label. Those whose names differ only in numbers are bins.

    Blocks of a BlockGf, impurities and values of a parameter are never bins of each other.
    """
    groups: dict[tuple[str, ...], list[_Found]] = {}
    for each in _read_all(path, pattern, blocks=True):
        # A number leaves a mark, or else G0_iw would be a bin of G_iw.
        groups.setdefault((re.sub(r"\d+", "0", each.name), *each.identity), []).append(each)
    parts = {group[0].name: _as_bins(group) for group in groups.values()}
    shared = len(posixpath.commonpath([posixpath.dirname(name) for name in parts]))
    return {name[shared:].strip("/"): part for name, part in parts.items()}


def read_triqs(path: Paths, group: str | None = None) -> GreenData:
    """Read Green functions from TRIQS archives. Each one that matches is a bin.

    Parameters
    ----------
    path : path, glob or list of paths
        The archives.
    group : str, optional
        A Gf's path in the archive, such as `G_iw/up`, or a pattern such as `run_*/G_iw/up`. Not
        needed if there is only one. The bins have shape `(n_bins, *target_shape, n_points)`, and
        of a MeshImFreq only the frequencies from zero up. A DLR mesh keeps all its points.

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
    return _as_bins(_read_all(path, group, blocks=False))
