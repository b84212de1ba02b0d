"""From a measurement to the convex problem: sign, offset, mesh, default model and constraints."""

from dataclasses import dataclass, replace

import numpy as np

from ._cells import Frame
from ._checks import check_real
from ._default_model import DEFAULT_MODELS, refine_default_model
from ._interpolation import Interpolation
from ._likelihood import Likelihood
from ._measurement import Measurement
from ._mesh import automatic_mesh, nonnegative_half
from ._noise import count_determined, find_least_chi2
from ._poles import fit_positive
from ._problem import Problem, difference_stiffness
from ._quadrature import Series, hat_integrals, trapezoid_weights
from ._rules import ALPHA_RULES, Choice, choose
from ._screening import Screener, Screening
from ._selection import Search, Units
from ._settings import Settings
from ._solver import Solution
from ._survey import Survey, could_be_even
from ._typing import Array

_SMALLEST_DEFAULT = 1e-100
_MARGIN, _FLAT_MARGIN = 3.5, 1.2


@dataclass(frozen=True)
class Model:
    """The problem of one fit, and what leads from its solution back to the data.

    data = sign · nodes(coefficients @ integrals @ x) + offset. `least_chi2` is the best that any
    x ≥ 0 on the mesh achieves. `start` is a solution from which a search can set out, and `pilot`
    the cautious one from which the default model was derived.

    `noise` is the variance of the residuals under the screening's errors. Those are at least
    `least_raise` times the given ones, a factor that the problem leaves to `units`, so that a given
    α keeps its meaning.
    """

    problem: Problem
    units: Units
    frame: Frame
    screening: Screening
    least_chi2: float
    noise: float
    least_raise: float
    n_determined: int
    sign: float
    nodes: Interpolation
    coefficients: Array
    integrals: Array
    start: Solution | None = None
    pilot: Array | None = None

    def values(self, x: Array) -> Array:
        """Return the data that x predicts, without the offset."""
        result: Array = self.sign * self.nodes(self.coefficients @ (self.integrals @ x))
        return result

    def choose(self, alpha: float | str, lam: float | str) -> Choice:
        """Resolve α and λ."""
        search = Search(self.problem, self.units, self.start, 1e-3 if alpha in ALPHA_RULES else 1)
        return choose(search, alpha, lam, self.screening.whitening.expected)


def _sign(data: Measurement, mean: Array) -> float:
    """Return the overall sign of G(τ). On Matsubara frequencies, check it."""
    kernel, signal = data.kernel, mean / data.trusted.errors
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


def featureless_model(settings: Settings, data: Measurement) -> Model:
    """Set up the problem for a measurement, before the default model is refined."""
    kernel = data.kernel
    free_offset = isinstance(settings.offset, str)
    mean = data.mean - (0 if isinstance(settings.offset, str) else settings.offset) * data.constant
    # Every τ kernel is convex, which tells the sign when a constant of unknown size hides it.
    sign = _sign(data, _above_chord(data) if free_offset and not kernel.is_complex else mean)
    widest = 0 if settings.omega is None else np.abs(settings.omega).max()
    series = Series(kernel.thermal_scale, max(kernel.reach, widest))
    nodes = Interpolation(kernel, data.layout)
    coefficients = series.expand(nodes.kernel)
    screening = Screener(data, series, nodes, coefficients, sign * mean).screen(
        free_offset, drop_bad_rows=settings.ignores_bad_columns
    )
    found = screening.survey
    mesh = _mesh(settings, found)
    # The mesh is usually far narrower than the survey's reach, and needs half as many terms.
    short = Series(series.scale, float(np.abs(mesh).max()))
    shorten, likelihood = short.expand(series), screening.likelihood
    likelihood = replace(likelihood, series=short, coefficients=likelihood.coefficients @ shorten)
    coefficients = coefficients @ shorten
    integrals = (1 + settings.symmetric) * hat_integrals(short, mesh, series.scale)
    problem = _discretise(settings, likelihood, found, mesh, integrals)

    least_chi2 = find_least_chi2(problem, screening)
    whitening = screening.whitening
    noise = max(screening.shared_noise, least_chi2 / whitening.expected)
    count = count_determined(problem, found, noise)
    factor = float(np.min((whitening.errors / data.whitening.errors)[~data.tail]))
    level = noise * factor**2
    return Model(
        problem=problem.with_errors_divided(factor),
        units=Units(level, level / found.mass, level * found.spread**3 / found.mass**2),
        frame=Frame(found.mass, found.mean, found.spread, series.scale, kernel.is_bosonic, level),
        screening=screening,
        least_chi2=least_chi2,
        noise=noise,
        least_raise=factor,
        n_determined=count,
        sign=sign,
        nodes=nodes,
        coefficients=coefficients,
        integrals=integrals,
    )


def build_model(settings: Settings, data: Measurement) -> Model:
    """Set up the problem for a measurement."""
    model = featureless_model(settings, data)
    if not (isinstance(settings.default_model, str) and settings.default_model == "auto"):
        return model
    even = not settings.symmetric and could_be_even(model.screening.survey, model.noise)
    problem, start, pilot = refine_default_model(model.problem, model.units, model.frame, even)
    return replace(model, problem=problem, start=start, pilot=pilot)


def _above_chord(data: Measurement) -> Array:
    """Return how far the straight line between the first and last point lies above the data."""
    tau = data.kernel.grid[data.layout.columns]
    return np.interp(tau, tau[[0, -1]], data.mean[[0, -1]]) - data.mean
