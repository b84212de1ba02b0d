"""Warnings that say when a spectrum should not be trusted."""

__all__ = ["BinsWarning", "ContinuationWarning", "MisfitWarning", "WindowWarning"]


class ContinuationWarning(UserWarning):
    """Base class of the package's warnings.

    Examples
    --------
    Stop at the first doubt:

    >>> import warnings
    >>> warnings.simplefilter("error", ContinuationWarning)
    """


class MisfitWarning(ContinuationWarning):
    """The model and the data disagree: χ², an unsubtracted constant, or β against the grid.

    Examples
    --------
    >>> import warnings
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins(random_state=0).bins
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     model = MaxEntContinuation(beta=10).fit(bins + 2.5)
    >>> any(issubclass(warning.category, MisfitWarning) for warning in caught)
    True
    """


class WindowWarning(ContinuationWarning):
    """The real-frequency mesh, or the range of the data, does not hold the spectrum.

    Examples
    --------
    >>> import warnings
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins(random_state=0).bins
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     model = MaxEntContinuation(beta=10, omega=[-2, -1, 0, 1, 2]).fit(bins)
    >>> any(issubclass(warning.category, WindowWarning) for warning in caught)
    True
    """


class BinsWarning(ContinuationWarning):
    """The bins do not give a reliable covariance: too few, correlated, repeated or outlying.

    Examples
    --------
    >>> import warnings
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins(random_state=0).bins
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     model = MaxEntContinuation(beta=10).fit(bins[:3])
    >>> any(issubclass(warning.category, BinsWarning) for warning in caught)
    True
    """
