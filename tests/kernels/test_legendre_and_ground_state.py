"""Legendre coefficients and the ground state, against quadrature and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose
from scipy.special import roots_legendre
from scipy.stats import gamma

from skmaxent import MaxEntContinuation, SmoothnessSearchCV, bootstrap, bounds, fewest_peaks
from skmaxent._kernels.kernel import Kernel
from skmaxent.datasets import make_bins
from skmaxent.exceptions import MisfitWarning, WindowWarning
from support import error, kind, peaks

TIMES = np.linspace(0, 8, 81)
BOTH = pytest.mark.parametrize("statistics", ["fermion", "boson"])


@BOTH
def test_legendre_kernel_is_the_projection_of_that_in_tau(statistics):
    beta, order, (x, weights) = 7.0, np.arange(150.0), roots_legendre(400)
    omega = np.array([-90, -3, -1e-9, 0, 1e-3, 0.4, 25])
    in_tau = Kernel(beta, beta * (x + 1) / 2, statistics, "tau")(omega)
    projection = np.sqrt(2 * order + 1) * legendre.legvander(x, 149) * weights[:, None] * beta / 2
    kernel = Kernel(beta, order, statistics, "legendre")
    assert_allclose(kernel(omega), projection.T @ in_tau, atol=1e-9)
    assert_allclose(replace(kernel, grid=order[[4, 1]])(omega), kernel(omega)[[4, 1]], atol=1e-14)
    # Far out, G(τ) is a spike at τ = 0, where P_l = (−1)^l.
    far = kernel(np.array([1e12]))[:, 0] * (1e12 if statistics == "fermion" else 1)
    assert_allclose(far, np.sqrt(2 * order + 1) * (-1) ** order, rtol=1e-7)


@BOTH
@pytest.mark.parametrize(("beta", "grid"), [(np.inf, TIMES), (60.0, np.arange(70.0))])
@pytest.mark.parametrize("reach", [0.1, 30, 1e6])
def test_the_series_reproduces_the_kernel(statistics, beta, grid, reach):
    kernel = Kernel(beta, grid, statistics, "tau" if beta == np.inf else "legendre")
    series, omega = kernel.series(reach), reach * np.append(0, np.geomspace(1e-8, 1, 200))
    exact = kernel(omega)
    assert_allclose(series.expand(kernel) @ series(omega), exact, atol=1e-12 * np.abs(exact).max())


@BOTH
@pytest.mark.parametrize("sign", [1, -1])
def test_legendre_fit(statistics, sign):
    options = {"statistics": statistics, "n_points": 40, "noise": 1e-4, "random_state": 0}
    data = make_bins(domain="legendre", **options)
    for values, errors in (data.bins, None), (data.bins.mean(axis=0), "auto"):
        model = MaxEntContinuation(10, domain="legendre", statistics=statistics)
        assert error(model.fit(sign * values, errors=errors), data) < 0.1
        assert_allclose(model.predict_imaginary(), sign * data.exact, atol=5e-4)


def test_legendre_offset_is_a_constant_in_tau_and_even_orders_suffice_with_symmetry():
    data = make_bins(domain="legendre", n_points=40, noise=1e-5, random_state=0)
    shifted = data.bins - 30 * (data.grid == 0)
    model = MaxEntContinuation(**kind(data), offset="auto").fit(shifted)
    assert model.offset_ == pytest.approx(-3, abs=0.003) and error(model, data) < 0.1
    assert_allclose(model.predict_imaginary([0, 1]), shifted.mean(axis=0)[:2], atol=1e-4)
    even = MaxEntContinuation(10, domain="legendre", grid=data.grid[::2], symmetric=True)
    even.fit(data.bins[:, ::2])
    assert_allclose(peaks(even.omega_, even.spectrum_), [-2.05, 2.05], atol=0.15)


@BOTH
def test_ground_state_of_a_gamma_distribution(statistics):
    """A = Γ(k, θ) has G(τ) = (1 + θτ)^−k."""
    exact, rng = (1 + 0.4 * TIMES) ** -5.0, np.random.default_rng(0)
    bins = exact + 1e-3 * rng.normal(size=(100, TIMES.size))
    model = MaxEntContinuation(np.inf, domain="tau", grid=TIMES, statistics=statistics).fit(bins)
    omega = np.linspace(-3, 12, 1501)
    assert np.trapezoid(np.abs(model.predict(omega) - gamma.pdf(omega, 5, scale=0.4)), omega) < 0.08
    assert model.omega_[0] == 0 and not model.predict([-1.0]).any()
    assert_allclose(
        model.predict_imaginary([0, 0.33, 20]),
        (1 + 0.4 * np.array([0, 0.33, 20])) ** -5.0,
        atol=5e-4,
    )


def test_ground_state_with_weight_at_zero_known_moments_and_symmetry():
    bins = 0.5 / (1 + TIMES) + 1e-3 * np.random.default_rng(0).normal(size=(100, TIMES.size))
    model, omega = MaxEntContinuation(np.inf, domain="tau", grid=TIMES), np.linspace(0, 6, 601)
    for params in (
        {"norm": 0.5, "moments": {1: 0.5}},
        {"norm": 1, "moments": None, "symmetric": True},
    ):
        estimate = model.set_params(**params).fit(bins).predict(omega)
        assert np.trapezoid(np.abs(estimate - np.exp(-omega) / 2), omega) < 0.03
    assert model.predict(-1.0) == model.predict(1.0)


@pytest.mark.parametrize(
    "options",
    [{"domain": "legendre", "n_points": 40}, {"domain": "tau", "beta": np.inf, "grid": TIMES}],
)
def test_searches_bounds_and_warnings(options):
    data = make_bins("kondo", n_bins=40, noise=1e-5, random_state=1, **options)
    model = MaxEntContinuation(**kind(data))
    search = SmoothnessSearchCV(model, cv=3).fit(data.bins)
    assert error(search, data) < 0.2 and search.best_score_ > -1.5
    found = bounds(model, data.bins, lambda omega: np.exp(-((omega - 1) ** 2)))
    truth = np.trapezoid(data.spectrum * np.exp(-((data.omega - 1) ** 2)), data.omega)
    assert found.low < truth < found.high < 1.2 * found.low
    assert fewest_peaks(model, data.bins).n_peaks == (3 if data.beta < np.inf else 2)
    assert bootstrap(model, data.bins, [1.0], n_resamples=3, random_state=0).std < 0.05
    data.bins[:, 21] += 1e-3
    with pytest.warns(MisfitWarning, match="columns? 21 "):
        model.fit(data.bins)


def test_a_missing_first_coefficient_warns():
    data = make_bins(domain="legendre", grid=np.arange(1, 30), noise=1e-4, random_state=0)
    with pytest.warns(WindowWarning, match="Without l = 0"):
        MaxEntContinuation(**kind(data)).fit(data.bins)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"beta": np.inf}, "needs domain"),
        ({"beta": np.inf, "domain": "tau"}, "the times, .* as grid"),
        ({"beta": np.inf, "domain": "tau", "grid": [-1, 0, 1]}, "outside"),
        ({"beta": -np.inf}, "beta must be"),
        ({"beta": 10, "domain": "legendre", "grid": [0, 0.5, 1]}, "whole orders"),
    ],
)
def test_bad_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        MaxEntContinuation(**params).fit([0.5, 0.2, 0.1], errors=1e-3)
