"""Any of the formats, told apart by their content."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._kernels.kernel import DOMAINS, STATISTICS
from .._utils.checks import check_option
from .._utils.paths import PathLike, Paths, expand, quoted
from .._utils.typing import Array
from .._utils.wording import listing, parameter, say
from ._data import GreenData, after_warm_up, stack_parts
from ._grids import PLAIN_UNITS, Known, with_column
from ._hdf5 import entries, is_gf, is_hdf5, open_hdf5, read_hdf5
from ._numpy import is_npy, read_numpy
from ._options import Options, prepared, settled
from ._programs.alf import is_analysed, observables, read_alf
from ._programs.dcore import is_dcore, read_dcore_blocks
from ._programs.smoqy import read_smoqy
from ._programs.triqs import read_triqs_blocks
from ._programs.w2dynamics import read_w2dynamics
from ._tables import BIN_LAYOUTS as LAYOUTS
from ._tables import read_bins, read_table
from ._text.bins import with_grid
from ._text.means import with_errors
from ._text.parser import parse
from ._text.streams import first_bytes

_WITH_DATASETS = "numpy", "hdf5", "w2dynamics", "triqs", "alf", "smoqy", "dcore"
_WITH_SEVERAL_FILES = "files", "triqs", "smoqy"
_APPLIES = {
    "columns": ("table", *LAYOUTS),
    "dataset": _WITH_DATASETS,
    "ineq": ("w2dynamics",),
    "points_axis": ("numpy", "hdf5", "rows"),
}
FORMATS = "table", *LAYOUTS, *_WITH_DATASETS


def _hdf5_format(path: Path, dataset: str | None) -> str:
    with open_hdf5(path, "a readable") as file:
        if dataset and hasattr(file.get(dataset), "dtype"):
            return "hdf5"
        if ".config" in file:
            return "w2dynamics"
        if "GLOBAL/sgn" in file:
            return "smoqy"
        if observables(file):
            return "alf"
        return "triqs" if any(map(is_gf, entries(file).values())) else "hdf5"


def _find_format(paths: list[Path], r: Options) -> str:
    """Tell the format from the content. Text is a table of means, unless it is clearly ALF's."""
    if r.format:
        return r.format
    if is_hdf5(paths[0]):
        return _hdf5_format(paths[0], r.dataset)
    if len(paths) > 1:
        return "files"
    if r.columns is None and r.points_axis is None and is_dcore(paths[0]):
        return "dcore"
    first, _, second = first_bytes(paths[0], 2000).partition(b"\n")
    if is_npy(paths[0]) or first.startswith(b"PK\x03\x04"):
        return "numpy"
    header = re.fullmatch(rb"\s*[-+.\dEe]+(\s+\d+){3}\s+[-+.\dEe]+\s*", first)
    has_bins = header and second.lstrip().startswith(b"(")
    return "alf" if has_bins or is_analysed(paths[0]) else "table"


def _check_options(form: str, paths: list[Path], r: Options) -> None:
    if len(paths) > 1 and form not in _WITH_SEVERAL_FILES:
        raise ValueError(
            f"The format {form} takes one file; got {len(paths)}, from {quoted(paths[0])}."
        )
    for name, forms in _APPLIES.items():
        if getattr(r, name) is not None and form not in forms:
            raise ValueError(parameter(name) + f" does not apply to the format {form}.")


def _read(form: str, paths: list[Path], r: Options, inside: dict[str, str]) -> dict[str, GreenData]:
    if form == "triqs":
        return read_triqs_blocks(paths, r.dataset)
    if form == "dcore":
        return read_dcore_blocks(paths[0], r.dataset)
    path, axis = paths[0], -1 if r.points_axis is None else r.points_axis
    readers: dict[str, Callable[[], GreenData]] = {
        "table": lambda: read_table(
            path, r.columns, beta=r.beta, domain=r.domain, statistics=r.statistics
        ),
        **dict.fromkeys(
            LAYOUTS, lambda: read_bins(paths, form, r.columns, beta=r.beta, statistics=r.statistics)
        ),
        "numpy": lambda: read_numpy(path, r.dataset, points_axis=axis),
        "hdf5": lambda: read_hdf5(path, r.dataset, points_axis=axis, **inside),
        "w2dynamics": lambda: read_w2dynamics(
            path, r.dataset or "giw", ineq=1 if r.ineq is None else r.ineq
        ),
        "alf": lambda: read_alf(path, r.dataset, skip=r.skip),
        "smoqy": lambda: read_smoqy(paths, r.dataset, skip=r.skip),
    }
    data = readers[form]()
    if form == "rows" and axis in (0, -2):
        if data.labels:
            raise ValueError(say("Rows with tags are bins, so `points_axis` does not apply."))
        data = replace(data, bins=data.bins.T, lines=None, description="one bin in each column")
    if form in ("alf", "smoqy") and not (data.statistics or r.statistics):
        raise ValueError(
            f"The file does not say whether this is fermionic or bosonic: {data.description}. "
            + say('Pass `statistics="fermion"` or `statistics="boson"`.')
        )
    return {"": data}


def _with_errors(data: GreenData, r: Options) -> GreenData:
    if not isinstance(r.errors, str | os.PathLike | None) and r.covariance_file is None:
        return replace(data, errors=np.asarray(r.errors))
    given = with_errors(data, None if r.errors is None else str(r.errors), r.covariance_file)
    errors = np.asarray(given.errors)
    if r.errors is not None and r.points_axis is not None and errors.ndim > 1:
        return replace(given, errors=np.moveaxis(errors, r.points_axis, -1))
    return given


def _completed(data: GreenData, r: Options) -> GreenData:
    """Drop the warm-up, and add the grid and the errors from elsewhere."""
    if data.sign is None:  # Sign-weighted bins lost their warm-up before the jackknife.
        lines = data.lines if data.lines is None or len(data.bins) == 1 else data.lines[r.skip :]
        source = data.source | {"headers": data.source.get("headers", [])[r.skip :]}
        data = replace(data, bins=after_warm_up(r.skip, data.bins)[0], lines=lines, source=source)
    if r.grid is not None:
        data = with_grid(data, r.grid)
    domain = data.domain or r.domain or ("matsubara" if np.iscomplexobj(data.bins) else None)
    unit = PLAIN_UNITS.get(domain or "")
    if data.grid is not None and (r.grid is not None or data.domain is None) and unit:
        data = with_column(data, data.grid, unit, Known(r.beta, domain, r.statistics))
    return _with_errors(data, r)


def _blocks(paths: list[Path], r: Options) -> dict[str, GreenData]:
    """Return what the files hold. Only TRIQS and DCore make more than one entry."""
    form = _find_format(paths, r)
    _check_options(form, paths, r)
    named = {"grid": r.grid, "errors": r.errors} if form == "hdf5" else {}
    inside = {k: v for k, v in named.items() if isinstance(v, str) and not Path(v).is_file()}
    rest = r._replace(**dict.fromkeys(inside))  # type: ignore[arg-type]
    return {name: _completed(data, rest) for name, data in _read(form, paths, r, inside).items()}


def read(paths: Paths, **options: Any) -> GreenData:
    """Read any file that the command reads, in a format that is found from its content.

    Parameters
    ----------
    paths : path, glob or list of paths
        The data, or one file for each bin.
    **options
        The command's input options under the same names: `format`, `columns`, `dataset`, `ineq`,
        `points_axis`, `grid`, `errors`, `covariance_file`, `beta`, `domain`, `statistics`, `skip`,
        `negate`, `conjugate`, `rebin` and `cutoff`. `element` and `matrix` are passed to
        `GreenData.select`, and `path` to `GreenData.along`.

    Returns
    -------
    GreenData
        The blocks of TRIQS and DCore lie along the second axis of `bins`.

    Examples
    --------
    >>> np.savez("G.npz", bins=np.ones((20, 3, 41)), beta=4.0)
    >>> read("G.npz", domain="tau", rebin=2).select("mean").bins.shape
    (10, 41)
    """
    if unknown := sorted(options.keys() - set(Options._fields)):
        raise TypeError(f"read has no option {unknown[0]!r}, but {', '.join(Options._fields)}.")
    r = Options(**{name: value for name, value in options.items() if value is not None})
    for name, known in ("format", FORMATS), ("domain", DOMAINS), ("statistics", STATISTICS):
        if getattr(r, name) is not None:
            check_option(name, getattr(r, name), known)
    several = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    files = [file for each in several for file in expand(each)] or expand([])
    estimated = isinstance(r.errors, str) and r.errors == "auto" and r.covariance_file is None
    found = _blocks(files, r._replace(errors=None) if estimated else r)
    blocks = {name: prepared(settled(data, r, estimated), r) for name, data in found.items()}
    data = next(iter(blocks.values()))
    if len(blocks) > 1 or data.source.get("program") == "dcore":
        described = listing(dict.fromkeys(part.description for part in blocks.values()), 1)
        data = replace(stack_parts([*blocks.items()], "block"), description=described)
    data = replace(data, source=data.source | {"blocks": blocks})
    if r.element is not None or r.matrix or not (r.path is None or data.momenta is None):
        element = r.element if r.element is not None else () if r.path is None else "all"
        data = data.select(
            *(element if isinstance(element, tuple | list) else [element]), matrix=r.matrix
        )
    return data if r.path is None else data.along(r.path)


def read_curve(path: PathLike) -> tuple[Array, Array]:
    """Return the increasing frequencies and the values of a default model's text file."""
    rows = parse(path).numbers().real
    if rows.shape[1] < 2 or not (np.diff(rows[:, 0]) > 0).all():
        raise ValueError(f"{quoted(path)} needs rows of omega and D, with increasing omega.")
    return rows[:, 0], rows[:, 1]
