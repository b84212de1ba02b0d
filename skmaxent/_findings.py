"""Reasons to doubt a fit, and how they reach the user."""

import inspect
import re
import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import Any, NamedTuple

from .exceptions import ContinuationWarning


class Finding(NamedTuple):
    """A warning's class and text."""

    category: type[Warning]
    message: str


_CROSS_VALIDATION = "sklearn.model_selection._validation"
_collector: ContextVar[list[Finding] | None] = ContextVar("collector", default=None)


def _calling_modules() -> list[str]:
    """Return the module of each caller, innermost first."""
    names, frame = [], inspect.currentframe()
    while frame is not None and (frame := frame.f_back) is not None:
        names.append(str(frame.f_globals.get("__name__", "")))
    return names


def in_fold() -> bool:
    """Return whether scikit-learn is fitting a fold of a cross-validation."""
    return _CROSS_VALIDATION in _calling_modules()


@contextmanager
def collecting() -> Iterator[list[Finding]]:
    """Gather the warnings of a block in a list instead of showing them."""
    found: list[Finding] = []
    token = _collector.set(found)
    # catch_warnings changes global state, so other threads leave foreign warnings alone.
    main = threading.current_thread() is threading.main_thread()
    try:
        with warnings.catch_warnings(record=True) if main else nullcontext([]) as foreign:
            yield found
        found += [Finding(warning.category, str(warning.message)) for warning in foreign or []]
    finally:
        _collector.reset(token)


def announce(findings: Iterable[Finding]) -> None:
    """Warn, pointing at the user's own line.

    A fit on a fold of a cross-validation keeps its doubts to its summary. Poor candidates are what
    a search is there to reject, and the refit on all bins reports on the one that is used.
    """
    modules, collector = _calling_modules(), _collector.get()
    quiet = _CROSS_VALIDATION in modules
    outside = [name.partition(".")[0] not in ("skmaxent", "sklearn", "joblib") for name in modules]
    level = outside.index(True) + 1 if any(outside) else 1
    for finding in findings:
        if quiet and issubclass(finding.category, ContinuationWarning):
            continue
        if collector is None:
            warnings.warn(finding.message, finding.category, stacklevel=level)
        else:
            collector.append(finding)


def grouped(findings: Mapping[Any, list[Finding]], noun: str) -> list[Finding]:
    """Merge many fits' findings that differ only in their numbers, and name the fits by key."""
    groups: dict[tuple[type[Warning], str], dict[Any, str]] = {}
    for key, found in findings.items():
        for category, message in found:
            gist = " ".join(re.findall("[A-Za-z]{3,}", message)[:8])
            groups.setdefault((category, gist), {}).setdefault(key, message)
    return [
        Finding(
            category,
            f"In {len(group)} of {len(findings)} {noun} ({listing(group)}); for the first: "
            + next(iter(group.values())),
        )
        for (category, _), group in groups.items()
    ]


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" * (len(texts) > most))
