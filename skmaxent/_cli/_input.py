"""From the command's files and flags to the bins of each Green function."""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._data.cutoff import lowest_columns, select_errors
from .._utils.checks import check_count
from .._utils.delivery import announce
from .._utils.findings import Finding
from ..exceptions import ContinuationWarning
from ..io import GreenData, Request, encoder_for, find_format, read_any
from ..preprocessing import Rebin
from ._elements import Element, select
from ._export import Export, check_diagonal

_SAME_BETA = 1e-3  # Relative. Less would refuse a β that was typed with few digits.
# An array is taken for (points, bins) if its rows differ so many times more than its columns, and
# change from one to the next by under this share of that. Bins are alike, and in no order.
_ROWS_DIFFER, _SMOOTH = 3, 0.7


def _looks_transposed(data: GreenData) -> bool:
    bins = data.bins
    if bins.ndim != 2 or len(bins) < 8 or not np.isfinite(bins).all():
        return False
    by_row, by_column = bins.mean(axis=1), bins.mean(axis=0)
    differ = by_row.std() > _ROWS_DIFFER * by_column.std()
    return bool(differ and np.diff(by_row).std() < _SMOOTH * by_row.std())


def _check_flags(data: GreenData, a: Namespace) -> None:
    """Refuse flags that contradict the file, and name the slips that it shows."""
    for name in ("domain", "statistics"):
        given, known = getattr(a, name), getattr(data, name)
        if given and known and given != known:
            raise ValueError(f"--{name} is {given}, but the file's data are {known}.")
    if a.path is not None and data.momenta is None:
        raise ValueError(
            "--path needs a file that states its momenta, as ALF's do. Use --element all, which "
            "takes them in the file's order."
        )
    # Frequencies are checked by the fit, and some programs store a ground state under a finite β.
    checked = a.beta not in (None, np.inf) and data.domain != "matsubara"
    if checked and data.beta and not math.isclose(a.beta, data.beta, rel_tol=_SAME_BETA):
        raise ValueError(f"--beta is {a.beta:g}, but the file has beta = {data.beta:g}.")
    inferred = data.axes in ((), ("element",)) and data.domain == "matsubara" and a.beta is None
    if inferred and data.beta and np.isclose(data.beta, [np.pi, 2 * np.pi], 1e-9).any():
        raise ValueError(
            "The frequencies are whole numbers, so they seem to be n or 2n + 1. Pass --beta, with "
            "which they are converted."
        )
    if data.axes is None and a.points_axis is None and not a.element and _looks_transposed(data):
        raise ValueError(
            f"The array of shape {data.bins.shape} seems to be stored as (points, bins). Pass "
            "--points-axis 0, or --points-axis 1 if it is not."
        )


def _complete(data: GreenData, a: Namespace) -> GreenData:
    """Let the flags add to what the file says."""
    _check_flags(data, a)
    beta, domain = data.beta if a.beta is None else a.beta, a.domain or data.domain
    if beta is None:
        raise ValueError("The file does not state the inverse temperature. Pass --beta.")
    if domain is None and beta < np.inf and not np.iscomplexobj(data.bins):
        raise ValueError(
            "The values are real. Say what they are: --domain tau or --domain matsubara, or "
            "--domain legendre for Legendre coefficients."
        )
    domain = domain or ("matsubara" if beta < np.inf else "tau")
    statistics = a.statistics or data.statistics or "fermion"
    if a.structure_factor and statistics != "boson":
        raise ValueError(
            "--structure-factor is for bosons, such as a spin or charge correlator, and these data "
            "are fermionic. " + ("Leave it out." if data.statistics else "Pass --statistics boson.")
        )
    if data.implied.get("symmetric") and domain == "matsubara" and not a.symmetric:
        message = (
            "Im G alone fixes only the even part of A, and that is what comes out. Pass "
            "--symmetric if the spectrum is even, or else the real part too."
        )
        announce([Finding(ContinuationWarning, message, kind="Im G alone")])
    errors = None if a.errors == "auto" else data.errors
    return replace(data, beta=beta, statistics=statistics, domain=domain, errors=errors)


def _in_convention(data: GreenData, a: Namespace) -> GreenData:
    bins, errors = -data.bins if a.negate else data.bins, data.errors
    if a.conjugate and errors is not None and errors.ndim == bins.ndim == 2 and len(errors) > 1:
        signs = np.where(np.arange(len(errors)) < bins.shape[1], 1, -1)
        errors = errors.conj() * np.outer(signs, signs)
    return replace(data, bins=bins.conj() if a.conjugate else bins, errors=errors)


def _cut_off(data: GreenData, count: int) -> GreenData:
    if data.domain == "tau":
        raise ValueError(
            "--cutoff is for Matsubara frequencies or Legendre orders, and these data are in τ."
        )
    n_points, grid, errors = data.bins.shape[-1], data.grid, data.errors
    if grid is not None and grid.shape != (n_points,):
        return data  # The fit names this mistake.
    keep = lowest_columns(check_count("--cutoff", count, 2), n_points, grid)
    return replace(
        data,
        bins=data.bins[..., keep],
        grid=None if grid is None else grid[keep],
        errors=None if errors is None else select_errors(errors, keep),
    )


def prepared(data: GreenData, a: Namespace) -> GreenData:
    """Return one element's bins in our convention, merged and cut off as the flags say."""
    data = _in_convention(data, a)
    if a.rebin is not None:
        merged = Rebin(a.rebin).fit_transform(data.bins.reshape(len(data.bins), -1))
        data = replace(data, bins=merged.reshape(-1, *data.bins.shape[1:]))
    return data if a.cutoff is None else _cut_off(data, a.cutoff)


def load(a: Namespace, paths: list[Path]) -> tuple[list[Element], Export | None]:
    """Return the elements to continue, with β, statistics and domain settled, and their export."""
    request = Request(*(getattr(a, name) for name in Request._fields))
    if a.errors == "auto" and a.covariance_file is None:
        request = request._replace(errors=None)
    parts = {name: _complete(data, a) for name, data in read_any(paths, request).items()}
    export = None if a.export is None else Export(parts, encoder_for(paths, request, parts))
    whole = a.path or export or find_format(paths, request) == "dcore"
    element = a.element or ("all" if whole else None)
    elements = select(parts, element, bool(a.matrix), a.errors is not None)
    if export and not a.matrix:
        check_diagonal(parts)
    return elements, export
