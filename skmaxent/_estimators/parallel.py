"""Many independent fits through joblib, none of which can spoil another."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sklearn.exceptions import FitFailedWarning
from sklearn.utils.parallel import Parallel, delayed
from tqdm.auto import tqdm

from .._utils.delivery import collecting
from .._utils.findings import Finding
from .._utils.threads import single_thread


class Outcome(NamedTuple):
    """What one task returned or raised, and its warnings."""

    value: Any
    error: Exception | None
    findings: list[Finding]


def failure(error: Exception | None, consequence: str) -> list[Finding]:
    """Return the finding of a task that raised an error, if it did."""
    message = str(error) + " " + consequence
    return [] if error is None else [Finding(FitFailedWarning, message, kind="fit failed")]


def _attempt(task: tuple[Callable[..., Any], tuple[Any, ...]]) -> Outcome:
    function, arguments = task
    value, error = None, None
    with collecting() as findings:
        try:
            value = function(*arguments)
        except Exception as caught:
            error = caught.with_traceback(None)  # A traceback would keep the fit's arrays alive.
    return Outcome(value, error, findings)


def run_all(
    function: Callable[..., Any],
    tasks: Iterable[tuple[Any, ...]],
    total: int,
    n_jobs: int | None,
    progress: bool | None = None,
) -> list[Outcome]:
    """Call the function with each task's arguments. `progress=None` shows a bar on a terminal.

    Tasks are made as workers ask for them. Each travels as one tuple, because joblib would place a
    bare array on a single Dask worker, and the task would die with it.
    """
    calls = (delayed(_attempt)((function, task)) for task in tasks)
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # This backend hands over its results only at the end.
        parallel = Parallel(n_jobs=n_jobs)
    hidden = None if progress is None else not progress
    with single_thread():  # Held here, it lasts for all fits in threads.
        return list(tqdm(parallel(calls), total=total, disable=hidden, unit="fit"))
