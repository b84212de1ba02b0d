"""Default models derived from the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ._bells import fit_bells
from ._problem import Problem
from ._selection import DF_CHARGE, Search, Units, peaks_of
from ._solver import Solution, minimise
from ._typing import Array

_MOST_PEAKS = 8
_CLEAR_PEAK = 0.06
_LARGE_CHANGE, _CLEAR_LEAD = 0.45, 20
_SLIGHTEST_RIPPLE, _DEEPEST_RIPPLE = 0.015, 0.3
_BACKGROUND = 0.002

# Unnormalised, as functions of the distance from the mean in standard deviations. The weak
# power-law tail of "auto" keeps distant satellites and Lorentzian flanks within reach.
DEFAULT_MODELS: dict[str, Callable[[Array], Array]] = {
    "auto": lambda u: np.exp(-(u**2) / 2) + 0.02 / (1 + u**2) ** 2,
    "gaussian": lambda u: np.exp((np.min(u**2) - u**2) / 2),
    "flat": np.ones_like,
}


def _bells(search: Search, pilot: Solution) -> Array | None:
    """Fit one bell to each peak, and return them if they beat the pilot in χ² and df.

    Where the data are too weak to tell, bells can stray far and look sharp for no reason, so a
    large change needs a clear lead.
    """
    problem, noise = search.problem, search.units.noise
    index, prominences = peaks_of(pilot.x, problem.folded)
    peaks = index[prominences > _CLEAR_PEAK]
    at_edge = pilot.x.size - 1 in peaks or (0 in peaks and not problem.folded)
    if at_edge or not 0 < peaks.size <= _MOST_PEAKS:
        return None
    bells, chi2, df = fit_bells(problem, pilot.x, peaks, noise)
    lead = pilot.chi2 / noise - chi2 + DF_CHARGE * (pilot.df - df)
    change = problem.weights @ np.abs(bells - pilot.x) / (problem.weights @ pilot.x)
    return bells if lead > (_CLEAR_LEAD if change > _LARGE_CHANGE else 0) else None


def _without_ringing(search: Search, pilot: Solution) -> Array | None:
    """If the pilot has ripples, return a solution that keeps its edges, provided it costs less.

    The penalty rings beside a sharp edge. Weighted by 1/(|A′| + const), it lets the edge be steep.
    """
    problem = search.problem
    index, prominences = peaks_of(pilot.x, problem.folded)
    heights = pilot.x[index] / pilot.x.max()
    if not ((prominences > _SLIGHTEST_RIPPLE) & (prominences < _DEEPEST_RIPPLE * heights)).any():
        return None
    best = pilot
    for _ in range(2):
        other = Search(edge_preserving(problem, best.x), search.units)
        other.resume(minimise(other.problem, pilot.alpha, pilot.lam, start=pilot, tol=1e-2))
        best = other.best_lam(other.best_alpha)
    return best.x if other.cost(best) < search.cost(pilot) else None


def edge_preserving(problem: Problem, x: Array) -> Problem:
    """Return the problem with its penalty weighted by 1/(|x′| + const), and x as rough."""
    rise = np.abs(x[problem.stride :] - x[: -problem.stride])
    slope = rise * problem.stiffness
    weight = 1 / (slope + 0.03 * slope.max())
    weight /= np.average(weight, weights=slope * rise)
    return replace(problem, stiffness=weight * problem.stiffness)


def refine_default_model(problem: Problem, units: Units) -> tuple[Problem, Solution]:
    """Return the problem with the default model that the data prefer, and a first solution.

    A pilot solution under the featureless model suggests the candidates. It keeps that model
    unless one of them explains the data at less cost.
    """
    search = Search(problem, units)
    pilot = search.pilot()
    for candidate in (_bells, _without_ringing) if pilot.converged else ():
        shape = candidate(search, pilot)
        if shape is not None:
            problem = replace(problem, default=shape + _BACKGROUND * problem.default)
            return problem, Search(problem, units).stiffest()
    return problem, pilot
