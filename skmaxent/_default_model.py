"""Default models derived from the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression
from scipy.special import expit

from ._bells import fit_bells
from ._cells import PILOT_ALPHA, Cells, Frame
from ._network import neighbour_matrices, predict_masses, shipped_weights
from ._problem import Problem
from ._selection import PEAK_CHARGE, Search, Units, peaks_of
from ._solver import Solution, minimise
from ._typing import Array

_MOST_PEAKS = 8
_CLEAR_PEAK, _CLEAR_DIP = 0.03, 0.1
_SLIGHTEST_RIPPLE, _DEEPEST_RIPPLE = 0.005, 0.3
_MOST_DECADES, _PATIENCE = 8, 15
# A peak is shallow if its prominence is over the first share of the highest value, and under the
# second of its own. A wider range removes more false peaks, and more true ones.
_VISIBLE_PEAK, _SHALLOW_PEAK = 0.02, 0.35
# The fit brings back part of a levelled peak. More of either removes more, and costs time.
_OVERSHOOT, _LEVELLING_ROUNDS = 1.2, 4
_BACKGROUND = 0.0005

# Unnormalised, as functions of the distance from the mean in standard deviations. The weak
# power-law tail of "auto" keeps distant satellites and Lorentzian flanks within reach.
DEFAULT_MODELS: dict[str, Callable[[Array], Array]] = {
    "auto": lambda u: np.exp(-(u**2) / 2) + 0.02 / (1 + u**2) ** 2,
    "gaussian": lambda u: np.exp((np.min(u**2) - u**2) / 2),
    "flat": np.ones_like,
}


def solve_pilot(problem: Problem, units: Units) -> tuple[Problem, Solution]:
    """Return the problem without its faintest rows, and a cautious classical solution."""
    problem = problem.truncated(0.3 * units.noise**0.5)
    return problem, minimise(problem, PILOT_ALPHA * units.alpha, 0.0, tol=1e-2)


def _learned(cells: Cells) -> Array:
    """Return the network's estimate of the spectrum, on the mesh."""
    view, neighbours = cells.view, neighbour_matrices(cells.problem.folded)
    masses = predict_masses(np, shipped_weights(), view, neighbours)
    # The medians of the cells add up to less than the whole.
    return cells.spectrum(masses * (view.pilot.sum() / masses.sum()))


def _toward_bells(cells: Cells, shape: Array, pilot: Solution) -> Array:
    """Fit one bell to each peak, and move the shape toward them as far as the data back them.

    They gain trust by fitting as well as the pilot, by doing so with fewer parameters than the data
    fix numbers, and by staying near the shape. Where data are weak, any bells fit.
    """
    problem, frame, gains = cells.problem, cells.frame, cells.view.gains
    index, prominences = peaks_of(shape, problem.folded)
    peaks = index[prominences > np.maximum(_CLEAR_PEAK, _CLEAR_DIP * shape[index] / shape.max())]
    at_edge = shape.size - 1 in peaks or (0 in peaks and not problem.folded)
    if at_edge or not 0 < peaks.size <= _MOST_PEAKS:
        return shape
    bells, chi2, df = fit_bells(problem, shape, peaks, frame.noise)
    misfit = np.arcsinh((chi2 - pilot.chi2 / frame.noise) / 3)
    spare = np.sum(gains / (gains + 1e3)) - df
    distance = np.log(problem.weights @ np.abs(bells - shape) / frame.mass + 0.005)
    # The coefficients were tuned for the least error on the benchmark's tuning cases.
    trust = expit(1.7 * spare - 2.2 * misfit - 3.2 * distance - 9)
    result: Array = shape + trust * (bells - shape)
    return result


def _search_under(shape: Array, problem: Problem, units: Units) -> Search:
    return Search(replace(problem, default=shape + _BACKGROUND * problem.default), units)


def _without_ripples(search: Search, first: Solution) -> Solution:
    """If the solution has ripples, raise λ for as long as their removal can pay for it.

    Near ω = 0 the data resolve so much that noise alone can put small peaks on a smooth band.
    """
    best, solution, least = first, first, search.cost(first)
    for _ in range(_MOST_DECADES):
        index, prominences = search.peaks(solution)
        deepest = _DEEPEST_RIPPLE * solution.x[index] / solution.x.max()
        if not ((prominences > _SLIGHTEST_RIPPLE) & (prominences < deepest)).any():
            break
        solution = search.solve(first.alpha, 10 * solution.lam)
        cost = search.cost(solution)
        if cost > least + _PATIENCE:
            break
        if cost < least:
            best, least = solution, cost
    return best


def _levelled(search: Search, solution: Solution) -> Array | None:
    """Return a solution with its shallow peaks turned into shoulders; None if it has none."""
    x, (index, prominences) = solution.x, search.peaks(solution)
    shallow = (prominences > _VISIBLE_PEAK) & (prominences < _SHALLOW_PEAK * x[index] / x.max())
    if not shallow.any():
        return None
    result = x.copy()
    for peak in index[shallow]:
        higher = index[x[index] > x[peak]]
        if not higher.size:
            continue
        # The flank runs from the peak that this one leans on, over it, to the next minimum.
        parent = max(higher, key=lambda other: x[min(other, peak) : max(other, peak)].min())
        line = np.arange(parent, x.size) if peak > parent else np.arange(parent, -1, -1)
        rising = np.flatnonzero(np.diff(x[line[abs(peak - parent) :]]) > 0)
        line = line[: abs(peak - parent) + 1 + rising[0]] if rising.size else line
        weights = search.problem.weights[line]
        result[line] = isotonic_regression(result[line], weights=weights, increasing=False).x
    levelled: Array = x * np.exp(_OVERSHOOT * gaussian_filter1d(np.log(result / x), 2))
    return levelled


def _without_shallow_peaks(
    search: Search, first: Solution, problem: Problem, pilot: Solution
) -> tuple[Search, Solution]:
    """Level shallow peaks and fit again, in turns. Keep the result if the data do not object.

    A flat shoulder that ends in a steep edge gives nearly the same data as a low peak.
    """
    allowed = first.chi2 + PEAK_CHARGE * search.units.noise
    shape = _levelled(search, first)
    for _ in range(_LEVELLING_ROUNDS):
        if shape is None:
            break
        other = _search_under(shape, problem, search.units)
        solution = other.stiffest(pilot)
        shape = _levelled(other, solution)
        if shape is None and other.cost(solution) < search.cost(first) and solution.chi2 < allowed:
            return other, solution
    return search, first


def _best_factor(search: Search, x: Array) -> float:
    """Return the multiple of x that fits best; 1 if that gains nothing or moments are given."""
    problem = search.problem
    values = problem.kernel @ x
    change = float(values @ (problem.data - values) / (values @ values))
    gain = change**2 * (values @ values) / search.units.noise
    return 1 + change if gain > 1 and change > -1 and not problem.targets.size else 1.0


def refine_default_model(
    problem: Problem, units: Units, frame: Frame, even: bool
) -> tuple[Problem, Solution | None, Array | None]:
    """Return the problem with a default model from the data, a first solution, and the pilot.

    `even` makes the model even in ω.
    """
    rough, pilot = solve_pilot(problem, units)
    if not pilot.converged:
        return problem, None, None
    cells = Cells(rough, pilot.x, frame)
    shape = _toward_bells(cells, _learned(cells), pilot)
    if even:
        shape = (shape + np.interp(-problem.mesh, problem.mesh, shape)) / 2
    search = _search_under(shape, problem, units)
    first = search.stiffest(pilot)
    smooth = _without_ripples(search, first)
    # A cautious pilot loses weight where the data fix the shape far better than the size.
    factor = _best_factor(search, smooth.x)
    if smooth is not first or factor != 1:
        search = _search_under(factor * smooth.x, problem, units)
        first = search.stiffest(pilot)
    search, first = _without_shallow_peaks(search, first, problem, pilot)
    return replace(problem, default=search.problem.default), first, pilot.x
