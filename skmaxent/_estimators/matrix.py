"""Matrix-valued Green functions and self-energies, through their positive projections."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._data.layout import wants_estimate
from .._likelihood.consistency import NoSignalError
from .._utils.checks import check_finite, check_points
from .._utils.delivery import announce
from .._utils.findings import grouped
from .._utils.typing import Array
from .._utils.wording import say
from .batch import ManyFits, broadcast_errors
from .continuation import MaxEntContinuation, result_of
from .parallel import run_all
from .wrapped import adopt, final_estimator, fit_copy

_ROUND_OFF = 1e-12  # Of the largest value. A projection that varies less is a constant.


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(0, 1)


def _natural_basis(mean: Array) -> Array:
    """Return, as rows, the eigenvectors of the direction in which G differs most from a scalar."""
    n = len(mean)
    parts = np.concatenate([mean + _adjoint(mean), 1j * (mean - _adjoint(mean))], axis=-1)
    parts -= np.eye(n)[..., None] * np.trace(parts) / n
    flat = parts.reshape(n * n, -1)
    strongest = np.linalg.svd(np.vstack([flat.real, flat.imag]), full_matrices=False)[2][0]
    return np.linalg.eigh(parts @ strongest)[1].T


def _probes(basis: Array) -> tuple[Array, Array]:
    """Return unit vectors v, and the matrices M with A = Σ (v†Av) M for any A."""
    vectors, duals = list(basis), [np.outer(b, b.conj()) for b in basis]
    for first, second in combinations(basis, 2):
        for phase in (1, -1, 1j, -1j):
            vectors.append((first + phase * second) / np.sqrt(2))
            half = np.outer(first, (phase * second).conj()) / 2
            duals.append(half + _adjoint(half))
    return np.array(vectors), np.array(duals)


def _positive_part(matrices: Array) -> Array:
    """Return the nearest positive semidefinite matrices, for shape (n, n, ...)."""
    values, vectors = np.linalg.eigh(np.moveaxis(matrices, (0, 1), (-2, -1)))
    result: Array = np.einsum("...ik,...k,...jk->ij...", vectors, values.clip(0), vectors.conj())
    return (result + _adjoint(result)) / 2


def _fit_projection(estimator: Any, bins: Array, errors: Any, negligible: float) -> Any:
    """Return the fitted clone, or None along a direction in which A vanishes."""
    if np.abs(bins - bins.real.mean()).max() <= negligible:
        return None
    try:
        return fit_copy(estimator, bins, errors)
    except NoSignalError:
        return None


class MatrixContinuation(ManyFits):
    """Continue a matrix G_ij to a Hermitian, positive semidefinite A_ij(ω).

    For any vector v, v†Gv has the positive spectrum v†Av and bins of its own. The vectors are an
    orthonormal basis b_i that nearly diagonalises G, and (b_i + p·b_j)/√2 with p = ±1, ±i: 2n² − n
    scalar fits. Opposite signs let the bias of their regularisation cancel in A_ij.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline or search around one
        Its `norm`, `moments` and a numeric `offset` stand for that number times the identity.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, optional
        Whether to show a progress bar. By default only on a terminal.

    Attributes
    ----------
    vectors_ : array (2n² − n, n)
        The vectors v, as rows.
    estimators_ : list
        The fit of each vector's projection, or None where the data show no weight.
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
        vectors, duals = _probes(_natural_basis(mean))
        domains = [v for k, v in estimator.get_params().items() if k.endswith("domain")]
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
        self._duals = duals
        self._constants = np.einsum("vi,ij,vj->v", vectors.conj(), mean.mean(axis=-1), vectors).real
        self.vectors_, self.estimators_ = vectors, [outcome.value for outcome in outcomes]
        self.findings_ = grouped({i: o.findings for i, o in enumerate(outcomes)}, "projections")
        announce(self.findings_)
        return self

    def _fits(self) -> list[MaxEntContinuation | None]:
        check_is_fitted(self)
        return [None if fit is None else final_estimator(fit) for fit in self.estimators_]

    def _assemble(self, compute: Callable[[MaxEntContinuation], Array], offset: bool) -> Array:
        """Combine the projections' values. One without weight is zero, or its constant."""
        values = [
            constant * offset if fit is None else compute(fit)
            for fit, constant in zip(self._fits(), self._constants, strict=True)
        ]
        return np.tensordot(self._duals, np.broadcast_arrays(*values), (0, 0))

    @property
    def _is_bosonic(self) -> bool:
        return any(fit is not None and result_of(fit).kernel.is_bosonic for fit in self._fits())

    def predict(self, omega: ArrayLike) -> Array:
        """Return the complex A, (n, n, n_omega), with its small negative eigenvalues set to zero.

        For bosons it is A/ω that is positive semidefinite.

        Parameters
        ----------
        omega : float or array (n_omega,)
            Real frequencies.

        Returns
        -------
        complex array (n, n, n_omega)
            A Hermitian matrix at each ω.
        """
        points = check_points(omega)
        unknown = self._assemble(lambda fit: result_of(fit).spectrum.unknown(points), offset=False)
        return _positive_part(unknown) * (points if self._is_bosonic else 1)

    def predict_retarded(self, omega: ArrayLike, *, binned: bool = False) -> Array:
        """Return the function at ω + i0, (n, n, n_omega). Its dissipative part is `predict`'s.

        Parameters
        ----------
        omega : float or array (n_omega,)
            Real frequencies.
        binned : bool
            For an even `omega`: move the spectrum's weight onto these points first, so that a
            line narrower than their step is not lost.

        Returns
        -------
        complex array (n, n, n_omega)
            The retarded matrix at each ω.
        """
        points = check_points(omega)
        sign = np.sign(points) if self._is_bosonic else -1
        retarded = partial(MaxEntContinuation.predict_retarded, omega=points, binned=binned)
        reactive = self._assemble(lambda fit: retarded(fit).real, offset=True)
        loss = self._assemble(lambda fit: sign * retarded(fit).imag, offset=False)
        return reactive + 1j * sign * _positive_part(loss)

    def predict_imaginary(self, grid: ArrayLike | None = None) -> Array:
        """Return the projections' model of the data, (n, n, n_points).

        Parameters
        ----------
        grid : array (n_points,), optional
            Matsubara frequencies or times. By default those of the data.

        Returns
        -------
        array (n, n, n_points)
            The model, with its offset.
        """
        return self._assemble(lambda fit: fit.predict_imaginary(grid), offset=True)
