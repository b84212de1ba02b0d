"""The one description of the noise that fits, bounds and peak counts share.

A `Measurement` whitens the data as well as their errors allow. Two things can show that the
whitened noise still has a variance above 1: bins that were left out of the covariance, and the
least χ² that any spectrum reaches.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri, fdtri

from .._data.left_out import left_out_variance
from .._data.measurement import Measurement
from .._utils.typing import Array
from .forward import ForwardMap
from .pole_fit import PoleFit

# The directions in which the noise is measured. More measure it more steadily, and dilute the first
# few, which carry the weight and which a covariance from few bins understates most.
_DIRECTIONS = 6
CLEARLY = 1.25  # Errors raised by less are within what chance does to an estimate of the noise.
_CHANCE = 1e-4  # How often sound data may be called contradictory.


class NoiseLevel(NamedTuple):
    """The variance of the whitened noise, where χ² should be `expected` and at most `highest`.

    `smooth` is that in the directions which a spectrum can follow, and is known from `dof` degrees
    of freedom. `misfit` is what the residuals show, and `fits` says whether chance explains that.
    """

    expected: float
    highest: float
    smooth: float = 1.0
    dof: float = math.inf
    misfit: float = 1.0
    fits: bool = True

    @property
    def variance(self) -> float:
        """The variance by which χ² is to be divided."""
        return max(self.smooth, self.misfit)

    def given(self, chi2: float, movable: float = 0.0, count: int = 1) -> "NoiseLevel":
        """Return the level if no spectrum that is allowed gets below this χ².

        Its part in the `count` directions that are `movable` would be lost in a long grid's total.
        """
        limit = chdtri(count, _CHANCE) * self.highest / self.expected
        fits = bool(movable <= limit * self.smooth and chi2 <= self.highest * self.smooth)
        misfit = max(chi2 / self.expected, 0 if fits else movable / count)
        return self._replace(misfit=misfit if misfit > CLEARLY**2 or not fits else 1.0, fits=fits)

    def rise(self, confidence: float, count: int = 1) -> float:
        """Return the χ² above the least that the truth may have, if so many numbers are tested."""
        if self.dof == math.inf:
            return float(chdtri(count, 1 - confidence)) * self.variance
        return count * float(fdtri(count, self.dof, confidence)) * self.variance


def movable_directions(forward: ForwardMap, fit: PoleFit, least: float) -> Array:
    """Return the changes of the data, as rows, that a featureless spectrum makes most easily.

    They are those in which it can move them by `least` errors or more.
    """
    shape = np.gradient(fit.poles) / (1 + ((fit.poles - fit.mean) / fit.spread) ** 2 / 2) ** 2
    roots = fit.mass * np.sqrt(shape / shape.sum())
    _, sizes, changes = np.linalg.svd(fit.likelihood.rows(fit.poles) * roots, full_matrices=False)
    count = max(np.count_nonzero(sizes > least), 1)
    return forward(forward.series(fit.poles) @ (changes[:count] * roots).T).T


def judge_noise(
    data: Measurement, covariance: str, forward: ForwardMap, fit: PoleFit, expected: float
) -> NoiseLevel:
    """Return the level of the noise, as far as no mesh and no imposed moment bear on it."""
    level = NoiseLevel(expected, data.chi2_range[1])
    if data.scatter is not None:
        weights = data.trusted.sigma / data.trusted.errors
        directions = movable_directions(forward, fit, 1)[:_DIRECTIONS]
        smooth = left_out_variance(data.scatter, covariance, weights, directions)
        independent = data.distinct.size / data.scatter.memory
        level = level._replace(smooth=max(smooth, 1.0), dof=max(independent - 1, 1))
    return level.given(fit.chi2)
