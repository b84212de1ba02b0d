"""The quasiparticle weight and the scattering rate of a self-energy."""

from typing import NamedTuple

import numpy as np

from .spectrum import Spectrum

# Σ is read at this share of √(Z·norm), the scale on which it varies, above the real axis. At low
# temperature, less lets ripples set the slope; more rounds off a narrow Fermi liquid.
_BROADENING = 0.005
_STEP = 0.01  # Of that height, for a derivative.
# Σ has a pole at ω = 0 if |Im Σ| falls by this factor from the first Matsubara frequency to the
# second. A pole alone gives 3, and a bad metal little over 1.
_POLE = 1.5


class Quasiparticles(NamedTuple):
    """Z = 1/(1 − ∂Re Σ/∂ω), its estimate from Im Σ(iω₀), and −Im Σ(0). `reason` explains a NaN."""

    Z: float
    Z_matsubara: float
    scattering_rate: float
    reason: str = ""


def quasiparticles(spectrum: Spectrum, first: float) -> Quasiparticles:
    """Read them off Σ's spectrum, for data whose `first` frequency is ω₀."""
    lowest, second = -spectrum.at_heights(first * np.array([1, 3])).imag
    if lowest > _POLE * second:
        return Quasiparticles(
            np.nan, np.nan, np.nan, "Sigma has a pole at 0, as in a Mott insulator"
        )
    estimate = 1 / (1 + lowest / first)
    height = _BROADENING * np.sqrt(estimate * spectrum.mass)
    below, above = -spectrum.at_heights(height * (1 + _STEP * np.array([-1, 1]))).imag
    slope = (above - below) / (2 * _STEP * height)  # Along iω, that of −Im Σ is that of −Re Σ.
    rate = max((above + below) / 2 - slope * height, 0)
    if slope < 0 or lowest > second:
        return Quasiparticles(np.nan, np.nan, rate, "Re Sigma rises at 0, as in a bad metal")
    return Quasiparticles(1 / (1 + slope), estimate, rate)
