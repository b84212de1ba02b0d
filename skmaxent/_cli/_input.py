"""From the command's files and flags to the bins of one Green function."""

import re
from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from .. import io
from .._checks import check_count
from .._kernels import default_grid
from ..io._alf import observables
from ..io._bins import LAYOUTS, with_grid
from ..io._data import GreenData, after_warm_up, first_bytes, quoted
from ..io._dmft import is_gf
from ..io._hdf5 import entries, is_hdf5, open_hdf5
from ..io._numpy import is_npy
from ..io._tables import with_errors
from ..preprocessing import Rebin

_WITH_SEVERAL_FILES = "files", "triqs", "smoqy"
_FLAG_FORMATS = {
    "columns": ("table", *LAYOUTS),
    "dataset": ("numpy", "hdf5", "w2dynamics", "triqs", "alf", "smoqy"),
    "ineq": ("w2dynamics",),
}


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


def _read(a: Namespace, paths: list[Path], form: str) -> GreenData:
    """Call the format's reader. An HDF5 file has its errors and grid in other datasets."""
    path = paths[0]
    if form == "hdf5":
        inside = {
            k: v
            for k in ("errors", "grid")
            if isinstance(v := getattr(a, k), str) and v != "auto" and not Path(v).is_file()
        }
        data = io.read_hdf5(path, a.dataset, **inside)
        a = Namespace(**{**vars(a), **dict.fromkeys(inside)})
    elif form in LAYOUTS:
        data = io.read_bins(paths if form == "files" else path, form, a.columns)
    else:
        readers: dict[str, Callable[[], GreenData]] = {
            "table": lambda: io.read_table(path, a.columns, beta=a.beta, domain=a.domain),
            "numpy": lambda: io.read_numpy(path, a.dataset),
            "w2dynamics": lambda: io.read_w2dynamics(
                path, a.dataset or "giw", ineq=1 if a.ineq is None else a.ineq
            ),
            "triqs": lambda: io.read_triqs(paths, a.dataset),
            "alf": lambda: io.read_alf(path, a.dataset, skip=a.skip),
            "smoqy": lambda: io.read_smoqy(paths, a.dataset, skip=a.skip),
        }
        data = readers[form]()
    if a.grid is not None:
        data = with_grid(data, a.grid)
    if a.errors == "auto" and a.covariance_file is None:
        return replace(data, errors=None)
    if isinstance(a.errors, float) and a.covariance_file is None:
        return replace(data, errors=np.array(a.errors))
    return with_errors(data, a.errors, a.covariance_file)


def _select(data: GreenData, element: str | None) -> GreenData:
    """Reduce the axes between the bins and the points to one element, or to their mean."""
    sizes = data.bins.shape[1:-1]
    choices = element.split(",") if element else []
    if len(choices) < len(sizes) and all(size == 1 for size in sizes[len(choices) :]):
        choices += ["0"] * (len(sizes) - len(choices))
    valid = len(choices) == len(sizes) and all(
        choice == "mean" or (choice.isdecimal() and int(choice) < size)
        for choice, size in zip(choices, sizes, strict=True)
    )
    if not valid:
        raise ValueError(
            f"The data have shape {data.bins.shape}: bins, {len(sizes)} further axes, and points. "
            "Give --element an index from 0, or 'mean', for each further axis"
            + (f", such as {','.join('0' * len(sizes))}." if sizes else ".")
        )
    bins, errors = data.bins, data.errors
    if errors is not None and sizes and errors.shape[-bins.ndim + 1 :] == bins.shape[1:]:
        if "mean" in choices:
            raise ValueError("--element mean needs bins: the elements' errors may be correlated.")
        errors = errors.reshape(bins.shape[1:])[tuple(map(int, choices))]
    for choice in choices:
        bins = bins.mean(axis=1) if choice == "mean" else bins[:, int(choice)]
    note = f", element {','.join(choices)}" * bool(sizes)
    if data.momenta is not None and choices[0] != "mean":
        note += f" at k = {data.momenta[int(choices[0])].round(4).tolist()}"
    return replace(data, bins=bins, errors=errors, description=data.description + note)


def _complete(data: GreenData, a: Namespace) -> GreenData:
    """Let the flags add to what the file says, but not contradict its kind of data."""
    for name in ("domain", "statistics"):
        given, known = getattr(a, name), getattr(data, name)
        if given and known and given != known:
            raise ValueError(f"--{name} is {given}, but the file's data are {known}.")
    if (
        a.beta is not None
        and data.beta is not None
        and abs(a.beta / data.beta - 1) > 1e-3
        and data.domain != "matsubara"
    ):
        raise ValueError(f"--beta is {a.beta:g}, but the file has beta = {data.beta:g}.")
    data = replace(
        data, beta=data.beta if a.beta is None else a.beta, domain=a.domain or data.domain
    )
    if data.beta is None:
        raise ValueError("The file does not state the inverse temperature. Pass --beta.")
    if data.domain is None and not np.iscomplexobj(data.bins):
        raise ValueError(
            "The values are real. Say what they are: --domain tau or --domain matsubara."
        )
    statistics = a.statistics or data.statistics or "fermion"
    return replace(data, statistics=statistics, domain=data.domain or "matsubara")


def _cut_off(data: GreenData, count: int) -> GreenData:
    if data.domain != "matsubara":
        raise ValueError("--cutoff is for Matsubara frequencies, and these data are in τ.")
    n_points, errors = data.bins.shape[1], data.errors
    grid = (
        default_grid(n_points, data.beta or 1, str(data.statistics), "matsubara")
        if data.grid is None
        else data.grid
    )
    if grid.shape != (n_points,):
        return data  # The fit names this mistake.
    levels = np.unique(np.abs(grid))[: check_count("--cutoff", count, 2)]
    keep = np.abs(grid) <= levels[-1] * (1 + 1e-9)
    if errors is not None and errors.ndim == 2 and len(errors) in (n_points, 2 * n_points):
        index = np.flatnonzero(np.resize(keep, len(errors)))
        errors = errors[np.ix_(index, index)]
    elif errors is not None and errors.shape[-1:] == (n_points,):
        errors = errors[..., keep]
    return replace(data, bins=data.bins[:, keep], grid=grid[keep], errors=errors)


def load(a: Namespace, paths: list[Path]) -> GreenData:
    """Return bins (n_bins, n_points), with β, the statistics and the domain settled."""
    form = a.format or _find_format(paths, a.dataset)
    if len(paths) > 1 and form not in _WITH_SEVERAL_FILES:
        raise ValueError(
            f"The format {form} takes one file; got {len(paths)}, from {quoted(paths[0])}."
        )
    for flag, formats in _FLAG_FORMATS.items():
        if getattr(a, flag) is not None and form not in formats:
            raise ValueError(f"--{flag} does not apply to the format {form}.")
    data = _complete(_select(_read(a, paths, form), a.element), a)
    if data.sign is None:  # Sign-weighted bins lost their warm-up before the jackknife.
        data = replace(data, bins=after_warm_up(a.skip, data.bins)[0])
    if a.rebin is not None:
        data = replace(data, bins=Rebin(a.rebin).fit_transform(data.bins))
    return data if a.cutoff is None else _cut_off(data, a.cutoff)
