"""The writers, DCore's reader, and data that come as a Gf."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmft import BETA, WN, dcore_npz, dcore_text, sigma
from skmaxent import BatchContinuation, MatrixContinuation, MaxEntContinuation
from skmaxent.io import read_dcore, write_dcore, write_edmft, write_triqs

OMEGA = np.linspace(-8, 8, 161)
SCALAR, MATRIX = sigma(OMEGA + 0.3j)[0, 0], sigma(OMEGA + 0.3j, 2, 0.3 + 0.2j)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("Sig.average", [[0.1, 0, -1, 0, -1]], header="s_oo= [2.0, 3.0]\nEdc= [1.0, 1.0]")


@pytest.mark.parametrize("store", [dcore_npz, dcore_text])
def test_both_of_dcores_files_are_read(store):
    blocks = [sigma(1j * WN, 2, 0.3j), 2 * sigma(1j * WN, 2, 0.3j)]
    data = read_dcore(store(blocks))
    assert_allclose(data.bins[0], blocks)
    assert_allclose(data.grid, WN)
    assert (data.beta, data.implied) == (BETA, {"offset": "auto"})
    assert read_dcore(store(blocks), data.labels[1]).labels == data.labels[1:]


def test_shells_of_different_size_are_read_one_at_a_time():
    path = dcore_npz([sigma(1j * WN), sigma(1j * WN, 2)])
    assert read_dcore(path, "data1").bins.shape == (1, 1, 2, 2, WN.size)
    for block, message in (None, "differ in size"), ("up", "has no block"):
        with pytest.raises(ValueError, match=message):
            read_dcore(path, block)
    with pytest.raises(ValueError, match="not DCore's"):
        read_dcore("Sig.average")


def test_dcore_gets_frequencies_first_and_rows_before_columns():
    write_dcore("w.npz", OMEGA, [SCALAR, MATRIX, [SCALAR, 2 * SCALAR]])
    with np.load("w.npz") as file:
        assert_allclose(file["omega"], OMEGA)
        assert_allclose(file["data0"], SCALAR[:, None, None])
        assert_allclose(file["data1"][:, 0, 1], MATRIX[0, 1])
        assert_allclose(file["data2"], SCALAR[:, None, None] * np.diag([1, 2]))


def test_edmft_gets_its_header_back(tmp_path):
    write_edmft("Sig.out", OMEGA, [SCALAR, 2 * SCALAR], "Sig.average")
    lines = (tmp_path / "Sig.out").read_text().splitlines()
    assert lines[:2] == ["# s_oo= [2.0, 3.0]", "# Edc= [1.0, 1.0]"]
    expected = [OMEGA, SCALAR.real, SCALAR.imag, 2 * SCALAR.real, 2 * SCALAR.imag]
    assert_allclose(np.loadtxt("Sig.out").T, expected)
    with pytest.raises(ValueError, match="has 2 orbitals"):
        write_edmft("Sig.out", OMEGA, [SCALAR], "Sig.average")


@pytest.mark.parametrize(
    "write",
    [
        lambda omega, f: write_dcore("out", omega, [SCALAR, f]),
        lambda omega, f: write_triqs("out", omega, {"up": SCALAR, "down": f}),
        lambda omega, f: write_edmft("out", omega, [SCALAR, f], "Sig.average"),
    ],
)
@pytest.mark.parametrize(
    ("omega", "function", "message"),
    [
        (OMEGA[::-1], SCALAR, "even steps|increasing"),
        (OMEGA, SCALAR.conj(), "not causal"),
        (OMEGA, SCALAR * np.array([[1, 2], [2, 1]])[..., None], "not causal"),
        (OMEGA, SCALAR * np.nan, "finite|NaN"),
        (OMEGA, MATRIX.T, "frequencies last"),
    ],
)
def test_what_the_next_program_cannot_use_is_not_written(write, omega, function, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        write(omega, function)
    assert not (tmp_path / "out").exists()


def test_only_edmft_takes_uneven_frequencies():
    write_edmft("Sig.out", OMEGA**3, [SCALAR, SCALAR], "Sig.average")
    assert_allclose(np.loadtxt("Sig.out")[:, 0], OMEGA**3)
    for write in write_dcore, write_triqs:
        with pytest.raises(ValueError, match="even steps"):
            write("out", OMEGA**3, [SCALAR])


def test_no_writer_replaces_the_data_of_a_run():
    with pytest.raises(ValueError, match="holds DCore's"):
        write_dcore(dcore_npz([sigma(1j * WN)]), OMEGA, [SCALAR])
    with pytest.raises(ValueError, match="is the source"):
        write_edmft("Sig.average", OMEGA, [SCALAR, SCALAR], "Sig.average")
    for _ in range(2):
        write_triqs("run.h5", OMEGA, SCALAR)
    with h5py.File("run.h5", "a") as file:
        file["mu"] = 1.0
    with pytest.raises(ValueError, match="would be lost"):
        write_triqs("run.h5", OMEGA, SCALAR)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_a_fitted_line_between_two_frequencies_keeps_its_weight():
    model = MaxEntContinuation(BETA, offset="auto").fit(2 + 3 / (1j * WN - 0.25), errors=1e-7)
    write_dcore("w.npz", OMEGA, [model])
    with np.load("w.npz") as file:
        values = file["data0"].ravel()
    assert np.trapezoid(-values.imag / np.pi, OMEGA) == pytest.approx(3, rel=1e-3)
    assert values[-1].real == pytest.approx(2 + 3 / 7.75, rel=1e-3)


def test_a_triqs_archive_has_the_layout_of_a_real_one(real_data):
    def layout(group):
        def facts(name, entry):
            dtype = getattr(entry, "dtype", None)
            text = dtype is not None and h5py.check_string_dtype(dtype)
            value = entry[()].tolist() if getattr(entry, "ndim", 0) else dtype and entry[()]
            found[name] = dict(entry.attrs), dtype, text, value

        found = {"": dict(group.attrs)}
        group.visititems(facts)
        return found

    with h5py.File(real_data / "round_trip/solid_dmft_real_axis.h5") as file:
        real = file["DMFT_results/last_iter/Sigma_freq_0"]
        blocks = {name: real[name]["data"][()] @ [1, 1j] for name in ("down_0", "up_0")}
        blocks = {name: np.moveaxis(values, 0, -1) for name, values in blocks.items()}
        write_triqs("w.h5", np.linspace(-15, 15, 3001), blocks)
        with h5py.File("w.h5") as ours:
            assert layout(ours["Sigma_w"]) == layout(real)


class MeshImFreq(list):
    beta, statistic = BETA, "Fermion"


class MeshImTime(MeshImFreq):
    pass


class MeshReFreq(list):
    pass


class Gf:
    def __init__(self, mesh, values):
        self.mesh, self.data = mesh, np.moveaxis(values, -1, 0)


def noisy_gf(n, seed=0):
    mesh = MeshImFreq(1j * np.concatenate([-WN[::-1], WN]))
    values = sigma(np.array(mesh), n, 0.3j)
    return Gf(
        mesh, values + 1e-4 * np.random.default_rng(seed).normal(size=(*values.shape, 2)) @ [1, 1j]
    )


def test_a_gf_is_fitted_like_its_positive_frequencies():
    gfs, model = [noisy_gf(1, seed) for seed in range(20)], MaxEntContinuation(offset="auto")
    bins, plain = (
        np.array([gf.data[WN.size :, 0, 0] for gf in gfs]),
        MaxEntContinuation(BETA, offset="auto"),
    )
    assert_allclose(model.fit(gfs).predict(OMEGA), plain.fit(bins).predict(OMEGA), atol=1e-5)
    expected = plain.fit(bins[0], errors="auto").predict(OMEGA)
    assert_allclose(model.fit(gfs[0]).predict(OMEGA), expected, atol=1e-5)
    assert model.beta is None


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_a_matrix_gf_goes_to_the_estimators_for_many():
    model, exact = MaxEntContinuation(offset="auto"), sigma(1j * WN, 2, 0.3j)
    matrix = MatrixContinuation(model).fit(noisy_gf(2), errors=1e-4)
    assert_allclose(matrix.predict_imaginary(), exact, atol=2e-3)
    batch = BatchContinuation(model).fit(noisy_gf(2), errors=1e-4)
    assert [fit.offset_ for fit in batch.estimators_] == pytest.approx([1, 2], abs=1e-3)


def test_a_gf_in_imaginary_time():
    tau = np.linspace(0, BETA, 41)
    values = -np.exp(-tau * 0.5) / (1 + np.exp(-BETA * 0.5)) + 0j
    model = MaxEntContinuation().fit(Gf(MeshImTime(tau), values), errors=1e-5)
    assert np.trapezoid(model.omega_ * model.spectrum_, model.omega_) == pytest.approx(
        0.5, abs=0.02
    )


@pytest.mark.parametrize(
    ("params", "gf", "message"),
    [
        ({"beta": 5}, noisy_gf(1), "beta differs"),
        ({"statistics": "boson"}, noisy_gf(1), "statistics differs"),
        ({}, noisy_gf(2), "MatrixContinuation"),
        ({}, Gf(MeshReFreq(OMEGA), SCALAR), "on a MeshReFreq"),
    ],
)
def test_a_gf_that_does_not_suit_is_refused(params, gf, message):
    with pytest.raises(ValueError, match=message):
        MaxEntContinuation(**params).fit(gf)
