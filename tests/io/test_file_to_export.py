"""The ways from `read` to `export` in Python, and what the next program gets."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline

from dmft import BETA, WN, both_signs, dcore_npz, sigma, triqs_archive
from skmaxent import BatchContinuation, MatrixContinuation, MaxEntContinuation, io
from skmaxent.exceptions import WindowWarning
from skmaxent.preprocessing import FrequencyCutoff
from support import warns_of

OMEGA = np.linspace(-6, 6, 121)
AWAY = np.abs(np.abs(OMEGA) - 2) > 0.5  # From the semicircle's edges.
ONE, TWO = sigma(1j * WN), sigma(1j * WN, 2)
MODEL = MaxEntContinuation(beta=BETA, offset="auto")
pytestmark = pytest.mark.usefixtures("run")


def noisy(values, size=1e-5):
    """Add noise to all but the functions that are constant."""
    noise = np.random.default_rng(0).normal(0, size, (*values.shape, 2)) @ [1, 1j]
    return values + noise * (values != values[..., :1]).any(axis=-1, keepdims=True)


def batch(bins, model=MODEL):
    return BatchContinuation(model).fit(noisy(bins), errors="auto")


def matrix(block):
    return MatrixContinuation(MODEL).fit(noisy(block), errors=1e-5)


def check(values, n=1, factor=1):
    """Compare values (n_omega, n, n) with the exact Σ(ω)."""
    exact = factor * np.moveaxis(sigma(OMEGA + 1e-9j, n), -1, 0)
    assert values.shape == exact.shape
    assert_allclose(values[AWAY], exact[AWAY], atol=0.12 * factor)


def stored(path, name):
    with h5py.File(path) as file:
        return file[f"{name}/data"][()] @ [1, 1j]


def edmft_file(name, orbitals, s_oo, edc, wn=WN, more=()):
    columns = [part for each in orbitals for part in (each.real, each.imag)]
    np.savetxt(name, np.transpose([wn, *columns, *more]), header=f"s_oo= {s_oo}\nEdc= {edc}")
    return name


def s_oo(name):
    return np.array(Path(name).read_text().split("[")[1].split("]")[0].split(","), float)


def five_lines(source, target, **options):
    data = io.read(source, **options).select("all")
    model = MaxEntContinuation(**data.params, **data.implied)
    fits = BatchContinuation(model).fit(data.bins, errors="auto")
    io.export(target, fits, like=data)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_python_and_the_command_export_a_real_edmft_file_alike(run, real_data):
    source = real_data / "solver_files/edmft_Sig.average"
    five_lines(source, "python.out", cutoff=150)
    status, out, _ = run(f"fit {source} --cutoff 150 --export command.out")
    assert status == 0 and "lost in delivery" not in out
    assert_allclose(np.loadtxt("python.out"), np.loadtxt("command.out"), atol=1e-8)
    assert_allclose(s_oo("python.out"), s_oo("command.out"))
    omega = np.loadtxt("python.out")[:, 0]
    assert omega.size <= 1600 and np.diff(omega).min() < 0.0125


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_python_and_the_command_export_a_real_triqs_archive_alike(run, real_data):
    source = real_data / "cthyb/bethe_metal_loop.h5"
    five_lines(source, "python.h5", dataset="Sigma-5")
    status, out, _ = run(f"fit {source} --dataset Sigma-5 --export command.h5")
    assert status == 0 and "lost in delivery" not in out
    with h5py.File("python.h5") as file:
        names = [f"{name}/{block}" for name in file for block in file[name] if "names" not in block]
    assert len(names) == 2
    for name in names:
        assert_allclose(stored("python.h5", name), stored("command.h5", name), atol=1e-8)


@pytest.mark.parametrize("reader", [io.read, io.read_dcore])
def test_a_selection_remembers_the_blocks(reader):
    data = reader(dcore_npz([TWO, 2 * TWO])).select("all")
    io.export("w.npz", batch(data.bins), data, OMEGA)
    check(np.load("w.npz")["data0"], 2)
    check(np.load("w.npz")["data1"], 2, 2)


def test_a_selection_from_one_gf_is_exported_as_that_matrix():
    data = io.read_triqs(triqs_archive({"Sigma_iw": {"up": TWO}})).select("all")
    cut = make_pipeline(FrequencyCutoff(40), MODEL)
    io.export("w.h5", batch(data.bins, cut), data, OMEGA)
    check(stored("w.h5", "Sigma_w/up"), 2)


def test_some_of_dcores_blocks_are_not_taken_for_all():
    data = io.read_dcore(dcore_npz([TWO, TWO]), "data0").select("all")
    with pytest.raises(ValueError, match="all its blocks"):
        io.export("w.npz", [None, None], data)


@pytest.mark.filterwarnings("ignore:.*fit failed")  # The off-diagonal zeros have no spectrum.
def test_batches_over_whole_blocks_give_their_diagonals():
    data = io.read(dcore_npz([TWO, 2 * TWO]))
    for fits in batch(data.bins), [batch(part.bins) for part in data.parts]:
        io.export("w.npz", fits, data, OMEGA)
        check(np.load("w.npz")["data1"], 2, 2)


def test_blocks_of_different_size_get_their_own_fits():
    data = io.read(dcore_npz([ONE, TWO]))
    small, large = matrix(ONE), matrix(TWO)
    io.export("w.npz", {"data1": large, "data0": small}, data.select("all"), OMEGA)
    check(np.load("w.npz")["data0"])
    check(np.load("w.npz")["data1"], 2)
    for wrong in [large, small], [small], []:
        with pytest.raises(ValueError, match="blocks of 1, 2"):
            io.export("w.npz", wrong, data, OMEGA)
    with pytest.raises(NotFittedError):
        io.export("w.npz", BatchContinuation(MODEL), data)


@pytest.mark.parametrize("fit", [batch, matrix])
def test_fits_in_the_wrong_order_are_noticed(fit):
    with warns_of("lost in delivery"):
        io.export("w.npz", [fit(2 * ONE), fit(ONE)], io.read(dcore_npz([ONE, 2 * ONE])), OMEGA)


@pytest.mark.filterwarnings("ignore:.*fit failed")
def test_a_constant_orbital_or_block_is_exported_as_it_is(run):
    mixed = TWO.copy()
    mixed[1, 1] = 0.7
    data = io.read(source := dcore_npz([mixed, 0 * ONE - 3])).select("all")
    io.export("python.npz", batch(data.bins), data, OMEGA)
    assert run(f"fit {source} --errors 1e-5 --output-grid -6 6 121 --export command.npz")[0] == 0
    for found in np.load("python.npz"), np.load("command.npz"):
        check(found["data0"][:, :1, :1])
        assert (found["data0"][:, 1, 1] == 0.7).all() and (found["data1"] == -3).all()


def test_a_constant_in_time_is_a_level_at_zero():
    data = io.read_triqs(triqs_archive({"G": {"up": ONE}}))
    tau = np.linspace(0, BETA, WN.size)
    level = replace(data, bins=np.full_like(data.bins, -0.5), domain="tau", grid=tau)
    with pytest.raises(ValueError, match="failed"):
        io.export("w.h5", [None], level)


def test_dcores_pickled_frequencies_are_never_needed():
    np.savez("a_sigma_iw.npz", beta=BETA, iwn=np.array({}), data0=both_signs(ONE))
    data = io.read("a_sigma_iw.npz").select()
    assert_allclose(data.grid, WN)
    assert_allclose(data.bins[0], ONE[0, 0])


def test_solid_dmft_gets_its_name_in_an_archive_that_keeps_the_rest(run):
    last = "DMFT_results/last_iter"
    shutil.copy(triqs_archive({f"{last}/Sigma_freq_0": {"up_0": ONE}}), "before.h5")
    line = f"fit run.h5 --dataset {last}/Sigma_freq_0 --errors 1e-5 --output-grid -6 6 121"
    assert run(f"{line} --export run.h5")[0] == 2
    for _ in range(2):
        assert run(f"{line} --export run.h5 --append")[0] == 0
    check(stored("run.h5", f"{last}/Sigma_maxent_0/up_0"))
    name = f"{last}/Sigma_freq_0/up_0"
    assert (stored("run.h5", name) == stored("before.h5", name)).all()
    with h5py.File("run.h5") as file:
        assert set(file[last]) == {"Sigma_freq_0", "Sigma_maxent_0"}


@pytest.mark.parametrize(("constant", "expected"), [(2, 12), (0.1, 12.1)], ids=["out", "average"])
def test_edmfts_static_part_counts_once_and_stands_in_the_header(run, constant, expected):
    source = edmft_file("sig", [ONE[0, 0] - 1 + constant, 0 * WN + constant], [12, 12], [10, 10])
    assert run(f"fit {source} --errors 1e-5 --export Sig.out")[0] == 0
    assert_allclose(s_oo("Sig.out"), expected, atol=2e-3)
    table = np.loadtxt("Sig.out")
    assert abs(table[0, 1] + table[-1, 1]) < 4e-3 and not table[:, 3:].any()


def test_edmfts_deviations_are_no_orbitals(run):
    source = edmft_file("sig.inpx", [ONE[0, 0] - 1], [12.0], [10.0], more=[0 * WN + 1e-3] * 2)
    assert run(f"fit {source} --errors 1e-5 --export Sig.out")[0] == 0
    assert np.loadtxt("Sig.out").shape[1] == 3


def test_edmfts_iterations_are_exported_with_their_mean_header(run):
    noise = np.random.default_rng(0).normal(0, 1e-4, (6, WN.size, 2)) @ [1, 1j]
    for i, each in enumerate(noise):
        edmft_file(f"sig.inp.{i}.1", [ONE[0, 0] - 1 + each], [12.0 + i], [10.0])
    assert run("fit sig.inp.*.1 --skip 1 --export Sig.out")[0] == 0
    assert_allclose(s_oo("Sig.out"), 15, atol=0.01)


def test_a_small_z_survives_the_default_grid_and_a_coarse_one_warns():
    wn = (2 * np.arange(1500) + 1) * np.pi / 400
    poles, weights = np.array([-4, -0.05, 0.05, 4]), np.array([3, 0.05, 0.05, 3])
    values = weights @ (1 / (1j * wn - poles[:, None]))
    data = io.read(edmft_file("sig", [values], [12.0], [10.0], wn)).select("all")
    model = MaxEntContinuation(**data.params).fit(noisy(values, 1e-3), errors=1e-3)
    io.export("Sig.out", model, data)
    omega, _, im = np.loadtxt("Sig.out").T
    back = np.trapezoid(-im / np.pi / (1j * wn[0] - omega), omega)
    assert back.imag == pytest.approx(values[0].imag, rel=0.02)
    with warns_of("lost in delivery"):
        io.export("Sig.out", model, data, OMEGA)


def boson_archive(name, values):
    with h5py.File("boson.h5", "w") as file:
        gf = file.create_group(name)
        gf["data"], gf["mesh/beta"], gf["mesh/statistic"] = values[:, None, None], BETA, "B"
        gf.attrs["Format"], gf["mesh"].attrs["Format"] = "Gf", "MeshImTime"
        if gf.parent.name != "/":
            gf.parent.attrs["Format"] = "BlockGf"
    return "boson.h5"


TAU = np.linspace(0, BETA, 61)
CHI = np.cosh(TAU - BETA / 2) / np.sinh(BETA / 2)  # A mode at ω = 1, with χ(0) = 2.


@pytest.mark.parametrize("sign", [1, -1])
def test_a_boson_keeps_its_sign(sign):
    data = io.read(boson_archive("D_tau", sign * CHI)).select()
    model = MaxEntContinuation(**data.params).fit(data.bins, errors=1e-3)
    io.export("export.h5", model, data, OMEGA)
    io.write_triqs("fit.h5", OMEGA, model, "D_w")
    values = stored("export.h5", "D_w").ravel()
    assert values[OMEGA.size // 2].real == pytest.approx(2 * sign, rel=0.03)
    assert_allclose(stored("fit.h5", "D_w"), values)
    io.write_triqs("array.h5", OMEGA, values, "D_w", statistics="boson")
    assert_allclose(stored("array.h5", "D_w"), values)


def test_ctsegs_densities_lose_their_disconnected_part_or_warn():
    source = boson_archive("nn_tau/up_up", CHI + 0.16)
    with warns_of("disconnected"):
        io.read(source)
    with h5py.File(source, "r+") as file:
        file["densities/up"] = [0.4]
    assert_allclose(io.read(source).bins.ravel(), CHI)


def test_a_label_named_all_hides_no_other():
    rows = [
        f"{x},{w},{g.real},{g.imag}\n"
        for x in ("a", "all")
        for w, g in zip(WN, 1 / (1j * WN), strict=True)
    ]
    Path("G.csv").write_text("element,wn,re,im\n" + "".join(rows))
    data = io.read("G.csv")
    assert data.select().labels == data.select("all").labels == ("a", "all")


def test_the_table_of_an_imposed_gap_has_the_weight_of_the_fit():
    edge = np.linspace(1, 3, 201)
    G = np.mean(1j * WN / ((1j * WN) ** 2 - edge[:, None] ** 2), axis=0)
    model = MaxEntContinuation(beta=BETA, symmetric=True, omega=np.linspace(1, 4, 150))
    with pytest.warns(WindowWarning):  # The spectrum starts with a step.
        model.fit(noisy(G, 1e-3), errors=1e-3)
    table = io.tabulate(model)
    assert np.trapezoid(table.A, table.omega) == pytest.approx(1, abs=0.01)
    assert np.interp(0.9, table.omega, table.A) == 0


def test_a_narrow_grid_warns_once_for_each_file_that_is_written(run):
    line = f"fit {dcore_npz([noisy(ONE)])} --errors 1e-5 --output-grid -1 1 41 --export w.npz"
    assert run(line)[1].startswith("warnings  1 (lost in delivery)")
    assert run(f"{line} -o A.csv")[1].startswith("warnings  2 (lost in delivery)")
