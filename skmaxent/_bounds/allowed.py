"""The positive spectra that fit, as weights of poles on a mesh that is wide and fine.

Every extreme of an integral is taken by a few poles. So they are found by exchange: fit a few, and
let in those of the whole mesh that would lower χ².
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from .._kernels.kernel import Kernel
from .._kernels.quadrature import ChebyshevSeries
from .._likelihood.likelihood import Likelihood
from .._likelihood.noise_level import NoiseLevel
from .._utils.typing import Array
from .._utils.wording import say
from .evidence import Evidence

# Steps of asinh(ω/scale) within so many times the extent of the weight, and beyond. A coarser mesh
# is faster, and narrows an interval by about the square of its step.
_STEP, _DISTANT_STEP, _NEAR = 0.0125, 0.05, 8
# The mesh ends at these multiples of the kernel's reach, of its highest point and of any frequency
# that is asked about. Further costs terms of the series; nearer would pass for a limit.
_REACHES, _GRIDS, _QUESTIONS = 10, 300, 100
_NEARLY_ZERO = 1e-12  # In scales. It stands for ω = 0, so that a step there has only two sides.
_UNSEEN = 1e-11  # Of the largest response. A smaller one is the round-off of the series.
_FAINT = 0.02  # Rows that no pole moves by so many errors are dropped. More is faster and rougher.
# Known moments count as data so many times more precise than the others, up to a precision that
# round-off still allows.
_MOMENT_WEIGHT, _MOST_PRECISE = 1e3, 1e12
_FIRST_POLES = 40  # The search starts from so many. Fewer need more rounds, and more longer ones.
_SETTLED = 0.01  # The χ² that the least one may be off. Less takes more rounds.
_CHORD = 0.1  # The errors by which two neighbours may miss a pole between them, with that trade.
_FINEST = 1e-7  # The least relative step, whose square is round-off.
_SAMPLED = 8  # One pole in so many shows which rows matter, since neighbours are alike.
MOST_ROUNDS = 200  # A guard against round-off. Ten are usual.
_STEP_SIZE = 1e5  # Multiplications that take about as long as setting up a fit.


def fit_few(columns: Array, data: Array) -> tuple[Array, Array]:
    """Return the best weights ≥ 0 of some columns, and a residual that is fit to price others."""
    size = np.sqrt(np.einsum("ij,ij->j", columns, columns)) + np.finfo(float).tiny
    units = columns / size
    weights = nnls(units, data, maxiter=100 * size.size)[0]
    residual, held = data - units @ weights, units[:, weights > 0]
    if 0 < held.shape[1] <= len(held):
        # The subtraction leaves the round-off of the data, which huge weights would multiply.
        basis = lapack.dorgqr(*lapack.dgeqrf(held)[:2])[0]
        residual -= basis @ (residual @ basis)
    return weights / size, residual


class OutOfStepsError(Exception):
    """A search has used up its `Steps`."""


@dataclass
class Steps:
    """The work that a search has `left`. A small fit is one step, and a large one several."""

    left: float = np.inf

    def fit(self, columns: Array, data: Array) -> tuple[Array, Array]:
        """Return `fit_few`, and count its work."""
        self.left -= 1 + columns.size * min(columns.shape) / _STEP_SIZE
        if self.left < 0:
            raise OutOfStepsError
        return fit_few(columns, data)


def summits(gain: Array) -> Array:
    """Return the indices of the positive local maxima."""
    top = gain > 0
    top[1:] &= gain[1:] > gain[:-1]
    top[:-1] &= gain[:-1] >= gain[1:]
    return top.nonzero()[0]


@dataclass(frozen=True)
class Response:
    """χ²/noise = |∫ self(ω) x(ω) dω − data|² + rest. The last rows hold the known moments."""

    series: ChebyshevSeries
    coefficients: Array
    orders: Array
    factors: Array
    data: Array
    rest: float
    unseen: float
    signal: float

    @classmethod
    def of(cls, evidence: Evidence, likelihood: Likelihood, mesh: Array) -> "Response":
        """Compress the evidence to the rows that poles on this mesh can move."""
        columns, precision = (
            likelihood.rows(mesh),
            likelihood.signal(evidence.poles, evidence.weights),
        )
        size, unit = np.linalg.norm(columns, axis=0), evidence.noise**-0.5
        unseen = _UNSEEN * size.max()
        effect = np.abs(columns[:, size > unseen] / size[size > unseen]).max(axis=1) * precision
        kept = likelihood.truncated(1 + np.flatnonzero(effect * unit > _FAINT).max(initial=0))
        orders = np.array(list(evidence.moments), dtype=int)
        typical = (np.abs(evidence.poles) + evidence.spread) ** orders[:, None] @ evidence.weights
        factors = min(_MOMENT_WEIGHT * precision * unit, _MOST_PRECISE) / typical
        data = np.append(unit * kept.data, factors * list(evidence.moments.values()))
        rows, rest = unit * kept.coefficients, kept.chi2_rest / evidence.noise
        return cls(kept.series, rows, orders, factors, data, rest, unit * unseen, unit * precision)

    def __call__(self, omega: Array) -> Array:
        """Return the response to a unit pole at each ω."""
        rows = self.coefficients @ self.series(omega)
        rows *= np.linalg.norm(rows, axis=0) > self.unseen
        return np.vstack([rows, self.factors[:, None] * omega ** self.orders[:, None]])


@dataclass(frozen=True)
class AllowedSpectra:
    """Weights ≥ 0 at `omega`, whose `columns` give χ². `best` has the least χ² of any, `least`.

    Both χ² lack the response's `rest`. If the kernel is symmetric, the mesh is at ω > 0, and half
    of each weight lies at −ω.
    """

    evidence: Evidence
    response: Response
    omega: Array
    columns: Array
    best: Array
    least: float
    steps: Steps = field(default_factory=Steps)

    @classmethod
    def of(cls, evidence: Evidence, likelihood: Likelihood) -> "AllowedSpectra":
        """Set up from the evidence's likelihood, on all of its `wide_reach`."""
        omega = _wide_mesh(evidence, likelihood.series.reach)
        response = Response.of(evidence, likelihood, np.append(omega[::_SAMPLED], omega[-1]))
        start = np.zeros(omega.size)
        start[:: 1 + omega.size // _FIRST_POLES] = 1
        allowed = cls(evidence, response, omega, response(omega), start, np.inf).with_best()
        for _ in range(MOST_ROUNDS):
            between = allowed.missing_points()
            if not between.size:
                break
            allowed = allowed.with_points(between).with_best()
        return allowed

    @cached_property
    def capacity(self) -> Array:
        """About the most weight that each pole can hold; 0 where the data do not see it."""
        n_data, data = len(self.response.coefficients), self.response.data
        size = np.linalg.norm(self.columns[:n_data], axis=0) / self.response.signal
        even = n_data + np.flatnonzero(self.response.orders % 2 == 0)
        size = np.vstack([size, self.columns[even] / data[even, None]]).max(axis=0)
        result: Array = np.divide(1, size, out=np.zeros(size.size), where=size > 0)
        return result

    @cached_property
    def unseen(self) -> Array:
        """The indices of the poles that can hold any weight."""
        return np.flatnonzero(~self.columns.any(axis=0))

    @property
    def chi2(self) -> float:
        """The least total χ², under the errors of the evidence."""
        return (self.least + self.response.rest) * self.evidence.noise

    @property
    def level(self) -> NoiseLevel:
        """The noise, in view of the least χ² under the known moments."""
        e = self.evidence
        level = NoiseLevel(e.whitening.expected, e.highest, e.noise, e.dof)
        return level.given(self.chi2, self.least * e.noise, self.response.data.size)

    def rise(self, confidence: float, count: int = 1) -> float:
        """Return the χ² above the least that a spectrum may have, in the units of `least`."""
        return self.level.rise(confidence, count) / self.evidence.noise

    def with_points(self, points: Array) -> "AllowedSpectra":
        """Return the same spectra on a mesh that also has these points."""
        points = np.unique(np.abs(points) if self.evidence.kernel.symmetric else points)
        points = points[(points > self.omega[0]) & (points < self.omega[-1]) & (points != 0)]
        points = points[self.evidence.allows(points)]
        at = np.searchsorted(self.omega, points)
        points, at = (values[self.omega[at] != points] for values in (points, at))
        if not points.size:
            return self
        return replace(
            self,
            omega=np.insert(self.omega, at, points),
            columns=np.insert(self.columns, at, self.response(points), axis=1),
            best=np.insert(self.best, at, 0),
        )

    def limited(self, steps: float) -> "AllowedSpectra":
        """Return the same spectra, whose searches raise `OutOfStepsError` after so many steps."""
        return replace(self, steps=Steps(steps))

    def within(self, radius: float) -> "AllowedSpectra":
        """Return the spectra that have no weight beyond |ω| = radius."""
        keep = np.abs(self.omega) <= radius
        parts = {name: getattr(self, name)[..., keep] for name in ("omega", "columns", "best")}
        return replace(self, **parts).with_best()

    def folded(self, function: Callable[[Array], Array], omega: Array) -> Array:
        """Return what a unit weight at each ω adds to the integral of a function."""
        symmetric = self.evidence.kernel.symmetric
        return function(omega) / 2 + function(-omega) / 2 if symmetric else function(omega)

    def with_best(self) -> "AllowedSpectra":
        """Return these spectra with the best of them, searched from the poles of `best`."""
        tried, least = self.best > 0, np.inf
        tried[[0, -1]] = True
        for _ in range(MOST_ROUNDS):
            index = tried.nonzero()[0]
            weights, residual = self.steps.fit(self.columns[:, index], self.response.data)
            gain, least = residual @ self.columns * self.capacity, float(residual @ residual)
            new = summits(gain - _SETTLED)
            if tried[new].all():
                break
            tried[new] = True
        best = np.zeros(tried.size)
        best[index] = weights
        return replace(self, best=best, least=least)

    def missing_points(self) -> Array:
        """Return the middles of the cells beside the best poles that the data can resolve."""
        weight = np.maximum(self.best[1:], self.best[:-1])
        finest = _FINEST * (np.abs(self.omega[1:]) + self.evidence.kernel.thermal_scale)
        cells = np.flatnonzero((weight > 0) & (np.diff(self.omega) > finest))
        middles = (self.omega[cells] + self.omega[cells + 1]) / 2
        chords = (self.columns[:, cells] + self.columns[:, cells + 1]) / 2
        n_data = len(self.response.coefficients)
        missed = np.linalg.norm((self.response(middles) - chords)[:n_data], axis=0) * weight[cells]
        result: Array = middles[(missed > _CHORD) & self.evidence.allows(middles)]
        return result


def wide_reach(kernel: Kernel, extent: float) -> float:
    """Return how far out poles must be allowed, for questions about frequencies up to `extent`."""
    return max(_REACHES * kernel.reach, _GRIDS * kernel.highest, _QUESTIONS * extent)


def _wide_mesh(evidence: Evidence, reach: float) -> Array:
    kernel, scale = evidence.kernel, evidence.kernel.thermal_scale
    near = _NEAR * (abs(evidence.centre) + evidence.spread)
    middle, end = np.arcsinh(np.array([min(near + scale, reach / 2), reach]) / scale)
    steps = np.append(np.arange(0, middle, _STEP), np.arange(middle, end, _DISTANT_STEP))
    half: Array = scale * np.maximum(np.sinh(steps), _NEARLY_ZERO)
    mesh = half if kernel.on_half_axis else np.append(-half[::-1], half)
    if evidence.gap is not None:
        ends = evidence.gap + _FINEST * scale * np.array([-1, 1])
        mesh = np.union1d(mesh, ends[(ends > mesh[0]) & (ends < mesh[-1])])
    if np.count_nonzero(evidence.allows(mesh)) < 2:
        raise ValueError(say("`gap` covers all frequencies that these data can see. Check it."))
    return mesh[evidence.allows(mesh)]
