"""Residuals of a mean about its best positive poles, under trial errors."""

from copy import copy
from dataclasses import replace

import numpy as np
from scipy.linalg import qr

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, sharpen, trial_poles
from .._utils.typing import Array
from .interpolation import Interpolation
from .layout import Layout
from .whitening import Whitening


class ResidualFitter:
    """Fits one mean with any errors. It assumes no symmetry, offset or sign of G(τ).

    If `linear`, it also admits a term linear in iωn.
    """

    def __init__(self, kernel: Kernel, layout: Layout, mean: Array, linear: bool) -> None:
        # On Matsubara frequencies, a part that vanishes proves the symmetry.
        even = kernel.is_complex and not mean.reshape(2, -1).any(axis=1).all()
        self._nodes = Interpolation(replace(kernel, symmetric=kernel.symmetric and even), layout)
        kernel = self._nodes.kernel
        poles = trial_poles(kernel, False)
        # Every other one suffices for a start, counted from ω = 0 so that mirrored data fare alike.
        self._mean, self._first = mean, poles[np.argmin(np.abs(poles)) % 2 :: 2]
        self._signs = [1.0] if kernel.is_complex else [1.0, -1.0]
        free = np.array([kernel.constant, *[1j * kernel.grid] * linear]).T
        self._free = np.hstack([free, -free])

    def within(self, reach: float) -> "ResidualFitter":
        """Return the fitter with no poles beyond this |ω|, and no linear term."""
        near = copy(self)
        near._first = self._first[np.abs(self._first) <= max(reach, np.abs(self._first).min())]
        near._free = self._free[:, :: self._free.shape[1] // 2]
        return near

    def _columns(self, poles: Array) -> Array:
        return np.hstack([self._nodes.kernel(poles), self._free])

    def __call__(self, sigma: Array, least: Array) -> tuple[Array, Array]:
        """Return the residual, and the data of the poles that have weight, (n_rows, n_poles).

        Residuals well below `least` are as small as need be.
        """
        reduce = self._nodes.reducer(Whitening(sigma, sigma.size, 1 / sigma), self._mean)
        best: list[tuple[float, Array, Array]] = []

        def fit(poles: Array) -> tuple[Array, float]:
            columns = self._columns(poles)
            matrix = reduce(columns)
            matrix = matrix[matrix[:, :-1].any(axis=1)]  # The rest would hide a gain.
            fits = {s: fit_positive(matrix[:, :-1], s * matrix[:, -1]) for s in self._signs}
            self._signs = [min(fits, key=lambda sign: fits[sign][1])]
            weights, chi2 = fits[self._signs[0]]
            best.append((chi2, columns[:, weights > 0], self._signs[0] * weights[weights > 0]))
            return weights[: poles.size], chi2

        sharpen(fit, self._first, np.mean((least / sigma) ** 2) * self._nodes.kernel.grid.size / 2)
        _, columns, weights = min(best, key=lambda entry: entry[0])
        columns = self._nodes(columns)
        return self._mean - columns @ weights, columns

    def system(self, columns: Array, sigma: Array) -> Array:
        """Return these columns, those of all trial poles and the data, in units of the errors."""
        others = self._nodes(self._columns(self._first))
        result: Array = np.column_stack([columns, others, self._signs[0] * self._mean])
        return result / sigma[:, None]


def followed(columns: Array, sigma: Array) -> Array:
    """Return orthonormal rows that span what a fit by these columns absorbs of unit noise."""
    result: Array = qr(columns / sigma[:, None], mode="economic", check_finite=False)[0].T
    return result
