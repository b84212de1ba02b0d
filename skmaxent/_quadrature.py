"""Integrals of a kernel against a piecewise linear spectrum.

As a function of t = asinh(ω/scale), with scale = π/β, every kernel is analytic in the strip
|Im t| < π/2. A Chebyshev series in t therefore reaches round-off with a number of terms that grows
only as log(βω), and Gauss quadrature on short steps of t is exact however coarse the mesh is.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.fft import dct
from scipy.sparse import csc_array

from ._typing import Array

_LONGEST_STEP = 0.1
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(4)
_CHUNK = 512


def trapezoid_weights(mesh: Array) -> Array:
    """Return the weights w with w @ x = ∫ x dω for a piecewise linear x."""
    return np.convolve(np.diff(mesh), [0.5, 0.5])


def hat_integrals(function: Callable[[Array], Array], mesh: Array, scale: float) -> Array:
    """Return ∫ function(ω) hat_j(ω) dω, (n_rows, n_mesh), for each mesh point's hat function."""
    t = np.arcsinh(mesh / scale)
    cuts = np.arange(t[0], t[-1], _LONGEST_STEP)[1:]
    cuts = scale * np.sinh(cuts[np.diff(t, append=0)[np.searchsorted(t, cuts) - 1] > _LONGEST_STEP])
    edges = np.union1d(mesh, cuts[cuts < mesh[-1]])
    half = np.diff(edges)[:, None] / 2
    points = (edges[:-1, None] + half * (1 + _GAUSS_POINTS)).ravel()
    cell = np.repeat(np.searchsorted(mesh, edges[:-1], side="right") - 1, _GAUSS_POINTS.size)
    rise = (points - mesh[cell]) / np.diff(mesh)[cell]
    shares = (half * _GAUSS_WEIGHTS).reshape(-1, 1) * np.column_stack([1 - rise, rise])
    nodes = np.column_stack([cell, cell + 1])
    blocks = []
    for start in range(0, points.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        first, count = cell[start], len(nodes[part])
        hats = csc_array(
            (shares[part].ravel(), nodes[part].ravel() - first, 2 * np.arange(count + 1))
        )
        blocks.append((first, hats @ function(points[part]).T))
    result = np.zeros((mesh.size, blocks[0][1].shape[1]), dtype=blocks[0][1].dtype)
    for first, block in blocks:
        result[first : first + len(block)] += block
    return result.T


@dataclass(frozen=True)
class Series:
    """Chebyshev polynomials in asinh(ω/scale) on |ω| ≤ reach."""

    scale: float
    reach: float

    @property
    def _span(self) -> float:
        return float(np.arcsinh(self.reach / self.scale))

    @property
    def n_terms(self) -> int:
        """The number of terms after which a kernel's coefficients have fallen by e^(−31)."""
        return int(31 / np.arcsinh(np.pi / 2 / self._span)) + 4

    def expand(self, function: Callable[[Array], Array]) -> Array:
        """Return the coefficients, (n_rows, n_terms), of a function with values (n_rows, n)."""
        angles = np.pi * (np.arange(self.n_terms) + 0.5) / self.n_terms
        values = function(self.scale * np.sinh(self._span * np.cos(angles)))
        coefficients: Array = dct(values, axis=1) / self.n_terms
        coefficients[:, 0] /= 2
        return coefficients

    def __call__(self, omega: Array) -> Array:
        """Return the polynomials' values, (n_terms, n_omega)."""
        values = np.empty((self.n_terms, omega.size))
        values[0], values[1] = 1, np.arcsinh(omega / self.scale) / self._span
        known = 1
        # T(m+k) = 2 T(m) T(k) − T(m−k) doubles the degree in one pass.
        while count := min(known, len(values) - 1 - known):
            new = values[known + 1 : known + 1 + count]
            np.multiply(values[1 : count + 1], 2 * values[known], out=new)
            new -= values[known - count : known][::-1]
            known += count
        return values
