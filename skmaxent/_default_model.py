"""Default models derived from the data."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import leastsq
from scipy.sparse import diags_array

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


class _Bells:
    """A sum of lines (1 + q u²/2)^(−1/q), u = (ω − centre)/width: Gaussian to Lorentzian with q.

    The parameters are the changes from the first guess: of each line's log weight, centre in
    widths and log width, and of the common √q.
    """

    def __init__(self, problem: Problem, x: Array, peaks: Array) -> None:
        cuts = [a + np.argmin(x[a:b]) for a, b in pairwise(peaks)]
        owner = np.searchsorted(cuts, np.arange(x.size)) == np.arange(peaks.size)[:, None]
        shares, mesh = owner * problem.weights * x, problem.mesh
        mass = shares.sum(axis=1, keepdims=True)
        self.centre = (shares * mesh).sum(axis=1, keepdims=True) / mass
        if problem.folded and peaks[0] == 0 and mesh[0] == 0:
            self.centre[0] = 0
        variance = (shares * (mesh - self.centre) ** 2).sum(axis=1, keepdims=True) / mass
        self.width = np.maximum(np.sqrt(variance), problem.weights[peaks, None] / 2)
        self.images = np.array([mesh, -mesh] if problem.folded else [mesh])[:, None]
        self.height = mass / (np.sqrt(2 * np.pi) * self.width * len(self.images))
        self.size = 3 * peaks.size + 1

    def _parts(self, change: Array) -> tuple[Array, Array, Array, float, float]:
        weight, shift, stretch = np.clip(change[:-1], -20, 20).reshape(3, -1, 1)
        root = 0.3 + change[-1]
        q = root**2 + 1e-6
        u = ((self.images - self.centre) / self.width - shift) * np.exp(-stretch)
        exponent = np.log1p(q / 2 * u**2) / q
        return self.height * np.exp(weight - stretch - exponent), u, exponent, root, q

    def values(self, change: Array) -> Array:
        result: Array = self._parts(change)[0].sum(axis=(0, 1))
        return result

    def derivatives(self, change: Array) -> Array:
        lines, u, exponent, root, q = self._parts(change)
        slope = lines * u / (1 + q / 2 * u**2)
        stretch = np.clip(change[:-1], -20, 20).reshape(3, -1, 1)[2]
        tails = (lines * exponent - slope * u / 2).sum(axis=1, keepdims=True) * (2 * root / q)
        blocks = [lines, slope * np.exp(-stretch), slope * u - lines, tails]
        result: Array = np.concatenate(blocks, axis=1).sum(axis=0)
        return result


def _sharpening(mesh: Array) -> Any:
    """Return the matrix that undoes the broadening h²f″/12 of joining samples by straight lines."""
    left, right = np.diff(mesh)[:-1], np.diff(mesh)[1:]
    factor = (left**3 + right**3) / (6 * (left + right) ** 2)
    lower, upper = np.pad(factor / left, 1), np.pad(factor / right, 1)
    return diags_array([-lower[1:], 1 + lower + upper, -upper[:-1]], offsets=[-1, 0, 1])


def _peak_model(problem: Problem, pilot: Solution, noise: float) -> Array | None:
    """Fit one bell to each peak of a first solution, and return the sum if the data prefer it.

    Both are judged by χ² plus the same charge for each degree of freedom. A spectrum of another
    kind, with band edges, a dip or skewed lines, keeps the featureless default model.
    """
    index, prominences = peaks_of(pilot.x, problem.folded)
    peaks = index[prominences > _CLEAR_PEAK]
    if not (pilot.converged and 0 < peaks.size <= _MOST_PEAKS):
        return None
    if peaks[-1] == pilot.x.size - 1 or (peaks[0] == 0 and not problem.folded):
        return None  # A pile at the window's edge is no peak.
    bells, sharpen = _Bells(problem, pilot.x, peaks), _sharpening(problem.mesh)
    rows, data = (part / np.sqrt(noise) for part in problem.least_squares())
    rows = rows @ sharpen
    ridge = np.eye(bells.size)
    change, _, info, *_ = leastsq(
        lambda change: np.concatenate([rows @ bells.values(change) - data, change]),
        np.zeros(bells.size),
        Dfun=lambda change: np.vstack([rows @ bells.derivatives(change).T, ridge]),
        full_output=True,
        ftol=1e-3,
        maxfev=40,
    )
    chi2 = np.sum(info["fvec"][: data.size] ** 2) + problem.chi2_rest / noise
    gains = np.linalg.svd(rows @ bells.derivatives(change).T, compute_uv=False) ** 2
    df = np.sum(gains / (1 + gains)) - len(problem.targets)
    if not chi2 + DF_CHARGE * df < pilot.chi2 / noise + DF_CHARGE * pilot.df:
        return None
    values = bells.values(change)
    result: Array = np.maximum(sharpen @ values, values / 2) + _BACKGROUND * problem.default
    return result


def refine_default_model(problem: Problem, units: Units) -> tuple[Problem, Solution]:
    """Return the problem with the default model that the data prefer, and a first solution."""
    search = Search(problem, units)
    pilot = search.pilot()
    peaks = _peak_model(search.problem, pilot, units.noise)
    if peaks is None:
        return problem, pilot
    problem = replace(problem, default=peaks)
    return problem, Search(problem, units).stiffest()
