"""What a fit does on a fold of a cross-validation."""

import joblib
import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info

from skmaxent import BatchContinuation, MaxEntContinuation
from skmaxent._utils.folds import CROSS_VALIDATION, SEARCH
from skmaxent.exceptions import ContinuationWarning
from skmaxent.preprocessing import FrequencyCutoff


def test_scikit_learn_keeps_the_modules_by_which_a_fold_is_known():
    assert cross_validate.__module__ == CROSS_VALIDATION
    assert GridSearchCV.__module__ == SEARCH


def in_threads(model, bins):
    with joblib.parallel_config(backend="threading"):
        cross_val_score(model, bins, n_jobs=2)


@pytest.mark.parametrize(
    "run",
    [
        cross_val_score,
        in_threads,
        lambda model, bins: GridSearchCV(model, {"lam": [1, 1e9]}, refit=False).fit(bins),
        lambda model, bins: cross_val_score(GridSearchCV(model, {"lam": [1]}, cv=2), bins, cv=2),
    ],
    ids=["plain", "threads", "no refit", "nested"],
)
def test_doubts_about_the_data_are_heard_once_without_a_refit(data, run):
    for _ in range(2):
        with pytest.warns(ContinuationWarning, match="unsubtracted constant") as record:
            run(MaxEntContinuation(10), data.bins + 3)
        assert len(record) == 1


def test_doubts_about_a_candidate_stay_quiet(data):
    assert cross_val_score(MaxEntContinuation(10, lam=1e9), data.bins).max() < -10


@pytest.mark.parametrize("piped", [False, True])
def test_a_search_on_a_mean_is_refused(data, piped):
    model, prefix = MaxEntContinuation(10), "maxentcontinuation__" * piped
    model = make_pipeline(FrequencyCutoff(), model) if piped else model
    search = GridSearchCV(model, {f"{prefix}lam": [0.1, 10]}, cv=2, error_score="raise")
    with pytest.raises(ValueError, match="needs bins to hold out"):
        search.fit(data.bins.mean(axis=0), **{f"{prefix}errors": 2e-4})


def test_fits_in_threads_leave_blas_as_it_was(data):
    def counts():
        return [pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"]

    with joblib.parallel_config(backend="threading"):
        before = counts()
        for _ in range(4):
            BatchContinuation(MaxEntContinuation(10), n_jobs=2).fit(np.stack([data.bins] * 4, 1))
            cross_val_score(MaxEntContinuation(10), data.bins, n_jobs=2)
            assert counts() == before
