"""Many spectra at once."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from .._utils.delivery import announce
from .._utils.docstrings import borrows
from .._utils.findings import grouped
from .._utils.typing import Array
from .continuation import MaxEntContinuation, result_of
from .gf import check_held_out, unpack
from .labels import label_doubts, labels_of, plain_errors
from .parallel import failure, run_all
from .scoring import chi2_scorer
from .stored import Stored
from .wrapped import Forwarding, adopt, final_estimator, fit_copy

# Failures share one kind, so their warning quotes only the first.
_NAN = "The fit failed, and gives NaN. failures_ holds the cause for each element."


def broadcast_errors(errors: Any, shape: tuple[int, ...]) -> Array:
    """Return one error for each value of a mean with this shape."""
    values = np.asarray(errors)
    try:
        return np.broadcast_to(values, (1, *shape))[0]
    except ValueError:
        raise ValueError(
            f"errors must broadcast to the mean's shape {shape}; got shape {values.shape}."
        ) from None


def _element(bins: Array, index: tuple[int, ...]) -> Array:
    """Return one element's bins as an array of their own, which travels to a worker alone."""
    return np.moveaxis(bins, 0, -2)[index].copy()


def _elements(
    estimator: Any, G_bins: Any, errors: Any
) -> tuple[tuple[int, ...], Iterator[tuple[Any, ...]]]:
    """Return the shape of a batch, and each element's estimator, bins and errors in turn."""
    estimator, G_bins, errors = adopt(estimator, G_bins, errors, axes=1)
    bins, errors = np.asanyarray(G_bins), plain_errors(errors, G_bins)
    if bins.ndim < 2 or bins.size == 0:
        raise ValueError(f"G_bins must have shape (n_bins, ..., n_points); got {bins.shape}.")
    if errors is not None and (len(bins) > 1 or bins.ndim in (2, np.ndim(errors))):
        bins = bins[None]
    shared = np.ndim(errors) == 0  # One number must suit a Pipeline that drops points.
    stated = None if shared else broadcast_errors(errors, bins.shape[1:])
    shape = bins.shape[1:-1]
    return shape, (
        (estimator, _element(bins, i), errors if stated is None else stated[i])
        for i in np.ndindex(shape)
    )


def for_each(
    work: Callable[..., Any],
    batch: Any,
    G_bins: Any,
    errors: Any,
    n_jobs: int | None,
    progress: bool | None,
) -> Array:
    """Return work(estimator, bins, errors) of each of a batch's elements; None where it fails."""
    shape, tasks = _elements(batch.estimator, G_bins, errors)
    fits = getattr(batch, "estimators_", np.empty(0))
    if fits.shape == shape:  # Those know what a search has chosen, and what a Gf's mesh has said.
        tasks = (
            (task[0] if fit is None else fit, *task[1:])
            for fit, task in zip(fits.flat, tasks, strict=True)
        )
    results, findings = np.empty(shape, dtype=object), {}
    outcomes = run_all(work, tasks, results.size, n_jobs, progress)
    if all(outcome.error is not None for outcome in outcomes):
        raise outcomes[0].error  # type: ignore[misc]
    for index, (value, error, found) in zip(np.ndindex(shape), outcomes, strict=True):
        results[index], findings[index] = value, found + failure(error, "It has no result.")
    announce(grouped(findings, "elements"))
    return results


class ManyFits(MetaEstimatorMixin, Stored):
    """An estimator that fits many clones of another."""

    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__predict: ClassVar = {"omega": UNUSED}

    def __init__(
        self, estimator: Any, *, n_jobs: int | None = None, progress: bool | None = None
    ) -> None:
        self.estimator = estimator
        self.n_jobs = n_jobs
        self.progress = progress

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. Up to format 0.4.0, only the single fits kept their findings."""
        super().__setstate__(state)
        if "estimators_" in state and "findings_" not in state:
            fits, found = state["estimators_"], {}
            for key, fit in enumerate(fits) if isinstance(fits, list) else np.ndenumerate(fits):
                found[key] = failure(state.get("failures_", {}).get(key), _NAN)
                with suppress(TypeError):
                    found[key] += final_estimator(fit).findings_
            self.findings_ = grouped(found, "projections" if isinstance(fits, list) else "elements")


class BatchContinuation(ManyFits, Forwarding):
    """Continue each element of a grid of Green functions, such as all momenta, on its own.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline or search around one
        It is cloned for each element.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, optional
        Whether to show a progress bar. By default only on a terminal.

    Attributes
    ----------
    estimators_ : object array (...)
        The fitted clones, with None where a fit failed.
    failures_ : dict
        The exception of each failed element, by index.
    findings_ : list
        What the fit warned of, as records with `kind`, `category` and `message`.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> both = np.stack([bins, 2 * bins], axis=1)
    >>> BatchContinuation(MaxEntContinuation(beta=10)).fit(both).predict([0.0, 2.1]).round(1)
    array([[0. , 0.4],
           [0. , 0.9]])
    """

    __metadata_request__score: ClassVar = {"G_bins": UNUSED}

    @borrows(MaxEntContinuation.fit)
    def fit(
        self, G_bins: ArrayLike, y: None = None, *, errors: ArrayLike | None = None
    ) -> "BatchContinuation":
        """Fit bins (n_bins, ..., n_points), or a mean (..., n_points) with `errors` for its values.

        ``errors="auto"`` estimates those of each element.
        An element that fails is reported in a FitFailedWarning, and is NaN in every prediction.

        Parameters
        ----------
        G_bins : array (n_bins, ..., n_points), or (..., n_points) with `errors`
            The bins or the mean of each element. Of a TRIQS Gf, the diagonal is taken; of a
            BlockGf or Block2Gf, those of all blocks in order. A list of them is bins.
        errors : "auto", float or array (..., n_points), optional
            The errors of a mean. Unless they have as many axes as `G_bins`, its first axis of
            length 1 is taken for the one bin that the readers give.
        """
        shape, tasks = _elements(self.estimator, G_bins, errors)
        indices = list(np.ndindex(shape))
        outcomes = run_all(fit_copy, tasks, len(indices), self.n_jobs, self.progress)
        estimators = np.empty(shape, dtype=object)
        failures, findings = {}, {}
        for index, (fitted, error, found) in zip(indices, outcomes, strict=True):
            estimators[index], findings[index] = fitted, found + failure(error, _NAN)
            if error is not None:
                failures[index] = error
        if len(failures) == len(indices):
            raise failures[indices[0]]
        self.estimators_, self.failures_ = estimators, failures
        self.findings_ = grouped(findings, "elements")
        if labels_of(G_bins) is not None:
            model = self._first()
            self.findings_[:0] = label_doubts(
                G_bins, result_of(model).kernel, model.grid is not None
            )
        announce(self.findings_)
        return self

    def _first(self) -> MaxEntContinuation:
        return final_estimator(next(fit for fit in self.estimators_.flat if fit is not None))

    def _gather(self, compute: Callable[[tuple[int, ...], Any], Any]) -> Array:
        check_is_fitted(self)
        fits = np.ndenumerate(self.estimators_)
        values = {index: np.asarray(compute(index, fit)) for index, fit in fits if fit is not None}
        blank = np.asarray(np.nan * next(iter(values.values())))
        filled = [values.get(index, blank) for index in np.ndindex(self.estimators_.shape)]
        return np.reshape(filled, self.estimators_.shape + blank.shape)

    def _each(self, ask: Callable[[Any], Array]) -> Array:
        return self._gather(lambda _, fitted: ask(fitted))

    @borrows(fit)
    def score(self, G_bins: ArrayLike, y: None = None) -> float:
        """Return the mean score of the fitted elements, so that a search can share one λ.

        Parameters
        ----------
        G_bins : array (n_bins, ..., n_points)
            Held-out bins of the same elements.

        Returns
        -------
        float
            Minus the held-out χ² per point.
        """
        check_is_fitted(self)
        G_bins, mesh = unpack(G_bins, axes=1)
        if mesh is not None:
            check_held_out(mesh, result_of(self._first()).kernel)
        bins = np.asarray(G_bins)
        if bins.shape[1:-1] != self.estimators_.shape:
            raise ValueError(
                f"G_bins has elements {bins.shape[1:-1]}, but the fit had {self.estimators_.shape}."
            )
        scores = self._gather(lambda index, fitted: chi2_scorer(fitted, _element(bins, index)))
        return float(np.nanmean(scores))
