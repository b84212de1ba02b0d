"""From a solution to the fitted spectrum: its offset, residuals, errors and doubts."""

from collections.abc import Iterator

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._data.measurement import Measurement
from .._kernels.kernel import Kernel
from .._likelihood.noise_level import CLEARLY, NoiseLevel
from .._selection.classical import Choice
from .._solver.interior_point import Solution
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from .._utils.wording import say
from ..exceptions import MisfitWarning
from .gap_doubts import describe_gap, diagnose_gap
from .hyperparameters import Hyperparameters
from .misfit_doubts import diagnose_consistency, diagnose_misfit
from .preparation import PreparedFit
from .report import (
    Note,
    describe_errors,
    describe_norm,
    describe_quasiparticles,
    describe_terms,
    raised,
    used_errors,
)
from .result import ColumnErrors, FittedSpectrum
from .shape_doubts import diagnose_shape
from .slips import without_symptoms
from .summary import Line, agreement_lines, data_line, norm_line, source_of, weight_line
from .times import assumed_lines, describe_reading


def unconverged(solution: Solution, solver: str = "woodbury") -> Finding:
    """Return the warning for a solution that is not the minimum."""
    return doubt(
        ConvergenceWarning,
        "not converged",
        "The solver stopped after {steps} steps, short of the minimum for alpha = {alpha:.3g} and "
        "lam = {lam:.3g}.",
        ["Raise `max_iter` or `tol`.", 'Use `solver="woodbury"`.' if solver == "cg" else None],
        steps=solution.n_iter,
        alpha=solution.alpha,
        lam=solution.lam,
    )


def _describe_level(level: NoiseLevel) -> Iterator[Note]:
    if level.smooth > CLEARLY**2:
        gist = say("smooth noise taken as {factor:.2g} times larger", factor=level.smooth**0.5)
        yield Note("errors", gist + " than the errors say, as left-out bins show", gist)


def _range_lines(params: Hyperparameters, kernel: Kernel) -> Iterator[Line]:
    inside = params.in_range(kernel.grid.size)
    if dropped := np.count_nonzero(~inside):
        places = np.abs(kernel.grid[inside])
        ends = f"{kernel.symbol} = {places.min():.4g} to {places.max():.4g}"
        yield "range", f"only {ends} is fitted; the other {dropped} points get an infinite error"


def _settings(
    params: Hyperparameters, data: Measurement, solution: Solution, mesh: Array
) -> list[Line]:
    source = source_of(data.n_bins, data.estimated)
    kernel = params.on_whole_grid(data.kernel)
    return [
        data_line(params.statistics, params.domain, params.beta, source, kernel.grid.size),
        *assumed_lines(params, kernel),
        *_range_lines(params, kernel),
        ("mesh", f"{mesh.size} real frequencies from {mesh[0]:.4g} to {mesh[-1]:.4g}"),
        weight_line("alpha", solution.alpha, params.alpha),
        weight_line("lam", solution.lam, params.lam),
        ("df", f"{solution.df:.1f} (the effective number of parameters beyond the default model)"),
    ]


def conclude(params: Hyperparameters, prepared: PreparedFit, choice: Choice) -> FittedSpectrum:
    """Compare the chosen solution with the data, and gather all doubts about it."""
    data, solution = prepared.data, choice.solution
    x = solution.x if choice.average is None else choice.average
    residual, offset, slope = prepared.residual(params, prepared.discretisation.values(x))
    chi2 = float(np.sum(prepared.consistent.whitening(residual) ** 2))
    findings = [
        *([] if solution.converged else [unconverged(solution, params.solver)]),
        *prepared.findings,
        *diagnose_gap(params, prepared),
        *diagnose_consistency(params, prepared, residual),
        *diagnose_misfit(params, prepared, residual, chi2),
        *diagnose_shape(params, prepared, x, chi2),
        *(
            Finding(MisfitWarning, caveat, False, kind="no alpha by the rule")
            for caveat in choice.caveats
        ),
    ]
    spectrum, errors = prepared.spectrum(x), used_errors(params, prepared)
    whitened = data.whitening(residual)
    chi2, n_determined = float(whitened @ whitened), prepared.information.n_determined
    results = [
        *describe_gap(params, prepared.discretisation.basis.gap, spectrum),
        *describe_norm(params, spectrum.mass),
        *describe_terms(params, offset, slope),
        *describe_quasiparticles(params, spectrum, data.kernel.thermal_scale),
    ]
    level, kernel = prepared.information.level, params.on_whole_grid(data.kernel)
    notes = [*describe_reading(params, kernel), *describe_errors(params, data, errors)]
    notes += _describe_level(level)
    any_raised = bool(raised(errors / data.whitening.errors, data)[0].any())
    used, given = (
        data.layout.by_column(e, kernel.grid.size) for e in (errors, data.whitening.errors)
    )
    return FittedSpectrum(
        spectrum=spectrum,
        default_model=prepared.spectrum(prepared.problem.default)(spectrum.outline),
        alpha=float(solution.alpha),
        lam=float(solution.lam),
        df=solution.df,
        n_iter=solution.n_iter,
        kernel=kernel,
        sign=prepared.sign,
        offset=offset,
        slope=slope,
        counts_peaks=True,
        gap=prepared.discretisation.basis.gap,
        layout=data.layout,
        values=data.mean - residual,
        metric=data.metric,
        n_bins=data.n_bins,
        residuals=data.layout.unstack(whitened, data.kernel.grid.size),
        chi2=chi2,
        expected=data.whitening.expected,
        n_determined=n_determined,
        errors=ColumnErrors(used, given, data.estimated),
        outcome=[
            norm_line(data.kernel, spectrum.mass, 0 in params.moments),
            *((note.label, note.text) for note in results),
        ],
        notes=[
            *agreement_lines(chi2, data.whitening.expected, n_determined, any_raised),
            *((note.label, note.text) for note in notes),
        ],
        settings=_settings(params, data, solution, spectrum.full_mesh),
        gists=[note.gist for note in results],
        treatments=[note.gist for note in notes],
        findings=without_symptoms(findings),
        lam_unit=prepared.information.scales.lam,
        evidence=prepared.evidence(params),
    )
