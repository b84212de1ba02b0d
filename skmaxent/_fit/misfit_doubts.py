"""Doubts from a fit's residuals. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np

from .._data.measurement import Measurement
from .._likelihood.consistency import CONSTANT_GAIN, ConsistentData
from .._likelihood.noise_level import CLEARLY
from .._selection.automatic import BINDING
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from .._utils.wording import Points, joined, say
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
_STATED = "χ² = {chi2:.4g} where about {expected:.0f} is expected."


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
        yield doubt(
            MisfitWarning,
            "constant in the data",
            "The data seem to contain an unsubtracted constant of about {constant:.4g}, such as "
            "Σ∞.",
            [f'{"Add it to" if params.offset else "Pass it as"} `offset`, or use `offset="auto"`.'],
            constant=sign * consistent.constant,
        )
    if data.bad_rows:
        treatment = "are ignored" if params.ignores_bad_columns else "distort the fit"
        yield doubt(
            MisfitWarning,
            "faulty points",
            "No positive spectrum fits all the data, and the values at {points} are to blame. "
            "They {treatment}.",
            ["Correct or drop them."],
            points=_name(data, residual, np.array(data.bad_rows)),
            treatment=treatment,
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
        yield doubt(
            MisfitWarning,
            "misfit",
            _STATED + " No positive spectrum fits: {causes}.",
            chi2=chi2,
            expected=expected,
            causes=", or ".join(causes),
        )


def _name(data: Measurement, residual: Array, rows: Array) -> Points:
    """List the user's columns of these entries of the real vector, each with its residual."""
    columns = data.layout.columns[rows % data.layout.columns.size]
    sizes: dict[int, float] = {}
    for column, size in zip(columns, (residual / data.whitening.sigma)[rows], strict=True):
        sizes[column] = max(abs(size), sizes.get(column, 0))
    return Points(list(map(int, sizes)), [f"{size:.0f}σ" for size in sizes.values()])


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
    stated = data.scatter is None and not data.estimated
    causes = [] if data.estimated else ["the errors are too small"]
    causes += ["the data are biased", *["their noise is strongly correlated"] * data.estimated]
    yield doubt(
        MisfitWarning,
        "errors contradicted",
        "χ² = {chi2:.4g} for {count} values contradicts the {errors} {where}. No positive "
        "spectrum fits: {causes}. The fit treats the errors as {factors} times larger {raised}.",
        ['If they are a guess, use `errors="auto"`.' if stated else None],
        chi2=np.sum(whitened[failing] ** 2),
        count=failing.sum(),
        errors="scatter from point to point" if data.estimated else "stated errors",
        where=places(data, failing),
        causes=", or ".join(causes),
        factors=span(factors),
        raised=places(data, rows),
    )


def _chi2(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    data, information = prepared.data, prepared.information
    whitening, (low, high) = prepared.consistent.whitening, data.chi2_range
    stated = say(_STATED, chi2=chi2, expected=whitening.expected)
    remembers = data.scatter is not None and data.scatter.memory > 1
    as_given = not (
        data.estimated or remembers or (data.noise.sigma > data.noise.least)[~data.tail].any()
    )
    if information.least_chi2 < low and as_given:
        yield doubt(
            MisfitWarning,
            "errors too large",
            "χ² can fall to {least:.3g} where about {expected:.0f} is expected. The errors are too "
            "large, or correlated although treated as independent, so the spectrum may be smoother "
            "than the data allow.",
            least=information.least_chi2,
            expected=whitening.expected,
        )
    whitened = whitening(residual)
    if data.estimated:  # Their level allows for spikes, which need not be where it was measured.
        whitened = np.clip(
            whitened,
            -_SPIKE * information.level.misfit**0.5,
            _SPIKE * information.level.misfit**0.5,
        )
    failing = data.failing(whitened / information.level.misfit**0.5, _REGULARISATION)
    if failing.any():
        stated += f" Of that, {np.sum(whitened[failing] ** 2):.4g} lies {places(data, failing)}."
    about_data = False
    strong = chi2 > information.least_chi2 + BINDING * information.level.variance
    if information.least_chi2 > high or (failing.any() and not strong):
        causes = ["the errors are too small", "the data are biased"]
        if (
            information.least_chi2
            > _BLAME_RATIO * prepared.consistent.pole_fit.chi2 + _BLAME_MARGIN
        ):
            suspects = {
                "`omega` is too narrow or too coarse": params.omega is not None,
                f"the data contradict {params.imposed}": bool(params.moments),
            }
            causes = [cause for cause, applies in suspects.items() if applies] or causes
        about_data = causes[0] == "the errors are too small"
        causes += ["the spectrum is not symmetric"] * params.symmetric
        kind, cure = "misfit", None
        factor = information.level.misfit**0.5
        verdict = "No positive spectrum fits"
        if information.least_chi2 <= high:
            verdict = f"That is too much for {failing.sum()} values"
        reason = say(
            "{verdict}: {causes}."
            + " Automatic choices treat the errors as {factor:.3g} times larger."
            * bool(factor > CLEARLY),
            verdict=verdict,
            causes=joined(map(say, causes), ", or "),
            factor=factor,
        )
    elif strong and (chi2 > high or failing.any()):
        kind, cure = "too smooth", _weaken(params)
        reason = say(
            "A spectrum with χ² = {least:.4g} exists, so the regularisation is too strong.",
            least=information.least_chi2,
        )
    else:
        return
    worst = np.argsort(-np.abs(residual / whitening.errors))[:_WORST_NAMED]
    yield doubt(
        MisfitWarning,
        kind,
        "{stated} {reason} The fit is worst at {points}.",
        [cure],
        about_data=about_data,
        stated=stated,
        reason=reason,
        points=_name(data, residual, worst),
    )


def _weaken(params: Hyperparameters) -> str:
    """Name the settings that the user chose, and that can hold a spectrum back from the data."""
    chosen = {"`alpha`": params.alpha, "`lam`": params.lam}
    given = [name for name, value in chosen.items() if not isinstance(value, str) and value > 0]
    cure = f"Lower {' or '.join(given)}" if given else "Set a smaller `alpha` by hand"
    return cure + ("." if params.learns_model else ", or check `default_model`.")
