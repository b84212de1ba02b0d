"""Many spectra or matrices from one file, into one table, one picture and one summary."""

import os
from argparse import Namespace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._estimators.continuation import result_of
from .._estimators.matrix import MatrixContinuation
from .._estimators.parallel import Outcome, run_all
from .._estimators.wrapped import final_estimator
from .._fit.result import FittedSpectrum
from .._fit.summary import data_line, laid_out, source_of, warning_lines
from .._uncertainty.proven import count_peaks
from .._utils.findings import Finding, grouped
from .._utils.paths import quoted
from .._utils.wording import joined, listing
from ..exceptions import ContinuationWarning
from ..io import GreenData
from ._columns import check_cover, columns_of, matrix_columns
from ._elements import Element
from ._export import Export
from ._input import prepared
from ._output import IncompleteError, Spectra, deliver, table
from ._path import Route
from ._picture import picture_of_many, picture_of_path
from ._single import (
    continued,
    errors_of,
    estimator_for,
    kinds_of,
    plain_estimator,
    settings_of,
    verdict,
)
from ._wording import in_flags, voice_for


class _Done(NamedTuple):
    """The columns of one element's spectra by label, its facts for the summary, and its fit."""

    spectra: Spectra
    facts: str
    fit: Any  # Kept only for an export, since thousands of them would fill the memory.


def _peaks(result: FittedSpectrum) -> str:
    required, drawn = count_peaks(result)
    proof = "no number of them proven" if required is None else f"the data require {required}"
    return f"{drawn} clear peak{'s' * (drawn != 1)} drawn, {proof}"


def _treatments(results: list[FittedSpectrum]) -> list[str]:
    """Say what the fits of a matrix did to their errors and points, with one example of each."""
    groups: dict[str, list[str]] = {}
    for result in results:
        for gist in result.treatments:
            groups.setdefault(getattr(gist, "template", gist), []).append(gist)
    return [
        joined(
            [f"in {len(group)} of them", "(figures of the first)" * (len(set(group)) > 1), group[0]]
        )
        for group in groups.values()
    ]


def _spectrum(a: Namespace, label: str, data: GreenData) -> _Done:
    fitted, band = continued(a, data)
    model = final_estimator(fitted)
    result = result_of(model)
    facts = [
        f"norm {result.spectrum.mass:.4g}",
        _peaks(result),
        *result.gists,
        f"chi2 {result.chi2:.4g} (about {result.expected:.0f} expected)",
        *result.treatments,
        *[f"lam {result.lam:.3g}"] * (a.search is not None),
    ]
    return _Done([(label, columns_of(a, model, band))], joined(facts, "; "), a.export and model)


def _matrix(a: Namespace, label: str, data: GreenData) -> _Done:
    data = prepared(data, a)
    matrix = MatrixContinuation(
        estimator_for(a, data), n_jobs=a.jobs, progress=None if a.jobs != 1 else False
    )
    matrix.fit(data.bins, errors=errors_of(a, data))
    models = [final_estimator(fit) for fit in matrix.estimators_ if fit is not None]
    check_cover(a, models)
    entries = matrix_columns(a, matrix)
    spectra: Spectra = [
        ("_".join(filter(None, [label, *map(str, index)])), columns)
        for index, columns in entries.items()
    ]
    weights = [np.trapezoid(c["A"], c["omega"]) for (i, j), c in entries.items() if i == j]
    facts = [
        "diagonal weights " + ", ".join(f"{weight:.4g}" for weight in weights),
        f"a matrix of {len(weights)} orbitals from {len(models)} projections",
        *_treatments([result_of(model) for model in models]),
    ]
    return _Done(spectra, joined(facts, "; "), a.export and matrix)


def _findings(a: Namespace, element: Element, outcome: Outcome) -> list[Finding]:
    found = list(dict.fromkeys(outcome.findings))
    if outcome.error is not None:
        found = [
            Finding(ContinuationWarning, "The fit failed, and has no rows. " + str(outcome.error))
        ]
    worded = voice_for(a, element.data)
    return [each._replace(message=worded(each.message)) for each in found]


def _kind(a: Namespace, data: GreenData) -> str:
    source = source_of(len(data.bins), data.errors is None)
    line = data_line(
        str(data.statistics), str(data.domain), data.beta or 0, source, data.bins.shape[-1]
    )
    return laid_out([line])[0] + " (before --rebin and --cutoff)" * bool(a.rebin or a.cutoff)


def _line(a: Namespace, element: Element, outcome: Outcome, findings: list[Finding]) -> str:
    momentum = element.data.description.partition(" at k = ")[2]
    start = f"element {element.label or 'matrix'}" + f" at k = {momentum}" * bool(momentum)
    if outcome.error is not None:
        return f"{start}: {in_flags(findings[0].message)}"
    facts = voice_for(a, element.data)(outcome.value.facts)
    return f"{start}: {facts}" + f"; warnings: {kinds_of(findings)}" * bool(findings)


def _along(path: Route, elements: list[Element], spectra: Spectra) -> Spectra:
    """Return the spectra stop by stop, with columns for the distance and the momentum."""
    found, ordered = dict(spectra), []
    for index, distance, place in path.stops:
        where = {"distance": distance, **dict(zip(("kx", "ky", "kz"), place, strict=False))}
        for label in (e.label for e in elements if e.momentum == index and e.label in found):
            ones = np.ones(found[label]["omega"].size)
            ordered.append((label, {name: k * ones for name, k in where.items()} | found[label]))
    return ordered


def run_many(
    a: Namespace,
    elements: list[Element],
    findings: list[Finding],
    path: Route | None = None,
    export: Export | None = None,
) -> None:
    """Continue every element. One that fails costs none of the others."""
    alone = len(elements) == 1  # Then the workers serve its own search, resamples or projections.
    inner: Any = Namespace(**{**vars(a), "jobs": a.jobs if alone else 1})
    tasks = ((inner, element.label, element.data) for element in elements)
    work = _matrix if a.matrix else _spectrum
    outcomes = run_all(work, tasks, len(elements), 1 if alone else a.jobs, False if alone else None)
    if all(outcome.error is not None for outcome in outcomes):
        raise ValueError(voice_for(a, elements[0].data)(str(outcomes[0].error)))
    found = [_findings(a, *pair) for pair in zip(elements, outcomes, strict=True)]
    labels = [element.label or "matrix" for element in elements]
    findings += grouped(dict(zip(labels, found, strict=True)), "elements")
    warnings = [in_flags(finding.message) for finding in findings]
    spectra = [
        each for outcome in outcomes if outcome.error is None for each in outcome.value.spectra
    ]
    if path is not None:
        spectra = _along(path, elements, spectra)

    first, kinds = elements[0].data, dict.fromkeys(_kind(a, element.data) for element in elements)
    summary = [*map(partial(_line, a), elements, outcomes, found), *kinds]
    notes = laid_out((label, in_flags(text)) for label, text in warning_lines(findings)) + summary
    text = table(settings_of(a, plain_estimator(a, first)), notes, spectra)
    drawn = [str(label) for label, _ in spectra] if a.matrix else labels
    image = None
    if a.plot is not None and path is not None:
        orbitals = sum(each.momentum == elements[0].momentum for each in elements)
        image = picture_of_path(a.plot, path, spectra, orbitals, warnings)
    elif a.plot is not None:
        names = {str(each.label): each.name for each in elements if each.name}
        offset = plain_estimator(a, first).offset
        sigma = bool(offset) and (first.statistics, first.domain) == ("fermion", "matsubara")
        image = picture_of_many(
            a.plot,
            drawn,
            spectra,
            elements[0].along,
            warnings,
            names=names,
            self_energy=sigma and not a.matrix,
        )
    sources = dict.fromkeys(each.data.description.partition(", element ")[0] for each in elements)
    report, files = [verdict(findings), *summary, f"read      {listing(sources, 1)}"], {}
    failed = [label for label, o in zip(labels, outcomes, strict=True) if o.error is not None]
    if export and not failed:
        files[a.export], line = export.content(a, [outcome.value.fit for outcome in outcomes])
        report.append(line)
    if export and a.output is None:
        a.output = os.devnull
    deliver(a, text, image, report, others=files)
    if export and failed:
        raise IncompleteError(
            f"{quoted(a.export)} was not written, since the fit failed for {listing(failed)}."
        )
