"""The fewest maxima of any spectrum that fits.

The search starts from the smoothest spectrum that fits, and removes one maximum after another, for
as long as the others can move so that it still fits.
"""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from .._kernels.spectrum import Spectrum
from .._utils.typing import Array
from .allowed import AllowedSpectra
from .curves import Curves, Turns

_MESH_SHARE = 0.15  # Of the χ² to spare, what the mesh may cost. Less makes it finer and slower.
# So many of the ways to remove a maximum are followed, in steps of so many mesh points. More of
# them miss the best positions more seldom, and so overcount less, in more time.
_FOLLOWED, _STEPS = 3, (6, 2, 1)
_LEAST_GAIN = 0.02  # Of the χ² above the limit. A move that gains less is not worth another.


def _turns(x: Array) -> Turns:
    tops = find_peaks(np.pad(x, 1))[0] - 1
    turns = [int(tops[0])]
    for left, right in pairwise(tops):
        between = x[left + 1 : right]
        lowest = np.flatnonzero(between == between.min())
        turns += [int(left + 1 + lowest[lowest.size // 2]), int(right)]
    return tuple(turns)


def _count(turns: Turns, folded: bool) -> int:
    """Count the maxima on the whole axis."""
    tops = len(turns[::2])
    return 2 * tops - (turns[0] == 0) if folded else tops


def _is_ordered(turns: Turns, size: int) -> bool:
    steps = np.diff([0, *turns, size])
    return bool((steps[::2] >= 0).all() and (steps[1::2] > 0).all())


def _simpler(turns: Turns, folded: bool) -> Iterator[Turns]:
    """Yield the turns with one maximum fewer: one joins a neighbour, or two meet in the middle."""
    fewer = [turns[:i] + turns[i + 2 :] for i in range(len(turns) - 1)]
    for i in range(0, len(turns) - 1, 2):
        fewer.append((*turns[:i], (turns[i] + turns[i + 2]) // 2, *turns[i + 3 :]))
    if not folded:
        yield from fewer
    elif turns[0] == 0:  # The one at zero goes, or moves out in place of a pair.
        yield from ((max(t[0], 1), *t[1:]) for t in fewer)
    else:  # A pair goes, and one comes at zero.
        yield 0, *turns[1:]
        yield from ((0, max(t[0] // 2, 1), *t) for t in fewer)


def _moved(
    turns: Turns, chi2: Callable[[Turns], float], limit: float, movable: Callable[[Turns], bool]
) -> Turns:
    """Move one turn at a time while that lowers χ², until it is within the limit."""
    for step in _STEPS:
        before = np.inf
        while chi2(turns) > limit and before - chi2(turns) > _LEAST_GAIN * (chi2(turns) - limit):
            before = chi2(turns)
            for i in range(len(turns)):
                for shift in (step, -step):
                    start = turns
                    while chi2(turns) > limit:
                        trial = (*turns[:i], turns[i] + shift, *turns[i + 1 :])
                        if not (movable(trial) and chi2(trial) < chi2(turns) - 1e-6):
                            break
                        turns = trial
                    if turns != start:
                        break
    return turns


def fewest(allowed: AllowedSpectra, confidence: float) -> tuple[int, Spectrum]:
    """Return the least number of maxima, and a smooth spectrum with them.

    A spectrum fits if its χ² exceeds the least by no more than the quantile for as many degrees of
    freedom as the best poles have used.
    """
    evidence, folded = allowed.evidence, allowed.evidence.kernel.symmetric
    used = max(int(np.count_nonzero(allowed.best)) - len(evidence.moments), 1)
    spare = allowed.rise(confidence, used)
    curves, limit = Curves.of(allowed, allowed.least + _MESH_SHARE * spare), allowed.least + spare
    x, chi2 = curves.smoothest(None, limit, evidence.mass), cache(curves.chi2)
    first = turns = _turns(x)

    def movable(trial: Turns) -> bool:
        simpler = _count(trial, folded) < _count(turns, folded)
        return simpler and _is_ordered(trial, x.size)

    while starts := sorted(filter(movable, dict.fromkeys(_simpler(turns, folded))), key=chi2):
        moved = (_moved(start, chi2, limit, movable) for start in starts[:_FOLLOWED])
        found = next((trial for trial in moved if chi2(trial) <= limit), None)
        if found is None:
            break
        turns = found
    if turns != first:
        x = curves.smoothest(turns, limit, evidence.mass)
    spectrum = Spectrum(curves.mesh, x / (1 + folded), folded, evidence.kernel.is_bosonic)
    return _count(_turns(x), folded), spectrum
