"""Frequencies that were never measured.

Impurity solvers fill most of their grid from a few Legendre coefficients, a fit of moments or an
exact 1/iωn. Such a tail has no noise of its own. Counted point by point, it would overrule the
measured frequencies with its bias, or with their own noise repeated a thousand times. It does know
the leading moments and Σ∞, so a few of its points stay in the fit.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, trial_poles, with_constant
from .._utils.typing import Array
from .interpolation import Interpolation, triangle
from .layout import Layout
from .rounding import rounding_errors
from .stretches import ROUGHNESS_ORDER, Stretches, squared_differences
from .whitening import Whitening

# The fall of the roughness within two octaves, beyond the 1/ωn² of the quietest real noise, that
# marks a tail. A lower one finds tails in more coarsely rounded files, and more by chance.
_CLIFF = 20
# A tail that is blended in has a bias long before the noise fades. The edge retreats by this many
# times the length of the fade, which costs some measured frequencies.
_RETREAT = 4
_FADED = 3  # A fall by less is within the scatter of the roughness.
# The last of so many parts of the grid is smooth if its sixth differences are under this share of
# its second ones. A larger share takes correlated noise for a tail.
_END_SHARE, _SMOOTH_END = 5, 0.1
_STRETCH_RATIO = 1.25  # Shorter stretches place the fall better, and scatter more.
# The tail's first weight, and the rounds in which it grows. A higher start lets its bias in.
_FIRST_WEIGHT, _WEIGHT_ROUNDS = 1e-2, 3
_FEWEST_MEASURED = 6  # Fewer cannot even say that they are noisy.
_FEWEST_DIFFERENCES = 11  # Their median ignores the three to five that a jump or an outlier spoils.
_POINTS_PER_OCTAVE = 3  # More keep more of the tail's moments, and more of its bias.
_BIAS_MARGIN = 3.0  # A tail point's error over its misfit, with the same trade.


class Edge(NamedTuple):
    """The lowest `n_noisy` frequencies have noise of their own, and `n_measured` no tail's bias."""

    n_measured: int
    n_noisy: int


def _by_rank(squares: Array, rank: Array) -> Array:
    """Return the root mean square at each rank, of squares (..., n_columns)."""
    mean = squares.reshape(-1, rank.size).mean(axis=0)
    result: Array = np.sqrt(np.bincount(rank, mean) / np.bincount(rank))
    return result


def _roughness(noise: Array, order: int, rank: Array) -> Array:
    return _by_rank(squared_differences(noise, order), rank)


def find_edge(noise: Array, values: Array, least: Any, stretches: Stretches) -> Edge | None:
    """Return where the measured frequencies end, or None if no tail shows.

    `noise`, (..., n_parts, n_columns), holds residuals or the deviations of bins. Noise below
    `least`, or from the rounding of the real vector `values`, is no sign of a measurement.
    """
    rank = stretches.rank
    size = rank.max() + 1
    if stretches.n_parts == 1 or size < 3 * _FEWEST_DIFFERENCES:
        return None
    rough = _roughness(noise, ROUGHNESS_ORDER, rank)
    end = slice(size - max(_FEWEST_DIFFERENCES, size // _END_SHARE), size)
    if rough.max() < _CLIFF / 2 * rough[end].mean():
        return None
    # Noise that is merely quiet stays white to the end, above the rounding.
    floor = _by_rank(rounding_errors(values) ** 2, rank)
    smooth = _SMOOTH_END * _roughness(noise, 2, rank)[end].mean()
    if np.median(rough[end]) > max(2 * floor[end].mean(), smooth):
        return None

    rough = np.maximum(rough, floor)
    cuts = [ROUGHNESS_ORDER // 2]
    while (
        following := max(cuts[-1] + _FEWEST_DIFFERENCES, int(_STRETCH_RATIO * cuts[-1]))
    ) <= size:
        cuts.append(following)
    levels = np.array([np.median(rough[a:b]) for a, b in pairwise(cuts)])
    centres = (np.array(cuts[1:]) + cuts[:-1]) / 2
    flattened = levels * centres**2
    for after in range(1, levels.size):
        before = np.flatnonzero(4 * centres[:after] >= centres[after])
        top = flattened[before].max(initial=0)
        if top > _CLIFF * flattened[after]:
            last = before[flattened[before] > top / 2][-1]
            least_there = _by_rank(np.broadcast_to(least, 2 * rank.size) ** 2, rank)[cuts[last]]
            if max(_FADED * levels[after:].max(), least_there) < levels[last]:
                return _edge(rough[: cuts[after + 1]], levels[max(last - 1, 0) : last + 1].min())
    return None


def _edge(rough: Array, plateau: float) -> Edge:
    """Place the edge by the roughness: the more gradually it leaves its plateau, the earlier."""
    high, low = (int(np.flatnonzero(rough > plateau / fall)[-1]) for fall in (_FADED, _CLIFF))
    n_noisy = max(high + 1 - ROUGHNESS_ORDER // 2, _FEWEST_MEASURED)  # A difference reaches ahead.
    fade = max(low - high - 1, 0)  # Even a sudden end takes a point.
    return Edge(max(n_noisy - _RETREAT * fade, high // 2, _FEWEST_MEASURED), n_noisy)


def thinned(stretches: Stretches, n_measured: int) -> Array:
    """Return which columns stay: the measured ones, and a few of each octave beyond."""
    last = stretches.rank.max()
    if n_measured > last:
        return stretches.rank <= last
    count = int(np.ceil(_POINTS_PER_OCTAVE * np.log2((last + 1) / n_measured)))
    kept = np.geomspace(n_measured, last, count + 1)[1:].round()
    result: Array = (stretches.rank < n_measured) | np.isin(stretches.rank, kept)
    return result


def tail_weights(
    kernel: Kernel, layout: Layout, mean: Array, whitening: Whitening, tail: Array
) -> Array:
    """Return factors ≤ 1 for the rows that leave the tail no pull against the measured part.

    The fit sets out from the measured rows, and then admits each of the `tail` rows with an error
    that covers its misfit.
    """
    nodes = Interpolation(kernel, layout)
    columns = nodes(with_constant(nodes.kernel, trial_poles(kernel, free_offset=False)))
    matrix = whitening(np.vstack([columns.T, mean])).T
    head, rest = triangle(matrix[~tail]), matrix[tail]
    weights = np.full(len(rest), _FIRST_WEIGHT)
    for _ in range(_WEIGHT_ROUNDS):
        both = np.vstack([head, weights[:, None] * rest])
        misfit = rest[:, -1] - rest[:, :-1] @ fit_positive(both[:, :-1], both[:, -1])[0]
        weights = 1 / np.hypot(1, _BIAS_MARGIN * np.tile(np.hypot(*np.split(misfit, 2)), 2))
    result = np.ones(tail.size)
    result[tail] = weights
    return result
