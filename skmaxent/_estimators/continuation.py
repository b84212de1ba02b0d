"""The scikit-learn estimator."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted, validate_data

from .._data.layout import as_kernel_values, check_bins
from .._fit.hyperparameters import Hyperparameters
from .._fit.proven import describe_peaks
from .._fit.result import FittedSpectrum
from .._fit.steps import fit_spectrum, prepare
from .._utils.delivery import announce
from .._utils.docstrings import borrows
from .._utils.findings import Finding
from .._utils.threads import single_thread
from .._utils.typing import Array
from .gf import check_held_out, errors_of, on_mesh, unpack
from .labels import label_doubts, plain_errors
from .predictions import Predictions

# A mean is of another function if it lies this far from the fit, as a share of the fit's variation,
# and has over this χ² per point. Less would refuse to score a mean that merely disagrees.
_ELSEWHERE, _BEYOND_NOISE = 0.5, 25
CUT_APART = (
    "This mean is not on the points that were fitted. A search or cross-validation needs bins to "
    "hold out, with shape (n_bins, n_points), and cuts a mean's points apart instead. Fit the mean "
    "directly, which chooses alpha and lam by itself."
)


def _is_other_part(result: FittedSpectrum, mean: Array) -> bool:
    """Return whether a held-out mean holds other points of a function than the fitted mean."""
    if mean.size != result.kernel.grid.size:
        return True
    model, used = result.imaginary(None), result.layout.columns
    distance = np.linalg.norm((as_kernel_values(mean, result.kernel)[0] - model)[used])
    far = distance > _ELSEWHERE * np.linalg.norm(model[used] - model[used].mean())
    return bool(far and result.held_out_chi2(mean) > _BEYOND_NOISE)


class MaxEntContinuation(Predictions):
    """Continue imaginary-axis data to a spectrum A(ω) by minimising χ²/2 − αS + (λ/2)∫A′² dω.

    S = ∫ (A − D − A ln(A/D)) dω is the entropy relative to the default model D, and χ² compares
    the bins' mean with the model under the covariance of that mean. For bosons the positive
    unknown is A/ω, and takes the place of A in S, the penalty, `default_model`, `norm` and
    `moments`.

    Parameters
    ----------
    beta : float
        The inverse temperature. The only parameter that must be given. Infinity is the ground
        state, and needs a `grid`: any frequencies, or the times of G(τ) = ∫₀^∞ A e^(−τω) dω.
    alpha : float > 0, "auto", "historic", "classic", "bryan" or "chi2kink"
        The weight of the entropy, or the rule that chooses it.
    lam : float >= 0 or "auto"
        The weight λ of the roughness. 0 gives classical MaxEnt.
    statistics : "fermion" or "boson"
        Whether the data are a Green function or self-energy, or a correlator such as χ.
    domain : "matsubara", "tau" or "legendre"
        G(iωn) = ∫ A/(iωn − ω) and χ(iνn) = ∫ A/(ω − iνn); in τ, ∫ A e^(−τω)/(1 ± e^(−βω)) with
        either overall sign; or its coefficients G_l = √(2l+1) ∫₀^β P_l(2τ/β − 1) G(τ) dτ.
    grid : array (n_points,), optional
        The ωn, τ or l of the columns. By default the first frequencies or orders, or 0…β evenly.
    omega : increasing array, optional
        The real mesh. By default it comes from the data, and is refined at sharp lines.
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
    gap : float > 0 or (low, high), optional
        No weight lies in (−gap, gap), or between the two. Bounds honour it too.
    edge : "pole" or float > −1, optional
        How the spectrum begins at the distance d from the gap: as Z δ(d) + f(d), or as dᵖ f(d) with
        this power. S and the penalty then act on the smooth f. Without `gap`, the gap is fitted.
    fit_range : (low, high), optional
        Only the points whose τ, abs(ωn) or l lies in this closed range are fitted and scored.

    Attributes
    ----------
    omega_, spectrum_, default_model_ : arrays (n_omega,)
        The mesh on the whole axis, and A and D on it (for bosons both times ω).
    gap_ : (float, float) or None
        The ends of the empty interval, if `gap` or `edge` is set.
    poles_ : array (n_poles, 2)
        Rows of ω and the weight in A. `predict` leaves them out; all that integrates has them.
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
        gap: float | tuple[float, float] | None = None,
        edge: float | str | None = None,
        fit_range: tuple[float, float] | None = None,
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
        self.gap = gap
        self.edge = edge
        self.fit_range = fit_range

    def fit(
        self, G_bins: ArrayLike, y: None = None, *, errors: ArrayLike | None = None
    ) -> "MaxEntContinuation":
        """Find the spectrum.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            Independent Monte Carlo bins; with `errors`, one mean row. Numeric labels of the
            columns are checked against the grid. A TRIQS Gf is a mean, and a list of them bins;
            their mesh gives `beta`, `grid`, `statistics` and `domain`. `bounds` and the like
            remember those when they are given this fit.
        y : None
            Ignored.
        errors : "auto", float, array (n_points,) or covariance matrix, optional
            The errors of the mean. A real value serves both parts, and errRe + 1j*errIm each. So
            does a real matrix; a complex one is E[δG δG†], and one of twice the size is that of
            [Re, Im]. "auto" estimates them point by point from the mean's own scatter, and an
            infinite one in a vector leaves its column out.

        Returns
        -------
        self
            This estimator, fitted.
        """
        G_bins, mesh = unpack(G_bins)
        errors = errors if mesh is None else errors_of(G_bins, errors)
        params = Hyperparameters.of(self if mesh is None else on_mesh(self, mesh))
        with single_thread():
            result, _ = fit_spectrum(params, prepare(params, G_bins, plain_errors(errors, G_bins)))
        doubts = label_doubts(G_bins, result.kernel, self.grid is not None)
        result = replace(result, findings=[*doubts, *result.findings], from_gf=mesh is not None)
        self._check_columns(G_bins, result.kernel.grid.size, reset=True)
        self._result = result
        keep_result(self, result)
        announce(result.findings)
        return self

    def _check_columns(self, G_bins: Any, n_points: int, reset: bool) -> None:
        """Record or compare the number and the names of the columns."""
        table = G_bins if hasattr(G_bins, "columns") else np.empty((1, n_points))
        validate_data(self, table, reset=reset, skip_check_array=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. One of format 0.1.0 holds the fit in separate attributes."""
        if "_spectrum" in state:
            state = dict(state)
            result = FittedSpectrum.from_first_format(state)
            state.update(_result=result, errors_=result.errors.used.copy())
        super().__setstate__({"gap": None, "edge": None, "fit_range": None, **state})

    def __sklearn_is_fitted__(self) -> bool:
        """Return whether a fit has finished."""
        return hasattr(self, "n_iter_")

    @property
    def findings_(self) -> list[Finding]:
        """What the fit warned of, as records with `kind`, `category` and `message`."""
        return list(result_of(self).findings)

    @property
    def gap_(self) -> tuple[float, float] | None:
        """The ends of the empty interval."""
        return result_of(self).gap

    @property
    def poles_(self) -> Array:
        """Rows of ω and the weight in A."""
        return result_of(self).spectrum.lines

    def _fitted(self) -> FittedSpectrum:
        return result_of(self)

    @borrows(fit)
    def score(self, G_bins: ArrayLike, y: None = None) -> float:
        """Return minus the χ² per data point of the mean of held-out bins; about −1 if they agree.

        The covariance is the training bins' under ``covariance="auto"``, whatever the fit used,
        scaled to the number of held-out bins. So all candidates of a search share one metric.

        Parameters
        ----------
        G_bins : array (n_bins, n_points)
            Bins that the fit has not seen, on the same grid, or a list of Gfs.

        Returns
        -------
        float
            Higher is better.
        """
        result, (G_bins, mesh) = result_of(self), unpack(G_bins)
        bins = check_bins(G_bins)
        if mesh is not None:
            check_held_out(mesh, result.kernel)
        elif result.n_bins == len(bins) == 1 and _is_other_part(result, bins):
            raise ValueError(CUT_APART)
        self._check_columns(G_bins, bins.shape[1], reset=False)
        return -result.held_out_chi2(bins)

    def summary(self) -> str:
        """Return a readable account of the fit, with every reason to doubt it.

        Returns
        -------
        str
            One labelled line for each fact, remark and warning.
        """
        result = result_of(self)
        return result.summary([("peaks", describe_peaks(result))] if result.counts_peaks else [])


def result_of(estimator: MaxEntContinuation) -> FittedSpectrum:
    """Return all that a fitted estimator knows, for the rest of the package."""
    check_is_fitted(estimator)
    return estimator._result


def keep_result(estimator: MaxEntContinuation, result: FittedSpectrum) -> MaxEntContinuation:
    """Give an estimator the attributes of a fit."""
    estimator._result, estimator.omega_ = result, result.spectrum.outline.copy()
    estimator.spectrum_, estimator.default_model_ = (
        result.spectrum(estimator.omega_),
        result.default_model,
    )
    estimator.alpha_, estimator.lam_, estimator.offset_ = result.alpha, result.lam, result.offset
    estimator.grid_, estimator.residuals_ = result.kernel.centres.copy(), result.residuals
    estimator.errors_, estimator.chi2_, estimator.df_ = (
        result.errors.used.copy(),
        result.chi2,
        result.df,
    )
    estimator.n_iter_ = result.n_iter
    return estimator
