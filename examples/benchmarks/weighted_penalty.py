"""A final penalty weighted by a first solution: measured here, and no option of the estimator.

The weight 1/(|A′| + const) lets a narrow peak and a broad band be smoothed on their own scales, and
keeps Q convex. It did best among the weights tried on the tuning cases, 1/(A + const) included.
"""

from dataclasses import replace

import numpy as np
from sklearn.utils import Bunch

from cases import estimator_for
from skmaxent._fit.hyperparameters import Hyperparameters
from skmaxent._fit.steps import prepare, select
from skmaxent._solver.interior_point import minimise
from skmaxent._solver.problem import ConvexProblem
from skmaxent._utils.typing import Array


def edge_preserving(problem: ConvexProblem, x: Array) -> ConvexProblem:
    """Return the problem with its penalty weighted by 1/(|x′| + const), and x as rough."""
    rise = np.abs(x[problem.stride :] - x[: -problem.stride])
    slope = rise * problem.stiffness
    weight = 1 / (slope + 0.03 * slope.max())
    weight /= np.average(weight, weights=slope * rise)
    return replace(problem, stiffness=weight * problem.stiffness)


def weighted_fit(data: Bunch) -> Array:
    """Fit with all defaults, weight the penalty by that fit's slopes, and choose α and λ anew."""
    params = Hyperparameters.of(estimator_for(data))
    prepared = prepare(params, data.bins, None)
    problem = edge_preserving(prepared.problem, select(params, prepared).solution.x)
    rough = select(params, replace(prepared, problem=problem)).solution
    final = minimise(problem, rough.alpha, rough.lam, start=rough)
    return prepared.spectrum(final.x).unknown(data.omega)
