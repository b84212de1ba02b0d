"""A kernel on thousands of points, from its values on a few.

Over an octave of ωn, or of the distance of τ from 0 and β, every kernel is a polynomial of low
degree to round-off. A long grid is cut into such pieces, and χ² on each is reduced exactly to as
many rows as the polynomial has terms.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import lapack

from .._kernels.kernel import Kernel
from .._utils.typing import Array
from .layout import Layout
from .whitening import Whitening

# The nearest singularity is an octave's length away, so terms fall by 3 + √8 each: 5.8⁻²⁰ < 1e-15.
_N_NODES = 20
_NODES = chebyshev.chebpts1(_N_NODES)
_FROM_NODES = np.linalg.inv(chebyshev.chebvander(_NODES, _N_NODES - 1))
_SHORTEST_PIECE = 3 * _N_NODES  # Shorter pieces are faster point by point.


def triangle(matrix: Array) -> Array:
    """Return R with RᵀR = MᵀM, which has no more rows than columns."""
    if len(matrix) <= matrix.shape[1]:
        return matrix
    work = 64 * matrix.shape[1]  # Room for LAPACK's largest block.
    return np.triu(lapack.dgeqrf(matrix, lwork=work)[0][: matrix.shape[1]])


def _long_octaves(kernel: Kernel, grid: Array) -> list[tuple[int, int]]:
    """Return the index ranges of the octaves of a sorted grid that are worth interpolating."""
    if kernel.is_legendre or grid.size <= 2 * _SHORTEST_PIECE:
        return []
    side = grid < 0 if kernel.is_complex else grid > kernel.beta / 2
    distance = np.abs(grid) if kernel.is_complex else np.minimum(grid, kernel.beta - grid)
    octave = np.floor(np.log2(distance.max() / np.maximum(distance, 1e-30 * distance.max())))
    cuts = np.flatnonzero((np.diff(octave, prepend=-1) != 0) | np.diff(side, prepend=side[0]))
    return [
        (int(start), int(stop))
        for start, stop in zip(cuts, [*cuts[1:], grid.size], strict=True)
        if stop - start >= _SHORTEST_PIECE and grid[stop - 1] > grid[start]
    ]


class Interpolation:
    """The map from values on the grid of `kernel`, the nodes, to the real vector of a layout."""

    def __init__(self, kernel: Kernel, layout: Layout) -> None:
        grid = kernel.grid[layout.columns]
        self._size, self._n_parts = grid.size, layout.n_parts
        self._pieces: list[tuple[int, int, Array]] = []
        plain, nodes = np.ones(grid.size, dtype=bool), []
        for start, stop in _long_octaves(kernel, grid):
            middle, half = (grid[stop - 1] + grid[start]) / 2, (grid[stop - 1] - grid[start]) / 2
            basis = chebyshev.chebvander((grid[start:stop] - middle) / half, _N_NODES - 1)
            self._pieces.append((start, stop, basis @ _FROM_NODES))
            nodes.append(middle + half * _NODES)
            plain[start:stop] = False
        self._plain = np.flatnonzero(plain)
        self.kernel = replace(kernel, grid=np.concatenate([*nodes, grid[plain]]))

    def _parts(self, values: Array) -> list[Array]:
        return [values.real, values.imag][: self._n_parts]

    def __call__(self, values: Array) -> Array:
        """Return the real vector, along the first axis, of values at the nodes."""
        parts = np.array(self._parts(values))
        if not self._pieces:
            return parts.reshape(self._n_parts * len(values), *values.shape[1:])
        result = np.empty((self._n_parts, self._size, *values.shape[1:]))
        for part, target in zip(parts, result, strict=True):
            target[self._plain] = part[_N_NODES * len(self._pieces) :]
            for i, (start, stop, basis) in enumerate(self._pieces):
                target[start:stop] = basis @ part[_N_NODES * i : _N_NODES * (i + 1)]
        return result.reshape(self._n_parts * self._size, *values.shape[1:])

    def reducer(self, whitening: Whitening, data: Array) -> Callable[[Array], Array]:
        """Return the map from values at the nodes, (n_nodes, n), to a short matrix [M y].

        For any x, |M x − y| = |whitening(self(values) x − data)|.
        """
        if not self._pieces or whitening.is_dense:
            return lambda values: whitening(np.vstack([self(values).T, data])).T
        ignored = np.zeros((data.size, 0)) if whitening.ignored is None else whitening.ignored
        others = np.column_stack([replace(whitening, ignored=None)(data), ignored])
        diagonal, below = (part[:, None] for part in whitening.bidiagonal())
        # A piece's first row also involves the point before it, so it is taken as it is.
        single = np.concatenate([self._plain, [start for start, _, _ in self._pieces]])
        firsts = range(0, data.size, self._size)
        squares = [
            [
                triangle(np.hstack([diagonal[i] * basis[1:] + below[i] * basis[:-1], others[i]]))
                for start, stop, basis in self._pieces
                for i in [slice(first + start + 1, first + stop)]
            ]
            for first in firsts
        ]

        def reduce(values: Array) -> Array:
            blocks = []
            for first, part, own in zip(firsts, self._parts(values), squares, strict=True):
                rows = diagonal[first + single] * self._at(part, single)
                if whitening.below is not None:
                    rows += below[first + single] * self._at(part, np.maximum(single - 1, 0))
                blocks.append(np.hstack([rows, others[first + single]]))
                for i, square in enumerate(own):
                    rows = square[:, :_N_NODES] @ part[_N_NODES * i : _N_NODES * (i + 1)]
                    blocks.append(np.hstack([rows, square[:, _N_NODES:]]))
            matrix, free = np.hsplit(np.vstack(blocks), [values.shape[1] + 1])
            return matrix - free @ (free.T @ matrix) if free.size else matrix

        return reduce

    def _at(self, part: Array, index: Array) -> Array:
        """Return one part's values at a few of the grid's points."""
        position = np.minimum(np.searchsorted(self._plain, index), self._plain.size - 1)
        result: Array = part[_N_NODES * len(self._pieces) + position]
        for i, (start, stop, basis) in enumerate(self._pieces):
            inside = (index >= start) & (index < stop)
            result[inside] = basis[index[inside] - start] @ part[_N_NODES * i : _N_NODES * (i + 1)]
        return result
