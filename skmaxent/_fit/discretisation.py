"""From consistent data to the convex problem: mesh, default model and constraints."""

from dataclasses import dataclass, replace

import numpy as np

from .._default_model.featureless import WINDOW_MARGIN
from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive
from .._likelihood.consistency import ConsistentData
from .._likelihood.forward import ForwardMap
from .._likelihood.pole_fit import PoleFit
from .._solver.problem import ConvexProblem
from .._utils.typing import Array
from .._utils.wording import say
from .basis import Basis, Side, no_room
from .edges import find_edges
from .hyperparameters import Hyperparameters
from .mesh import LEAST_SPREADS, automatic_mesh, nonnegative_half

_SMALLEST_DEFAULT = 1e-100  # Of the largest value: in place of a zero, which has no logarithm.
_NEGLIGIBLE_ROW = 1e-8  # In errors. Its square is round-off in χ².
_EXACT = 1e-8**2  # The relative squared misfit below which moments are met.


@dataclass(frozen=True)
class Discretisation:
    """The convex problem in a basis, and the `integrals` of the series against its functions."""

    problem: ConvexProblem
    forward: ForwardMap
    integrals: Array
    basis: Basis

    def values(self, x: Array) -> Array:
        """Return the real vector that x predicts, before the data's sign and offset."""
        return self.forward(self.integrals @ x)


def _mesh(params: Hyperparameters, kernel: Kernel, pole_fit: PoleFit) -> Array:
    if params.omega is not None:
        return nonnegative_half(params.omega) if kernel.on_half_axis else params.omega
    if 2 in params.moments:
        variance = params.moments[2] / params.moments.get(0, pole_fit.mass) - pole_fit.mean**2
        radius = max(pole_fit.radius, LEAST_SPREADS * max(variance, 0) ** 0.5)
        pole_fit = replace(pole_fit, radius=radius)
    named = params.named_model
    return automatic_mesh(pole_fit, kernel, named.margin if named else WINDOW_MARGIN)


def _default_model(
    params: Hyperparameters, mesh: Array, weights: Array, pole_fit: PoleFit
) -> Array:
    if named := params.named_model:
        values = named.shape((mesh - pole_fit.mean) / pole_fit.spread)
        values *= params.moments.get(0, pole_fit.mass) / (weights @ values)
    else:
        values = params.model_at(mesh)
    return np.broadcast_to(np.maximum(values, _SMALLEST_DEFAULT * values.max()), mesh.shape).copy()


def _constraints(params: Hyperparameters, basis: Basis, scale: float) -> tuple[Array, Array]:
    """Return the rows and the values of the known moments."""
    orders, targets = np.array(list(params.moments)), np.array(list(params.moments.values()))
    mesh = basis.nodes
    if not orders.size:
        return np.zeros((0, mesh.size)), targets
    rows = (1 + params.symmetric) * basis.integrals(lambda w: w ** orders[:, None], scale)
    size = np.linalg.norm(rows, axis=1)
    missed = fit_positive(rows / size[:, None], targets / size)[1]
    if missed > _EXACT * np.sum((targets / size) ** 2):
        raise ValueError(
            say(
                "No positive spectrum on [{low:g}, {high:g}] has the moments {moments}. "
                f"Check {params.imposed}, or pass a wider `omega`.",
                low=mesh[0],
                high=mesh[-1],
                moments=params.moments,
            )
        )
    return rows, targets


def _beside_gap(gap: tuple[float, float], mesh: Array, difference: str) -> Basis:
    """Return the hat functions of a mesh outside a gap, which begin at its edges."""
    sides = []
    for direction, edge in zip((-1, 1), gap, strict=True):
        beyond = (direction * (mesh - edge))[::direction]
        if beyond[-1] > 0:
            beyond = beyond[np.searchsorted(beyond, 0) :]
            sides.append(
                Side(edge, direction, np.r_[0, beyond[1:]] if beyond.size > 1 else np.r_[0, beyond])
            )
    if not sides:
        raise no_room(mesh)
    return Basis.of_sides(sides, gap, difference)


def discretise(
    params: Hyperparameters, consistent: ConsistentData, forward: ForwardMap, noise: float
) -> Discretisation:
    """Set up the problem in a basis, under a default model that is not refined yet."""
    likelihood, halves, pole_fit = consistent.likelihood, 1 + params.symmetric, consistent.pole_fit
    mesh = _mesh(params, forward.nodes.kernel, pole_fit)
    if params.edge is not None:
        basis, default = find_edges(params, forward.nodes.kernel, pole_fit, mesh, noise)
    else:
        basis = (
            Basis.of_mesh(mesh, params.difference)
            if params.gap is None
            else _beside_gap(params.gap, mesh, params.difference)
        )
        default = _default_model(params, basis.nodes, halves * basis.weights, pole_fit)
    # The mesh is usually far narrower than the poles' reach, and needs half as many terms.
    forward, conversion = forward.shortened(float(np.abs(basis.mesh).max()))
    integrals = halves * basis.integrals(forward.series, forward.series.scale)
    weights = halves * basis.weights
    kernel = likelihood.coefficients @ conversion @ integrals
    # Rotated to its singular vectors, the kernel's rows fall off quickly and few of them matter.
    rotation = np.linalg.svd(np.linalg.qr((kernel / weights).T, mode="r"))[2]
    problem = ConvexProblem(
        basis.nodes,
        rotation @ kernel,
        rotation @ likelihood.data,
        likelihood.chi2_rest,
        weights,
        default,
        halves * basis.stiffness,
        *_constraints(params, basis, forward.series.scale),
        folded=params.symmetric,
    )
    return Discretisation(problem.truncated(_NEGLIGIBLE_ROW), forward, integrals, basis)
