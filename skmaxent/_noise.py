"""How well the data can be fitted at best, and how much they fix."""

import numpy as np

from ._default_model import DEFAULT_MODELS
from ._poles import fit_positive
from ._problem import Problem
from ._screening import Screening
from ._survey import Survey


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
