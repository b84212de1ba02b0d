"""The map from a spectrum to imaginary-axis data.

The positive unknown x is A for fermions and A/ω for bosons, and data = ∫ kernel(ω) x(ω) dω.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy.special import exprel, ive

from .._utils.checks import check_number
from .._utils.typing import Array
from .._utils.wording import say
from .quadrature import ChebyshevSeries

_GRID_ROUNDING = 1e-5  # Of β: text files keep about five digits of τ.
_AT_END = 1e-9  # Of β: a time this close is the end point itself.
_HIGHEST_ORDER = 200_000  # As for the number of points: every lower order is computed too.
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


def _legendre_decay(order: Array, omega: Array, beta: float) -> Array:
    """The Legendre coefficients of `_decay`: β √(2l+1) (−sgn ω)^l e^(−x) i_l(x), x = β|ω|/2.

    The ratios of successive modified spherical Bessel functions i_l are stable downward. The
    first comes from SciPy, or where that underflows, from a bound whose error dies out.
    """
    x, last = beta * np.abs(omega) / 2, int(order.max())
    above, below = ive(last + np.array([[1.5], [0.5]]), x)
    ratio = np.divide(
        above, below, out=x / (last + 1 + np.hypot(last + 2, x)), where=above > 1e-280
    )
    factors = np.empty((last + 1, x.size))
    for degree in range(last, 0, -1):
        factors[degree] = ratio = x / (2 * degree + 1 + x * ratio)
    factors *= -np.sign(omega)
    factors[0] = beta * exprel(-2 * x)
    result: Array = np.sqrt(2 * order + 1) * np.cumprod(factors, axis=0)[order[:, 0].astype(int)]
    return result


def _fermion_legendre(order: Array, omega: Array, beta: float) -> Array:
    """√(2l+1) ∫ P_l(2τ/β − 1) e^(−τω) / (1 + e^(−βω)) dτ."""
    return _legendre_decay(order, omega, beta) / (1 + np.exp(-beta * np.abs(omega)))


def _boson_legendre(order: Array, omega: Array, beta: float) -> Array:
    """√(2l+1) ∫ P_l(2τ/β − 1) ω e^(−τω) / (1 − e^(−βω)) dτ."""
    return _legendre_decay(order, omega, beta) / (beta * exprel(-beta * np.abs(omega)))


def _fermion_ground(tau: Array, omega: Array, beta: float) -> Array:
    """e^(−τω) for ω ≥ 0, and 0 below."""
    return (omega >= 0) * np.exp(-tau * np.abs(omega))


def _boson_ground(tau: Array, omega: Array, beta: float) -> Array:
    """ω e^(−τω) for ω ≥ 0, and 0 below."""
    return omega * _fermion_ground(tau, omega, beta)


_KERNELS: dict[tuple[str, str], Callable[[Array, Array, float], Array]] = {
    ("fermion", "matsubara"): _fermion_matsubara,
    ("boson", "matsubara"): _boson_matsubara,
    ("fermion", "tau"): _fermion_tau,
    ("boson", "tau"): _boson_tau,
    ("fermion", "legendre"): _fermion_legendre,
    ("boson", "legendre"): _boson_legendre,
    ("fermion", "ground state"): _fermion_ground,
    ("boson", "ground state"): _boson_ground,
}
STATISTICS = ("fermion", "boson")
DOMAINS = ("matsubara", "tau", "legendre")


def check_beta(beta: Any) -> float:
    """Return an inverse temperature, which is infinite for the ground state."""
    value = beta.item() if isinstance(beta, np.ndarray) and beta.size == 1 else beta
    if isinstance(value, Real) and value == np.inf:
        return np.inf
    return check_number("beta", beta, "> 0", "or infinity")


def _check_ground_state(beta: float, domain: str, grid: Array | None) -> None:
    if beta == np.inf and (domain == "legendre" or grid is None):
        raise ValueError(
            say(
                'An infinite beta, the ground state, needs `domain="tau"` and the times, or '
                '`domain="matsubara"` and the frequencies<<|, in a column or>> as `grid`.'
            )
        )


def default_grid(n_points: int, beta: float, statistics: str, domain: str) -> Array:
    """Return the first Matsubara frequencies or Legendre orders, or even times from 0 to β."""
    _check_ground_state(beta, domain, None)
    if domain == "tau":
        return np.linspace(0, beta, n_points)
    if domain == "legendre":
        return np.arange(float(n_points))
    return (2 * np.arange(n_points) + (statistics == "fermion")) * np.pi / beta


def check_grid(grid: Array, beta: float, statistics: str, domain: str) -> Array:
    """Return a vector of frequencies, of Legendre orders, or of times within [0, β]."""
    _check_ground_state(beta, domain, grid)
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(say("`grid` must be a 1-D array; got shape {shape}.", shape=grid.shape))
    if (
        domain == "legendre"
        and not ((grid >= 0) & (grid <= _HIGHEST_ORDER) & (grid % 1 == 0)).all()
    ):
        raise ValueError(
            say(
                'With `domain="legendre"`, <<|the >>grid holds whole orders l from 0 to {most}; '
                "got {low:g} to {high:g}. Without a grid they are l = 0, 1, and so on.",
                most=_HIGHEST_ORDER,
                low=grid.min(),
                high=grid.max(),
            )
        )
    if domain != "tau":
        if statistics == "fermion" and domain == "matsubara" and not grid.all():
            raise ValueError(
                say(
                    "<<|The >>grid contains 0, which is no fermionic frequency. <<Pass ωn = "
                    "(2n+1)π/β and not n|If it counts n, name its column n in --columns>>, or "
                    'set `statistics="boson"` or `domain="tau"`.'
                )
            )
        return grid.copy()
    length = beta if beta < np.inf else grid.max()
    if not (grid.min() >= -_GRID_ROUNDING * length and grid.max() <= (1 + _GRID_ROUNDING) * beta):
        raise ValueError(
            say(
                "<<|The >>grid runs from τ = {low:g} to {high:g}, outside [0, beta] with "
                "beta = {beta:g}. Check `beta`, and that both are in the same unit.",
                low=grid.min(),
                high=grid.max(),
                beta=beta,
            )
        )
    return np.clip(grid, 0, beta)


@dataclass(frozen=True)
class Kernel:
    """A kernel on a grid of Matsubara frequencies, times or Legendre orders.

    With a `cell`, it is averaged over so wide an interval about each time, within [0, β].
    """

    beta: float
    grid: Array
    statistics: str = "fermion"
    domain: str = "matsubara"
    symmetric: bool = False
    cell: float = 0.0

    def __call__(self, omega: Array) -> Array:
        """Return the kernel, (n_points, n_omega); if symmetric, its part that is even in ω."""
        function = self._averaged if self.cell else _KERNELS[self.statistics, self.kind]
        grid = self.grid[:, None]
        values = function(grid, omega, self.beta)
        if not self.symmetric:
            return values
        if self.is_ground:  # The two sides must not both count ω = 0.
            return function(grid, np.abs(omega), self.beta) / 2
        return (values + function(grid, -omega, self.beta)) / 2

    def _cell_ends(self, tau: Array) -> tuple[Array, Array]:
        return np.maximum(tau - self.cell / 2, 0), np.minimum(tau + self.cell / 2, self.beta)

    def _averaged(self, tau: Array, omega: Array, beta: float) -> Array:
        """Average an exponential over each cell, from the end at which it is largest."""
        start, stop = self._cell_ends(tau)
        largest = _KERNELS[self.statistics, "tau"](np.where(omega >= 0, start, stop), omega, beta)
        result: Array = largest * exprel(-np.abs(omega) * (stop - start))
        return result

    @property
    def centres(self) -> Array:
        """The grid, with each half cell at its centre."""
        return np.mean(self._cell_ends(self.grid), axis=0) if self.cell else self.grid

    def series(self, reach: float) -> ChebyshevSeries:
        """Return the series in which the kernel is expanded, out to a frequency."""
        return ChebyshevSeries(self.thermal_scale, reach, self.is_ground)

    @property
    def constant(self) -> Array:
        """The data of a constant 1. For Legendre coefficients, that is a constant in τ."""
        return self.beta * (self.grid == 0) if self.is_legendre else np.ones(self.grid.size)

    @property
    def kind(self) -> str:
        """The domain, or "ground state"."""
        return "ground state" if self.is_ground else self.domain

    @property
    def is_legendre(self) -> bool:
        """Whether the grid holds the orders of Legendre coefficients."""
        return self.domain == "legendre"

    @property
    def is_ground(self) -> bool:
        """Whether the data are times at zero temperature, which see only ω ≥ 0."""
        return self.beta == np.inf and self.domain == "tau"

    @property
    def on_half_axis(self) -> bool:
        """Whether the unknown is sought only at ω ≥ 0."""
        return self.symmetric or self.is_ground

    @property
    def _length(self) -> float:
        """β, or for the ground state the one whose first half the times would cover."""
        return float(2 * self.grid.max() or 1) if self.is_ground else self.beta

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
        if self.is_complex:
            return "νn" if self.is_bosonic else "ωn"
        return "l" if self.is_legendre else "τ"

    @cached_property
    def thermal_scale(self) -> float:
        """The distance within which the kernel has no pole: π/β, or the lowest frequency."""
        lowest = (
            np.abs(self.grid[self.grid != 0]).min(initial=np.inf) if self.is_complex else np.inf
        )
        # 3 is π less the rounding of a grid from a file.
        thermal = self._length < np.inf and lowest * self._length > 3
        return np.pi / self._length if thermal else float(lowest)

    @cached_property
    def highest(self) -> float:
        """The highest frequency of the grid, or the inverse of its shortest time."""
        if self.is_complex:
            return float(np.abs(self.grid).max())
        if self.is_legendre:  # The first zero of P_l lies about β/l² from an end.
            return float((self.grid.max() + 1) ** 2 / self.beta)
        gaps = np.minimum(self.grid, self.beta - self.grid)
        return float(1 / gaps[gaps > _AT_END * self._length].min(initial=self._length))

    @cached_property
    def visible(self) -> tuple[float, float, float]:
        """(low, high, hole): the data limit the weight where low ≤ ω ≤ high and |ω| ≥ hole.

        Without times near 0 or β, the kernel falls by e over the distance of a bound from zero.
        Without ν = 0 or l = 0, and for bosons in the ground state, it vanishes at ω = 0, and is
        small within the hole.
        """
        if self.is_complex:
            return -np.inf, np.inf, self.is_bosonic * float(np.abs(self.grid).min()) / 2
        if self.is_legendre:
            return -np.inf, np.inf, self.thermal_scale / 2 * bool(self.grid.min())
        if self.is_ground:
            first = self.grid.min()
            high = 1 / first if first > _AT_END * self._length else np.inf
            return -np.inf, high, self.is_bosonic * self.thermal_scale
        gaps = np.array([self.beta - self.centres.max(), self.centres.min()])
        gaps = np.full(2, gaps.min()) if self.symmetric else gaps
        low, high = (1 / gap if gap > _AT_END * self.beta else np.inf for gap in gaps)
        return -low, high, 0.0

    def blindness(self, omega: Array) -> Array:
        """Return a measure of how little the data see each ω, which passes 1 at those bounds."""
        low, high, hole = self.visible
        inner = hole / np.maximum(np.abs(omega), 1e-3 * hole) if hole else 0
        result: Array = np.maximum(np.maximum(omega / low, omega / high), inner)
        return result

    @cached_property
    def reach(self) -> float:
        """The largest |ω| that the grid tells apart from infinity."""
        low, high = (multiple * self.thermal_scale for multiple in _THERMAL_REACH)
        return max(min(max(_REACH * self.highest, low), high), _LEAST_REACH * self.highest)
