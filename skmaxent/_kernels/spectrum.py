"""A fitted spectrum as a function: piecewise linear on its mesh, and zero outside."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel, ndtr

from .._utils.typing import Array
from .hilbert import principal_value
from .kernel import Kernel
from .quadrature import hat_integrals

# A picture shows what exceeds this share of the peak, and this share of that range on either side.
_VISIBLE, _PICTURE_MARGIN = 1e-3, 0.1
_SPIKE = 10  # Times the height above which half the weight lies. More shows more of a divergence.
_LINE = 1e-4  # Of the spectrum's extent: half a pole's width in a table. More would shift moments.
_CUT_STEP = 0.1  # Of asinh(ω/y). Two Gauss points then integrate 1/(iy − ω) to 1e-7.
WALL = 1e-9  # The relative width of a jump. Less would be lost in a table's digits.


def bose_factor(omega: Array, beta: float) -> Array:
    """Return ω/(1 − e^(−βω)), which turns A/ω into the structure factor."""
    return np.asarray(np.maximum(omega, 0) if beta == np.inf else 1 / beta / exprel(-beta * omega))


def _height(mesh: Array, values: Array) -> float:
    """Return the largest value, or a multiple of the one below which half the weight lies."""
    order = np.argsort(values)
    below = np.cumsum((values * np.gradient(mesh))[order])
    return float(min(values.max(), _SPIKE * values[order[np.searchsorted(below, below[-1] / 2)]]))


@dataclass(frozen=True)
class Spectrum:
    """The positive unknown x, which is A or A/ω. If folded, x is even and the mesh is at ω ≥ 0.

    `poles` are pairs of a position and a weight in x. Values leave them out, and integrals do not.
    """

    mesh: Array
    x: Array
    folded: bool
    bosonic: bool
    poles: tuple[tuple[float, float], ...] = ()

    @property
    def all_poles(self) -> Array:
        """The positions and the weights in x on the whole axis, (2, n_poles)."""
        mirrored = [(-position, weight) for position, weight in self.poles] * self.folded
        return np.reshape([*mirrored[::-1], *self.poles], (-1, 2)).T

    @property
    def lines(self) -> Array:
        """The poles as rows of ω and the weight in A."""
        positions, weights = self.all_poles
        return np.column_stack([positions, weights * positions if self.bosonic else weights])

    def unknown(self, omega: Array) -> Array:
        """Return x."""
        return np.interp(np.abs(omega) if self.folded else omega, self.mesh, self.x, 0, 0)

    def __call__(self, omega: Array) -> Array:
        """Return A."""
        return omega * self.unknown(omega) if self.bosonic else self.unknown(omega)

    def structure_factor(self, omega: Array, beta: float) -> Array:
        """Return a boson's A/(1 − e^(−βω))."""
        if not self.bosonic:
            raise ValueError('The structure factor belongs to statistics="boson".')
        return np.asarray(bose_factor(omega, beta) * self.unknown(omega))

    @property
    def full_mesh(self) -> Array:
        """The mesh on the whole axis."""
        return np.union1d(-self.mesh, self.mesh) + 0.0 if self.folded else self.mesh

    @property
    def outline(self) -> Array:
        """The points between which straight lines draw x. They show the walls of a gap too."""
        walls = self.mesh[[0, -1]] + WALL * np.ptp(self.mesh) * np.array([-1, 1])
        poles = self.all_poles[0]
        inner = self.folded and self.mesh[0] > 0
        walls = walls[[inner or self.mesh[0] in poles, self.mesh[-1] in poles]]
        return np.union1d(self.full_mesh, np.r_[walls, -walls] if self.folded else walls)

    def with_narrow_lines(self) -> "Spectrum":
        """Return the spectrum with a narrow triangle of the same weight for each pole."""
        if not self.poles:
            return self
        half = _LINE * np.ptp(self.occupied_mesh())
        mesh = np.union1d(self.outline, self.all_poles[0][:, None] + half * np.array([-1, 1]))
        triangles = np.maximum(1 - np.abs(mesh[:, None] - self.all_poles[0]) / half, 0) / half
        return Spectrum(
            mesh, self.unknown(mesh) + triangles @ self.all_poles[1], False, self.bosonic
        )

    @property
    def height(self) -> float:
        """The largest |A|, but for a divergence that holds next to no weight."""
        return _height(self.mesh, np.abs(self(self.mesh)))

    @property
    def clipped(self) -> Array:
        """x with such a divergence cut off, so that the maxima beside it can be seen."""
        return np.minimum(self.x, _height(self.mesh, self.x))

    def occupied_mesh(self) -> Array:
        """Return the outline where |A| exceeds a thousandth of its peak, with a margin."""
        mesh = self.outline
        values = np.abs(self(mesh))
        seen = np.r_[mesh[values >= _VISIBLE * self.height], self.all_poles[0]]
        low, high = seen.min(), seen.max()
        extent = np.abs(self.all_poles[0]).max(initial=high - low)  # A lone pole has no width.
        margin = _PICTURE_MARGIN * extent + 2 * np.diff(mesh).min()
        return mesh[(mesh >= low - margin) & (mesh <= high + margin)]

    @property
    def mass(self) -> float:
        """The integral of x."""
        return (1 + self.folded) * float(np.trapezoid(self.x, self.mesh)) + float(
            self.all_poles[1].sum()
        )

    def smeared(self, centres: Array, widths: Array) -> Array:
        """Return x under Gaussians of unit area with these standard deviations."""
        mesh = self.full_mesh
        x, result = self.unknown(mesh), []
        for centre, width in zip(centres, widths, strict=True):
            z = (mesh - centre) / width
            slope = np.diff(x) / np.diff(z)
            ramps = slope @ np.diff(np.exp(-(z**2) / 2)) / np.sqrt(2 * np.pi)
            result.append((x[:-1] - slope * z[:-1]) @ np.diff(ndtr(z)) - ramps)
        z = (self.all_poles[0] - centres[:, None]) / widths[:, None]
        return result + np.exp(-(z**2) / 2) @ self.all_poles[1] / widths / np.sqrt(2 * np.pi)

    def _samples(self, cuts: Array) -> tuple[Array, Array]:
        """Return points and weights that integrate x times a line between the cuts exactly."""
        edges = np.union1d(self.full_mesh, cuts)
        half = np.diff(edges) / 2
        points = (edges[:-1] + half * (1 + np.array([[-1], [1]]) / np.sqrt(3))).ravel()
        weights = np.tile(half, 2) * self.unknown(points)
        return np.r_[points, self.all_poles[0]], np.r_[weights, self.all_poles[1]]

    def binned(self, omega: Array) -> "Spectrum":
        """Return the spectrum that is linear between these increasing frequencies.

        All weight is shared between the two nearest of them, which keeps its sum, its mean and its
        sign. The new mesh goes on beyond them, so that the real part feels what lies outside: read
        the result at `omega`, and ask `share_outside` what that misses.
        """
        # A point just past each end keeps outside weight from spreading towards the grid.
        padded = np.pad(self.mesh, 1, "reflect", reflect_type="odd")
        own = replace(self, mesh=padded).full_mesh
        inner = np.pad(omega, 2, "reflect", reflect_type="odd")
        mesh = np.concatenate([own[own < inner[0]], inner, own[own > inner[-1]]])
        points, weights = self._samples(mesh)
        left = np.clip(np.searchsorted(mesh, points) - 1, 0, mesh.size - 2)
        gaps = np.diff(mesh)
        share = np.clip((points - mesh[left]) / gaps[left], 0, 1)
        sums = np.bincount(left, weights * (1 - share), mesh.size)
        sums += np.bincount(left + 1, weights * share, mesh.size)
        return Spectrum(mesh, sums / np.convolve(gaps, [0.5, 0.5]), False, self.bosonic)

    def share_outside(self, low: float, high: float) -> float:
        """Return the share of ∫|A| beyond a range. Of an odd A, either side stands for both."""
        odd = self.folded and self.bosonic
        if odd:
            low, high = (0 if low <= 0 <= high else min(abs(low), abs(high))), max(-low, high)
        points, weights = self._samples(np.array([-high, -low, 0, low, high]))
        weights = np.abs(weights * points if self.bosonic else weights)
        places = np.abs(points) if odd else points
        return float(weights[(places < low) | (places > high)].sum() / (weights.sum() or 1))

    def moments(self, low: float = -np.inf, high: float = np.inf) -> tuple[float, float, float]:
        """Return the weight, the mean and the standard deviation of x within a range."""
        points, weights = self._samples(np.clip([low, high], *self.full_mesh[[0, -1]]))
        weights = weights * (points >= low) * (points <= high)
        if not (weight := float(weights.sum())):
            return 0.0, np.nan, np.nan
        mean = float(weights @ points) / weight
        return weight, mean, float(np.sqrt(weights @ (points - mean) ** 2 / weight))

    def summit(self, low: float, high: float) -> float:
        """Return where x is largest within a range, on a parabola through the nearest values."""
        mesh = self.full_mesh
        points = np.r_[low, mesh[(mesh > low) & (mesh < high)], high]
        values = self.unknown(points)
        if not 0 < (top := int(values.argmax())) < points.size - 1:
            return float(points[top])
        middles = (points[top - 1 : top + 1] + points[top : top + 2]) / 2
        slopes = np.diff(values[top - 1 : top + 2]) / np.diff(points[top - 1 : top + 2])
        return float(np.interp(0, -slopes, middles))

    def at_heights(self, heights: Array) -> Array:
        """Return ∫ A/(iy − ω) dω at some y > 0. A bosonic A counts times the sign of ω."""
        span = np.arcsinh(np.abs(self.mesh).max() / heights.min())
        cuts = heights.min() * np.sinh(np.arange(0, span, _CUT_STEP))
        points, weights = self._samples(np.r_[-cuts, cuts])
        weights = weights * np.abs(points) if self.bosonic else weights
        return np.array([weights @ (1 / (1j * y - points)) for y in heights])

    def retarded(self, omega: Array) -> Array:
        """Return the function at ω + i0."""
        real = principal_value(self.mesh, self.x, omega.ravel())
        if self.folded:
            real -= principal_value(self.mesh, self.x, -omega.ravel())
        offsets = omega.reshape(-1, 1) - self.all_poles[0]  # At a pole, its principal value is 0.
        real += np.divide(1, offsets, out=0.0 * offsets, where=offsets != 0) @ self.all_poles[1]
        cauchy: Array = real.reshape(omega.shape) - 1j * np.pi * self.unknown(omega)
        return self.mass - omega * cauchy if self.bosonic else cauchy

    def transform(self, kernel: Kernel) -> Array:
        """Return the function on the kernel's imaginary-axis grid."""
        series = kernel.series(float(np.abs(self.mesh).max()))
        moments = hat_integrals(series, self.mesh, series.scale) @ self.x
        moments += sum(weight * series(np.array([at]))[:, 0] for at, weight in self.poles)
        result: Array = (1 + self.folded) * series.expand(kernel) @ moments
        return result
