"""Single values far beyond the scatter around them: bad columns if few, and heavy tails if many."""

from itertools import pairwise

import numpy as np
from scipy.special import stdtrit

from .._kernels.poles import fit_positive
from .._utils.typing import Array
from .interpolation import triangle
from .segments import Segments
from .whitening import unit_rows

_MOST_BAD = 8  # More would excuse a broad misfit.
# The χ² that freeing a value must gain, and how often sound data may have one that does. Laxer
# bounds find slighter faults, and blame chance more often.
_BAD_GAIN, _CHANCE = 30, 1e-4
_SUSPECT_SHARE = 0.2  # Less searches for them in more fits, which costs time.
_FEWEST_STEPS = 16  # A segment with fewer differences shows no kurtosis.
_NORMAL_KURTOSIS = 3
# No few values are to blame if the others still have so many times their variance, or if over this
# share of them lies beyond so many standard deviations. Laxer bounds blame them for heavy tails.
_EXPLAINED, _SPIKES_BY_CHANCE, _SPIKE = 3, 5e-4, 4


def share_of_dof(segments: Segments, residual: Array, counted: Array) -> float:
    """Return the share of its degrees of freedom that a variance keeps under heavy tails.

    Most segments miss the rare spikes, so the true kurtosis is about the typical one's square.
    """
    weights = segments.shares[2] * counted
    steps, count = segments.roughness(residual[None]) * weights, segments.sums(weights)
    scaled = steps * segments.local_mean(weights) / (segments.local_mean(steps) + 1e-300)
    each = (segments.sums(scaled**2) / np.maximum(count, 1))[count >= _FEWEST_STEPS]
    # Two normal segments join in, since noise that is merely uneven can mimic spikes in a few.
    typical = np.exp(np.log(np.append(np.maximum(each, 1), [_NORMAL_KURTOSIS] * 2)).mean())
    return float(1 / max(typical - _NORMAL_KURTOSIS, 1) ** 2)


def stands_out(segments: Segments, residual: Array) -> bool:
    """Return whether some whitened value is large, and holds much of its segment's χ²."""
    squares = residual**2
    least = np.maximum(_SUSPECT_SHARE * segments.sums(squares), _BAD_GAIN / 2)
    return bool((squares > least[segments.label]).any())


def find_bad_rows(segments: Segments, matrix: Array, residual: Array, counted: Array) -> list[int]:
    """Free the values that gain most χ², one by one, and return those far beyond chance.

    `matrix` holds whitened columns of any weight ≥ 0, and then the data. A biased end point pulls
    the fit to itself and leaves its neighbours the larger `residual`, so each trial is a new fit.
    Spikes that belong to the noise are kept, since leaving them out would bias a mean.
    """
    worst = np.argsort(-np.abs(residual * counted))[: _MOST_BAD + 1]
    suspects = np.union1d(worst, np.flatnonzero(counted)[[0, -1]]).tolist()
    units = unit_rows(suspects, residual.size).T
    whole = np.hstack([units, -units, matrix])
    square, count = triangle(whole), len(suspects)

    def fit(freed: list[int]) -> tuple[float, list[int], Array]:
        used = np.r_[freed, np.add(freed, count), 2 * count : whole.shape[1] - 1].astype(int)
        weights = np.zeros(whole.shape[1] - 1)
        weights[used], chi2 = fit_positive(square[:, used], square[:, -1])
        return chi2, freed, weights

    fits = [fit([])]
    while len(fits) <= min(_MOST_BAD + 1, count):
        chi2, freed, _ = fits[-1]
        best = min((fit([*freed, i]) for i in range(count) if i not in freed), key=lambda f: f[0])
        if chi2 - best[0] < _BAD_GAIN:
            break
        fits.append(best)
    for (before, *_), (after, freed, weights) in reversed(list(pairwise(fits))):
        rows, left = [suspects[i] for i in freed], whole[:, -1] - whole[:, :-1] @ weights
        own, near = (np.abs(segments.label - segments.label[rows[-1]]) <= reach for reach in (0, 1))
        scatter = max(np.mean(left[own] ** 2), np.mean(left[near] ** 2))
        chance = stdtrit(near.sum() / 2, _CHANCE / left.size) ** 2
        # In a long segment, one value must be far out to matter at all.
        if before - after > scatter * max(_BAD_GAIN, chance, own.sum() / 2):
            spikes = np.sum((left**2 > _SPIKE**2 * segments.local_mean(left**2)) & counted)
            explained = scatter < _EXPLAINED and spikes <= _SPIKES_BY_CHANCE * left.size
            return rows * bool(explained and len(rows) <= _MOST_BAD)
    return []
