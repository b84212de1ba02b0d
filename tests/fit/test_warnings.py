"""A fit says when it should not be trusted, and is silent on clean data."""

import inspect
import warnings

import numpy as np
import pytest

from cases import estimator_for, make_cases
from skmaxent import MaxEntContinuation, SmoothnessSearchCV
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning, ContinuationWarning, MisfitWarning, WindowWarning
from support import error, gaussian, kind


def expect(category, name, estimator, bins, text="", **fit_params):
    """Fit, and check that the warning is raised at the caller's line and kept by the fit."""
    with pytest.warns(ContinuationWarning) as record:
        estimator.fit(bins, **fit_params)
    matches = [w for w in record if (w.category, w.message.kind) == (category, name)]
    assert matches, [str(w.message) for w in record]
    assert matches[0].filename == __file__
    assert text in str(matches[0].message) and text in estimator.summary()
    assert name in [finding.kind for finding in estimator.findings_]
    return record


def test_a_warning_points_at_the_line_that_fits(data):
    with pytest.warns(BinsWarning) as record:
        line = MaxEntContinuation(10).fit(data.bins[:3]) and inspect.currentframe().f_lineno
    assert (record[0].filename, record[0].lineno) == (__file__, line)


def test_false_alarms_are_rare():
    cases = [
        case
        for statistics in ("fermion", "boson")
        for domain in ("matsubara", "tau")
        for case in make_cases("report", 2, statistics, domain)
    ]
    alarms = 0
    for case in cases:
        data = case.make()
        with warnings.catch_warnings(record=True) as record:
            warnings.simplefilter("always")
            summary = estimator_for(data).fit(data.bins).summary()
        alarms += bool(record)
        assert ("warnings  none" in summary) == (not record)
    assert alarms < 0.05 * len(cases)


@pytest.mark.parametrize(
    ("domain", "columns"), [("tau", [0, 63]), ("tau", [20]), ("matsubara", [9])]
)
def test_biased_columns_are_named_and_ignored(domain, columns):
    data = make_bins(noise=1e-5, domain=domain, random_state=0)
    data.bins[:, columns] -= 2e-3
    model = MaxEntContinuation(**kind(data))
    record = expect(MisfitWarning, "faulty points", model, data.bins)
    message = str(record[0].message)
    assert message.count("σ") == len(columns)
    assert all(f" {column} (" in message for column in columns)
    assert error(model, data) < 0.05


def test_chi2_far_from_its_expected_value(data):
    mean = data.bins.mean(axis=0)
    expect(MisfitWarning, "errors too large", MaxEntContinuation(10), mean, errors=1e-2)
    expect(
        MisfitWarning,
        "errors contradicted",
        MaxEntContinuation(10),
        mean,
        errors=4e-5,
        text="errors are too small",
    )
    expect(MisfitWarning, "too smooth", MaxEntContinuation(10, lam=1e8), data.bins)
    expect(
        MisfitWarning,
        "misfit",
        MaxEntContinuation(10, norm=0.9),
        data.bins,
        text="the data contradict norm.",
    )
    expect(
        MisfitWarning,
        "misfit",
        MaxEntContinuation(10, symmetric=True),
        data.bins,
        text="not symmetric",
    )


def test_a_search_warns_once_and_only_about_its_winner(data):
    search = SmoothnessSearchCV(MaxEntContinuation(10), lams=[1e8, 1e9])
    assert len(expect(MisfitWarning, "too smooth", search, data.bins)) == 1


@pytest.mark.parametrize("window", [(-2.3, 6), (-6, 2.8)])
def test_weight_at_the_edge(data, window):
    model = MaxEntContinuation(10, omega=np.linspace(*window, 101))
    expect(
        WindowWarning,
        "weight at the edge",
        model,
        data.bins,
        text=f"edge, ω = {min(window, key=abs)}",
    )


def test_a_faint_tail_beyond_the_window():
    data = make_bins(
        lambda w: gaussian(w, 0, 1) + 1e-3 * gaussian(w, 15, 1), noise=1e-6, random_state=0
    )
    model = MaxEntContinuation(10, omega=np.linspace(-7, 7, 201))
    expect(WindowWarning, "narrow window", model, data.bins)


@pytest.mark.parametrize("constant", [2.5, -0.3, 0.01])
def test_unsubtracted_constant(data, constant):
    record = expect(
        MisfitWarning, "constant in the data", MaxEntContinuation(10), data.bins + constant
    )
    found = float(str(record[0].message).split("about ")[1].split(",")[0])
    assert found == pytest.approx(constant, abs=1e-3)


def test_beta_against_the_grid(data):
    expect(
        MisfitWarning,
        "grid against beta",
        MaxEntContinuation(12, grid=data.grid),
        data.bins,
        text="beta is 10",
    )
    tau = make_bins(domain="tau", random_state=0)
    model = MaxEntContinuation(12, domain="tau", grid=tau.grid)
    expect(MisfitWarning, "grid against beta", model, tau.bins, text="well short of beta")


def test_duplicated_bins_do_not_shrink_the_errors(data):
    model = MaxEntContinuation(10)
    expect(
        BinsWarning,
        "duplicate bins",
        model,
        np.tile(data.bins, (3, 1)),
        text="earlier ones: bins 40, 41, ",
    )
    assert model.chi2_ == pytest.approx(MaxEntContinuation(10).fit(data.bins).chi2_, rel=1e-3)


def test_outlying_and_too_few_bins(data):
    expect(BinsWarning, "few bins", MaxEntContinuation(10), data.bins[:3], text="3 bins")
    data.bins[17] += 0.015
    expect(BinsWarning, "outlying bins", MaxEntContinuation(10), data.bins, text="bin 17 lies")


def test_data_that_cannot_support_a_shape():
    noisy = make_bins("kondo", beta=2, noise=3e-2, random_state=0)
    expect(ContinuationWarning, "weak data", MaxEntContinuation(2), noisy.bins)
    short = make_bins(beta=1000, noise=1e-5, random_state=0)
    expect(
        WindowWarning, "short grid", MaxEntContinuation(1000), short.bins, text="more frequencies"
    )


@pytest.mark.parametrize("seed", range(3))
def test_two_hot_peaks_warn_until_the_data_resolve_them(seed):
    def pair(omega):
        return (gaussian(omega, -1.5, 0.5) + gaussian(omega, 1.5, 0.5)) / 2

    weak, good = (make_bins(pair, beta=2, noise=noise, random_state=seed) for noise in (3e-3, 3e-4))
    model = MaxEntContinuation(2)
    expect(ContinuationWarning, "weak data", model, weak.bins, text="determine only 4 numbers")
    assert error(model, weak) > 0.3
    assert error(model.fit(good.bins), good) < 0.1


def test_a_fermionic_norm_far_from_one_gets_a_remark(data):
    assert (
        "remark    A Green function has norm 1, not 2."
        in MaxEntContinuation(10).fit(2 * data.bins).summary()
    )
    for model, factor in ((MaxEntContinuation(10), 1), (MaxEntContinuation(10, offset="auto"), 2)):
        assert "remark" not in model.fit(factor * data.bins).summary()


def test_more_peaks_than_the_data_can_establish():
    data = make_bins("semicircle", noise=1e-3, random_state=0)
    model = MaxEntContinuation(
        10, default_model=lambda w: gaussian(w, 0, 1.5) * np.cos(4 * w) ** 2, lam=0
    )
    expect(ContinuationWarning, "too many peaks", model, data.bins)


@pytest.mark.parametrize(
    ("settings", "text"),
    [({"omega": np.linspace(-8, 8, 15)}, "too coarse"), ({"symmetric": True}, "not symmetric")],
)
def test_a_misfit_at_a_few_frequencies_is_not_lost_in_a_long_grid(settings, text):
    data = make_bins("skewed", beta=20, n_points=1500, n_bins=1, noise=1e-3, random_state=3)
    values = data.bins[0]
    if "symmetric" in settings:
        values = values - data.exact.real + 0.02 / (3 + data.grid**2)
    expect(MisfitWarning, "misfit", MaxEntContinuation(20, **settings), values, text, errors=1e-3)
