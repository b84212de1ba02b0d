"""Many spectra or matrices from one file, into one table, one picture and one summary."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np

from .._estimators.continuation import result_of
from .._estimators.matrix import MatrixContinuation
from .._estimators.parallel import Outcome, run_all
from .._estimators.wrapped import final_estimator
from .._uncertainty.proven import count_peaks
from .._utils.findings import Finding, grouped, listing
from ..exceptions import ContinuationWarning
from ..io import GreenData
from ._elements import Element
from ._input import prepared
from ._output import Spectra, deliver, table
from ._picture import picture_of_many
from ._single import (
    columns_of,
    continued,
    counted_as_in,
    errors_of,
    estimator_for,
    plain_estimator,
    settings_of,
)
from ._wording import in_flags

_MATRIX_POINTS = 401  # Of the projections' meshes together. More draw sharp lines better.


class _Done(NamedTuple):
    """The columns of one element's spectra by label, and the facts for its line of the summary."""

    spectra: Spectra
    facts: str


def _spectrum(a: Namespace, label: str, data: GreenData) -> _Done:
    fitted, band = continued(a, data)
    model = final_estimator(fitted)
    result = result_of(model)
    facts = [
        f"norm {result.spectrum.mass:.4g}",
        f"chi2 {result.chi2:.4g} of {result.expected:.0f}",
        "{} of {} peaks required".format(*count_peaks(result)),
        *[f"lam {result.lam:.3g}"] * (a.search is not None),
        *[f"offset {result.offset:.5g}"] * bool(result.offset),
        *(text for name, text in result.notes if name in ("Sigma", "remark")),
    ]
    return _Done([(label, columns_of(a, model, band))], "; ".join(facts))


def _matrix(a: Namespace, label: str, data: GreenData) -> _Done:
    data = prepared(data, a)
    matrix = MatrixContinuation(
        estimator_for(a, data), n_jobs=a.jobs, progress=None if a.jobs != 1 else False
    )
    matrix.fit(data.bins, errors=errors_of(a, data))
    meshes = [final_estimator(fit).omega_ for fit in matrix.estimators_ if fit is not None]
    omega = np.unique(np.concatenate(meshes))
    if a.omega is None:
        omega = np.unique(np.quantile(omega, np.linspace(0, 1, _MATRIX_POINTS)))
    values = {"A": matrix.predict(omega)} | (
        {"retarded": matrix.predict_retarded(omega)} if a.retarded else {}
    )
    spectra: Spectra = []
    for index in np.ndindex(data.bins.shape[1:3]):
        columns = {"omega": omega, "A": values["A"][index].real, "A_im": values["A"][index].imag}
        if a.retarded:
            retarded = values["retarded"][index]
            columns |= {"retarded_re": retarded.real, "retarded_im": retarded.imag}
        spectra.append(("_".join(filter(None, [label, *map(str, index)])), columns))
    weights = np.trapezoid(np.diagonal(values["A"]).real, omega, axis=0)
    facts = f"a matrix of {len(weights)} orbitals from {len(meshes)} projections; diagonal weights "
    return _Done(spectra, facts + ", ".join(f"{weight:.4g}" for weight in weights))


def _findings(a: Namespace, element: Element, outcome: Outcome) -> list[Finding]:
    found = list(dict.fromkeys(outcome.findings))
    if outcome.error is not None:
        found = [Finding(ContinuationWarning, f"The fit failed, and has no rows. {outcome.error}")]
    return [each._replace(message=counted_as_in(each.message, a, element.data)) for each in found]


def _kind(a: Namespace, data: GreenData) -> str:
    source = f"{len(data.bins)} bins" if len(data.bins) > 1 else "a mean"
    if len(data.bins) == 1:
        source += " without errors" if data.errors is None else " with errors"
    return (
        f"data      {data.statistics}, {data.domain}, beta = {data.beta:g}; {source}, "
        f"{data.bins.shape[-1]} points" + " before --rebin and --cutoff" * bool(a.rebin or a.cutoff)
    )


def _line(element: Element, outcome: Outcome, findings: list[Finding]) -> str:
    momentum = element.data.description.partition(" at k = ")[2]
    start = f"element {element.label or 'matrix'}" + f" at k = {momentum}" * bool(momentum)
    if outcome.error is not None:
        return f"{start}: {in_flags(findings[0].message)}"
    return f"{start}: {outcome.value.facts}" + f"; warnings: {len(findings)}" * bool(findings)


def run_many(a: Namespace, elements: list[Element], findings: list[Finding]) -> None:
    """Continue every element. One that fails costs none of the others."""
    alone = len(elements) == 1  # Then the workers serve its own search, resamples or projections.
    inner: Any = Namespace(**{**vars(a), "jobs": a.jobs if alone else 1})
    tasks = ((inner, element.label, element.data) for element in elements)
    work = _matrix if a.matrix else _spectrum
    outcomes = run_all(work, tasks, len(elements), 1 if alone else a.jobs, False if alone else None)
    if all(outcome.error is not None for outcome in outcomes):
        raise ValueError(counted_as_in(str(outcomes[0].error), a, elements[0].data))
    found = [_findings(a, *pair) for pair in zip(elements, outcomes, strict=True)]
    labels = [element.label or "matrix" for element in elements]
    findings += grouped(dict(zip(labels, found, strict=True)), "elements")
    warnings = [in_flags(finding.message) for finding in findings]
    spectra = [
        each for outcome in outcomes if outcome.error is None for each in outcome.value.spectra
    ]

    first, kinds = elements[0].data, dict.fromkeys(_kind(a, element.data) for element in elements)
    summary = [*kinds, *map(_line, elements, outcomes, found)]
    notes = summary + [f"warning   {message}" for message in warnings]
    text = table(settings_of(a, plain_estimator(a, first)), notes, spectra)
    drawn = [str(label) for label, _ in spectra] if a.matrix else labels
    image = None
    if a.plot is not None:
        image = picture_of_many(a.plot, drawn, spectra, elements[0].along, warnings)
    sources = dict.fromkeys(each.data.description.partition(", element ")[0] for each in elements)
    deliver(a, text, image, [f"read      {listing(sources, 1)}", *summary])
