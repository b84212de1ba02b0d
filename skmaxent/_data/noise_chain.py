"""The likeliest level and colour of the noise in each segment: two hidden Markov chains.

Noise of level v and colour c ≥ 1 has the variance v in the rough part of a residual, and c·v in its
smooth part. White noise has c = 1. Costs are minus log probabilities.
"""

from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

_STEP = 0.1  # Of a log variance. A finer one costs time.
# A change of level costs this, and 1 for each factor e. More pools more segments, and follows a
# real change later.
_LEVEL_CHANGE = 2.0
_UNEVEN = 3.0  # The cost of having any change at all, with the same trade.
# The same for the colour. Less finds slighter bias in single segments, and more by chance.
_COLOUR_CHANGE = 6.0
_FAINTEST = 2.5  # The least colour above 1. A lower one is found by chance more often.
# The cost of any colour under given and under estimated errors, and of each segment that has one.
_COLOURED, _EACH_COLOURED = (3.0, 1.0), 0.4
# Given variances may be this much too small, as those from a few dozen bins are. They are raised
# only where that saves this cost. Less raises them for slighter reasons, and by chance.
_LEEWAY, _CONTRADICTED = 1.2, 8.0


class Parts(NamedTuple):
    """The `variance` and `dof` of the smooth, middle and rough part, each (3, n_segments)."""

    variance: Array
    dof: Array


def _deviance(ratio: Array, dof: Array) -> Array:
    """Return the cost of a sample variance that is so many times the true one."""
    result: Array = dof / 2 * (ratio - 1 - np.log(ratio))
    return result


def _likeliest(costs: Array, grid: Array, change: float) -> Array:
    """Return each segment's index on the grid, by Viterbi's algorithm."""
    totals = [costs[0]]
    for own in costs[1:]:
        risen = np.minimum.accumulate(totals[-1] - grid) + grid
        fallen = np.minimum.accumulate((totals[-1] + grid)[::-1])[::-1] - grid
        totals.append(np.minimum(totals[-1], np.minimum(risen, fallen) + change) + own)
    path = [totals.pop().argmin()]
    for total in totals[::-1]:
        steps = np.abs(grid - grid[path[-1]])
        path.append((total + steps + change * (steps > 0)).argmin())
    return np.array(path[::-1])


def find_colours(parts: Parts, estimated: bool) -> tuple[Array, Parts]:
    """Return each segment's colour, and the variance that this leaves for its level.

    The middle part has the level under a bias, and √c times that under correlated noise.
    """
    highest = np.log(parts.variance[:2] / parts.variance[2]).max() + 1
    grid = np.append(0, np.arange(np.log(_FAINTEST), highest, 3 * _STEP))
    powers = np.array([[1, 1], [0, 0.5], [0, 0]])[:, None, :, None]
    white = parts.variance[..., None, None] * np.exp(-powers * grid)
    dof = parts.dof[..., None, None]
    level = np.sum(dof * white, axis=0) / dof.sum(axis=0)
    costs = _deviance(white / level, dof).sum(axis=0)
    best = costs.min(axis=1) + _EACH_COLOURED * (grid > 0)
    best[0] += _COLOURED[estimated] * (grid > 0)
    path, index = _likeliest(best, grid, _COLOUR_CHANGE), np.arange(len(best))
    white = white[:, index, costs[index, :, path].argmin(axis=1), path]
    dof = parts.dof * [[1], [1], [0]]  # The rough part is contained in the middle one.
    return np.exp(grid[path]), Parts(np.average(white, 0, dof), dof.sum(axis=0))


def find_levels(whole: Parts) -> Parts:
    """Return each segment's level, one for all that agree, and their degrees of freedom."""
    logs = np.log(whole.variance)
    grid = np.arange(logs.min(), logs.max() + _STEP, _STEP)
    costs = _deviance(np.exp(logs[:, None] - grid), whole.dof[:, None])
    path, even = _likeliest(costs, grid, _LEVEL_CHANGE), costs.sum(axis=0)
    changes = _LEVEL_CHANGE * np.count_nonzero(np.diff(path)) + np.abs(np.diff(grid[path])).sum()
    if even.min() < costs[np.arange(path.size), path].sum() + changes + _UNEVEN:
        path[:] = even.argmin()
    runs = np.cumsum(np.diff(path, prepend=path[0]) != 0)
    dof = np.bincount(runs, whole.dof)
    return Parts((np.bincount(runs, whole.dof * whole.variance) / dof)[runs], dof[runs])


def contradicted(level: Array, dof: Array) -> Array:
    """Return which of these levels are clearly above 1."""
    result: Array = (level > _LEEWAY) & (_deviance(level / _LEEWAY, dof) > _CONTRADICTED)
    return result
