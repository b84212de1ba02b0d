"""A penalty weighted by a first solution: measured in the benchmark, and not part of the package.

The weight 1/(|A′| + const) lets a narrow peak and a broad band be smoothed on their own scales, and
keeps Q convex. It did best among the weights tried on the tuning cases, 1/(A + const) included.
"""

from dataclasses import replace

import numpy as np
from sklearn.utils import Bunch

from cases import estimator_for
from skmaxent._settings import Settings
from skmaxent._setup import prepare
from skmaxent._solver import minimise
from skmaxent._typing import Array


def weighted_fit(data: Bunch) -> Array:
    """Fit with all defaults, weight the penalty by that fit's slopes, and choose α and λ anew."""
    setup = prepare(Settings.of(estimator_for(data)), data.bins, None)
    model, step = setup.model, np.diff(setup.model.problem.mesh)
    slope = np.abs(np.diff(model.choose("auto", "auto").solution.x) / step)
    weight = 1 / (slope + 0.03 * slope.max())
    weight /= np.average(weight, weights=slope**2 * step)
    problem = replace(model.problem, stiffness=model.problem.stiffness * weight)
    assert model.start is not None
    start = minimise(problem, model.start.alpha, model.start.lam, start=model.start, tol=1e-2)
    rough = replace(model, problem=problem, start=start).choose("auto", "auto").solution
    final = minimise(problem, rough.alpha, rough.lam, start=rough)
    return setup.spectrum(final.x).unknown(data.omega)
