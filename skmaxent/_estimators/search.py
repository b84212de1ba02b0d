"""The search over λ by cross-validation."""

from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.model_selection import GridSearchCV
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import check_real
from .._utils.delivery import announce, collecting
from .._utils.typing import Array
from .continuation import MaxEntContinuation, result_of
from .scoring import chi2_scorer
from .wrapped import final_estimator, final_step

# The grid in the unit of λ, from no effect to clear rejection in half decades. A finer one chooses
# no better, and costs time.
_LAMS = np.logspace(-3, 6, 19)
# A choice at an edge moves the grid by this factor, at most so often. More reaches sharper lines.
_SHIFT, _MOST_SHIFTS = 1e6, 3
# The held-out χ² that a smoother spectrum may add. More leaves fewer false peaks, and blurs true
# ones. An automatic α has already paid for removing false peaks; under another, λ must do that.
_MARGIN, _AUTOMATIC_MARGIN = 3.0, 0.25
FEWEST_SEARCHED = 4  # Each of two folds needs two bins for an error.


def _smoothest(results: dict[str, Any], name: str, n_values: float, margin: float) -> int:
    """Return the index of the largest λ whose held-out χ², summed over the values, is accepted."""
    loss = -results["mean_test_score"]
    # Where even the best candidate misses, the errors are too small by as much.
    accepted = n_values * (loss - loss.min()) <= margin * max(1, loss.min())
    return int(np.argmax(np.where(accepted, [p[name] for p in results["params"]], -1)))


def is_at_edge(values: Any, chosen: Any) -> bool:
    """Return whether a choice is the least or the largest of several numbers that were tried."""
    numbers = {value for value in values if not isinstance(value, str)}
    return len(numbers) > 1 and chosen in (min(numbers), max(numbers))


class SmoothnessSearchCV(MetaEstimatorMixin, BaseEstimator):
    """Choose the largest λ, and so the smoothest spectrum, that held-out bins accept.

    This is GridSearchCV with `chi2_scorer`, a grid in the data's own units, and another rule.
    Held-out χ² rejects too much smoothing but is flat toward too little, so its bare minimum often
    rings. The choice is the largest λ whose χ², summed over the points, is within 3 of the least;
    under ``alpha="auto"``, which keeps ringing down by itself, within ¼.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline that ends in one
        Supplies every setting but `lam`. It is cloned.
    lams : array (n_lams,) of floats >= 0, optional
        By default 19 values from 1e-3 to 1e6 times spread³/weight² of the spectrum. That grid is
        moved if the choice lies at its edge.
    cv : int or splitter
        The folds, as in GridSearchCV. Keep them unshuffled.
    n_jobs : int, optional
        The number of joblib workers.

    Attributes
    ----------
    best_estimator_ : estimator
        The clone with the chosen λ, fitted on all bins.
    best_params_ : dict
        That λ, under the name that `set_params` takes.
    best_index_, best_score_ : int, float
        Its place in `cv_results_`, and minus its held-out χ² per point.
    cv_results_ : dict of arrays (n_lams,)
        As in GridSearchCV, whose ranks go by the bare score.
    n_splits_ : int
        The number of folds.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> search = SmoothnessSearchCV(MaxEntContinuation(beta=10)).fit(bins)
    >>> 0 < search.best_index_ < 18, search.predict([-1.5, 0.0, 2.1]).round(1)
    (True, array([0.2, 0. , 0.4]))
    """

    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__predict: ClassVar = {"omega": UNUSED}
    __metadata_request__score: ClassVar = {"G_bins": UNUSED, "sample_weight": None}

    def __init__(
        self,
        estimator: Any,
        *,
        lams: ArrayLike | None = None,
        cv: Any = 5,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.lams = lams
        self.cv = cv
        self.n_jobs = n_jobs

    def fit(self, G_bins: ArrayLike, y: None = None) -> "SmoothnessSearchCV":
        """Score every λ on held-out bins, and refit the chosen one on all.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            Independent Monte Carlo bins. A mean has none to hold out.
        y : None
            Ignored.

        Returns
        -------
        SmoothnessSearchCV
            This search, fitted.
        """
        name, lams = self._check(G_bins)
        with collecting():  # The refit warns of the same things.
            first = clone(self.estimator).set_params(**{name: "auto"}).fit(G_bins)
        model = final_estimator(first)
        result, margin = result_of(model), _AUTOMATIC_MARGIN if model.alpha == "auto" else _MARGIN
        # A splitter's generator could be walked only once.
        cv = self.cv if hasattr(self.cv, "split") or not np.iterable(self.cv) else list(self.cv)
        values = result.lam_unit * _LAMS if lams is None else lams
        rule = partial(_smoothest, name=name, n_values=result.metric.expected, margin=margin)
        options = {"scoring": chi2_scorer, "cv": cv, "n_jobs": self.n_jobs, "error_score": "raise"}
        for _ in range(1 + _MOST_SHIFTS * (lams is None)):
            with collecting() as findings:
                search = GridSearchCV(self.estimator, {name: values}, refit=rule, **options)
                index = search.fit(G_bins).best_index_
            if 0 < index < values.size - 1:
                break
            values = values * (_SHIFT if index else 1 / _SHIFT)
        self.cv_results_, self.n_splits_ = search.cv_results_, search.n_splits_
        self.best_index_, self.best_params_ = index, search.best_params_
        self.best_score_ = float(search.cv_results_["mean_test_score"][index])
        self.best_estimator_ = search.best_estimator_
        announce(findings)
        return self

    def _check(self, G_bins: ArrayLike) -> tuple[str, Array | None]:
        """Return the name of λ among the estimator's parameters, and the values that were given."""
        path, last = final_step(self.estimator)
        if not isinstance(last, MaxEntContinuation):
            raise TypeError(
                "estimator must be a MaxEntContinuation, or a Pipeline that ends in one; got "
                f"{type(last).__name__}. For many spectra, put the search inside the batch."
            )
        shape, folds = np.shape(G_bins), self.cv if isinstance(self.cv, int) else 2
        if len(shape) != 2 or shape[0] < max(folds, FEWEST_SEARCHED):
            raise ValueError(
                f"A search needs bins to hold out, at least {max(folds, FEWEST_SEARCHED)} here, in "
                f"shape (n_bins, n_points); got {shape}. Lower cv, or fit the estimator itself, "
                "which chooses lam without holding any out."
            )
        lams = None if self.lams is None else check_real("lams", self.lams)
        if lams is not None and not (lams.ndim == 1 and lams.size and (lams >= 0).all()):
            raise ValueError(f"lams must be a 1-D array of numbers >= 0; got {self.lams!r}.")
        return "__".join([*path, "lam"]), lams

    def predict(self, omega: ArrayLike) -> Array:
        """Return the spectrum under the chosen λ.

        Parameters
        ----------
        omega : float or array (n_omega,)
            Real frequencies.

        Returns
        -------
        array (n_omega,)
            A(ω).
        """
        check_is_fitted(self)
        result: Array = self.best_estimator_.predict(omega)
        return result

    def score(self, G_bins: ArrayLike, y: None = None) -> float:
        """Return minus the χ² per data point of bins that the search has not seen.

        Parameters
        ----------
        G_bins : array (n_bins, n_points)
            The bins.
        y : None
            Ignored.

        Returns
        -------
        float
            Higher is better.
        """
        check_is_fitted(self)
        return chi2_scorer(self, G_bins)
