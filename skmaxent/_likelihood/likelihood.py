"""χ² of any spectrum, compressed to the few directions in which the kernel can move the data."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack, qr

from .._data.interpolation import triangle
from .._kernels.quadrature import ChebyshevSeries
from .._utils.typing import Array

# Rows are dropped below the first's round-off, or if they move the data by under so many errors.
_ROUND_OFF, _NEGLIGIBLE = 1e-14, 1e-9


@dataclass(frozen=True)
class Likelihood:
    """χ² = |∫ rows(ω) x(ω) dω − data|² + chi2_rest, with each row a Chebyshev series."""

    series: ChebyshevSeries
    coefficients: Array
    data: Array
    chi2_rest: float

    @classmethod
    def compress(cls, series: ChebyshevSeries, matrix: Array) -> "Likelihood":
        """Reduce whitened kernel coefficients, (n_data, n_terms), and a last column of data."""
        if len(matrix) > 2 * matrix.shape[1]:  # Pivoting is slow on a tall matrix.
            matrix = triangle(matrix)
        coefficients, data = matrix[:, :-1], matrix[:, -1]
        (packed, factors), upper, order = qr(coefficients, mode="raw", pivoting=True)
        reflectors = packed[:, : factors.size]
        rotated = lapack.dormqr("L", "T", reflectors, factors, data[:, None], 64)[0][:, 0]
        pivots = np.abs(upper.diagonal())
        smallest = pivots[0] * max(_ROUND_OFF, _NEGLIGIBLE / (1 + float(np.linalg.norm(data))))
        rank = max(1, int(np.count_nonzero(pivots > smallest)))
        rows = np.empty((rank, order.size))
        rows[:, order] = upper[:rank]
        return cls(series, rows, rotated[:rank], float(rotated[rank:] @ rotated[rank:]))

    def rows(self, omega: Array) -> Array:
        """Return the response of the compressed data to a unit pole at each ω."""
        result: Array = self.coefficients @ self.series(omega)
        return result

    def signal(self, poles: Array, weights: Array) -> float:
        """Return about the most errors by which a pole of a fit like this one moves the data.

        That is the data's own size, unless the poles cancel: noise along the data, as from a common
        factor in each bin, hides the whole and none of its parts.
        """
        parts = weights @ np.linalg.norm(self.rows(poles), axis=0)
        return float(max(np.linalg.norm(self.data), parts))

    def truncated(self, rank: int) -> "Likelihood":
        """Keep the first rows, which are the largest."""
        rest = self.chi2_rest + float(self.data[rank:] @ self.data[rank:])
        return Likelihood(self.series, self.coefficients[:rank], self.data[:rank], rest)
