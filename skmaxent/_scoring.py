"""Scorers for searches over the hyperparameters."""

from typing import Any

from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline

from ._estimator import MaxEntContinuation


def final_estimator(estimator: Any) -> MaxEntContinuation:
    """Return the continuation inside a Pipeline or a fitted search, however they are nested."""
    while not isinstance(estimator, MaxEntContinuation):
        if isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            raise TypeError(
                "Expected a MaxEntContinuation, a Pipeline that ends in one, or a search that "
                f"has refitted one; got {type(estimator).__name__}."
            )
    return estimator


def chi2_scorer(estimator: Any, G_bins: ArrayLike, y: None = None) -> float:
    """Return minus the held-out χ² per data point. Use it to choose `lam` with ``alpha="auto"``.

    The estimator is a fitted `MaxEntContinuation`, or a Pipeline or search around one.
    """
    return float(getattr(estimator, "best_estimator_", estimator).score(G_bins))


def penalized_chi2_scorer(estimator: Any, G_bins: ArrayLike, y: None = None) -> float:
    """Return minus (held-out χ² + degrees of freedom) per data point.

    Held-out χ² alone hardly changes as a spectrum grows spikes. Use this scorer when the search
    also covers `alpha`.
    """
    fitted = final_estimator(estimator)
    return chi2_scorer(estimator, G_bins) - fitted.df_ / fitted._metric.expected
