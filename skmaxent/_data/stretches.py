"""Stretches of the grid, over which noise and misfit are judged.

A total χ² hides a bad first frequency among thousands of good ones. So the points are ranked by
their distance from the lowest frequency, or from the nearer end of τ, and grouped by octaves.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import comb

from .._kernels.kernel import Kernel
from .._utils.typing import Array
from .layout import Layout

# Real values in the shortest stretch. Fewer follow the noise more closely, and measure it worse.
_FEWEST_VALUES = 16
# The growth from one knot of a noise level to the next, with the same trade.
_KNOT_RATIO = 1.5
_LEVEL_ROUNDS = 4  # More change a level by less than its own error.
_STEEPEST = 4  # The power of the rank in a variance: no real noise falls faster than 1/ωn².
# The order of the differences that show roughness. A higher one leaves less of a smooth signal, and
# blurs an edge over more points.
ROUGHNESS_ORDER = 6


def squared_differences(values: Array, order: int) -> Array:
    """Return each column's squared central difference, averaged over the axes before the last.

    The order is even, and white noise gives its variance. The outermost columns repeat the nearest.
    """
    squares = (np.diff(values, order) / np.sqrt(comb(2 * order, order))) ** 2
    return np.pad(squares.mean(axis=tuple(range(values.ndim - 1))), order // 2, mode="edge")


@dataclass(frozen=True)
class Stretches:
    """The place of each fitted column: its `rank`, and its `side` of ωn = 0 or of τ = β/2.

    The sides of Legendre orders are even and odd. Only times are ranked from `both_ends`.
    """

    rank: Array
    side: Array
    n_parts: int
    both_ends: bool = False

    @classmethod
    def of(cls, kernel: Kernel, layout: Layout) -> "Stretches":
        """Rank the columns of a layout."""
        grid = kernel.grid[layout.columns]
        if kernel.is_complex:
            return cls(np.unique(np.abs(grid), return_inverse=True)[1], grid < 0, 2)
        if kernel.is_legendre:
            return cls(np.unique(grid, return_inverse=True)[1], grid % 2 == 1, 1)
        index = np.arange(grid.size)
        return cls(np.minimum(index, index[::-1]), 2 * index >= grid.size, 1, True)

    @cached_property
    def labels(self) -> Array:
        """The stretch of each row of the real vector, from the lowest energies to the highest."""
        first = _FEWEST_VALUES // (self.n_parts + self.both_ends)
        octave = np.log2(np.maximum(2 * self.rank // first, 1)).astype(int)
        if np.count_nonzero(octave == octave.max()) * self.n_parts < _FEWEST_VALUES:
            octave = np.minimum(octave, max(octave.max() - 1, 0))
        return np.tile(octave.max() - octave if self.both_ends else octave, self.n_parts)

    @cached_property
    def branches(self) -> Array:
        """A number below 4 for each row, shared by those along which smooth data are smooth."""
        return np.concatenate([2 * part + self.side for part in range(self.n_parts)])

    def sums(self, values: Array) -> Array:
        """Add up values of the rows, stretch by stretch."""
        return np.bincount(self.labels, values)

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        """Each column's place on a logarithmic axis, and the knots of a level along it."""
        gap, last = _FEWEST_VALUES / self.n_parts, self.rank.max() + 0.5
        knots = [min(gap / 2, last)]
        while (following := max(knots[-1] + gap, _KNOT_RATIO * knots[-1])) < last - gap / 2:
            knots.append(following)
        if not self.both_ends:
            return np.log(self.rank + 0.5), np.log([*knots, last] if last > 1.5 * gap else knots)
        inner = [knot for knot in knots if knot < last / _KNOT_RATIO]
        left = np.log(np.array([*inner, last]) / last)
        return np.log((self.rank + 0.5) / last) * np.where(self.side, -1, 1), np.union1d(
            left, -left
        )

    def pooled(self, values: Array) -> Array:
        """Add up the values of the columns around each knot, with weights that fall linearly."""
        position, knots = self._knots
        place = np.interp(position, knots, np.arange(knots.size))
        left = place.astype(int)
        rise = (place - left) * values
        sums = np.bincount(left, values - rise, knots.size + 1)
        return (sums + np.bincount(left + 1, rise, knots.size + 1))[:-1]

    def between_knots(self, values: Array) -> Array:
        """Return for each column what positive values at the knots give as a power law."""
        result: Array = np.exp(np.interp(*self._knots, np.log(values)))
        return result

    def level(self, squares: Array, dof: Array) -> Array:
        """Return the variance of each column, from squares with the expected value dof · variance.

        It is a power of the rank between knots, fitted by maximum likelihood. A fit absorbs the
        noise of the outermost points, so a rise toward them is taken to go on.
        """
        position, knots = self._knots
        logs, count = np.zeros(knots.size), np.maximum(self.pooled(dof), 1e-3)
        for _ in range(_LEVEL_ROUNDS):
            ratios = squares * np.exp(-np.interp(position, knots, logs))
            logs += np.log(np.maximum(self.pooled(ratios) / count, 1e-300))
        result = np.interp(position, knots, logs)
        if self.n_parts == 2 and knots.size > 1:
            slope = np.clip((logs[0] - logs[1]) / (knots[1] - knots[0]), 0, _STEEPEST)
            result += slope / 2 * np.maximum(knots[0] - position, 0)
        return np.exp(result)
