"""What the numbers in the files of SmoQyDQMC, w2dynamics and ALF mean."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmaxent import io
from skmaxent.exceptions import BinsWarning
from skmaxent.io._programs.alf import _momenta

PAIRS = [(1, 1), (1, 2), (2, 2)]
UP, DOWN = np.array([0.7, 0.2]), np.array([0.4, 0.1])
LOCAL = {"density": UP + DOWN, "density_up": UP, "density_dn": DOWN, "X": -UP}


def smoqy(path, name, mean, stats=False):
    """Write a connected part of 0.3 at each of 3 × 2 distances, on top of ⟨O⟩⟨O⟩."""
    sign = np.array([0.5, 0.6, 0.7, 0.8])
    position = np.multiply.outer(
        [0.3 + mean[a - 1] * mean[b - 1] for a, b in PAIRS], np.ones((5, 2, 3))
    )
    group = f"CORRELATIONS/STANDARD/TIME-DISPLACED/{name}"
    entries = {f"LOCAL/{key}": value for key, value in LOCAL.items()}
    entries |= {f"{group}/POSITION": position, f"{group}/MOMENTUM": np.fft.fft2(position)}
    with h5py.File(path, "w") as file:
        file.attrs["BETA"], file["GLOBAL/sgn"] = 2.0, sign
        for key, value in entries.items():
            if stats:
                file[f"{key}/MEAN"], file[f"{key}/STD"] = value, np.full(value.shape, 0.01)
            else:
                file[key] = np.multiply.outer(value, sign)
        file[group].attrs["ID_PAIRS"] = np.array(PAIRS, "i8,i8")
    return path


@pytest.mark.parametrize("stats", [False, True])
@pytest.mark.parametrize(
    ("name", "mean"),
    [("density", UP + DOWN), ("density_dndn", DOWN), ("spin_z", UP - DOWN), ("phonon_greens", UP)],
)
def test_smoqy_gives_connected_diagonal_pairs(tmp_path, name, mean, stats):
    path = smoqy(tmp_path / "run.h5", name, mean, stats)
    data, expected = io.read_smoqy(path), np.zeros((1 if stats else 4, 2, 3, 2, 5))
    expected[:, :, 0, 0] = 6 * 0.3
    assert_allclose(data.bins, expected, atol=1e-12)
    assert "(1, 1), (2, 2) without the off-diagonal (1, 2)" in data.description
    assert data.errors.shape == expected.shape[1:] if stats else data.errors is None
    every = io.read_smoqy(path, space="position", off_diagonal=True).bins
    assert_allclose(every, np.full((len(expected), 3, 3, 2, 5), 0.3))


def test_smoqy_says_what_it_cannot_do(tmp_path):
    with pytest.warns(BinsWarning, match="keeps its disconnected part"):
        io.read_smoqy(smoqy(tmp_path / "bins.h5", "bond", UP))
    with pytest.raises(ValueError, match="Read it alone"):
        io.read_smoqy([tmp_path / "bins.h5", smoqy(tmp_path / "stats.h5", "bond", UP, True)])


def w2dynamics(path, steps, n_tau=400):
    """Write the histogram of two levels at ±3, with β = 10."""
    edges = np.linspace(0, 10, n_tau + 1)
    cells = np.diff(np.sinh(3 * (edges - 5))) / (6 * np.cosh(15) * edges[1])
    with h5py.File(path, "w") as file:
        file.create_group(".config").attrs["general.beta"] = 10.0
        file[".axes/taubin"] = edges[1:] - edges[1] / 2
        for step in steps:
            file[f"{step}/ineq-001/gtau/value"] = cells[None, None]
            file[f"{step}/ineq-001/gtau/error"] = np.full((1, 1, n_tau), 0.01)
    return path


@pytest.mark.parametrize(
    ("steps", "unfinished", "source"),
    [
        (["dmft-001", "dmft-002"], "dmft-003", "dmft-002"),
        (["dmft-001"], "stat-001", "dmft-001"),
        (["stat-001", "stat-002"], "stat-003", "2 steps"),
    ],
)
def test_w2dynamics_leaves_out_an_open_step(tmp_path, steps, unfinished, source):
    with h5py.File(w2dynamics(tmp_path / "run.h5", steps), "a") as file:
        file[steps[-1][:5] + "last"] = h5py.SoftLink("/" + steps[-1])
        file[f"{unfinished}/mu/value"] = 1.0
    data = io.read_w2dynamics(tmp_path / "run.h5", "gtau")
    assert f"of {source}, without the unfinished {unfinished}" in data.description


def test_w2dynamics_names_its_cells_and_warns_of_coarse_ones(tmp_path):
    fine = io.read_w2dynamics(w2dynamics(tmp_path / "fine.h5", ["dmft-001"]), "gtau")
    assert "Δτ = 0.025" in fine.description
    assert_allclose(fine.errors, 0.01)
    with pytest.warns(BinsWarning, match=r"Δτ = 0\.5.*larger Ntau"):
        io.read_w2dynamics(w2dynamics(tmp_path / "coarse.h5", ["dmft-001"], 20), "gtau")


@pytest.mark.parametrize("a2", [1, -1])
def test_alf_steps_backwards_through_a_left_handed_box(a2):
    k = _momenta({"a1": [1, 0], "a2": [0, a2], "L1": [-4, 0], "L2": [0, 3 * a2]})
    # The steps are (π/2, 0) and (0, −2π a2/3), and the second runs fastest.
    expected = [(m * np.pi / 2, -n * a2 * 2 * np.pi / 3) for m in range(-1, 3) for n in (-1, 0, 1)]
    assert_allclose(k, expected, atol=1e-12)
