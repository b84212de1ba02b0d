"""Many spectra in one command."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import writers
from skmaxent import MatrixContinuation, MaxEntContinuation
from support import output, weights
from writers import MATSUBARA, TAU

G, WN = MATSUBARA.bins.mean(axis=0), MATSUBARA.grid
ERROR = np.full(WN.size, 1e-4)


def stacked(labels, broken=None, index=False):
    """Write one spectrum below another, the i-th with the weight i + 1."""
    parts = [
        pd.DataFrame({"orbital": label, "wn": WN, "re": i * G.real, "im": i * G.imag, "err": ERROR})
        for i, label in enumerate(labels, start=1)
    ]
    table = pd.concat(parts, ignore_index=True)
    table.loc[table.index == broken, "im"] = np.nan
    table.to_csv("many.csv", index=index, na_rep="nan")


@pytest.mark.parametrize(
    ("write", "flags", "expected"),
    [
        (
            lambda: writers.w2dynamics("r.h5"),
            "--element all",
            {"0_0": 1, "0_1": 3, "1_0": 2, "1_1": 4},
        ),
        (lambda: writers.w2dynamics("r.h5"), "--element all,mean --jobs 2", {"0": 2, "1": 3}),
        (lambda: writers.w2dynamics("r.h5"), "--element 1,all", {"0": 2, "1": 4}),
        (lambda: writers.triqs("r.h5"), "--dataset 'run_*/*'", {"down": 2, "up": 1}),
        (lambda: writers.alf_text(Path("Green_tau")), "--element 1,all", {"0": 5, "1": 8}),
        (lambda: writers.smoqy(Path()), "--element 0,0,all", {"0": 1, "1": 2, "2": 3}),
    ],
)
def test_every_element_has_its_rows_its_line_and_a_place_in_the_picture(
    run, write, flags, expected
):
    status, out, _ = run(f"fit '{write()}' {flags} -o A.csv --plot A.png")
    assert status == 0 and list(output()) == ["element", "omega", "A"]
    assert weights() == pytest.approx(expected, rel=0.01)
    assert out.count("\nelement ") == len(expected) and Path("A.png").stat().st_size > 5000


def test_an_element_is_what_it_would_be_alone(run):
    writers.w2dynamics("run.h5")
    flags = "--retarded --bootstrap 2 --omega -6 6 25 --bounds --rebin 2"
    run(f"fit run.h5 --element 1,all {flags} -o A.csv")
    run(f"fit run.h5 --element 1,1 {flags} -o one.csv")
    assert_allclose(output().query("element == '1'").iloc[:, 1:], output("one.csv"))


def test_repeating_columns(run):
    np.savetxt(
        "many.dat", np.transpose([WN, *(i * v for i in (1, 2, 3) for v in (G.real, G.imag, ERROR))])
    )
    assert run("fit many.dat --columns wn,re,im,err,... -o A.csv")[0] == 0
    assert weights() == pytest.approx({"0": 1, "1": 2, "2": 3}, rel=0.01)
    assert run("fit many.dat --columns wn,re,im,err,... --element 2 -o A.csv")[0] == 0
    assert weights() == pytest.approx({None: 3}, rel=0.01)
    assert "no whole number of groups" in run("fit many.dat --columns wn,re,im,...")[2]


@pytest.mark.parametrize("labels", [["2", "1"], ["xy", "z^2", "e_g"], ["0.25", "-1"]])
@pytest.mark.parametrize(
    ("flags", "index"), [("", False), ("", True), ("--columns element,wn,re,im,err", False)]
)
def test_stacked_rows_keep_their_labels_and_order(run, labels, flags, index):
    stacked(labels, index=index)
    assert run(f"fit many.csv {flags} -o A.csv")[0] == 0
    assert list(weights()) == labels
    assert_allclose(list(weights().values()), 1 + np.arange(len(labels)), rtol=0.01)


def test_a_header_of_two_spins(run):
    mean = TAU.bins.mean(axis=0)
    np.savetxt("two.dat", np.transpose([TAU.grid, mean, 2 * mean]), header="tau G_up G_dn")
    assert run("fit two.dat --beta 10 --errors 1e-4 -o A.csv")[0] == 0
    assert weights() == pytest.approx({"up": 1, "dn": 2}, rel=0.01)
    assert "none of them is an error" in run("fit two.dat --beta 10 --columns tau,g,err")[2]


def test_one_failure_costs_none_of_the_others(run):
    stacked("123", broken=20)
    status, out, err = run("fit many.csv -o A.csv --plot A.png")
    assert status == 0 and weights() == pytest.approx({"1": 1, "3": 3}, rel=0.01)
    assert "element 2: The fit failed" in out and "1 of 3 elements" in err and "line 22" in err


def test_nothing_is_written_if_all_fail(run):
    stacked("12")
    assert run("fit many.csv --negate -o A.csv")[0] == 2 and not Path("A.csv").exists()


def test_an_array_of_means_can_be_indexed(run):
    np.save("means.npy", np.outer([1, 2, 3], G))
    assert run("fit means.npy --beta 10 --element 1 --errors 1e-4 -o A.csv")[0] == 0
    assert weights() == pytest.approx({None: 2}, rel=0.01)
    assert run("fit means.npy --beta 10 --element all --errors 1e-4 -o A.csv")[0] == 0
    assert weights() == pytest.approx({"0": 1, "1": 2, "2": 3}, rel=0.01)


def test_bins_are_not_taken_for_elements(run):
    np.save("bins.npy", np.stack([MATSUBARA.bins, 2 * MATSUBARA.bins], axis=1))
    assert "looks like bins" in run("fit bins.npy --beta 10 --element 0,1")[2]


def test_a_matrix(run):
    mixing = np.array([[2, 0.5j], [-0.5j, 1]])
    noise = np.random.default_rng(0).normal(0, 1e-4, (12, 2, 2, 16, 2)) @ [1, 1j]
    bins = mixing[..., None] * MATSUBARA.bins[:, None, None] + noise
    np.save("M.npy", bins)
    assert run("fit M.npy --beta 10 --matrix -o A.csv --plot A.png")[0] == 0
    table = output()
    omega = table.omega.unique()
    found = (table.A + 1j * table.A_im).to_numpy().reshape(2, 2, -1)
    expected = MatrixContinuation(MaxEntContinuation(10)).fit(bins).predict(omega)
    assert_allclose(found[..., 1:-1], expected[..., 1:-1])  # pandas may round the ends outward.
    assert_allclose(np.trapezoid(found, omega), mixing, atol=0.01)
    assert "two equal orbital axes" in run("fit G.npy --beta 10 --matrix")[2]


def test_labels_in_quotes_and_without_a_header(run):
    stacked(["xy", "eg"])
    pd.read_csv("many.csv").to_csv("bare.csv", index=False, header=False, quoting=csv.QUOTE_ALL)
    assert run("fit bare.csv --columns element,wn,re,im,err -o A.csv")[0] == 0
    assert weights() == pytest.approx({"xy": 1, "eg": 2}, rel=0.01)
    assert "name their column element" in run("fit bare.csv")[2]
