"""Scorers for searches over the hyperparameters."""

from typing import Any

from numpy.typing import ArrayLike

from .._utils.docstrings import borrows
from .continuation import result_of
from .wrapped import final_estimator


def chi2_scorer(estimator: Any, G_bins: ArrayLike, y: None = None) -> float:
    """Return minus the held-out χ² per data point. Use it to choose `lam` with ``alpha="auto"``.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline or search around one
        Fitted on other bins.
    G_bins : array (n_bins, n_points)
        The held-out bins.
    y : None
        Ignored.

    Returns
    -------
    float
        Near −1 for a good fit. Higher is better.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> search = GridSearchCV(MaxEntContinuation(beta=10), {"lam": [1, 30]}, scoring=chi2_scorer)
    >>> search.fit(bins).best_params_
    {'lam': 1}
    """
    return float(getattr(estimator, "best_estimator_", estimator).score(G_bins))


@borrows(chi2_scorer)
def penalized_chi2_scorer(estimator: Any, G_bins: ArrayLike, y: None = None) -> float:
    """Return minus (held-out χ² + degrees of freedom) per data point.

    Held-out χ² alone hardly changes as a spectrum grows spikes. Use this scorer when the search
    also covers `alpha`.

    Returns
    -------
    float
        Higher is better.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> model = MaxEntContinuation(beta=10).fit(bins[:50])
    >>> penalized_chi2_scorer(model, bins[50:]) < chi2_scorer(model, bins[50:])
    True
    """
    result = result_of(final_estimator(estimator))
    return chi2_scorer(estimator, G_bins) - result.df / result.metric.expected
