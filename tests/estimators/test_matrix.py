import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from matrix import KINDS, NOISE, coupled_levels, judge, judge_levels, peer_spectrum, rotated_model
from skmaxent import MatrixContinuation, MaxEntContinuation, SmoothnessSearchCV, io
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import Rebin
from support import OMEGA, gaussian, warns_of


def assert_positive_semidefinite(spectrum):
    assert_allclose(spectrum, spectrum.conj().swapaxes(0, 1), atol=1e-14)
    assert np.linalg.eigvalsh(np.moveaxis(spectrum, -1, 0)).min() > -1e-12


@pytest.mark.parametrize("from_errors", [False, True])
@pytest.mark.parametrize("twisted", [False, True])
def test_two_bands_with_complex_off_diagonal_elements(twisted, from_errors):
    data = rotated_model(0, twisted, phase=0.8)
    values, errors = (data.bins.mean(axis=0), NOISE) if from_errors else (data.bins, None)
    model = MatrixContinuation(MaxEntContinuation(10)).fit(values, errors=errors)
    spectrum = model.predict(data.omega)
    assert_positive_semidefinite(spectrum)
    # No element is much worse than a diagonal one continued alone.
    alone = [MaxEntContinuation(10).fit(data.bins[:, i, i]).predict(data.omega) for i in (0, 1)]
    scalar = np.trapezoid(np.abs(alone - data.spectrum.diagonal().T), data.omega).max()
    assert np.trapezoid(np.abs(spectrum - data.spectrum), data.omega).max() < 1.2 * scalar
    assert_allclose(model.predict_imaginary(), data.exact, atol=10 * NOISE)


def test_rotated_model_beside_ana_cont():
    pytest.importorskip("ana_cont")
    data = rotated_model(1)
    ours = MatrixContinuation(MaxEntContinuation(10)).fit(data.bins).predict(data.omega)
    assert judge(data, ours)["off-diagonal"] < judge(data, peer_spectrum(data))["off-diagonal"]


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize(
    ("statistics", "domain", "offset"),
    [("fermion", "matsubara", "auto"), ("fermion", "tau", 0), ("boson", "matsubara", 0)],
)
def test_rank_one_matrix_of_every_kind(statistics, domain, offset, noise):
    data = make_bins(gaussian, noise=1e-5, statistics=statistics, domain=domain, random_state=0)
    projector = np.outer([0.6, 0.8j], [0.6, -0.8j])[..., None]
    constant = np.array([[1, 0.2j], [-0.2j, 3]])[..., None] * bool(offset)
    bins = projector * data.bins[:, None, None] + constant * (noise > 0)
    bins = bins + 10 * noise * np.random.default_rng(1).normal(size=(*bins.shape, 2)) @ [1, 1j]
    estimator = MaxEntContinuation(10, statistics=statistics, domain=domain, offset=offset)
    model = MatrixContinuation(estimator).fit(bins)
    truth = gaussian(OMEGA) * (OMEGA if statistics == "boson" else 1)
    assert_allclose(model.predict(OMEGA), projector * truth, atol=0.02)
    assert_allclose(model.predict_retarded([1e7]), constant * (noise > 0), atol=1e-3)


def test_wrong_layout_names_the_cure():
    with pytest.raises(ValueError, match="moveaxis"):
        MatrixContinuation(MaxEntContinuation(3)).fit(np.ones((40, 3, 3)), errors=1e-3)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.MisfitWarning")  # No errors are known.
def test_kagome_self_energy(real_data):
    sigma = np.moveaxis(np.load(real_data / "kagome_self_energy/siw.npy"), 0, -1)
    model = MatrixContinuation(MaxEntContinuation(3, offset="auto")).fit(sigma, errors=1e-3)
    assert_positive_semidefinite(model.predict(OMEGA))
    assert_allclose(model.predict_retarded([1e6])[..., 0], 3 * np.eye(3), atol=0.02)
    assert_allclose(model.predict_imaginary(), sigma, atol=0.01)
    # The weight is the coefficient of the tail Σ − Σ∞ = W/(iωn).
    wide = np.linspace(-40, 40, 4001)
    tail = -np.diagonal(sigma[..., -8:].imag).T * (2 * np.arange(32, 40) + 1) * np.pi / 3
    assert_allclose(
        np.trapezoid(model.predict(wide), wide).diagonal(), tail.mean(axis=1), rtol=0.05
    )


def test_w2dynamics_matrix_keeps_its_norm(real_data):
    path = real_data / "solver_files/w2dynamics_prnio2.hdf5"
    data = io.read(path, dataset="giw-full").select(matrix=True)
    model = MatrixContinuation(MaxEntContinuation(**data.params)).fit(data.bins, errors=data.errors)
    wide = np.linspace(-40, 40, 8001)
    assert_allclose(np.trapezoid(model.predict(wide), wide), np.eye(2), atol=0.01)


IWN = 1j * np.pi * np.arange(1, 160, 2) / 20
TURN = np.array([[0.6, 0.8j], [0.8j, 0.6]])


def turned(functions, noise, seed=0):
    matrix = np.einsum("ik,kn,jk->ijn", TURN, functions, TURN.conj())
    return matrix + noise * np.random.default_rng(seed).normal(size=(*matrix.shape, 2)) @ [1, 1j]


def band(low, high):
    return np.log((IWN - low) / (IWN - high)) / (high - low)


@pytest.mark.filterwarnings("ignore:.*projections")  # Single fits may doubt such narrow lines.
@pytest.mark.parametrize("kind", KINDS)
def test_narrow_lines_give_a_positive_matrix_that_fits(kind):
    data = coupled_levels(kind, seed=7, width=0.1)
    model = MatrixContinuation(data.model).fit(data.bins, errors=data.errors)
    figures = judge_levels(data, model)
    assert figures["chi2"] < 1.5 and figures["weight"] < 0.002 and figures["error"] < 0.3
    assert_positive_semidefinite(model.predict(data.omega[data.omega > 0]))
    assert_allclose(model.predict_retarded(1e8), data.offset, atol=1e-3)
    # The model of the data is the transform of the predicted spectrum.
    omega = np.linspace(-15, 15, 30000)
    x = model.predict(omega) / (omega if data.kernel.is_bosonic else 1)
    back = x @ data.kernel(omega).T * (omega[1] - omega[0]) * (-1 if kind == "tau" else 1)
    assert_allclose(back + data.offset[..., None], model.predict_imaginary(), atol=1e-4)


@pytest.mark.filterwarnings("ignore:.*projections")
def test_poles_of_a_self_energy_keep_their_weight_in_tables():
    poles = [3 / (IWN - 1.3) + 1 / (IWN + 2), 4 / (IWN + 0.7)]
    sigma = turned(np.array(poles) + np.array([[2], [-1]]) + 0.01 * IWN, 1e-5)
    model = MatrixContinuation(MaxEntContinuation(20, offset="auto")).fit(sigma, errors=1e-5)
    assert_allclose(model.predict_imaginary(IWN.imag[::2]), sigma[..., ::2], atol=1e-4)
    grid = np.linspace(-8, 8, 801)
    for table in io.tabulate(model), io.tabulate(model, grid, retarded=True):
        own = table[(table.row == 1) & (table.column == 1)]
        assert np.trapezoid(own.A, own.omega) == pytest.approx(4, rel=1e-3)
    retarded = model.predict_retarded(grid, binned=True)
    assert_allclose(table.retarded_re + 1j * table.retarded_im, retarded.ravel())
    assert_allclose(np.trapezoid(1j * retarded + (1j * retarded).conj().swapaxes(0, 1), grid),
                    8 * np.pi * np.eye(2), atol=0.03)  # fmt: skip


@pytest.mark.filterwarnings("ignore:.*projections")
def test_cold_levels_with_nine_digits():
    tau = 40 * (1 - np.cos(np.linspace(0, np.pi, 100)))
    levels = np.array([[-0.4], [0.7]])
    G = turned(-np.exp(-tau * levels) / (1 + np.exp(-80 * levels)), 1e-9)
    model = MatrixContinuation(MaxEntContinuation(80, domain="tau", grid=tau)).fit(G, errors=1e-9)
    assert_allclose(model.predict_imaginary(), G, atol=1e-8)


@pytest.mark.parametrize("symmetric", [False, True])
def test_gap_norm_and_moments_hold(symmetric):
    G = turned([(band(1, high) + band(-high, -1)) / 2 for high in (2, 3)], 1e-4)
    known = {"norm": 1, "moments": None if symmetric else {1: 0}}
    estimator = MaxEntContinuation(20, gap=1, symmetric=symmetric, **known)
    model = MatrixContinuation(estimator).fit(G, errors=1e-4)
    assert not model.predict(np.linspace(-0.999, 0.999, 99)).any()
    assert_allclose(model.predict_imaginary(), G, atol=5e-4)
    far = model.predict_imaginary([1e5])[..., 0] * 1e5j  # The norm, and the first moment over iωn.
    assert_allclose((far + far.conj().T) / 2, np.eye(2), atol=1e-5)
    assert_allclose(1e5 * (far - far.conj().T), 0, atol=1e-4)


def test_an_edge_is_refused():
    with pytest.raises(ValueError, match="gap"):
        MatrixContinuation(MaxEntContinuation(20, edge="pole")).fit(np.ones((2, 2, 9)), errors=1)


@pytest.mark.parametrize("form", ["bins", "auto", "search"])
def test_an_orbital_of_the_wrong_sign_is_named_but_one_of_noise_is_not(form):
    chi = make_bins(gaussian, statistics="boson", noise=1e-4, random_state=0).exact
    noise = 1e-3 * np.random.default_rng(2).normal(size=(50, 2, 2, chi.size, 2)) @ [1, 1j]
    estimator = MaxEntContinuation(10, statistics="boson")
    if form == "search":
        estimator = make_pipeline(Rebin(2), SmoothnessSearchCV(estimator, lams=[1], cv=2))

    def fit(second):
        bins = np.diag([1, second])[..., None] * chi + noise
        model = MatrixContinuation(estimator)
        return model.fit(bins.mean(axis=0), errors="auto") if form == "auto" else model.fit(bins)

    with warns_of("orbital set to zero"):
        fit(-0.5)
    assert fit(0).findings_ == []


@pytest.mark.filterwarnings("ignore:.*projections")
def test_data_that_no_positive_matrix_gives_are_warned_of():
    # The negative direction lies between the projections, which all have a positive spectrum.
    bad = np.outer([1, 1, 1], [1, 1, 1]) / 3
    G = (np.eye(3) - 1.2 * bad)[..., None] * band(1, 2) + np.diag([1, 5, 9])[..., None] * band(
        -2, -1
    )
    G = G + 1e-4 * np.random.default_rng(0).normal(size=(*G.shape, 2)) @ [1, 1j]
    with warns_of("matrix misfit"):
        MatrixContinuation(MaxEntContinuation(20)).fit(G, errors=1e-4)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_a_stored_matrix_gives_a_table_and_can_be_fitted_again():
    entries = pickle.loads((Path(__file__).parents[1] / "stored/0.2.0.pickle").read_bytes())
    model = next(entry[0] for entry in entries if isinstance(entry[0], MatrixContinuation))
    table = io.tabulate(model)
    assert_allclose(table.A, model.predict(table.omega.unique()).real.ravel(), atol=1e-12)
    G = turned([band(-1, 2), band(-2, 1)], 1e-4)
    model.set_params(estimator=MaxEntContinuation(20)).fit(G, errors=1e-4)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict_imaginary(), G, atol=5e-4)
