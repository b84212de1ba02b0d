"""The estimator and the steps inside scikit-learn's machinery."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import loguniform
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    RandomizedSearchCV,
    cross_val_score,
    validation_curve,
)
from sklearn.pipeline import make_pipeline

from skmaxent import MaxEntContinuation, chi2_scorer, penalized_chi2_scorer
from skmaxent._estimators.continuation import result_of
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import OMEGA, error, peaks

LAMS = [1e-2, 1, 1e2, 1e9]


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    with sklearn.config_context(enable_metadata_routing=request.param):
        yield request.param


def search_over(estimator, name="lam", **options):
    return GridSearchCV(
        estimator, {name: LAMS}, scoring=chi2_scorer, error_score="raise", **options
    )


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_grid_search_rejects_oversmoothing_and_recovers_the_spectrum(data, routing):
    search = search_over(MaxEntContinuation(10)).fit(data.bins)
    assert search.best_params_["lam"] < 1e9
    assert not result_of(search.best_estimator_).findings
    assert search.best_score_ == pytest.approx(-1, abs=0.3)
    assert search.cv_results_["mean_test_score"][-1] < -100
    assert error(search, data) < 0.1


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_searched_pipeline_predicts_as_the_steps_by_hand(routing):
    data = make_bins(n_bins=200, noise=2e-4, random_state=1)
    pipeline = make_pipeline(Rebin(4), FrequencyCutoff(30), MaxEntContinuation(10))
    search = search_over(pipeline, "maxentcontinuation__lam").fit(data.bins)
    prepared = data.bins.reshape(50, 4, 64).mean(axis=1)[:, :30]
    by_hand = MaxEntContinuation(10, lam=search.best_params_["maxentcontinuation__lam"]).fit(
        prepared
    )
    assert_array_equal(search.predict(OMEGA), by_hand.predict(OMEGA))
    assert search.predict(2.0) == by_hand.predict(2.0)
    assert search.score(data.bins) == by_hand.score(prepared)
    assert search.best_score_ == pytest.approx(-1, abs=0.3)


def test_errors_reach_the_estimator_through_a_pipeline(data, routing):
    estimator, mean = MaxEntContinuation(10), data.bins.mean(axis=0)
    if routing:
        estimator.set_fit_request(errors=True)
    pipeline = make_pipeline(FrequencyCutoff(20), estimator)
    pipeline.fit(mean, **{"errors" if routing else "maxentcontinuation__errors": 2e-4})
    direct = MaxEntContinuation(10).fit(mean[:20], errors=2e-4)
    assert_array_equal(pipeline.predict(OMEGA), direct.predict(OMEGA))


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_other_searches_and_curves(data, routing):
    estimator = MaxEntContinuation(10)
    random = RandomizedSearchCV(
        estimator, {"lam": loguniform(1e-2, 1e3)}, n_iter=3, scoring=chi2_scorer, random_state=0
    )
    assert error(random.fit(data.bins), data) < 0.1
    _, held_out = validation_curve(
        estimator, data.bins, None, param_name="lam", param_range=LAMS, scoring=chi2_scorer
    )
    assert_allclose(held_out[1], cross_val_score(MaxEntContinuation(10, lam=1), data.bins))
    nested = cross_val_score(search_over(estimator, cv=2), data.bins, scoring=chi2_scorer, cv=2)
    assert_allclose(nested, -1, atol=0.6)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_search_scores_equal_those_of_separate_fits(data):
    """Candidates share the set-up of a fold, which must not leak between different settings."""
    grid = {"lam": [0, 50], "beta": [10, 11], "default_model": ["auto", "flat"], "norm": [None, 1]}
    search = GridSearchCV(MaxEntContinuation(), grid, cv=2, refit=False).fit(data.bins)
    train, test = next(KFold(2).split(data.bins))
    results = search.cv_results_
    for params, score in zip(results["params"], results["split0_test_score"], strict=True):
        assert MaxEntContinuation(**params).fit(data.bins[train]).score(data.bins[test]) == score


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_parallel_search_equals_the_serial_one(data):
    serial, parallel = (
        search_over(MaxEntContinuation(10), n_jobs=n).fit(data.bins) for n in (1, 2)
    )
    assert_allclose(parallel.cv_results_["mean_test_score"], serial.cv_results_["mean_test_score"])


@pytest.mark.parametrize("covariance", ["auto", "diagonal", "hermitian"])
@pytest.mark.parametrize("n_held_out", [1, 10, 100])
def test_score_is_scaled_to_the_held_out_bins_in_one_metric(n_held_out, covariance):
    data = make_bins(n_bins=1200, n_points=32, noise=1e-4, random_state=3)
    train, held_out = data.bins[:200], data.bins[200:].reshape(-1, n_held_out, 32)[:10]
    model = MaxEntContinuation(10, covariance=covariance).fit(train)
    variance = 1e-8 * 1200 / n_held_out
    residuals = held_out.mean(axis=1) - model.predict_imaginary()
    expected = -np.mean(np.abs(residuals) ** 2, axis=1) / (2 * variance)
    scores = [chi2_scorer(model, part) for part in held_out]
    assert np.mean(scores) == pytest.approx(expected.mean(), rel=0.05)


def test_penalized_scorer_avoids_the_comb_when_alpha_is_searched_too():
    data = make_bins("kondo", n_bins=50, noise=1e-4, random_state=4)
    grid = {"alpha": [1e-6, 1e-2, 1, 1e2], "lam": [0, 1, 1e2]}
    pipeline = make_pipeline(Rebin(1), MaxEntContinuation(10, default_model="gaussian"))
    search = GridSearchCV(pipeline[-1], grid, scoring=penalized_chi2_scorer).fit(data.bins)
    assert len(peaks(OMEGA, search.predict(OMEGA))) == 3
    charge = chi2_scorer(pipeline.fit(data.bins), data.bins) - penalized_chi2_scorer(
        pipeline, data.bins
    )
    assert charge == pytest.approx(pipeline[-1].df_ / 128)


def test_clone_and_pickle(data):
    model = MaxEntContinuation(10, omega=np.linspace(-6, 6, 101), moments={1: 0.255}).fit(data.bins)
    restored = pickle.loads(pickle.dumps(model))
    assert restored.score(data.bins) == model.score(data.bins)
    assert_array_equal(restored.predict(OMEGA), model.predict(OMEGA))
    assert_array_equal(clone(model).fit(data.bins).spectrum_, model.spectrum_)


@pytest.mark.parametrize("output", ["default", "pandas"])
def test_data_frames_keep_their_imaginary_parts(data, output):
    frame = pd.DataFrame(data.bins, columns=[f"w{n}" for n in range(32)])
    pipeline = make_pipeline(Rebin(2), FrequencyCutoff(20), MaxEntContinuation(10))
    expected = clone(pipeline).fit(data.bins).predict(OMEGA)
    with sklearn.config_context(transform_output=output):
        pipeline.set_output(transform=output).fit(frame)
        assert_array_equal(pipeline.predict(pd.Series(OMEGA)), expected)
    assert list(pipeline[-1].feature_names_in_) == list(frame.columns[:20])
    with pytest.raises(ValueError, match="same order"):
        pipeline[-1].score(frame.iloc[:, 19::-1])


def test_predict_is_zero_outside_the_mesh_and_fit_leaves_its_input_alone(data):
    omega, before = np.linspace(-5, 5, 101), data.bins.copy()
    model = MaxEntContinuation(10, omega=omega).fit(data.bins)
    assert_array_equal(model.predict([-5.01, 5.01]), 0)
    assert_array_equal(model.predict(omega[::-1]), model.spectrum_[::-1])
    assert_array_equal(model.omega_, omega)
    assert_array_equal(data.bins, before)


def test_a_failed_fit_does_not_look_fitted_and_keeps_an_earlier_one(data):
    model = MaxEntContinuation(10)
    with pytest.raises(ValueError, match="wrong sign"):
        model.fit(data.bins.conj())
    with pytest.raises(NotFittedError):
        model.predict(OMEGA)
    score = model.fit(data.bins).score(data.bins)
    with pytest.raises(ValueError, match="wrong sign"):
        model.fit(data.bins.conj()[:, :10])
    assert model.score(data.bins) == score


def test_the_steps_name_their_columns(data):
    steps = make_pipeline(Rebin(2), FrequencyCutoff(3)).fit(data.bins)
    assert steps.get_feature_names_out().tolist() == ["x0", "x1", "x2"]
    frame = pd.DataFrame(data.bins).add_prefix("w")
    assert steps.fit_transform(frame).columns.tolist() == steps.get_feature_names_out().tolist()


def test_errors_after_a_cut_off_work_or_are_refused_by_cause(data):
    pipeline, mean = make_pipeline(FrequencyCutoff(20), MaxEntContinuation(10)), data.bins.mean(0)
    alone = MaxEntContinuation(10).fit(mean[:20], errors=2e-4)
    for errors in 2e-4, np.full(20, 2e-4):
        pipeline.fit(mean[None], maxentcontinuation__errors=errors)
        assert_allclose(pipeline[-1].spectrum_, alone.spectrum_)
    with pytest.raises(ValueError, match="FrequencyCutoff, cut the errors too"):
        pipeline.fit(mean[None], maxentcontinuation__errors=np.full(32, 2e-4))
