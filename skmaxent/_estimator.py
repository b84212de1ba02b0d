"""The scikit-learn estimator."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from ._checks import check_points, check_real
from ._findings import announce
from ._fit import fit_spectrum
from ._layout import as_kernel_values, check_bins
from ._measurement import check_grid
from ._report import column_errors
from ._settings import Settings
from ._setup import prepare
from ._threads import single_thread
from ._typing import Array


class MaxEntContinuation(BaseEstimator):
    """Continue imaginary-axis data to a spectrum A(ω) by minimising χ²/2 − αS + (λ/2)∫A′² dω.

    S = ∫ (A − D − A ln(A/D)) dω is the entropy relative to the default model D, and χ² compares
    the bins' mean with the model under the covariance of that mean. For bosons the positive
    unknown is A/ω, and takes the place of A in S, the penalty, `default_model`, `norm` and
    `moments`.

    Parameters
    ----------
    beta : float
        The inverse temperature. The only parameter that must be given.
    alpha : float > 0, "auto", "historic", "classic", "bryan" or "chi2kink"
        The weight of the entropy, or the rule that chooses it.
    lam : float >= 0 or "auto"
        The weight λ of the roughness. 0 gives classical MaxEnt.
    statistics : "fermion" or "boson"
    domain : "matsubara" or "tau"
        G(iωn) = ∫ A/(iωn − ω) and χ(iνn) = ∫ A/(ω − iνn); in τ, ∫ A e^(−τω)/(1 ± e^(−βω)) with
        either overall sign.
    grid : array (n_points,), optional
        The ωn or τ of the columns. By default the first frequencies, or 0…β evenly.
    omega : increasing array, optional
        The real mesh. By default its window and spacing come from the data.
    default_model : "auto", "gaussian", "flat", callable or array on `omega`
        "auto" is a trained network's estimate of the spectrum. The other two names are featureless,
        with weight and moments from the data. A callable or an array is used as given.
    covariance : "auto", "shrunk", "diagonal", "full", "real" or "hermitian"
        How the covariance is estimated from bins. "auto" works with fewer bins than points.
    symmetric : bool
        Whether A is even (fermions) or odd (bosons). Real fermionic Matsubara data are then Im G.
    norm : float > 0, optional
        Impose ∫A dω exactly.
    moments : dict, optional
        Impose ∫ωᵏA dω = moments[k] exactly, for orders k ≥ 1.
    offset : float or "auto"
        A real constant in the data, such as Σ∞, or "auto" to fit it.
    difference : "neighbour" or "central"
        The finite differences for A′. Central ones do not penalise a zigzag.
    solver : "woodbury" or "cg"
        The linear solver of the Newton steps at the final α and λ.
    tol : float
        The relative accuracy of the minimum of Q.
    max_iter : int
        The most Newton steps at the final α and λ.

    Attributes
    ----------
    omega_, spectrum_, default_model_ : arrays (n_omega,)
        The mesh on the whole axis, and A and D on it (for bosons both times ω).
    alpha_, lam_, offset_ : float
        The values used.
    chi2_ : float
        The total χ² of the training mean, under the errors as given or estimated.
    df_ : float
        The effective degrees of freedom: the trace of the hat matrix.
    grid_, residuals_ : arrays (n_points,)
        The columns' ωn or τ, and their whitened residuals, whose squares sum to `chi2_`.
    errors_ : array (n_points,)
        The error of each column as the fit used it, for complex data the root mean square of both
        parts. It is infinite where the column was left out.
    n_iter_ : int
        The Newton steps of the final solution.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> MaxEntContinuation(beta=10).fit(bins).predict([-1.5, 0.0, 2.1]).round(1)
    array([0.2, 0. , 0.4])
    """

    # scikit-learn takes any argument that is not called X or y for metadata.
    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__predict: ClassVar = {"omega": UNUSED}
    __metadata_request__score: ClassVar = {"G_bins": UNUSED, "sample_weight": None}

    def __init__(
        self,
        beta: float | None = None,
        *,
        alpha: float | str = "auto",
        lam: float | str = "auto",
        statistics: str = "fermion",
        domain: str = "matsubara",
        grid: ArrayLike | None = None,
        omega: ArrayLike | None = None,
        default_model: str | Callable[[Array], ArrayLike] | ArrayLike = "auto",
        covariance: str = "auto",
        symmetric: bool = False,
        norm: float | None = None,
        moments: Mapping[int, float] | None = None,
        offset: float | str = 0.0,
        difference: str = "neighbour",
        solver: str = "woodbury",
        tol: float = 1e-9,
        max_iter: int = 200,
    ) -> None:
        self.beta = beta
        self.alpha = alpha
        self.lam = lam
        self.statistics = statistics
        self.domain = domain
        self.grid = grid
        self.omega = omega
        self.default_model = default_model
        self.covariance = covariance
        self.symmetric = symmetric
        self.norm = norm
        self.moments = moments
        self.offset = offset
        self.difference = difference
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter

    def fit(
        self, G_bins: ArrayLike, y: None = None, *, errors: ArrayLike | None = None
    ) -> "MaxEntContinuation":
        """Find the spectrum.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            Independent Monte Carlo bins; with `errors`, one mean row.
        y : ignored
        errors : "auto", float, array (n_points,) or covariance matrix, optional
            The errors of the mean. A real value serves both parts, and errRe + 1j*errIm each. So
            does a real matrix; a complex one is E[δG δG†], and one of twice the size is that of
            [Re, Im]. "auto" estimates them point by point from the mean's own scatter, and an
            infinite one in a vector leaves its column out.
        """
        settings = Settings.of(self)
        with single_thread():
            setup = prepare(settings, G_bins, errors)
            result = fit_spectrum(settings, setup)
        data, solution = setup.data, result.solution
        whitened = data.whitening(result.residual)

        self._check_columns(G_bins, data.kernel.grid.size, reset=True)
        self._spectrum, self._findings = result.spectrum, result.findings
        self._kernel, self._layout, self._sign = data.kernel, data.layout, setup.model.sign
        self._metric, self._values = data.metric, data.mean - result.residual
        self._n_bins, self._expected = data.n_bins, data.whitening.expected
        self._n_determined = setup.model.n_determined
        self.omega_ = result.spectrum.full_mesh.copy()
        self.spectrum_ = result.spectrum(self.omega_)
        self.default_model_ = setup.spectrum(setup.model.problem.default)(self.omega_)
        self.alpha_, self.lam_ = float(solution.alpha), float(solution.lam)
        self.offset_, self.chi2_, self.df_ = result.offset, float(whitened @ whitened), solution.df
        self.grid_ = data.kernel.grid.copy()
        self.residuals_ = data.layout.unstack(whitened, self.grid_.size)
        self.errors_, self._notes, self._estimated = result.errors, result.notes, data.estimated
        self._stated = column_errors(data, data.whitening.errors)
        self._measured = np.isfinite(self.errors_)
        self._measured[data.layout.columns] &= ~data.tail[: data.layout.columns.size]
        self.n_iter_ = solution.n_iter
        announce(result.findings)
        return self

    def _check_columns(self, G_bins: Any, n_points: int, reset: bool) -> None:
        """Record or compare the number and the names of the columns."""
        table = G_bins if hasattr(G_bins, "columns") else np.empty((1, n_points))
        validate_data(self, table, reset=reset, skip_check_array=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. One of format 0.1.0 has no `errors_`, and gets the errors it was given."""
        if "n_iter_" in state and "errors_" not in state:
            layout, errors = state["_layout"], np.full(state["grid_"].size, np.inf)
            squares = state["_metric"].sigma.reshape(layout.n_parts, -1) ** 2
            errors[layout.columns] = np.sqrt(squares.mean(axis=0))
            state = {
                **state,
                "errors_": errors,
                "_stated": errors,
                "_notes": [],
                "_estimated": False,
            }
            state["_measured"] = np.isfinite(errors)
        super().__setstate__(state)

    def __sklearn_is_fitted__(self) -> bool:
        """Return whether a fit has finished."""
        return hasattr(self, "n_iter_")

    def predict(self, omega: ArrayLike) -> Array:
        """Return A at real frequencies: linear between mesh points, and zero outside the mesh."""
        check_is_fitted(self)
        return self._spectrum(check_points(omega))

    def predict_over_omega(self, omega: ArrayLike) -> Array:
        """Return a bosonic A/ω, which is finite at ω = 0."""
        check_is_fitted(self)
        if not self._kernel.is_bosonic:
            raise ValueError('A/ω belongs to statistics="boson". For fermions use predict.')
        return self._spectrum.unknown(check_points(omega))

    def predict_retarded(self, omega: ArrayLike) -> Array:
        """Return the complex function at ω + i0, with the offset of Matsubara data.

        The Kramers-Kronig transform is exact for the interpolated spectrum. The imaginary part is
        −πA for fermions and +πA for bosons.
        """
        check_is_fitted(self)
        return self._spectrum.retarded(check_points(omega)) + self.offset_ * self._kernel.is_complex

    def predict_imaginary(self, grid: ArrayLike | None = None) -> Array:
        """Return the model of the data, with their sign and offset, at `grid_` or other points."""
        check_is_fitted(self)
        kernel = self._kernel
        if grid is not None:
            points = np.atleast_1d(check_real("grid", grid))
            points = check_grid(points, kernel.beta, kernel.statistics, kernel.domain)
            kernel = replace(kernel, grid=points)
        return self._sign * self._spectrum.transform(kernel) + self.offset_

    def score(self, G_bins: ArrayLike, y: None = None) -> float:
        """Return minus the χ² per data point of the mean of held-out bins; about −1 if they agree.

        The covariance is the training bins' under ``covariance="auto"``, whatever the fit used,
        scaled to the number of held-out bins. So all candidates of a search share one metric.
        """
        check_is_fitted(self)
        bins = check_bins(G_bins)
        self._check_columns(G_bins, bins.shape[1], reset=False)
        mean = as_kernel_values(bins, self._kernel).mean(axis=0)
        whitened = self._metric(self._layout.stack(mean) - self._values)
        share = len(bins) / self._n_bins if self._n_bins > 1 else 1
        return -float(whitened @ whitened) * share / self._metric.expected

    def summary(self) -> str:
        """Return a readable account of the fit, with every reason to doubt it."""
        check_is_fitted(self)
        kernel = self._kernel
        source = "a mean without errors" if self._estimated else "a mean with errors"
        source = f"{self._n_bins} bins" if self._n_bins > 1 else source
        lines = [
            f"data      {kernel.statistics}, {kernel.domain}, beta = {kernel.beta:g}; "
            f"{source}, {kernel.grid.size} points",
            f"mesh      {self.omega_.size} points on [{self.omega_[0]:.4g}, {self.omega_[-1]:.4g}]",
            f"alpha     {self.alpha_:.4g}",
            f"lam       {self.lam_:.4g}",
            f"chi2      {self.chi2_:.4g} (about {self._expected:.0f} expected)",
            f"df        {self.df_:.1f} (the data fix about {self._n_determined} numbers)",
            f"norm      {self._spectrum.mass:.6g}",
            *([f"offset    {self.offset_:.6g}"] if self.offset_ else []),
            *(f"{label:9} {text}" for label, text in self._notes),
            *(f"warning   {finding.message}" for finding in self._findings),
        ]
        return "\n".join(lines if self._findings else [*lines, "warnings  none"])
