"""What the data of a finished fit prove, for its picture and for the command's summary."""

import numpy as np
from sklearn.utils import Bunch

from .._bounds.allowed import AllowedSpectra, wide_reach
from .._bounds.evidence import Evidence
from .._bounds.peaks import fewest
from .._bounds.smearing import PRECISION, band
from .._fit.result import FittedSpectrum
from .._selection.automatic import FULL_PEAK, count_clear_peaks, peaks_of
from .._utils.threads import single_thread
from .._utils.typing import Array
from ..exceptions import MisfitWarning

CONFIDENCE = 0.95
_QUOTED = 5  # Frequencies at which the resolution is given. More do not fit a line.


def band_at(
    allowed: AllowedSpectra, omega: Array, widths: Array | None, confidence: float
) -> Bunch:
    """Return the smeared bounds at frequencies in any order and shape."""
    centres = np.abs(omega.ravel()) if allowed.evidence.kernel.symmetric else omega.ravel()
    given = np.zeros(centres.size) if widths is None else widths.ravel()
    distinct, inverse = np.unique(np.column_stack([centres, given]), axis=0, return_inverse=True)
    found = band(
        allowed,
        distinct[:, 0],
        None if widths is None else distinct[:, 1],
        allowed.rise(confidence),
    )
    table = np.array([(each.low, each.high, each.estimate, width) for width, each in found])
    low, high, estimate, width = table.reshape(-1, 4)[inverse.ravel()].T.reshape(4, *omega.shape)
    return Bunch(
        omega=omega, low=low, high=high, estimate=estimate, width=width, confidence=confidence
    )


def _evidence(result: FittedSpectrum) -> Evidence:
    assert result.evidence is not None
    return result.evidence


def _allowed(result: FittedSpectrum, extent: float) -> AllowedSpectra:
    evidence = _evidence(result)
    return AllowedSpectra.of(evidence, evidence.likelihood(wide_reach(evidence.kernel, extent)))


def is_proof(result: FittedSpectrum) -> bool:
    """Return whether a fit's bounds and peak count may be stated: not if its data misfit."""
    if result.evidence is None or any(
        finding.about_data and issubclass(finding.category, MisfitWarning)
        for finding in result.findings
    ):
        return False
    with single_thread():
        return _allowed(result, 0).excess == 1


def band_of_fit(result: FittedSpectrum, omega: Array) -> Bunch:
    """Return the bounds of a fit's own data, at automatic widths."""
    with single_thread():
        allowed = _allowed(result, np.abs(omega).max(initial=0))
        return band_at(allowed, omega, None, CONFIDENCE)


def telling_points(result: FittedSpectrum, low: float, high: float, count: int) -> Array:
    """Return frequencies in a range: one at zero, and closer where the resolution is better."""
    scale = max(_evidence(result).spread, result.kernel.thermal_scale)
    first, last = np.arcsinh(np.array([low, high]) / scale)
    if first == last:
        return np.array([low])
    step = (last - first) / count
    points: Array = scale * np.sinh(step * np.arange(np.ceil(first / step), last / step))
    return points


def _quoted_points(result: FittedSpectrum) -> Array:
    """Return zero and the most prominent peaks, or else the flanks of the spectrum."""
    spectrum, evidence = result.spectrum, _evidence(result)
    index, prominences = peaks_of(spectrum.x, spectrum.folded)
    order = np.argsort(-prominences)
    peaks = spectrum.mesh[index[order][prominences[order] > FULL_PEAK]]
    flanks = peaks[0] + evidence.spread * np.array([-1, 1]) if peaks.size == 1 else []
    points = [0.0]
    for point in (*peaks, *(np.abs(flanks) if result.kernel.on_half_axis else flanks)):
        if np.abs(point - np.array(points)).min() > result.kernel.thermal_scale / 2:
            points.append(float(f"{point:.3g}"))
    return np.sort(points[:_QUOTED])


def count_peaks(result: FittedSpectrum) -> tuple[int, int]:
    """Return how many peaks a fit's data require, and how many it has."""
    with single_thread():
        required = fewest(_allowed(result, 0), CONFIDENCE)[0]
    return required, count_clear_peaks(result.spectrum.x, result.spectrum.folded)


def describe_proof(result: FittedSpectrum) -> list[str]:
    """Return labelled lines on the peaks that the data require, and on their resolution."""
    (required, drawn), proven = count_peaks(result), band_of_fit(result, _quoted_points(result))
    name = "A/omega" if result.kernel.is_bosonic else "A"
    peaks = (
        f"{required} of the {drawn} drawn"
        if required <= drawn
        else f"{required}, more than the {drawn} clear ones drawn"
    )
    widths = (
        f"{f'{width:.2g}' if high < np.inf else 'none'} at {omega:g}"
        for omega, width, high in zip(proven.omega, proven.width, proven.high, strict=True)
    )
    return [
        f"peaks     the data require {peaks} in {name}, at {CONFIDENCE:.0%} confidence",
        f"resolution {', '.join(widths)} (the widths of Gaussians under which {name} is fixed to "
        f"{PRECISION:.0%})",
    ]
