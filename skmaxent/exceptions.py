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
    >>> warnings.simplefilter("error", MisfitWarning)
    """


class WindowWarning(ContinuationWarning):
    """The real-frequency mesh, or the range of the data, does not hold the spectrum.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", WindowWarning)
    """


class BinsWarning(ContinuationWarning):
    """The bins do not give a reliable covariance: too few, correlated, repeated or outlying.

    Examples
    --------
    >>> import warnings
    >>> warnings.simplefilter("error", BinsWarning)
    """
