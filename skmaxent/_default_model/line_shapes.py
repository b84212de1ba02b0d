"""A sum of bell-shaped lines, fitted to the data."""

from itertools import pairwise

import numpy as np
from scipy.linalg import lapack

from .._solver.problem import ConvexProblem
from .._utils.typing import Array

# Gauss-Newton takes at most so many steps of at most this length, and stops once one would gain
# under this much χ² plus this share of it. More care fits a few more spectra, and costs time.
_MOST_STEPS, _LONGEST_STEP, _LEAST_STEP_GAIN, _LEAST_STEP_SHARE = 20, 0.5, 0.1, 0.01
# The expected q and its scatter. A higher q favours Lorentzian tails where the data cannot tell.
_USUAL_SHAPE, _SHAPE_UNIT = 0.1, 0.4
_LOWEST_SHAPE, _HIGHEST_SHAPE = -2.0, 1.5  # A semicircle, and a tail that is just normalisable.
_SOFT_EDGE = 0.02  # Bounds the infinite slope at a band's edge. Less is truer, and converges worse.


class LineShapes:
    """Lines (1 + q u²/2)^(−1/q) with u = (ω − centre)/width, one for each peak of a spectrum.

    q = 1 is a Lorentzian, q → 0 a Gaussian and q = −2 a semicircle. The parameters are changes
    from the moments of each peak: of the log weights, the centres in widths, the log widths and
    the common q. Each is expected to be of order one.
    """

    def __init__(self, problem: ConvexProblem, x: Array, peaks: Array) -> None:
        cuts = [a + np.argmin(x[a:b]) for a, b in pairwise(peaks)]
        owner = np.searchsorted(cuts, np.arange(x.size)) == np.arange(peaks.size)[:, None]
        shares, mesh = owner * problem.weights * x, problem.mesh
        mass = shares.sum(axis=1, keepdims=True)
        centre = (shares * mesh).sum(axis=1, keepdims=True) / mass
        if problem.folded and peaks[0] == 0 and mesh[0] == 0:
            centre[0] = 0
        variance = (shares * (mesh - centre) ** 2).sum(axis=1, keepdims=True) / mass
        width = np.maximum(np.sqrt(variance), problem.weights[peaks, None] / 2)
        images = np.array([mesh, -mesh] if problem.folded else [mesh])[:, None]
        self._distance = (images - centre) / width
        self._height = mass / (np.sqrt(2 * np.pi) * width * len(images))
        self.size = 3 * peaks.size + 1

    def __call__(self, change: Array) -> tuple[Array, Array]:
        """Return the values on the mesh, and their derivatives, (size, n_mesh)."""
        weight, shift, stretch = change[:-1].reshape(3, -1, 1)
        shape = _USUAL_SHAPE + _SHAPE_UNIT * change[-1]
        q = min(max(shape, _LOWEST_SHAPE), _HIGHEST_SHAPE) if abs(shape) > 1e-6 else 1e-6
        squeeze = np.exp(-stretch)
        u = (self._distance - shift) * squeeze
        base = np.maximum(1 + q / 2 * u**2, 1e-30)
        exponent = np.log(base) / q
        lines = self._height * np.exp(weight - stretch - np.minimum(exponent, 200))
        slope = lines * u / np.maximum(base, _SOFT_EDGE)
        stretched = slope * u
        tails = (lines * exponent - stretched / 2).sum(axis=1, keepdims=True)
        tails *= _SHAPE_UNIT / q * (_LOWEST_SHAPE < shape < _HIGHEST_SHAPE)
        derivatives = np.concatenate([lines, slope * squeeze, stretched - lines, tails], axis=1)
        return lines.sum(axis=(0, 1)), derivatives.sum(axis=0)


def fit_line_shapes(
    problem: ConvexProblem, x: Array, peaks: Array, noise: float
) -> tuple[Array, float, float]:
    """Return the lines that best fit the data, their χ² over the noise level, and their df.

    Gauss-Newton steps are only shortened, never refused. The valley of χ² is narrow and curved,
    and a method that may not climb its walls takes many times as many steps.
    """
    lines = LineShapes(problem, x, peaks)
    # Joining samples by straight lines broadens them by h²f″/12. They are sharpened by as much.
    left, right = np.diff(problem.mesh)[:-1], np.diff(problem.mesh)[1:]
    factor = (left**3 + right**3) / (6 * (left + right) ** 2)
    lower, upper = factor / left, factor / right
    rows, data = (part / np.sqrt(noise) for part in problem.least_squares())
    inner = rows[:, 1:-1].copy()
    rows[:, :-2] -= inner * lower
    rows[:, 1:-1] += inner * (lower + upper)
    rows[:, 2:] -= inner * upper

    change, ridge, trials = np.zeros(lines.size), np.eye(lines.size), []
    for _ in range(_MOST_STEPS):
        values, derivatives = lines(change)
        residual, jacobian = data - rows @ values, rows @ derivatives.T
        trials.append(
            (residual @ residual + change @ change, residual @ residual, values, jacobian)
        )
        matrix = np.concatenate([jacobian, ridge])
        step = lapack.dgels(matrix, np.concatenate([residual, -change]))[1][: lines.size]
        if not np.sum((matrix @ step) ** 2) > _LEAST_STEP_GAIN + _LEAST_STEP_SHARE * trials[-1][0]:
            break
        change = change + step * min(1, _LONGEST_STEP / np.abs(step).max())
    _, chi2, values, jacobian = min(trials, key=lambda trial: trial[0])
    gains = np.linalg.svd(jacobian, compute_uv=False) ** 2
    df = float(np.sum(gains / (1 + gains))) - len(problem.targets)
    rise = np.diff(values)
    values[1:-1] += np.maximum(lower * rise[:-1] - upper * rise[1:], -values[1:-1] / 2)
    return values, chi2 + problem.chi2_rest / noise, df
