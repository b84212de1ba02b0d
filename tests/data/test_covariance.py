"""χ² under each covariance against its dense formula, and the estimates' calibration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning
from support import distance, error, moment, warns_of


def stack(values):
    return np.concatenate([values.real, values.imag], axis=-1)


@pytest.fixture(scope="module")
def plenty():
    data = make_bins(n_bins=300, n_points=16, correlation=0.7, noise=1e-4, random_state=2)
    noise = data.bins - data.exact
    data.bins = data.bins + 0.4j * np.roll(noise, 1, axis=1)  # Makes the covariance complex.
    return data


@pytest.mark.parametrize("covariance", ["diagonal", "full", "real", "hermitian"])
def test_chi2_is_that_of_the_covariance_of_the_mean(plenty, covariance):
    bins = plenty.bins
    model = MaxEntContinuation(10, covariance=covariance).fit(bins)
    residual = bins.mean(axis=0) - model.predict_imaginary()
    if covariance in ("diagonal", "full"):
        residual, matrix = stack(residual), np.cov(stack(bins).T)
        matrix = np.diag(matrix.diagonal()) if covariance == "diagonal" else matrix
    else:
        matrix = np.cov(bins.T) if covariance == "hermitian" else np.cov(bins.T).real
    chi2 = residual.conj() @ np.linalg.solve(matrix / len(bins), residual)
    assert model.chi2_ == pytest.approx(chi2.real, rel=1e-6)
    assert np.sum(np.abs(model.residuals_) ** 2) == pytest.approx(model.chi2_)


def test_truncation_drops_directions_without_variance():
    data = make_bins(n_bins=12, n_points=16, random_state=0)
    with warns_of("few bins for the covariance", BinsWarning, match='Use covariance="auto"'):
        model = MaxEntContinuation(10, covariance="full").fit(data.bins)
    sigma = stack(data.bins).std(axis=0, ddof=1) / np.sqrt(12)
    residual = stack(data.bins.mean(axis=0) - model.predict_imaginary()) / sigma
    inverse = np.linalg.pinv(np.corrcoef(stack(data.bins).T), rcond=1e-10)
    assert model.chi2_ == pytest.approx(residual @ inverse @ residual, rel=1e-6)


@pytest.mark.parametrize("covariance", ["auto", "shrunk"])
@pytest.mark.parametrize("correlation", [0, 0.9])
@pytest.mark.parametrize("n_bins", [8, 20, 200])
def test_estimate_is_calibrated_with_fewer_bins_than_points(n_bins, correlation, covariance):
    ratios = []
    for seed in range(5):
        data = make_bins(n_bins=n_bins, noise=1e-4, correlation=correlation, random_state=seed)
        model = MaxEntContinuation(10, covariance=covariance).fit(data.bins)
        ratios.append(model.chi2_ / 128)
        assert error(model, data) < 0.15
    assert np.mean(ratios) == pytest.approx(1, abs=0.25)


def test_many_bins_of_many_points_are_merged_without_losing_calibration():
    data = make_bins(n_bins=900, n_points=250, noise=1e-4, random_state=0)
    common = np.random.default_rng(0).normal(size=(900, 1)) * np.cos(np.arange(250.0) ** 2)
    model = MaxEntContinuation(10).fit(data.bins + 0.01 * common)
    assert model.chi2_ / 500 == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("covariance", ["auto", "diagonal", "full", "real", "hermitian"])
def test_columns_of_zero_variance_keep_their_information(covariance):
    data = make_bins("superconductor", n_bins=200, n_points=24, noise=1e-4, random_state=0)
    bins = 1j * data.bins.imag
    bins[:, -3:] = 1j * data.exact.imag[-3:]
    model = MaxEntContinuation(10, covariance=covariance).fit(bins)
    assert error(model, data) < 0.2
    assert abs(moment(model, 1)) < 1e-3


def test_every_form_of_errors_gives_the_same_fit(data):
    mean, sigma = data.bins.mean(axis=0), 2e-4
    reference = MaxEntContinuation(10).fit(mean, errors=sigma)
    assert error(reference, data) < 0.1
    vector, variance = np.full(32, sigma), sigma**2
    matrices = variance * np.eye(32), variance * np.eye(64), (2 + 0j) * variance * np.eye(32)
    for errors in (vector, vector * (1 + 1j), vector[None], *matrices):
        assert distance(MaxEntContinuation(10).fit(mean[None], errors=errors), reference) < 1e-6


def test_stated_errors_reproduce_those_from_bins(plenty):
    bins, mean = plenty.bins, plenty.bins.mean(axis=0)
    separate = (bins.real.std(axis=0, ddof=1) + 1j * bins.imag.std(axis=0, ddof=1)) / np.sqrt(300)
    for covariance, errors in (("diagonal", separate), ("full", np.cov(stack(bins).T) / 300)):
        from_bins = MaxEntContinuation(10, covariance=covariance).fit(bins)
        stated = MaxEntContinuation(10).fit(mean, errors=errors)
        assert_allclose(stated.spectrum_, from_bins.spectrum_, atol=1e-6)


def test_complex_error_matrix_is_the_hermitian_covariance(plenty):
    mean, matrix = plenty.bins.mean(axis=0), np.cov(plenty.bins.T) / 300
    model = MaxEntContinuation(10).fit(mean, errors=matrix)
    residual = mean - model.predict_imaginary()
    assert model.chi2_ == pytest.approx(2 * np.vdot(residual, np.linalg.solve(matrix, residual)))


@pytest.mark.parametrize("rank", [32, 20])
def test_chi2_under_a_stated_covariance_of_any_rank(rank):
    data = make_bins(n_bins=1, n_points=32, noise=0, domain="tau", random_state=0)
    rng = np.random.default_rng(0)
    root = 1e-5 * rng.normal(size=(32, rank)) + 1e-4 * np.eye(32)[:, :rank]
    mean, matrix = data.exact + root @ rng.normal(size=rank), root @ root.T
    model = MaxEntContinuation(10, domain="tau").fit(mean, errors=matrix)
    residual = mean - model.predict_imaginary()
    assert error(model, data) < 0.1
    if rank == 32:
        assert model.chi2_ == pytest.approx(residual @ np.linalg.solve(matrix, residual))
