"""The bootstrap against the scatter over independent runs, and the resolution function."""

import pickle
from typing import ClassVar

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import BootstrapResult, MaxEntContinuation, bootstrap, io, resolution
from skmaxent._fit.hyperparameters import Hyperparameters
from skmaxent._uncertainty.bootstrap import _resample_mean
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import gaussian, kind, warns_of

OMEGA = np.linspace(-6, 6, 241)


class Mean(BaseEstimator):
    """Predicts the bins' mean, whose error is known, and keeps what it was given."""

    seen: ClassVar = []

    def __init__(self, largest=np.inf):
        self.largest = largest

    def fit(self, bins):
        self.seen.append(bins)
        self.mean_ = bins.mean(axis=0)
        if self.mean_[0] > self.largest:
            raise ValueError("Too large.")
        return self

    def predict(self, omega):
        return self.mean_


@pytest.mark.parametrize("from_errors", [False, True])
def test_spread_matches_the_scatter_over_independent_runs(from_errors):
    estimator = MaxEntContinuation(10, default_model="gaussian")
    runs = [make_bins(n_points=24, noise=2e-4, random_state=seed).bins for seed in range(30)]
    scatter = np.std([estimator.fit(bins).predict(OMEGA) for bins in runs], axis=0, ddof=1)
    data, errors = (runs[0].mean(axis=0), 2e-4) if from_errors else (runs[0], None)
    result = bootstrap(estimator, data, OMEGA, n_resamples=30, random_state=0, errors=errors)
    assert result.samples.shape == (30, 241)
    assert 0.6 < result.std.sum() / scatter.sum() < 1.7


def test_blocks_recover_the_error_of_autocorrelated_bins():
    bins = np.repeat(np.random.default_rng(0).normal(size=(100, 2)), 8, axis=0)
    true = bins[::8].std(axis=0) / 10
    options = {"n_resamples": 400, "random_state": 0}
    with warns_of("short blocks", BinsWarning, match=r"times too small. Use block_size=\d\d"):
        single = bootstrap(Mean(), bins, [0, 1], **options).std
    blocks = bootstrap(Mean(), bins, [0, 1], block_size=8, **options).std
    assert_allclose(blocks, true, rtol=0.12)
    assert_allclose(single, true / np.sqrt(8), rtol=0.12)
    assert np.isin(Mean.seen[-1], bins).all() and len(Mean.seen[-1]) == 800


def test_errors_of_zero_are_estimated_also_with_a_tail_without_noise():
    data = make_bins(n_bins=1, n_points=120, noise=2e-4, random_state=0)
    mean = np.append(data.bins[0, :50], data.exact[50:])
    zeros, auto, known = (
        bootstrap(MaxEntContinuation(10), mean, OMEGA, n_resamples=4, random_state=0, errors=errors)
        for errors in (np.zeros(120), "auto", 2e-4)
    )
    assert_array_equal(zeros.samples, auto.samples)
    assert 0.5 < zeros.std.sum() / known.std.sum() < 2


def test_a_mean_is_redrawn_with_its_covariance():
    matrix = np.array([[4, 1 + 1j], [1 - 1j, 2]])
    params, mean = (
        Hyperparameters.of(MaxEntContinuation(10)),
        1 / (np.array([[1j, 3j]]) * 0.314 - 1),
    )
    draws = _resample_mean(params, mean, 1e-6 * matrix, np.random.default_rng(0))
    values = np.array([[1, 1j] @ next(draws).mean.reshape(2, 2) for _ in range(4000)])
    assert_allclose(1e6 * np.cov(values.T), matrix, atol=0.2)


def test_a_searched_pipeline_is_refitted_and_n_jobs_changes_nothing(data):
    pipeline = make_pipeline(Rebin(2), MaxEntContinuation(10))
    search = GridSearchCV(pipeline, {"maxentcontinuation__lam": [0.1, 100]}, cv=2)
    serial, parallel = (
        bootstrap(search, data.bins, OMEGA, n_resamples=4, random_state=3, n_jobs=n) for n in (1, 2)
    )
    assert_allclose(parallel.samples, serial.samples, atol=1e-9)
    assert not hasattr(search, "best_estimator_")
    assert_array_equal(serial.estimate, search.fit(data.bins).predict(OMEGA))
    assert serial.std.max() > 1e-3


@pytest.mark.parametrize("routing", [False, True])
def test_errors_reach_a_pipeline(data, routing):
    pipeline, mean = make_pipeline(FrequencyCutoff(20), MaxEntContinuation(10)), data.bins.mean(0)
    with sklearn.config_context(enable_metadata_routing=routing):
        result = bootstrap(pipeline, mean, OMEGA, n_resamples=3, errors=2e-4, random_state=0)
    assert result.weight(-6, 0)[0] == pytest.approx(0.45, abs=0.005)


def test_intervals_and_window_weights():
    scales = np.linspace(0, 2, 101)
    result = BootstrapResult(OMEGA[::-1], np.ones(241), np.outer(scales, np.ones(241)))
    assert_allclose(result.interval(0.9), [np.full(241, 0.1), np.full(241, 1.9)])
    assert_allclose(result.weight(-0.513, 2), [2.513, 2.513 * scales.std(ddof=1)])
    assert_allclose(result.mean, 1)
    with pytest.raises(ValueError, match="range of omega"):
        result.weight(0, 7)
    with pytest.raises(ValueError, match="between 0 and 1"):
        result.interval(95)


def test_failed_resamples_are_reported_and_left_out():
    bins = np.arange(20.0).reshape(10, 2)
    with warns_of("fit failed", FitFailedWarning, match=r"of 30 resamples.*Too large"):
        result = bootstrap(Mean(largest=10), bins, [0, 1], n_resamples=30, random_state=0)
    assert 2 < len(result.samples) < 30 and result.samples[:, 0].max() <= 10
    with pytest.raises(ValueError, match="at least 5 blocks"):
        bootstrap(Mean(), bins, [0, 1], block_size=3)


@pytest.mark.parametrize(("statistics", "domain"), [("fermion", "matsubara"), ("boson", "tau")])
def test_resolution_worsens_with_distance_and_noise(statistics, domain):
    def width(centre, noise):
        data = make_bins(
            lambda w: gaussian(w, 0, 2),
            noise=noise,
            statistics=statistics,
            domain=domain,
            random_state=0,
        )
        shape = resolution(MaxEntContinuation(**kind(data)), data.bins, data.omega, centre)
        assert np.trapezoid(shape, data.omega) == pytest.approx(1, abs=0.05)
        half = data.omega[shape > shape.max() / 2]
        assert half[0] < centre < half[-1]
        return np.ptp(half)

    assert width(0.3, 1e-6) < width(0.3, 1e-4) < width(2.5, 1e-4)


def test_a_result_pickled_with_three_fields_opens():
    old = BootstrapResult(OMEGA, np.ones(241), np.ones((2, 241)))
    del vars(old)["over_omega"], vars(old)["poles"]
    opened = pickle.loads(pickle.dumps(old))
    assert opened.over_omega is None and opened.weight(0, 1) == pytest.approx((1, 0))


def test_a_boson_has_an_error_at_zero_frequency():
    data = make_bins(gaussian, statistics="boson", n_points=16, noise=1e-3, random_state=1)
    model = MaxEntContinuation(**kind(data), symmetric=True).fit(data.bins)
    band = bootstrap(model, data.bins, OMEGA, n_resamples=3, random_state=0)
    assert_allclose(band.over_omega.estimate, model.predict_over_omega(OMEGA))
    assert_allclose(band.over_omega.samples * OMEGA, band.samples)
    row = io.tabulate(model, np.linspace(-6, 6, 97), band=band).iloc[48]
    assert row.omega == row.A_std == 0 and 1e-5 < row.A_over_omega_std < 0.05
    assert row.A_over_omega_low < row.A_over_omega_high == pytest.approx(row.A_over_omega, rel=0.1)


def test_weights_and_binned_bands_include_poles():
    grid, continuum = (2 * np.arange(30) + 1) * np.pi / 20, np.linspace(1, 4, 200)
    sides = (1 / (1j * grid[:, None] - s * continuum) for s in (1, -1))
    weights = 0.3 * np.hanning(200) / np.hanning(200).sum() + 0.2 * (continuum == 1)
    mean = sum(sides) @ weights + np.random.default_rng(0).normal(0, 1e-5, (30, 2)) @ [1, 1j]
    model = MaxEntContinuation(20, symmetric=True, gap=1, edge="pole").fit(mean, errors=1e-5)
    omega = io.tabulate(model).omega.to_numpy()
    band = bootstrap(model, mean, omega, n_resamples=2, errors=1e-5, random_state=0)
    weight, error = band.weight(0, omega[-1])
    assert weight == pytest.approx(0.5, abs=0.005) and error < 0.005
    assert band.weight(0.99, 1.01)[0] == pytest.approx(0.2, abs=0.02)
    table = io.tabulate(model, np.linspace(-6, 6, 121), band=band)
    assert np.trapezoid(table.A_low, table.omega) == pytest.approx(1, abs=0.05)
