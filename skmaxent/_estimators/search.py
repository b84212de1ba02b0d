"""The search over λ by cross-validation."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MetaEstimatorMixin, clone
from sklearn.model_selection import GridSearchCV, check_cv
from sklearn.utils.metadata_routing import UNUSED
from sklearn.utils.validation import check_is_fitted

from .._utils.checks import check_real
from .._utils.delivery import collecting
from .._utils.docstrings import borrows
from .._utils.findings import Finding
from .._utils.typing import Array
from .continuation import MaxEntContinuation, result_of
from .gf import pack, unpack
from .scoring import chi2_scorer
from .wrapped import Forwarding, adopt, final_estimator, final_step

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


class _Candidate(BaseEstimator):
    """One λ on one fold. It keeps its doubts to itself, in whichever worker it is fitted."""

    def __init__(self, estimator: Any, name: str, lam: float | str = "auto") -> None:
        self.estimator = estimator
        self.name = name
        self.lam = lam

    def fit(self, X: ArrayLike, y: None = None) -> "_Candidate":
        with collecting():
            self.fitted_ = clone(self.estimator).set_params(**{self.name: self.lam}).fit(X)
        return self

    def score(self, X: ArrayLike, y: None = None) -> float:
        return chi2_scorer(self.fitted_, X)


class SmoothnessSearchCV(MetaEstimatorMixin, Forwarding):
    """Choose the largest λ, and so the smoothest spectrum, that held-out bins accept.

    This is GridSearchCV with `chi2_scorer`, a grid in the data's own units, and another rule.
    Held-out χ² rejects too much smoothing but is flat toward too little, so its bare minimum often
    rings. The choice is the largest λ whose χ², summed over the points, is within 3 of the least;
    under ``alpha="auto"``, which keeps ringing down by itself, within ¼.

    Only the final fit on all bins warns, so every warning is about the spectrum that you get.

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
    n_features_in_ : int
        The number of columns of the bins.
    feature_names_in_ : array of str (n_points,)
        Their names, if the bins were a DataFrame with names.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> search = SmoothnessSearchCV(MaxEntContinuation(beta=10)).fit(bins)
    >>> 0 < search.best_index_ < 18, search.predict([-1.5, 0.0, 2.1]).round(1)
    (True, array([0.2, 0. , 0.4]))
    """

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

    @borrows(MaxEntContinuation.fit)
    def fit(
        self, G_bins: ArrayLike, y: None = None, *, groups: ArrayLike | None = None
    ) -> "SmoothnessSearchCV":
        """Score every λ on held-out bins, and refit the chosen one on all.

        Parameters
        ----------
        G_bins : array or DataFrame (n_bins, n_points)
            Independent Monte Carlo bins, or a list of TRIQS Gfs. A mean has none to hold out.
        groups : array (n_bins,), optional
            The group of each bin, such as its Markov chain, for a splitter like GroupKFold.
        """
        bins, mesh = unpack(G_bins)
        name, lams = self._check(bins)
        estimator = adopt(self.estimator, bins, None)[0] if mesh is None else self.estimator
        G_bins = pack(bins, mesh)  # Gfs are read once, and not for each fit.
        folds = list(check_cv(self.cv).split(bins, None, groups))
        candidate = _Candidate(estimator, name)
        model = final_estimator(clone(candidate).fit(G_bins).fitted_)
        result, margin = result_of(model), _AUTOMATIC_MARGIN if model.alpha == "auto" else _MARGIN
        values = result.lam_unit * _LAMS if lams is None else lams
        options = {"cv": folds, "n_jobs": self.n_jobs, "error_score": "raise", "refit": False}
        for _ in range(1 + _MOST_SHIFTS * (lams is None)):
            results = GridSearchCV(candidate, {"lam": values}, **options).fit(G_bins).cv_results_
            results["params"] = [{name: params["lam"]} for params in results["params"]]
            results[f"param_{name}"] = results.pop("param_lam")
            index = _smoothest(results, name, result.metric.expected, margin)
            if 0 < index < values.size - 1:
                break
            values = values * (_SHIFT if index else 1 / _SHIFT)
        chosen = results["params"][index]
        self.best_estimator_ = clone(estimator).set_params(**chosen).fit(G_bins)
        self.cv_results_, self.n_splits_ = results, len(folds)
        self.best_index_, self.best_params_ = index, chosen
        self.best_score_ = float(results["mean_test_score"][index])
        return self

    @property
    def n_features_in_(self) -> int:
        """The number of columns of the bins."""
        check_is_fitted(self)
        return int(self.best_estimator_.n_features_in_)

    @property
    def feature_names_in_(self) -> Array:
        """The names of the columns, if the bins were a DataFrame with names."""
        check_is_fitted(self)
        return self.best_estimator_.feature_names_in_

    @property
    def findings_(self) -> list[Finding]:
        """What the final fit warned of, as records with `kind`, `category` and `message`."""
        return self._chosen().findings_

    def _each(self, ask: Callable[[Any], Array]) -> Array:
        check_is_fitted(self)
        return ask(self.best_estimator_)

    def _chosen(self) -> MaxEntContinuation:
        check_is_fitted(self)
        return final_estimator(self)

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

    @borrows(MaxEntContinuation.summary)
    def summary(self) -> str:
        """Return a readable account of the chosen fit, with every reason to doubt it."""
        return self._chosen().summary()

    @borrows(MaxEntContinuation.score)
    def score(self, G_bins: ArrayLike, y: None = None) -> float:
        """Return minus the χ² per data point of bins that the search has not seen."""
        check_is_fitted(self)
        return chi2_scorer(self, G_bins)
