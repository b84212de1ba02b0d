"""The peaks of one spectrum, between the minima of its fit."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._bounds.extremes import least
from .._estimators.continuation import MaxEntContinuation, result_of
from .._fit.proven import allowed_by, are_required, clear_tops, is_proof, required_maxima
from .._fit.result import FittedSpectrum
from .._kernels.spectrum import Spectrum, bose_factor
from .._utils.threads import single_thread
from .._utils.typing import Array
from .intervals import Fitted, Settings, half_widths

FUNCTIONS = "A/omega", "A", "S"
_NUMBERS = "position", "centre", "weight", "width"
# Structure within a peak, which no prior draws, moves its maximum by this share of its width. It is
# the least with which intervals hold on synthetic spectra.
_HIDDEN = 0.1
# A width counts as unresolved if the data allow this share of it. More says so of broad peaks too.
_SHARP = 0.3


class _Window(NamedTuple):
    """A peak's range. A pole's starts and stops at its position."""

    start: float
    stop: float


def _is_mirrored(result: FittedSpectrum) -> bool:
    """Return whether the peaks at ω < 0 are only the images of a boson's modes."""
    return result.spectrum.folded and result.spectrum.bosonic


def _factor(result: FittedSpectrum, of: str, omega: Array) -> Array:
    """Return what turns the fit's unknown, which for bosons is A/ω, into the function `of`."""
    if not result.spectrum.bosonic or of == "A/omega":
        return np.ones(omega.size)
    return np.abs(omega) if of == "A" else bose_factor(omega, result.kernel.beta)


def _function(result: FittedSpectrum, of: str) -> Spectrum:
    """Return the positive function whose peaks are meant, on the whole axis."""
    omega, (positions, weights) = result.spectrum.outline, result.spectrum.all_poles
    values = result.spectrum.unknown(omega) * _factor(result, of, omega)
    poles = zip(positions, weights * _factor(result, of, positions), strict=True)
    return Spectrum(omega, values, False, False, tuple(poles))


def _cuts(function: Spectrum) -> list[float]:
    """Return the ends of the mesh, and between them the minima that part clear peaks."""
    mesh, x, minima = function.mesh, function.clipped, []
    for left, right in pairwise(clear_tops(x)):
        lowest = mesh[left:right][x[left:right] == x[left:right].min()]
        minima.append((lowest[0] + lowest[-1]) / 2)
    return [mesh[0], *minima, mesh[-1]]


def _windows(result: FittedSpectrum, of: str) -> list[_Window]:
    """Return the ranges of the peaks and the poles, in order."""
    function = _function(result, of)
    cuts, poles = _cuts(function), function.all_poles[0]
    if _is_mirrored(result):
        cuts, poles = [cut for cut in cuts if cut > 0], poles[poles > 0]
        central = of != "A" and 0 not in _cuts(_function(result, "A/omega"))
        cuts.insert(0, -cuts[0] if central else 0.0)
    windows = [_Window(*ends) for ends in pairwise(cuts)] + [_Window(at, at) for at in poles]
    return sorted(windows, key=lambda window: _numbers(function, window)[1])


def _numbers(function: Spectrum, window: _Window) -> tuple[float, float, float, float]:
    """Return the position, centre, weight and width in a window."""
    if window.start == window.stop:  # In another fit, the pole has moved with its edge.
        at, weight = min(function.poles, key=lambda pole: abs(pole[0] - window.start))
        return at, at, weight, 0.0
    weight, centre, width = replace(function, poles=()).moments(*window)
    return function.summit(*window), centre, weight, width


def _read(windows: list[_Window], of: str, fit: MaxEntContinuation) -> Array:
    result = result_of(fit)
    function = _function(result, of)
    rows = np.array([_numbers(function, window) for window in windows])
    if _is_mirrored(result):  # Of a central peak with a slight dip, the maximum at ω > 0 counts.
        rows[:, 0] = np.abs(rows[:, 0])
    return rows.ravel()


def _may_be_sharp(
    result: FittedSpectrum, of: str, table: pd.DataFrame, confidence: float
) -> list[bool]:
    """Return for each peak whether the data allow a far narrower one, whatever the prior."""
    allowed, found = allowed_by(result), []
    for peak in table.itertuples():

        def spread(omega: Array, peak: Any = peak) -> Array:
            inside = (omega >= peak.start) & (omega <= peak.stop)
            return np.asarray((omega - peak.centre) ** 2 * inside * _factor(result, of, omega))

        lowest = least(allowed, allowed.folded(spread, allowed.omega), allowed.rise(confidence))
        found.append(lowest.value <= peak.weight * (_SHARP * peak.width) ** 2)
    return found


def peak_table(
    of: str, estimator: Any, G_bins: Any, errors: Any, settings: Settings
) -> pd.DataFrame:
    """Return what `peaks` describes, for one spectrum."""
    fitted = Fitted.of(estimator, G_bins, errors)
    result = result_of(fitted.model)
    windows = _windows(result, of)
    estimate, half = half_widths(fitted, partial(_read, windows, of), settings)
    table = pd.DataFrame(windows).rename_axis("peak")
    hidden = ndtri((1 + settings.confidence) / 2) * _HIDDEN * estimate[3 :: len(_NUMBERS)]
    half[:: len(_NUMBERS)] = np.hypot(half[:: len(_NUMBERS)], hidden)
    for i, name in enumerate(_NUMBERS):
        value, error = estimate[i :: len(_NUMBERS)], half[i :: len(_NUMBERS)]
        floor = 0 if name in ("weight", "width") else -np.inf
        table[name] = value
        table[f"{name}_low"], table[f"{name}_high"] = (
            np.maximum(value - error, floor),
            value + error,
        )
    with single_thread():
        table.loc[_may_be_sharp(result, of, table, settings.confidence), "width_low"] = 0.0
    maxima = required_maxima(result, settings.confidence) if is_proof(result) else None
    table["required"] = maxima is not None and are_required(table.position.to_numpy(), maxima)
    table["of"] = of if result.kernel.is_bosonic else "A"
    return table
