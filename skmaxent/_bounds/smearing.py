"""Bounds on the spectrum under a Gaussian, and the least width at which they are tight."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._utils.typing import Array
from .allowed import AllowedSpectra
from .extremes import Interval, interval

# A value is fixed if it is known to ± this share of itself, or of the peak of a Gaussian with the
# spectrum's weight and spread. Larger shares give narrower widths and looser bounds.
PRECISION, PEAK_SHARE = 0.15, 0.03
# The widths are the spread times powers of this ratio, within these powers. A ratio nearer 1 finds
# the least width better, in more trials.
_RATIO, _POWERS = 2 ** (1 / 5), range(-50, 21)
_FIRST_POWER = -10  # A usual one. Only the time depends on it.
_FALL = 2.0  # The power of the width with which the looseness is taken to fall, likewise.
_LONGEST_JUMP = 8  # In powers of the ratio, likewise.
_GAP_POWERS = 20  # A gap is looked for so far below a tight width. Further finds narrower ones.
# A Gaussian gets its own points, out to so many widths, unless the mesh has so many in each width.
# Fewer are faster, and miss its top by more.
_TAIL, _POINTS_PER_WIDTH = 5, 8


def _gaussian(omega: Array, centre: float, width: float) -> Array:
    exponent = np.maximum(-0.5 * ((omega - centre) / width) ** 2, -200)  # Underflow is slow.
    result: Array = np.exp(exponent) / (math.sqrt(2 * math.pi) * width)
    return result


def smeared(
    allowed: AllowedSpectra, centre: float, width: float, delta: float, start: Interval | None
) -> Interval:
    """Return the bounds under a Gaussian of unit area with this standard deviation."""
    place = abs(centre) if allowed.evidence.kernel.symmetric else centre
    at = np.searchsorted(allowed.omega, place)
    if np.diff(allowed.omega[max(at - 2, 0) : at + 2]).max(initial=0) > width / _POINTS_PER_WIDTH:
        count = _TAIL * _POINTS_PER_WIDTH
        allowed = allowed.with_points(centre + width * _TAIL * np.arange(-count, count + 1) / count)
    return interval(allowed, partial(_gaussian, centre=centre, width=width), delta, start)


class _WidthSearch:
    """Tries widths at one centre. A looseness of 1 or less means that the value is fixed."""

    def __init__(
        self, allowed: AllowedSpectra, centre: float, delta: float, start: Interval | None
    ) -> None:
        self.allowed, self.centre, self.delta, self.last = allowed, centre, delta, start
        self.found: dict[int, Interval] = {}
        evidence = allowed.evidence
        self.least_error = PEAK_SHARE * evidence.mass / (math.sqrt(2 * math.pi) * evidence.spread)

    def width(self, power: int) -> float:
        return float(self.allowed.evidence.spread * _RATIO**power)

    def looseness(self, power: int) -> float:
        if power not in self.found:
            self.last = smeared(self.allowed, self.centre, self.width(power), self.delta, self.last)
            self.found[power] = self.last
        found = self.found[power]
        return (found.high - found.low) / 2 / max(PRECISION * found.estimate, self.least_error)

    def edge(self, power: int) -> int:
        """Return a power that is tight above one that is loose, or else the least loose one."""
        loose, tight = _POWERS.start - 1, _POWERS.stop
        while tight - loose > 1:
            looseness = self.looseness(power)
            loose, tight = (loose, power) if looseness <= 1 else (power, tight)
            jump = math.log(max(looseness, 1e-9), _RATIO) / _FALL
            jump = math.ceil(min(max(jump, -_LONGEST_JUMP), _LONGEST_JUMP))
            power = min(max(power + jump, loose + 1), tight - 1)
        return tight if tight in self.found else min(self.found, key=self.looseness)

    def narrowest(self, power: int) -> int:
        """Return about the least power that is tight, searched from this one.

        Near ω = 0 a narrow Gaussian can fit into a gap, and be tight although wider ones are not.
        """
        power, allowed, before = self.edge(power), self.allowed, np.inf
        if abs(self.centre) > self.width(power):
            return power
        poles, weights = (values[allowed.best > 0] for values in (allowed.omega, allowed.best))
        for lower in range(power - 2, max(power - _GAP_POWERS, _POWERS.start), -2):
            gaussian = partial(_gaussian, centre=self.centre, width=self.width(lower))
            if allowed.folded(gaussian, poles) @ weights > 2 * self.least_error:
                continue
            if self.looseness(lower) <= 1:
                return self.edge(lower)
            if self.looseness(lower) > before:
                break
            before = self.looseness(lower)
        return power


def band(
    allowed: AllowedSpectra, centres: Array, widths: Array | None, delta: float
) -> Iterator[tuple[float, Interval]]:
    """Yield the width and the bounds at each of the sorted centres, each started from the last."""
    power, found = _FIRST_POWER, None
    for i, centre in enumerate(centres):
        if widths is None:
            search = _WidthSearch(allowed, centre, delta, found)
            power = search.narrowest(power)
            found = search.found[power]
            yield search.width(power), found
        else:
            found = smeared(allowed, centre, widths[i], delta, found)
            yield widths[i], found
