"""The least and the greatest ∫f·x over the spectra x ≥ 0 with χ² ≤ χ²_min + Δ.

The least χ² at a given value of the integral is a positive least-squares fit with one more row. It
is convex in that value, and the row's residual gives its slope. So Newton's method finds where it
has risen by Δ, while the poles are exchanged.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .allowed import MOST_ROUNDS, AllowedSpectra, summits

_TOLERANCE = 0.004  # Of a bound's distance from the best fit. Less takes more rounds.
_SLACK = 10  # Times that, for the gain left to other poles, which is overstated about so much.
_FIRST_STEP = 0.05  # Of the integral's size: a usual distance. Only the time depends on it.
_LONGEST_STEP = 8  # Times the distance so far. Longer ones cross flat ground sooner, and overshoot.
_STIFFNESS = 30  # A step is imposed with an error of one part in so many. More risks round-off.
# For so many rounds the steps are bold, and unused poles are dropped. That is fast, and can cycle.
_QUICK_ROUNDS = 12
_RESOLVED = 1e-9  # Of the integral's size. Finer differences are round-off.
_ENDLESS = 1e13  # Of the same. A distance beyond it is infinite.
# An extreme is infinite if this share of its distance comes from the last decade of the mesh. One
# that converges gains under a tenth there, and one that grows as √ω two thirds.
_DIVERGENT, _DECADE = 0.25, 10
# f is sampled so many times in each cell. Up to so many cells, where it leaves its chord by this
# share of its size, are divided so, and so many times over. More of each finds narrower features.
_SAMPLES, _MOST_DIVIDED, _OFF_CHORD, _DIVISIONS = 8, 24, 2e-3, 5


class Extreme(NamedTuple):
    """A bound, its distance from the best fit's integral, and the poles of a spectrum with it."""

    value: float
    distance: float
    poles: Array


def _size(allowed: AllowedSpectra, f: Array) -> float:
    """Return how large f is where the weight lies, or else anywhere."""
    evidence = allowed.evidence
    near = np.abs(allowed.omega) <= np.abs(evidence.poles).max() + evidence.spread
    return float(np.abs(f[near]).max(initial=0) or np.abs(f).max())


def _newton(risen: float, delta: float, slope: float, base: float) -> float:
    """Return how far the integral can still fall, with χ² `risen` and half of it at this slope.

    The step is Newton's on √(base + risen). That is nearly linear for base = 0, and surely convex
    for the least χ².
    """
    now, goal = (base + risen) ** 0.5, (base + delta) ** 0.5
    return (goal - now) * max(now, goal / _STIFFNESS) / slope if slope > 0 else np.inf


def _descend(
    allowed: AllowedSpectra, f: Array, delta: float, start: Extreme | None
) -> tuple[float, Array, Array]:
    """Return the least integral on this mesh, and the indices and weights of its poles."""
    size = _size(allowed, f) * allowed.evidence.mass
    centre = inside = float(f @ allowed.best)
    floor, tried = 0.0 if f.min() >= 0 else -np.inf, allowed.best > 0
    step = _FIRST_STEP * float(np.abs(f) @ allowed.best + _FIRST_STEP * size)
    if start is not None and start.distance < np.inf:
        tried[np.searchsorted(allowed.omega[:-1], start.poles)] = True
        step = max(start.distance, _FIRST_STEP * step)
    bound, target, kept = max(centre - step, floor), np.append(allowed.response.data, 0), tried
    for count in range(MOST_ROUNDS):
        index, weight = tried.nonzero()[0], _STIFFNESS * delta**0.5 / max(step, _RESOLVED * size)
        rows, target[-1] = np.vstack([allowed.columns[:, index], weight * f[index]]), weight * bound
        weights, residual = allowed.steps.fit(rows, target)
        value, slope = float(f[index] @ weights), float(-weight * residual[-1])
        risen = max(float(residual[:-1] @ residual[:-1]) - allowed.least, 0)
        inside, careful = min(inside, value) if risen <= delta else inside, count >= _QUICK_ROUNDS
        move = _newton(risen, delta, slope, allowed.least * careful)
        last, bound = (
            bound,
            max(value - min(move, _LONGEST_STEP * max(centre - value, step)), floor),
        )
        bound = bound if bound <= inside else (inside + value) / 2
        step, tolerance = abs(bound - value), _TOLERANCE * (centre - bound) + _RESOLVED * size

        gain = (residual[:-1] @ allowed.columns - slope * f) * allowed.capacity
        new = summits(gain)
        new = new[~tried[new]]
        left = gain[new].max(initial=0) / slope / _SLACK if slope > 0 else np.inf
        if inside - floor <= tolerance:
            return floor, index, weights
        if max(step, abs(bound - last), left) <= tolerance:
            return max(bound - left, floor), index, weights
        if centre - inside > _ENDLESS * size:
            break
        before, kept = tried if careful else kept, np.zeros(f.size, dtype=bool)
        kept[index[weights > 0]] = kept[new] = True
        tried = before | kept
    return floor, index, weights


def least(allowed: AllowedSpectra, f: Array, delta: float, start: Extreme | None = None) -> Extreme:
    """Return the least integral of f, which is given on the mesh. `start` is a similar one."""
    if not f.any():
        return Extreme(0.0, 0.0, f[:0])
    if (f[allowed.unseen] < -_RESOLVED * _size(allowed, f)).any():
        return Extreme(-np.inf, np.inf, f[:0])
    value, index, weights = _descend(allowed, f, delta, start)
    poles, radius = allowed.omega[index], allowed.omega[-1] / _DECADE
    distance, far = float(f @ allowed.best) - value, np.abs(poles) > radius
    if np.isfinite(value) and np.abs(f[index[far]]) @ weights[far] > _DIVERGENT * distance > 0:
        nearer, inner = allowed.within(radius), f[np.abs(allowed.omega) <= radius]
        limited = _descend(nearer, inner, delta, None)[0] if inner.any() else 0
        value = -np.inf if limited - value > _DIVERGENT * distance else value
    return Extreme(value, distance, poles[weights > 0])


class Interval(NamedTuple):
    """The extremes of an integral and of its negative, and its value for the rough fit."""

    below: Extreme
    above: Extreme
    rough: float

    @property
    def low(self) -> float:
        """The least value."""
        return self.below.value

    @property
    def high(self) -> float:
        """The greatest value."""
        return 0.0 - self.above.value

    @property
    def estimate(self) -> float:
        """The middle, which can be off the least; or if there is none, the rough value."""
        finite = np.isfinite(self.low) and np.isfinite(self.high)
        return (self.low + self.high) / 2 if finite else min(max(self.rough, self.low), self.high)


def interval(
    allowed: AllowedSpectra,
    function: Callable[[Array], Array],
    delta: float,
    start: Interval | None = None,
) -> Interval:
    """Return the extremes of a function's integral, on a mesh that resolves it."""
    f, evidence = allowed.folded(function, allowed.omega), allowed.evidence
    below = least(allowed, f, delta, start and start.below)
    above = least(allowed, -f, delta, start and start.above)
    return Interval(
        below, above, float(allowed.folded(function, evidence.poles) @ evidence.weights)
    )


def resolving(allowed: AllowedSpectra, function: Callable[[Array], Array]) -> AllowedSpectra:
    """Return the spectra on a mesh that follows the steps and narrow features of a function."""
    left, right, points = allowed.omega[:-1], allowed.omega[1:], []
    share = np.linspace(0, 1, _SAMPLES + 1)
    size = _size(allowed, allowed.folded(function, allowed.omega))
    for _ in range(_DIVISIONS):
        samples = left[:, None] * (1 - share) + right[:, None] * share
        samples = np.where(samples == 0, right[:, None], samples)
        f = allowed.folded(function, samples.ravel()).reshape(samples.shape)
        off = np.abs(f - f[:, :1] * (1 - share) - f[:, -1:] * share).max(axis=1)
        off /= np.maximum(np.abs(f).max(axis=1), size) + np.finfo(float).tiny
        rough = np.flatnonzero(off > _OFF_CHORD)
        rough = rough[np.argsort(np.abs(left[rough]))[:_MOST_DIVIDED]]
        points.append(samples[rough].ravel())
        left, right = samples[rough, :-1].ravel(), samples[rough, 1:].ravel()
        if not rough.size:
            break
    return allowed.with_points(np.concatenate(points))
