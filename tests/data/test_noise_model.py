"""Exact, sparse, spiky and amplified data are ordinary input; equal data get equal treatment."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import spherical_jn

from cases import estimator_for
from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning
from solver_cases import SolverCase
from support import distance, gaussian, moment

W = np.linspace(-20, 20, 2001)
THREE = 0.3 * gaussian(W, -2, 0.6) + 0.25 * gaussian(W, 0, 0.2) + 0.45 * gaussian(W, 2.5, 0.7)


def frequencies(beta, count):
    return (2 * np.arange(count) + 1) * np.pi / beta


def poles(grid, places, weights):
    return (1 / (1j * grid[:, None] - np.asarray(places))) @ weights


def green(grid, spectrum=THREE):
    return poles(grid, W, spectrum * (W[1] - W[0]))


def white(rng, count):
    return rng.standard_normal((count, 2)) @ [1, 1j]


def norm(model):
    return np.trapezoid(model.spectrum_, model.omega_)


@pytest.mark.parametrize("subtracted", [False, True])
def test_amplified_legendre_noise_gives_a_self_energy_no_false_norm(subtracted):
    grid, n, order = frequencies(50, 2048), np.arange(2048)[:, None], np.arange(130)
    sigma = 7 + green(grid, 4 * gaussian(W, -4, 2) + 12 * gaussian(W, 6, 2.5))
    z = 1j * grid + 5 - sigma
    local = (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2
    basis = (-1.0) ** n * 1j ** (order + 1) * spherical_jn(order, (n + 0.5) * np.pi)
    for seed in range(4):
        noise = 1.5e-3 * np.random.default_rng(seed).normal(size=130) * np.sqrt(2 * order + 1)
        noise[::2] -= (2 * order[::2] + 1) * noise[::2].sum() / (2 * order[::2] + 1).sum()
        values = sigma + 1 / local - 1 / (local + basis @ noise) - 7 * subtracted
        model = MaxEntContinuation(50, offset=0 if subtracted else "auto")
        assert norm(model.fit(values, errors="auto")) == pytest.approx(16, rel=1 / 3)


@pytest.mark.filterwarnings("ignore:χ² can fall")
@pytest.mark.parametrize("errors", ["auto", 1e-20, 1e-8, 1e-5])
def test_a_sparse_grid_is_no_tail(errors):
    grid = (2 * np.union1d(np.arange(16), np.geomspace(16, 2e7, 90).round()) + 1) * np.pi / 1000
    values = poles(grid, [-0.7, -0.45, -0.1, 0.1, 0.15], [0.1, 0.2, 0.15, 0.15, 0.4])
    model = MaxEntContinuation(1000, grid=grid).fit(values, errors=errors)
    assert np.isfinite(model.errors_).all()
    assert norm(model) == pytest.approx(1, abs=1e-3)


@pytest.mark.filterwarnings("ignore:The data determine only")
def test_skewed_spikes_do_not_bias_the_norm():
    exact = make_bins("kondo", domain="tau", n_points=4001, n_bins=1, noise=0, random_state=0).exact
    norms = []
    for seed in range(4):
        factor = 0.5 + 0.5 * np.random.default_rng(seed).lognormal(-1.125, 1.5, exact.size)
        norms.append(norm(MaxEntContinuation(10, domain="tau").fit(exact * factor, errors="auto")))
    assert np.mean(norms) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("errors", ["auto", 3e-9])
def test_a_constant_real_part(errors):
    imaginary = green(frequencies(10, 1000), 2 * gaussian(W, -3, 1) + 2 * gaussian(W, 3, 1)).imag
    model = MaxEntContinuation(10, offset="auto").fit(2 + 1j * imaginary.round(8), errors=errors)
    assert (model.offset_, norm(model)) == pytest.approx((2, 4), abs=1e-3)


@pytest.mark.parametrize("count", [20, 100, 1000])
@pytest.mark.parametrize("place", [0, 0.7])
def test_the_hubbard_atom(count, place):
    values = 2 + poles(frequencies(10, count), [place], [4])
    model = MaxEntContinuation(10, offset="auto").fit(values, errors="auto")
    assert (moment(model, 0), moment(model, 1)) == pytest.approx((4, 4 * place), abs=0.02)


def test_errors_that_are_all_zero_are_estimated(data):
    mean, model = data.bins.mean(axis=0), MaxEntContinuation(10)
    estimated = model.fit(mean, errors="auto").summary()
    assert model.fit(mean, errors=np.zeros(32, dtype=complex)).summary() == estimated


@pytest.mark.filterwarnings("ignore:The spectrum has 6 peaks")
@pytest.mark.parametrize(("slope", "noise"), [(-1e-7, 0), (1e-7, 0), (-1e-3, 1e-5), (1e-2, 1e-4)])
def test_a_linear_term_is_fitted_and_no_part_of_sigma(slope, noise):
    grid, places = frequencies(10, 1000), [-5, -3, -1, 1, 3, 5]
    sigma = 1.5 + poles(grid, places, [0.9, 0.8, 0.3, 0.3, 0.8, 0.9])
    values = sigma + 1j * slope * grid + noise * white(np.random.default_rng(0), 1000)
    model = MaxEntContinuation(10, offset="auto").fit(values, errors="auto")
    assert norm(model) == pytest.approx(4, rel=0.01)
    assert float(model.summary().split("a term ")[1].split("·")[0]) == pytest.approx(
        slope, rel=0.05
    )
    assert model.predict_imaginary()[-1] == pytest.approx(values[-1], abs=1e-7 + 5 * noise)
    assert model.predict_retarded(1e4).real == pytest.approx(1.5, abs=1e-3)


def test_weight_beyond_a_short_grid_is_no_linear_term():
    grid = frequencies(100, 30)
    values = (
        1 + green(grid, 8 * gaussian(np.abs(W), 5, 1)) + 1e-5 * white(np.random.default_rng(0), 30)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)
        model = MaxEntContinuation(100, offset="auto").fit(values, errors=1e-5)
    assert "linear" not in model.summary()


GRID = frequencies(20, 800)
NOISES = {
    "even": lambda rng: 1e-4 * white(rng, 800),
    "falling": lambda rng: 1e-3 * white(rng, 800) / (1 + GRID**2 / 4),
    "growing": lambda rng: 1e-4 * white(rng, 800) * (1 + GRID**2 / 4),
    "correlated": lambda rng: 3e-5 * np.convolve(white(rng, 811), np.ones(12), "valid"),
    "pasted tail": lambda rng: np.where(
        GRID < 15, 1e-4 * white(rng, 800), -1j / GRID - green(GRID)
    ),
}


def fit(values, grid=GRID, beta=20):
    return MaxEntContinuation(beta, grid=grid).fit(values, errors="auto")


@pytest.mark.parametrize("kind", NOISES)
def test_another_draw_of_the_noise_gives_like_errors(kind):
    exact = green(GRID)
    errors = np.array(
        [fit(exact + NOISES[kind](np.random.default_rng(i))).errors_ for i in range(20)]
    )
    errors = errors[:, np.isfinite(errors).all(axis=0)]
    changes = np.median(np.abs(np.log(errors[::2] / errors[1::2])), axis=1)
    assert np.mean(changes < np.log(2)) >= 0.9


@pytest.mark.parametrize("kind", NOISES)
def test_the_grid_and_the_unit_change_no_more_than_the_noise_does(kind):
    rng, exact = np.random.default_rng(0), green(GRID)
    draws = [exact + NOISES[kind](rng) for _ in range(6)]
    models = [fit(values) for values in draws]
    noise = np.mean([distance(a, b) for i, a in enumerate(models) for b in models[:i]])
    thinned = np.r_[:100, 100:800:3]
    for index in np.arange(300), thinned, rng.permutation(800):
        changes = [
            distance(fit(v[index], GRID[index]), m) for v, m in zip(draws, models, strict=True)
        ]
        assert np.mean(changes) < noise
    scaled = fit(draws[0] / 27.2, GRID * 27.2, 20 / 27.2)
    assert_allclose(scaled.errors_ * 27.2, models[0].errors_, rtol=1e-3)
    assert_allclose(scaled.predict(W * 27.2) * 27.2, models[0].predict(W), atol=1e-3)


@pytest.mark.parametrize("kind", ["dyson", "legendre"])
def test_bins_and_their_mean_agree_on_the_tail(kind):
    for seed in range(3):
        data = SolverCase(kind, "hubbard", seed).make()
        models = (
            estimator_for(data).fit(data.bins),
            estimator_for(data).fit(data["mean"], errors="auto"),
        )
        counts = [np.isfinite(model.errors_).sum() for model in models]
        assert counts[0] == pytest.approx(counts[1], rel=0.3) and max(counts) < 100


def test_bins_of_signed_zeros_are_refused_without_a_numerical_warning():
    bins = np.zeros((10, 64), dtype=complex)
    bins[::2] *= -1
    with pytest.raises(ValueError, match="errors are zero"):
        MaxEntContinuation(10).fit(bins)
