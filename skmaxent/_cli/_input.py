"""From the command's files and flags to the bins of one Green function."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._data.cutoff import lowest_columns, select_errors
from .._utils.checks import check_count
from ..io import GreenData, read_any
from ..preprocessing import Rebin

_SAME_BETA = 1e-3  # Relative. Less would refuse a β that was typed with few digits.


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
        and abs(a.beta / data.beta - 1) > _SAME_BETA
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
    n_points, grid, errors = data.bins.shape[1], data.grid, data.errors
    if grid is not None and grid.shape != (n_points,):
        return data  # The fit names this mistake.
    keep = lowest_columns(check_count("--cutoff", count, 2), n_points, grid)
    return replace(
        data,
        bins=data.bins[:, keep],
        grid=None if grid is None else grid[keep],
        errors=None if errors is None else select_errors(errors, keep),
    )


def load(a: Namespace, paths: list[Path]) -> GreenData:
    """Return bins (n_bins, n_points), with β, the statistics and the domain settled."""
    names = "columns", "dataset", "ineq", "grid", "beta", "domain", "skip"
    options = {name: getattr(a, name) for name in names}
    estimate = a.errors == "auto" and a.covariance_file is None
    data = read_any(
        paths,
        a.format,
        errors=None if estimate else a.errors,
        covariance=a.covariance_file,
        **options,
    )
    data = _complete(_select(replace(data, errors=None) if estimate else data, a.element), a)
    if a.rebin is not None:
        data = replace(data, bins=Rebin(a.rebin).fit_transform(data.bins))
    return data if a.cutoff is None else _cut_off(data, a.cutoff)
