"""Warnings are data: each has a kind, fits keep them, and the manual lists the kinds."""

import ast
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

from skmaxent import BatchContinuation, MatrixContinuation, MaxEntContinuation, SmoothnessSearchCV
from skmaxent._utils.delivery import collecting
from skmaxent._utils.findings import Finding, grouped
from skmaxent.exceptions import BinsWarning
from support import warns_of

ROOT = Path(__file__).parents[2]
MODEL = MaxEntContinuation(10)


@pytest.mark.parametrize(
    ("estimator", "axes"),
    [
        (MODEL, ()),
        (SmoothnessSearchCV(MODEL, lams=[1], cv=2), ()),
        (BatchContinuation(MODEL), (1,)),
        (MatrixContinuation(MODEL), (1, 2)),
    ],
)
def test_a_fit_keeps_exactly_what_it_warned_of(data, estimator, axes):
    bins = np.expand_dims(data.bins, axes)
    with warns_of("constant in the data") as record:
        estimator.fit(bins + 3)
    heard = [(w.message.kind, w.category, str(w.message)) for w in record]
    kept = pickle.loads(pickle.dumps(estimator)).findings_
    assert [(f.kind, f.category, f.message) for f in kept] == heard
    assert estimator.fit(bins).findings_ == []


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_fits_have_findings_with_kinds():
    kinds = set()
    for path in ROOT.glob("tests/stored/*.pickle"):
        for thing, *_ in pickle.loads(path.read_bytes()):
            if type(thing).__module__.startswith("skmaxent._estimators"):
                kinds |= {finding.kind for finding in thing.findings_}
    assert {"other", "fit failed"} <= kinds and "" not in kinds


def test_a_finding_needs_a_kind_and_a_foreign_warning_gets_one():
    with pytest.raises(TypeError, match="kind"):
        Finding(BinsWarning, "Too few.")
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        with collecting() as found:
            np.log(np.zeros(1))
    assert [(f.category, f.kind) for f in found] == [(RuntimeWarning, "other")]


def test_findings_are_grouped_by_kind_whatever_their_words():
    said = [("One.", "few bins"), ("Two.", "few bins"), ("One.", "outlying bins")]
    found = {i: [Finding(BinsWarning, text, kind=kind)] for i, (text, kind) in enumerate(said)}
    assert [f.kind for f in grouped(found, "fits")] == ["few bins", "outlying bins"]


def kinds_in(path):
    """Yield the kind of each call of `Finding` or `doubt`, be it spelled out or in a variable."""
    nodes, values = list(ast.walk(ast.parse(path.read_text(encoding="utf-8")))), {}
    for node in nodes:
        if isinstance(node, ast.Assign):
            names, given = (getattr(side, "elts", [side]) for side in (node.targets[0], node.value))
            for name, value in zip(names, given, strict=False):
                values.setdefault(getattr(name, "id", None), []).append(value)
    for node in nodes:
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("Finding", "doubt"):
            kind = next((k.value for k in node.keywords if k.arg == "kind"), None) or node.args[1]
            options = values.get(kind.id, []) if isinstance(kind, ast.Name) else [kind]
            yield from (each.value for each in options if isinstance(each, ast.Constant))


def test_the_manual_lists_every_kind():
    manual = (ROOT / "docs/trust.md").read_text(encoding="utf-8")
    listed = set(re.findall(r"^\| `([^`]+)` \|", manual.split("## Warnings")[1], re.MULTILINE))
    used = {kind for path in ROOT.glob("skmaxent/**/*.py") for kind in kinds_in(path)}
    assert {"few bins", "too smooth", "swapped parts", "fit failed"} <= used
    assert sorted(used - listed) == []
