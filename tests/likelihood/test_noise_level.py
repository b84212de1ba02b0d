"""Noise that the errors of single columns do not show: few bins, mirror images, a common factor."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from skmaxent import MaxEntContinuation, bounds
from skmaxent.datasets import make_bins
from support import error, moment

WHOLE = -np.inf, np.inf


def width(*arguments, **options):
    found = bounds(*arguments, WHOLE, **options)
    return found.high - found.low


@pytest.mark.parametrize("seed", range(4))
def test_a_common_factor_in_every_bin_is_ordinary_noise(seed):
    data = make_bins("kondo", domain="tau", n_points=31, n_bins=80, noise=1e-5, random_state=seed)
    factors = np.random.default_rng(seed).normal(1, 0.1, (80, 1))
    model = MaxEntContinuation(10, domain="tau").fit(data.bins * factors)
    assert moment(model, 0) == pytest.approx(factors.mean(), abs=0.02) and error(model, data) < 0.2
    half = stats.t.ppf(0.975, 79) * factors.std(ddof=1) / np.sqrt(80)
    assert 0.9 < width(model, data.bins * factors) / (2 * half) < 1.6


@pytest.mark.parametrize("symmetric", [True, False])
def test_mirrored_columns_of_a_mean_count_once(symmetric):
    data = make_bins(
        lambda w: np.exp(-(w**2)), statistics="boson", domain="tau", n_points=41, random_state=0
    )
    half = data.bins.mean(axis=0)[:21]
    kind = {"beta": 10, "statistics": "boson", "domain": "tau"}
    once = width(MaxEntContinuation(**kind, symmetric=True, grid=data.grid[:21]), half, errors=1e-3)
    twice = MaxEntContinuation(**kind, symmetric=symmetric)
    assert_allclose(width(twice, np.r_[half, half[-2::-1]], errors=1e-3), once, rtol=0.05)


def test_the_summary_says_when_left_out_bins_show_more_noise():
    data = make_bins(domain="tau", n_points=41, n_bins=8, noise=1e-5, random_state=0)
    slow = np.random.default_rng(0).normal(size=(8, 6)) * 10 ** -np.linspace(2, 4, 6)
    smooth = slow @ np.cos(np.outer(np.arange(6), data.grid * np.pi / 10))
    assert "left-out bins" in MaxEntContinuation(10, domain="tau").fit(data.bins + smooth).summary()
    assert (
        "left-out bins" not in MaxEntContinuation(10).fit(make_bins(random_state=0).bins).summary()
    )
