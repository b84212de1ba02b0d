"""Reasons to doubt a fit, and how they reach the user."""

import inspect
import warnings
from collections.abc import Iterable
from typing import NamedTuple

from .exceptions import ContinuationWarning


class Finding(NamedTuple):
    """A warning's class and text."""

    category: type[Warning]
    message: str


def _calling_modules() -> list[str]:
    """Return the module of each caller, innermost first."""
    names, frame = [], inspect.currentframe()
    while frame is not None and (frame := frame.f_back) is not None:
        names.append(str(frame.f_globals.get("__name__", "")))
    return names


def in_fold() -> bool:
    """Return whether scikit-learn is fitting a fold of a cross-validation."""
    return "sklearn.model_selection._validation" in _calling_modules()


def announce(findings: Iterable[Finding]) -> None:
    """Warn, pointing at the user's own line.

    A fit on a fold of a cross-validation keeps its doubts to its summary. Poor candidates are what
    a search is there to reject, and the refit on all bins reports on the one that is used.
    """
    modules, quiet = _calling_modules(), in_fold()
    outside = [name.partition(".")[0] not in ("skmaxent", "sklearn", "joblib") for name in modules]
    level = outside.index(True) + 1 if any(outside) else 1
    for category, message in findings:
        if not (quiet and issubclass(category, ContinuationWarning)):
            warnings.warn(message, category, stacklevel=level)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" * (len(texts) > most))
