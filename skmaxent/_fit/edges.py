"""Where a gap ends, and a first guess of the spectrum beside it.

At fixed edges Q is convex. So the edges move by Gauss-Newton steps with the spectrum free to
follow, while α falls for as long as χ² gains more than the fit spends.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.optimize import least_squares

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive
from .._likelihood.pole_fit import PoleFit, least_reach
from .._selection.automatic import DF_CHARGE
from .._solver.interior_point import Solution, minimise, residual_weights
from .._solver.problem import ConvexProblem
from .._utils.typing import Array
from .._utils.wording import say
from .basis import Basis, Side, no_room
from .hyperparameters import Hyperparameters

# f has so many values, evenly spaced up to this share of its length and geometrically beyond, out
# to at least so many lengths. More values draw finer detail, and cost time.
_SIZE, _EVEN, _LENGTHS = 60, 0.3, 8
# λ over α, in units of f's weight and length. Less lets the continuum mimic a pole, and more bends
# it toward a straight line.
_SMOOTHNESS = 100
# The penalty grows as this power of the distance. Less flattens f at the edge, which moves the edge
# into the gap, and more lets the continuum mimic a pole.
_STIFFENING = 3
# α falls from the first to the second of these, in its unit, by this factor a step, and so many
# steps past the best. Finer or longer searches cost time.
_ALPHAS, _ALPHA_STEP, _PATIENCE = (1e4, 1e-4), 10**0.5, 3
# An edge moves by at most this share in a step, and has settled within this share of its error.
_LONGEST_STEP, _SETTLED, _MOST_STEPS = 0.15, 0.1, 12
# The guess's edges stand if its χ² is within this of the best. Less lets the penalty alone move a
# soft edge, and more keeps the guess's bias.
_TIE = 4
_TOLERANCE = 1e-5  # Of Q. A looser one would show in the edge's slope.
_FAINTEST = 1e-3  # The least share of a pole or a continuum in the guess, from which it can grow.
_GAUSSIAN_END, _GAUSSIAN_POINTS = 4, 24  # The guess is integrated so far, on so many points.
_THINNEST = 0.05  # Of the edge: the least length beside a pole. Less would share a pole's weight.
_SOFTEST = 10  # The highest power. Beyond it dᵖ spans more decades than the solver can hold.
_FLOOR = 1e-8  # Of the default model's height. Less would keep weight from appearing far out.
_SHIFT = 1e-6  # Relative, for a derivative.
_LONGER = 1.5  # The logarithm of a second start's length, where a pole holds most of the weight.
_RANGE = 4  # The logarithm of the factor within which the guess may move an edge or a length.


def _empty_range(fit: PoleFit, direction: int) -> float:
    """Return how far from ω = 0 one side can stay empty without spoiling the fit."""
    poles = fit.poles[fit.poles != 0]
    # The other side's poles are always there. This side's enter from the outside.
    order = np.where(direction * poles < 0, -np.inf, -np.abs(poles))
    return -least_reach(fit.likelihood, fit.likelihood.rows(poles), order, fit.chi2 + fit.slack, 0)


def _rough_sides(params: Hyperparameters, fit: PoleFit, window: Array) -> list[Side]:
    """Return each side that has room in the window, with a rough edge and length."""
    sides, power = [], 0.0 if isinstance(params.edge, str) else params.edge or 0.0
    if power > _SOFTEST:
        raise ValueError(say(f"The power `edge` must be at most {_SOFTEST}. Use `gap` alone."))
    for direction, end in (-1, window[0]), (1, window[-1]):
        if params.gap is None:
            edge = direction * _empty_range(fit, direction)
        else:
            edge = params.gap[direction > 0]
        if direction * (end - edge) > 0:
            beyond = np.maximum(direction * (fit.poles - edge), 0)
            weights = fit.weights * (direction * (fit.poles - edge) > -abs(edge) / 2) + 1e-300
            length = max(np.average(beyond**2, weights=weights) ** 0.5, fit.spread / 4)
            sides.append(Side(edge, direction, np.zeros(0), power, params.edge == "pole", length))
    if not sides:
        raise no_room(window)
    return sides


def _guess(
    sides: list[Side], free: bool, rows: Callable[[Array], Array], data: Array, noise: float
) -> tuple[list[Side], Array, float]:
    """Fit a pole and half a Gaussian to each side. Return them, weights (n_sides, 2) and χ²."""
    nodes, weights = leggauss(_GAUSSIAN_POINTS)
    power = sides[0].power
    u = _GAUSSIAN_END * ((1 + nodes) / 2) ** (1 / (1 + power) if power < 0 else 1)
    weights = weights * np.exp(-(u**2)) * u ** max(power, 0)
    matrix = np.array([np.r_[sides[0].pole, 0 * u], np.r_[0, weights / weights.sum()]]).T

    def moved(logs: Array) -> list[Side]:
        factors = np.exp(logs).reshape(len(sides), -1)
        return [
            side._replace(
                length=side.length * own[0] + side.pole * _THINNEST * abs(side.edge),
                edge=side.edge * own[1:].prod(),
            )
            for side, own in zip(sides, factors, strict=True)
        ]

    def solved(logs: Array) -> tuple[Array, Array]:
        places = [s.edge + s.direction * s.length * np.r_[0, u] for s in moved(logs)]
        columns = (rows(np.ravel(places)).reshape(data.size, len(sides), -1) @ matrix).reshape(
            data.size, -1
        )
        amounts = fit_positive(columns, data)[0]
        return columns @ amounts - data, amounts.reshape(-1, 2)

    def cost(logs: Array) -> Array:
        """Add that of a faint pole. Else a narrow continuum takes its place if it fits as well."""
        residual, amounts = solved(logs)
        share = np.maximum(amounts[:, 0] / (amounts.sum(axis=1) + 1e-300), _FAINTEST)
        return np.r_[residual, sides[0].pole * np.sqrt(-2 * noise * np.log(share))]

    options = {"bounds": (-_RANGE, _RANGE), "ftol": 1e-4, "xtol": 1e-4}
    starts = (np.tile([longer, 0][: 1 + free], len(sides)) for longer in (0.0, _LONGER))
    logs = min((least_squares(cost, s, **options) for s in starts), key=lambda fit: fit.cost).x
    residual, amounts = solved(logs)
    return moved(logs), np.maximum(amounts, _FAINTEST * amounts.max()), float(residual @ residual)


def _with_mesh(
    params: Hyperparameters, sides: list[Side], amounts: Array, window: Array
) -> tuple[list[Side], Array, float]:
    """Give each side its mesh. Return them, the default model, and λ over α."""
    ratios = np.array([side.length**3 for side in sides]) / amounts[:, 1]
    ratio, meshed, defaults = ratios[amounts.sum(axis=1).argmax()], [], []
    for side, (pole, continuum), own in zip(sides, amounts, ratios, strict=True):
        end = side.direction * (window[-(side.direction > 0)] - side.edge) / side.length
        if params.omega is None and window[-(side.direction > 0)]:  # A half axis ends at 0.
            end = max(end, _LENGTHS)
        u = _EVEN * np.sinh(np.linspace(0, np.arcsinh(end / _EVEN), _SIZE))
        smoothness = own / ratio * (_EVEN + u) ** _STIFFENING
        meshed.append(side._replace(distances=side.length * u, smoothness=smoothness))
        if named := params.named_model:
            shape = named.shape(np.sqrt(2) * u)
        else:
            shape = params.model_at(side.edge + side.direction * meshed[-1].distances)
        shape = shape + _FLOOR * shape.max()
        fine, block = meshed[-1].lines()
        values = np.r_[[0] * side.pole, shape]
        values *= continuum / np.trapezoid(block @ values, fine)
        values[: side.pole] = pole / side.length
        defaults.append(values[:: side.direction])
    return meshed, np.concatenate(defaults), _SMOOTHNESS * ratio


class _Mover:
    """The convex problem as a function of the edges."""

    def __init__(self, sides: list[Side], problem: ConvexProblem, rows: Callable[[Array], Array]):
        self.problem, self.rows = problem, rows
        self.quadratures = []
        for side in sides:
            fine, block = side.lines()
            nodes = leggauss(2)[0]
            share, steps = (1 + nodes[:, None, None]) / 2, np.diff(fine)
            values = block.toarray()
            matrix = (values[:-1] * (1 - share) + values[1:] * share) * steps[:, None] / 2
            points = fine[:-1] + share[..., 0] * steps
            matrix = np.vstack([np.eye(1, values.shape[1]) * side.pole * side.length, *matrix])
            self.quadratures.append(
                (side.direction * np.r_[0, points.ravel()], matrix[:, :: side.direction])
            )

    def columns(self, edges: Array) -> list[Array]:
        """Return each side's part of the kernel."""
        pairs = zip(edges, self.quadratures, strict=True)
        return [self.rows(edge + points) @ matrix for edge, (points, matrix) in pairs]

    def settle(
        self, edges: Array, alpha: float, lam: float, start: Solution | None, free: bool
    ) -> tuple[Array, Solution]:
        """Return the edges and the solution at the minimum of Q."""
        for count in range(_MOST_STEPS):
            parts = self.columns(edges)
            problem = replace(self.problem, kernel=np.hstack(parts))
            start = minimise(problem, alpha, lam, start=start, tol=_TOLERANCE)
            if not (free and start.converged) or count == _MOST_STEPS - 1:
                break
            changes = zip(
                self.columns(edges * (1 + _SHIFT)),
                parts,
                np.split(start.x, edges.size),
                strict=True,
            )
            slopes = np.array([(moved - part) @ x / _SHIFT for moved, part, x in changes])
            curvature = slopes @ residual_weights(problem, start, slopes).T
            covariance = np.linalg.pinv(curvature, hermitian=True)
            step = covariance @ slopes @ (problem.data - problem.kernel @ start.x)
            if (np.abs(step) <= _SETTLED * np.sqrt(np.abs(covariance.diagonal()))).all():
                break
            edges = edges * np.exp(step / max(1, np.abs(step).max() / _LONGEST_STEP))
        assert start is not None
        return edges, start


def find_edges(
    params: Hyperparameters, kernel: Kernel, fit: PoleFit, window: Array, noise: float
) -> tuple[Basis, Array]:
    """Return the basis beside the gap, and its default model. `window` holds the spectrum."""
    likelihood, halves, free = fit.likelihood, 1 + kernel.symmetric, params.gap is None
    reach = likelihood.series.reach
    orders, targets = np.array([*params.moments])[:, None], np.array([*params.moments.values()])
    typical = (np.abs(fit.poles) + fit.spread) ** orders @ fit.weights
    firmness = likelihood.signal(fit.poles, fit.weights) / typical

    def rows(omega: Array) -> Array:  # Known moments count as the most precise data.
        seen = likelihood.rows(np.clip(omega, 0 if kernel.is_ground else -reach, reach))
        return halves * np.vstack([seen, firmness[:, None] * omega**orders])

    data = np.r_[likelihood.data, firmness * targets]
    sides, amounts, guessed = _guess(_rough_sides(params, fit, window), free, rows, data, noise)
    sides, default, ratio = _with_mesh(params, sides, amounts, window)

    def basis(edges: Array) -> Basis:
        moved = [side._replace(edge=float(edge)) for side, edge in zip(sides, edges, strict=True)]
        ends = {side.direction: side.edge for side in moved}
        low = -ends[1] if kernel.symmetric else 0.0 if kernel.is_ground else ends.get(-1, -np.inf)
        return Basis.of_sides(moved, params.gap or (low, ends.get(1, np.inf)), params.difference)

    edges = np.array([side.edge for side in sides])
    first, empty = basis(edges), np.zeros((0, default.size))
    problem = ConvexProblem(
        first.nodes,
        empty,
        data,
        0.0,
        halves * first.weights,
        default,
        halves * first.stiffness,
        empty,
        data[:0],
    )
    mover, rungs, solution = _Mover(sides, problem, rows), [], None
    alpha = _ALPHAS[0] * noise / fit.mass
    while alpha > _ALPHAS[1] * noise / fit.mass:
        edges, solution = mover.settle(edges, alpha, ratio * alpha, solution, free)
        cost = solution.chi2 / noise + DF_CHARGE * solution.df if solution.converged else np.inf
        rungs.append((cost, edges, solution.chi2))
        best, alpha = int(np.argmin([rung[0] for rung in rungs])), alpha / _ALPHA_STEP
        if len(rungs) > best + max(_PATIENCE, params.boldness):
            break
    _, edges, chi2 = rungs[min(best + params.boldness, len(rungs) - 1)]
    return first if guessed < chi2 + _TIE * noise and not params.boldness else basis(edges), default
