"""Small corrections of an estimated default model, each kept only if the data allow it."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import isotonic_regression

from .._selection.automatic import PEAK_CHARGE, LatticeSearch
from .._selection.scales import Scales
from .._solver.interior_point import Solution
from .._solver.problem import ConvexProblem
from .._utils.typing import Array

# The share of the featureless model that stays. More lets the data put weight where the estimate
# has none, and fills gaps.
_BACKGROUND = 0.0005
# A ripple's prominence is over the first share of the highest value, and under the second of its
# own. A wider range sets off the smoothing in more fits, which costs time.
_SLIGHTEST_RIPPLE, _DEEPEST_RIPPLE = 0.005, 0.3
# λ rises for so many decades, or until the cost is this far above its least. More of either removes
# ripples that give way late, and costs time.
_MOST_DECADES, _RIPPLE_PATIENCE = 8, 15
# The same shares for a shallow peak. A wider range removes more false peaks, and more true ones.
_VISIBLE_PEAK, _SHALLOW_PEAK = 0.02, 0.35
# The fit brings back part of a levelled peak. More of either removes more, and costs time.
_OVERSHOOT, _LEVELLING_ROUNDS = 1.2, 4
_ROUNDING = 2  # Mesh points over which a shoulder's corners are rounded. More leaves some peak.


def search_under(shape: Array, problem: ConvexProblem, scales: Scales) -> LatticeSearch:
    """Return a search under this default model, on a faint background of the featureless one."""
    return LatticeSearch(replace(problem, default=shape + _BACKGROUND * problem.default), scales)


def without_ripples(search: LatticeSearch, first: Solution) -> Solution:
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
        if cost > least + _RIPPLE_PATIENCE:
            break
        if cost < least:
            best, least = solution, cost
    return best


def _levelled(search: LatticeSearch, solution: Solution) -> Array | None:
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
    levelled: Array = x * np.exp(_OVERSHOOT * gaussian_filter1d(np.log(result / x), _ROUNDING))
    return levelled


def without_shallow_peaks(
    search: LatticeSearch, first: Solution, problem: ConvexProblem, pilot: Solution
) -> tuple[LatticeSearch, Solution]:
    """Level shallow peaks and fit again, in turns. Keep the result if the data do not object.

    A flat shoulder that ends in a steep edge gives nearly the same data as a low peak.
    """
    allowed = first.chi2 + PEAK_CHARGE * search.scales.noise
    shape = _levelled(search, first)
    for _ in range(_LEVELLING_ROUNDS):
        if shape is None:
            break
        other = search_under(shape, problem, search.scales)
        solution = other.near_default(pilot)
        shape = _levelled(other, solution)
        if shape is None and other.cost(solution) < search.cost(first) and solution.chi2 < allowed:
            return other, solution
    return search, first


def best_factor(search: LatticeSearch, x: Array) -> float:
    """Return the multiple of x that fits best; 1 if that gains nothing or moments are given."""
    problem = search.problem
    values = problem.kernel @ x
    change = float(values @ (problem.data - values) / (values @ values))
    gain = change**2 * (values @ values) / search.scales.noise
    return 1 + change if gain > 1 and change > -1 and not problem.targets.size else 1.0
