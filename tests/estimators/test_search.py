"""SmoothnessSearchCV: its rule, its grid, and where it works."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from skmaxent import (
    BatchContinuation,
    MaxEntContinuation,
    SmoothnessSearchCV,
    bootstrap,
    chi2_scorer,
)
from skmaxent.datasets import load_anderson, make_bins
from skmaxent.exceptions import BinsWarning
from skmaxent.plotting import SearchDisplay
from skmaxent.preprocessing import Rebin
from support import OMEGA, error, gaussian, peaks, warns_of

PAPER = {"alpha": 1e-7, "default_model": "gaussian"}


@pytest.mark.parametrize(("params", "margin"), [(PAPER, 3), ({}, 0.25)])
def test_it_takes_the_largest_lam_near_the_plain_search_s_least(data, params, margin):
    lams, model = np.array([1e3, 0, 1e-2, 30, 1, 0.1, 3]), MaxEntContinuation(10, **params)
    plain = GridSearchCV(model, {"lam": lams}, scoring=chi2_scorer).fit(data.bins)
    search = SmoothnessSearchCV(model, lams=lams).fit(data.bins)
    loss = -plain.cv_results_["mean_test_score"]
    assert_allclose(-search.cv_results_["mean_test_score"], loss)
    chosen = lams[64 * (loss - loss.min()) <= margin * max(1, loss.min())].max()
    assert search.best_params_ == {"lam": chosen} and search.best_estimator_.lam_ == chosen
    assert search.best_score_ == pytest.approx(-loss[search.best_index_])


@pytest.mark.parametrize("shape", ["kondo", "gap", "semicircle"])
def test_the_grid_reaches_from_no_effect_to_rejection(shape):
    data = make_bins(shape, n_bins=40, n_points=32, noise=1e-4, random_state=0)
    search = SmoothnessSearchCV(MaxEntContinuation(10)).fit(data.bins)
    loss = -search.cv_results_["mean_test_score"]
    assert abs(loss[1] - loss[0]) < 0.01 and loss[-1] > 2 * loss.min()
    assert 0 < search.best_index_ < 18
    assert error(search, data) < error(MaxEntContinuation(10).fit(data.bins), data) + 0.05


def test_the_grid_moves_down_to_a_sharp_line():
    data = make_bins(
        lambda w: gaussian(w - 1, 0, 0.01) + gaussian(w, -2, 0.01), noise=1e-8, random_state=0
    )
    search = SmoothnessSearchCV(MaxEntContinuation(10, default_model="gaussian"), cv=2).fit(
        data.bins
    )
    assert 0 < search.best_index_ < 18 and search.best_score_ > -2


def test_the_choice_depends_on_no_unit(data):
    plain = SmoothnessSearchCV(MaxEntContinuation(10), cv=3).fit(data.bins)
    scaled = SmoothnessSearchCV(MaxEntContinuation(10 / 500), cv=3).fit(data.bins * 7 / 500)
    assert scaled.best_params_["lam"] == pytest.approx(plain.best_params_["lam"] * 500**3 / 49)
    assert_allclose(scaled.predict(OMEGA * 500) * 500 / 7, plain.predict(OMEGA), atol=1e-4)


def test_in_pipelines_batches_bootstraps_and_pickles(data):
    pipeline = make_pipeline(Rebin(2), MaxEntContinuation(10))
    search = SmoothnessSearchCV(pipeline, cv=KFold(2).split(data.bins)).fit(pd.DataFrame(data.bins))
    assert list(search.best_params_) == ["maxentcontinuation__lam"] and error(search, data) < 0.1
    assert "edge" not in SearchDisplay.from_estimator(search).ax_.get_title()

    search = SmoothnessSearchCV(MaxEntContinuation(10), lams=[0.1, 10, 1e6], cv=2).fit(data.bins)
    expected = pickle.loads(pickle.dumps(search)).predict(OMEGA)
    batch = BatchContinuation(search).fit(np.stack([data.bins] * 2, axis=1))
    assert_allclose(batch.predict(OMEGA), [expected] * 2)
    assert batch.score(np.stack([data.bins] * 2, axis=1)) == pytest.approx(search.score(data.bins))
    band = bootstrap(search, data.bins, OMEGA, n_resamples=3, random_state=0)
    assert_allclose(band.estimate, expected)
    assert 0 < band.std.max() < 0.1


def test_doubts_about_the_data_come_once(data):
    data.bins[17] += 0.015
    with warns_of("outlying bins", BinsWarning, match="bin 17 lies") as record:
        SmoothnessSearchCV(MaxEntContinuation(10), cv=2).fit(data.bins)
    assert len(record) == 1 and record[0].filename == __file__


@pytest.mark.parametrize("routing", [False, True])
def test_groups_reach_the_splitter(data, routing):
    groups, model = np.arange(40) % 3, MaxEntContinuation(10, lam=1)
    expected = cross_val_score(model, data.bins, groups=groups, cv=LeaveOneGroupOut())
    search = SmoothnessSearchCV(model, lams=[1], cv=LeaveOneGroupOut())
    with config_context(enable_metadata_routing=routing):
        results = search.fit(data.bins, groups=groups).cv_results_
    assert_allclose([results[f"split{k}_test_score"][0] for k in range(3)], expected)


def test_the_search_answers_as_its_choice():
    bins = make_bins(statistics="boson", n_bins=40, n_points=32, random_state=0).bins
    frame = pd.DataFrame(bins).add_prefix("w")
    pipeline = make_pipeline(Rebin(2), MaxEntContinuation(10, statistics="boson"))
    search = SmoothnessSearchCV(pipeline, lams=[0.01, 1], cv=2)
    assert not hasattr(search, "n_features_in_")
    chosen = search.fit(frame).best_estimator_[-1]
    assert search.n_features_in_ == 32 and list(search.feature_names_in_) == list(frame)
    assert search.summary() == chosen.summary()
    assert_allclose(search.predict_imaginary(), chosen.predict_imaginary())
    for name in "predict", "predict_over_omega", "predict_retarded":
        assert_allclose(getattr(search, name)(OMEGA[:, None]), getattr(chosen, name)(OMEGA))


def test_refusals(data):
    model = MaxEntContinuation(10)
    for bins in (data.bins[0], data.bins[:4]):
        with pytest.raises(ValueError, match="needs bins to hold out"):
            SmoothnessSearchCV(model).fit(bins)
    with pytest.raises(ValueError, match="lams must be"):
        SmoothnessSearchCV(model, lams=[-1, 1]).fit(data.bins)
    with pytest.raises(TypeError, match="inside the batch"):
        SmoothnessSearchCV(BatchContinuation(model)).fit(data.bins)


def test_the_paper_s_story_on_the_shipped_bins():
    bins, model = load_anderson().bins, MaxEntContinuation(10, alpha=0.08, default_model="gaussian")
    search = GridSearchCV(model, {"lam": [0, *np.logspace(-2, 3, 11)]}, scoring=chi2_scorer)
    assert len(peaks(OMEGA, search.fit(bins).predict(OMEGA))) == 3
    assert 0 < search.best_index_ < 11
    assert len(peaks(OMEGA, model.set_params(lam=0).fit(bins).predict(OMEGA))) > 3


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_the_display_says_when_a_choice_is_at_the_edge(data):
    search = GridSearchCV(MaxEntContinuation(10), {"lam": [1e5, 1e7]}, cv=2, refit=False)
    assert "edge" in SearchDisplay.from_estimator(search.fit(data.bins)).ax_.get_title()
