"""Annealing: the solutions along a falling α."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._fit.hyperparameters import Hyperparameters
from .._fit.outcome import unconverged
from .._fit.steps import prepare, select, solve
from .._solver.interior_point import Solution
from .._utils.checks import check_real
from .._utils.delivery import announce
from .._utils.threads import single_thread
from .continuation import MaxEntContinuation
from .labels import label_doubts, plain_errors
from .wrapped import adopt, check_plain


def anneal(
    estimator: MaxEntContinuation,
    G_bins: ArrayLike,
    alphas: ArrayLike | None = None,
    *,
    errors: ArrayLike | None = None,
) -> Bunch:
    """Minimise Q for a falling sequence of α, each time from the solution before.

    Parameters
    ----------
    estimator : MaxEntContinuation
        Supplies every setting but α, and is left as it is. ``lam="auto"`` stands for the λ that
        its fit would choose.
    G_bins : array (n_bins, n_points)
        Bins, or one mean row with `errors`.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`.
    alphas : array of floats > 0, optional
        By default 41 values, from 1e12 down to 1e-8 over the default model's weight.

    Returns
    -------
    Bunch
        `alphas`, in falling order; `omega` and `spectra` (n_alphas, n_omega); for each α, `chi2`,
        `entropy` S, `roughness` ∫A′², `df` and `n_iter`; and `lam`.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> model = MaxEntContinuation(beta=10, lam=0, default_model="gaussian")
    >>> path = anneal(model, bins, [1e8, 1e4, 1])
    >>> path.spectra.shape, bool(path.chi2[0] > path.chi2[-1])
    ((3, 241), True)
    """
    estimator, G_bins, errors = adopt(check_plain(estimator), G_bins, errors)
    params = Hyperparameters.of(estimator)
    values = np.logspace(12, -8, 41) if alphas is None else check_real("alphas", alphas)
    if not (values.ndim == 1 and values.size and (values > 0).all()):
        raise ValueError(f"alphas must be a 1-D array of numbers > 0; got {alphas!r}.")
    with single_thread():
        prepared = prepare(params, G_bins, plain_errors(errors, G_bins))
        problem, lam = prepared.problem, params.lam
        if isinstance(lam, str):
            lam = select(params, prepared).solution.lam
        values = np.sort(values)[::-1] / (problem.mass if alphas is None else 1)
        path: list[Solution] = []
        for alpha in values:
            path.append(solve(params, prepared, alpha, lam, path[-1] if path else None))
    failures = [unconverged(solution) for solution in path if not solution.converged]
    doubts = label_doubts(
        G_bins, params.on_whole_grid(prepared.data.kernel), params.grid is not None
    )
    announce([*doubts, *failures, *prepared.findings])
    omega = prepared.spectrum(problem.default).outline
    return Bunch(
        alphas=values,
        lam=lam,
        omega=omega,
        spectra=np.array([prepared.spectrum(solution.x)(omega) for solution in path]),
        chi2=np.array([solution.chi2 for solution in path]),
        entropy=np.array([problem.entropy(solution.x) for solution in path]),
        roughness=np.array([problem.roughness(solution.x) for solution in path]),
        df=np.array([solution.df for solution in path]),
        n_iter=np.array([solution.n_iter for solution in path]),
    )
