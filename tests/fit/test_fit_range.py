"""`fit_range` gives what cutting the data by hand gives."""

from operator import itemgetter

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import (
    BatchContinuation,
    MaxEntContinuation,
    SmoothnessSearchCV,
    anneal,
    bootstrap,
    bounds,
    resolution,
)
from skmaxent.datasets import make_bins
from skmaxent.plotting import DataDisplay
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import distance, kind, output, warns_of
from writers import MATSUBARA

OMEGA, KEPT = np.linspace(-5, 5, 41), slice(1, 25)
TIMES = np.arange(30.0)


def pair(data, kept=KEPT):
    """An estimator with a range, and one for the columns in it."""
    grid = data.grid[kept]
    ranged = MaxEntContinuation(**kind(data), fit_range=(grid[0], grid[-1]))
    return ranged, MaxEntContinuation(**kind(data) | {"grid": grid})


def decays(*lines):
    exact = sum(weight * np.exp(-energy * TIMES) for energy, weight in lines)
    return exact * (1 + 3e-3 * np.random.default_rng(0).normal(size=(100, TIMES.size)))


@pytest.mark.parametrize("errors", ["bins", "auto", "number", "vector", "matrix", "parts"])
def test_every_form_of_errors(data, errors):
    bins, vector = data.bins.copy(), np.linspace(2e-4, 3e-4, 32)
    bins[:, [0, 30]] += 0.1
    whole, cut = {
        "bins": (None, None),
        "auto": ("auto", "auto"),
        "number": (2e-4, 2e-4),
        "vector": (vector, vector[KEPT]),
        "matrix": (np.diag(vector**2), np.diag(vector[KEPT] ** 2)),
        "parts": (np.diag(np.tile(vector, 2) ** 2), np.diag(np.tile(vector[KEPT], 2) ** 2)),
    }[errors]
    bins = bins if whole is None else bins.mean(axis=0)
    ranged, by_hand = pair(data)
    ranged.fit(bins, errors=whole)
    by_hand.fit(bins[..., KEPT], errors=cut)
    assert distance(ranged, by_hand) < 1e-6
    assert_allclose(ranged.errors_, np.r_[np.inf, by_hand.errors_, [np.inf] * 7])
    assert_allclose(ranged.residuals_, np.r_[0, by_hand.residuals_, [0] * 7], atol=1e-5)
    assert_array_equal(ranged.grid_, data.grid)
    assert "the other 8 points" in ranged.summary()


@pytest.mark.parametrize(("domain", "kept"), [("tau", slice(1, -2)), ("legendre", slice(0, 14))])
def test_times_and_orders_without_a_grid(domain, kept):
    data = make_bins(domain=domain, n_points=61, noise=1e-4, random_state=1)
    ranged, by_hand = pair(data, kept)
    ranged.set_params(grid=None).fit(pd.DataFrame(data.bins, columns=data.grid))
    assert distance(ranged, by_hand.fit(data.bins[:, kept])) < 1e-6
    assert_allclose(ranged.predict_imaginary(), by_hand.predict_imaginary(data.grid), atol=1e-8)
    assert_allclose(DataDisplay.from_estimator(ranged).data, data.bins.mean(axis=0)[kept])


@pytest.mark.parametrize(
    "use",
    [
        lambda model, bins: model.fit(bins[:20]).score(bins[20:]),
        lambda model, bins: bootstrap(model, bins, OMEGA, n_resamples=2, random_state=0).samples,
        lambda model, bins: itemgetter("low", "high")(bounds(model, bins, (0, 3))),
        lambda model, bins: resolution(model, bins, OMEGA, 1.0),
        lambda model, bins: anneal(model, bins, [100.0]).spectra,
        lambda model, bins: SmoothnessSearchCV(model, cv=2).fit(bins).predict(OMEGA),
        lambda model, bins: GridSearchCV(model, {"lam": [0.1]}, cv=2).fit(bins).best_score_,
        lambda model, bins: BatchContinuation(model).fit(bins[:, None]).predict(OMEGA),
        lambda model, bins: make_pipeline(Rebin(2), model).fit(bins).predict(OMEGA),
    ],
    ids=["score", "bootstrap", "bounds", "resolution", "anneal", "search", "grid", "batch", "pipe"],
)
def test_all_that_takes_an_estimator(data, use):
    ranged, by_hand = pair(data)
    assert_allclose(use(ranged, data.bins), use(by_hand, data.bins[:, KEPT]), atol=1e-5)


def test_the_range_holds_both_signs_rounded_ends_and_infinite_ones(data):
    bins, grid = np.hstack([data.bins.conj(), data.bins]), np.r_[-data.grid, data.grid]
    model = MaxEntContinuation(10, grid=grid, fit_range=(0.942478, np.inf)).fit(bins)
    assert_array_equal(np.flatnonzero(np.isfinite(model.errors_)), np.arange(33, 64))
    model = MaxEntContinuation(10, fit_range=(-np.inf, 12.2522))
    make_pipeline(FrequencyCutoff(25), model).fit(data.bins)
    assert np.isfinite(model.errors_).tolist() == [True] * 20 + [False] * 5


def test_warnings_count_columns_as_the_user_does(data):
    data.bins[:, 12] += 0.02
    with pytest.warns(UserWarning, match="column 12 "):
        pair(data)[0].fit(data.bins)


@pytest.mark.parametrize("value", [3, (4, 2), (1, np.nan), "1,2", (1, 2, 3), (0, 0.5), (99, 100)])
def test_a_bad_range_is_refused(data, value):
    with pytest.raises(ValueError, match=r"fit_range.*(low < high|fewer than two points)"):
        MaxEntContinuation(10, fit_range=value).fit(data.bins)


def test_late_times_place_a_line_and_warn_only_of_an_open_norm():
    model = MaxEntContinuation(np.inf, domain="tau", grid=TIMES, fit_range=(6, np.inf))
    assert not model.fit(decays((0.45, 1))).findings_
    omega = np.linspace(0, 1, 5001)
    assert np.average(omega, weights=model.predict(omega)) == pytest.approx(0.45, rel=0.005)
    bins = decays((0.45, 1), (1.2, 1), (1.8, 1))
    with warns_of("unmeasured weight", match="norm is partly a guess. Widen fit_range"):
        model.fit(bins)
    assert not model.set_params(norm=3).fit(bins).findings_


def test_late_times_cut_by_hand_are_no_short_grid():
    with warns_of("unmeasured weight"):
        model = MaxEntContinuation(np.inf, domain="tau", grid=TIMES[6:]).fit(
            decays((0.45, 1))[:, 6:]
        )
    assert [finding.kind for finding in model.findings_] == ["unmeasured weight"]


def test_the_command(run):
    status, *said = run("fit G.npy --beta 10 --fit-range 0.5 inf -o A.csv")
    assert status == 0 and "only ωn = 0.9425 to" in "".join(said)
    model = MaxEntContinuation(10, grid=MATSUBARA.grid[1:]).fit(MATSUBARA.bins[:, 1:])
    assert_allclose(output().A, model.spectrum_, atol=1e-5)
    status, _, err = run("fit G.npy --beta 10 --fit-range 5 1")
    assert status != 0 and "--fit-range must be" in err


def test_the_summary_counts_dropped_points_once(data):
    summary = MaxEntContinuation(10, fit_range=(0, 12)).fit(data.bins).summary()
    assert "the other 13 points" in summary and "mirror" not in summary
