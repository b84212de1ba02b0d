"""NumPy and HDF5 files, and the layouts of Monte Carlo codes."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import writers
from skmaxent import io
from skmaxent.exceptions import BinsWarning
from skmaxent.io._programs.alf import _momenta
from writers import MATSUBARA, SIGN, TAU


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_numpy_files(tmp_path):
    np.save(tmp_path / "G.npy", MATSUBARA.bins)
    assert_array_equal(io.read_numpy(tmp_path / "G.npy").bins, MATSUBARA.bins)
    np.savez(
        tmp_path / "G.npz", mean=TAU.bins[0], errors=1e-3, beta=10, domain="tau", grid=TAU.grid
    )
    data = io.read_numpy(tmp_path / "G.npz")
    assert data.bins.shape == (1, 21) and data.errors == 1e-3
    assert set(data.params) == {"beta", "grid", "domain"} and data.domain == "tau"
    np.savez(tmp_path / "two.npz", up=TAU.bins, down=2 * TAU.bins)
    assert_array_equal(io.read_numpy(tmp_path / "two.npz", "down").bins, 2 * TAU.bins)
    with pytest.raises(ValueError, match="up, down"):
        io.read_numpy(tmp_path / "two.npz")


def test_pickles_damage_and_huge_headers_are_refused(tmp_path):
    np.save(tmp_path / "object.npy", np.array([Trap()]))
    np.savez(tmp_path / "object.npz", bins=TAU.bins, domain=np.array(Trap()))
    np.savez(tmp_path / "signed.npz", bins=TAU.bins, sign=SIGN)
    with (tmp_path / "huge.npy").open("wb") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)
    np.save(tmp_path / "whole.npy", TAU.bins)
    (tmp_path / "cut.npy").write_bytes((tmp_path / "whole.npy").read_bytes()[:-9])
    (tmp_path / "cut.npz").write_bytes((tmp_path / "signed.npz").read_bytes()[:-99])
    for name, message in {
        "object.npy": "unpickled",
        "object.npz": "unpickled",
        "signed.npz": "jackknife_bins",
        "huge.npy": "exceed the limit",
        "cut.npy": "cut off",
        "cut.npz": "not an intact",
    }.items():
        with pytest.raises(ValueError, match=message):
            io.read_numpy(tmp_path / name)


def test_named_hdf5_datasets(tmp_path):
    path = tmp_path / "run.h5"
    with h5py.File(path, "w") as file:
        file["beta"], file["run/wn"], file["run/G"] = 10.0, MATSUBARA.grid, MATSUBARA.bins
        file["run/fields"] = MATSUBARA.bins.view([("real", float), ("imag", float)])
        file["run/pairs"] = writers.pairs(MATSUBARA.bins)
        file["run/pairs"].attrs["__complex__"] = "1"
        file.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))
    for name in ("run/G", "/run/fields", "run/pairs"):
        data = io.read_hdf5(path, name, grid="run/wn")
        assert_array_equal(data.bins, MATSUBARA.bins)
        assert_array_equal(data.grid, MATSUBARA.grid)
        assert data.beta == 10
    with pytest.raises(ValueError, match="'run/G'"):
        io.read_hdf5(path, "G")
    with pytest.raises(ValueError, match="exceed the limit"):
        io.read_hdf5(path, "huge")
    for reader in (io.read_w2dynamics, io.read_triqs, io.read_alf, io.read_smoqy):
        with pytest.raises(ValueError, match=r"run\.h5"):
            reader(path)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(OSError, match="damaged"):
        io.read_hdf5(path, "run/G")


def test_w2dynamics(tmp_path):
    path = writers.w2dynamics(tmp_path / "run.hdf5")
    data = io.read_w2dynamics(path)
    assert_array_equal(data.bins[:, 1, 0], 2 * MATSUBARA.bins)
    assert_array_equal(data.grid, MATSUBARA.grid)
    with pytest.warns(BinsWarning, match="too coarse"):
        times = io.read_w2dynamics(path, "gtau")
    assert times.domain == "tau" and times.beta == 10 and times.grid[0] == 5 / 21
    with pytest.raises(ValueError, match="no ineq-002/giw/value in stat-001"):
        io.read_w2dynamics(path, ineq=2)


def test_triqs_groups_as_bins(tmp_path):
    path = writers.triqs(tmp_path / "runs.h5")
    data = io.read_triqs(path, "run_*/down")
    assert_array_equal(data.bins[:, 0, 0], 2 * MATSUBARA.bins)
    assert_allclose(data.grid, MATSUBARA.grid)
    with pytest.raises(ValueError, match="run_0/down"):
        io.read_triqs(path)


@pytest.mark.parametrize(
    ("mesh", "fields", "grid", "first"),
    [
        ("MeshImFreq", {"statistic": b"B"}, 0.2 * np.pi * np.arange(3), 2),
        ("MeshImFreq", {"start_at_0": 1, "old": True}, 0.1 * np.pi * np.arange(1, 10, 2), 0),
        ("MeshImTime", {}, np.linspace(0, 10, 5), 0),
    ],
)
def test_triqs_meshes_in_several_files(tmp_path, mesh, fields, grid, first):
    for i in range(2):
        with h5py.File(tmp_path / f"{i}.h5", "w") as file:
            writers.triqs_gf(file.create_group("G"), np.arange(5) + 1j * i, mesh, **fields)
    data = io.read_triqs(tmp_path / "*.h5")
    assert_allclose(data.grid, grid)
    assert_array_equal(data.bins, np.arange(first, 5) + np.array([[0], [1j]]))


@pytest.mark.parametrize("write", [writers.alf_hdf5, writers.alf_text])
def test_alf_divides_by_the_sign_and_subtracts_the_background(tmp_path, write):
    data = io.read_alf(write(tmp_path / "Den_tau"), skip=2)
    expected = np.average(writers.alf_values()[0][2:], axis=0, weights=SIGN[2:])
    assert_allclose(data.bins.mean(axis=0), expected, atol=1e-4)
    assert_allclose(data.momenta, writers.MOMENTA, atol=1e-12)
    assert_allclose(data.sign, SIGN[2:])
    assert (data.beta, data.statistics, data.domain) == (10, "boson", "tau")


def test_alf_refusals(tmp_path):
    assert io.read_alf(writers.alf_hdf5(tmp_path / "data.h5", projector=1)).beta == np.inf
    path = writers.alf_text(tmp_path / "Green_tau")
    (tmp_path / "Green_tau_info").write_text("Observable: Green\n   Channel:   PP\n")
    assert io.read_alf(path).statistics == "boson"
    lines = path.read_text().splitlines(keepends=True)
    path.write_text("".join(lines[:-5]))
    with pytest.raises(
        ValueError, match=f"line {11 * len(lines) // 12 + 1}: the last bin is cut off"
    ):
        io.read_alf(path)


def test_real_alf_file_has_the_momenta_that_are_rebuilt_for_hdf5(real_data):
    data = io.read_alf(real_data / "alf_spin/SpinZ_tau")
    assert data.bins.shape == (36, 16, 1, 1, 51) and data.beta == pytest.approx(5)
    lattice = {"a1": [1, 0], "a2": [0, 1], "L1": [4, 0], "L2": [0, 4]}
    assert_allclose(_momenta(lattice), data.momenta, atol=1e-12)
    # The total spin is conserved, so its correlator does not depend on τ.
    uniform = data.bins[:, 5, 0, 0].mean(axis=0).real
    assert np.ptp(uniform) < 0.05 * np.ptp(data.bins[:, -1].mean(axis=0).real)


def test_smoqy_joins_the_ranks(tmp_path):
    data = io.read_smoqy(writers.smoqy(tmp_path))
    assert data.bins.shape == (12, 2, 2, 3, 21) and data.statistics == "fermion"
    assert_allclose(data.bins[:, 1, 0, 2].mean(0), 9 * np.average(TAU.bins, 0, SIGN), atol=1e-4)
    assert_allclose(data.grid, TAU.grid)
    assert len(io.read_smoqy(tmp_path / "bins_pID-*.h5", "greens", skip=1).sign) == 10


def test_w2dynamics_without_statistics_steps_gives_its_last_iteration(tmp_path):
    mean, legendre = writers.both_signs(MATSUBARA.bins[0]), np.arange(1.0, 6)
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.create_group(".config").attrs["general.beta"] = 10.0
        file[".axes/iw"] = np.concatenate([-MATSUBARA.grid[::-1], MATSUBARA.grid])
        file[".axes/taubin"] = np.arange(4.0)
        file["dmft-999/ineq-001/giw/value"] = 2 * mean[None, None]
        atom = file.create_group("dmft-1000/ineq-001")
        atom["giw/value"], atom["giw-full/error"] = mean[None, None], np.full((1, 1, 1, 1, 32), 0.1)
        atom["gtau/value"], atom["gleg/value"] = np.full((1, 1, 4), np.nan), legendre[None, None]
    data = io.read_w2dynamics(tmp_path / "run.h5")
    assert_allclose(data.bins[0, 0], MATSUBARA.bins[:1])
    assert_allclose(data.errors, np.full((1, 1, 16), 0.1 / np.sqrt(2)))
    data = io.read_w2dynamics(tmp_path / "run.h5", "gleg")
    assert data.domain == "legendre" and data.bins.ravel().tolist() == legendre.tolist()
    with pytest.raises(ValueError, match="NaN throughout"):
        io.read_w2dynamics(tmp_path / "run.h5", "gtau")


@pytest.mark.parametrize(("kind", "times"), [(0, [1, 3, 5, 7, 9]), (1, [0, 2.5, 5, 7.5, 10])])
def test_triqs_1_tags_the_function_and_not_its_mesh(tmp_path, kind, times):
    with h5py.File(tmp_path / "old.h5", "w") as file:
        group = file.create_group("G")
        writers.triqs_gf(group, np.ones((5, 1, 1)), "", old=True, kind=kind)
        group.attrs["TRIQS_HDF5_data_scheme"] = "GfImTime"
        group["mesh"].attrs.clear()
    assert_allclose(io.read_triqs(tmp_path / "old.h5").grid, times)


@pytest.mark.parametrize(("channel", "beta"), [("P", 10), ("T0", np.inf)])
def test_alf_s_analysis(tmp_path, channel, beta):
    rows = [f"{t} {g} 0.001" for t, g in zip(TAU.grid, TAU.bins[0], strict=True)]
    (tmp_path / "g_dat").write_text("\n".join([f" 21 19 10.0 1 {channel}", *rows, ""]))
    data = io.read_alf(tmp_path / "g_dat")
    assert (data.beta, data.domain) == (beta, "tau")
    assert_allclose([data.bins[0], data.errors], [TAU.bins[0], np.full(21, 1e-3)])
    (tmp_path / "g_dat").write_text("\n".join([f" 21 19 10.0 1 {channel}", *rows[:-1], ""]))
    with pytest.raises(ValueError, match="cut off"):
        io.read_alf(tmp_path / "g_dat")
