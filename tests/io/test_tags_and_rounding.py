"""Rows of bins that begin with a tag, and grids that were rounded for printing."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmaxent.io import read_bins, read_table

BINS = np.random.default_rng(0).normal(size=(5, 2, 6))


def tagged(folder, rows, delimiter=" "):
    lines = [delimiter.join([tag, *map(str, row)]) for tag, row in rows]
    (folder / "C.dat").write_text("Two-point functions\n# beta = 6\n" + "\n".join(lines) + "\n")
    return folder / "C.dat"


@pytest.mark.parametrize("delimiter", [" ", ",", "; "])
@pytest.mark.parametrize("tag", ["rho", "D_s.ll", '"eta c"'])
def test_one_tag_is_dropped(tmp_path, tag, delimiter):
    data = read_bins(tagged(tmp_path, [(tag, row) for row in BINS[:, 0]], delimiter), "rows")
    assert_array_equal(data.bins, BINS[:, 0])
    assert (data.labels, data.beta) == (None, 6)


@pytest.mark.parametrize("in_turn", [False, True])
def test_several_tags_are_several_spectra(tmp_path, in_turn):
    rows = [(tag, [i, *BINS[i, j]]) for i in range(5) for j, tag in enumerate(["rho", "a1"])]
    path = tagged(tmp_path, rows if in_turn else rows[::2] + rows[1::2])
    data = read_bins(path, "rows")
    assert_array_equal(data.bins, BINS)
    assert (data.axes, data.labels) == (("element",), ("rho", "a1"))
    assert data.lines[1, 1, 0] == (6 if in_turn else 9)
    assert_array_equal(read_bins(path, "rows", "re,im").bins, BINS.view(complex))


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ("a a a b b", "line 6: the element 'b' has 2"),
        ("a 1 a a a", "line 4"),
        ("1 x 1 1 1", "line 4"),
    ],
)
def test_odd_tags_are_refused(tmp_path, tags, message):
    with pytest.raises(ValueError, match=message):
        read_bins(tagged(tmp_path, zip(tags.split(), BINS[:, 0], strict=True)), "rows")


def printed(folder, grid, form, unit, beta):
    np.savetxt(folder / "G.dat", np.column_stack([grid, np.ones(len(grid))]), [form, "%g"])
    return read_table(folder / "G.dat", f"{unit},g", beta=beta), np.loadtxt(folder / "G.dat")[:, 0]


@pytest.mark.parametrize("form", ["%.4f", "%g", "%.5e"])
@pytest.mark.parametrize("beta", [None, 750])
@pytest.mark.parametrize("multiples", [range(1, 999, 2), range(0, 999, 2), range(-299, 300, 2)])
def test_rounded_frequencies_become_exact(tmp_path, multiples, beta, form):
    exact = np.pi / 750 * np.array(multiples)
    data = printed(tmp_path, exact, form, "wn", beta)[0]
    assert_allclose(data.grid, exact, 1e-14)
    assert data.beta == 750


@pytest.mark.parametrize(("count", "beta"), [(61, 7), (61, None), (60, 7), (31, 7)])
def test_rounded_times_become_exact(tmp_path, count, beta):
    exact = np.linspace(0, 7, 61)[:count]
    assert_allclose(printed(tmp_path, exact, "%.3f", "tau", beta)[0].grid, exact, 1e-14)


@pytest.mark.parametrize(
    ("grid", "unit", "beta"),
    [
        (np.pi / 10 * np.arange(1, 99, 2), "wn", 10.001),
        (np.pi / 10 * np.arange(1, 99, 2), "wn", np.inf),
        (np.pi / 10 * np.arange(1, 99, 2) + 2e-4 * (np.arange(49) == 20), "wn", None),
        (np.arange(20) / 4, "wn", None),
        (np.linspace(0, 7, 61) + 2e-4 * (np.arange(61) == 20), "tau", 7),
        (np.arange(11), "tau", 10.4),
        ([0, 0.3, 0.7, 1], "tau", 1),
    ],
)
def test_other_points_stay(tmp_path, grid, unit, beta):
    data, written = printed(tmp_path, grid, "%.4f", unit, beta)
    assert_array_equal(data.grid, written)
