"""Messages keep the user's names, and advise only what applies."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from skmaxent._cli._wording import in_flags
from skmaxent._utils.findings import doubt, grouped
from skmaxent._utils.wording import say
from writers import MATSUBARA

G, WN = MATSUBARA.bins.mean(axis=0), MATSUBARA.grid


def test_figures_are_never_rewritten():
    name = "Check `lam` <<a|b>> {x} G_bins"
    error = ValueError("In " + say("{name}: set `symmetric=True`.", name=name))
    message = str(pickle.loads(pickle.dumps(error)))
    assert message == f"In {name}: set symmetric=True."
    assert in_flags(message) == f"In {name}: set --symmetric."


def test_findings_are_grouped_by_kind_and_not_by_their_words():
    found = {0: [doubt(UserWarning, "a", "Same.")], 1: [doubt(UserWarning, "b", "Same.")]}
    found[2] = [doubt(UserWarning, "a", "Other.")]
    assert [finding.message for finding in grouped(found, "fits")] == [
        "In 2 of 3 fits (0, 2); for the first: Same.",
        "In 1 of 3 fits (1): Same.",
    ]


def test_a_file_keeps_its_name(run):
    Path("G_bins").write_text("1 2\n2 ?\n")
    assert "'G_bins'" in run("fit G_bins")[2]


def test_no_advice_to_drop_a_flag_that_was_not_given(run):
    err = run("fit G.npy --beta 10 --moment 1 5 -o A.csv")[2]
    assert "--moment" in err and "leave it out" not in err and "--norm" not in err


@pytest.mark.parametrize(
    ("values", "cure"), [(1j * G.conj(), "wn,im,re"), (0.5 / (WN**2 + 1) + 0j, "--matrix")]
)
def test_data_of_another_kind_are_recognised(run, values, cure):
    np.savetxt("T.dat", np.transpose([WN, values.real, values.imag]))
    err = run("fit T.dat --columns wn,re,im --errors 1e-4 -o A.csv")[2]
    assert cure in err and "--offset" not in err


def test_each_of_many_spectra_tells_of_its_raised_errors(run):
    np.save("T.npy", [G, G])
    out = run("fit T.npy --beta 10 --element all --errors 2e-5 -o A.csv")[1]
    lines = [line for line in out.splitlines() if line.startswith("element")]
    assert len(lines) == 2 and all("errors raised up to" in line for line in lines)
