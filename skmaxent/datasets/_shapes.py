"""Families of model spectra. Each draws its parameters from a generator."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.special import expit, gamma

from .._utils.typing import Array


def _gaussian(omega: Array, centre: float, width: float) -> Array:
    return np.exp(-0.5 * ((omega - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


def _lorentzian(omega: Array, centre: float, width: float) -> Array:
    return width / np.pi / ((omega - centre) ** 2 + width**2)


def _band(omega: Array, centre: float, radius: float) -> Array:
    height = np.sqrt(np.maximum(radius**2 - (omega - centre) ** 2, 0))
    return 2 * height / (np.pi * radius**2)


def _two_gaussians(omega: Array, rng: Generator) -> Array:
    return 0.45 * _gaussian(omega, -2, 0.4) + 0.55 * _gaussian(omega, 2.1, 0.5)


def _peaks(omega: Array, rng: Generator, line: Callable[..., Array], count: int) -> Array:
    centres = np.linspace(-1, 1, count) * rng.uniform(0.6, 0.9) * count + rng.uniform(-0.6, 0.6)
    lines = [line(omega, c + rng.uniform(-0.3, 0.3), rng.uniform(0.25, 0.6)) for c in centres]
    return rng.uniform(0.4, 1, count) @ np.array(lines)


def _gaussians(omega: Array, rng: Generator) -> Array:
    return _peaks(omega, rng, _gaussian, int(rng.integers(2, 5)))


def _lorentzians(omega: Array, rng: Generator) -> Array:
    return _peaks(omega, rng, _lorentzian, int(rng.integers(1, 4)))


def _kondo(omega: Array, rng: Generator) -> Array:
    weight, lower, width = rng.uniform([0.08, 0.35, 0.5], [0.3, 0.65, 0.9])
    left, right = rng.uniform(1.8, 3, 2)
    bands = lower * _gaussian(omega, -left, width) + (1 - lower) * _gaussian(omega, right, width)
    return weight * _gaussian(omega, 0, rng.uniform(0.08, 0.25)) + (1 - weight) * bands


def _gap(omega: Array, rng: Generator) -> Array:
    left, right, below, above = rng.uniform([0.8, 0.8, 0.3, 0.3], [1.6, 1.6, 1.2, 1.2])
    lower = rng.uniform(0.35, 0.65)
    return lower * _band(omega, -below - left, left) + (1 - lower) * _band(
        omega, above + right, right
    )


def _semicircle(omega: Array, rng: Generator) -> Array:
    return _band(omega, rng.uniform(-0.8, 0.8), rng.uniform(1, 3))


def _narrow_broad(omega: Array, rng: Generator) -> Array:
    side, weight = rng.choice([-1, 1]), rng.uniform(0.2, 0.5)
    narrow = _gaussian(omega, side * rng.uniform(0.1, 0.8), rng.uniform(0.08, 0.2))
    broad = _gaussian(omega, -side * rng.uniform(1.2, 2.5), rng.uniform(0.7, 1.3))
    return weight * narrow + (1 - weight) * broad


def _band_edge(omega: Array, rng: Generator) -> Array:
    above = rng.choice([-1, 1]) * omega - rng.uniform(-0.8, 0.8)
    return expit(above / 0.03) * np.exp(-((above / rng.uniform(1.5, 3.5)) ** 2))


def _van_hove(omega: Array, rng: Generator) -> Array:
    radius = rng.uniform(2, 4)
    x = (omega - rng.uniform(-0.8, 0.8)) / radius
    return (1 - 0.3 * np.log((x**2 + 4e-4) / (1 + x**2))) * expit((1 - np.abs(x)) / 0.02)


def _pseudogap(omega: Array, rng: Generator) -> Array:
    dip = rng.uniform(0.6, 0.95) * np.exp(-0.5 * (omega / rng.uniform(0.2, 0.6)) ** 2)
    return _gaussian(omega, rng.uniform(-0.5, 0.5), rng.uniform(1.3, 2.2)) * (1 - dip)


def _hubbard(omega: Array, rng: Generator) -> Array:
    """A resonance with heavy flanks between two semicircular bands."""
    weight, lower, radius, width = rng.uniform([0.1, 0.35, 1, 0.1], [0.4, 0.65, 1.6, 0.3])
    left, right = rng.uniform(2, 3, 2)
    bands = lower * _band(omega, -left, radius) + (1 - lower) * _band(omega, right, radius)
    resonance = 0.5 / width * (1 + (omega / width) ** 2) ** -1.5
    return weight * resonance + (1 - weight) * bands


def _skewed(omega: Array, rng: Generator) -> Array:
    """Two peaks that rise steeply from a threshold and fall off exponentially."""
    result = np.zeros_like(omega)
    for side in (-1, 1):
        threshold, width, power, weight = rng.uniform([0, 0.25, 1, 0.4], [1.2, 0.6, 3, 1])
        x = np.maximum(side * omega - threshold, 0) / width
        result += weight * x**power * np.exp(-x) / (width * gamma(power + 1))
    return result


def _quasiparticle(omega: Array, rng: Generator) -> Array:
    """One momentum of a Fermi liquid: a level with the self-energy of two broad bands."""
    level, distance, width, coupling = rng.uniform([-1.5, 2, 1.5, 0.6], [1.5, 3, 2, 1.6])
    z = omega + 1j * rng.uniform(0.1, 0.25)
    sigma = sum(
        2 * coupling / (u + np.sqrt(u - width) * np.sqrt(u + width))
        for u in (z - distance, z + distance)
    )
    return -np.imag(1 / (z - level - sigma))


def _superconductor(omega: Array, rng: Generator) -> Array:
    """A Gaussian band with Dynes's broadened gap."""
    gap = rng.uniform(0.4, 1)
    z = np.abs(omega) + 1j * gap * rng.uniform(0.1, 0.25)
    coherence = np.abs(np.real(z / np.sqrt(z**2 - gap**2)))
    return coherence * _gaussian(omega, 0, rng.uniform(1.5, 2.5))


def _dirac(omega: Array, rng: Generator) -> Array:
    """A density that rises linearly from a node to a cusp on each side, and then has a shelf."""
    x = np.abs(omega - rng.uniform(-0.5, 0.5)) / rng.uniform(0.9, 1.5)
    return np.minimum(x, 0.45 + 0.55 * np.exp(-3 * (x - 1).clip(0))) * expit((3 - x) / 0.08)


def _polaron(omega: Array, rng: Generator) -> Array:
    """A ladder of lines with Poisson weights, each broader than the one before."""
    start, spacing, coupling, width = rng.uniform([-1, 1, 0.5, 0.1], [0.3, 1.6, 1.2, 0.2])
    n = np.arange(7)[:, None]
    widths = width * (1 + n)
    decay = np.exp(-np.abs(omega - start - n * spacing) / widths)
    return np.sum(coupling**n / gamma(n + 1) * decay / (1 + decay**2) / widths, axis=0)


def _edge_singularity(omega: Array, rng: Generator) -> Array:
    """Doniach and Šunjić's line: a broadened power law on one side of a threshold."""
    exponent, width, threshold = rng.uniform([0.2, 0.08, -0.6], [0.6, 0.25, 0.6])
    x = rng.choice([-1, 1]) * omega - threshold
    line = -np.imag((-x + 1j * width) ** (exponent - 1))
    return line * np.exp(-((x / 3.5) ** 2))


SHAPES: dict[str, Callable[[Array, Generator], Array]] = {
    "two_gaussians": _two_gaussians,
    "gaussians": _gaussians,
    "kondo": _kondo,
    "gap": _gap,
    "semicircle": _semicircle,
    "narrow_broad": _narrow_broad,
    "lorentzians": _lorentzians,
    "band_edge": _band_edge,
    "van_hove": _van_hove,
    "pseudogap": _pseudogap,
    "hubbard": _hubbard,
    "skewed": _skewed,
    "quasiparticle": _quasiparticle,
    "superconductor": _superconductor,
    "dirac": _dirac,
    "polaron": _polaron,
    "edge_singularity": _edge_singularity,
}
