"""From a column of frequencies, times or indices to a grid, with the usual slips put right."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._utils.delivery import announce
from .._utils.findings import Finding
from .._utils.typing import Array
from .._utils.wording import say
from ..exceptions import ContinuationWarning
from ._data import GreenData, matsubara_kind

UNITS = {
    "wn": "matsubara",
    "n": "matsubara",
    "2n+1": "matsubara",
    "tau": "tau",
    "tau/beta": "tau",
    "l": "legendre",
}
PLAIN_UNITS = {"matsubara": "wn", "tau": "tau"}  # Of a grid that comes without a name.
_SAME_BETA = 0.01  # Frequencies imply β to this share. More accepts sloppier files.
_ZERO_AT_ZERO = 0.1  # Of the largest |Im G|. A bosonic one is smaller at ν = 0, even with noise.
# Times up to 1 are taken for τ/β if β is above this, where they cannot be half the interval, and if
# the data rise at their end by this factor, as they do only near β.
_LEAST_BETA, _RISE = 2.5, 1.5
_ROUND_OFF = 1e-12  # The share of iωn that its real part may have, as in ωn exp(iπ/2).


class Known(NamedTuple):
    """What the user has said about the data."""

    beta: float | None = None
    domain: str | None = None
    statistics: str | None = None


def index_step(column: Array) -> int | None:
    """Return 1 or 2 if a column counts in such steps, as n and 2n + 1 do."""
    levels = np.unique(column[:1000])[:3]
    steps = set(np.diff(levels))
    return (
        int(steps.pop())
        if levels.size == 3 and steps in ({1}, {2}) and not (column % 1).any()
        else None
    )


def fits_beta(column: Array, beta: float | None) -> bool:
    """Return whether a column starts with the Matsubara frequencies of this β, or of any."""
    kind = matsubara_kind(column)
    return kind is not None and (beta is None or abs(kind[1] / beta - 1) < _SAME_BETA)


def _rises_at_the_end(data: GreenData, column: Array) -> bool:
    size = np.abs(data.bins.reshape(-1, column.size).mean(axis=0))[np.argsort(column)]
    middle, *_, end = np.array_split(size[size.size // 2 :], min(10, max(size.size // 2, 2)))
    return bool(end.mean() > _RISE * middle.mean())


def _meant(data: GreenData, column: Array, unit: str, beta: float | None) -> str:
    """Return the unit that a column must have, if it cannot have the one named."""
    if beta is None or column.shape != data.bins.shape[-1:] or column.size < 4:
        return unit
    if unit == "wn" and not fits_beta(column, beta):
        step = index_step(column)
        return "2n+1" if step == 2 else "n" if step == 1 and 0 in column else unit
    ends_at_one = 1 - np.diff(np.sort(column)).max() - 1e-6 <= column.max() <= 1 + 1e-6
    if unit == "tau" and ends_at_one and _LEAST_BETA < beta < np.inf:
        return "tau/beta" if _rises_at_the_end(data, column) else unit
    return unit


def _statistics_of_index(data: GreenData, index: Array) -> str:
    imaginary = np.abs(data.bins.imag.reshape(-1, index.size).mean(axis=0))
    if imaginary[np.argmin(np.abs(index))] > _ZERO_AT_ZERO * imaginary.max() > 0:
        return "fermion"
    raise ValueError(
        say("The grid is the index n, which does not tell fermions from bosons. Pass `statistics`.")
    )


def _doubt_count_from_one(grid: Array, beta: float) -> None:
    """Warn of a column 1, 2, 3, …, unless it gives bosonic frequencies, which may omit ν = 0."""
    if not np.isclose(grid.min() * beta, 2 * np.pi, _SAME_BETA):
        message = say(
            "The grid's column counts from 1, but n = 0 is the first frequency. If it only numbers "
            "the rows, name it _ in `columns`."
        )
        announce([Finding(ContinuationWarning, message, kind="grid counts from 1")])


def real_grid(grid: Array, what: str) -> Array:
    """Return a grid as real numbers. One that is stored as iωn becomes ωn."""
    if not np.iscomplexobj(grid) or not grid.imag.any():
        return grid.real
    if (np.abs(grid.real) > _ROUND_OFF * np.abs(grid)).any():
        raise ValueError(
            f"{what} has both real and imaginary parts, so it is no grid on the imaginary axis. "
            "Give ωn, iωn or τ, without a chemical potential or a broadening."
        )
    return grid.imag


def on_grid(data: GreenData, grid: Array | None, what: str) -> GreenData:
    """Return the data on a stored grid. An imaginary one says that they are Matsubara data."""
    if grid is None:
        return data
    points = real_grid(grid, what)
    if not grid.imag.any():
        return replace(data, grid=points)
    if data.domain not in (None, "matsubara"):
        raise ValueError(
            f"{what} is imaginary, as iωn is, but the data's domain is {data.domain}. Store the "
            "grid as real numbers."
        )
    return with_column(data, points, "wn", Known(statistics=data.statistics))


def with_column(data: GreenData, column: Array, unit: str, known: Known) -> GreenData:
    """Return the data on the grid that a column in one of the `UNITS` stands for."""
    beta = known.beta or data.beta
    meant, grid = _meant(data, column, unit, beta), column
    if meant in ("n", "2n+1", "tau/beta"):
        if beta is None or beta == np.inf:
            raise ValueError(
                say("A grid of {unit} needs a finite inverse temperature. Pass `beta`.", unit=meant)
            )
        if meant == "n":
            statistics = known.statistics or _statistics_of_index(data, column)
            grid = 2 * column + (statistics == "fermion")
        grid = grid * (beta if meant == "tau/beta" else np.pi / beta)
        data = replace(data, beta=beta)
    kind = matsubara_kind(grid) if UNITS[unit] == "matsubara" else None
    if UNITS[unit] == "matsubara" and beta and index_step(column) == 1 and column.min() == 1:
        _doubt_count_from_one(grid, beta)
    note = f", with {unit} taken for {meant}, as beta = {beta:g} demands" if meant != unit else ""
    return replace(
        data,
        grid=grid,
        beta=data.beta or (kind[1] if kind else None),
        statistics=data.statistics or (kind[0] if kind else None),
        domain=UNITS[unit],
        description=data.description + note,
    )
