"""The peaks of one spectrum, between the minima of its fit."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._bounds.extremes import least
from .._estimators.continuation import MaxEntContinuation, result_of
from .._fit.proven import allowed_by, is_proof, required_maxima
from .._fit.result import FittedSpectrum
from .._kernels.spectrum import Spectrum
from .._selection.automatic import FULL_PEAK, peaks_of
from .._utils.threads import single_thread
from .._utils.typing import Array
from .intervals import Fitted, Settings, half_widths

FUNCTIONS = "A/omega", "A", "S"
_NUMBERS = "position", "centre", "weight", "width"
# A width counts as unresolved if the data allow this share of it. More says so of broad peaks too.
_SHARP = 0.3


class _Window(NamedTuple):
    """A peak's range, or for a pole twice its position."""

    start: float
    stop: float


def _function(result: FittedSpectrum, of: str) -> Spectrum:
    """Return the positive function whose peaks are meant, on the whole axis."""
    spectrum, omega = result.spectrum, result.spectrum.outline
    positions, weights = spectrum.all_poles

    def factor(omega: Array) -> Array:
        if not spectrum.bosonic or of == "A/omega":
            return np.ones(omega.size)
        unit = Spectrum(np.array([-np.inf, np.inf]), np.ones(2), False, True)
        return np.abs(omega) if of == "A" else unit.structure_factor(omega, result.kernel.beta)

    poles = tuple(zip(positions, weights * factor(positions), strict=True))
    return Spectrum(omega, spectrum.unknown(omega) * factor(omega), False, False, poles)


def _windows(result: FittedSpectrum, function: Spectrum) -> list[_Window]:
    """Return the ranges between the minima that part clear peaks, and the poles."""
    mesh, x = function.mesh, np.minimum(function.x, function.cap)
    index, prominences = peaks_of(x, False)
    tops, cuts = index[prominences > FULL_PEAK], [mesh[0]]
    for left, right in pairwise(tops):
        lowest = left + np.flatnonzero(x[left:right] == x[left:right].min())
        cuts.append((mesh[lowest[0]] + mesh[lowest[-1]]) / 2)
    found = [*zip(mesh[tops], map(_Window, cuts, [*cuts[1:], mesh[-1]]), strict=True)]
    found = [(at, _Window(at, at)) for at, _ in function.poles] + found
    mirrored = result.spectrum.folded and result.spectrum.bosonic
    return [
        window
        for at, window in sorted(found)
        if window.stop > 0 or not mirrored
        if at >= 0 or window.stop > -at or not mirrored
    ]


def _read(windows: list[_Window], of: str, fit: MaxEntContinuation) -> Array:
    """Return the position, centre, weight and width in each window."""
    function, rows = _function(result_of(fit), of), []
    for start, stop in windows:
        if start == stop:  # The pole has moved with its edge.
            at, weight = min(function.poles, key=lambda pole: abs(pole[0] - start))
            rows.append([at, at, weight, 0])
        else:
            weight, centre, width = replace(function, poles=()).moments(start, stop)
            rows.append([function.summit(start, stop), centre, weight, width])
    return np.array(rows).ravel()


def _may_be_sharp(result: FittedSpectrum, table: pd.DataFrame, confidence: float) -> list[bool]:
    """Return for each peak whether the data allow a far narrower one, whatever the prior."""
    allowed, found = allowed_by(result), []
    for peak in table.itertuples():

        def spread(omega: Array, peak: Any = peak) -> Array:
            return (omega - peak.centre) ** 2 * (omega >= peak.start) * (omega <= peak.stop)

        lowest = least(allowed, allowed.folded(spread, allowed.omega), allowed.rise(confidence))
        weight = result.spectrum.moments(peak.start, peak.stop)[0]
        found.append(lowest.value <= weight * (_SHARP * peak.width) ** 2)
    return found


def peak_table(
    of: str, estimator: Any, G_bins: Any, errors: Any, settings: Settings
) -> pd.DataFrame:
    """Return what `peaks` describes, for one spectrum."""
    fitted = Fitted.of(estimator, G_bins, errors)
    result = result_of(fitted.model)
    windows = _windows(result, _function(result, of))
    estimate, half = (
        a.reshape(-1, 4).T for a in half_widths(fitted, partial(_read, windows, of), settings)
    )
    table = pd.DataFrame(windows).rename_axis("peak")
    for name, value, error in zip(_NUMBERS, estimate, half, strict=True):
        floor = 0 if name in ("weight", "width") else -np.inf
        table[name], table[f"{name}_low"], table[f"{name}_high"] = (
            value,
            np.maximum(value - error, floor),
            value + error,
        )
    with single_thread():
        table.loc[_may_be_sharp(result, table, settings.confidence), "width_low"] = 0.0
        maxima = required_maxima(result, settings.confidence) if is_proof(result) else None
    # Each maximum that the data require goes to the nearest peak.
    nearest = [np.abs(table.centre - at).idxmin() for at in ([] if maxima is None else maxima)]
    table["required"] = table.index.isin(nearest)
    table["of"] = of if result.kernel.is_bosonic else "A"
    return table
