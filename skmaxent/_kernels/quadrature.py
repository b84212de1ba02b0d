"""Integrals of a kernel against a piecewise linear spectrum.

As a function of t = asinh(ω/scale), with scale = π/β, every kernel is analytic in the strip
|Im t| < π/2. A Chebyshev series in t therefore reaches round-off with a number of terms that grows
only as log(βω), and Gauss quadrature on short steps of t is exact however coarse the mesh is.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy.fft import dct, next_fast_len

from .._utils.typing import Array

_LONGEST_STEP = 0.1  # Four Gauss points then err by (step/π)⁸, or 1e-12.
_SERIES_DEPTH, _SPARE_TERMS = 31, 4  # e⁻³¹ is 3e-14. More terms only cost time.
_HALF_SPARE_TERMS = 16  # e^(−τω) grows just outside the half axis, which slows the first terms.
_GAUSS_POINTS, _GAUSS_WEIGHTS = legendre.leggauss(4)
_CHUNK = 128  # Pieces at a time, so that the work stays in the cache.


def trapezoid_weights(mesh: Array) -> Array:
    """Return the weights w with w @ x = ∫ x dω for a piecewise linear x."""
    return np.convolve(np.diff(mesh), [0.5, 0.5])


def hat_integrals(function: Callable[[Array], Array], mesh: Array, scale: float) -> Array:
    """Return ∫ function(ω) hat_j(ω) dω, (n_rows, n_mesh), for each mesh point's hat function."""
    t = np.arcsinh(mesh / scale)
    cuts = np.arange(t[0], t[-1], _LONGEST_STEP)[1:]
    cuts = scale * np.sinh(cuts[np.diff(t, append=0)[np.searchsorted(t, cuts) - 1] > _LONGEST_STEP])
    edges = np.union1d(mesh, cuts[cuts < mesh[-1]])
    half = np.diff(edges) / 2
    points = edges[:-1] + half * (1 + _GAUSS_POINTS[:, None])
    cell = np.searchsorted(mesh, edges[:-1], side="right") - 1
    rise = (points - mesh[cell]) / np.diff(mesh)[cell]
    shares = half * _GAUSS_WEIGHTS[:, None] * np.array([1 - rise, rise])
    result = None
    for start in range(0, cell.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        values = function(points[:, part].ravel()).reshape(-1, *points[:, part].shape)
        if result is None:
            result = np.zeros((len(values), mesh.size), dtype=values.dtype)
        firsts = np.flatnonzero(np.diff(cell[part], prepend=-1))
        for side in (0, 1):
            sums = np.einsum("rqp,qp->rp", values, shares[side, :, part])
            sums = sums if firsts.size == sums.shape[1] else np.add.reduceat(sums, firsts, axis=1)
            result[:, cell[start] + side :][:, : firsts.size] += sums
    assert result is not None
    return result


@dataclass(frozen=True)
class ChebyshevSeries:
    """Chebyshev polynomials in asinh(ω/scale) on |ω| ≤ reach, or if `half` on 0 ≤ ω ≤ reach."""

    scale: float
    reach: float
    half: bool = False

    @property
    def _span(self) -> float:
        return float(np.arcsinh(self.reach / self.scale)) / (1 + self.half)

    @property
    def n_terms(self) -> int:
        """The number of terms after which a kernel's coefficients are round-off."""
        spare = _HALF_SPARE_TERMS if self.half else _SPARE_TERMS
        return int(_SERIES_DEPTH / np.arcsinh(np.pi / 2 / self._span)) + spare

    def expand(self, function: Callable[[Array], Array]) -> Array:
        """Return the coefficients, (n_rows, n_terms), of a function with values (n_rows, n)."""
        count = next_fast_len(self.n_terms, real=True)
        angles = np.pi * (np.arange(count) + 0.5) / count
        values = function(self.scale * np.sinh(self._span * (np.cos(angles) + self.half)))
        coefficients: Array = dct(values, axis=1, overwrite_x=True)[:, : self.n_terms] / count
        coefficients[:, 0] /= 2
        return coefficients

    def __call__(self, omega: Array) -> Array:
        """Return the polynomials' values, (n_terms, n_omega)."""
        values = np.empty((self.n_terms, omega.size))
        values[0], values[1] = 1, np.arcsinh(omega / self.scale) / self._span - self.half
        known = 1
        # T(m+k) = 2 T(m) T(k) − T(m−k) doubles the degree in one pass.
        while count := min(known, len(values) - 1 - known):
            new = values[known + 1 : known + 1 + count]
            np.multiply(values[1 : count + 1], 2 * values[known], out=new)
            new -= values[known - count : known][::-1]
            known += count
        return values
