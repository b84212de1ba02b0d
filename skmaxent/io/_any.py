"""Any of the formats, told apart by their content."""

import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._alf import observables, read_alf
from ._bins import LAYOUTS, read_bins, with_grid
from ._data import GreenData, after_warm_up, first_bytes
from ._dmft import is_gf, read_triqs, read_w2dynamics
from ._hdf5 import entries, is_hdf5, open_hdf5, read_hdf5
from ._numpy import is_npy, read_numpy
from ._smoqy import read_smoqy
from ._tables import read_table, with_errors
from ._text import parse

_WITH_DATASETS = "numpy", "hdf5", "w2dynamics", "triqs", "alf", "smoqy"
_WITH_SEVERAL_FILES = "files", "triqs", "smoqy"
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


def _find_format(paths: list[Path], dataset: str | None) -> str:
    """Tell the format from the content. Text is a table of means, unless it is clearly ALF's."""
    if is_hdf5(paths[0]):
        return _hdf5_format(paths[0], dataset)
    if len(paths) > 1:
        return "files"
    first, _, second = first_bytes(paths[0], 2000).partition(b"\n")
    if is_npy(paths[0]) or first.startswith(b"PK\x03\x04"):
        return "numpy"
    header = re.fullmatch(rb"\s*[-+.\dEe]+(\s+\d+){3}\s+[-+.\dEe]+\s*", first)
    return "alf" if header and second.lstrip().startswith(b"(") else "table"


def _check_options(form: str, paths: list[Path], **options: object) -> None:
    if len(paths) > 1 and form not in _WITH_SEVERAL_FILES:
        raise ValueError(
            f"The format {form} takes one file; got {len(paths)}, from {quoted(paths[0])}."
        )
    applies = {"columns": ("table", *LAYOUTS), "dataset": _WITH_DATASETS, "ineq": ("w2dynamics",)}
    for name, value in options.items():
        if value is not None and form not in applies[name]:
            raise ValueError(f"--{name} does not apply to the format {form}.")


def read_any(
    paths: list[Path],
    form: str | None,
    *,
    columns: str | None,
    dataset: str | None,
    ineq: int | None,
    grid: str | None,
    errors: str | float | None,
    covariance: str | None,
    beta: float | None,
    domain: str | None,
    skip: int,
) -> GreenData:
    """Call the reader of the format, which is found from the content if it is None.

    `grid` and `errors` name files, or else datasets of an HDF5 file. `errors` may be a number.
    """
    form, path = form or _find_format(paths, dataset), paths[0]
    _check_options(form, paths, columns=columns, dataset=dataset, ineq=ineq)
    named = {"grid": grid, "errors": errors} if form == "hdf5" else {}
    inside = {k: v for k, v in named.items() if isinstance(v, str) and not Path(v).is_file()}
    readers: dict[str, Callable[[], GreenData]] = {
        "table": lambda: read_table(path, columns, beta=beta, domain=domain),
        **dict.fromkeys(
            LAYOUTS, lambda: read_bins(paths if form == "files" else path, form, columns)
        ),
        "numpy": lambda: read_numpy(path, dataset),
        "hdf5": lambda: read_hdf5(path, dataset, **inside),
        "w2dynamics": lambda: read_w2dynamics(
            path, dataset or "giw", ineq=1 if ineq is None else ineq
        ),
        "triqs": lambda: read_triqs(paths, dataset),
        "alf": lambda: read_alf(path, dataset, skip=skip),
        "smoqy": lambda: read_smoqy(paths, dataset, skip=skip),
    }
    data = readers[form]()
    if data.sign is None:  # Sign-weighted bins lost their warm-up before the jackknife.
        data = replace(data, bins=after_warm_up(skip, data.bins)[0])
    if grid is not None and "grid" not in inside:
        data = with_grid(data, grid)
    if isinstance(errors, float) and covariance is None:
        return replace(data, errors=np.array(errors))
    return with_errors(
        data, None if errors is None or "errors" in inside else str(errors), covariance
    )


def read_curve(path: PathLike) -> tuple[Array, Array]:
    """Return the increasing frequencies and the values of a default model's text file."""
    rows = parse(path).numbers().real
    if rows.shape[1] < 2 or not (np.diff(rows[:, 0]) > 0).all():
        raise ValueError(f"{quoted(path)} needs rows of omega and D, with increasing omega.")
    return rows[:, 0], rows[:, 1]
