"""The learned default model: it helps, keeps symmetries, and yields to the data."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean

from skmaxent import MaxEntContinuation
from skmaxent._default_model import estimate
from skmaxent._default_model.network import shipped_weights
from skmaxent.datasets import make_bins
from support import OMEGA, error, gaussian, peaks


def error_ratio_to_gaussian(shapes, noise, **kind):
    ratios = []
    for seed, shape in enumerate(shapes):
        data = make_bins(shape, beta=20, n_bins=30, noise=noise, random_state=seed, **kind)
        learned, plain = (
            error(MaxEntContinuation(20, default_model=name, **kind).fit(data.bins), data)
            for name in ("auto", "gaussian")
        )
        ratios.append(learned / plain)
    return gmean(ratios)


@pytest.mark.parametrize(
    "kind", [{}, {"domain": "tau"}, {"statistics": "boson"}], ids=["matsubara", "tau", "boson"]
)
def test_it_beats_a_gaussian_on_shapes_that_are_no_bells(kind):
    shapes = ["band_edge", "van_hove", "quasiparticle", "superconductor"] * 2
    assert error_ratio_to_gaussian(shapes, 1e-5, **kind) < 0.75


def test_it_beats_a_gaussian_on_an_insulator_with_exponential_tails():
    assert error_ratio_to_gaussian(["skewed"] * 12, 1e-4) < 0.75


@pytest.mark.parametrize("shape", ["band_edge", "polaron", "narrow_broad"])
def test_mirrored_data_give_the_mirrored_spectrum(shape):
    bins = make_bins(shape, noise=1e-4, random_state=0).bins
    plain, mirrored = (MaxEntContinuation(10).fit(G) for G in (bins, -bins.conj()))
    assert_allclose(mirrored.predict(-OMEGA), plain.predict(OMEGA), atol=1e-4)


@pytest.mark.parametrize("noise", [3e-3, 1e-4, 1e-6])
@pytest.mark.parametrize("beta", [5, 50])
def test_it_adds_no_structure_to_a_featureless_spectrum(beta, noise):
    for seed in range(3):
        data = make_bins(
            lambda w: gaussian(w, 0.4, 1.5), beta=beta, n_bins=30, noise=noise, random_state=seed
        )
        model = MaxEntContinuation(beta).fit(data.bins)
        assert len(peaks(OMEGA, model.predict(OMEGA))) == 1
        assert error(model, data) < 0.15


def test_noise_does_not_tilt_an_even_spectrum():
    model = MaxEntContinuation(10).fit(make_bins("superconductor", random_state=0).bins)
    spectrum = model.predict(OMEGA)
    assert np.abs(spectrum - spectrum[::-1]).sum() < 0.01 * spectrum.sum()


def test_ripples_on_a_cold_metal_are_smoothed_away():
    for seed in range(12):
        data = make_bins(
            lambda w: np.exp(-((w / 3) ** 8)) / 5.5,
            beta=100,
            n_bins=1,
            n_points=200,
            random_state=seed,
        )
        model = MaxEntContinuation(100).fit(data.bins, errors=1e-3)
        assert len(peaks(OMEGA, model.predict(OMEGA))) == 1


def test_it_is_lam_that_removes_ripples_and_a_given_lam_does_the_same():
    rippled = 0
    for seed in range(12):
        data = make_bins(
            lambda w: np.exp(-((w / 3) ** 8)) / 5.5,
            beta=100,
            n_bins=1,
            n_points=200,
            random_state=seed,
        )
        automatic = MaxEntContinuation(100).fit(data.bins, errors=1e-3)
        plain, given = (
            MaxEntContinuation(100, alpha=automatic.alpha_, lam=lam).fit(data.bins, errors=1e-3)
            for lam in (0, automatic.lam_)
        )
        assert_allclose(plain.default_model_, automatic.default_model_)
        assert_allclose(given.spectrum_, automatic.spectrum_, atol=1e-6)
        rippled += len(peaks(OMEGA, plain.predict(OMEGA))) > 1
    assert rippled >= 2


def test_the_data_overrule_a_network_that_is_wrong(monkeypatch):
    blind = shipped_weights() | {"heads": 0 * shipped_weights()["heads"]}
    monkeypatch.setattr("skmaxent._default_model.estimate.shipped_weights", lambda: blind)
    data = make_bins("kondo", noise=1e-5, random_state=0)
    model = MaxEntContinuation(10).fit(data.bins)
    assert model.chi2_ < 1.5 * 128
    assert_allclose(peaks(OMEGA, model.predict(OMEGA)), peaks(data.omega, data.spectrum), atol=0.4)


def test_a_distant_weak_satellite_is_found():
    data = make_bins(
        lambda w: 0.98 * gaussian(w, 0, 0.5) + 0.02 * gaussian(w, 15, 1),
        n_points=200,
        noise=1e-5,
        random_state=0,
    )
    omega = np.linspace(8, 25, 500)
    satellite = MaxEntContinuation(10).fit(data.bins).predict(omega)
    assert np.trapezoid(satellite, omega) == pytest.approx(0.02, rel=0.05)
    assert np.average(omega, weights=satellite) == pytest.approx(15, rel=0.02)


def test_a_shoulder_is_seldom_drawn_as_a_peak():
    extra = 0
    for seed in range(12):
        data = make_bins(["van_hove", "dirac"][seed % 2], beta=30, noise=1e-5, random_state=seed)
        found = MaxEntContinuation(30).fit(data.bins).predict(data.omega)
        extra += len(peaks(data.omega, found)) > len(peaks(data.omega, data.spectrum))
    assert extra <= 3


@pytest.mark.parametrize("noise", [0.1, 0.07, 1e-4])
def test_the_fit_follows_data_that_reject_the_learned_shape(monkeypatch, noise):
    def misplaced(cells):
        return cells.scales.mass * gaussian(cells.problem.mesh, cells.scales.mean + 1, 1)

    monkeypatch.setattr(estimate, "_network_estimate", misplaced)
    data = make_bins("semicircle", noise=noise, random_state=0)
    with warnings.catch_warnings():  # The weakest data fix neither a shape nor a window.
        warnings.filterwarnings("ignore", "The data determine only|.* at the window's edge")
        learned, plain = (
            MaxEntContinuation(10, default_model=name).fit(data.bins)
            for name in ("auto", "gaussian")
        )
    assert learned.chi2_ < plain.chi2_ + 30
