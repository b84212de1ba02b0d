"""How well the data can be fitted at best, how noisy they really are, and how much they fix."""

import numpy as np

from ._default_model import DEFAULT_MODELS
from ._problem import Problem
from ._screening import Screening
from ._poles import fit_positive
from ._survey import Survey
from ._typing import Array

_REDNESS = 5  # How much more noise the fitted directions are taken to hold than the next ones.


def find_least_chi2(problem: Problem, screening: Screening) -> float:
    """Return the least χ² of any x ≥ 0. If a few mesh points fit well, the survey's holds."""
    rough, expected = problem.truncated(0.3), screening.whitening.expected
    rows, data = rough.least_squares()
    quick = fit_positive(rows[:, :: max(1, problem.mesh.size // 60)], data)[1] + rough.chi2_rest
    if quick < 1.1 * expected + 2 * expected**0.5:
        return min(quick, screening.survey.chi2)
    return fit_positive(rows, data)[1] + rough.chi2_rest


def count_determined(problem: Problem, found: Survey, noise: float) -> int:
    """Count the independent 20% changes of a featureless spectrum that rise above the noise."""
    bell = DEFAULT_MODELS["auto"]((problem.mesh - found.mean) / found.spread)
    bell *= found.mass**2 / (problem.weights @ bell) / noise
    rows = problem.truncated(1).kernel * np.sqrt(bell / problem.weights)
    return int(np.count_nonzero(np.linalg.svd(rows.T, compute_uv=False) > 5))


def best_fit(problem: Problem) -> Array:
    """Return an x ≥ 0 of least χ²."""
    return fit_positive(*problem.truncated(0.3).least_squares())[0]


def hidden_correlation(residual: Array, expected: float) -> float:
    """Return the noise level of smooth directions, from the best fit's whitened residuals.

    Error bars say nothing of correlations. Where neighbours' noise is alike, it gathers in just
    the smooth directions that a spectrum can follow, and would be taken for structure. No more
    than all of it can lie in the ten or so of them.
    """
    power = float(residual @ residual)
    rho = float(residual[1:] @ residual[:-1]) / power if power else 0.0
    if rho < 4 / residual.size**0.5:
        return 1.0
    return 1 + min(_REDNESS * power / expected * 2 * rho / (1 - rho), expected / 10)
