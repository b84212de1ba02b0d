"""How well the data can be fitted on a mesh at best, and how much they fix."""

from typing import NamedTuple

import numpy as np

from .._data.measurement import Measurement
from .._default_model.featureless import tailed_gaussian
from .._kernels.poles import fit_positive
from .._likelihood.consistency import ConsistentData
from .._likelihood.noise_level import NoiseLevel
from .._likelihood.pole_fit import PoleFit
from .._selection.scales import Scales
from .._solver.problem import FAINT_ROW, ConvexProblem

# So many mesh points are tried first, and suffice if χ² is within this factor and a margin of its
# expected value. Fewer points, or a wider factor, save time and notice a poor mesh later.
_QUICK_POINTS, _QUICK_RATIO = 60, 1.1
_NOTICED_CHANGE = 0.2  # A smaller change counts more numbers as fixed, and so warns less.


class Information(NamedTuple):
    """What the data hold, under the errors of their `ConsistentData`.

    `least_chi2` is the best that any x ≥ 0 on the mesh achieves, and `level` is the noise in
    view of that. The errors are at least `least_raise` times the given ones. That factor is left to
    `scales`, and not to χ², so that a given α keeps its meaning.
    """

    least_chi2: float
    level: NoiseLevel
    least_raise: float
    n_determined: int
    scales: Scales


def _least_chi2(problem: ConvexProblem, consistent: ConsistentData) -> float:
    """Return the least χ² of any x ≥ 0. If a few mesh points fit well, that of the poles holds."""
    rough, expected = problem.truncated(FAINT_ROW), consistent.whitening.expected
    rows, data = rough.least_squares()
    few = rows[:, :: max(1, problem.mesh.size // _QUICK_POINTS)]
    quick = fit_positive(few, data)[1] + rough.chi2_rest
    if quick < _QUICK_RATIO * expected + 2 * expected**0.5:
        return min(quick, consistent.pole_fit.chi2)
    return fit_positive(rows, data)[1] + rough.chi2_rest


def _count_determined(problem: ConvexProblem, pole_fit: PoleFit, noise: float) -> int:
    """Count the independent relative changes of a featureless spectrum that exceed the noise."""
    shape = tailed_gaussian((problem.mesh - pole_fit.mean) / pole_fit.spread)
    shape *= pole_fit.mass**2 / (problem.weights @ shape) / noise
    rows = problem.truncated(1).kernel * np.sqrt(shape / problem.weights)
    return int(np.count_nonzero(np.linalg.svd(rows.T, compute_uv=False) > 1 / _NOTICED_CHANGE))


def assess(
    data: Measurement, consistent: ConsistentData, level: NoiseLevel, problem: ConvexProblem
) -> Information:
    """Find what the data hold about a spectrum on the problem's mesh."""
    whitening, pole_fit, kernel = consistent.whitening, consistent.pole_fit, data.kernel
    least_chi2 = _least_chi2(problem, consistent)
    level = level.given(least_chi2)
    noise = level.variance
    factor = float(np.min((whitening.errors / data.whitening.errors)[~data.tail]))
    moments = pole_fit.mass, pole_fit.mean, pole_fit.spread
    scales = Scales(*moments, kernel.thermal_scale, kernel.is_bosonic, noise * factor**2)
    return Information(
        least_chi2, level, factor, _count_determined(problem, pole_fit, noise), scales
    )
