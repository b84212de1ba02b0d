"""What a fit does on a fold of a cross-validation."""

import warnings

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.model_selection import GridSearchCV, ShuffleSplit, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info

from skmaxent import BatchContinuation, MaxEntContinuation, SmoothnessSearchCV
from skmaxent.exceptions import ContinuationWarning, MisfitWarning
from skmaxent.preprocessing import FrequencyCutoff
from support import kinds

RUNS = {
    "folds": lambda m, G, n: cross_val_score(m, G, cv=2, n_jobs=n),
    "time series": lambda m, G, n: cross_val_score(m, G, cv=TimeSeriesSplit(2), n_jobs=n),
    "shuffled": lambda m, G, n: cross_val_score(m, G, cv=ShuffleSplit(2, random_state=0), n_jobs=n),
    "no refit": lambda m, G, n: GridSearchCV(m, {"lam": [1]}, cv=2, refit=False, n_jobs=n).fit(G),
    "nested": lambda m, G, n: cross_val_score(
        GridSearchCV(m, {"lam": [1]}, cv=2), G, cv=2, n_jobs=n
    ),
    "nested smoothness": lambda m, G, n: cross_val_score(
        SmoothnessSearchCV(m, lams=[1], cv=2), G, cv=2, n_jobs=n
    ),
}


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("name", RUNS)
def test_doubts_about_the_data_are_heard_without_a_refit(data, name, n_jobs):
    with joblib.parallel_config(backend="threading"), pytest.warns(ContinuationWarning) as record:
        RUNS[name](MaxEntContinuation(10), data.bins + 3, n_jobs)
    assert "constant in the data" in kinds(record)


@pytest.mark.skipif(sklearn.__version__.startswith("1.6."), reason="it sends workers no filters")
def test_a_worker_process_obeys_the_warning_filter(data):
    with warnings.catch_warnings(), pytest.raises(MisfitWarning, match="constant"):
        warnings.simplefilter("error", MisfitWarning)
        cross_val_score(MaxEntContinuation(10), data.bins + 3, n_jobs=2, error_score="raise")


@pytest.mark.parametrize(("backend", "n_jobs"), [("loky", 1), ("loky", 2), ("threading", 2)])
def test_our_search_warns_once_and_only_about_its_winner(data, backend, n_jobs):
    search = SmoothnessSearchCV(MaxEntContinuation(10), lams=[1, 1e9], cv=2, n_jobs=n_jobs)
    with joblib.parallel_config(backend=backend):
        assert search.fit(data.bins).best_params_ == {"lam": 1}
        with pytest.warns(MisfitWarning) as record:
            search.set_params(lams=[1e8, 1e9]).fit(data.bins)
    assert len(record) == 1


def test_a_batch_of_grid_searches_warns_only_about_the_winners(data):
    batch = BatchContinuation(GridSearchCV(MaxEntContinuation(10), {"lam": [1, 1e9]}, cv=2))
    assert batch.fit(data.bins[:, None]).estimators_[0].best_params_ == {"lam": 1}
    with pytest.warns(MisfitWarning) as record:
        batch.set_params(estimator__param_grid={"lam": [1e8, 1e9]}).fit(data.bins[:, None])
    assert len(record) == 1


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the parts.
@pytest.mark.parametrize("cv", [2, 3])
@pytest.mark.parametrize("piped", [False, True])
def test_a_search_on_a_mean_is_refused(data, piped, cv):
    model, prefix = MaxEntContinuation(10), "maxentcontinuation__" * piped
    model = make_pipeline(FrequencyCutoff(), model) if piped else model
    search = GridSearchCV(model, {f"{prefix}lam": [0.1, 10]}, cv=cv, error_score="raise")
    with pytest.raises(ValueError, match="needs bins to hold out"):
        search.fit(data.bins.mean(axis=0), **{f"{prefix}errors": 2e-4})


def test_a_whole_mean_is_fitted_and_scored_inside_a_fold(data):
    def scorer(model, held_out, y=None):
        own = MaxEntContinuation(10).fit(held_out.mean(axis=0), errors=3e-4)
        return own.score(model.predict_imaginary())

    scores = cross_val_score(
        MaxEntContinuation(10), data.bins, cv=2, scoring=scorer, error_score="raise"
    )
    assert ((scores > -2) & (scores < 0)).all()


def test_fits_in_threads_leave_blas_as_it_was(data):
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with joblib.parallel_config(backend="threading"):
        before = counts()
        for _ in range(4):
            BatchContinuation(MaxEntContinuation(10), n_jobs=2).fit(np.stack([data.bins] * 4, 1))
            cross_val_score(MaxEntContinuation(10), data.bins, n_jobs=2)
            assert counts() == before
