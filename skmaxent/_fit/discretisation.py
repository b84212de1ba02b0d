"""From consistent data to the convex problem: mesh, default model and constraints."""

from dataclasses import dataclass, replace

import numpy as np

from .._default_model.featureless import WINDOW_MARGIN
from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive
from .._kernels.quadrature import hat_integrals, trapezoid_weights
from .._likelihood.consistency import ConsistentData
from .._likelihood.forward import ForwardMap
from .._likelihood.pole_fit import PoleFit
from .._solver.problem import ConvexProblem, difference_stiffness
from .._utils.checks import check_real
from .._utils.typing import Array
from .._utils.wording import say
from .hyperparameters import Hyperparameters
from .mesh import LEAST_SPREADS, automatic_mesh, nonnegative_half

_SMALLEST_DEFAULT = 1e-100  # Of the largest value: in place of a zero, which has no logarithm.
_NEGLIGIBLE_ROW = 1e-8  # In errors. Its square is round-off in χ².
_EXACT = 1e-8**2  # The relative squared misfit below which moments are met.


@dataclass(frozen=True)
class Discretisation:
    """The convex problem on a mesh, and the `integrals` of the series against its hat functions."""

    problem: ConvexProblem
    forward: ForwardMap
    integrals: Array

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


def _given_model(params: Hyperparameters, mesh: Array) -> Array:
    model = params.default_model
    values = check_real("default_model", model(mesh.copy()) if callable(model) else model)
    if callable(model) and values.shape not in ((), mesh.shape):
        raise ValueError(
            f"default_model must return one value for each frequency, shape {mesh.shape}; "
            f"got shape {values.shape}."
        )
    if not (values.min() >= 0 and values.max() > 0):
        raise ValueError(
            say(
                "`default_model` must not be negative or all zero; it runs from {low:g} to "
                "{high:g}. For bosons it models A/ω.",
                low=values.min(),
                high=values.max(),
            )
        )
    if params.omega is not None and not callable(model):
        values = np.interp(mesh, params.omega, values)
    return values


def _default_model(
    params: Hyperparameters, mesh: Array, weights: Array, pole_fit: PoleFit
) -> Array:
    if named := params.named_model:
        values = named.shape((mesh - pole_fit.mean) / pole_fit.spread)
        values *= params.moments.get(0, pole_fit.mass) / (weights @ values)
    else:
        values = _given_model(params, mesh)
    return np.broadcast_to(np.maximum(values, _SMALLEST_DEFAULT * values.max()), mesh.shape).copy()


def _constraints(params: Hyperparameters, mesh: Array, scale: float) -> tuple[Array, Array]:
    """Return the rows and the values of the known moments."""
    orders, targets = np.array(list(params.moments)), np.array(list(params.moments.values()))
    if not orders.size:
        return np.zeros((0, mesh.size)), targets
    rows = (1 + params.symmetric) * hat_integrals(lambda w: w ** orders[:, None], mesh, scale)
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


def discretise(
    params: Hyperparameters, consistent: ConsistentData, forward: ForwardMap
) -> Discretisation:
    """Set up the problem on a mesh, under a default model that is not refined yet."""
    likelihood, halves = consistent.likelihood, 1 + params.symmetric
    mesh = _mesh(params, forward.nodes.kernel, consistent.pole_fit)
    # The mesh is usually far narrower than the poles' reach, and needs half as many terms.
    forward, conversion = forward.shortened(float(np.abs(mesh).max()))
    integrals = halves * hat_integrals(forward.series, mesh, forward.series.scale)
    weights = halves * trapezoid_weights(mesh)
    kernel = likelihood.coefficients @ conversion @ integrals
    # Rotated to its singular vectors, the kernel's rows fall off quickly and few of them matter.
    rotation = np.linalg.svd(np.linalg.qr((kernel / weights).T, mode="r"))[2]
    problem = ConvexProblem(
        mesh,
        rotation @ kernel,
        rotation @ likelihood.data,
        likelihood.chi2_rest,
        weights,
        _default_model(params, mesh, weights, consistent.pole_fit),
        halves * difference_stiffness(mesh, params.difference),
        *_constraints(params, mesh, forward.series.scale),
        folded=params.symmetric,
    )
    return Discretisation(problem.truncated(_NEGLIGIBLE_ROW), forward, integrals)
