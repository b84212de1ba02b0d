import numpy as np
import pytest
from numpy.testing import assert_allclose

from matrix import NOISE, judge, peer_spectrum, rotated_model
from skmaxent import MatrixContinuation, MaxEntContinuation
from skmaxent.datasets import make_bins
from support import OMEGA, gaussian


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
