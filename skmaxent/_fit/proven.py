"""What the data of a finished fit prove, for its picture and for the command's summary."""

from dataclasses import replace
from functools import cache

import numpy as np
from sklearn.utils import Bunch

from .._bounds.allowed import AllowedSpectra, OutOfStepsError, wide_reach
from .._bounds.evidence import Evidence
from .._bounds.peaks import fewest
from .._bounds.smearing import PRECISION, smeared
from .._kernels.spectrum import Spectrum
from .._selection.automatic import FULL_PEAK, peaks_of
from .._utils.threads import single_thread
from .._utils.typing import Array
from .._utils.wording import listing, say
from ..exceptions import MisfitWarning
from .result import FittedSpectrum

CONFIDENCE = 0.95
_EMPTY = 1e-3  # Of the highest value: A(0) below this shows a gap. More suggests edges in metals.
_TILT = 1e-9  # Relative. It only breaks ties between maxima.
_QUOTED = 5  # Frequencies at which the resolution is given. More do not fit a line.
# A fit's own proofs enlarge the errors until the data are at most so many times larger. That only
# loosens them. More proves finer details of exact data, in much more time.
_MOST_PRECISE = 1e7
# The `Steps` for the count of peaks, and for the bounds at each frequency. Noisy data mostly need
# under half. More let fewer searches stop early, and make the slowest ones slower.
_COUNT_STEPS, _WIDTH_STEPS = 10_000, 600


def _spectra(evidence: Evidence, reach: float) -> AllowedSpectra:
    return AllowedSpectra.of(evidence, evidence.likelihood(reach))


def band_at(
    allowed: AllowedSpectra,
    omega: Array,
    widths: Array | None,
    confidence: float,
    steps: float = np.inf,
) -> Bunch:
    """Return the smeared bounds at frequencies of any shape, each found alone in so many steps."""
    evidence = allowed.evidence
    usual = wide_reach(evidence.kernel, 0)

    @cache
    def wider(decades: int) -> AllowedSpectra:
        return _spectra(evidence, usual * 10.0**decades) if decades else allowed

    @cache
    def at(centre: float, width: float) -> tuple[float, ...]:
        spectra = wider(
            int(np.ceil(np.log10(wide_reach(evidence.kernel, abs(centre) + width) / usual)))
        )
        return smeared(spectra.limited(steps), centre, width or None, spectra.rise(confidence))

    centres = np.abs(omega) if evidence.kernel.symmetric else omega
    given = np.zeros(omega.shape) if widths is None else widths
    table = np.array(list(map(at, centres.ravel(), given.ravel())), dtype=float)
    low, high, estimate, width, stopped = table.reshape(-1, 5).T.reshape(5, *omega.shape)
    band = Bunch(omega=omega, low=low, high=high, estimate=estimate, width=width)
    band.update(confidence=confidence, stopped=stopped > 0)
    return band


def _evidence(result: FittedSpectrum) -> Evidence:
    assert result.evidence is not None
    return result.evidence


def _enlargement(evidence: Evidence) -> float:
    """Return the factor on the errors that keeps the work on nearly exact data small."""
    precision = np.linalg.norm(evidence.whitening(evidence.mean)) / evidence.noise**0.5
    return max(float(precision) / _MOST_PRECISE, 1.0)


def allowed_by(result: FittedSpectrum) -> AllowedSpectra:
    """Return the spectra that fit a fit's own data."""
    evidence = _evidence(result)
    evidence = replace(evidence, noise=evidence.noise * _enlargement(evidence) ** 2)
    return _spectra(evidence, wide_reach(evidence.kernel, 0))


def is_proof(result: FittedSpectrum) -> bool:
    """Return whether a fit's bounds and peak count may be stated: not if its data misfit."""
    if result.evidence is None or any(
        finding.about_data and issubclass(finding.category, MisfitWarning)
        for finding in result.findings
    ):
        return False
    with single_thread():
        return allowed_by(result).level.fits


def band_of_fit(result: FittedSpectrum, omega: Array, widths: Array | None = None) -> Bunch:
    """Return the bounds of a fit's own data, at these widths or automatic ones, with limited work.

    Where the search `stopped` early the bounds hold, but a narrower width may be tight too.
    """
    with single_thread():
        return band_at(allowed_by(result), omega, widths, CONFIDENCE, _WIDTH_STEPS)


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


def clear_tops(x: Array, least: float = FULL_PEAK) -> Array:
    """Return the indices of the prominent maxima. Of two equal ones, the dip between decides."""
    index, prominences = peaks_of(x * np.linspace(1, 1 + _TILT, x.size), False)
    index = index[prominences > least + _TILT]  # A plateau now peaks at its end. Mark its middle.
    starts = np.flatnonzero(np.diff(x, prepend=np.nan))
    return np.asarray((starts[np.searchsorted(starts, index, "right") - 1] + index) // 2)


def _clear_maxima(spectrum: Spectrum, least: float = FULL_PEAK) -> Array:
    """Return where the maxima and poles lie. A boson's mode and its mirror image count once."""
    whole = Spectrum(spectrum.outline, spectrum.unknown(spectrum.outline), False, False)
    places = np.union1d(whole.mesh[clear_tops(whole.clipped, least)], spectrum.all_poles[0])
    return places[places >= 0] if spectrum.folded and spectrum.bosonic else places


def are_required(drawn: Array, required: Array) -> Array:
    """Return for each drawn maximum whether it is the nearest to a required one."""
    return np.isin(np.arange(drawn.size), np.abs(drawn - required[:, None]).argmin(axis=1))


def required_maxima(result: FittedSpectrum, confidence: float = CONFIDENCE) -> Array | None:
    """Return the maxima of the simplest spectrum that fits.

    They are None if the search stopped early: that counts down from above, so only its end is a
    lower bound.
    """
    try:
        with single_thread():
            return _clear_maxima(fewest(allowed_by(result).limited(_COUNT_STEPS), confidence)[1], 0)
    except OutOfStepsError:
        return None


def count_peaks(result: FittedSpectrum) -> tuple[int | None, int]:
    """Return how many peaks a fit's data require, if that is known, and how many it shows."""
    required = required_maxima(result) if is_proof(result) else None
    return None if required is None else required.size, _clear_maxima(result.spectrum).size


def describe_peaks(result: FittedSpectrum) -> str:
    """Say how many of a fit's peaks its data require, and what to make of the others."""
    if not is_proof(result):
        return "no count or resolution is given, since a misfit puts the data in doubt"
    spectrum, required = result.spectrum, required_maxima(result)
    drawn = _clear_maxima(spectrum)
    if required is None:
        return "not counted: the search reached its limit of work. fewest_peaks has no limit"
    name = "A/omega" if spectrum.bosonic else "A"
    mirrored = spectrum.bosonic and spectrum.folded
    sure = f"at {CONFIDENCE:.0%} confidence" + ", each with its mirror image" * mirrored
    if required.size > drawn.size:
        shown = f"the curve shows only {drawn.size} clearly"
        return f"the data require {required.size} in {name}, {sure}; {shown}"
    text = f"the data require {required.size} of the {drawn.size} drawn in {name}, {sure}"
    if required.size == drawn.size:
        return text
    spare = drawn[~are_required(drawn, required)]
    text += f"; not required at omega = {listing(f'{at:.3g}' for at in spare)}"
    empty = result.kernel.is_ground or spectrum.unknown(np.zeros(1))[0] < _EMPTY * spectrum.x.max()
    if empty and result.gap is None:
        text += say(". A sharp edge of a gap makes such ripples: try `edge`")
    return text


def _describe_resolution(band: Bunch, name: str) -> list[str]:
    """Return a line for the widths that fix the value, and one for each other frequency."""
    fixed, others = [], []
    for i, omega in enumerate(band.omega):
        low, high, width = band.low[i], band.high[i], band.width[i]
        place = f"{width:.2g}{' or finer' * bool(band.stopped[i])} at omega = {omega:g}"
        if high == np.inf:
            reason = (
                "none was found" if band.stopped[i] else f"the data set no upper limit on {name}"
            )
            others.append(f"unknown at omega = {omega:g}: {reason}")
        elif (high - low) / 2 <= PRECISION * band.estimate[i]:
            fixed.append(place)
        else:
            others.append(
                f"{place}: averaged over this width, {name} lies between {low:.2g} and {high:.2g}"
            )
    known = f"{', '.join(fixed)}: averaged over this width, {name} is known to ±{PRECISION:.0%}"
    stopped = "the search for narrower widths reached its limit of work. smeared_band has no limit"
    return [*[known] * bool(fixed), *others, *[stopped] * bool(band.stopped.any())]


def describe_proof(result: FittedSpectrum) -> list[str]:
    """Return labelled lines on the resolution of the data."""
    if not is_proof(result):
        return []
    name = "A/omega" if result.kernel.is_bosonic else "A"
    widths = _describe_resolution(band_of_fit(result, _quoted_points(result)), name)
    lines = [f"resolution {text}" for text in widths]
    if (factor := _enlargement(_evidence(result))) > 1:
        lines.append(
            f"bounds    to save time, peaks and resolution assume errors "
            f"{float(f'{factor:.2g}'):g} times larger; the data may prove more"
        )
    return lines
