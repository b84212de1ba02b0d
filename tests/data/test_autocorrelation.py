"""Bins that remember the ones before, against the known variance of an autoregression's mean."""

import numpy as np
import pytest
from scipy.signal import lfilter

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning
from support import error, warns_of


@pytest.mark.parametrize(("rho", "n_bins"), [(0, 100), (0.5, 100), (0.9, 300), (0.9, 2000)])
def test_errors_are_those_of_the_mean(rho, n_bins):
    data = make_bins(n_bins=n_bins, n_points=24, noise=1e-5, random_state=0)
    draws = np.random.default_rng(1).normal(size=(n_bins + 100, 24, 2)) @ [1, 1j]
    noise = lfilter([np.sqrt(1 - rho**2)], [1, -rho], draws, 0)[100:] * 1e-5 * n_bins**0.5
    model = MaxEntContinuation(10).fit(data.exact + noise)
    factor = np.sqrt((1 + rho) / (1 - rho))
    assert np.median(model.errors_) == pytest.approx(1e-5 * factor, rel=0.15)
    assert ("since consecutive bins are autocorrelated" in model.summary()) == (rho > 0)
    assert error(model, data) < 0.05


def test_a_slow_mode_among_quick_columns_is_found():
    data = make_bins(n_bins=2000, n_points=48, noise=1e-5, random_state=0)
    slow = lfilter([0.2], [1, -0.98], np.random.default_rng(1).normal(size=2000))
    model = MaxEntContinuation(10).fit(data.bins + 1e-4 * slow[:, None])
    assert np.median(model.errors_) > 3e-5


def test_too_few_independent_bins_warn():
    data = make_bins(n_bins=60, n_points=24, noise=1e-4, random_state=0)
    noise = lfilter([0.44], [1, -0.9], data.bins - data.exact, 0)
    with warns_of(
        "autocorrelated bins", BinsWarning, match=r"the 60 count as only about \d independent"
    ):
        MaxEntContinuation(10).fit(data.exact + noise)
