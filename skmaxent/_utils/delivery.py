"""How findings reach the user."""

import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from ..exceptions import ContinuationWarning
from .findings import Finding
from .folds import callers, in_fold, reports_for_folds

_collector: ContextVar[list[Finding] | None] = ContextVar("collector", default=None)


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
    a search is there to reject, and the refit on all bins reports on the one that is used. Where
    no refit follows, one fold reports its doubts about the data.
    """
    findings, collector = list(findings), _collector.get()
    if findings and in_fold():
        ours = [f for f in findings if issubclass(f.category, ContinuationWarning)]
        doubts = [finding for finding in ours if finding.about_data]
        findings = [finding for finding in findings if finding not in ours]
        if doubts and reports_for_folds():
            message = " ".join(finding.message for finding in doubts)
            findings.append(
                Finding(doubts[0].category, f"On the training bins of a fold: {message}")
            )
    modules = [module for module, _ in list(callers())]  # A comprehension may be a frame too.
    outside = [name.partition(".")[0] not in ("skmaxent", "sklearn", "joblib") for name in modules]
    level = outside.index(True) + 1 if any(outside) else 1
    for finding in findings:
        if collector is None:
            warnings.warn(finding.message, finding.category, stacklevel=level)
        else:
            collector.append(finding)
