"""The solver against other optimisers, finite differences and limits."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from problems import MESH, make_problem
from skmaxent import MaxEntContinuation, anneal
from skmaxent._solver.interior_point import minimise
from skmaxent._solver.linear import LINEAR_SOLVERS, System
from support import distance, gaussian, moment, warns_of


@pytest.mark.parametrize("norm", [False, True])
@pytest.mark.parametrize("difference", ["neighbour", "central"])
@pytest.mark.parametrize(("alpha", "lam"), [(1e4, 0), (10, 0), (1, 5), (1e-3, 100), (1e-8, 1)])
def test_minimum_agrees_with_a_general_convex_optimiser(alpha, lam, difference, norm):
    problem = make_problem(1e-2, difference, norm)
    x = cp.Variable(MESH.size, nonneg=True)
    if difference == "central":
        span = MESH[2:] - MESH[:-2]
        roughness = (span / 2) @ cp.square((x[2:] - x[:-2]) / span)
    else:
        roughness = np.diff(MESH) @ cp.square(cp.diff(x) / np.diff(MESH))
    objective = (
        cp.sum_squares(problem.kernel @ x - problem.data) / 2
        + alpha * problem.weights @ cp.kl_div(x, problem.default)
        + lam / 2 * roughness
    )
    reference = cp.Problem(cp.Minimize(objective), [problem.weights @ x == 1] * norm)
    reference.solve(solver="CLARABEL")

    solution = minimise(problem, alpha, lam)
    assert solution.converged
    assert problem.objective(solution.x, alpha, lam) == pytest.approx(reference.value, rel=1e-6)
    assert problem.weights @ np.abs(solution.x - x.value) < 1e-3


@pytest.mark.parametrize("lam", [0, 1e-6, 1, 1e4, 1e12])
@pytest.mark.parametrize(("noise", "shape"), [(1e-3, "two_gaussians"), (1e-6, "gap")])
def test_no_solution_for_another_alpha_beats_the_minimum(noise, shape, lam):
    problem, alphas = make_problem(noise, shape=shape), np.logspace(12, -8, 21)
    solutions = [minimise(problem, alpha, lam) for alpha in alphas]
    for alpha, solution in zip(alphas, solutions, strict=True):
        assert solution.converged and solution.x.min() > 0 and solution.n_iter < 50
        rivals = [problem.objective(other.x, alpha, lam) for other in solutions]
        assert problem.objective(solution.x, alpha, lam) <= min(rivals) * (1 + 1e-8)


def test_tiny_alpha_reaches_the_nonnegative_least_squares_fit():
    from scipy.optimize import nnls

    problem = make_problem()
    least = nnls(problem.kernel, problem.data, maxiter=10_000)[1] ** 2
    assert minimise(problem, 1e-8, 0).chi2 == pytest.approx(least, abs=1e-6)


@pytest.mark.parametrize("difference", ["neighbour", "central"])
def test_gradient_by_finite_differences(difference):
    problem = make_problem(1e-1, difference)
    x = np.random.default_rng(0).uniform(0.05, 0.3, MESH.size)
    gradient = (
        problem.prior_gradient(x, 3, 7) + (problem.kernel @ x - problem.data) @ problem.kernel
    )
    steps = 1e-6 * np.eye(x.size)
    numeric = [problem.objective(x + h, 3, 7) - problem.objective(x - h, 3, 7) for h in steps]
    assert_allclose(gradient, np.array(numeric) / 2e-6, rtol=1e-6, atol=1e-6)


def test_degrees_of_freedom_by_finite_differences():
    problem = make_problem(norm=True)
    solution = minimise(problem, 5, 2, tol=1e-12)
    trace = 0
    for row, step in zip(problem.kernel, 1e-3 * np.eye(problem.data.size), strict=True):
        moved = minimise(replace(problem, data=problem.data + step), 5, 2, tol=1e-12)
        trace += row @ (moved.x - solution.x) / 1e-3
    assert solution.df == pytest.approx(trace, abs=0.01)


@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize("name", LINEAR_SOLVERS)
def test_newton_step_equals_the_dense_solution(name, stride):
    rng = np.random.default_rng(0)
    off, rows, soft = (
        -rng.random(30 - stride),
        rng.normal(size=(5, 30)),
        np.array([1.0, 1, 1, 0, 0]),
    )
    system = System(2 + rng.random(30), off, rows, soft)
    banded = np.diag(system.diagonal) + np.diag(off, stride) + np.diag(off, -stride)
    right = rng.normal(size=35)
    dense = np.linalg.solve(np.block([[banded, rows.T], [rows, -np.diag(soft)]]), right)
    step = LINEAR_SOLVERS[name](system).solve(right[:30], right[30:])
    assert_allclose(np.concatenate(step), dense, atol=1e-10)


@pytest.mark.parametrize(("alpha", "lam", "norm"), [(1e3, 0, None), (1, 1, 1), (1e-7, 10, None)])
def test_conjugate_gradients_agree_with_the_fast_solver(data, alpha, lam, norm):
    fast, slow = (
        MaxEntContinuation(10, alpha=alpha, lam=lam, norm=norm, solver=solver).fit(data.bins)
        for solver in ("woodbury", "cg")
    )
    assert distance(slow, fast) < 1e-5


def test_large_alpha_gives_the_default_model(data):
    path = anneal(MaxEntContinuation(10, lam=1, default_model=gaussian), data.bins, [1e16])
    assert_allclose(path.spectra[0], gaussian(path.omega), atol=1e-7)


def test_norm_is_exact(data):
    model = MaxEntContinuation(10, norm=1.0001).fit(data.bins)
    assert np.trapezoid(model.spectrum_, model.omega_) == pytest.approx(1.0001, abs=1e-10)
    assert moment(MaxEntContinuation(10).fit(3 * data.bins), 0) == pytest.approx(3, rel=2e-3)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.MisfitWarning")
def test_stopping_short_warns(data):
    with warns_of("not converged", ConvergenceWarning, match="max_iter"):
        MaxEntContinuation(10, max_iter=1).fit(data.bins)
    with warns_of("not converged", ConvergenceWarning, match="max_iter"):
        anneal(MaxEntContinuation(10, max_iter=1), data.bins, [1.0])


def test_annealing_trades_chi2_for_entropy_and_matches_single_fits(data):
    estimator = MaxEntContinuation(10, lam=0, default_model="gaussian")
    path = anneal(estimator, data.bins, np.logspace(-2, 8, 21))
    assert (np.diff(path.alphas) < 0).all() and path.spectra.shape == (21, path.omega.size)
    assert (np.diff(path.chi2) < 0).all() and (np.diff(path.entropy) < 0).all()
    assert not hasattr(estimator, "spectrum_")

    single = estimator.set_params(alpha=path.alphas[14]).fit(data.bins)
    assert_allclose(path.spectra[14], single.spectrum_, atol=1e-6)
    assert path.chi2[14] == pytest.approx(single.chi2_, rel=1e-6)
    slopes = np.diff(single.spectrum_) / np.diff(single.omega_)
    assert path.roughness[14] == pytest.approx(slopes**2 @ np.diff(single.omega_), rel=1e-5)
    cold = anneal(estimator, data.bins, path.alphas[14:15])
    assert path.n_iter[14] < cold.n_iter[0]
