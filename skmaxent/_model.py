"""From a measurement to the convex problem: sign, offset, mesh, default model and constraints."""

from dataclasses import dataclass, replace

import numpy as np

from ._checks import check_real
from ._default_model import DEFAULT_MODELS, refine_default_model
from ._likelihood import Likelihood
from ._measurement import Measurement
from ._mesh import automatic_mesh, nonnegative_half
from ._problem import Problem, difference_stiffness
from ._quadrature import Series, hat_integrals, trapezoid_weights
from ._rules import ALPHA_RULES, Choice, choose
from ._screening import Screener, Screening
from ._selection import Search, Units
from ._settings import Settings
from ._solver import Solution
from ._survey import Survey, fit_positive
from ._typing import Array

_SMALLEST_DEFAULT = 1e-100
_MARGIN, _FLAT_MARGIN = 3.5, 1.2


@dataclass(frozen=True)
class Model:
    """The problem of one fit, and what leads from its solution back to the data.

    data = sign · coefficients @ integrals @ x + offset. `least_chi2` is the best that any x ≥ 0 on
    the mesh achieves. `start` is a solution from which a search can set out.
    """

    problem: Problem
    units: Units
    start: Solution | None
    screening: Screening
    least_chi2: float
    n_determined: int
    sign: float
    coefficients: Array
    integrals: Array

    def values(self, x: Array) -> Array:
        """Return the data that x predicts, without the offset."""
        result: Array = self.sign * (self.coefficients @ (self.integrals @ x))
        return result

    def choose(self, alpha: float | str, lam: float | str) -> Choice:
        """Resolve α and λ."""
        search = Search(self.problem, self.units, self.start, 1e-3 if alpha in ALPHA_RULES else 1)
        return choose(search, alpha, lam, self.screening.whitening.expected)


def _sign(data: Measurement, mean: Array) -> float:
    """Return the overall sign of G(τ). On Matsubara frequencies, check it."""
    kernel, signal = data.kernel, mean / data.whitening.sigma
    if not kernel.is_complex:
        return -1.0 if signal.sum() < 0 else 1.0
    if not kernel.is_bosonic:
        positive = np.sign(kernel.grid[data.layout.columns]) * np.split(signal, 2)[1]
        if positive.sum() > 3 * np.sqrt(positive.size):
            raise ValueError(
                "Im G has the wrong sign: G = ∫ A/(iωn − ω) needs Im G < 0 at ωn > 0. Pass -G or "
                "G.conj(), whichever your convention needs, and check statistics and grid."
            )
    return 1.0


def _default_model(settings: Settings, mesh: Array, weights: Array, found: Survey) -> Array:
    model = settings.default_model
    if isinstance(model, str):
        values = DEFAULT_MODELS[model]((mesh - found.mean) / found.spread)
        values *= settings.moments.get(0, found.mass) / (weights @ values)
    else:
        values = check_real("default_model", model(mesh.copy()) if callable(model) else model)
        if callable(model) and values.shape not in ((), mesh.shape):
            raise ValueError(
                f"default_model must return one value for each frequency, shape {mesh.shape}; "
                f"got shape {values.shape}."
            )
        if not (values.min() >= 0 and values.max() > 0):
            raise ValueError(
                f"default_model must not be negative or all zero; it runs from {values.min():g} "
                f"to {values.max():g}. For bosons it models A/ω."
            )
        if settings.omega is not None and not callable(model):
            values = np.interp(mesh, settings.omega, values)
    return np.broadcast_to(np.maximum(values, _SMALLEST_DEFAULT * values.max()), mesh.shape).copy()


def _constraints(settings: Settings, mesh: Array, scale: float) -> tuple[Array, Array]:
    """Return the rows and the values of the known moments."""
    orders, targets = np.array(list(settings.moments)), np.array(list(settings.moments.values()))
    if not orders.size:
        return np.zeros((0, mesh.size)), targets
    rows = (1 + settings.symmetric) * hat_integrals(lambda w: w ** orders[:, None], mesh, scale)
    size = np.linalg.norm(rows, axis=1)
    missed = fit_positive(rows / size[:, None], targets / size)[1]
    if missed > 1e-16 * np.sum((targets / size) ** 2):
        raise ValueError(
            f"No positive spectrum on [{mesh[0]:g}, {mesh[-1]:g}] has the moments "
            f"{settings.moments}. Check norm and moments, or pass a wider omega."
        )
    return rows, targets


def _mesh(settings: Settings, found: Survey) -> Array:
    if settings.omega is not None:
        return nonnegative_half(settings.omega) if settings.symmetric else settings.omega
    if 2 in settings.moments:
        variance = settings.moments[2] / settings.moments.get(0, found.mass) - found.mean**2
        found = replace(found, radius=max(found.radius, 2.5 * max(variance, 0) ** 0.5))
    # A flat default model would fill a wide margin with weight.
    flat = isinstance(settings.default_model, str) and settings.default_model == "flat"
    return automatic_mesh(found, settings.symmetric, _FLAT_MARGIN if flat else _MARGIN)


def _discretise(
    settings: Settings, likelihood: Likelihood, found: Survey, mesh: Array, integrals: Array
) -> Problem:
    halves = 1 + settings.symmetric
    weights = halves * trapezoid_weights(mesh)
    kernel = likelihood.coefficients @ integrals
    # Rotated to its singular vectors, the kernel's rows fall off quickly and few of them matter.
    rotation = np.linalg.svd(np.linalg.qr((kernel / weights).T, mode="r"))[2]
    return Problem(
        mesh,
        rotation @ kernel,
        rotation @ likelihood.data,
        likelihood.chi2_rest,
        weights,
        _default_model(settings, mesh, weights, found),
        halves * difference_stiffness(mesh, settings.difference),
        *_constraints(settings, mesh, likelihood.series.scale),
        folded=settings.symmetric,
    ).truncated(1e-8)


def _least_chi2(problem: Problem, screening: Screening) -> float:
    """Return the least χ² of any x ≥ 0. If a few mesh points fit well, the survey's holds."""
    rough, expected = problem.truncated(0.3), screening.whitening.expected
    rows, data = rough.least_squares()
    quick = fit_positive(rows[:, :: max(1, problem.mesh.size // 60)], data)[1] + rough.chi2_rest
    if quick < 1.1 * expected + 2 * expected**0.5:
        return min(quick, screening.survey.chi2)
    return fit_positive(rows, data)[1] + rough.chi2_rest


def _count_determined(problem: Problem, found: Survey, noise: float) -> int:
    """Count the independent 20% changes of a featureless spectrum that rise above the noise."""
    bell = DEFAULT_MODELS["auto"]((problem.mesh - found.mean) / found.spread)
    bell *= found.mass**2 / (problem.weights @ bell) / noise
    rows = problem.truncated(1).kernel * np.sqrt(bell / problem.weights)
    return int(np.count_nonzero(np.linalg.svd(rows.T, compute_uv=False) > 5))


def build_model(settings: Settings, data: Measurement) -> Model:
    """Set up the problem for a measurement."""
    kernel = data.kernel
    free_offset = isinstance(settings.offset, str)
    mean = data.mean - (0 if isinstance(settings.offset, str) else settings.offset) * data.constant
    # Every τ kernel is convex, which tells the sign when a constant of unknown size hides it.
    sign = _sign(data, _above_chord(data) if free_offset and not kernel.is_complex else mean)
    widest = 0 if settings.omega is None else np.abs(settings.omega).max()
    series = Series(kernel.thermal_scale, max(kernel.reach, widest))
    coefficients = data.layout.stack(series.expand(kernel).T).T
    screening = Screener(data, series, coefficients, sign * mean).screen(
        free_offset, drop_bad_rows=settings.ignores_bad_columns
    )
    found = screening.survey
    mesh = _mesh(settings, found)
    integrals = (1 + settings.symmetric) * hat_integrals(series, mesh, series.scale)
    problem = _discretise(settings, screening.likelihood, found, mesh, integrals)

    least_chi2 = _least_chi2(problem, screening)
    noise = max(1.0, least_chi2 / screening.whitening.expected)
    units, start = Units(noise, noise / found.mass, noise * found.spread**3 / found.mass**2), None
    if isinstance(settings.default_model, str) and settings.default_model == "auto":
        problem, start = refine_default_model(problem, units)
    count = _count_determined(problem, found, noise)
    return Model(problem, units, start, screening, least_chi2, count, sign, coefficients, integrals)


def _above_chord(data: Measurement) -> Array:
    """Return how far the straight line between the first and last point lies above the data."""
    tau = data.kernel.grid[data.layout.columns]
    return np.interp(tau, tau[[0, -1]], data.mean[[0, -1]]) - data.mean
