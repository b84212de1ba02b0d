"""The HDF5 archives of TRIQS, from version 1 on."""

import io
import os
import posixpath
import re
import shutil
from collections.abc import Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._data.layout import is_mirrored
from ..._kernels.kernel import STATISTICS, Kernel, default_grid
from ..._utils.checks import check_even, check_option
from ..._utils.delivery import announce
from ..._utils.extras import import_extra
from ..._utils.findings import Finding, doubt
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, Paths, expand, natural_order, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from ...exceptions import BinsWarning, ContinuationWarning
from .._data import GreenData, as_data, join_bins
from .._hdf5 import (
    choose,
    entries,
    format_of,
    is_gf,
    is_hdf5,
    load,
    only_real_axis,
    open_hdf5,
    text_of,
)
from .._retarded import Delivery, as_matrix, delivered
from .._saving import save, write_all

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
_DENSITIES = re.compile(r"nn_(tau|nu)")
_IMAGINARY = re.compile(r"(?:_(?:iw|iwn|iomega|tau|time|l|freq))?((?:_\d+)?)$")
_SOLID_SIGMA = re.compile(r"(.*DMFT_results)/([^/]+)/Sigma_freq_(\d+)")


class _Found(NamedTuple):
    """A function in an archive. Those with another `identity` are surely not its bins."""

    archive: PathLike
    name: str
    identity: tuple[str, ...]
    data: GreenData


def _is_blocks(entry: Any) -> bool:
    return format_of(entry) in ("BlockGf", "Block2Gf")


def _mesh_type(group: Any) -> str:
    return format_of(group["mesh"]).removeprefix("Mesh") or format_of(group)[2:].partition("_")[0]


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


def _block_names(group: Any) -> list[list[str]]:
    """Return the order of a BlockGf, the two of a Block2Gf, or none. Old archives have arrays."""
    keys = {"BlockGf": ["block_names"], "Block2Gf": ["block_names1", "block_names2"]}
    return [
        [text_of(name) for name in names[()].ravel()]
        if hasattr(names, "dtype")
        else [text_of(names[key][()]) for key in sorted(names, key=natural_order)]
        for names in (group.get(key, {}) for key in keys.get(format_of(group), []))
    ]


def _connected(group: Any, values: Array, kernel: Kernel) -> tuple[Array, str]:
    """Take ⟨n⟩⟨n⟩ off ctseg's ⟨n(τ) n(0)⟩, and return a note for the description."""
    if not (kernel.is_bosonic and _DENSITIES.fullmatch(posixpath.basename(group.parent.name))):
        return values, ""
    densities, block = group.parent.parent.get("densities", {}), posixpath.basename(group.name)
    for a, b in product(densities, repeat=2):
        constant = np.outer(load(densities[a]), load(densities[b])).real
        if f"{a}_{b}" == block and constant.shape == values.shape[:-1]:
            unit = kernel.beta * (kernel.grid == 0) if kernel.is_complex else kernel.constant
            return values - constant[..., None] * unit, ", less its disconnected part"
    statement = (
        "{name} keeps its disconnected part ⟨n⟩⟨n⟩, as no densities are stored beside it. That "
        "becomes a false peak at ω = 0."
    )
    cure = "Store the solver's densities too, or subtract it."
    announce([doubt(BinsWarning, "disconnected", statement, [cure], name=quoted(group.name))])
    return values, ""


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
    if sides == 2 and (flags or format_of(mesh) or is_mirrored(values.reshape(-1, size)[0])):
        values, grid = values[..., size // 2 :], grid[: size - size // 2]
    is_sigma = domain == "matsubara" and _SELF_ENERGY.search(group.name)
    values, note = _connected(group, values, Kernel(beta, grid, statistics, domain))
    return GreenData(
        values[None],
        description=note,
        source={"program": "triqs", "name": group.name, "blocks in": _block_names(group.parent)},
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
    """Join functions as bins, and warn if their names speak against that."""
    first, places = found[0], [f"{each.archive}:{each.name}" for each in found]
    data = join_bins([each.data for each in found], places)
    for each, place in zip(found, places, strict=True):  # Legendre orders do not show β.
        if not np.isclose(each.data.beta or 0, data.beta or 0):
            raise ValueError(
                f"{quoted(place)} has another beta than {quoted(places[0])}, and so is no bin of "
                "the same function. Read them one at a time."
            )
    if others := [each.name for each in found if each.identity != first.identity]:
        message = say(
            "{first} and {other} are different impurities, blocks or parameters by their names, "
            "but are read as bins of one function. Unless they are runs of the same problem, name "
            "one at a time <<as the group|with --dataset>>.",
            first=quoted(first.name),
            other=quoted(others[0]),
        )
        announce([Finding(ContinuationWarning, message, kind="distinct functions as bins")])
    return replace(
        data,
        description=f"TRIQS, {len(found)} Gf from {quoted(places[0])}" + data.description,
        source=data.source | {"n_runs": len(found)},
    )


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


def _group(parent: Any, name: str, form: str) -> Any:
    group = parent.create_group(name)
    group.attrs["Format"] = form
    return group


def _store_gf(parent: Any, name: str, omega: Array, values: Array) -> None:
    group, values = _group(parent, name, "Gf"), np.moveaxis(values, -1, 0)
    group["data"] = np.stack([values.real, values.imag], axis=-1)
    group["data"].attrs["__complex__"] = "1"
    mesh = _group(group, "mesh", "MeshReFreq")
    mesh["min"], mesh["max"], mesh["size"] = omega[0], omega[-1], np.int64(omega.size)
    if values.ndim == 3:
        indices, n = _group(group, "indices", "GfIndices"), values.shape[1]
        text = import_extra("h5py", "hdf5").string_dtype("utf-8", len(str(n - 1)) + 1)
        indices["left"] = indices["right"] = np.array([b"%d" % i for i in range(n)], dtype=text)


class _Function(NamedTuple):
    """What is written under one name: a Gf's values, or else its blocks' and their `order`."""

    values: Any
    order: list[list[str]]


def _store(file: Any, name: str, omega: Array, function: _Function) -> None:
    if not function.order:
        _store_gf(file, name, omega, function.values)
        return
    group = _group(file, name, "BlockGf" if len(function.order) == 1 else "Block2Gf")
    for ending, names in zip(
        [""] if len(function.order) == 1 else "12", function.order, strict=True
    ):
        _group(group, "block_names" + ending, "List").update(
            {str(i): n for i, n in enumerate(names)}
        )
    for block in map("_".join, product(*function.order)):
        _store_gf(group, block, omega, as_matrix(function.values[block]))


def _new_archive(omega: Array, functions: dict[str, _Function]) -> bytes:
    with import_extra("h5py", "hdf5").File(stream := io.BytesIO(), "w") as file:
        for name, function in functions.items():
            _store(file, name, omega, function)
    return stream.getvalue()


def _append(path: PathLike, omega: Array, functions: dict[str, _Function]) -> None:
    """Add functions to a copy of an archive, which then takes its place."""
    with open_hdf5(path, "TRIQS's") as file:
        if taken := [name for name in functions if name in file and not only_real_axis(file[name])]:
            raise ValueError(
                f"{quoted(taken[0])} in {quoted(path)} is no earlier result, and would be lost. "
                "Export to a new file."
            )

    def extended(copy: Path) -> None:
        shutil.copyfile(path, copy)
        with import_extra("h5py", "hdf5").File(copy, "r+") as file:
            for name, function in functions.items():
                file.pop(name, None)
                _store(file, name, omega, function)

    write_all({os.fspath(path): extended})


def _present(order: list[list[str]], blocks: Mapping[str, Any]) -> list[list[str]]:
    """Return the order of the blocks that were read. Parts of a Block2Gf may make a BlockGf."""
    pairs = [names for names in product(*order) if "_".join(names) in blocks]
    kept = [list(dict.fromkeys(names)) for names in zip(*pairs, strict=True)]
    return kept if len([*product(*kept)]) == len(pairs) == len(blocks) else [list(blocks)]


def export_triqs(
    path: PathLike, omega: Array, found: list[Delivery], sources: list[dict[str, Any]], append: bool
) -> None:
    """Write functions as they were grouped in the input, under names that end in _w."""
    owners: dict[str, _Function] = {}
    for delivery, source in zip(found, sources, strict=True):
        owner, block = posixpath.split(source["name"])
        if order := source["blocks in"]:
            owners.setdefault(owner, _Function({}, order)).values[block] = delivery.values
        else:
            owners[source["name"]] = _Function(delivery.values, [])
    shared = 0 if append else len(posixpath.commonpath([*map(posixpath.dirname, owners)]))
    short = [name[shared:].strip("/") for name in owners]
    renamed = [_IMAGINARY.sub(r"_w\1", name, count=1) for name in short]
    if len(set(renamed)) < len(short):  # As for G_iw and G_tau together.
        renamed = [f"{name}_w" for name in short]
    functions = {}
    for (owner, function), name in zip(owners.items(), renamed, strict=True):
        function = function._replace(
            order=function.order and _present(function.order, function.values)
        )
        if solid := _SOLID_SIGMA.fullmatch(owner):  # Where solid_dmft's own continuation puts it.
            step = solid[2] if sources[0]["n_runs"] == 1 else "last_iter"
            functions[f"{solid[1]}/{step}/Sigma_maxent_{solid[3]}"] = function
        if not (solid and append):
            functions[name] = function
    if append:
        _append(path, omega, functions)
    else:
        save(path, _new_archive(omega, functions))


def write_triqs(
    path: PathLike,
    omega: ArrayLike,
    function: Any,
    name: str = "Sigma_w",
    *,
    statistics: str = "fermion",
) -> None:
    """Write a new TRIQS archive with a Gf or BlockGf on a MeshReFreq, static part included.

    Parameters
    ----------
    path : path
        The file to write. An archive that holds anything else is refused, and left as it is.
    omega : array (n_omega,)
        Evenly spaced frequencies.
    function : estimator, array or dict of them
        A fitted estimator, or its retarded values: (n_omega,), (n, n_omega) for a diagonal, or
        (n, n, n_omega). A dict by the blocks' names makes a BlockGf of matrices.
    name : str
        Its name in the archive.
    statistics : "fermion" or "boson"
        Which arrays are causal: Im ≤ 0 for fermions, and for bosons the sign of ω, or of −ω as
        in TRIQS's D = −χ. A fitted boson gets the sign of its data.

    Returns
    -------
    None
        Nothing is written unless all values are finite and causal.

    Examples
    --------
    >>> omega = np.linspace(-10, 10, 401)
    >>> sigma = 2 + 4 / (omega + 0.5j)
    >>> write_triqs("Sigma_w.h5", omega, {"up": sigma, "down": sigma})
    """
    bosonic = check_option("statistics", statistics, STATISTICS) == "boson"
    if os.path.isfile(path) and is_hdf5(path):
        with open_hdf5(path, "TRIQS's") as file:
            own = name.strip("/") + "/"
            if not all(own.startswith(f"{n}/") or n.startswith(own) for n in entries(file)):
                raise ValueError(
                    f"{quoted(path)} holds other data, which would be lost. Name a new file."
                )
    points = check_even(omega)
    if not isinstance(function, Mapping):
        stored = _Function(delivered(function, points, quoted(name), bosonic).values, [])
    elif not function:
        raise ValueError(f"{quoted(name)} has no blocks. Pass at least one.")
    else:
        stored = _Function({}, [list(function)])
        for block, each in function.items():
            if not isinstance(block, str) or block in ("", ".", "block_names") or "/" in block:
                raise ValueError(f'{quoted(block)} cannot name a block. Use one like "up_0".')
            what = f"The block {quoted(block)}"
            stored.values[block] = delivered(each, points, what, bosonic).values
    save(path, _new_archive(points, {name: stored}))
