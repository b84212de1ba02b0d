"""The default model that is estimated from the data: a pilot, and the network."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._selection.automatic import Start
from .._selection.scales import Scales
from .._solver.interior_point import ROUGH_TOLERANCE, Solution, minimise
from .._solver.problem import FAINT_ROW, ConvexProblem
from .._utils.typing import Array
from .features import PILOT_ALPHA, Cells
from .network import neighbour_matrices, predict_masses, shipped_weights

# The share of the featureless model that stays. More lets the data put weight where the estimate
# has none, and fills gaps.
_BACKGROUND = 0.0005


class LearnedModel(NamedTuple):
    """The problem under the learned model, where to start on it, and the pilot that led there."""

    problem: ConvexProblem
    start: Start
    pilot: Array | None


def solve_pilot(problem: ConvexProblem, scales: Scales) -> tuple[ConvexProblem, Solution]:
    """Return the problem without its faintest rows, and a cautious classical solution."""
    problem = problem.truncated(FAINT_ROW * scales.noise**0.5)
    return problem, minimise(problem, PILOT_ALPHA * scales.alpha, 0.0, tol=ROUGH_TOLERANCE)


def _network_estimate(cells: Cells) -> Array:
    """Return the network's estimate of the spectrum, on the mesh."""
    inputs, neighbours = cells.inputs, neighbour_matrices(cells.problem.folded)
    masses = predict_masses(np, shipped_weights(), inputs, neighbours)
    # The medians of the cells add up to less than the whole, which is the poles' weight.
    shape = cells.spectrum(masses / masses.sum())
    return shape * (cells.scales.mass / float(cells.problem.weights @ shape))


def learn_default_model(problem: ConvexProblem, scales: Scales, even: bool) -> LearnedModel:
    """Replace a featureless default model by one from the data. `even` makes it even in ω."""
    rough, pilot = solve_pilot(problem, scales)
    if not pilot.converged:
        return LearnedModel(problem, Start(), None)
    shape = _network_estimate(Cells(rough, pilot.x, scales))
    if even:
        shape = (shape + np.interp(-problem.mesh, problem.mesh, shape)) / 2
    problem = replace(problem, default=shape + _BACKGROUND * problem.default)
    return LearnedModel(problem, Start.at_default(problem, scales), pilot.x)
