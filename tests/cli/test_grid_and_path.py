"""--output-grid, --structure-factor and --path."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import writers
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning
from skmaxent.io import GreenData
from support import output
from writers import MATSUBARA

SIDE = np.pi * np.array([-0.5, 0, 0.5, 1])
SQUARE = np.array([(x, y) for x in SIDE for y in SIDE])


def test_a_coarse_grid_keeps_the_weight_in_every_column(run):
    np.save("G.npy", MATSUBARA.bins)
    flags = "--output-grid -12 12 7 --retarded --bounds --bootstrap 2"
    status, _, err = run(f"fit G.npy --beta 10 {flags} -o A.csv")
    table = output()
    assert status == 0 and "outside" not in err and table.notna().all(axis=None)
    assert_allclose(table.omega, np.linspace(-12, 12, 7))
    assert_allclose(np.trapezoid(table[["A", "A_low", "A_high"]].T, table.omega), 1, rtol=0.01)
    assert_allclose(table.retarded_im, -np.pi * table.A)


def test_weight_outside_warns_and_stays_in_the_real_part(run):
    np.save("G.npy", MATSUBARA.bins)
    run("fit G.npy --beta 10 --output-grid -8 8 161 --retarded -o whole.csv")
    err = run("fit G.npy --beta 10 --output-grid 0 1 11 --retarded -o A.csv")[2]
    assert "of the weight lies outside --output-grid" in err
    assert_allclose(output(), output("whole.csv")[80:91], atol=5e-3)


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_a_matrix_on_the_grid_agrees_with_its_own_mesh(run, statistics):
    shapes = [lambda w: np.exp(-((w - 1) ** 2)), lambda w: np.exp(-((w + 1) ** 2))]
    parts = [make_bins(s, statistics=statistics, noise=1e-4, random_state=0).bins for s in shapes]
    axes = np.array([[1, 1j], [1j, 1]]) / np.sqrt(2)
    bins = np.einsum("ia,abn,ja->bijn", axes, parts, axes.conj())
    np.save("G.npy", bins + np.array([[0.7, 0.2j], [-0.2j, 0.1]])[..., None])
    command = f"fit G.npy --beta 10 --statistics {statistics} --matrix --offset auto --retarded"
    run(f"{command} -o own.csv")
    assert run(f"{command} --output-grid -6 6 241 -o A.csv")[0] == 0
    for label, rows in output().groupby("element"):
        own = output("own.csv").query(f"element == '{label}'")
        for name in ("A", "A_im", "retarded_re", "retarded_im"):
            assert_allclose(rows[name], np.interp(rows.omega, own.omega, own[name]), atol=0.02)


def test_the_structure_factor_has_its_sum_rule_and_detailed_balance(run):
    data = make_bins(
        lambda w: np.exp(-(w**2)), statistics="boson", domain="tau", noise=1e-5, random_state=0
    )
    np.save("chi.npy", data.bins)
    flags = "--beta 10 --domain tau --symmetric --structure-factor --output-grid -6 6 601 -o A.csv"
    assert run(f"fit chi.npy --statistics boson {flags}")[0] == 0
    omega, S = output().omega.to_numpy(), output().S.to_numpy()
    assert np.trapezoid(S, omega) == pytest.approx(data.bins[:, 0].mean(), rel=2e-3)
    assert_allclose(S[:301][::-1], (S * np.exp(-10 * omega))[300:], atol=1e-9)
    assert "is for bosons" in run(f"fit chi.npy {flags}")[2]


def indices(corners, momenta=SQUARE):
    """The momenta on a path, from data whose values are their own indices."""
    bins = np.arange(len(momenta))[None, :, None] * np.ones((2, 1, 3))
    path = GreenData(bins, momenta=momenta).along(corners)
    return path, path.bins[0, :, 0].astype(int).tolist()


@pytest.mark.parametrize(
    "corners", ["0,0 pi,0 pi,pi 0,0", np.pi * np.array([[0, 0], [1, 0], [1, 1], [0, 0]])]
)
def test_a_path_takes_its_momenta_in_order_and_wraps_round_the_zone(corners):
    path, taken = indices(corners)
    assert taken == [5, 9, 13, 14, 15, 10, 5]
    assert_allclose(np.diff(path.distances), np.pi / 2 * np.sqrt([1, 1, 1, 1, 2, 2]))
    assert_allclose(path.momenta, SQUARE[taken])
    assert [name for _, name in path.corners] == ["(0, 0)", "(π, 0)", "(π, π)", "(0, 0)"]
    assert indices(["-3.14,0", "0,0"])[1] == [13, 1, 5]
    assert len(indices(["0", "2pi"], SQUARE[1::4])[1]) == 5


def test_corners_may_have_names():
    assert [name for _, name in indices("G=0,0 X=pi,0")[0].corners] == ["G", "X"]


def test_a_corner_between_momenta_warns():
    with pytest.warns(ContinuationWarning, match="2pi/3,0; the nearest is 1.5708,0"):
        indices(["0,0", "2pi/3,0"])


def test_a_path_in_the_table_and_the_picture(run):
    name = writers.alf_text(Path("Green_tau"))
    status, out, _ = run(f"fit {name} --path 0,0 -pi,0 0,0 -o A.csv --plot A.svg")
    stops = output().drop_duplicates(["element", "distance"])
    assert status == 0 and out.count("\nelement ") == 4
    assert_allclose(stops.distance, np.repeat([0, np.pi, 2 * np.pi], 2), atol=1e-3)
    assert_allclose(stops.kx, np.repeat([0, -np.pi, 0], 2), atol=1e-3)
    assert "(−π, 0)" in Path("A.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("Green_tau --path 0,0", "two or more corners"),
        ("Green_tau --path 0,0 X", "cannot read"),
        ("Green_tau --path 0,0 pi/0,0", "cannot read"),
        ("Green_tau --path 0 pi", "have 2 components"),
        ("Green_tau --path 0,0 0.5,0", "Fewer than two"),
        ("Green_tau --path 0,0 pi,0 --element mean,0,0", "must start with all"),
        ("Green_tau --output-grid 1 0 5", "MIN < MAX"),
        ("G.npy --beta 10 --path 0,0 pi,0", "state their momenta"),
    ],
)
def test_mistakes_are_named(run, flags, words):
    writers.alf_text(Path("Green_tau"))
    np.save("G.npy", MATSUBARA.bins)
    status, _, err = run(f"fit {flags}")
    assert status == 2 and words in err
