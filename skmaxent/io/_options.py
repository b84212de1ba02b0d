"""What the user adds to a file's own statements, and the changes to its bins."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._data.cutoff import lowest_columns, select_errors
from .._kernels.kernel import check_beta
from .._utils.checks import check_count
from .._utils.paths import PathLike
from .._utils.wording import parameter, say
from ..preprocessing import Rebin
from ._data import GreenData

_SAME_BETA = 1e-3  # Relative. Less would refuse a β that was typed with few digits.
# An array is taken for (points, bins) if its rows differ so many times more than its columns, and
# change from one to the next by under this share of that. Bins are alike, and in no order.
_ROWS_DIFFER, _SMOOTH = 3, 0.7


class Options(NamedTuple):
    """The options of `read`."""

    format: str | None = None
    columns: str | None = None
    dataset: str | None = None
    ineq: int | None = None
    points_axis: int | None = None
    grid: Any = None
    errors: Any = None
    covariance_file: PathLike | None = None
    beta: float | None = None
    domain: str | None = None
    statistics: str | None = None
    skip: int = 0
    negate: bool = False
    conjugate: bool = False
    rebin: int | None = None
    cutoff: int | None = None
    element: Any = None
    path: Any = None
    matrix: bool = False


def _looks_transposed(data: GreenData) -> bool:
    bins = data.bins
    if bins.ndim != 2 or len(bins) < 8 or not np.isfinite(bins).all():
        return False
    by_row, by_column = bins.mean(axis=1), bins.mean(axis=0)
    differ = by_row.std() > _ROWS_DIFFER * by_column.std()
    return bool(differ and np.diff(by_row).std() < _SMOOTH * by_row.std())


def _check(data: GreenData, r: Options) -> None:
    """Refuse options that contradict the file, and name the slips that it shows."""
    for name in ("domain", "statistics"):
        given, known = getattr(r, name), getattr(data, name)
        if given and known and given != known:
            raise ValueError(parameter(name) + f" is {given}, but the file's data are {known}.")
    # Frequencies are checked by the fit, and some programs store a ground state under a finite β.
    checked = r.beta != np.inf and data.domain != "matsubara"
    if checked and r.beta and data.beta and not math.isclose(r.beta, data.beta, rel_tol=_SAME_BETA):
        raise ValueError(
            parameter("beta") + f" is {r.beta:g}, but the file has beta = {data.beta:g}."
        )
    inferred = data.axes in ((), ("element",)) and data.domain == "matsubara" and r.beta is None
    if inferred and data.beta and np.isclose(data.beta, [np.pi, 2 * np.pi], 1e-9).any():
        raise ValueError(
            say(
                "The frequencies are whole numbers, so they seem to be n or 2n + 1. Pass `beta`, "
                "with which they are converted."
            )
        )
    plain = data.axes is None and r.points_axis is None and r.element is None
    if plain and _looks_transposed(data):
        raise ValueError(
            say(
                "The array of shape {shape} seems to be stored as (points, bins). Pass "
                "`points_axis=0`, or `points_axis=1` if it is not.",
                shape=data.bins.shape,
            )
        )


def settled(data: GreenData, r: Options, estimated: bool) -> GreenData:
    """Let the options add to what the file says. `estimated` sets the file's errors aside."""
    _check(data, r)
    beta, domain = data.beta if r.beta is None else check_beta(r.beta), r.domain or data.domain
    if domain is None and np.iscomplexobj(data.bins):
        domain = "matsubara"
    elif domain is None and beta == np.inf:
        domain = "tau"
    elif domain is None and beta is not None:
        raise ValueError(
            say(
                'The values are real. Say what they are: `domain="tau"` or `domain="matsubara"`, '
                'or `domain="legendre"` for Legendre coefficients.'
            )
        )
    return replace(
        data,
        beta=beta,
        statistics=r.statistics or data.statistics,
        domain=domain,
        errors=None if estimated else data.errors,
        source=data.source | {"mean": estimated, "negate": r.negate, "conjugate": r.conjugate},
    )


def _is_covariance(data: GreenData) -> bool:
    shape = np.shape(data.errors)  # type: ignore[arg-type]
    square = len(shape) == 2 and shape[0] == shape[1] > 1
    return square and shape not in (data.bins.shape, data.bins.shape[1:])


def _conjugated(data: GreenData) -> GreenData:
    errors = data.errors
    if errors is not None and _is_covariance(data):
        signs = np.where(np.arange(len(errors)) < data.bins.shape[-1], 1, -1)
        errors = errors.conj() * np.outer(signs, signs)
    return replace(data, bins=data.bins.conj(), errors=errors)


def _rebinned(data: GreenData, size: int) -> GreenData:
    """Merge bins. A faulty value stays one, and is left to the fit of its own element."""
    count = len(Rebin(size).fit_transform(np.zeros((len(data.bins), 2))))
    bins = data.bins[: count * size].reshape(count, size, *data.bins.shape[1:]).mean(axis=1)
    lines = None if data.lines is None else data.lines[: count * size : size]
    return replace(data, bins=bins, lines=lines if size > 1 else data.lines)


def _cut_off(data: GreenData, count: int) -> GreenData:
    if data.domain == "tau":
        raise ValueError(
            say(
                "`cutoff` is for Matsubara frequencies or Legendre orders, and these data are in τ."
            )
        )
    n_points, grid, errors, lines = data.bins.shape[-1], data.grid, data.errors, data.lines
    if grid is not None and grid.shape != (n_points,):
        return data  # The fit names this mistake.
    keep = lowest_columns(check_count("cutoff", count, 2), n_points, grid)
    if errors is not None:
        by_value = errors.shape[-1:] == (n_points,) and not _is_covariance(data)
        errors = errors[..., keep] if by_value else select_errors(errors, keep)
    return replace(
        data,
        bins=data.bins[..., keep],
        grid=None if grid is None else grid[keep],
        errors=errors,
        lines=lines[..., keep] if lines is not None and lines.shape[-1] > 1 else lines,
        source=data.source | {"points": np.arange(n_points)[keep]},
    )


def prepared(data: GreenData, r: Options) -> GreenData:
    """Return the bins in our convention, merged and cut off as the options say."""
    data = replace(data, bins=-data.bins) if r.negate else data
    data = _conjugated(data) if r.conjugate else data
    data = data if r.rebin is None else _rebinned(data, r.rebin)
    return data if r.cutoff is None else _cut_off(data, r.cutoff)
