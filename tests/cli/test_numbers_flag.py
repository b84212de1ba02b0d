"""--numbers, and what the summary says of peaks."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import writers
from skmaxent import MaxEntContinuation, measure
from skmaxent._cli._numbers import Numbers, dispersion_of
from skmaxent._uncertainty import intervals
from skmaxent.datasets import make_bins
from support import gaussian, output
from writers import MATSUBARA


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    """These tests are about files and words, and not about how often the intervals hold."""
    monkeypatch.setattr(intervals, "_DRAWS", 3)
    monkeypatch.setattr(intervals, "_PRIORS", intervals._PRIORS[1:2])


def test_the_file_has_what_python_gives_and_the_summary_quotes_it(run):
    Path("n.csv").write_text("# skmaxent 0.4.0\nname,estimate,low\nnorm,1,1\n")
    status, out, _ = run("fit G.npy --beta 10 --numbers n.csv --seed 4 -o A.csv")
    table = output("n.csv").set_index("name")
    assert status == 0 and list(table) == "estimate low high reason start stop required of".split()  # noqa: SIM905
    expected = measure(MaxEntContinuation(10), MATSUBARA.bins, random_state=4).iloc[:, :3]
    assert_allclose(table.loc[expected.index, expected.columns], expected)
    centres = table.loc[["peak_0_centre", "peak_1_centre"]]
    assert_allclose(centres.estimate, [-2, 2.1], atol=0.1)
    assert centres.required.tolist() == [True, True] and set(centres.of) == {"A"}
    for name, words in ("norm", "norm"), ("peak_1_weight", "peak 1 of A.*weight"):
        quoted = re.search(rf"numbers +{words} (\S+) \((\S+) to (\S+)\)", out).groups()
        row = table.loc[name, ["estimate", "low", "high"]].to_numpy(float)
        assert_allclose(np.array(quoted, float), row, atol=0.06 * np.ptp(row))


def test_a_mode_is_one_peak_and_its_numbers_are_those_of_the_structure_factor(run):
    data = make_bins(
        lambda w: gaussian(np.abs(w), 1.5, 0.2),
        statistics="boson",
        domain="tau",
        n_points=41,
        noise=1e-4,
        random_state=3,
    )
    np.savez("chi.npz", bins=data.bins, beta=10.0, statistics="boson", domain="tau")
    _, out, _ = run("fit chi.npz --symmetric --structure-factor --numbers n.csv -o A.csv")
    assert "require 1 of the 1 drawn" in out
    peak, spectrum = output("n.csv").set_index("name").filter(like="peak", axis=0), output()
    assert len(peak) == 4 and set(peak.of) == {"S"}
    weight = np.trapezoid(spectrum.S, spectrum.omega)
    assert peak.estimate.peak_0_weight == pytest.approx(weight, rel=0.01)


def test_each_stop_of_a_path_has_its_rows(run):
    name = writers.alf_text(Path("Green_tau"))
    flags = "--path 0,0 -pi,0 0,0 --element all,0,0 --numbers n.csv -o A.csv"
    status, out, _ = run(f"fit {name} {flags}")
    norms = output("n.csv").query("name == 'norm'")
    assert status == 0 and out.count("heaviest peak") == 2
    assert list(norms)[:5] == ["element", "distance", "kx", "ky", "name"]
    assert_allclose(norms[["distance", "kx"]].T, np.pi * np.array([[0, 1, 2], [0, -1, 0]]), 1e-3)
    areas = [np.trapezoid(rows.A, rows.omega) for _, rows in output().groupby("distance")]
    assert_allclose(norms.estimate, areas, rtol=1e-3)


def test_a_failure_has_no_rows(run):
    np.save("two.npy", np.stack([np.nan * MATSUBARA.bins, MATSUBARA.bins], axis=1))
    status, _, err = run("fit two.npy --beta 10 --element all --numbers n.csv -o A.csv")
    assert status == 0 and "failed" in err and set(output("n.csv").element) == {"1"}


def test_a_constant_self_energy_has_its_value(run):
    sigma, ones = MATSUBARA.bins.mean(axis=0) + 1, np.ones(MATSUBARA.grid.size)
    rows = np.column_stack([MATSUBARA.grid, sigma.real, sigma.imag, 2 * ones, 0 * ones])
    np.savetxt("sig.inp", rows, header="s_oo= [0.0, 0.0]\nEdc= [0.0, 0.0]")
    status, out, _ = run(
        "fit sig.inp --beta 10 --element all --errors 1e-4 --numbers n.csv -o A.csv"
    )
    offsets = output("n.csv").query("name == 'offset'")
    assert status == 0 and re.search(r"; Z \S+ \(\S+ to \S+\)", out)
    assert_allclose(offsets.estimate, [1, 2], atol=0.01)
    assert offsets.low.isna().tolist() == [False, True]


def test_peaks_are_gathered_by_the_position_of_their_element():
    two = Numbers(pd.DataFrame(), pd.DataFrame({"centre": [1.0, 2.0]}))
    assert dispersion_of([None, two, Numbers(two.measured)]).index.tolist() == [(1, 0), (1, 1)]
    assert dispersion_of([None]) is None


def test_warnings_are_not_repeated(run):
    flags = "fit G.dat --beta 10 --columns tau,g,_ --errors 1e-5 -o A.csv"
    warned = run(flags)[2]
    assert "warning" in warned and run(flags + " --numbers n.csv")[2] == warned


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--numbers G.npy", "is an input"),
        ("--numbers G.dat", "would be lost"),
        ("--numbers ./A.csv", "same file"),
        ("--numbers nowhere/n.csv", "existing folder"),
        ("--numbers n.csv --matrix", "--matrix takes no --numbers"),
    ],
)
def test_a_mistake_writes_nothing(run, flags, words):
    status, _, err = run(f"fit G.npy --beta 10 -o A.csv {flags}")
    assert status == 2 and words in err and sorted(os.listdir()) == ["G.dat", "G.npy"]
