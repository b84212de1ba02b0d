"""Random spectra, as varied as possible, from which the default model's network learns.

Energies are of order one. Nothing here comes from `skmaxent.datasets`.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import ellipkm1, expit

from skmaxent._kernels.quadrature import trapezoid_weights
from skmaxent._utils.typing import Array

OMEGA = 0.3 * np.sinh(np.linspace(-1, 1, 2401) * np.arcsinh(40 / 0.3))
WEIGHTS = trapezoid_weights(OMEGA)


def log_uniform(rng: Generator, low: float, high: float) -> float:
    """Draw a number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _unit(values: Array) -> Array:
    result: Array = values / (WEIGHTS @ values)
    return result


def _ramp(u: Array, softness: float) -> Array:
    """max(u, 0), rounded off."""
    result: Array = softness * np.logaddexp(0, u / softness) + 1e-300
    return result


def _gaussian(u: Array, rng: Generator) -> Array:
    return np.exp(-(u**2) / 2)


def _heavy(u: Array, rng: Generator) -> Array:
    """A Lorentzian, or a line with tails between its and a Gaussian's."""
    q = min(1, rng.uniform(0.15, 1.6))
    return (1 + q * u**2 / 1.2) ** (-1 / q)


def _lopsided(u: Array, rng: Generator) -> Array:
    """A line whose two sides differ in width."""
    stretched = u * np.exp(rng.uniform(-0.8, 0.8) * np.tanh(u * log_uniform(rng, 0.5, 3)))
    return (_heavy if rng.random() < 0.5 else _gaussian)(stretched, rng)


def _hyperbolic(u: Array, rng: Generator) -> Array:
    """A rounded top with exponential flanks, often of different slopes."""
    rounding, tilt = log_uniform(rng, 0.4, 2.5), rng.uniform(0, 0.75) * (rng.random() < 0.6)
    x = u / (1 - tilt**2)
    result: Array = np.exp(np.hypot(1.3, rounding) * (tilt * x - np.hypot(x, rounding)))
    return result


def _onset(x: Array, rng: Generator) -> Array:
    """A continuum of about unit spread that sets in at x = 0 and has a long tail."""
    power = rng.choice([0, 0.5, rng.uniform(0, 2), rng.uniform(1, 4)], p=[0.1, 0.1, 0.35, 0.45])
    softness, tail = log_uniform(rng, 0.015, 0.15), rng.random()
    y = np.hypot(x.clip(0), softness) * np.sqrt(1 + power)
    if tail < 0.15:
        fall = (1 + y / (steepness := power + rng.uniform(5, 12))) ** (-1.3 * steepness)
    else:
        decay = 1 if tail < 0.65 else rng.uniform(0.85, 2)
        fall = np.exp(-(1 + power) / decay * (y / (1 + power)) ** decay)
    result: Array = expit(x / softness) * y**power * fall
    return result


def _continuum(u: Array, rng: Generator) -> Array:
    return _onset(u + 1.3, rng)


def _threshold(u: Array, rng: Generator) -> Array:
    """A step or a power law from a threshold, cut off on the far side."""
    power = rng.choice([0, 0.5, rng.uniform(-0.5, 1), rng.uniform(1, 4)], p=[0.2, 0.1, 0.3, 0.4])
    decay, softness = rng.uniform(0.9, 2.3), log_uniform(rng, 0.015, 0.2)
    x = u + 1.2
    onset = expit(x / softness) * np.hypot(x, softness) ** power
    reach = 2.2 / (1 + max(power, 0)) ** (1 / decay) * (1 + max(power, 0)) ** 0.25
    result: Array = onset * np.exp(-((np.abs(x) / reach) ** decay))
    return result


def _band(u: Array, rng: Generator) -> Array:
    """A band between two edges with power laws."""
    powers = np.full(2, 0.5) if rng.random() < 0.5 else rng.uniform(-0.3, 2, rng.integers(1, 3))
    softness, result = log_uniform(rng, 0.005, 0.12), np.ones_like(u)
    for side, power in zip((-1, 1), powers[[0, -1]], strict=True):
        x = 1 + side * u / 2
        result *= expit(x / softness) * np.hypot(x, softness) ** power
    return result


def _lattice(u: Array, rng: Generator) -> Array:
    """The density of states of a chain, a square lattice or a cubic one, broadened."""
    softness, dimension = log_uniform(rng, 0.01, 0.15), rng.choice(3, p=[0.2, 0.5, 0.3])
    x = u / 1.8
    if dimension == 0:
        z = x + 1j * softness
        return -np.imag(1 / (np.sqrt(z - 1) * np.sqrt(z + 1)))
    if dimension == 1:
        saddle = rng.uniform(-0.5, 0.5) * (rng.random() < 0.4)
        peak = ellipkm1(np.minimum((x - saddle) ** 2 + softness**2, 1))
        result: Array = peak * expit((1 - np.abs(x)) / (softness / 2))
        return result
    edge = _ramp(1.3 - np.abs(x), softness / 2)
    return np.minimum(np.sqrt(edge) * (1 + edge**4), 1.45)


def _polygon(u: Array, rng: Generator) -> Array:
    """A band with kinks and shelves at random places."""
    count, softness = rng.integers(2, 7), log_uniform(rng, 0.02, 0.15)
    knots = np.cumsum(rng.gamma(2, size=count + 1))
    knots = np.append(0, knots / knots[-1]) * 4 - 2
    heights = np.pad(rng.lognormal(0, 0.55, count), 1)
    bends = np.diff(np.pad(np.diff(heights) / np.diff(knots), 1))
    return np.maximum(bends @ _ramp(u - knots[:, None], softness), 0) * (np.abs(u) < 4)


_LINES = (
    *(_gaussian, _heavy, _lopsided, _threshold, _band, _lattice),
    *(_hyperbolic, _continuum, _polygon),
)
_LINE_ODDS = np.array([0.24, 0.16, 0.08, 0.11, 0.15, 0.06, 0.1, 0.06, 0.04])
_BAND_ODDS = np.array([0.26, 0.06, 0.05, 0.14, 0.16, 0.15, 0.05, 0.04, 0.09])


def _line(rng: Generator, kind: int, centre: float, width: float, side: float = 0) -> Array:
    width = max(width, 0.008 * np.hypot(centre, 0.3))
    return _unit(_LINES[kind]((side or rng.choice([-1, 1])) * (OMEGA - centre) / width, rng))


def _kinds(rng: Generator, count: int) -> Array:
    """Lines of one spectrum are often of one kind."""
    return np.resize(
        rng.choice(len(_LINES), 1 if rng.random() < 0.6 else count, p=_LINE_ODDS), count
    )


def _scattered(rng: Generator) -> Array:
    """Lines anywhere, which tend to be narrower near zero."""
    count = rng.choice([1, 2, 3, 4, 5, 7], p=[0.12, 0.36, 0.26, 0.14, 0.08, 0.04])
    centres = rng.normal(rng.normal(0, 0.7), 1.7, count)
    sharpness = log_uniform(rng, 0.03, 1) if rng.random() < 0.15 else 1
    widths = sharpness * 0.3 * np.hypot(centres, 0.5) ** 0.7 * rng.lognormal(0, 0.55, count)
    lines = [_line(rng, *line) for line in zip(_kinds(rng, count), centres, widths, strict=True)]
    result: Array = rng.dirichlet(np.full(count, rng.choice([1, 4]))) @ np.array(lines)
    return result


def _row(rng: Generator) -> Array:
    """Lines of like width, about evenly spaced."""
    count, spacing = rng.choice([2, 3, 4, 5], p=[0.4, 0.3, 0.2, 0.1]), rng.uniform(1, 3)
    centres = spacing * (np.arange(count) - rng.uniform(0.1, 0.9) * (count - 1))
    centres += spacing * rng.normal(0, 0.1, count)
    widths = spacing * log_uniform(rng, 0.08, 0.33) * rng.lognormal(0, 0.25, count)
    lines = [_line(rng, *line) for line in zip(_kinds(rng, count), centres, widths, strict=True)]
    weights = rng.lognormal(0, 0.35, count) * np.exp(rng.normal(0, 0.3) * np.arange(count))
    result: Array = weights @ np.array(lines)
    return result


def _satellites(rng: Generator) -> Array:
    """A line near zero, and ever broader and weaker copies of it on one side."""
    side, spacing, n = rng.choice([-1, 1]), rng.uniform(0.8, 2), np.arange(rng.integers(2, 7))
    centres = side * spacing * (n + rng.normal(-0.1, 0.5) + rng.normal(0, 0.06, n.size))
    widths = spacing * log_uniform(rng, 0.06, 0.25) * (1 + rng.uniform(0.3, 1.3) * n)
    kind = rng.choice([0, 1, 2, 6, 7], p=[0.25, 0.25, 0.1, 0.3, 0.1])
    lines = [_line(rng, kind, *line, side) for line in zip(centres, widths, strict=True)]
    weights = np.cumprod(log_uniform(rng, 0.4, 1.6) / np.maximum(n, 1) ** rng.uniform(0.5, 1.2))
    result: Array = weights @ np.array(lines)
    return result


def _insulator(rng: Generator) -> Array:
    """A continuum that sets in at each edge of a gap, and now and then a second one further out."""
    gap, width = 2.2 * rng.beta(1.3, 2), log_uniform(rng, 0.45, 1.3)
    below, result = rng.beta(2, 2), np.zeros(OMEGA.size)
    for side, edge in (-1, below * gap), (1, (1 - below) * gap):
        x = (side * OMEGA - edge) / (width * rng.lognormal(0, 0.25))
        values = _unit(_onset(x, rng))
        if rng.random() < 0.12:
            values += rng.uniform(0.2, 1.5) * _unit(_onset(x / 1.5 - rng.uniform(0.7, 2.5), rng))
        result += rng.lognormal(0, 0.35) * _unit(values)
    return result


def _correlated(rng: Generator) -> Array:
    """A band on each side of zero, and often a resonance between them."""
    kind, distance = _kinds(rng, 1)[0], rng.uniform(1.3, 3)
    width, result = distance * rng.uniform(0.15, 0.45), np.zeros(OMEGA.size)
    for side in (-1, 1):
        centre, own_width, weight = rng.lognormal(0, [0.2, 0.2, 0.35]) * [distance, width, 0.5]
        result += weight * _line(rng, kind, side * centre, own_width, side)
    if rng.random() < 0.55:
        width = log_uniform(rng, 0.03, 0.4)
        centre = width * rng.normal(0, 0.8) * (rng.random() < 0.4)
        kind = rng.choice([0, 1, 2, 4], p=[0.35, 0.45, 0.1, 0.1])
        result += log_uniform(rng, 0.04, 0.9) * _line(rng, kind, centre, width)
    return result


def _broad(rng: Generator) -> Array:
    """One band that covers zero or ends near it."""
    kind = rng.choice(len(_LINES), p=_BAND_ODDS)
    return _line(rng, kind, rng.normal(0, rng.choice([0.01, 0.4, 1.2])), rng.uniform(0.8, 2))


def _dressed(rng: Generator) -> Array:
    """A level, or a band of them, under a self-energy of a few continua."""
    z, count = OMEGA + 1j * log_uniform(rng, 0.03, 0.35), rng.integers(1, 4)
    sigma = np.zeros_like(z)
    for side in rng.choice([-1, 1]) * (-1) ** np.arange(count):
        distance = rng.uniform(0.8, 3.5)
        radius = distance * rng.uniform(0.2, 1)
        u = z - side * distance + 1j * log_uniform(rng, 0.003, 0.5)
        sigma += 2 * log_uniform(rng, 0.2, 2.2) / (u + np.sqrt(u - radius) * np.sqrt(u + radius))
    u, radius = z - rng.normal(0, 1) - sigma, rng.uniform(0.3, 2) * (rng.random() < 0.3)
    result: Array = -np.imag(1 / (u + np.sqrt(u - radius) * np.sqrt(u + radius)))
    return result


def _rough(rng: Generator) -> Array:
    """A band times a smooth random field."""
    return _broad(rng) * _field(rng, rng.uniform(0.3, 1.1))


def _field(rng: Generator, strength: float) -> Array:
    position = np.arcsinh(OMEGA / log_uniform(rng, 0.3, 3))
    waves = rng.normal(0, log_uniform(rng, 1.5, 5), (6, 1)) * position + rng.uniform(0, 7, (6, 1))
    result: Array = np.exp(strength * np.cos(waves).sum(axis=0) / np.sqrt(3))
    return result


def _gap(rng: Generator) -> Array:
    """A factor that takes weight from around zero: a dip, a soft gap or a paired one."""
    size, kind = log_uniform(rng, 0.12, 1.2), rng.choice(3, p=[0.4, 0.25, 0.35])
    u = np.abs(OMEGA / size - rng.normal(0, 0.7) * (rng.random() < 0.2))
    depth = min(1, rng.uniform(0.4, 1.3))
    if kind == 0:
        return 1 - depth * (_heavy if rng.random() < 0.4 else _gaussian)(1.5 * u, rng)
    if kind == 1:
        power = log_uniform(rng, 1, 8)
        result: Array = 1 - depth / (1 + u**power)
        return result
    z = u + 1j * log_uniform(rng, 0.04, 0.4)
    gaps = np.cos(np.linspace(0, rng.choice([0, 0, 0.8, 1.5]), 6))[:, None]
    result = np.abs(np.real(z / np.sqrt(z**2 - gaps**2))).mean(axis=0)
    return result


# Each family, its share, and how often it has a gap.
_FAMILIES = (
    (_scattered, 0.18, 0.05),
    (_row, 0.12, 0.02),
    (_satellites, 0.05, 0.02),
    (_insulator, 0.09, 0),
    (_correlated, 0.19, 0.03),
    (_broad, 0.23, 0.5),
    (_dressed, 0.08, 0.03),
    (_rough, 0.06, 0.15),
)


def draw_spectrum(rng: Generator, even: bool) -> Array:
    """Return a spectrum of unit weight on OMEGA."""
    family, _, gapped = _FAMILIES[rng.choice(len(_FAMILIES), p=[f[1] for f in _FAMILIES])]
    values = _unit(family(rng))
    if rng.random() < gapped:
        values = _unit(values * _gap(rng))
    if rng.random() < 0.12:
        values = _unit(values * _field(rng, rng.uniform(0.05, 0.3)))
    if rng.random() < 0.08:
        values = values + log_uniform(rng, 0.03, 0.7) * _broad(rng)
    if not even and rng.random() < 0.03:  # A nearly empty or nearly full orbital.
        values = np.interp(OMEGA - rng.normal(0, 5), OMEGA, values, 0, 0)
    if even and rng.random() < 0.4:  # Mirror one side, where the sum below overlays both.
        side = values * expit(OMEGA * rng.choice([-1, 1]) / 0.05)
        values = side if WEIGHTS @ side > 0.1 else values
    return _unit(values + values[::-1] if even else values)
