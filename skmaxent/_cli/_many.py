"""Many spectra or matrices from one file, into one table, one picture and one summary."""

import os
from argparse import Namespace
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .. import MatrixContinuation, io
from .._estimators.continuation import result_of
from .._estimators.matrix import results_of
from .._estimators.parallel import Outcome, run_all
from .._estimators.wrapped import final_estimator
from .._fit.proven import count_peaks
from .._fit.result import FittedSpectrum
from .._fit.summary import data_line, laid_out, source_of, warning_lines
from .._utils.findings import Finding, grouped
from .._utils.paths import plain_label, quoted
from .._utils.wording import joined, listing
from ..exceptions import ContinuationWarning
from ..io import GreenData
from ._numbers import (
    INTERVALS,
    Numbers,
    constant_numbers,
    dispersion_of,
    in_words,
    long_form,
    numbers_of,
)
from ._output import Spectra, deliver, table
from ._picture import picture_of_many, picture_of_path
from ._single import (
    columns_of,
    continued,
    errors_of,
    estimator_for,
    kinds_of,
    output_grid,
    plain_estimator,
    settings_of,
    verdict,
)
from ._wording import in_flags, voice_for


class _Done(NamedTuple):
    """The columns of one element's spectra by label, its facts for the summary, and its fits."""

    spectra: Spectra
    facts: str
    fits: list[Any]  # Kept only for an export, since thousands of them would fill the memory.
    numbers: Numbers | None = None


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
    numbers = numbers_of(a, model, data.bins, errors_of(a, data))
    facts = [
        *(in_words(numbers, brief=True) if numbers else [f"norm {result.spectrum.mass:.4g}"]),
        _peaks(result),
        *result.gists,
        f"chi2 {result.chi2:.4g} (about {result.expected:.0f} expected)",
        *result.treatments,
        *[f"lam {result.lam:.3g}"] * (a.search is not None),
    ]
    spectra: Spectra = [(label, columns_of(a, model, band))]
    return _Done(spectra, joined(facts, "; "), [model] * bool(a.export), numbers)


def _matrix(a: Namespace, label: str, data: GreenData) -> _Done:
    progress = None if a.jobs != 1 else False
    matrix = MatrixContinuation(estimator_for(a, data), n_jobs=a.jobs, progress=progress)
    matrix.fit(data.bins, errors=errors_of(a, data))
    entries = dict(list(columns_of(a, matrix, None).groupby(["row", "column"])))
    spectra: Spectra = [
        ("_".join(filter(None, [label, *map(str, index)])), rows.drop(columns=["row", "column"]))
        for index, rows in entries.items()
    ]
    weights = [np.trapezoid(rows.A, rows.omega) for (i, j), rows in entries.items() if i == j]
    results = results_of(matrix)
    facts = [
        "diagonal weights " + ", ".join(f"{weight:.4g}" for weight in weights),
        f"a matrix of {len(weights)} orbitals from {len(results)} projections",
        *_treatments(results),
    ]
    return _Done(spectra, joined(facts, "; "), [matrix] * bool(a.export))


def _element(a: Namespace, label: str, data: GreenData) -> _Done:
    constant = io.constant_of(data)
    if constant is not None and (a.export or data.implied.get("offset")):
        values = [f"{value:.6g}" for value in np.atleast_2d(constant.real).diagonal()]
        facts = f"the constant {listing(values)}, with no spectrum"
        numbers = constant_numbers(constant.real.item()) if a.numbers else None
        return _Done([], facts, [None] * len(values), numbers)
    return (_matrix if a.matrix else _spectrum)(a, label, data)


def _findings(a: Namespace, data: GreenData, outcome: Outcome) -> list[Finding]:
    found, worded = list(dict.fromkeys(outcome.findings)), voice_for(a, data)
    if outcome.error is not None:
        message = "The fit failed, and has no rows. " + str(outcome.error)
        found = [Finding(ContinuationWarning, message, kind="fit failed")]
    return [each._replace(message=worded(each.message)) for each in found]


def _kind(data: GreenData) -> str:
    kind = data.statistics or "fermion", str(data.domain), data.beta or 0
    source = source_of(len(data.bins), data.errors is None)
    return laid_out([data_line(*kind, source, data.bins.shape[-1])])[0]


def _line(a: Namespace, label: str, data: GreenData, outcome: Outcome, found: list[Finding]) -> str:
    start = f"element {label or 'matrix'}"
    if data.momenta is not None:
        start += f" at k = {(data.momenta[0].round(4) + 0).tolist()}"
    if outcome.error is not None:
        return f"{start}: {in_flags(found[0].message)}"
    facts = voice_for(a, data)(outcome.value.facts)
    return f"{start}: {facts}" + f"; warnings: {kinds_of(found)}" * bool(found)


def _along(data: GreenData, labels: list[str], spectra: Spectra) -> Spectra:
    """Return the tables stop by stop, with first columns for any distance and momentum."""
    found = dict(spectra)
    ordered: Spectra = []
    for i, (label, part) in enumerate(zip(labels, data.parts, strict=True)):
        where = {} if data.distances is None else {"distance": data.distances[i]}
        if part.momenta is not None:
            where |= dict(zip(("kx", "ky", "kz"), part.momenta[0], strict=False))
        if label in found:
            ordered.append((label, found[label].assign(**where)[[*where, *found[label]]]))
    return ordered


def _picture(
    a: Namespace,
    data: GreenData,
    labels: list[str],
    spectra: Spectra,
    said: list[str],
    dispersion: Any = None,
) -> bytes:
    first, legends = (*data.parts, data)[0], (part.source.get("legend") for part in data.parts)
    model, bosonic = plain_estimator(a, first), first.statistics == "boson"
    odd = bosonic and bool(model.symmetric) and not a.matrix
    if a.path is not None:
        return picture_of_path(a.plot, data, spectra, said, odd=odd, dispersion=dispersion)
    sigma = model.offset and not bosonic
    return picture_of_many(
        a.plot,
        [str(label) for label, _ in spectra] if a.matrix else labels,
        spectra,
        first.source.get("axis"),
        said,
        names={label: name for label, name in zip(labels, legends, strict=False) if name},
        self_energy=bool(sigma) and first.domain == "matsubara" and not a.matrix,
        odd=odd,
        dispersion=dispersion,
    )


def run_many(a: Namespace, data: GreenData, findings: list[Finding]) -> str | None:
    """Continue every element, and return what was left undone. A failure costs no other element."""
    labels = [plain_label(label) for label in data.labels or ()] or [""]
    elements = dict(zip(labels, data.parts or [data], strict=True))  # A path may return to one.
    alone = len(elements) == 1  # Then the workers serve its own search, resamples or projections.
    inner: Any = Namespace(**{**vars(a), "jobs": a.jobs if alone else 1})
    tasks = ((inner, label, replace(part, source={})) for label, part in elements.items())
    jobs, progress = (1, False) if alone else (a.jobs, None)
    done = dict(zip(elements, run_all(_element, tasks, len(elements), jobs, progress), strict=True))
    failed = [label for label, outcome in done.items() if outcome.error is not None]
    if len(failed) == len(done):
        raise ValueError(voice_for(a, elements[failed[0]])(str(done[failed[0]].error)))
    found = {label: _findings(a, elements[label], outcome) for label, outcome in done.items()}
    findings += grouped({label or "matrix": each for label, each in found.items()}, "elements")
    values = [outcome.value for outcome in done.values() if outcome.error is None]
    summary = [_line(a, label, elements[label], done[label], found[label]) for label in done]
    summary += dict.fromkeys(map(_kind, elements.values()))
    summary += [f"numbers   {INTERVALS}"] * bool(a.numbers)
    report = [f"read      {data.description}"]
    with io.held_back() as exported:
        if a.export and not failed:
            fits = [fit for value in values for fit in value.fits]
            omega = io.export(a.export, fits, data, output_grid(a), append=bool(a.append))
            line = f"export    {omega.size} frequencies from {omega[0]:g} to {omega[-1]:g}"
            report.append(line + "; --output-grid sets others" * (a.output_grid is None))
    spectra = [each for value in values for each in value.spectra]
    spectra = spectra if a.path is None else _along(data, labels, spectra)
    notes = laid_out((label, in_flags(text)) for label, text in warning_lines(findings)) + summary
    settings = settings_of(a, plain_estimator(a, elements[labels[0]]))
    text = table(settings, notes, spectra)
    numbers = {label: each.value.numbers for label, each in done.items() if label not in failed}
    dispersion = dispersion_of(map(numbers.get, labels))  # noqa: F841
    if a.numbers:
        rows = _along(data, labels, [(label, long_form(each)) for label, each in numbers.items()])
        exported[a.numbers] = table(settings, notes, rows).encode()
    said = [in_flags(finding.message) for finding in findings]
    image = _picture(a, data, labels, spectra, said) if a.plot and spectra else None
    a.output = os.devnull if a.export and a.output is None else a.output
    deliver(a, text, image, [verdict(findings), *summary, *report], exported)
    if a.export and failed:
        return f"{quoted(a.export)} was not written, since the fit failed for {listing(failed)}."
    return None
