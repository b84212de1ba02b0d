"""Residuals of a mean about its best positive poles, before anything is known of its errors."""

from dataclasses import dataclass, replace

import numpy as np

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, sharpen, trial_poles, with_constant
from .._utils.typing import Array
from .interpolation import Interpolation
from .layout import Layout
from .whitening import Whitening


@dataclass(frozen=True)
class Residual:
    """The residual of a fit, (n_parts, n_columns), and the noise that it absorbed.

    `absorbed`, (n_poles, n_parts, n_columns), spans the fitted directions and is orthonormal once
    divided by `sigma`, the errors of the fit.
    """

    values: Array
    absorbed: Array
    sigma: Array

    def select(self, keep: Array) -> "Residual":
        """Return that of some columns."""
        return Residual(self.values[:, keep], self.absorbed[..., keep], self.sigma[:, keep])


class ResidualFitter:
    """Fits one mean with any errors. It assumes no symmetry, offset or sign of G(τ).

    Residuals of the size of `floor` are as small as need be.
    """

    def __init__(self, kernel: Kernel, layout: Layout, mean: Array, floor: Array) -> None:
        kernel = replace(kernel, symmetric=False)
        self._nodes, self._poles = Interpolation(kernel, layout), trial_poles(kernel, False)
        self._mean, self._floor, self._shape = mean, floor, (layout.n_parts, layout.columns.size)
        self._signs = [1.0] if kernel.is_complex else [1.0, -1.0]

    def _columns(self, poles: Array) -> Array:
        return with_constant(self._nodes.kernel, poles)

    def __call__(self, sigma: Array) -> Residual:
        """Fit with these errors of the real vector."""
        whitening = Whitening(sigma, sigma.size, 1 / sigma)
        reduce = self._nodes.reducer(whitening, self._mean)

        def fit(poles: Array) -> tuple[Array, float]:
            matrix = reduce(self._columns(poles))
            fits = {s: fit_positive(matrix[:, :-1], s * matrix[:, -1]) for s in self._signs}
            self._signs = [min(fits, key=lambda sign: fits[sign][1])]
            return fits[self._signs[0]]

        def fit_poles(poles: Array) -> tuple[Array, float]:
            weights, chi2 = fit(poles)
            return weights[: poles.size], chi2

        poles, weights, _ = sharpen(fit_poles, self._poles, np.sum((self._floor / sigma) ** 2))
        poles = poles[weights > 0]
        weights = fit(poles)[0]
        columns = self._nodes(self._columns(poles)[:, weights > 0])
        residual = self._mean - self._signs[0] * columns @ weights[weights > 0]
        absorbed = np.linalg.qr(columns / sigma[:, None])[0].T * sigma
        shape = self._shape
        return Residual(residual.reshape(shape), absorbed.reshape(-1, *shape), sigma.reshape(shape))
