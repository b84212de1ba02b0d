"""What "auto" promises: accuracy, no dependence on units, and no comb."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent.datasets import SHAPES, make_bins
from skmaxent.exceptions import ContinuationWarning, MisfitWarning
from support import OMEGA, distance, error, gaussian, moment, peaks


@pytest.mark.parametrize("shape", SHAPES)
def test_defaults_and_the_search_recover_every_shape(shape):
    data = make_bins(shape, beta=20, n_bins=50, noise=1e-5, random_state=7)
    model = MaxEntContinuation(20).fit(data.bins)
    grid = {"lam": np.logspace(-2, 3, 4)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)  # Of the losers.
        search = GridSearchCV(MaxEntContinuation(20), grid, scoring=chi2_scorer).fit(data.bins)
    for fitted in (model, search.best_estimator_.fit(data.bins)):
        assert error(fitted, data) < 0.25
        found = peaks(data.omega, fitted.predict(data.omega))
        assert len(found) <= len(peaks(data.omega, data.spectrum)) + 1


@pytest.mark.parametrize("alpha", ["auto", "historic", "classic", "bryan", "chi2kink"])
@pytest.mark.parametrize("shape", ["kondo", "gap", "band_edge"])
@pytest.mark.parametrize(("unit", "factor"), [(1e3, 1), (1, 1e-7), (0.037, 4e5)])
def test_choice_depends_on_neither_the_energy_unit_nor_a_factor(shape, unit, factor, alpha):
    data = make_bins(shape, n_bins=40, n_points=32, noise=1e-4, random_state=1)
    plain = MaxEntContinuation(10, alpha=alpha).fit(data.bins)
    scaled = MaxEntContinuation(10 / unit, alpha=alpha).fit(data.bins * factor / unit)
    assert_allclose(scaled.predict(OMEGA * unit) * unit / factor, plain.predict(OMEGA), atol=1e-4)
    assert scaled.lam_ == pytest.approx(plain.lam_ * unit**3 / factor**2, rel=1e-4)


@pytest.mark.parametrize("shape", ["two_gaussians", "kondo", "gap", "pseudogap"])
def test_errors_ten_times_too_small_warn_and_change_little(shape):
    data = make_bins(shape, noise=1e-4, random_state=2)
    mean = data.bins.mean(axis=0)
    honest = MaxEntContinuation(10).fit(mean, errors=1e-4)
    with pytest.warns(MisfitWarning, match=r"errors are too small.* as (9|10)\.?\d* times larger"):
        model = MaxEntContinuation(10).fit(mean, errors=1e-5)
    assert distance(model, honest) < 0.1
    assert len(peaks(OMEGA, model.predict(OMEGA))) == len(peaks(data.omega, data.spectrum))


def test_the_chosen_values_reproduce_the_spectrum(data):
    model = MaxEntContinuation(10).fit(data.bins)
    fixed = MaxEntContinuation(10, alpha=model.alpha_, lam=model.lam_).fit(data.bins)
    assert distance(fixed, model) < 1e-6


def test_automatic_lam_removes_the_spikes_of_a_tiny_alpha(data):
    model = MaxEntContinuation(10, alpha=1e-7, omega=np.linspace(-5, 5, 201)).fit(data.bins)
    assert model.lam_ > 0 and error(model, data) < 0.2


@pytest.mark.parametrize("default_model", ["gaussian", "flat"])
def test_named_default_models_take_their_weight_from_the_data(data, default_model):
    model = MaxEntContinuation(10, default_model=default_model).fit(2 * data.bins)
    assert np.trapezoid(model.default_model_, model.omega_) == pytest.approx(2, rel=0.01)
    if default_model == "gaussian":
        assert_allclose(model.default_model_, 2 * gaussian(model.omega_, 0.255, 2.09), atol=0.01)
    assert len(peaks(OMEGA, model.predict(OMEGA))) == 2


@pytest.mark.parametrize("noise", [1e-4, 1e-7])
@pytest.mark.parametrize("poles", [[1.3], [-2, 0.1, 3], [50]])
def test_mesh_follows_sharp_lines(poles, noise):
    grid, rng = (2 * np.arange(200) + 1) * np.pi / 10, np.random.default_rng(0)
    exact = np.mean(1 / (1j * grid[:, None] - poles), axis=1)
    mean = exact + noise * (rng.normal(size=(200, 2)) @ [1, 1j])
    model = MaxEntContinuation(10).fit(mean, errors=noise)
    assert moment(model, 1) == pytest.approx(np.mean(poles), rel=0.01)
    assert_allclose(peaks(model.omega_, model.spectrum_)[0], poles[0], rtol=0.03)


def test_correlated_noise_behind_plain_error_bars_is_not_taken_for_peaks():
    surplus = []
    for seed, shape in enumerate(["semicircle", "pseudogap", "skewed", "gap", "band_edge"] * 4):
        data = make_bins(
            shape, domain="tau", n_bins=1, n_points=201, correlation=0.8, random_state=seed
        )
        model = MaxEntContinuation(10, domain="tau").fit(data.bins, errors=1e-3)
        found, true = peaks(OMEGA, model.predict(OMEGA)), peaks(data.omega, data.spectrum)
        surplus.append(len(found) > len(true))
    assert sum(surplus) <= 1
