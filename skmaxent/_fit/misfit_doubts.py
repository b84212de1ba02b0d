"""Doubts from a fit's residuals. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np

from .._data.measurement import SHARED_NOISE, Measurement
from .._selection.automatic import BINDING
from .._utils.findings import Finding, listing
from .._utils.typing import Array
from .._window.bad_columns import unit_rows
from .._window.consistency import CONSTANT_GAIN, ConsistentData
from .._window.misfit import failing_stretches
from ..exceptions import MisfitWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit
from .report import places, raised, span

_HARMFUL_SHARE = 0.1  # Of the expected χ². A constant that costs less is not worth a warning.
_REGULARISATION = 40  # The χ² that a sound fit may add within one stretch. Less doubts such fits.
# The mesh or the moments are blamed if they cost more than this factor of the poles' χ², plus so
# much. Less would blame them for a mesh's ordinary coarseness.
_BLAME_RATIO, _BLAME_MARGIN = 1.2, 20
_WORST_NAMED = 5  # More would bury the message.


def diagnose_misfit(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    """Yield the doubts about a residual, data − model, with this χ² under the errors used."""
    data, consistent, noise = prepared.data, prepared.consistent, prepared.information.noise
    yield from diagnose_consistency(params, data, prepared.sign, consistent, noise, residual)
    yield from _chi2(params, prepared, residual, chi2)


def diagnose_consistency(
    params: Hyperparameters,
    data: Measurement,
    sign: float,
    consistent: ConsistentData,
    noise: float,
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
    if consistent.bad_rows:
        treatment = "The fit ignores them" if params.ignores_bad_columns else "They distort the fit"
        yield Finding(
            MisfitWarning,
            f"No positive spectrum fits the data with χ² near its expected value, and columns "
            f"{_name(data, residual, np.array(consistent.bad_rows))} are to blame. {treatment}: "
            "correct or drop them.",
        )
    yield from _contradiction(params, data, consistent, noise, residual)


def _name(data: Measurement, residual: Array, rows: Array) -> str:
    """List the user's columns of these entries of the real vector, each with its residual."""
    columns = data.layout.columns[rows % data.layout.columns.size]
    sizes: dict[int, float] = {}
    for column, size in zip(columns, (residual / data.whitening.sigma)[rows], strict=True):
        sizes[column] = max(abs(size), sizes.get(column, 0))
    return listing(f"{column} ({size:.0f}σ)" for column, size in sizes.items())


def _contradiction(
    params: Hyperparameters,
    data: Measurement,
    consistent: ConsistentData,
    noise: float,
    residual: Array,
) -> Iterator[Finding]:
    """Warn if errors had to be raised, and the residuals are indeed larger than the given ones."""
    rows, factors = raised(data, consistent.whitening.errors * noise**0.5)
    if not (data.is_overruled(consistent.whitening) and rows.any()):
        return
    whitened = data.whitening.without(unit_rows(consistent.bad_rows, residual.size))(residual)
    level = SHARED_NOISE if data.estimated else 1
    failing = failing_stretches(data, whitened, level)[data.stretches.labels] & ~data.tail
    if data.tail.any():  # A tail that is blended in reaches into the octave below its edge.
        grid = np.tile(np.abs(data.kernel.grid[data.layout.columns]), 2)
        failing &= np.isin(
            data.stretches.labels, data.stretches.labels[2 * grid < grid[~data.tail].max()]
        )
    if not failing.any():
        return
    causes = [] if data.estimated else ["the errors are too small"]
    causes += ["the data are biased", *["their noise is strongly correlated"] * data.estimated]
    causes += ["the spectrum is not symmetric"] * params.symmetric
    yield Finding(
        MisfitWarning,
        f"χ² = {np.sum(whitened[failing] ** 2):.4g} for {failing.sum()} values contradicts the "
        f"{'estimated' if data.estimated else 'stated'} errors {places(data, failing)}. "
        f"No positive spectrum fits: {', or '.join(causes)}. The fit treats "
        f"the errors as {span(factors)} times larger {places(data, rows)}."
        + ' If they are a guess, use errors="auto".'
        * (data.scatter is None and not data.estimated),
    )


def _chi2(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    data, information = prepared.data, prepared.information
    whitening, (low, high) = prepared.consistent.whitening, data.chi2_range
    stated = f"χ² = {chi2:.4g} where about {whitening.expected:.0f} is expected."
    if information.least_chi2 < low and not (data.estimated or data.is_overruled(whitening)):
        yield Finding(
            MisfitWarning,
            f"χ² can fall to {information.least_chi2:.3g} where about {whitening.expected:.0f} is "
            "expected. The errors are too large, or correlated although treated as independent, "
            "so the spectrum may be smoother than the data allow.",
        )
    whitened = whitening(residual)
    failing = failing_stretches(data, whitened, information.noise, _REGULARISATION)[
        data.stretches.labels
    ]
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
