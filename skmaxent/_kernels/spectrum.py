"""A fitted spectrum as a function: piecewise linear on its mesh, and zero outside."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from .._utils.typing import Array
from .hilbert import principal_value
from .kernel import Kernel
from .quadrature import hat_integrals

# A picture shows what exceeds this share of the peak, and this share of that range on either side.
_VISIBLE, _PICTURE_MARGIN = 1e-3, 0.1


@dataclass(frozen=True)
class Spectrum:
    """The positive unknown x, which is A or A/ω. If folded, x is even and the mesh is at ω ≥ 0."""

    mesh: Array
    x: Array
    folded: bool
    bosonic: bool

    def unknown(self, omega: Array) -> Array:
        """Return x."""
        return np.interp(np.abs(omega) if self.folded else omega, self.mesh, self.x, 0, 0)

    def __call__(self, omega: Array) -> Array:
        """Return A."""
        return omega * self.unknown(omega) if self.bosonic else self.unknown(omega)

    @property
    def full_mesh(self) -> Array:
        """The mesh on the whole axis."""
        return np.union1d(-self.mesh, self.mesh) + 0.0 if self.folded else self.mesh

    def occupied_mesh(self) -> Array:
        """Return the mesh where |A| exceeds a thousandth of its peak, with a margin."""
        mesh = self.full_mesh
        values = np.abs(self(mesh))
        low, high = mesh[values >= _VISIBLE * values.max()][[0, -1]]
        margin = _PICTURE_MARGIN * (high - low) + 2 * np.diff(mesh).min()
        return mesh[(mesh >= low - margin) & (mesh <= high + margin)]

    @property
    def mass(self) -> float:
        """The integral of x."""
        return (1 + self.folded) * float(np.trapezoid(self.x, self.mesh))

    def smeared(self, centres: Array, widths: Array) -> Array:
        """Return x under Gaussians of unit area with these standard deviations."""
        mesh = self.full_mesh
        x, result = self.unknown(mesh), []
        for centre, width in zip(centres, widths, strict=True):
            z = (mesh - centre) / width
            slope = np.diff(x) / np.diff(z)
            ramps = slope @ np.diff(np.exp(-(z**2) / 2)) / np.sqrt(2 * np.pi)
            result.append((x[:-1] - slope * z[:-1]) @ np.diff(ndtr(z)) - ramps)
        return np.array(result)

    def retarded(self, omega: Array) -> Array:
        """Return the function at ω + i0."""
        real = principal_value(self.mesh, self.x, omega.ravel())
        if self.folded:
            real -= principal_value(self.mesh, self.x, -omega.ravel())
        cauchy: Array = real.reshape(omega.shape) - 1j * np.pi * self.unknown(omega)
        return self.mass - omega * cauchy if self.bosonic else cauchy

    def transform(self, kernel: Kernel) -> Array:
        """Return the function on the kernel's imaginary-axis grid."""
        series = kernel.series(float(np.abs(self.mesh).max()))
        moments = hat_integrals(series, self.mesh, series.scale) @ self.x
        result: Array = (1 + self.folded) * series.expand(kernel) @ moments
        return result
