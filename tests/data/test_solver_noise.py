"""Data as solvers write them: made-up tails, uneven noise, and guessed errors or none."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import gmean
from sklearn.model_selection import GridSearchCV

import stress
from cases import estimator_for
from skmaxent import (
    BatchContinuation,
    MatrixContinuation,
    MaxEntContinuation,
    bootstrap,
    resolution,
)
from skmaxent.datasets import SHAPES, make_bins
from skmaxent.exceptions import MisfitWarning
from solver_cases import SolverCase, as_given
from support import OMEGA, distance, error, gaussian, moment, peaks, warns_of

TAILS = ["legendre", "fitted tail", "pasted tail", "blended tail"]


def three_peaks(omega):
    return (
        sum(w * gaussian(omega, c, s) for w, c, s in [(3, -2, 0.6), (2, 0, 0.2), (5, 2, 0.7)]) / 10
    )


def exact(n_points, beta=20, **kind):
    return make_bins(three_peaks, beta=beta, n_points=n_points, n_bins=1, noise=0, **kind)


def white(values, seed=0):
    draws = np.random.default_rng(seed).standard_normal((values.size, 2))
    return draws @ [1, 1j] if np.iscomplexobj(values) else draws[:, 0]


@pytest.mark.parametrize("form", ["bins", "guess", "mean alone"])
@pytest.mark.parametrize("kind", TAILS)
def test_a_made_up_tail_is_a_line_of_the_summary_and_does_no_harm(kind, form):
    ratios = []
    for seed, shape in enumerate(["kondo", "hubbard", "gap", "pseudogap"]):
        data = SolverCase(kind, shape, seed).make()
        values, errors = as_given(data, form)
        model = estimator_for(data).fit(values, errors=errors)
        count = max(data.n_measured, 12)
        cut = estimator_for(data, grid=data.grid[:count]).fit(values[..., :count], errors=errors)
        ratios.append(error(model, data) / error(cut, data))
        assert "\ntail      not measured beyond" in model.summary()
        assert np.isfinite(model.errors_[: data.n_measured // 2]).all()
        assert np.isfinite(model.errors_[2 * data.n_measured :]).sum() < 30
    assert gmean(ratios) < 1.5


@pytest.mark.parametrize("digits", ["%.6f", "%.6e", "single"])
def test_a_tail_is_found_in_a_rounded_file(digits):
    data = exact(1000)
    values = np.where(data.grid < 10, data.exact + 1e-4 * white(data.exact), -1j / data.grid)
    if digits == "single":
        values = values.astype(np.complex64)
    else:
        values = np.array([complex(float(digits % v.real), float(digits % v.imag)) for v in values])
    model = MaxEntContinuation(20).fit(values, errors="auto")
    assert "tail" in model.summary() and error(model, data) < 0.1


def test_exact_data_have_no_tail():
    data = exact(300)
    with warns_of("errors too large", MisfitWarning):
        model = MaxEntContinuation(20).fit(data.exact, errors=1e-4)
    assert_allclose(model.errors_, 1e-4)
    for values in (data.exact, data.exact.round(6)):
        assert error(MaxEntContinuation(20).fit(values, errors="auto"), data) < 0.02


def test_a_search_scores_only_measured_frequencies():
    data = SolverCase("pasted tail", "kondo", 3).make()
    search = GridSearchCV(estimator_for(data), {"lam": [0.1, 10]}, cv=2).fit(data.bins)
    assert -2.5 < search.best_score_ < -0.5


@pytest.mark.parametrize(
    ("domain", "profile"),
    [
        ("matsubara", lambda w: 1 + 0 * w),
        ("matsubara", lambda w: 1 / (1 + w**2 / 4)),
        ("matsubara", lambda w: 1 + w**2 / 4),
        ("tau", lambda t: 3 + 2 * np.cos(np.pi * t / 10)),
    ],
    ids=["even", "falling", "growing", "histogram"],
)
def test_estimated_errors_follow_the_true_ones(domain, profile):
    ratios = []
    for seed, shape in enumerate(2 * SHAPES):
        data = make_bins(shape, beta=20, n_points=1500, noise=0, domain=domain, random_state=seed)
        true = 1e-4 * profile(data.grid)
        values = data.exact + true * white(data.exact, seed)
        model = MaxEntContinuation(20, domain=domain).fit(values, errors="auto")
        assert "estimated from the scatter" in model.summary()
        assert np.abs(np.log(model.errors_ / true)).mean() < 0.15
        assert (model.errors_ > 0.3 * true).all()
        told = MaxEntContinuation(20, domain=domain).fit(values, errors=true)
        assert_allclose(told.errors_, true)
        ratios.append(error(model, data) / error(told, data))
    assert gmean(ratios) < 1.2


def test_the_parts_may_have_different_noise_or_vanish():
    data = make_bins("superconductor", n_bins=1, n_points=300, noise=0, random_state=0)
    noise = white(data.exact)
    uneven = data.exact + 1e-3 * noise.real + 1e-5j * noise.imag
    assert MaxEntContinuation(10).fit(uneven, errors="auto").chi2_ == pytest.approx(600, rel=0.15)
    model = MaxEntContinuation(10, symmetric=True).fit(uneven.imag, errors="auto")
    assert np.median(model.errors_) == pytest.approx(1e-5, rel=0.2)


@pytest.mark.parametrize(("unit", "factor"), [(1e3, 1), (0.037, 4e5)])
def test_estimated_errors_depend_on_no_unit(unit, factor):
    values = SolverCase("fitted tail", "kondo", 0).make()
    plain = MaxEntContinuation(values.beta).fit(values["mean"], errors="auto")
    scaled = MaxEntContinuation(values.beta / unit).fit(
        values["mean"] * factor / unit, errors="auto"
    )
    assert_allclose(scaled.errors_ * unit / factor, plain.errors_, rtol=1e-3)
    assert_allclose(scaled.predict(OMEGA * unit) * unit / factor, plain.predict(OMEGA), atol=1e-3)


def test_errors_that_are_too_small_at_low_frequencies_are_raised_there():
    data = exact(1000, beta=80)
    true = np.where(np.arange(1000) < 14, 1e-2, 1e-4)
    with warns_of(
        "errors contradicted",
        MisfitWarning,
        match="contradicts the stated errors at ωn = 0.0393 to",
    ):
        model = MaxEntContinuation(80).fit(data.exact + true * white(data.exact), errors=1e-3)
    assert (model.errors_[:10] > 4e-3).all()
    assert_allclose(model.errors_[50:], 1e-3)
    assert "times at ωn = 0.0393 to" in model.summary()
    assert len(peaks(OMEGA, model.predict(OMEGA))) == 3


@pytest.mark.parametrize("domain", ["matsubara", "tau"])
def test_bins_that_share_an_error_in_one_stretch_give_no_spikes(domain):
    data = make_bins(
        three_peaks, n_points=400, n_bins=30, noise=1e-4, domain=domain, random_state=0
    )
    data.bins[:, 150:250] += 2e-3 * white(data.exact)[:100]
    with warns_of("errors contradicted", MisfitWarning):
        model = MaxEntContinuation(10, domain=domain).fit(data.bins)
    assert len(peaks(OMEGA, model.predict(OMEGA))) <= 3
    assert np.median(model.errors_[150:250]) > 5e-4


def test_a_biased_tail_cannot_overrule_the_first_frequency():
    data = make_bins("gap", beta=100, n_points=3000, n_bins=1, noise=0, random_state=0)
    values = 10 * data.exact * (1 + 0.4 * np.minimum(data.grid / 25, 1) ** 2)
    with pytest.warns(MisfitWarning, match="the data are biased"):
        model = MaxEntContinuation(100, offset="auto").fit(values, errors=1e-2)
    assert (np.abs(model.predict_imaginary() - values)[:20] < 3e-2).all()


def test_one_bad_frequency_among_thousands_is_noticed():
    data = make_bins("gap", beta=20, n_points=4000, n_bins=1, noise=0, random_state=0)
    values = data.exact + 1e-4 * white(data.exact)
    values[0] += 2e-2j  # No positive spectrum can take weight out of a gap.
    with pytest.warns(MisfitWarning):
        MaxEntContinuation(20).fit(values, errors=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_noisy_tail_is_not_the_wrong_sign(seed):
    data = exact(1000)
    values = 1 + data.exact + 1e-4 * (1 + data.grid**2) * white(data.exact, seed)
    with pytest.warns(MisfitWarning, match="errors are too small"):
        model = MaxEntContinuation(20, offset="auto").fit(values, errors=1e-3)
    assert moment(model, 0) == pytest.approx(1, abs=0.05)
    with pytest.raises(ValueError, match="wrong sign"):
        MaxEntContinuation(20, offset="auto").fit(values.conj(), errors="auto")


def test_estimated_errors_do_not_swallow_a_wrong_setting():
    data = exact(100)
    values = data.exact + 1e-4 * white(data.exact)
    with pytest.warns(Warning) as record:
        MaxEntContinuation(20, symmetric=True).fit(values, errors="auto")
    assert "not symmetric" in str(record[0].message)
    with pytest.warns(Warning) as record:
        MaxEntContinuation(20).fit(values + 0.5, errors="auto")
    assert "unsubtracted constant of about 0.5" in str(record[0].message)


def test_a_given_alpha_refers_to_the_stated_errors(data):
    mean, mesh = data.bins.mean(axis=0), np.linspace(-6, 6, 121)
    model = MaxEntContinuation(10, alpha=10, lam=0, omega=mesh, default_model=gaussian(mesh, 0, 2))
    honest = MaxEntContinuation(**model.get_params()).fit(mean, errors=2e-4)
    with pytest.warns(MisfitWarning, match="errors are too small"):
        model.set_params(alpha=1000).fit(mean, errors=2e-5)
    assert distance(model, honest) < 1e-5
    assert_allclose(model.errors_, 2e-5)


def test_an_infinite_error_leaves_its_point_out(data):
    mean, errors = data.bins.mean(axis=0), np.where(np.arange(32) % 5 == 4, np.inf, 2e-4)
    used = np.isfinite(errors)
    model = MaxEntContinuation(10).fit(np.where(used, mean, 7), errors=errors)
    without = MaxEntContinuation(10, grid=data.grid[used]).fit(mean[used], errors=2e-4)
    assert distance(model, without) < 1e-3
    assert_allclose(model.errors_, errors)
    assert "left out  6 points" in model.summary()


@pytest.mark.parametrize(
    ("count", "errors", "text"), [(8, "auto", "at least 12 points"), (32, "guess", 'be "auto"')]
)
def test_refusals(data, count, errors, text):
    with pytest.raises(ValueError, match=text):
        MaxEntContinuation(10).fit(data.bins[0, :count], errors=errors)


def test_batches_and_matrices_estimate_each_element():
    data = exact(200)
    means = np.array([data.exact + size * white(data.exact) for size in (1e-3, 1e-5)])
    batch = BatchContinuation(MaxEntContinuation(20)).fit(means, errors="auto")
    assert_allclose([np.median(fit.errors_) for fit in batch.estimators_], [1e-3, 1e-5], rtol=0.2)

    other = make_bins("semicircle", beta=20, n_points=200, n_bins=1, noise=0, random_state=0)
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    matrix, truth = (
        np.einsum("ik,kn,jk->ijn", turn, [data[key], other[key]], turn)
        for key in ("exact", "spectrum")
    )
    matrix += 1e-5 * white(matrix.ravel()).reshape(matrix.shape)
    found = (
        MatrixContinuation(MaxEntContinuation(20)).fit(matrix, errors="auto").predict(data.omega)
    )
    assert np.trapezoid(np.abs(found - truth), data.omega).max() < 0.1


@pytest.mark.parametrize("errors", ["auto", 1e-4])
def test_resampling_keeps_a_tail_made_up(errors):
    data = exact(600)
    values = np.where(data.grid < 12, data.exact + 1e-4 * white(data.exact), -1j / data.grid)
    omega, model = np.linspace(-5, 5, 201), MaxEntContinuation(20)
    band = bootstrap(model, values, omega, n_resamples=8, random_state=0, errors=errors)
    assert np.trapezoid(np.abs(band.mean - three_peaks(omega)), omega) < 0.1
    assert 0.003 < np.trapezoid(band.std, omega) < 0.1
    shape = resolution(model, values, omega, 0.0, errors=errors)
    assert np.trapezoid(shape, omega) == pytest.approx(1, abs=0.1)


def test_random_problems_neither_fail_nor_give_a_silent_comb():
    for seed in range(60):
        row = stress.run(stress.FIRST_SEED["tune"] + seed)
        assert "exception" not in row and True not in row.values(), row
