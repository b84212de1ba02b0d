"""Bounds against a general cone solver, closed forms, and the truth."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from scipy.special import expit
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from cases import KINDS, Case, estimator_for
from skmaxent import MaxEntContinuation, SmoothnessSearchCV, bounds, smeared_band
from skmaxent._kernels.kernel import Kernel
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning, MisfitWarning
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import gaussian, kind, warns_of

Z2 = 1.959964**2


def near_one(omega):
    return gaussian(omega, 1, 0.5)


def ends(found):
    return np.array([found.low, found.high])


def by_cone_solver(data, noise, f, norm=None, offset=False, symmetric=False):
    """The same two extremes, from the plain kernel on poles out to 300 times the grid."""
    omega = np.union1d(np.linspace(-7, 7, 701), np.outer([-1, 1], np.geomspace(7, 4e3, 40)))
    omega = np.union1d(omega, np.outer([-1, 1], [0.5 - 1e-9, 0.5 + 1e-9]))
    kernel = Kernel(data.beta, data.grid, data.statistics, data.domain, symmetric)(omega)
    table = np.column_stack([kernel, np.ones(data.grid.size), data.bins[0]]) / noise
    table = np.vstack([table.real, table.imag])
    if offset:
        table -= np.outer(table[:, -2], table[:, -2] @ table) / np.sum(table[:, -2] ** 2)
    matrix, values = table[:, :-2], table[:, -1]
    if norm:
        matrix, values = (
            np.vstack([matrix, np.full(omega.size, 1e5)]),
            np.append(values, 1e5 * norm),
        )
    size = np.linalg.norm(matrix, axis=0)
    least = nnls(matrix / size, values, maxiter=10**5)[1] ** 2
    weights = (f(omega) + f(-omega)) / 2 if symmetric else f(omega)
    x = cp.Variable(omega.size, nonneg=True)
    fits = [cp.norm(matrix / size @ x - values) <= np.sqrt(least + Z2)]
    goals = cp.Minimize(1e3 * weights / size @ x), cp.Maximize(1e3 * weights / size @ x)
    return np.array([cp.Problem(goal, fits).solve(cp.CLARABEL) for goal in goals]) / 1e3


@pytest.mark.parametrize("f", [near_one, (-0.5, 0.5)], ids=["gaussian", "window"])
@pytest.mark.parametrize(
    ("statistics", "domain", "params"),
    [
        *((*pair, {}) for pair in KINDS),
        ("fermion", "matsubara", {"norm": 1}),
        ("fermion", "matsubara", {"offset": "auto"}),
        ("fermion", "tau", {"symmetric": True}),
    ],
)
def test_a_cone_solver_agrees(statistics, domain, params, f):
    shape = "hubbard" if "symmetric" not in params else lambda w: gaussian(np.abs(w), 1.5, 0.7) / 2
    options = {"statistics": statistics, "domain": domain, "n_points": 21, "random_state": 3}
    data = make_bins(shape, n_bins=1, noise=1e-3, **options)
    data.bins += 2 * ("offset" in params)
    found = bounds(MaxEntContinuation(**kind(data), **params), data.bins, f, errors=1e-3)
    function = f if callable(f) else lambda omega: 1.0 * (np.abs(omega) < 0.5)
    expected = by_cone_solver(data, 1e-3, function, **params)
    assert_allclose(ends(found), expected, atol=0.01 * np.ptp(expected))


def test_a_precise_datum_is_bounded_by_its_own_error():
    data = make_bins(domain="tau", n_points=6, n_bins=1, noise=0, random_state=0)
    errors = np.where(np.arange(6) == 2, 1e-5, 1e-3)
    row = Kernel(10, data.grid[[2]], domain="tau")
    for confidence, z in (0.95, 1.96), (0.6827, 1):
        found = bounds(
            MaxEntContinuation(**kind(data)),
            data.exact,
            lambda omega: row(omega)[0],
            errors=errors,
            confidence=confidence,
        )
        assert_allclose((ends(found) - data.exact[2]) / 1e-5, [-z, z], rtol=0.01)


def test_intervals_hold_the_truth():
    held = []
    for seed in range(60):
        statistics, domain = KINDS[seed % 4]
        options = {"statistics": statistics, "domain": domain, "random_state": seed}
        data = make_bins("gaussians", n_bins=30, n_points=33, noise=2e-4, **options)
        truth = np.divide(data.spectrum, data.omega + 1e-300 if statistics == "boson" else 1)
        found = bounds(MaxEntContinuation(**kind(data)), data.bins, near_one)
        held.append(
            found.low <= np.trapezoid(truth * near_one(data.omega), data.omega) <= found.high
        )
    assert np.mean(held) >= 0.93


def test_no_choice_of_the_prior_matters(data):
    other = MaxEntContinuation(
        10, omega=np.linspace(-1, 1, 9), default_model="flat", alpha=1e9, lam=3
    )
    assert bounds(other, data.bins, (1, 3)) == bounds(MaxEntContinuation(10), data.bins, (1, 3))


@pytest.mark.parametrize(("energy", "factor"), [(1e-3, 1), (400, 1e-7)])
def test_units_do_not_matter(data, energy, factor):
    expected = ends(bounds(MaxEntContinuation(10), data.bins, (1, 3)))
    found = bounds(
        MaxEntContinuation(10 / energy), factor * data.bins / energy, (energy, 3 * energy)
    )
    assert_allclose(ends(found) / factor, expected, atol=0.01 * np.ptp(expected))


def test_weight_far_out_is_unlimited_until_moments_are_known(data):
    def found(f, **params):
        return bounds(MaxEntContinuation(10, **params), data.bins, f)

    def fermi(omega):
        return 1 / (1 + np.exp(10 * omega))

    total = found((-np.inf, np.inf))
    assert total.high == np.inf
    assert_allclose([total.low, total.estimate], 1, atol=0.002)
    assert found(fermi).high == np.inf
    assert_allclose(ends(found(fermi, norm=1)), 0.45, atol=0.002)
    assert_allclose(ends(found(lambda omega: 1, norm=1)), 1, atol=1e-6)
    assert_array_equal(ends(found(lambda omega: omega, norm=1)), [-np.inf, np.inf])
    assert found(np.square, norm=1).high == found(np.exp, norm=1).high == np.inf
    second = 0.45 * 4.16 + 0.55 * 4.66
    first = found(lambda omega: omega, norm=1, moments={2: second})
    assert 0.2 < first.low < 0.45 * -2 + 0.55 * 2.1 < first.high < 0.3
    assert found(lambda omega: omega**4, norm=1, moments={2: second}).high == np.inf
    assert np.isfinite(found(lambda omega: 1 / (1 + omega**2)).high)


def test_blind_ranges_are_unlimited():
    tau = make_bins(domain="tau", grid=np.linspace(0, 9.5, 20), noise=1e-4, random_state=0)
    model = MaxEntContinuation(**kind(tau))
    assert bounds(model, tau.bins, (-np.inf, 0)).high == np.inf
    assert_allclose(ends(bounds(model, tau.bins, (0, np.inf))), 0.55, atol=0.003)
    assert bounds(model.set_params(offset="auto"), tau.bins, (-0.1, 0.1)).high == np.inf


@pytest.mark.parametrize("noise", [1e-4, 1e-7, 1e-10])
def test_sharp_lines_at_any_precision(noise):
    grid, rng = (2 * np.arange(50) + 1) * np.pi / 20, np.random.default_rng(0)
    poles, weights = np.array([-2.3, -0.4, 1.1, 3.7]), np.array([0.2, 0.3, 0.4, 0.1])
    green = 1 / (1j * grid[:, None] - poles) @ weights + noise * rng.normal(size=(50, 2)) @ [1, 1j]
    found = bounds(MaxEntContinuation(20), green, (0.5, 2), errors=noise, confidence=0.999)
    assert found.low <= 0.4 <= found.high < found.low + 30 * noise**0.7


def test_a_function_may_have_steps_and_take_one_number(data):
    model = MaxEntContinuation(10)
    window = ends(bounds(model, data.bins, (1.9, 2.35)))
    step = bounds(model, data.bins, lambda omega: 1 if 1.9 < omega < 2.35 else 0)
    assert_allclose(ends(step), window, atol=0.005 * np.ptp(window))
    assert bounds(model, data.bins, lambda omega: math.exp(-(omega**2))).high < 0.1
    assert bounds(model, data.bins, np.zeros_like) == {"low": 0, "high": 0, "estimate": 0}


def test_pipelines_and_searches(data):
    model, steps = MaxEntContinuation(10), (Rebin(2), FrequencyCutoff(20))
    expected = bounds(model, data.bins.reshape(20, 2, 32).mean(axis=1)[:, :20], near_one)
    pipeline = make_pipeline(*steps, model)
    search = GridSearchCV(pipeline, {"maxentcontinuation__lam": [1, 10]}, cv=2)
    inner = make_pipeline(*steps, SmoothnessSearchCV(model, lams=[1, 10], cv=2))
    for estimator in pipeline, search, inner:
        assert bounds(estimator, data.bins, near_one) == pytest.approx(expected)
    assert not hasattr(search, "best_estimator_") and not hasattr(steps[0], "n_features_in_")
    assert bounds(search.fit(data.bins), data.bins, near_one) == pytest.approx(expected)
    assert pickle.loads(pickle.dumps(expected)) == expected


def test_a_given_offset_and_either_sign():
    data = make_bins(domain="tau", n_points=41, noise=1e-4, random_state=0)
    expected = bounds(MaxEntContinuation(**kind(data)), data.bins, near_one)
    found = bounds(MaxEntContinuation(**kind(data), offset=3), 3 - data.bins, near_one)
    assert found == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("params", "shift", "errors", "name", "cause"),
    [
        ({"norm": 0.8}, 0, 2e-4, "misfit", "norm or moments"),
        ({"moments": {2: 1.0}}, 0, 2e-4, "misfit", "norm or moments"),
        ({}, 0, 2e-6, "errors contradicted", "errors are too small"),
        ({}, 3, 2e-4, "constant in the data", "offset"),
        ({"symmetric": True}, 0, 2e-4, "misfit", "not symmetric"),
    ],
)
def test_it_says_when_nothing_fits(data, params, shift, errors, name, cause):
    with warns_of(name, MisfitWarning) as caught:
        bounds(
            MaxEntContinuation(10, **params), data.bins.mean(axis=0) + shift, (1, 3), errors=errors
        )
    assert any(cause in str(warning.message) for warning in caught)


def test_doubts_about_the_bins_are_passed_on(data):
    with pytest.warns(BinsWarning):
        bounds(MaxEntContinuation(10), data.bins[:3], (1, 3))


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        ((2, 1), {}, "a < b"),
        (0.5, {}, "use smeared_band"),
        ((0, np.nan), {}, "a < b"),
        (np.sqrt, {}, "f is NaN at"),
        (lambda omega: 1j * omega, {}, "one real number"),
        (lambda omega: omega[:3], {}, "one real number"),
        (expit, {"confidence": 95}, "between 0 and 1"),
    ],
)
def test_bad_arguments(data, f, options, message):
    with pytest.raises(ValueError, match=message):
        bounds(MaxEntContinuation(10), data.bins, f, **options)


def test_a_band_is_the_bounds_of_gaussians(data):
    model, omega, widths = MaxEntContinuation(10), [2.0, -1.0, 2.0], [0.01, 0.4, 0.5]
    band = smeared_band(model, data.bins, omega, width=widths)
    for i, (centre, width) in enumerate(zip(omega, widths, strict=True)):
        expected = ends(bounds(model, data.bins, lambda w, c=centre, s=width: gaussian(w, c, s)))
        assert_allclose(ends(band)[:, i], expected, atol=0.01 * np.ptp(expected))
    assert smeared_band(model, data.bins, 0.0).low.shape == ()
    assert smeared_band(model, data.bins, []).width.shape == (0,)
    for width in 0, "narrow", [1, 2], None:
        with pytest.raises(ValueError, match="width must be"):
            smeared_band(model, data.bins, omega, width=width)


def test_the_automatic_width_is_about_the_least_and_falls_with_the_noise():
    omega, model, widths = np.array([-2.5, 0, 2]), MaxEntContinuation(10), []
    for noise in 1e-3, 1e-5:
        data = make_bins(lambda w: gaussian(w, 0, 2), noise=noise, random_state=0)
        band = smeared_band(model, data.bins, omega)
        narrower = smeared_band(model, data.bins, omega, width=band.width / 1.2)
        assert (band.high - band.low <= 0.3 * band.estimate).all()
        assert (narrower.high - narrower.low > 0.3 * narrower.estimate).all()
        truth = gaussian(omega, 0, np.hypot(2, band.width))
        assert ((band.low < truth) & (truth < band.high)).all()
        widths.append(band.width)
    assert (widths[1] < widths[0]).all() and widths[0][1] < widths[0][0]


def test_a_narrow_width_is_found_inside_a_gap():
    data = Case("two_gaussians", 53_000, "fermion", "tau").make()
    model = estimator_for(data)
    found, wider = (smeared_band(model, data.bins, 0.0, width=width) for width in ("auto", 0.6))
    assert found.width < 0.3 and found.high < 0.012 and wider.high - wider.low > 0.015
