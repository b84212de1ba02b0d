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
# A column is taken for a rounded even grid if its last digit is under this share of the step. More
# mends coarser files, and moves more grids that were meant as they stand.
_COARSEST_DIGIT = 0.25
_MOST_DIGITS = 12  # A column with more was not rounded enough to matter.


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


def _last_digit(values: Array) -> Array:
    """Return the unit of each value's last printed digit, for fixed decimals or fixed digits."""
    decade = 10 ** np.floor(np.log10(np.where(values == 0, np.abs(values).max(), np.abs(values))))

    def coarsest(scale: Array) -> Array:
        for digits in range(_MOST_DIGITS):
            counts = values / scale * 10.0**digits
            if np.allclose(counts, counts.round(), 1e-14, 0):
                return scale / 10.0**digits
        return 0 * scale

    return np.maximum(coarsest(decade) * (values != 0), coarsest(decade.max(keepdims=True)))


def _roundest(low: float, high: float) -> float:
    """Return the number with the fewest digits between two others, or else their middle."""
    choices = (float(f"{(low + high) / 2:.{digits}e}") for digits in range(_MOST_DIGITS))
    return next((choice for choice in choices if low <= choice <= high), (low + high) / 2)


def _unrounded(column: Array, domain: str, beta: float | None) -> Array:
    """Return the Matsubara frequencies or even times that a column is, to the digits printed.

    Any other column is returned as it is, and so is one that is exact for some other β.
    """
    levels, place = np.unique(np.abs(column), return_inverse=True)
    if beta == np.inf or levels.size < 4 or not np.isfinite(levels[-1]):
        return column
    slack, counts = _last_digit(levels) / 2 * (1 + 1e-6), np.arange(levels.size)
    if domain == "tau":
        length = beta or levels[-1]
        step = unit = length / max(round(length / levels[-1] * counts[-1]), 1)
        multiples = counts
    else:
        odd = levels[0] > 0
        if beta is None:  # Each of consecutive frequencies bounds it from both sides.
            turns, bounds = (
                np.pi * (2 * counts[1:] + odd),
                levels[1:] + np.outer([1, -1], slack[1:]),
            )
            beta = _roundest((turns / bounds[0]).max(), (turns / bounds[1]).min())
        unit, step = np.pi / beta, 2 * np.pi / beta
        multiples = np.round(levels / unit)
        if np.ptp(multiples % 2):
            return column
    fits = (np.abs(levels - multiples * unit) <= slack) & (2 * slack < _COARSEST_DIGIT * step)
    if not fits.all() or np.allclose(levels * multiples[-1], levels[-1] * multiples, 1e-14, 0):
        return column
    return np.asarray(np.sign(column) * (multiples * unit)[place])


def _rises_at_the_end(data: GreenData, column: Array) -> bool:
    size = np.abs(data.bins.reshape(-1, column.size).mean(axis=0))[np.argsort(column)]
    middle, *_, end = np.array_split(size[size.size // 2 :], min(10, max(size.size // 2, 2)))
    return bool(end.mean() > _RISE * middle.mean())


def _meant(data: GreenData, column: Array, unit: str, beta: float | None) -> str:
    """Return the unit that a column must have, if it cannot have the one named."""
    if beta is None or beta == np.inf or column.shape != data.bins.shape[-1:] or column.size < 4:
        return unit
    if unit == "wn" and not fits_beta(column, beta):
        step = index_step(column)
        return "2n+1" if step == 2 else "n" if step == 1 and 0 in column else unit
    ends_at_one = 1 - np.diff(np.sort(column)).max() - 1e-6 <= column.max() <= 1 + 1e-6
    if unit == "tau" and ends_at_one and beta > _LEAST_BETA:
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
    if meant in ("wn", "tau", "tau/beta"):
        grid = _unrounded(column, UNITS[meant], 1.0 if meant == "tau/beta" else beta)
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
    thermal = UNITS[unit] == "matsubara" and beta != np.inf
    kind = matsubara_kind(grid) if thermal else None
    if thermal and beta and index_step(column) == 1 and column.min() == 1:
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
