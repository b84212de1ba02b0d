"""Shapes that played no part in any tuning, and have no family among the training spectra."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy.ndimage import gaussian_filter1d

from skmaxent._utils.typing import Array

_STEP = 0.005
_OMEGA = _STEP * np.arange(-2400, 2401)


def _density(levels: Array, blur: float) -> Array:
    """Return the histogram of these energies, smoothed with a Gaussian."""
    counts = np.histogram(levels, np.append(_OMEGA, _OMEGA[-1] + _STEP) - _STEP / 2)[0]
    result: Array = gaussian_filter1d(counts / levels.size / _STEP, blur / _STEP)
    return result


def _fano(rng: Generator) -> Array:
    """A level that interferes with a broad continuum: a peak beside a zero."""
    level, width, q, reach = rng.uniform([-0.5, 0.15, 0.7, 1.5], [0.5, 0.4, 2, 2.5])
    x = rng.choice([-1, 1]) * (_OMEGA - level) / width
    result: Array = ((q + x) ** 2 / (1 + x**2) + 0.1) * np.exp(-((_OMEGA / reach) ** 4) / 2)
    return result


def _kagome(rng: Generator) -> Array:
    """The kagome lattice: two bands that touch, and a flat one."""
    hopping, potential, blur = rng.uniform([0.6, -1.5, 0.1], [1.1, 1, 0.25])
    a, b = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, 300, endpoint=False)])
    root = np.sqrt(np.abs(3 + 2 * (np.cos(a) + np.cos(b) + np.cos(a + b))))
    return _density(hopping * (np.array([-1 - root, -1 + root, 2 + 0 * root]) - potential), blur)


def _shiba(rng: Generator) -> Array:
    """A pair of bound states of unequal weight, inside a hard gap."""
    gap, depth, weight, ratio = rng.uniform([0.8, 0.2, 0.05, 0.3], [1.5, 0.6, 0.2, 0.7])
    energies = np.hypot(np.linspace(0, rng.uniform(2.5, 4), 20_000), gap)
    below, above = (_density(np.array([side * depth * gap]), 0.08) for side in (-1, 1))
    bands = _density(np.array([-energies, energies]), 0.1)
    result: Array = (1 - weight) * bands + weight * (ratio * below + (1 - ratio) * above)
    return result


def _bilayer(rng: Generator) -> Array:
    """Two coupled triangular lattices: overlapping bands, each with an off-centre saddle point."""
    hopping, coupling, potential, blur = rng.uniform([0.3, 0.4, -1, 0.05], [0.55, 1.1, 1, 0.15])
    a, b = np.meshgrid(*2 * [np.linspace(0, 2 * np.pi, 300, endpoint=False)])
    band = -2 * hopping * (np.cos(a) + np.cos(b) + np.cos(a + b)) - potential
    return _density(np.array([band - coupling, band + coupling]), blur)


UNSEEN_SHAPES = {"fano": _fano, "kagome": _kagome, "shiba": _shiba, "bilayer": _bilayer}


def draw_unseen(shape: str, rng: Generator) -> Callable[[Array], Array]:
    """Return a spectrum of unit weight as a function of ω."""
    values = UNSEEN_SHAPES[shape](rng)
    return lambda omega: np.interp(omega, _OMEGA, values / np.trapezoid(values, _OMEGA), 0, 0)
