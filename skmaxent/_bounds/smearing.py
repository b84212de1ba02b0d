"""Bounds on the spectrum under a Gaussian, and the least width at which they are tight."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array
from .allowed import AllowedSpectra, OutOfStepsError
from .extremes import Interval, interval

# A value is fixed if it is known to ± this share of itself, or of the peak of a Gaussian with the
# spectrum's weight and spread. Larger shares give narrower widths and looser bounds.
PRECISION, PEAK_SHARE = 0.15, 0.03
# The widths are the spread times powers of this ratio, within these powers. A ratio nearer 1 finds
# the least width better, in more trials.
_RATIO, _POWERS = 2 ** (1 / 5), range(-50, 21)
# The search starts from a usual power, or from this share of the distance to ω = 0 if that is less.
# A wider start can miss a narrow range of tight widths, and a narrower one takes more trials.
_FIRST_POWER, _FIRST_SHARE = -10, 0.3
_FALL = 2.0  # Looseness is taken to fall with this power of the width. Only the time depends on it.
_LONGEST_JUMP = 8  # In powers of the ratio, likewise.
_GAP_POWERS = 20  # A gap is looked for so far below a tight width. Further finds narrower ones.
# A Gaussian gets its own points, out to so many widths, unless the mesh has so many in each width.
# Fewer are faster, and miss its top by more.
_TAIL, _POINTS_PER_WIDTH = 5, 8


class Smeared(NamedTuple):
    """The bounds under a Gaussian. If the search `stopped` early, a narrower one may be tight."""

    low: float
    high: float
    estimate: float
    width: float
    stopped: bool = False


def _gaussian(omega: Array, centre: float, width: float) -> Array:
    exponent = -0.5 * ((omega - centre) / width) ** 2
    exponent[exponent < -200] = -np.inf  # Underflow is slow.
    result: Array = np.exp(exponent) / (math.sqrt(2 * math.pi) * width)
    return result


def _smeared(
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

    def __init__(self, allowed: AllowedSpectra, centre: float, delta: float) -> None:
        self.allowed, self.centre, self.delta = allowed, centre, delta
        self.last: Interval | None = None
        self.found: dict[int, Interval] = {}
        evidence = allowed.evidence
        self.least_error = PEAK_SHARE * evidence.mass / (math.sqrt(2 * math.pi) * evidence.spread)

    def width(self, power: int) -> float:
        return float(self.allowed.evidence.spread * _RATIO**power)

    def looseness(self, power: int) -> float:
        if power not in self.found:
            self.last = self.found[power] = _smeared(
                self.allowed, self.centre, self.width(power), self.delta, self.last
            )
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

    def first(self) -> int:
        evidence = self.allowed.evidence
        usual = _FIRST_SHARE * math.hypot(self.centre, evidence.kernel.thermal_scale)
        power = round(math.log(usual / evidence.spread, _RATIO))
        return min(max(power, _POWERS.start), _FIRST_POWER)

    def narrowest(self) -> int:
        """Return about the least power that is tight.

        Near ω = 0 a narrow Gaussian can fit into a gap, and be tight although wider ones are not.
        """
        power, allowed, before = self.edge(self.first()), self.allowed, np.inf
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


def smeared(allowed: AllowedSpectra, centre: float, width: float | None, delta: float) -> Smeared:
    """Return the bounds at one centre, under this width or else about the narrowest tight one.

    A search that runs out of steps returns the best width that it has tried, with true bounds.
    """
    if width is not None:
        try:
            found = _smeared(allowed, centre, width, delta, None)
        except OutOfStepsError:
            return Smeared(0.0, np.inf, np.nan, width, True)
        return Smeared(found.low, found.high, found.estimate, width)
    search, stopped = _WidthSearch(allowed, centre, delta), False
    try:
        power = search.narrowest()
    except OutOfStepsError:
        if not search.found:
            return Smeared(0.0, np.inf, np.nan, search.width(search.first()), True)
        power, stopped = min(search.found, key=lambda p: (max(search.looseness(p), 1), p)), True
    found = search.found[power]
    return Smeared(found.low, found.high, found.estimate, search.width(power), stopped)
