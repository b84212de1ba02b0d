"""A final penalty weighted by a first solution: measured here, and no option of the estimator.

The weight 1/(|A′| + const) lets a narrow peak and a broad band be smoothed on their own scales, and
keeps Q convex. It did best among the weights tried on the tuning cases, 1/(A + const) included.
"""

from dataclasses import replace

import numpy as np
from sklearn.utils import Bunch

from cases import estimator_for
from skmaxent._problem import Problem
from skmaxent._settings import Settings
from skmaxent._setup import prepare
from skmaxent._solver import minimise
from skmaxent._typing import Array


def edge_preserving(problem: Problem, x: Array) -> Problem:
    """Return the problem with its penalty weighted by 1/(|x′| + const), and x as rough."""
    rise = np.abs(x[problem.stride :] - x[: -problem.stride])
    slope = rise * problem.stiffness
    weight = 1 / (slope + 0.03 * slope.max())
    weight /= np.average(weight, weights=slope * rise)
    return replace(problem, stiffness=weight * problem.stiffness)


def weighted_fit(data: Bunch) -> Array:
    """Fit with all defaults, weight the penalty by that fit's slopes, and choose α and λ anew."""
    setup = prepare(Settings.of(estimator_for(data)), data.bins, None)
    model = setup.model
    problem = edge_preserving(model.problem, model.choose("auto", "auto").solution.x)
    assert model.start is not None
    start = minimise(problem, model.start.alpha, model.start.lam, start=model.start, tol=1e-2)
    rough = replace(model, problem=problem, start=start).choose("auto", "auto").solution
    final = minimise(problem, rough.alpha, rough.lam, start=rough)
    return setup.spectrum(final.x).unknown(data.omega)
