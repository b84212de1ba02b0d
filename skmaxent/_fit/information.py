"""How well the data can be fitted on a mesh at best, and how much they fix."""

from typing import NamedTuple

import numpy as np

from .._default_model.featureless import tailed_gaussian
from .._kernels.poles import fit_positive
from .._likelihood.noise_level import NoiseLevel
from .._likelihood.pole_fit import PoleFit
from .._selection.scales import Scales
from .._solver.problem import FAINT_ROW, ConvexProblem
from .._utils.typing import Array
from .reconciled import Reconciled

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


def _count_determined(mesh: Array, pole_fit: PoleFit, noise: float) -> int:
    """Count the independent relative changes of a featureless spectrum that exceed the noise.

    That is a property of the data, so the trial poles fill a gap that the mesh leaves out.
    """
    near = np.abs(pole_fit.poles - pole_fit.mean) < np.abs(mesh - pole_fit.mean).max()
    omega = np.union1d(mesh, pole_fit.poles[near])
    shares = tailed_gaussian((omega - pole_fit.mean) / pole_fit.spread) * np.gradient(omega)
    shares *= pole_fit.mass**2 / shares.sum() / noise
    rows = pole_fit.likelihood.rows(omega) * np.sqrt(shares)
    return int(np.count_nonzero(np.linalg.svd(rows, compute_uv=False) > 1 / _NOTICED_CHANGE))


def assess(reconciled: Reconciled, problem: ConvexProblem) -> Information:
    """Find what the data hold about a spectrum on the problem's mesh."""
    data, rough = reconciled.data, problem.truncated(FAINT_ROW)
    whitening, pole_fit = reconciled.consistent.whitening, reconciled.consistent.pole_fit
    least_chi2 = fit_positive(*rough.least_squares())[1] + rough.chi2_rest
    level, kernel = reconciled.pole_level.given(least_chi2), data.kernel
    noise = level.variance
    factor = float(np.min((whitening.errors / data.whitening.errors)[~data.tail]))
    moments = pole_fit.mass, pole_fit.mean, pole_fit.spread
    scales = Scales(*moments, kernel.thermal_scale, kernel.is_bosonic, noise * factor**2)
    count = _count_determined(problem.mesh, pole_fit, noise)
    return Information(least_chi2, level, factor, count, scales)
