"""The overall sign of the data."""

import numpy as np

from .._data.measurement import Measurement
from .._utils.typing import Array
from .._utils.wording import say

_WRONG_SIGN = 3  # Standard deviations. Fewer would refuse more data that are mostly noise.
_LOW_SEGMENTS = 3  # They hold most of the signal. In more, a term linear in iωn could outvote it.


def _above_chord(data: Measurement) -> Array:
    """Return how far the straight line between the first and last point lies above the data."""
    tau = data.kernel.grid[data.layout.columns]
    return np.interp(tau, tau[[0, -1]], data.mean[[0, -1]]) - data.mean


def find_sign(data: Measurement, mean: Array, free_offset: bool) -> float:
    """Return the sign of G(τ). On Matsubara frequencies, check it. `mean` lacks a known offset."""
    kernel = data.kernel
    if not kernel.is_complex:
        # Every τ kernel is convex, which tells the sign when a constant of unknown size hides it.
        if kernel.is_legendre:  # It is positive too, and so are the coefficients of even order.
            order = kernel.grid[data.layout.columns]
            signal = mean * (order % 2 == 0) * (order >= free_offset)
            signal = signal * np.abs(signal)  # The many that are noise shall not outvote the first.
        else:
            signal = _above_chord(data) if free_offset else mean
        signal = signal / data.trusted.errors
        return -1.0 if signal.sum() < 0 else 1.0
    if not kernel.is_bosonic:
        imaginary = np.split(mean / data.noise.least, 2)[1]
        low = np.split(data.segments.label, 2)[1] < _LOW_SEGMENTS
        positive = (np.sign(kernel.grid[data.layout.columns]) * imaginary)[low]
        if positive.sum() > _WRONG_SIGN * np.sqrt(positive.size):
            raise ValueError(
                say(
                    "Im G has the wrong sign: G = ∫ A/(iωn − ω) needs Im G < 0 at ωn > 0. Pass "
                    "<<-G or G.conj()|--negate or --conjugate>>, whichever your convention needs: "
                    "both fit equally well, and their spectra are mirror images. "
                    'For bosons, set `statistics="boson"`.'
                )
            )
    return 1.0
