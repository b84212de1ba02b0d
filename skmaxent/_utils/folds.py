"""Whether scikit-learn is fitting a fold, which only the call stack can tell."""

import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any
from weakref import WeakSet

import numpy as np

CROSS_VALIDATION = "sklearn.model_selection._validation"
SEARCH = "sklearn.model_selection._search"
_reported: WeakSet[Any] = WeakSet()


def callers() -> Iterator[tuple[str, FrameType]]:
    """Yield the module and the frame of each caller, innermost first."""
    frame = inspect.currentframe()
    while frame is not None and (frame := frame.f_back) is not None:
        yield str(frame.f_globals.get("__name__", "")), frame


def in_fold() -> bool:
    """Return whether scikit-learn is fitting a fold of a cross-validation."""
    return any(module == CROSS_VALIDATION for module, _ in callers())


def reports_for_folds() -> bool:
    """Return True once in a cross-validation that no refit will follow."""
    fold, run = None, None
    for module, frame in callers():
        if fold is None:
            fold = frame.f_locals if module == CROSS_VALIDATION else None
        elif module == "joblib.parallel" and hasattr(frame.f_locals.get("self"), "n_jobs"):
            run = frame.f_locals["self"]
        elif run is not None and module in (CROSS_VALIDATION, SEARCH):
            if getattr(frame.f_locals.get("self"), "refit", False) or run in _reported:
                return False
            _reported.add(run)
            return True
    # A worker cannot see who sent it. Outside a search, the fold that holds out bin 0 speaks.
    return fold is not None and fold.get("parameters") is None and 0 in fold.get("test", ())


def check_not_split(G_bins: Any) -> None:
    """Refuse a single mean in a fold, where scikit-learn has taken its points for samples."""
    if in_fold() and np.asarray(G_bins).ndim == 1:
        raise ValueError(
            "A search or cross-validation needs bins to hold out, with shape (n_bins, n_points). "
            "It has cut this mean's points apart instead. Fit the mean directly, which chooses "
            "alpha and lam by itself."
        )
