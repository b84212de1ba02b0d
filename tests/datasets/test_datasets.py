import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import wofz

from skmaxent.datasets import SHAPES, load_anderson, make_bins


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_are_normalised_and_seeded(shape):
    data = make_bins(shape, n_bins=2, n_points=4, random_state=0)
    assert data.spectrum.min() >= 0
    assert np.trapezoid(data.spectrum, data.omega) == pytest.approx(1)
    again = make_bins(shape, n_bins=2, n_points=4, random_state=np.random.default_rng(0))
    assert_array_equal(again.bins, data.bins)


def test_exact_data_of_two_gaussians_have_their_closed_form():
    data = make_bins()
    expected = sum(
        -1j * weight * np.sqrt(np.pi / 2) / width * wofz((1j * data.grid - centre) / width / 2**0.5)
        for weight, centre, width in [(0.45, -2, 0.4), (0.55, 2.1, 0.5)]
    )
    assert_allclose(data.exact, expected, atol=1e-10)


def test_noise_is_the_error_of_the_mean_with_the_stated_correlation():
    data = make_bins(n_bins=4000, n_points=6, noise=1e-3, correlation=0.6, random_state=0)
    lags = np.abs(np.arange(6) - np.arange(6)[:, None])
    for part in (data.bins.real, data.bins.imag):
        assert_allclose(np.cov(part.T) / 4000 / 1e-6, 0.6**lags, atol=0.08)


def test_shipped_bins():
    data = load_anderson()
    assert data.bins.shape == (100, 50) and data.beta == 10
    assert_allclose(data.grid, (2 * np.arange(50) + 1) * np.pi / 10)
