"""Whether values on some real frequencies still are the spectrum that they were taken from.

Both go back to the imaginary axis, from the lowest frequency that the data have to far beyond the
spectrum. Far out that compares their weights, and at the low end what sets Z and a lifetime.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from ..exceptions import ContinuationWarning
from .spectrum import Spectrum

_TOLERANCE = 0.01  # Relative. Less would warn of every faint tail, and ask for finer grids.
_BEYOND = 10  # Times the spectrum's reach: so far out, only its weight counts.


class Loss(NamedTuple):
    """The largest relative change, where on the imaginary axis it is, and the spectrum's facts."""

    size: float
    height: float
    outside: float  # The share of the weight beyond the frequencies.
    extent: Array


def through_points(omega: Array, values: Array, bosonic: bool) -> Spectrum:
    """Return the spectrum that a reader makes of A on some frequencies."""
    keep = (omega != 0) | (not bosonic)
    omega, values = omega[keep], values[keep]
    return Spectrum(omega, values / omega if bosonic else values, False, bosonic)


def loss(fitted: Spectrum, omega: Array, values: Array, lowest: float) -> Loss:
    """Compare a spectrum with the values of A that are delivered for it."""
    outside = fitted.share_outside(omega[0], omega[-1])
    if fitted.folded and fitted.bosonic:  # Either side of an odd A stands for both.
        side = 1 if omega[-1] >= -omega[0] else -1
        half = side * omega > 0
        omega, values = (side * omega[half])[::side], (side * values[half])[::side]
        omega, values = np.r_[-omega[::-1], omega], np.r_[-values[::-1], values]
    reach = max(_BEYOND * np.abs(fitted.mesh).max(), 2 * lowest)
    heights = lowest * 2.0 ** np.arange(np.log2(reach / lowest))
    wanted = fitted.at_heights(heights)
    change = through_points(omega, values, fitted.bosonic).at_heights(heights) - wanted
    # Im G is a sum of positive terms, and sets Z however large Re G is.
    sizes = np.maximum(np.abs(change.imag / wanted.imag), np.abs(change / wanted))
    return Loss(sizes.max(), heights[sizes.argmax()], outside, fitted.occupied_mesh()[[0, -1]])


def doubts(losses: Iterable[Loss], what: str, tolerance: float = _TOLERANCE) -> list[Finding]:
    """Return a warning about the worst of these, if it matters."""
    worst = max(losses, key=lambda each: each.size, default=None)
    if worst is None or worst.size <= tolerance:
        return []
    statement = (
        "{what} has lost something: taken back to the imaginary axis, it is off by {size:.0%} at "
        "the frequency {height:.3g}."
    )
    cure = "Its frequencies are too far apart. Pass a finer <<omega|--output-grid>>."
    if worst.outside > tolerance / 2:
        cure = (
            "{outside:.0%} of the weight lies outside <<omega|--output-grid>>, though a real part "
            "includes its effect. The spectrum reaches from {extent[0]:.3g} to {extent[1]:.3g}."
        )
    figures = worst._asdict()
    return [doubt(ContinuationWarning, "lost in delivery", statement, [cure], what=what, **figures)]
