"""Any of the formats, told apart by their content."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._data import GreenData, after_warm_up
from ._grids import PLAIN_UNITS, Known, with_column
from ._hdf5 import entries, is_hdf5, open_hdf5, read_hdf5
from ._numpy import is_npy, read_numpy
from ._programs.alf import is_analysed, observables, read_alf
from ._programs.dcore import is_dcore, read_dcore_blocks
from ._programs.smoqy import read_smoqy
from ._programs.triqs import is_gf, read_triqs_blocks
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


class Request(NamedTuple):
    """The command's flags that bear on reading.

    `grid` and `errors` name files, or else datasets of an HDF5 file. `errors` may be a number.
    """

    format: str | None
    columns: str | None
    dataset: str | None
    ineq: int | None
    points_axis: int | None
    grid: str | None
    errors: str | float | None
    covariance_file: str | None
    beta: float | None
    domain: str | None
    statistics: str | None
    skip: int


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


def find_format(paths: list[Path], r: Request) -> str:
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


def _check_options(form: str, paths: list[Path], r: Request) -> None:
    if len(paths) > 1 and form not in _WITH_SEVERAL_FILES:
        raise ValueError(
            f"The format {form} takes one file; got {len(paths)}, from {quoted(paths[0])}."
        )
    for name, forms in _APPLIES.items():
        if getattr(r, name) is not None and form not in forms:
            raise ValueError(f"--{name.replace('_', '-')} does not apply to the format {form}.")


def _read(form: str, paths: list[Path], r: Request, inside: dict[str, str]) -> dict[str, GreenData]:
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
        data = replace(data, bins=data.bins.T, lines=None, description="one bin in each column")
    if form in ("alf", "smoqy") and not (data.statistics or r.statistics):
        raise ValueError(
            f"The file does not say whether this is fermionic or bosonic: {data.description}. "
            "Pass --statistics fermion or --statistics boson."
        )
    return {"": data}


def _with_errors(data: GreenData, r: Request) -> GreenData:
    if isinstance(r.errors, float) and r.covariance_file is None:
        return replace(data, errors=np.array(r.errors))
    given = with_errors(data, None if r.errors is None else str(r.errors), r.covariance_file)
    errors = np.asarray(given.errors)
    if r.errors is not None and r.points_axis is not None and errors.ndim > 1:
        return replace(given, errors=np.moveaxis(errors, r.points_axis, -1))
    return given


def _completed(data: GreenData, r: Request) -> GreenData:
    """Drop the warm-up, and add the grid and the errors from elsewhere."""
    if data.sign is None:  # Sign-weighted bins lost their warm-up before the jackknife.
        lines = data.lines if data.lines is None or len(data.bins) == 1 else data.lines[r.skip :]
        data = replace(data, bins=after_warm_up(r.skip, data.bins)[0], lines=lines)
    if r.grid is not None:
        data = with_grid(data, r.grid)
    domain = data.domain or r.domain or ("matsubara" if np.iscomplexobj(data.bins) else None)
    unit = PLAIN_UNITS.get(domain or "")
    if data.grid is not None and (r.grid is not None or data.domain is None) and unit:
        data = with_column(data, data.grid, unit, Known(r.beta, domain, r.statistics))
    return _with_errors(data, r)


def read_any(paths: list[Path], request: Request) -> dict[str, GreenData]:
    """Return what the files hold, in a format that is found from the content unless it is given.

    Only the blocks of TRIQS and DCore, which may differ in shape, make more than one entry.
    """
    form = find_format(paths, request)
    _check_options(form, paths, request)
    named = {"grid": request.grid, "errors": request.errors} if form == "hdf5" else {}
    inside = {k: v for k, v in named.items() if isinstance(v, str) and not Path(v).is_file()}
    rest = request._replace(**dict.fromkeys(inside))  # type: ignore[arg-type]
    return {
        name: _completed(data, rest) for name, data in _read(form, paths, request, inside).items()
    }


def read_curve(path: PathLike) -> tuple[Array, Array]:
    """Return the increasing frequencies and the values of a default model's text file."""
    rows = parse(path).numbers().real
    if rows.shape[1] < 2 or not (np.diff(rows[:, 0]) > 0).all():
        raise ValueError(f"{quoted(path)} needs rows of omega and D, with increasing omega.")
    return rows[:, 0], rows[:, 1]
