"""What `skmaxent fit` does: read, fit, resample, and write."""

import os
import sys
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._default_model.featureless import DEFAULT_MODELS
from .._estimators.continuation import MaxEntContinuation, result_of
from .._estimators.search import FEWEST_SEARCHED, SmoothnessSearchCV, is_at_edge
from .._estimators.wrapped import final_estimator, fit_copy
from .._uncertainty.bootstrap import BootstrapResult, bootstrap
from .._uncertainty.proven import band_of_fit, describe_proof
from .._utils.findings import Finding
from .._utils.paths import quoted
from .._utils.typing import Array
from ..io import GreenData, read_curve
from ._checks import span
from ._input import load
from ._output import table, write
from ._picture import picture

_PLAIN = "alpha lam covariance symmetric norm offset difference solver tol max_iter".split()  # noqa: SIM905
_MOST_BOUNDS = 401  # Rows of a longer mesh share so many, since each takes 10 ms.


def _default_model(name: str) -> Any:
    if name in DEFAULT_MODELS:
        return name
    omega, values = read_curve(name)
    return partial(np.interp, xp=omega, fp=values, left=0, right=0)


def _estimator(a: Namespace, data: GreenData) -> MaxEntContinuation:
    params = {name: getattr(a, name) for name in _PLAIN if getattr(a, name) is not None}
    if a.omega is not None:
        params["omega"] = np.linspace(*span("--omega", a.omega))
    if a.default_model is not None:
        params["default_model"] = _default_model(a.default_model)
    if a.moment is not None:
        params["moments"] = {int(k) if k % 1 == 0 else k: value for k, value in a.moment}
    return MaxEntContinuation(**data.params, **params)


def _search(a: Namespace, estimator: MaxEntContinuation, data: GreenData) -> SmoothnessSearchCV:
    if len(data.bins) < max(FEWEST_SEARCHED, a.folds):
        raise ValueError(
            f"--search needs bins to hold out in {a.folds} folds, and got {len(data.bins)}. "
            "Leave it out: lam is then chosen without holding any out."
        )
    lams = np.geomspace(*span("--search", a.search)) if a.search else None
    return SmoothnessSearchCV(estimator, lams=lams, cv=a.folds, n_jobs=a.jobs)


def _columns(
    a: Namespace, model: MaxEntContinuation, band: BootstrapResult | None
) -> dict[str, Array]:
    columns = {"omega": model.omega_, "A": model.spectrum_}
    if model.statistics == "boson":
        columns["A_over_omega"] = model.predict_over_omega(model.omega_)
    if band is not None:
        columns["A_std"], (columns["A_low"], columns["A_high"]) = band.std, band.interval()
    if a.bounds:
        rows = np.linspace(0, model.omega_.size - 1, _MOST_BOUNDS).round().astype(int)
        proven = band_of_fit(result_of(model), model.omega_[np.unique(rows)])
        for name in ("estimate", "low", "high", "width"):
            columns[f"smeared_{name}"] = np.full(model.omega_.size, np.nan)
            columns[f"smeared_{name}"][np.unique(rows)] = proven[name]
    if a.retarded:
        retarded = model.predict_retarded(model.omega_)
        columns["retarded_re"], columns["retarded_im"] = retarded.real, retarded.imag
    return columns


def _settings(a: Namespace, model: MaxEntContinuation) -> dict[str, Any]:
    """Return the estimator's simple parameters, and the flags that say the rest."""
    params = {k: v for k, v in model.get_params().items() if isinstance(v, str | float | int)}
    flags = {k: v for k, v in vars(a).items() if v is not None and k not in params}
    return {**params, **{k: v for k, v in flags.items() if k not in ("command", "output", "plot")}}


def run(a: Namespace, paths: list[Path], findings: list[Finding]) -> None:
    """Carry out the flags. `findings` is where the warnings gather meanwhile."""
    data = load(a, paths)
    estimate = data.errors is None and (len(data.bins) == 1 or a.errors == "auto")
    errors = "auto" if estimate else data.errors
    estimator = _estimator(a, data)
    estimator = estimator if a.search is None else _search(a, estimator, data)
    fitted = fit_copy(estimator, data.bins, errors)
    model, band = final_estimator(fitted), None
    if a.bootstrap is not None:
        band = bootstrap(
            estimator,
            data.bins,
            model.omega_,
            n_resamples=a.bootstrap,
            random_state=a.seed,
            n_jobs=a.jobs,
            block_size=a.block_size,
            errors=errors,
        )
    findings[:] = dict.fromkeys(findings)  # The bootstrap repeats the fit's warnings.
    image = None if a.plot is None else picture(a.plot, fitted, band)
    deliver(a, data.description, fitted, band, image, findings)


def _search_line(search: Any) -> str:
    lam = search.best_params_["lam"]
    edge = is_at_edge([candidate["lam"] for candidate in search.cv_results_["params"]], lam)
    return (
        f"search    chose lam = {lam:.4g}, with a held-out chi2 per point of "
        f"{-search.best_score_:.4g}"
        + ". That is at the edge of the grid; widen --search MIN MAX N"
        * edge
    )


def deliver(
    a: Namespace,
    source: str,
    fitted: Any,
    band: BootstrapResult | None,
    image: bytes | None,
    findings: list[Finding],
) -> None:
    """Write the table and the picture, and print the summary."""
    model = final_estimator(fitted)
    summary = [line for line in model.summary().splitlines() if not line.startswith("warning")]
    summary += describe_proof(result_of(model))
    summary += [_search_line(fitted)] if hasattr(fitted, "cv_results_") else []
    notes = summary + [f"warning   {finding.message}" for finding in findings]
    text = table(_settings(a, model), notes, _columns(a, model, band))
    if a.output is None:
        sys.stdout.write(text)
    else:
        write(a.output, text.encode())
    if image is not None:
        write(a.plot, image)
    written = [
        f"wrote     {quoted(name)}" for name in (a.output, a.plot) if name not in (None, os.devnull)
    ]
    report = [f"read      {source}", *summary, *written]
    print("\n".join(report), file=sys.stderr if a.output is None else sys.stdout)
