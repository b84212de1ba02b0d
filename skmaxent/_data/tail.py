"""Frequencies or Legendre orders that were never measured.

Solvers fill most of their grid from a few Legendre coefficients, a fit of moments or an exact
1/iωn. The error of such a tail is all smooth: it has no rough part, and does not average out.
"""

import numpy as np

from .._utils.typing import Array
from .segments import Segments

# No real noise falls faster than this power of ωn in variance, and a fall by this factor more marks
# a tail. A lower factor finds tails in more coarsely rounded files, and more by chance.
_STEEPEST, _CLIFF = 4, 20
_FADED = 3  # A fall by less is within the scatter of the roughness.
# A tail that is blended in has a bias before the noise fades. The edge lies at this share of the
# noisy points, less so many times the length of the fade, which costs some measured frequencies.
_TRUSTED, _RETREAT = 0.9, 4
_FEWEST_MEASURED = 6  # Fewer cannot even show that they are noisy.
_POINTS_PER_OCTAVE = 3  # More keep more of the tail's moments, and more of its bias.
# A tail starts with this many times the last measured variance, since its points share their error.
# Less keeps more of its moments, true or false.
_MARGIN = 2
# Each point of a tail states the norm to this share, and the last one the constant to that share of
# its Im. Less follows a right tail more closely, and a slightly wrong one too.
_STATED, _CONSTANT = 0.06, 0.003
# A tail has settled within this share of its leading term, and must do so as fast as that of a
# spectrum so many times wider than the measured range. More believes more tails, false ones too.
_SETTLED, _WIDEST = 0.1, 3


def find_tail(
    segments: Segments, noise: Array, noisy: Array, rounding: Array, faintest: Array
) -> Array:
    """Return the rows beyond the last that has rough noise, from draws of the noise (n, n_rows).

    Only the `noisy` rows count. Noise at the variance of the `rounding` is none, and that up to
    `faintest` is no sign of a measurement.
    """
    none = np.zeros(noisy.size, dtype=bool)
    if not segments.ordered:
        return none
    squares, count = segments.squares(noise), segments.parts(segments.shares, noisy)
    _, middle, rough = segments.parts(squares, noisy) / np.maximum(count, 1)
    size = np.maximum(count[:2].sum(axis=0), 1)
    floor, least = (segments.sums(variance * noisy) / size for variance in (rounding, faintest))
    if rough[-1] > max(_CLIFF * floor[-1], middle[-1] / _CLIFF):  # Quiet noise is still rough.
        return none
    heard, rough = rough > _CLIFF * (floor + least), np.maximum(rough, floor + np.finfo(float).tiny)
    flat = np.log(rough) + _STEEPEST * segments.centre
    fallen = flat < np.maximum.accumulate(np.where(heard, flat, -np.inf)) - np.log(_CLIFF)
    fallen &= np.maximum.accumulate(rough[::-1])[::-1] < np.maximum.accumulate(rough) / _CLIFF
    if not fallen.any():
        return none
    cliff = np.flatnonzero(fallen[1:] & ~fallen[:-1])[-1] + 1
    plateau = rough[max(cliff - 3, 0) : max(cliff - 1, 1)].min()
    audible = (segments.roughness(noise) > plateau / np.array([[_FADED], [_CLIFF]])) & (
        segments.label <= cliff
    )
    rank = np.unique(segments.place, return_inverse=True)[1]
    loud, faint = (int(rank[mask | (rank == 0)].max()) for mask in audible)
    edge = max(_TRUSTED * loud - _RETREAT * max(faint - loud - 1, 0), loud // 2, _FEWEST_MEASURED)
    result: Array = rank >= edge
    return result


def _cells(place: Array, tail: Array) -> Array:
    """Number the tail's rows by fractions of an octave."""
    result: Array = ((place[tail] - place[~tail].max()) * _POINTS_PER_OCTAVE / np.log(2)).astype(
        int
    )
    return result


def thinned(place: Array, tail: Array) -> Array:
    """Return which rows count: the measured ones, and of the tail a few in each octave."""
    if not tail.any():
        return ~tail
    cells = _cells(place, tail)
    last = np.full(cells.max() + 1, -np.inf)
    np.maximum.at(last, cells, place[tail])
    result: Array = ~tail | np.isin(place, last)
    return result


def limit_errors(
    frequency: Array, tail: Array, mean: Array, misfit: float
) -> tuple[Array, float] | None:
    """Return errors for a tail that tends to the right constant + norm/iωn, and the width W.

    The rows are [Re, Im] at these |ωn|. The further moments of a spectrum of width W change Re by
    W/ωn times the leading term, and Im by the square of that, and they may be all wrong. The last
    Re states the constant, but for what is left there of the tail's largest `misfit`. A tail that
    settles late, as one from noisy Legendre coefficients of G does, states nothing.
    """
    (real, imaginary), beyond = np.split(mean, 2), tail[: tail.size // 2]
    edge = frequency[~tail].max()
    grid = np.maximum(frequency[: beyond.size], edge)
    last, powers = grid.argmax(), np.array([[1], [2]])
    if not (norm := abs(imaginary[last]) * grid[last]):
        return None
    leading = norm / grid
    further = np.abs([real - real[last], np.abs(imaginary) - leading]) / leading
    width = (np.maximum(further - _SETTLED, 0) ** (1 / powers) * grid)[:, beyond].max()
    if width > _WIDEST * edge:
        return None
    width = max(width, edge, norm / np.abs(imaginary).max())
    errors = leading * np.hypot(_STATED, (width / grid) ** powers)
    constant = np.hypot(misfit * (width / grid[last]) ** 2, _CONSTANT * leading[last])
    errors[0, last] = min(errors[0, last], constant)
    return errors.ravel(), width


def tail_variances(place: Array, tail: Array, misfit: Array, edge: float, grows: bool) -> Array:
    """Return variances of the tail's rows that cover their squared `misfit`, and all before.

    From that at the `edge` they fall as 1/ωn², like the error of a wrong norm. If the noise
    `grows`, they rise as ωn², which is what Dyson's equation makes of that in a self-energy.
    """
    cells = _cells(place, tail)
    power = np.exp((2 if grows else -2) * (place[tail] - place[~tail].max()))
    worst, fall = np.zeros(cells.max() + 1), np.minimum(power, 1)
    np.maximum.at(worst, cells, misfit[tail] / fall)
    result: Array = np.maximum(np.maximum.accumulate(worst)[cells] * fall, _MARGIN * edge * power)
    return result
