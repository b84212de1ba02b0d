"""How findings reach the user."""

import inspect
import threading
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from .findings import Finding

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
        for each in foreign or []:  # Ours are among them if another thread announced them.
            kind = getattr(each.message, "kind", "other")
            found.append(Finding(each.category, str(each.message), kind=kind))
    finally:
        _collector.reset(token)


def announce(findings: Iterable[Finding]) -> None:
    """Warn, pointing at the user's own line, unless a `collecting` block takes the findings."""
    collector, frames = _collector.get(), traceback.walk_stack(inspect.currentframe())
    modules = [str(frame.f_globals.get("__name__", "")) for frame, _ in frames]
    outside = [name.partition(".")[0] not in ("skmaxent", "sklearn", "joblib") for name in modules]
    level = outside.index(True) + 1 if any(outside) else 1
    for finding in findings:
        if collector is None:
            warning = finding.category(finding.message)
            vars(warning)["kind"] = finding.kind
            warnings.warn(warning, stacklevel=level)
        else:
            collector.append(finding)
