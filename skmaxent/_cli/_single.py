"""One spectrum: from flags to an estimator, and from its fit to columns and a summary."""

from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import BootstrapResult, MaxEntContinuation, SmoothnessSearchCV, bootstrap
from .._estimators.continuation import result_of
from .._estimators.search import FEWEST_SEARCHED, is_at_edge
from .._estimators.wrapped import final_estimator, fit_copy
from .._fit.proven import describe_peaks, describe_proof
from .._fit.summary import Line, laid_out, warning_lines
from .._utils.findings import Finding
from .._utils.wording import Voice
from ..io import GreenData, read_curve, tabulate
from ._checks import span
from ._choices import DEFAULT_MODELS
from ._numbers import INTERVALS, Numbers, in_words, long_form, numbers_of
from ._output import deliver, table
from ._picture import picture
from ._wording import COMMAND, in_flags, voice_for

_PLAIN = "alpha lam covariance symmetric norm offset edge difference solver tol max_iter".split()  # noqa: SIM905


def _default_model(name: str) -> Any:
    if name in DEFAULT_MODELS:
        return name
    omega, values = read_curve(name)
    return partial(np.interp, xp=omega, fp=values, left=0, right=0)


def plain_estimator(a: Namespace, data: GreenData) -> MaxEntContinuation:
    """Return the continuation that the file implies and the flags ask for."""
    params = {name: getattr(a, name) for name in _PLAIN if getattr(a, name) is not None}
    if a.gap is not None:
        params["gap"] = a.gap[0] if len(a.gap) == 1 else tuple(a.gap)
    if a.fit_range is not None:
        params["fit_range"] = tuple(a.fit_range)
    if a.omega is not None:
        params["omega"] = np.linspace(*span("--omega", a.omega))
    if a.default_model is not None:
        params["default_model"] = _default_model(a.default_model)
    if a.moment is not None:
        params["moments"] = {int(k) if k % 1 == 0 else k: value for k, value in a.moment}
    return MaxEntContinuation(**data.params, **data.implied | params)


def estimator_for(a: Namespace, data: GreenData) -> MaxEntContinuation | SmoothnessSearchCV:
    """Return that continuation, within a search if there is to be one."""
    estimator = plain_estimator(a, data)
    if a.search is None:
        return estimator
    if len(data.bins) < max(FEWEST_SEARCHED, a.folds):
        raise ValueError(
            f"--search needs bins to hold out in {a.folds} folds, and got {len(data.bins)}. "
            "Leave it out: lam is then chosen without holding any out."
        )
    lams = np.geomspace(*span("--search", a.search)) if a.search else None
    return SmoothnessSearchCV(estimator, lams=lams, cv=a.folds, n_jobs=a.jobs)


def settings_of(a: Namespace, model: MaxEntContinuation) -> dict[str, Any]:
    """Return the estimator's simple parameters, and the flags that say the rest."""
    params = {k: v for k, v in model.get_params().items() if isinstance(v, str | float | int)}
    flags = {k: v for k, v in vars(a).items() if v is not None and k not in params}
    unsaid = "command", "output", "plot", "export", "numbers"
    return params | {k: v for k, v in flags.items() if k not in unsaid}


def errors_of(a: Namespace, data: GreenData) -> Any:
    """Return the `errors` of the fit."""
    estimate = data.errors is None and (len(data.bins) == 1 or a.errors == "auto")
    return "auto" if estimate else data.errors


def continued(a: Namespace, data: GreenData) -> tuple[Any, BootstrapResult | None]:
    """Return the fitted estimator or search, and its bootstrap if there is to be one."""
    estimator, errors = estimator_for(a, data), errors_of(a, data)
    fitted = fit_copy(estimator, data.bins, errors)
    if a.bootstrap is None:
        return fitted, None
    return fitted, bootstrap(
        estimator,
        data.bins,
        tabulate(fitted).omega.to_numpy(),
        n_resamples=a.bootstrap,
        random_state=a.seed,
        n_jobs=a.jobs,
        block_size=a.block_size,
        errors=errors,
    )


def output_grid(a: Namespace) -> Any:
    """Return the frequencies of --output-grid, if it was given."""
    return None if a.output_grid is None else np.linspace(*span("--output-grid", a.output_grid))


def columns_of(a: Namespace, fitted: Any, band: BootstrapResult | None) -> pd.DataFrame:
    """Return the table of one fit, with the columns that the flags ask for."""
    flags = {name: bool(getattr(a, name)) for name in ("bounds", "retarded", "structure_factor")}
    unwritten = a.export and not (a.output or a.plot)  # Then only the export's losses matter.
    return tabulate(fitted, None if unwritten else output_grid(a), band=band, **flags)


def run_one(a: Namespace, data: GreenData, findings: list[Finding]) -> None:
    """Continue one spectrum. `findings` is where the warnings gather meanwhile."""
    worded = voice_for(a, data)
    try:
        fitted, band = continued(a, data)
        columns = columns_of(a, fitted, band)
        numbers = numbers_of(a, fitted, data.bins, errors_of(a, data))
    except ValueError as error:
        raise ValueError(worded(str(error))) from None
    # The bootstrap and the numbers repeat the fit's warnings.
    findings[:] = [each._replace(message=worded(each.message)) for each in dict.fromkeys(findings)]
    warnings = [in_flags(finding.message) for finding in findings]
    image = None if a.plot is None else picture(a.plot, fitted, band, warnings)
    deliver_one(a, data.description, fitted, columns, image, findings, worded, numbers)


def _search_line(search: Any) -> str:
    lam = search.best_params_["lam"]
    edge = is_at_edge([candidate["lam"] for candidate in search.cv_results_["params"]], lam)
    return (
        f"search    chose lam = {lam:.4g}, with a held-out chi2 per point of "
        f"{-search.best_score_:.4g}"
        + ". That is at the edge of the grid; widen --search MIN MAX N"
        * edge
    )


def kinds_of(findings: list[Finding]) -> str:
    """Name some findings in a few words each."""
    return ", ".join(dict.fromkeys(finding.kind or "other" for finding in findings))


def verdict(findings: list[Finding]) -> str:
    """Return the summary's first line. The warnings themselves go to standard error after it."""
    if not findings:
        return "warnings  none"
    return f"warnings  {len(findings)} ({kinds_of(findings)}): see below before using the result"


def deliver_one(
    a: Namespace,
    source: str,
    fitted: Any,
    columns: pd.DataFrame,
    image: bytes | None,
    findings: list[Finding],
    worded: Voice = COMMAND,
    numbers: Numbers | None = None,
) -> None:
    """Write one spectrum's tables and picture, and print its summary."""
    model = final_estimator(fitted)
    result = result_of(model)

    def shown(lines: Iterable[Line]) -> list[str]:
        return laid_out((label, in_flags(worded(text))) for label, text in lines)

    quotes = [] if numbers is None else [INTERVALS, *in_words(numbers)]
    summary = [
        *shown([*result.outcome, ("peaks", describe_peaks(result))]),
        *laid_out(("numbers", text) for text in quotes),
        *describe_proof(result),
        *shown([*result.notes, *result.settings]),
    ]
    summary += [_search_line(fitted)] if hasattr(fitted, "cv_results_") else []
    notes = shown(warning_lines(findings)) + summary
    written = partial(table, settings_of(a, model), notes)
    others = {} if numbers is None else {a.numbers: written([(None, long_form(numbers))]).encode()}
    report = [verdict(findings), *summary, f"read      {source}"]
    deliver(a, written([(None, columns)]), image, report, others)
