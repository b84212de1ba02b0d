"""Layouts and conventions can be stated, and a likely slip is named with its cure."""

import bz2
import gzip
import lzma
import re
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import writers
from skmaxent.datasets import make_bins
from support import output, weights
from writers import MATSUBARA, TAU

G, WN, N = MATSUBARA.bins.mean(axis=0), MATSUBARA.grid, np.arange(16)


def table(first, values=G, header=""):
    columns = [first, values.real, values.imag, np.full(first.size, 1e-4)]
    np.savetxt("T.dat", np.transpose(columns), header=header)


@pytest.mark.parametrize(
    ("first", "values", "flags"),
    [
        (N, G, "--beta 10 --columns n,re,im,err"),
        (N, G, "--beta 10"),
        (2 * N + 1, G, "--beta 10 --columns 2n+1,re,im,err"),
        (2 * N + 1, G, "--beta 10 --columns wn,re,im,err"),
        (WN, -G, "--negate --columns wn,re,im,err"),
        (WN, G.conj(), "--conjugate --columns wn,re,im,err"),
        (WN, -G.conj(), "--negate --conjugate"),
    ],
)
def test_a_convention_changes_nothing(run, first, values, flags):
    table(WN)
    run("fit T.dat -o plain.csv")
    table(first, values)
    assert run(f"fit T.dat {flags} -o A.csv")[::2] == (0, "")
    assert_allclose(output(), output("plain.csv"), atol=1e-4)


@pytest.mark.parametrize(
    ("first", "values", "flags", "cure"),
    [
        (2 * N + 1, G, "--columns wn,re,im,err", "n or 2n + 1. Pass --beta"),
        (N, G, "--columns n,re,im,err", "Pass --beta"),
        (WN, -G, "--columns wn,re,im,err", "--negate"),
        (WN, G.conj(), "--columns wn,re,im,err", "--conjugate"),
        (N + 1, G, "--beta 10 --columns n,re,im,err", "counts from 1"),
        (N + 1, G, "--beta 10", "counts from 1"),
        (WN, G, "--columns wn,_,im,err", "Pass --symmetric"),
        (np.tile(WN, 2), np.tile(G, 2), "--columns wn,re,im,err", "line 17: the grid point"),
    ],
)
def test_a_slip_is_named_with_its_cure(run, first, values, flags, cure):
    table(first, values)
    assert cure in run(f"fit T.dat {flags} -o A.csv")[2]


@pytest.mark.parametrize("name", ["tau/beta", "tau"])
def test_times_in_units_of_beta(run, name):
    np.savetxt("T.dat", np.transpose([TAU.grid / 10, TAU.bins.mean(axis=0)]))
    assert run(f"fit T.dat --beta 10 --columns {name},g --errors 1e-4 -o A.csv")[0] == 0
    run("fit G.dat --beta 10 --columns tau,g,err -o plain.csv")
    assert_allclose(output(), output("plain.csv"), atol=1e-4)


def test_points_before_bins(run):
    np.save("T.npy", MATSUBARA.bins.T)
    np.savetxt("T.dat", MATSUBARA.bins.T)
    assert "--points-axis 0" in run("fit T.npy --beta 10")[2]
    run("fit G.npy --beta 10 -o plain.csv")
    for source in "T.npy", "T.dat --format rows":
        assert run(f"fit {source} --beta 10 --points-axis 0 -o A.csv")[0] == 0
        assert_allclose(output(), output("plain.csv"), atol=1e-4)


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
@pytest.mark.parametrize("line", ["G.dat --columns tau,g,err", "G.npy", "run.h5 --element 0,0"])
def test_compressed_files(run, module, line):
    writers.w2dynamics("run.h5")
    name, _, flags = line.partition(" ")
    packed = module.compress(Path(name).read_bytes())
    Path("packed").write_bytes(packed)
    run(f"fit {line} --beta 10 -o plain.csv")
    assert run(f"fit packed {flags} --beta 10 -o A.csv")[0] == 0
    assert output().equals(output("plain.csv"))
    Path("packed").write_bytes(packed[: len(packed) * 3 // 4])
    assert "cut off or damaged" in run(f"fit packed {flags} --beta 10")[2]


@pytest.mark.parametrize("first", ["[Content_Types].xml", "mimetype", "docProps/app.xml"])
def test_a_spreadsheet_is_to_be_saved_as_csv(run, first):
    with zipfile.ZipFile("G.xlsx", "w") as archive:
        archive.writestr(first, "")
    assert "Save its table as CSV" in run("fit G.xlsx --beta 10")[2]


def test_statistics_are_asked_for_where_a_name_does_not_settle_them(run):
    pattern = writers.smoqy(Path())
    for path in Path().glob(str(pattern)):
        with h5py.File(path, "a") as file:
            file["CORRELATIONS/STANDARD/TIME-DISPLACED"].move("greens", "d-wave")
    assert "Pass --statistics" in run(f"fit '{pattern}' --element 0,0,0")[2]
    assert run(f"fit '{pattern}' --element 0,0,0 --statistics fermion -o A.csv")[0] == 0


def test_a_legendre_table(run):
    data = make_bins(domain="legendre", n_points=30, n_bins=1, noise=1e-5, random_state=0)
    np.savetxt("L.dat", np.transpose([data.grid, data.bins[0], np.full(30, 1e-5)]))
    assert run("fit L.dat --beta 10 --columns l,g,err -o A.csv")[::2] == (0, "")
    assert weights()[None] == pytest.approx(1, abs=0.01)


def test_a_faulty_point_is_named_by_its_line(run):
    values = TAU.bins.mean(axis=0) + 0.01 * (np.arange(21) == 7)
    np.savetxt("T.dat", np.transpose([TAU.grid, values, np.full(21, 1e-4)]), header="a\nb\nc")
    assert re.search(r"lines? (are )?11\b", run("fit T.dat --beta 10 --columns tau,g,err")[2])


@pytest.mark.parametrize(
    "line",
    [
        "G.npy --beta 10 --errors 1e-4",
        "G.npy --beta 10 --max-iter 1",
        "G.npy --beta 10 --omega -1 1 21",
        "G.npy --beta 10 --norm 2",
        "G.npy --beta 10 --rebin 0",
        "G.npy --beta 10 --domain tau",
        "G.npy --beta 10 --alpha 1e12 --lam 1e12",
        "G.npy --beta inf --domain matsubara",
        "G.dat --beta 10 --columns tau,g,_ --errors 1e-7",
        "G.dat --beta 10 --columns _,g,_ --domain matsubara",
    ],
)
def test_advice_names_flags_and_no_python(run, line):
    err = run(f"fit {line} -o A.csv")[2]
    assert "--" in err and not re.search(r'G_bins|\w=["\w]|\w\(\)|max_iter|Rebin', err), err
