"""Segments of the grid, and the smooth, middle and rough parts of a residual on each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._kernels.kernel import Kernel
from .._utils.typing import Array
from .layout import Layout

# A segment has at least so many real values, and spans at least this ratio of frequencies. Shorter
# ones follow the noise more closely, and measure it worse.
_FEWEST_VALUES, _RATIO = 16, 1.4
_TERMS = 4  # Polynomials in the smooth part. More find subtler bias, and dilute a plain one.
_ORDER, _STENCIL_NORM = 4, 70  # Fourth differences of white noise have 70 times its variance.


def _cut(distance: Array, fewest: int) -> Array:
    """Return the segment of each of some increasing distances."""
    starts = [0]
    while True:
        start = starts[-1]
        following = max(start + fewest, int(np.searchsorted(distance, _RATIO * distance[start])))
        if following + fewest > distance.size:
            return np.searchsorted(starts, np.arange(distance.size), side="right") - 1
        starts.append(following)


@dataclass(frozen=True)
class Segments:
    """The segment (`label`) of each row of a real vector, and its `place` on a logarithmic axis.

    Smooth data are smooth along a `branch`: Re or Im on one side of ωn = 0, or the even or the odd
    Legendre orders. Each branch has its `part`, 0 or 1. Frequencies and orders are `ordered`: a
    solver measures the low ones best. Times are not, and their segments grow from both ends.
    """

    label: Array
    place: Array
    branch: Array
    part: Array
    ordered: bool

    @classmethod
    def of(cls, kernel: Kernel, layout: Layout) -> "Segments":
        """Cut the grid of a layout."""
        grid = kernel.grid[layout.columns]
        if kernel.domain == "tau":
            index, same = np.arange(grid.size), np.zeros(grid.size, dtype=int)
            rank, late = np.minimum(index, index[::-1]), 2 * index >= grid.size
            label = _cut(np.arange(rank.max() + 1) + 0.5, _FEWEST_VALUES * 3 // 4)[rank]
            label = np.where(late, 2 * label.max() + (grid.size >= _FEWEST_VALUES) - label, label)
            place = np.log((rank + 0.5) / (rank.max() + 1)) * np.where(late, -1, 1)
            return cls(label, place, same, same, False)
        levels, rank = np.unique(np.abs(grid), return_inverse=True)
        levels = levels + (1 if kernel.is_legendre else kernel.thermal_scale * (levels[0] == 0))
        label, place = _cut(levels, _FEWEST_VALUES // layout.n_parts)[rank], np.log(levels)[rank]
        if kernel.is_legendre:
            parity = grid.astype(int) % 2
            return cls(label, place, parity, parity, True)
        part = np.repeat([0, 1], grid.size)
        return cls(
            np.tile(label, 2), np.tile(place, 2), 2 * part + np.tile(grid < 0, 2), part, True
        )

    def parted(self, beyond: Array) -> "Segments":
        """Return the segments with some last rows as one. A short rest joins its neighbour."""
        last = self.label[~beyond].max()
        if last and np.count_nonzero((self.label == last) & ~beyond) < _FEWEST_VALUES:
            last -= 1
        return replace(self, label=np.where(beyond, last + 1, np.minimum(self.label, last)))

    def sums(self, values: Array) -> Array:
        """Add up values of the rows, segment by segment."""
        return np.bincount(self.label, values)

    @cached_property
    def size(self) -> Array:
        """The number of rows in each segment."""
        return np.bincount(self.label)

    @cached_property
    def centre(self) -> Array:
        """The place of each segment's middle."""
        result: Array = np.log(self.sums(np.exp(self.place)) / self.size)
        return result

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """The first row of each piece that lies on one branch of one segment, and each row's."""
        new = np.diff(4 * self.label + self.branch, prepend=-1) != 0
        return np.flatnonzero(new), np.cumsum(new) - 1

    def local_mean(self, values: Array) -> Array:
        """Return for each row the mean over its branch of its segment."""
        starts, piece = self._pieces
        result: Array = (np.add.reduceat(values, starts) / np.bincount(piece))[piece]
        return result

    @cached_property
    def _polynomials(self) -> Array:
        """Orthonormal polynomials, (n_terms, n_rows), that span at most half of each piece."""
        starts, piece = self._pieces
        m = np.bincount(piece)[piece]
        x = np.arange(piece.size) - starts[piece] - (m - 1) / 2
        terms, before = [np.zeros(m.size), m**-0.5], np.zeros(m.size)
        for k in range(1, _TERMS):
            step = k / 2 * np.sqrt(np.maximum(m**2 - k**2, 1) / (4 * k**2 - 1))
            terms.append((x * terms[-1] - before * terms[-2]) / step * (2 * k < m))
            before = step
        return np.array(terms[1:])

    def squares(self, values: Array) -> Array:
        """Return the squares of (n, n_rows) values' smooth parts, of all, and of differences.

        The result, (3, n_rows), is summed over n. White noise gives `shares` times its variance.
        """
        starts, piece = self._pieces
        terms = (np.add.reduceat(values * term, starts, axis=1) for term in self._polynomials)
        smooth = sum(np.einsum("ij,ij->j", term, term) for term in terms) / np.bincount(piece)
        return np.array(
            [
                smooth[piece],
                np.einsum("ij,ij->j", values, values),
                self.roughness(values) * self.shares[2],
            ]
        )

    def roughness(self, values: Array) -> Array:
        """Return the squared differences of (n, n_rows) values, also across segments' borders."""
        steps, result = np.diff(values, _ORDER), np.zeros(self.label.size)
        result[_ORDER // 2 : -_ORDER // 2] = np.einsum("ij,ij->j", steps, steps) / _STENCIL_NORM
        return result

    def parts(self, squares: Array, weights: Array) -> Array:
        """Add up `squares` to those of each segment's smooth, middle and rough part."""
        sums = np.array([self.sums(row * weights) for row in squares])
        sums[1] = np.maximum(sums[1] - sums[0], 0)
        return sums

    @cached_property
    def shares(self) -> Array:
        """Each row's share in the degrees of freedom of the three `squares`."""
        piece = self._pieces[1]
        inside = np.zeros(piece.size)
        inside[_ORDER // 2 : -_ORDER // 2] = piece[_ORDER:] == piece[:-_ORDER]
        return np.array(
            [self.local_mean(np.sum(self._polynomials**2, 0)), np.ones(piece.size), inside]
        )
