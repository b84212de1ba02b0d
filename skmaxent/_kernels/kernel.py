"""The map from a spectrum to imaginary-axis data.

The positive unknown x is A for fermions and A/ω for bosons, and data = ∫ kernel(ω) x(ω) dω.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from .._utils.typing import Array

_GRID_ROUNDING = 1e-5  # Of β: text files keep about five digits of τ.
_AT_END = 1e-9  # Of β: a time this close is the end point itself.
# The reach is so many times the grid's, within these multiples of the thermal scale, but at least
# so many times the grid's. Further costs terms of the series, and places weight that far out.
_REACH, _THERMAL_REACH, _LEAST_REACH = 30, (1e3, 1e4), 3


def _fermion_matsubara(frequency: Array, omega: Array, beta: float) -> Array:
    """1 / (iωn − ω)."""
    return 1 / (1j * frequency - omega)


def _boson_matsubara(frequency: Array, omega: Array, beta: float) -> Array:
    """ω / (ω − iνn), which is 1 at νn = 0."""
    static = frequency == 0
    return np.where(static, 1, omega / (omega - 1j * np.where(static, 1, frequency)))


def _decay(tau: Array, omega: Array, beta: float) -> Array:
    """e^(−τω) for ω ≥ 0 and e^((β−τ)ω) below, so that no exponent is positive."""
    return np.exp(-np.abs(omega) * np.where(omega >= 0, tau, beta - tau))


def _fermion_tau(tau: Array, omega: Array, beta: float) -> Array:
    """e^(−τω) / (1 + e^(−βω))."""
    return _decay(tau, omega, beta) / (1 + np.exp(-beta * np.abs(omega)))


def _boson_tau(tau: Array, omega: Array, beta: float) -> Array:
    """ω e^(−τω) / (1 − e^(−βω)), which is 1/β at ω = 0."""
    return _decay(tau, omega, beta) / (beta * exprel(-beta * np.abs(omega)))


_KERNELS: dict[tuple[str, str], Callable[[Array, Array, float], Array]] = {
    ("fermion", "matsubara"): _fermion_matsubara,
    ("boson", "matsubara"): _boson_matsubara,
    ("fermion", "tau"): _fermion_tau,
    ("boson", "tau"): _boson_tau,
}
STATISTICS = ("fermion", "boson")
DOMAINS = ("matsubara", "tau")


def default_grid(n_points: int, beta: float, statistics: str, domain: str) -> Array:
    """Return the first Matsubara frequencies, or evenly spaced times from 0 to β."""
    if domain == "tau":
        return np.linspace(0, beta, n_points)
    return (2 * np.arange(n_points) + (statistics == "fermion")) * np.pi / beta


def check_grid(grid: Array, beta: float, statistics: str, domain: str) -> Array:
    """Return a vector of frequencies, or of times within [0, β]."""
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(f"grid must be a 1-D array; got shape {grid.shape}.")
    if domain != "tau":
        if statistics == "fermion" and not grid.all():
            raise ValueError(
                "grid contains 0, which is no fermionic frequency. Pass ωn = (2n+1)π/β and not n, "
                'or set statistics="boson" or domain="tau".'
            )
        return grid.copy()
    if not (grid.min() >= -_GRID_ROUNDING * beta and grid.max() <= (1 + _GRID_ROUNDING) * beta):
        raise ValueError(
            f"grid runs from τ = {grid.min():g} to {grid.max():g}, outside [0, beta] with "
            f"beta = {beta:g}. Check beta, and that both are in the same unit."
        )
    return np.clip(grid, 0, beta)


@dataclass(frozen=True)
class Kernel:
    """One of the four kernels on a grid of Matsubara frequencies or times."""

    beta: float
    grid: Array
    statistics: str = "fermion"
    domain: str = "matsubara"
    symmetric: bool = False

    def __call__(self, omega: Array) -> Array:
        """Return the kernel, (n_points, n_omega); if symmetric, its part that is even in ω."""
        function = _KERNELS[self.statistics, self.domain]
        grid = self.grid[:, None]
        values = function(grid, omega, self.beta)
        return (values + function(grid, -omega, self.beta)) / 2 if self.symmetric else values

    @property
    def is_complex(self) -> bool:
        """Whether the data have a real and an imaginary part."""
        return self.domain == "matsubara"

    @property
    def is_bosonic(self) -> bool:
        """Whether the unknown is A/ω."""
        return self.statistics == "boson"

    @property
    def symbol(self) -> str:
        """The name of the grid's variable."""
        return ("νn" if self.is_bosonic else "ωn") if self.is_complex else "τ"

    @property
    def thermal_scale(self) -> float:
        """The distance within which the kernel has no pole: π/β, unless the grid goes lower."""
        lowest = (
            np.abs(self.grid[self.grid != 0]).min(initial=np.inf) if self.is_complex else np.inf
        )
        # 3 is π less the rounding of a grid from a file.
        return np.pi / self.beta if lowest * self.beta > 3 else float(lowest)

    @property
    def highest(self) -> float:
        """The highest frequency of the grid, or the inverse of its shortest time."""
        if self.is_complex:
            return float(np.abs(self.grid).max())
        gaps = np.minimum(self.grid, self.beta - self.grid)
        return float(1 / gaps[gaps > _AT_END * self.beta].min(initial=self.beta))

    @property
    def visible(self) -> tuple[float, float, float]:
        """(low, high, hole): the data limit the weight where low ≤ ω ≤ high and |ω| ≥ hole.

        Without times near 0 or β, the kernel falls by e over the distance of a bound from zero.
        Without ν = 0, it is under a fifth of its largest value within the hole.
        """
        if self.is_complex:
            return -np.inf, np.inf, self.is_bosonic * float(np.abs(self.grid).min()) / 2
        gaps = np.array([self.beta - self.grid.max(), self.grid.min()])
        gaps = np.full(2, gaps.min()) if self.symmetric else gaps
        low, high = (1 / gap if gap > _AT_END * self.beta else np.inf for gap in gaps)
        return -low, high, 0.0

    def blindness(self, omega: Array) -> Array:
        """Return a measure of how little the data see each ω, which passes 1 at those bounds."""
        low, high, hole = self.visible
        inner = hole / np.maximum(np.abs(omega), 1e-3 * hole) if hole else 0
        result: Array = np.maximum(np.maximum(omega / low, omega / high), inner)
        return result

    @property
    def reach(self) -> float:
        """The largest |ω| that the grid tells apart from infinity."""
        low, high = (multiple * self.thermal_scale for multiple in _THERMAL_REACH)
        return max(min(max(_REACH * self.highest, low), high), _LEAST_REACH * self.highest)
