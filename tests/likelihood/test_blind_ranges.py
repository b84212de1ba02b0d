"""Weight stays bounded where the grid cannot see it, and is kept where it can."""

from contextlib import nullcontext

import numpy as np
import pytest

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning, WindowWarning
from support import gaussian, warns_of


def norm(model):
    return np.trapezoid(model.predict_over_omega(model.omega_), model.omega_)


@pytest.mark.parametrize("symmetric", [False, True])
def test_bosons_without_the_static_frequency(symmetric):
    grid = 2 * np.pi / 10 * np.arange(1, 50)
    for seed in range(10):
        data = make_bins(
            lambda w: gaussian(np.abs(w), 2.2, 0.5),
            statistics="boson",
            grid=grid,
            noise=1e-4,
            random_state=seed,
        )
        model = MaxEntContinuation(10, grid=grid, statistics="boson", symmetric=symmetric)
        with warns_of(
            "unmeasured weight", WindowWarning, match=r"do not measure the weight at \|ω\| < 0.314"
        ):
            assert norm(model.fit(data.bins)) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("seed", range(8))
def test_a_correlator_without_short_times(seed):
    rng, tau = np.random.default_rng(seed), np.arange(8.0, 41)
    exact = sum(np.exp(-m * tau) + np.exp(-m * (48 - tau)) for m in (0.35, 0.9))
    noise = 0.02 * rng.normal(size=(200, tau.size)).cumsum(axis=1) + 0.2 * rng.normal(size=(200, 1))
    model = MaxEntContinuation(48, domain="tau", grid=tau, statistics="boson", symmetric=True)
    with warns_of("unmeasured weight", WindowWarning, match="partly a guess"):
        model.fit(exact * (1 + noise))
    omega = np.linspace(0.1, 0.6, 501)
    assert omega[model.predict(omega).argmax()] == pytest.approx(0.35, abs=0.02)
    assert model.chi2_ < 2.5 * tau.size
    assert 2 / 0.35 * 0.9 < norm(model) < 3 * (2 / 0.35 + 2 / 0.9)


@pytest.mark.parametrize("symmetric", [False, True])
@pytest.mark.parametrize("scatter", [0.7, 0.05])
def test_a_conserved_correlator_keeps_its_weight(symmetric, scatter):
    bins = 0.2 * (1 + scatter * np.random.default_rng(0).normal(size=(30, 1))) * np.ones(41)
    model = MaxEntContinuation(4, domain="tau", statistics="boson", symmetric=symmetric)
    weak = scatter > 0.5
    with warns_of("weak data", ContinuationWarning) if weak else nullcontext():
        model.fit(bins)
    # Within the mean's own error, and 5%.
    assert norm(model) == pytest.approx(4 * bins.mean(), rel=min(scatter / np.sqrt(30), 0.05))
