"""The default model that is estimated from the data: a pilot, the network, and line shapes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from .._selection.automatic import FULL_PEAK, peaks_of
from .._selection.scales import Scales
from .._solver.interior_point import ROUGH_TOLERANCE, Solution, minimise
from .._solver.problem import FAINT_ROW, ConvexProblem
from .._utils.typing import Array
from .features import PILOT_ALPHA, Cells
from .line_shapes import fit_line_shapes
from .network import neighbour_matrices, predict_masses, shipped_weights
from .smoothing import best_factor, search_under, without_ripples, without_shallow_peaks

_MOST_PEAKS = 8  # More lines are seldom fixed by the data, and slow to fit.
# The prominence, as a share of its own height, from which a peak gets a line. Less gives lines to
# ripples, and more leaves overlapping peaks to share one.
_CLEAR_DIP = 0.1

# The log odds that the lines are nearer to the truth than the network is, as a linear function of
# three pieces of evidence. Higher odds gain on spectra that are sums of lines, and lose on others.
_BASE_ODDS = -9
_ODDS_PER_SPARE = 1.7  # Per number that the data fix beyond the lines' parameters.
_ODDS_PER_MISFIT = 2.2  # Lost per asinh of their χ² above the pilot's, in units of _MISFIT_UNIT.
_ODDS_PER_DISTANCE = 3.2  # Lost per logarithm of their distance from the network, plus _NEAREST.
_MISFIT_UNIT, _NEAREST = 3, 0.005  # Below these, a smaller misfit or distance is no more evidence.
_WELL_FIXED = 1e3  # The squared signal-to-noise ratio at which a number counts as half fixed.


class LearnedModel(NamedTuple):
    """The problem under the learned model, a solution of it, and the pilot that led there."""

    problem: ConvexProblem
    start: Solution | None
    pilot: Array | None


def solve_pilot(problem: ConvexProblem, scales: Scales) -> tuple[ConvexProblem, Solution]:
    """Return the problem without its faintest rows, and a cautious classical solution."""
    problem = problem.truncated(FAINT_ROW * scales.noise**0.5)
    return problem, minimise(problem, PILOT_ALPHA * scales.alpha, 0.0, tol=ROUGH_TOLERANCE)


def _network_estimate(cells: Cells) -> Array:
    """Return the network's estimate of the spectrum, on the mesh."""
    inputs, neighbours = cells.inputs, neighbour_matrices(cells.problem.folded)
    masses = predict_masses(np, shipped_weights(), inputs, neighbours)
    # The medians of the cells add up to less than the whole.
    return cells.spectrum(masses * (inputs.pilot.sum() / masses.sum()))


def _toward_line_shapes(cells: Cells, shape: Array, pilot: Solution) -> Array:
    """Fit one line to each peak, and move the shape toward them as far as the data back them.

    They gain trust by fitting as well as the pilot, by doing so with fewer parameters than the data
    fix numbers, and by staying near the shape. Where data are weak, any lines fit.
    """
    problem, scales, gains = cells.problem, cells.scales, cells.inputs.gains
    index, prominences = peaks_of(shape, problem.folded)
    peaks = index[prominences > np.maximum(FULL_PEAK, _CLEAR_DIP * shape[index] / shape.max())]
    at_edge = shape.size - 1 in peaks or (0 in peaks and not problem.folded)
    if at_edge or not 0 < peaks.size <= _MOST_PEAKS:
        return shape
    lines, chi2, df = fit_line_shapes(problem, shape, peaks, scales.noise)
    spare = np.sum(gains / (gains + _WELL_FIXED)) - df
    misfit = np.arcsinh((chi2 - pilot.chi2 / scales.noise) / _MISFIT_UNIT)
    distance = np.log(problem.weights @ np.abs(lines - shape) / scales.mass + _NEAREST)
    evidence = _ODDS_PER_SPARE * spare - _ODDS_PER_MISFIT * misfit - _ODDS_PER_DISTANCE * distance
    result: Array = shape + expit(evidence + _BASE_ODDS) * (lines - shape)
    return result


def learn_default_model(problem: ConvexProblem, scales: Scales, even: bool) -> LearnedModel:
    """Replace a featureless default model by one from the data. `even` makes it even in ω."""
    rough, pilot = solve_pilot(problem, scales)
    if not pilot.converged:
        return LearnedModel(problem, None, None)
    cells = Cells(rough, pilot.x, scales)
    shape = _toward_line_shapes(cells, _network_estimate(cells), pilot)
    if even:
        shape = (shape + np.interp(-problem.mesh, problem.mesh, shape)) / 2
    search = search_under(shape, problem, scales)
    first = search.near_default(pilot)
    smooth = without_ripples(search, first)
    # A cautious pilot loses weight where the data fix the shape far better than the size.
    factor = best_factor(search, smooth.x)
    if smooth is not first or factor != 1:
        search = search_under(factor * smooth.x, problem, scales)
        first = search.near_default(pilot)
    search, first = without_shallow_peaks(search, first, problem, pilot)
    return LearnedModel(replace(problem, default=search.problem.default), first, pilot.x)
