"""Doubts from a fit's residuals. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np

from .._data.measurement import Measurement
from .._likelihood.consistency import CONSTANT_GAIN
from .._likelihood.noise_level import CLEARLY
from .._selection.automatic import BINDING
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from .._utils.wording import Points, joined, say
from ..exceptions import MisfitWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit
from .reconciled import Reconciled
from .report import places, raised, span

# The χ² that the best poles, and a whole fit, may add within one stretch. Less doubts sound data.
_SLACK, _FIT_SLACK = 10, 40
# Estimated errors are doubted where the residuals are over this share of the data's range. Less
# warns of the smooth noise that most solvers have.
_LARGE_MISFIT = 0.03
_WORST_NAMED = 5  # More would bury the message.
_STATED = "χ² = {chi2:.4g} where about {expected:.0f} is expected."


def diagnose_consistency(
    params: Hyperparameters, reconciled: Reconciled, residual: Array
) -> Iterator[Finding]:
    """Yield what kept a positive spectrum from fitting the data as they were given."""
    data, consistent = reconciled.data, reconciled.consistent
    cost = float(np.sum(consistent.whitening(residual) ** 2)) - consistent.pole_fit.chi2
    if consistent.constant is not None and cost > CONSTANT_GAIN:
        yield doubt(
            MisfitWarning,
            "constant in the data",
            "The data seem to contain an unsubtracted constant of about {constant:.4g}, such as "
            "Σ∞.",
            [f'{"Add it to" if params.offset else "Pass it as"} `offset`, or use `offset="auto"`.'],
            constant=reconciled.sign * consistent.constant,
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


def diagnose_poles(params: Hyperparameters, reconciled: Reconciled) -> Iterator[Finding]:
    """Warn if even the best poles do not fit. After a whole fit, `diagnose_misfit` says more."""
    consistent = reconciled.consistent
    if consistent.pole_fit.chi2 > reconciled.pole_level.highest and consistent.constant is None:
        causes = ["the errors are too small", "the data are biased"]
        causes += ["the spectrum is not symmetric"] * params.symmetric
        yield doubt(
            MisfitWarning,
            "misfit",
            _STATED + " No positive spectrum fits: {causes}.",
            chi2=consistent.pole_fit.chi2,
            expected=consistent.whitening.expected,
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


def diagnose_misfit(
    params: Hyperparameters, prepared: PreparedFit, residual: Array, chi2: float
) -> Iterator[Finding]:
    """Yield the doubts about a residual, data − model, with this χ² under the errors used."""
    data, information = prepared.data, prepared.information
    whitening, (low, high) = prepared.consistent.whitening, data.chi2_range
    least, poles = information.least_chi2, prepared.consistent.pole_fit
    remembers = data.scatter is not None and data.scatter.memory > 1
    as_given = not (
        data.estimated or remembers or (data.noise.sigma > data.noise.least)[~data.tail].any()
    )
    if least < low and as_given:
        yield doubt(
            MisfitWarning,
            "errors too large",
            "χ² can fall to {least:.3g} where about {expected:.0f} is expected. The errors are too "
            "large, or correlated although treated as independent, so the spectrum may be smoother "
            "than the data allow.",
            least=least,
            expected=whitening.expected,
        )
    binding, about_data = BINDING * information.level.variance, False
    factor = information.level.misfit**0.5
    # An odd part shows only at a few points, and would be lost in a long grid's total.
    uneven = params.symmetric and data.failing(whitening(residual) / factor, _FIT_SLACK).any()
    strong = chi2 > least + binding
    suspects = ["`omega` is too narrow or too coarse"] * (params.omega is not None)
    suspects += [f"the data contradict {params.imposed}"] * bool(params.moments)
    if least > high or (suspects and least > poles.chi2 + binding) or (uneven and not strong):
        causes = suspects if least > poles.chi2 + poles.slack else []
        if about_data := bool(poles.chi2 > high or not causes):
            causes += ["the errors are too small", "the data are biased"]
        causes += ["the spectrum is not symmetric"] * params.symmetric
        kind, cure = "misfit", None
        reason = say(
            "No positive spectrum fits: {causes}."
            + " Automatic choices treat the errors as {factor:.3g} times larger."
            * bool(factor > CLEARLY),
            causes=joined(map(say, causes), ", or "),
            factor=factor,
        )
    elif strong:
        kind, cure = "too smooth", _weaken(params)
        reason = say(
            "A spectrum with χ² = {least:.4g} exists, so the regularisation is too strong.",
            least=least,
        )
    else:
        return
    worst = np.argsort(-np.abs(residual / whitening.errors))[:_WORST_NAMED]
    yield doubt(
        MisfitWarning,
        kind,
        _STATED + " {reason} The fit is worst at {points}.",
        [cure],
        about_data=about_data,
        chi2=chi2,
        expected=whitening.expected,
        reason=reason,
        points=_name(data, residual, worst),
    )


def _weaken(params: Hyperparameters) -> str:
    """Name the settings that the user chose, and that can hold a spectrum back from the data."""
    chosen = {"`alpha`": params.alpha, "`lam`": params.lam}
    given = [name for name, value in chosen.items() if not isinstance(value, str) and value > 0]
    cure = f"Lower {' or '.join(given)}" if given else "Set a smaller `alpha` by hand"
    return cure + ("." if params.learns_model else ", or check `default_model`.")
