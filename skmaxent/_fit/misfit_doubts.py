"""Doubts from a fit's residuals. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np

from .._data.measurement import Measurement
from .._selection.automatic import BINDING
from .._utils.findings import Finding, listing
from .._utils.typing import Array
from .._window.consistency import CONSTANT_GAIN, ConsistentData
from ..exceptions import MisfitWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit
from .report import places, raised, span

_HARMFUL_SHARE = 0.1  # Of the expected χ². A constant that costs less is not worth a warning.
_REGULARISATION = 40  # The χ² that a sound fit may add within one stretch. Less doubts such fits.
# The mesh or the moments are blamed if they cost more than this factor of the poles' χ², plus so
# much. Less would blame them for a mesh's ordinary coarseness.
_BLAME_RATIO, _BLAME_MARGIN = 1.2, 20
_SLACK = 10  # The same where the errors were raised.
# Estimated errors are doubted where the residuals are so many times the scatter, and over this
# share of the data's range. Less warns of the smooth noise that most solvers have.
_SMOOTH_MISFIT, _LARGE_MISFIT = 3, 0.03
_SPIKE = 4  # Errors. A larger residual counts no more; a higher cap warns of heavy-tailed noise.
_WORST_NAMED = 5  # More would bury the message.


def diagnose_misfit(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    """Yield the doubts about a residual, data − model, with this χ² under the errors used."""
    data, consistent = prepared.data, prepared.consistent
    yield from diagnose_consistency(params, data, prepared.sign, consistent, residual)
    yield from _chi2(params, prepared, residual, chi2)


def diagnose_consistency(
    params: Hyperparameters,
    data: Measurement,
    sign: float,
    consistent: ConsistentData,
    residual: Array,
) -> Iterator[Finding]:
    """Yield what kept a positive spectrum from fitting the data as they were given."""
    chi2 = float(np.sum(consistent.whitening(residual) ** 2))
    harmless = max(CONSTANT_GAIN, _HARMFUL_SHARE * consistent.whitening.expected)
    harmful = chi2 - consistent.pole_fit.chi2 > harmless
    if consistent.constant is not None and harmful:
        yield Finding(
            MisfitWarning,
            f"The data seem to contain an unsubtracted constant of about "
            f"{sign * consistent.constant:.4g}, such as Σ∞. Add it to offset, or use "
            'offset="auto".',
        )
    if data.bad_rows:
        treatment = "The fit ignores them" if params.ignores_bad_columns else "They distort the fit"
        yield Finding(
            MisfitWarning,
            f"No positive spectrum fits the data with χ² near its expected value, and columns "
            f"{_name(data, residual, np.array(data.bad_rows))} are to blame. {treatment}: "
            "correct or drop them.",
        )
    yield from _contradiction(data)


def diagnose_poles(
    params: Hyperparameters, data: Measurement, consistent: ConsistentData
) -> Iterator[Finding]:
    """Warn if even the best poles do not fit. After a whole fit, `diagnose_misfit` says more."""
    chi2, expected = consistent.pole_fit.chi2, consistent.whitening.expected
    if chi2 > data.chi2_range[1] and consistent.constant is None:
        causes = ["the errors are too small", "the data are biased"]
        causes += ["the spectrum is not symmetric"] * params.symmetric
        yield Finding(
            MisfitWarning,
            f"χ² = {chi2:.4g} where about {expected:.0f} is expected. No positive spectrum fits: "
            f"{', or '.join(causes)}.",
        )


def _name(data: Measurement, residual: Array, rows: Array) -> str:
    """List the user's columns of these entries of the real vector, each with its residual."""
    columns = data.layout.columns[rows % data.layout.columns.size]
    sizes: dict[int, float] = {}
    for column, size in zip(columns, (residual / data.whitening.sigma)[rows], strict=True):
        sizes[column] = max(abs(size), sizes.get(column, 0))
    return listing(f"{column} ({size:.0f}σ)" for column, size in sizes.items())


def _contradiction(data: Measurement) -> Iterator[Finding]:
    """Warn if errors had to be raised, and the best poles indeed miss the data by more."""
    noise, segments = data.noise, data.segments
    rows, factors = raised(noise.sigma / noise.least, data)
    whitened = noise.residual / noise.least * ~noise.bad
    failing = data.failing(whitened, _SLACK) & (segments.sums(1.0 * rows) > 0)[segments.label]
    if data.estimated:  # Smooth noise is ordinary, unless it is large against the data themselves.
        size = _LARGE_MISFIT * np.abs(data.mean - np.median(data.mean)).max()
        failing &= (segments.sums(noise.residual**2) > size**2 * segments.size)[segments.label]
        failing &= data.failing(whitened / _SMOOTH_MISFIT, _SLACK)
    if data.tail.any():  # A tail that is blended in reaches into the octave below its edge.
        blended = segments.place > segments.place[~data.tail].max() - np.log(2)
        failing &= segments.label < segments.label[blended].min()
    if not (
        failing.any() and data.failing(noise.face_value / noise.least * ~noise.bad, _SLACK).any()
    ):
        return
    causes = [] if data.estimated else ["the errors are too small"]
    causes += ["the data are biased", *["their noise is strongly correlated"] * data.estimated]
    yield Finding(
        MisfitWarning,
        f"χ² = {np.sum(whitened[failing] ** 2):.4g} for {failing.sum()} values contradicts the "
        f"{'scatter from point to point' if data.estimated else 'stated errors'} "
        f"{places(data, failing)}. No positive spectrum fits: {', or '.join(causes)}. The fit "
        f"treats the errors as {span(factors)} times larger {places(data, rows)}."
        + ' If they are a guess, use errors="auto".'
        * (data.scatter is None and not data.estimated),
    )


def _chi2(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    data, information = prepared.data, prepared.information
    whitening, (low, high) = prepared.consistent.whitening, data.chi2_range
    stated = f"χ² = {chi2:.4g} where about {whitening.expected:.0f} is expected."
    remembers = data.scatter is not None and data.scatter.memory > 1
    as_given = not (
        data.estimated or remembers or (data.noise.sigma > data.noise.least)[~data.tail].any()
    )
    if information.least_chi2 < low and as_given:
        yield Finding(
            MisfitWarning,
            f"χ² can fall to {information.least_chi2:.3g} where about {whitening.expected:.0f} is "
            "expected. The errors are too large, or correlated although treated as independent, "
            "so the spectrum may be smoother than the data allow.",
        )
    whitened = whitening(residual)
    if data.estimated:  # Their level allows for spikes, which need not be where it was measured.
        whitened = np.clip(
            whitened, -_SPIKE * information.noise**0.5, _SPIKE * information.noise**0.5
        )
    failing = data.failing(whitened / information.noise**0.5, _REGULARISATION)
    if failing.any():
        stated += f" Of that, {np.sum(whitened[failing] ** 2):.4g} lies {places(data, failing)}."
    about_data = False
    strong = chi2 > information.least_chi2 + BINDING * information.noise
    if information.least_chi2 > high or (failing.any() and not strong):
        causes = ["the errors are too small", "the data are biased"]
        if (
            information.least_chi2
            > _BLAME_RATIO * prepared.consistent.pole_fit.chi2 + _BLAME_MARGIN
        ):
            suspects = {
                "omega is too narrow or too coarse": params.omega is not None,
                "norm or moments contradict the data": bool(params.moments),
            }
            causes = [cause for cause, applies in suspects.items() if applies] or causes
        about_data = causes[0] == "the errors are too small"
        causes += ["the spectrum is not symmetric"] * params.symmetric
        reason = (
            f"No positive spectrum fits: {', or '.join(causes)}. Automatic choices treat the "
            f"errors as {information.noise**0.5:.3g} times larger."
        )
    elif strong and (chi2 > high or failing.any()):
        reason = (
            f"A spectrum with χ² = {information.least_chi2:.4g} exists, so the regularisation is "
            "too strong: lower alpha or lam, or check default_model."
        )
    else:
        return
    worst = np.argsort(-np.abs(residual / whitening.errors))[:_WORST_NAMED]
    message = f"{stated} {reason} The worst columns are {_name(data, residual, worst)}."
    yield Finding(MisfitWarning, message, about_data)
