"""Annealing: the solutions along a falling α."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from ._checks import check_real
from ._estimator import MaxEntContinuation
from ._findings import announce
from ._fit import solve, unconverged
from ._settings import Settings
from ._setup import prepare
from ._solver import Solution
from ._threads import single_thread
from ._wrapped import check_plain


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
    G_bins, errors
        As in `MaxEntContinuation.fit`.
    alphas : array of floats > 0, optional
        By default 41 values, from 1e12 down to 1e-8 over the default model's weight.

    Returns
    -------
    Bunch
        `alphas`, in falling order; `omega` and `spectra` (n_alphas, n_omega); for each α, `chi2`,
        `entropy` S, `roughness` ∫A′², `df` and `n_iter`; and `lam`.
    """
    settings = Settings.of(check_plain(estimator))
    values = np.logspace(12, -8, 41) if alphas is None else check_real("alphas", alphas)
    if not (values.ndim == 1 and values.size and (values > 0).all()):
        raise ValueError(f"alphas must be a 1-D array of numbers > 0; got {alphas!r}.")
    with single_thread():
        setup = prepare(settings, G_bins, errors)
        model, problem, lam = setup.model, setup.model.problem, settings.lam
        if isinstance(lam, str):
            lam = model.choose(settings.alpha, lam).solution.lam
        values = np.sort(values)[::-1] / (problem.mass if alphas is None else 1)
        path: list[Solution] = []
        for alpha in values:
            path.append(solve(settings, problem, alpha, lam, path[-1] if path else None))
    failures = [unconverged(solution) for solution in path if not solution.converged]
    announce([*failures, *setup.findings])
    omega = setup.spectrum(problem.default).full_mesh
    return Bunch(
        alphas=values,
        lam=lam,
        omega=omega,
        spectra=np.array([setup.spectrum(solution.x)(omega) for solution in path]),
        chi2=np.array([solution.chi2 for solution in path]),
        entropy=np.array([problem.entropy(solution.x) for solution in path]),
        roughness=np.array([problem.roughness(solution.x) for solution in path]),
        df=np.array([solution.df for solution in path]),
        n_iter=np.array([solution.n_iter for solution in path]),
    )
