"""--export, and what the programs themselves make of it."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmft import WN, dcore_npz, dcore_text, environment, sigma, triqs_archive

GRID, OMEGA = "--errors 1e-5 --output-grid -6 6 121", np.linspace(-6, 6, 121)
AWAY = np.abs(np.abs(OMEGA) - 2) > 0.5  # From the semicircle's edges.
ONE, TWO = sigma(1j * WN), sigma(1j * WN, 2, 0.3 + 0.2j)


def check(values, n=1, mixing=0, factor=1):
    """Compare values (n_omega, n, n) with the exact Σ(ω), static part included."""
    exact = factor * np.moveaxis(sigma(OMEGA + 1e-9j, n, mixing), -1, 0)
    assert values.shape == exact.shape
    assert_allclose(values[AWAY], exact[AWAY], atol=0.12 * factor)


@pytest.fixture
def client():
    """Run a program in the environment that has DCore and dcorelib."""
    return environment("SKMAXENT_DCORE", DCORE_TRIQS_COMPAT="1")


@pytest.mark.parametrize("store", [dcore_npz, dcore_text])
def test_dcore_gets_all_shells_and_a_warning_of_what_is_left_out(run, store):
    path = Path(store([ONE, 2 * ONE, TWO, sigma(1j * WN, 2)]))
    before = path.read_bytes()
    status, out, err = run(f"fit {path} {GRID} --export w.npz")
    assert status == 0 and "w.npz" in out and "omega,A" not in out
    assert (
        "off-diagonal elements of " + ("data2" if store is dcore_npz else "shell1_up") + " r" in err
    )
    with np.load("w.npz") as file:
        assert_allclose(file["omega"], OMEGA)
        for i, (n, factor) in enumerate([(1, 1), (1, 2), (2, 1), (2, 1)]):
            check(file[f"data{i}"], n, factor=factor)
    assert path.read_bytes() == before


def test_a_matrix_is_exported_whole_and_causal(run):
    status, _, err = run(f"fit {dcore_npz([TWO])} {GRID} --matrix --export w.npz")
    assert status == 0 and "off-diagonal" not in err
    with np.load("w.npz") as file:
        values = file["data0"]
    check(values, 2, 0.3 + 0.2j)
    assert np.linalg.eigvalsh(1j * (values - values.conj().swapaxes(1, 2))).min() > -1e-12


def test_dcores_single_block_needs_no_flags(run):
    status, out, _ = run(f"fit {dcore_npz([TWO])}")
    assert status == 0 and "element,omega,A" in out


def test_the_default_grid_is_wide_and_keeps_a_narrow_line(run):
    lines = [3 / (1j * WN - at)[None, None] + 2 for at in (0.257, 14)]
    assert run(f"fit {dcore_npz(lines)} --errors 1e-7 --export w.npz")[0] == 0
    with np.load("w.npz") as file:
        assert file["omega"][[0, -1]].tolist() == [-20, 20]
        for key in "data0", "data1":
            weight = np.trapezoid(-file[key].imag.ravel() / np.pi, file["omega"])
            assert weight == pytest.approx(3, rel=1e-2)


def test_triqs_gets_the_same_blocks_in_the_same_order(run):
    triqs_archive({"results/Sigma_iw": {"up": ONE, "down": 2 * ONE}, "old/Sigma_iw": {"up": TWO}})
    assert run(f"fit run.h5 --dataset results/Sigma_iw {GRID} --export w.h5")[0] == 0
    with h5py.File("w.h5") as file:
        assert list(file) == ["Sigma_w"]
        assert [file[f"Sigma_w/block_names/{i}"][()] for i in (0, 1)] == [b"up", b"down"]
        check(file["Sigma_w/down/data"][()] @ [1, 1j], factor=2)


def test_each_impurity_of_solid_dmft_gets_its_own_function(run):
    name = "DMFT_results/last_iter/Sigma_freq_"
    triqs_archive({f"{name}0": {"up_0": ONE}, f"{name}1": {"up_0": 2 * ONE}})
    assert run(f"fit run.h5 --dataset {name}* {GRID} --export w.h5")[0] == 0
    with h5py.File("w.h5") as file:
        for i in 0, 1:
            check(file[f"Sigma_w_{i}/up_0/data"][()] @ [1, 1j], factor=1 + i)


@pytest.mark.parametrize("count", [1, 2])
def test_edmft_gets_its_header_and_no_static_part(run, count):
    columns = [ONE[0, 0].real - 1, ONE[0, 0].imag] * count
    header = f"s_oo= {[25.0] * count}\nEdc= {[24.0] * count}"
    np.savetxt("Sig.average", np.transpose([WN, *columns]), header=header)
    assert run(f"fit Sig.average {GRID} --export Sig.out")[0] == 0
    assert Path("Sig.out").read_text().startswith("# " + header.replace("\n", "\n# ") + "\n")
    table = np.loadtxt("Sig.out")
    assert table.shape == (121, 1 + 2 * count)
    check((table[:, -2:] @ [1, 1j] + 1)[:, None, None])


def test_one_failed_element_leaves_the_old_export_and_the_others_table(run):
    Path("w.npz").write_text("old")
    status, _, err = run(f"fit {dcore_npz([ONE, ONE * np.nan])} {GRID} --export w.npz -o A.csv")
    assert status == 2 and "was not written" in err and "data1" in err
    assert Path("w.npz").read_text() == "old" and "\ndata0," in Path("A.csv").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("run_sigma_iw.npz --export run_sigma_iw.npz", "is an input"),
        ("run_sigma_iw.npz --export w.npz -o w.npz", "same file"),
        ("run_sigma_iw.npz --export w.npz --dataset data0", "all its blocks"),
        ("run_sigma_iw.npz --export w.npz --element 0,0", "takes no --element"),
        ("G.npy --beta 10 --export w.npz", "none of them"),
    ],
)
def test_an_export_that_cannot_be_right_is_refused(run, flags, message):
    dcore_npz([ONE, ONE])
    status, _, err = run(f"fit {flags}")
    assert status == 2 and message in err and not Path("w.npz").exists()


def test_dcorelib_reads_our_triqs_archive(run, client):
    triqs_archive({"Sigma_iw": {"up": TWO, "down": ONE}})
    assert run(f"fit run.h5 --dataset Sigma_iw {GRID} --matrix --export w.h5")[0] == 0
    script = """
import json
from dcorelib.triqs_compat import gf, h5
S = h5.HDFArchive("w.h5", "r")["Sigma_w"]
assert isinstance(S, gf.BlockGf) and isinstance(S["up"].mesh, gf.MeshReFreq)
print(json.dumps({
    name: [[float(w) for w in g.mesh.values()], g.data.real.tolist(), g.data.imag.tolist()]
    for name, g in S
}))
"""
    blocks = json.loads(client("python", "-c", script).splitlines()[-1])
    assert list(blocks) == ["up", "down"]
    for (omega, real, imag), n in zip(blocks.values(), (2, 1), strict=True):
        assert_allclose(omega, OMEGA, atol=1e-12)
        check(np.array(real) + 1j * np.array(imag), n, 0.3 + 0.2j)


def test_dcore_finds_the_weight_and_filling_of_its_run(run, client, real_data):
    for path in (real_data / "round_trip/dcore").iterdir():
        shutil.copyfile(path, path.name)
    Path("post").mkdir()
    assert run("fit square_sigma_iw.npz --export post/sigma_w.npz")[0] == 0
    client("dcore_spectrum", "square.ini", "--np", "1")
    omega, up, down = np.loadtxt("post/dos.dat")[:, :3].T
    # DCore broadens by 0.1, which puts 0.1·2/(10π) = 0.006 of the weight beyond ±10.
    assert np.trapezoid([up, down], omega) == pytest.approx([0.994] * 2, abs=0.005)
    filling = np.trapezoid((up + down) / (1 + np.exp(10 * omega)), omega)
    assert filling == pytest.approx(0.839, abs=0.02)
