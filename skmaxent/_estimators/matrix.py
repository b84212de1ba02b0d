"""Matrix-valued Green functions and self-energies, through their positive projections."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from .._data.layout import check_bins, wants_estimate
from .._fit.hyperparameters import Hyperparameters
from .._fit.matrix import MatrixFit, fit_matrix
from .._fit.result import FittedSpectrum
from .._fit.steps import observe
from .._kernels.kernel import check_grid
from .._kernels.matrix_spectrum import MatrixSpectrum, adjoint, positive_part
from .._kernels.spectrum import Spectrum
from .._likelihood.consistency import NoSignalError
from .._utils.checks import check_even, check_finite, check_points, check_real
from .._utils.delivery import announce
from .._utils.docstrings import borrows
from .._utils.findings import doubt, grouped
from .._utils.threads import single_thread
from .._utils.typing import Array
from .._utils.wording import say
from ..exceptions import MisfitWarning
from .batch import ManyFits, broadcast_errors
from .continuation import MaxEntContinuation, result_of
from .parallel import run_all
from .wrapped import adopt, final_estimator, fit_copy

_ROUND_OFF = 1e-12  # Of the largest value. A projection that varies less is a constant.


def _natural_basis(mean: Array) -> Array:
    """Return, as rows, the eigenvectors of the direction in which G differs most from a scalar."""
    n = len(mean)
    parts = np.concatenate([mean + adjoint(mean), 1j * (mean - adjoint(mean))], axis=-1)
    parts -= np.eye(n)[..., None] * np.trace(parts) / n
    flat = parts.reshape(n * n, -1)
    strongest = np.linalg.svd(np.vstack([flat.real, flat.imag]), full_matrices=False)[2][0]
    return np.linalg.eigh(parts @ strongest)[1].T


def _probes(basis: Array) -> Array:
    """Return the unit vectors of the projections, in the order that `fit_matrix` needs."""
    pairs = [a + phase * b for a, b in combinations(basis, 2) for phase in (1, -1, 1j, -1j)]
    return np.array([*basis, *(pair / np.sqrt(2) for pair in pairs)])


def _settings(estimator: Any, name: str) -> list[Any]:
    """Return a parameter's values, however deep it lies in a Pipeline or a search."""
    return [value for key, value in estimator.get_params().items() if key.split("__")[-1] == name]


def _refuse_edge(estimator: Any) -> None:
    if any(edge is not None for edge in _settings(estimator, "edge")):
        raise ValueError(
            say(
                "A matrix cannot have an `edge`, since its projections would not share one. Give "
                "`gap` alone, or fit the diagonal elements one by one."
            )
        )


def _is_noise(estimator: Any, bins: Array, errors: Any) -> bool:
    """Return whether data are no more than their offset."""
    while not isinstance(estimator, MaxEntContinuation):
        if isinstance(estimator, Pipeline) and len(estimator) > 1:
            bins = clone(estimator[:-1]).fit_transform(bins)
        estimator = estimator[-1] if isinstance(estimator, Pipeline) else estimator.estimator
    params, bins = Hyperparameters.of(estimator), check_bins(bins)
    bins = bins - params.known_offset * params.kernel(bins).constant
    # Estimated errors take all that no positive spectrum explains for noise, so try both signs.
    for data in observe(params, bins, errors), observe(params, -bins, errors):
        residual = data.whitening.without(data.constant[None][: params.free_offset])(data.mean)
        if residual @ residual > data.chi2_range[1]:
            return False
    return True


def _fit_projection(estimator: Any, bins: Array, errors: Any, negligible: float) -> Any:
    """Return the fitted clone, or None along a direction in which A vanishes."""
    if np.abs(bins - bins.real.mean() * any(_settings(estimator, "offset"))).max() <= negligible:
        return None
    try:
        return fit_copy(estimator, bins, errors)
    except NoSignalError as error:
        if not _is_noise(estimator, bins, errors):
            statement = "The data are not zero, but their spectrum was set to zero. {cause}"
            announce([doubt(MisfitWarning, "orbital set to zero", statement, cause=error.args[0])])
        return None


class MatrixContinuation(ManyFits):
    """Continue a matrix G_ij to a Hermitian, positive semidefinite A_ij(ω).

    For any vector v, v†Gv has the positive spectrum v†Av and bins of its own. The vectors are an
    orthonormal basis b_i that nearly diagonalises G, and (b_i + p·b_j)/√2 with p = ±1, ±i: 2n² − n
    scalar fits. Their combination is the default model of one matrix MaxEnt step, whose result is
    positive and fits the data.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline or search around one
        Its `norm`, `moments` and a numeric `offset` stand for that number times the identity.
        It may have a `gap`, but no `edge`.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, optional
        Whether to show a progress bar. By default only on a terminal.

    Attributes
    ----------
    vectors_ : array (2n² − n, n)
        The vectors v, as rows.
    estimators_ : list
        The fit of each vector's projection before the matrix step, or None without weight.
    findings_ : list
        What the fit warned of, as records with `kind`, `category` and `message`.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> matrix = bins[:, None, None] * np.array([[1, 0.5], [0.5, 1]])[..., None]
    >>> MatrixContinuation(MaxEntContinuation(beta=10)).fit(matrix).predict(2.1).real.round(1)
    array([[0.4, 0.2],
           [0.2, 0.4]])
    """

    _duals: Array  # Only fits up to format 0.4.0 have these two, in place of `_matrix`.
    _constants: Array

    def fit(
        self, G_bins: ArrayLike, y: None = None, *, errors: ArrayLike | None = None
    ) -> "MatrixContinuation":
        """Fit bins (n_bins, n, n, n_points), or a mean (n, n, n_points) with `errors`.

        The errors are those of the single values, and count as independent. "auto" estimates
        them for each projection.

        Parameters
        ----------
        G_bins : array (n_bins, n, n, n_points), or (n, n, n_points) with `errors`
            The bins or the mean of the matrix, or a TRIQS Gf.
        y : None
            Ignored.
        errors : "auto", float or array (n, n, n_points), optional
            The errors of a mean.

        Returns
        -------
        MatrixContinuation
            This estimator, fitted.
        """
        estimator, G_bins, errors = adopt(self.estimator, G_bins, errors, axes=2)
        _refuse_edge(estimator)
        bins = check_finite("G_bins", G_bins)
        bins = bins[None] if errors is not None and bins.ndim == 3 else bins
        if bins.ndim != 4 or bins.shape[1] != bins.shape[2] or bins.size == 0:
            raise ValueError(
                "G_bins must have shape (n_bins, n, n, n_points), or (n, n, n_points) with errors; "
                f"got {np.shape(G_bins)}. np.moveaxis(G, -3, -1) puts the points last."
            )
        stated = None
        if errors is not None and not wants_estimate(errors):
            stated = broadcast_errors(check_finite("errors", errors), bins.shape[1:])
            # A complex vector mixes the parts, so each gets their mean variance.
            stated = np.abs(stated) / (np.sqrt(2) if np.iscomplexobj(stated) else 1)
        mean = bins.mean(axis=0)
        vectors, domains = _probes(_natural_basis(mean)), _settings(estimator, "domain")
        real = "tau" in domains or "legendre" in domains or not np.iscomplexobj(bins)

        def tasks() -> Iterator[tuple[Any, ...]]:
            for v in vectors:
                pairs = np.outer(v.conj(), v)
                values = np.tensordot(bins, pairs, ((1, 2), (0, 1)))
                spread = (
                    errors if stated is None else np.tensordot(np.abs(pairs) ** 2, stated**2) ** 0.5
                )
                values = values.real if real else values
                yield estimator, values, spread, _ROUND_OFF * np.abs(mean).max()

        outcomes = run_all(_fit_projection, tasks(), len(vectors), self.n_jobs, self.progress)
        for outcome in outcomes:
            if outcome.error is not None:
                raise outcome.error
        if all(outcome.value is None for outcome in outcomes):
            raise NoSignalError(
                say("No projection of `G_bins` has a positive spectrum above its noise.")
            )
        fits = [final_estimator(o.value) for o in outcomes if o.value is not None]
        for fit in fits:  # A search may have chosen one.
            _refuse_edge(fit)
        results = [
            None if o.value is None else result_of(final_estimator(o.value)) for o in outcomes
        ]
        constants = np.einsum("vi,ij,vj->v", vectors.conj(), mean.mean(axis=-1), vectors).real
        offset = fits[0].offset
        with single_thread():
            matrix, doubts = fit_matrix(
                results, vectors, constants * bool(offset), offset == "auto"
            )
        self._matrix = matrix._asdict()
        self.vectors_, self.estimators_ = vectors, [outcome.value for outcome in outcomes]
        found = grouped({i: o.findings for i, o in enumerate(outcomes)}, "projections")
        self.findings_ = [*doubts, *found]
        announce(self.findings_)
        return self

    def _stored(self, compute: Callable[[MaxEntContinuation], Array], offset: bool = True) -> Array:
        """Combine the projections' values, as fits up to format 0.4.0 do in place of the step."""
        values = [
            constant * offset if fit is None else compute(final_estimator(fit))
            for fit, constant in zip(self.estimators_, self._constants, strict=True)
        ]
        return np.tensordot(self._duals, np.broadcast_arrays(*values), (0, 0))

    def _clipped(self, points: Array) -> Array:
        return positive_part(self._stored(lambda f: result_of(f).spectrum.unknown(points), False))

    @borrows(MaxEntContinuation.predict)
    def predict(self, omega: ArrayLike) -> Array:
        """Return A, which is positive semidefinite. For bosons it is A/ω that is so.

        Returns
        -------
        complex array (n, n, n_omega)
            A Hermitian matrix at each ω.
        """
        points = check_points(omega)
        if not hasattr(self, "_matrix"):
            return self._clipped(points) * (points if results_of(self)[0].spectrum.bosonic else 1)
        return matrix_of(self)[0].each(lambda element: element(points))

    @borrows(MaxEntContinuation.predict_retarded)
    def predict_retarded(self, omega: ArrayLike, *, binned: bool = False) -> Array:
        """Return the function at ω + i0, with the offset of Matsubara data.

        Returns
        -------
        complex array (n, n, n_omega)
            The retarded matrix at each ω. Its dissipative part is `predict`'s.
        """
        points, kernel = check_points(omega), results_of(self)[0].kernel
        if not hasattr(self, "_matrix"):
            sign = np.sign(points) if kernel.is_bosonic else -1
            loss = self._stored(lambda f: f.predict_retarded(points, binned=binned).imag, False)
            reactive = self._stored(lambda f: f.predict_retarded(points, binned=binned).real)
            return reactive + 1j * sign * positive_part(sign * loss)

        def retarded(element: Spectrum) -> Array:
            return (element.binned(check_even(points)) if binned else element).retarded(points)

        spectrum, fit = matrix_of(self)
        constant = np.full(points.shape, kernel.is_complex)
        return spectrum.each(retarded) + np.multiply.outer(fit.offset, constant)

    @borrows(MaxEntContinuation.predict_imaginary)
    def predict_imaginary(self, grid: ArrayLike | None = None) -> Array:
        """Return the model of the data, with their sign and offset.

        Returns
        -------
        array (n, n, n_points)
            The transform of `predict`'s spectrum.
        """
        if not hasattr(self, "_matrix"):
            return self._stored(lambda fit: fit.predict_imaginary(grid))
        (spectrum, fit), kernel = matrix_of(self), results_of(self)[0].kernel
        if grid is not None:
            points = np.atleast_1d(check_real("grid", grid))
            points = check_grid(points, kernel.beta, kernel.statistics, kernel.domain)
            kernel = replace(kernel, grid=points, cell=0.0)
        terms = fit.offset[..., None] * kernel.constant + fit.slope[..., None] * 1j * kernel.grid
        return np.asarray(fit.sign * spectrum.each(lambda each: each.transform(kernel)) + terms)


def results_of(fit: Any) -> list[FittedSpectrum]:
    """Return the scalar fits that make up an estimator."""
    check_is_fitted(fit)
    fits = getattr(fit, "estimators_", [fit])
    return [result_of(final_estimator(each)) for each in fits if each is not None]


def matrix_of(matrix: MatrixContinuation) -> tuple[MatrixSpectrum, MatrixFit]:
    """Return a fitted matrix's spectrum and its relation to the data."""
    first, *others = results_of(matrix)
    if not hasattr(matrix, "_matrix"):
        mesh = np.unique(np.concatenate([each.spectrum.mesh for each in (first, *others)]))
        offset = matrix._stored(lambda fit: np.array(fit.offset_))
        fit = MatrixFit(mesh, matrix._clipped(mesh), first.sign, offset, 0 * offset)
    else:
        fit = MatrixFit(**matrix._matrix)
    return MatrixSpectrum(fit.mesh, fit.x, first.spectrum.folded, first.spectrum.bosonic), fit
