"""From a set-up problem to the spectrum, its residuals and the doubts about it."""

from dataclasses import dataclass, replace

from sklearn.exceptions import ConvergenceWarning

from ._diagnose_fit import diagnose_fit
from ._findings import Finding
from ._problem import Problem
from ._report import column_errors, describe_errors, describe_norm, used_errors
from ._screening import best_multiple, unit_rows
from ._settings import Settings
from ._setup import Setup
from ._solver import Solution, minimise
from ._spectrum import Spectrum
from ._typing import Array
from .exceptions import MisfitWarning


@dataclass(frozen=True)
class Result:
    """A finished fit. `residual` is the mean less the model and the offset, as a real vector.

    `errors` belong to the user's columns, and `notes` are labelled lines for the summary.
    """

    spectrum: Spectrum
    solution: Solution
    offset: float
    residual: Array
    errors: Array
    notes: list[tuple[str, str]]
    findings: list[Finding]


def solve(
    settings: Settings, problem: Problem, alpha: float, lam: float, start: Solution | None
) -> Solution:
    """Minimise Q with the user's solver and tolerance."""
    return minimise(
        problem,
        alpha,
        lam,
        start=start,
        solver=settings.solver,
        tol=settings.tol,
        max_iter=settings.max_iter,
    )


def unconverged(solution: Solution) -> Finding:
    """Return the warning for a solution that is not the minimum."""
    return Finding(
        ConvergenceWarning,
        f"The solver stopped after {solution.n_iter} steps, short of the minimum for alpha = "
        f"{solution.alpha:.3g} and lam = {solution.lam:.3g}. Raise max_iter or tol, and use "
        'solver="woodbury".',
    )


def _offset(settings: Settings, setup: Setup, residual: Array) -> float:
    if not isinstance(settings.offset, str):
        return settings.offset
    screening = setup.model.screening
    whitening, bad_rows = replace(screening.whitening, ignored=None), screening.bad_rows
    if settings.ignores_bad_columns:
        whitening = whitening.without(unit_rows(bad_rows, residual.size))
    return best_multiple(whitening, setup.data.constant, residual)


def fit_spectrum(settings: Settings, setup: Setup) -> Result:
    """Choose α and λ, minimise Q there, and judge the outcome."""
    data, model = setup.data, setup.model
    choice = model.choose(settings.alpha, settings.lam)
    rough = choice.solution
    solution = solve(settings, model.problem, rough.alpha, rough.lam, rough)
    x = solution.x if choice.average is None else choice.average
    residual = data.mean - model.values(x)
    offset = _offset(settings, setup, residual)
    residual -= offset * data.constant
    findings = [
        *([] if solution.converged else [unconverged(solution)]),
        *setup.findings,
        *diagnose_fit(settings, data, model, x, residual),
        *(Finding(MisfitWarning, caveat, about_data=False) for caveat in choice.caveats),
    ]
    spectrum, errors = setup.spectrum(x), used_errors(settings, model)
    notes = [*describe_errors(data, errors), *describe_norm(settings, spectrum.mass)]
    errors = column_errors(data, errors)
    return Result(spectrum, solution, offset, residual, errors, notes, findings)
