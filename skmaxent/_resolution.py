"""How a narrow peak would come out of the continuation."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ._checks import check_number, check_points
from ._estimator import MaxEntContinuation
from ._findings import announce
from ._fit import fit_spectrum, solve
from ._layout import as_kernel_values, check_bins
from ._model import build_model
from ._settings import Settings
from ._setup import prepare
from ._threads import single_thread
from ._typing import Array
from ._wrapped import check_plain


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
    G_bins, errors
        As in `MaxEntContinuation.fit`.
    omega : array (n_omega,)
        Where the result is evaluated.
    centre : float
        The peak's position. With ``symmetric=True`` half of it lies at −centre. For bosons the
        peak and the result are in A/ω.
    weight : float
        The peak's weight as a share of the spectrum's. Stronger peaks come out sharper.
    """
    settings = replace(Settings.of(check_plain(estimator)), moments={})
    points, centre = check_points(omega), check_number("centre", centre)
    if isinstance(settings.default_model, str) and settings.default_model == "auto":
        settings = replace(settings, default_model="gaussian")
    with single_thread():
        plain = prepare(settings, G_bins, errors)
        kernel = plain.data.kernel
        mass = check_number("weight", weight, "> 0") * plain.model.screening.survey.mass
        peak = plain.model.sign * mass * kernel(np.array([centre]))[:, 0]
        setup = prepare(settings, as_kernel_values(check_bins(G_bins), kernel) + peak, errors)
        problem, result = setup.model.problem, fit_spectrum(settings, setup)
        position = abs(centre) if kernel.symmetric else centre
        if not problem.mesh[0] <= position <= problem.mesh[-1]:
            raise ValueError(
                f"centre = {centre:g} is outside the mesh [{problem.mesh[0]:g}, "
                f"{problem.mesh[-1]:g}]. Give the estimator a wider omega."
            )
        same = replace(settings, omega=problem.mesh, default_model=problem.default)
        # The same errors, so that the peak is all that differs.
        data = replace(setup.data, mean=setup.data.mean - setup.data.layout.stack(peak))
        base = build_model(same, data).problem
        without = solve(settings, base, result.solution.alpha, result.solution.lam, result.solution)
    announce(result.findings)
    return setup.spectrum((result.solution.x - without.x) / mass).unknown(points)
