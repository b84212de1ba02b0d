"""How a narrow peak would come out of the continuation."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from .._data.layout import as_kernel_values, check_bins
from .._estimators.continuation import MaxEntContinuation
from .._estimators.labels import plain_errors
from .._estimators.wrapped import adopt, check_plain
from .._fit.hyperparameters import Hyperparameters
from .._fit.steps import fit_spectrum, prepare, set_up, solve
from .._utils.checks import check_number, check_points
from .._utils.delivery import announce
from .._utils.threads import single_thread
from .._utils.typing import Array


def resolution(
    estimator: MaxEntContinuation,
    G_bins: ArrayLike,
    omega: ArrayLike,
    centre: float,
    *,
    weight: float = 0.05,
    errors: ArrayLike | None = None,
) -> Array:
    """Return the shape that a δ peak at `centre` takes on top of this spectrum, with these errors.

    The peak's Green function is added to the data, and they are fitted. The result is the part of
    that fit which goes away with the peak at the same α and λ, per unit of its weight, so it
    integrates to about 1. Features narrower than it are not resolved.

    Parameters
    ----------
    estimator : MaxEntContinuation
        `norm` and `moments` are left free, and ``default_model="auto"`` stays a featureless
        Gaussian, which does not know of the peak.
    G_bins : array (n_bins, n_points)
        Bins, or one mean row with `errors`.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`.
    omega : array (n_omega,)
        Where the result is evaluated.
    centre : float
        The peak's position. With ``symmetric=True`` half of it lies at −centre. For bosons the
        peak and the result are in A/ω.
    weight : float
        The peak's weight as a share of the spectrum's. Stronger peaks come out sharper.

    Returns
    -------
    array (n_omega,)
        The continued shape of the peak, per unit weight.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> omega = np.linspace(-6, 6, 241)
    >>> shape = resolution(MaxEntContinuation(beta=10), bins, omega, centre=2.0)
    >>> print(np.trapezoid(shape, omega).round(1))
    1.0
    """
    estimator, G_bins, errors = adopt(check_plain(estimator), G_bins, errors)
    params = replace(Hyperparameters.of(estimator), moments={})
    if params.edge is not None:
        raise ValueError(
            "An added peak would move a fitted edge and its mesh. Leave edge out; gap may stay."
        )
    points, centre = check_points(omega), check_number("centre", centre)
    errors = plain_errors(errors, G_bins)
    if params.learns_model:
        params = replace(params, default_model="gaussian")
    with single_thread():
        plain = prepare(params, G_bins, errors)
        kernel = plain.data.kernel
        mass = check_number("weight", weight, "> 0") * plain.consistent.pole_fit.mass
        peak = plain.sign * mass * kernel(np.array([centre]))[:, 0]
        prepared = prepare(params, as_kernel_values(check_bins(G_bins), kernel) + peak, errors)
        problem, (result, solution) = prepared.problem, fit_spectrum(params, prepared)
        position = abs(centre) if kernel.symmetric else centre
        if not problem.mesh[0] <= position <= problem.mesh[-1]:
            raise ValueError(
                f"centre = {centre:g} is outside the mesh [{problem.mesh[0]:g}, "
                f"{problem.mesh[-1]:g}]. Give the estimator a wider omega."
            )
        same = replace(params, omega=problem.mesh, default_model=problem.default)
        # The same errors, so that the peak is all that differs.
        data = replace(prepared.data, mean=prepared.data.mean - prepared.data.layout.stack(peak))
        without = solve(params, set_up(same, data), solution.alpha, solution.lam, solution)
    announce(result.findings)
    return prepared.spectrum((solution.x - without.x) / mass).unknown(points)
