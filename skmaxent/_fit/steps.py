"""A fit, step by step: `prepare` and then `fit_spectrum`."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._bounds.allowed import AllowedSpectra, wide_reach
from .._data.layout import check_bins, check_errors, wants_estimate
from .._data.measurement import Measurement, measure
from .._default_model.estimate import learn_default_model, solve_pilot
from .._kernels.kernel import Kernel
from .._likelihood.consistency import ConsistencyCheck
from .._likelihood.forward import ForwardMap
from .._likelihood.noise_level import judge_noise
from .._likelihood.pole_fit import could_be_even
from .._likelihood.sign import find_sign
from .._selection.classical import Choice, choose
from .._solver.interior_point import Solution, minimise
from .._utils.findings import Finding
from .._utils.typing import Array
from .bins_doubts import diagnose_data
from .discretisation import discretise
from .hyperparameters import Hyperparameters
from .information import assess
from .mesh import finer_mesh
from .misfit_doubts import diagnose_consistency, diagnose_poles
from .outcome import conclude
from .preparation import PreparedFit, cached
from .reconciled import Reconciled
from .result import FittedSpectrum
from .slips import find_slip, without_symptoms
from .times import better_reading

_IDLE_HALVINGS = 3  # Of those that gain no χ². More draw a line that the data cannot resolve finer.


def _observe_range(
    params: Hyperparameters, kernel: Kernel, bins: Array, errors: Any
) -> Measurement:
    """Observe the columns within `fit_range`, and number them as the user does.

    In the kernel the others repeat a fitted point, so that they add nothing to what it can see.
    """
    inside = params.in_range(kernel.grid.size)
    if np.ndim(errors) and not wants_estimate(errors):
        errors = check_errors(errors, inside.size, kernel.is_complex)
        errors = errors[np.ix_(*[np.resize(inside, len(errors))] * errors.ndim)]
    part = replace(params, grid=kernel.grid[inside], fit_range=None)
    data = observe(part, bins.compress(inside, axis=1), errors)
    grid = np.where(inside, kernel.grid, data.kernel.grid[np.abs(data.kernel.grid).argmin()])
    layout = replace(data.layout, columns=np.flatnonzero(inside)[data.layout.columns])
    return replace(data, kernel=replace(data.kernel, grid=grid), layout=layout)


def observe(params: Hyperparameters, bins: Array, errors: Any) -> Measurement:
    """Find the mean and its noise, and again if they show that the grid was misread."""
    given = params.kernel(bins)
    if not params.in_range(given.grid.size).all():
        return _observe_range(params, given, bins, errors)
    data = measure(given, bins, errors, params.covariance, params.offset)
    if kernel := better_reading(params, data):
        return measure(kernel, bins, errors, params.covariance, params.offset)
    return data


def prepare(params: Hyperparameters, G_bins: Any, errors: Any) -> PreparedFit:
    """Do all of a fit that does not depend on α and λ."""
    bins = check_bins(G_bins)

    def build() -> PreparedFit:
        return refined(params, set_up(params, observe(params, bins, errors)))

    return cached(params, bins, build) if errors is None else build()


def reconcile(params: Hyperparameters, data: Measurement, reach: float) -> Reconciled:
    """Find the data's sign, the errors under which a positive spectrum fits, and their level."""
    mean = data.mean - params.known_offset * data.constant
    forward = ForwardMap.of(data.kernel, data.layout, reach)
    try:
        sign = find_sign(data, mean, params.free_offset)
        check = ConsistencyCheck(data, forward, sign * mean, params.free_offset)
        consistent = check.run(drop_bad_rows=params.ignores_bad_columns)
    except ValueError as error:
        if slip := find_slip(data):
            raise type(error)(slip.message) from None
        raise
    fit, expected = consistent.pole_fit, consistent.whitening.expected
    level = judge_noise(data, params.covariance, forward, fit, expected)
    return Reconciled(data, sign, forward, consistent, level)


def set_up(params: Hyperparameters, data: Measurement) -> PreparedFit:
    """Take a measurement to the convex problem, under a default model that is not refined yet."""
    reach = 0 if params.omega is None else np.abs(params.omega).max()
    reconciled = reconcile(params, data, reach)
    return _on_mesh(params, reconciled, list(diagnose_data(data, params.covariance)))


def _on_mesh(params: Hyperparameters, known: Reconciled, findings: list[Finding]) -> PreparedFit:
    discretisation = discretise(params, known.consistent, known.forward, known.pole_level.variance)
    information = assess(known, discretisation.problem)
    problem = discretisation.problem.with_errors_divided(information.least_raise)
    shared = known.data, known.sign, known.forward, known.consistent, known.pole_level
    return PreparedFit(*shared, discretisation, information, problem, findings)


def refined(params: Hyperparameters, plain: PreparedFit) -> PreparedFit:
    """Learn the default model, on an automatic mesh that is halved wherever the spectrum is sharp.

    The pilot and the default model show where, so the mesh does not depend on α and λ. While it
    fits worse than free poles, so do those. It is done when nothing is sharp, or χ² gains no more.
    """
    prepared, fit, idle = with_learned_model(params, plain), plain.consistent.pole_fit, 0
    while params.omega is None and params.edge is None and idle < _IDLE_HALVINGS:
        problem, least = prepared.problem, prepared.information.least_chi2
        if (pilot := prepared.pilot) is None:
            solution = solve_pilot(problem, prepared.information.scales)[1]
            pilot = solution.x if solution.converged else problem.default
        lines = fit.best_poles[0] if least > fit.chi2 + fit.slack else np.zeros(0)
        if (mesh := finer_mesh(problem, [pilot, problem.default], lines)).size == problem.mesh.size:
            break
        finer = _on_mesh(replace(params, omega=mesh), plain, plain.findings)
        prepared = with_learned_model(params, finer)
        idle += least - prepared.information.least_chi2 < fit.slack
    return prepared


def weigh(
    params: Hyperparameters, G_bins: Any, errors: Any, extent: float
) -> tuple[AllowedSpectra, list[Finding]]:
    """Find the spectra that fit, for questions up to |ω| = extent, and doubts about the data."""
    params, bins = replace(params, alpha="auto"), check_bins(G_bins)
    data = observe(params, bins, errors)
    reconciled = reconcile(params, data, wide_reach(data.kernel, extent))
    forward, consistent = reconciled.forward, reconciled.consistent
    poles, weights = consistent.pole_fit.best_poles
    residual = reconciled.residual(params, forward(forward.series(poles) @ weights))[0]
    findings = [
        *diagnose_data(data, params.covariance),
        *diagnose_consistency(params, reconciled, residual),
        *diagnose_poles(params, reconciled),
    ]
    allowed = AllowedSpectra.of(reconciled.evidence(params), consistent.likelihood)
    return allowed, without_symptoms(findings)


def with_learned_model(params: Hyperparameters, prepared: PreparedFit) -> PreparedFit:
    """Estimate the default model from the data, if the parameters ask for that."""
    if not params.learns_model:
        return prepared
    information = prepared.information
    two_sided = not prepared.data.kernel.on_half_axis
    even = two_sided and could_be_even(prepared.consistent.pole_fit, information.level.variance)
    problem, start, pilot = learn_default_model(prepared.problem, information.scales, even)
    return replace(prepared, problem=problem, start=start, pilot=pilot)


def select(params: Hyperparameters, prepared: PreparedFit) -> Choice:
    """Resolve α and λ."""
    scales, expected = prepared.information.scales, prepared.consistent.whitening.expected
    return choose(prepared.problem, scales, prepared.start, params.alpha, params.lam, expected)


def solve(
    params: Hyperparameters, prepared: PreparedFit, alpha: float, lam: float, start: Solution | None
) -> Solution:
    """Minimise Q with the user's solver and tolerance."""
    options: dict[str, Any] = {
        "solver": params.solver,
        "tol": params.tol,
        "max_iter": params.max_iter,
    }
    return minimise(prepared.problem, alpha, lam, start=start, **options)


def fit_spectrum(params: Hyperparameters, prepared: PreparedFit) -> tuple[FittedSpectrum, Solution]:
    """Choose α and λ, minimise Q there, and judge the outcome."""
    choice = select(params, prepared)
    solution = solve(params, prepared, choice.solution.alpha, choice.solution.lam, choice.solution)
    return conclude(params, prepared, replace(choice, solution=solution)), solution


def refit(params: Hyperparameters, data: Measurement) -> FittedSpectrum:
    """Fit a measurement whose noise is judged already, such as one with a redrawn mean."""
    return fit_spectrum(params, refined(params, set_up(params, data)))[0]
