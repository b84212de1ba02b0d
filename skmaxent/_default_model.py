"""Default models derived from the data."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ._bells import fit_bells
from ._problem import Problem
from ._selection import DF_CHARGE, Search, Units, peaks_of
from ._solver import Solution
from ._typing import Array

_MOST_PEAKS = 8
_CLEAR_PEAK = 0.06
_BACKGROUND = 0.002

# Unnormalised, as functions of the distance from the mean in standard deviations. The weak
# power-law tail of "auto" keeps distant satellites and Lorentzian flanks within reach.
DEFAULT_MODELS: dict[str, Callable[[Array], Array]] = {
    "auto": lambda u: np.exp(-(u**2) / 2) + 0.02 / (1 + u**2) ** 2,
    "gaussian": lambda u: np.exp((np.min(u**2) - u**2) / 2),
    "flat": np.ones_like,
}


def refine_default_model(problem: Problem, units: Units) -> tuple[Problem, Solution]:
    """Return the problem with the default model that the data prefer, and a first solution.

    One bell is fitted to each peak of a first solution. The bells become the default model if they
    beat that solution in χ² plus the same charge for each degree of freedom. Any other spectrum,
    such as one with a threshold, a dip or skewed lines, keeps the featureless default model.
    """
    search = Search(problem, units)
    pilot = search.pilot()
    index, prominences = peaks_of(pilot.x, problem.folded)
    peaks = index[prominences > _CLEAR_PEAK]
    at_edge = pilot.x.size - 1 in peaks or (0 in peaks and not problem.folded)
    if at_edge or not (pilot.converged and 0 < peaks.size <= _MOST_PEAKS):
        return problem, pilot
    bells, chi2, df = fit_bells(search.problem, pilot.x, peaks, units.noise)
    if not chi2 + DF_CHARGE * df < pilot.chi2 / units.noise + DF_CHARGE * pilot.df:
        return problem, pilot
    problem = replace(problem, default=bells + _BACKGROUND * problem.default)
    return problem, Search(problem, units).stiffest()
