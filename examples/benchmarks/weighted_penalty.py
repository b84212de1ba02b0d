"""A final penalty weighted by a first solution: measured here, and no option of the estimator.

The weight 1/(|A′| + const) lets a narrow peak and a broad band be smoothed on their own scales, and
keeps Q convex. It did best among the weights tried on the tuning cases, 1/(A + const) included.
"""

from dataclasses import replace

from sklearn.utils import Bunch

from cases import estimator_for
from skmaxent._default_model import edge_preserving
from skmaxent._settings import Settings
from skmaxent._setup import prepare
from skmaxent._solver import minimise
from skmaxent._typing import Array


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
