"""Scorers for searches over the hyperparameters."""

from typing import Any

from numpy.typing import ArrayLike

from ._wrapped import final_estimator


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
