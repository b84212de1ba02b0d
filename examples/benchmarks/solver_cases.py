"""Problems with the noise of real solvers: few bins, and thousands of points, many not measured."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from numpy.random import Generator
from scipy.special import expit, roots_legendre, spherical_jn
from sklearn.utils import Bunch

from cases import TUNING_SHAPES
from skmaxent._kernels.kernel import Kernel, default_grid
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins
from unseen import UNSEEN_SHAPES, draw_unseen

FIRST_SEED = {"tune": 3_000_000, "report": 4_000_000}
FORMS = ("bins", "guess", "guess × 10", "guess ÷ 10", "mean alone")


def _white(data: Bunch, rng: Generator) -> Array:
    """Return bins of unit noise in the mean."""
    draws = rng.standard_normal((data.n_bins, data.grid.size, 2)) * np.sqrt(data.n_bins)
    return draws @ [1, 1j] if data.domain == "matsubara" else draws[..., 0]


def _transform(data: Bunch, grid: Array, domain: str) -> Array:
    """Return the exact data on a grid. Five neighbouring frequencies merge into two poles."""
    omega = data.omega[:-1].reshape(-1, 5)
    weights = (data.truth * np.gradient(data.omega))[:-1].reshape(-1, 5) + 1e-300
    mean = np.average(omega, 1, weights)
    spread = np.sqrt(np.average((omega - mean[:, None]) ** 2, 1, weights))
    kernel, mass = Kernel(data.beta, grid, domain=domain), weights.sum(axis=1)
    pieces = np.array_split(np.flatnonzero(mass > 1e-18), 32)
    result: Array = np.sum(
        [kernel(mean[i] + side * spread[i]) @ mass[i] / 2 for i in pieces for side in (-1, 1)], 0
    )
    return result


def _legendre_basis(n_points: int, order: Array) -> Array:
    """Return the map from Legendre coefficients to the first Matsubara frequencies."""
    n = np.arange(n_points)[:, None]
    basis = (-1.0) ** n * 1j ** (order + 1) * np.sqrt(2 * order + 1)
    result: Array = basis * spherical_jn(order, (n + 0.5) * np.pi)
    return result


def _legendre(data: Bunch, rng: Generator) -> None:
    """Noisy Legendre coefficients, up to twice as many as rise above the noise."""
    x, weights = roots_legendre(300)
    order = np.arange(200)
    green = -_transform(data, data.beta * (x + 1) / 2, "tau")
    exact = (
        np.sqrt(2 * order + 1) * data.beta / 2 * ((weights * green) @ legendre.legvander(x, 199))
    )
    needed = np.flatnonzero(np.abs(exact) > 0.3 * data.noise).max()
    order = order[: max(30, int(needed * rng.uniform(1.2, 2)))]
    basis = _legendre_basis(data.grid.size, order)
    noise = data.noise * np.sqrt(2 * data.n_bins) * rng.standard_normal((data.n_bins, order.size))
    data.update(bins=(exact[order] + noise) @ basis.T, n_measured=int(order.size / np.pi))


def _fitted_tail(data: Bunch, rng: Generator) -> None:
    """Three moments, fitted to the upper half of the measured frequencies, replace the rest."""
    z, edge = 1j * data.grid, data.n_measured
    data.bins = data.exact + data.noise * _white(data, rng)
    powers = z[:, None] ** -np.arange(2, 5)
    rows, rest = powers[edge // 2 : edge], (data.bins - 1 / z)[:, edge // 2 : edge].T
    moments = np.linalg.lstsq(np.r_[rows.real, rows.imag], np.r_[rest.real, rest.imag])[0]
    data.bins[:, edge:] = (1 / z + (powers @ moments).T)[:, edge:]


def _exact_tail(data: Bunch, rng: Generator, width: float) -> None:
    """A self-energy that turns into Σ∞ + 1/iωn over this share of the measured range."""
    share = expit((np.arange(data.grid.size) + 0.5 - data.n_measured) / (width * data.n_measured))
    measured = data.exact + data.noise * _white(data, rng)
    data.offset = rng.uniform(-3, 3)
    data.bins = data.offset + (1 - share) * measured + share / (1j * data.grid)
    data.n_measured = int(np.count_nonzero(share < 0.01))


def _falling(data: Bunch, rng: Generator) -> None:
    """Noise that falls as 1/ωn², as that of G does in interaction expansions."""
    data.errors = data.noise / (1 + (data.grid / rng.uniform(1, 3)) ** 2)
    data.update(bins=data.exact + data.errors * _white(data, rng), n_measured=data.grid.size)


def _growing(data: Bunch, rng: Generator) -> None:
    """Noise that grows as ωn², as Dyson's equation makes that of a self-energy."""
    data.errors = data.noise * (1 + (data.grid / rng.uniform(1, 3)) ** 2)
    data.offset = rng.uniform(-3, 3)
    data.bins = data.offset + data.exact + data.errors * _white(data, rng)
    data.n_measured = data.grid.size


def _rounded(data: Bunch, rng: Generator, fewest: int = 4) -> None:
    """Exact values, rounded to some decimals. As bins, they jitter by a unit of the last one."""
    decimals = int(rng.integers(fewest, fewest + 5))
    jitter = 10.0**-decimals * _white(data, rng) / np.sqrt(data.n_bins)
    data.update(bins=(data.exact + jitter).round(decimals), mean=data.exact.round(decimals))
    data.errors = np.full(data.grid.size, 10.0**-decimals / np.sqrt(12))
    data.n_measured = data.grid.size


def _histogram(data: Bunch, rng: Generator) -> None:
    """G(τ) at the centres of thousands of cells, with a variance that follows it."""
    envelope = np.sqrt(data.exact / data.exact.mean() + 0.1)
    data.errors = data.noise * np.sqrt(data.grid.size / 100) * envelope
    data.update(bins=data.exact + data.errors * _white(data, rng), n_measured=data.grid.size)


def _dyson(data: Bunch, rng: Generator) -> None:
    """A self-energy on the Bethe lattice, from noisy Legendre coefficients of its G."""
    order = np.arange(int(np.clip(data.beta * rng.uniform(1.5, 3), 40, 150)))
    z = 1j * data.grid - data.exact
    green = (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2
    noise = data.noise * np.sqrt(data.n_bins) * rng.standard_normal((data.n_bins, order.size))
    jump = np.sqrt(2 * order + 1) * (order % 2 == 0)
    noise -= np.outer(noise @ jump, jump) / (jump @ jump)  # Solvers keep G's 1/iωn exact.
    data.offset, data.n_measured = rng.uniform(-3, 3), int(order.size / np.pi)
    noise = noise @ _legendre_basis(data.grid.size, order).T / green**2
    data.bins = data.offset + data.exact + noise
    data.errors = np.abs(noise).std(axis=0) / np.sqrt(data.n_bins) + data.noise / abs(green[0]) ** 2


def _sparse(data: Bunch, rng: Generator) -> None:
    """Exact values on a grid that thins out geometrically, as those of the IR and the DLR do."""
    n = np.union1d(np.arange(16), np.geomspace(16, 1e6, rng.integers(20, 90)).round())
    data.grid = (2 * n + 1) * np.pi / data.beta
    data.exact = _transform(data, data.grid, data.domain)
    _rounded(data, rng, 7)


def _half_filled(data: Bunch, rng: Generator) -> None:
    """A self-energy whose real part is exactly U/2, with white noise in the other."""
    data.update(offset=rng.uniform(1, 3), truth=(data.truth + data.truth[::-1]) / 2)
    data.errors, data.n_measured = np.full(data.grid.size, data.noise), data.grid.size
    data.bins = data.offset + 1j * (data.exact + data.noise * _white(data, rng)).imag


def _linear_term(data: Bunch, rng: Generator) -> None:
    """An exact self-energy from a G whose norm is not quite 1, as a truncated Lehmann sum has."""
    data.offset, slope = rng.uniform(-3, 3), rng.choice([-1, 1]) * 10 ** rng.uniform(-7, -4)
    data.exact = data.exact + data.offset + 1j * slope * data.grid
    _rounded(data, rng, 7)


def _spiky(data: Bunch, rng: Generator) -> None:
    """A histogram in τ whose noise is skewed, with rare large spikes."""
    data.errors, data.n_measured = 30 * data.noise * data.exact, data.grid.size
    spikes = (rng.lognormal(-1.125, 1.5, data.grid.size) - 1) / 2.91  # Mean 0 and variance 1.
    owner = rng.integers(data.n_bins, size=data.grid.size) == np.arange(data.n_bins)[:, None]
    noise = 0.95 * data.n_bins * owner * spikes + 0.3 * _white(data, rng)
    data.bins = data.exact + data.errors * noise


SOLVER_NOISE: dict[str, Callable[[Bunch, Generator], None]] = {
    "legendre": _legendre,
    "fitted tail": _fitted_tail,
    "pasted tail": lambda data, rng: _exact_tail(data, rng, 1e-9),
    "blended tail": lambda data, rng: _exact_tail(data, rng, rng.uniform(0.02, 0.08)),
    "falling": _falling,
    "growing": _growing,
    "rounded": _rounded,
    "histogram": _histogram,
    "dyson": _dyson,
    "sparse": _sparse,
    "half filled": _half_filled,
    "linear term": _linear_term,
    "spiky": _spiky,
}


@dataclass(frozen=True)
class SolverCase:
    """One fermionic problem. Everything else about it is drawn from the seed."""

    kind: str
    shape: str
    seed: int

    def make(self) -> Bunch:
        """Draw the bins. `errors` are the mean's true ones, where its noise is independent."""
        rng = np.random.default_rng(self.seed)
        low, high = np.log([[10, 1e-5, 8, 500, 8], [100, 2e-3, 65, 5001, 25]])
        beta, noise, n_bins, n_points, last_measured = np.exp(rng.uniform(low, high))
        source = draw_unseen(self.shape, rng) if self.shape in UNSEEN_SHAPES else self.shape
        data = make_bins(source, beta=beta, n_points=1, n_bins=1, random_state=rng)
        data.update(noise=noise, n_bins=int(n_bins), truth=data.spectrum, kind=self.kind)
        data.update(grid=default_grid(int(n_points), beta, "fermion", "matsubara"))
        if self.kind in ("histogram", "spiky"):
            data.update(domain="tau", grid=beta * (np.arange(int(n_points)) + 0.5) / int(n_points))
        data.update(exact=_transform(data, data.grid, data.domain), symmetric=False, offset=0.0)
        data.update(n_measured=int(np.count_nonzero(data.grid < last_measured)), errors=None)
        SOLVER_NOISE[self.kind](data, rng)
        data.setdefault("mean", data.bins.mean(axis=0))
        lowest = slice(None) if data.domain == "tau" else data.grid < 2
        data.guess = noise if data.errors is None else float(np.median(data.errors[lowest]))
        return data


def make_solver_cases(split: str, per_shape: int) -> list[SolverCase]:
    """Return the cases on which rules may be tuned, or those on which results are reported."""
    shapes = (*TUNING_SHAPES, *(UNSEEN_SHAPES if split == "report" else ()))
    return [
        SolverCase(kind, shape, FIRST_SEED[split] + 100_000 * k + 1000 * i + j)
        for k, kind in enumerate(SOLVER_NOISE)
        for i, shape in enumerate(shapes)
        for j in range(per_shape)
    ]


def as_given(data: Bunch, form: str) -> tuple[Array, Any]:
    """Return the values and the `errors` that a user has in this form."""
    factor = {"guess": 1, "guess × 10": 10, "guess ÷ 10": 0.1}
    if form in factor:
        return data["mean"], factor[form] * data.guess
    return (data.bins, None) if form == "bins" else (data["mean"], "auto")


def is_truthful(data: Bunch, form: str) -> bool:
    """Return whether the errors in this form are right, so that a warning is a false alarm."""
    even = data.errors is None or np.ptp(data.errors) == 0
    return form in ("bins", "mean alone") or (form == "guess" and bool(even))
