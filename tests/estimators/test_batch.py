import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import FitFailedWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import BatchContinuation, MaxEntContinuation, chi2_scorer
from skmaxent.datasets import make_bins
from skmaxent.exceptions import MisfitWarning
from skmaxent.preprocessing import FrequencyCutoff, Rebin

OMEGA = np.linspace(-5, 5, 51)


@pytest.fixture
def bins():
    elements = [
        make_bins("kondo", n_bins=30, n_points=24, noise=1e-4, random_state=i) for i in range(6)
    ]
    return np.stack([element.bins for element in elements], axis=1).reshape(30, 2, 3, 24)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_batch_equals_the_single_fits(bins, n_jobs):
    batch = BatchContinuation(MaxEntContinuation(10), n_jobs=n_jobs).fit(bins)
    spectra, retarded = batch.predict(OMEGA), batch.predict_retarded(OMEGA)
    assert spectra.shape == (2, 3, 51) and batch.failures_ == {}
    for i, j in np.ndindex(2, 3):
        single = MaxEntContinuation(10).fit(bins[:, i, j])
        assert_allclose(spectra[i, j], single.predict(OMEGA), atol=1e-12)
        assert_allclose(retarded[i, j], single.predict_retarded(OMEGA), atol=1e-12)


def test_means_with_errors_with_or_without_a_bin_axis(bins):
    mean, errors = bins.mean(axis=0), np.array([1e-4, 1.2e-4])[:, None, None]
    single = MaxEntContinuation(10).fit(mean[1, 2], errors=1.2e-4).predict(OMEGA)
    for values in (mean, mean[None]):
        batch = BatchContinuation(MaxEntContinuation(10)).fit(values, errors=errors)
        assert_array_equal(batch.predict(OMEGA)[1, 2], single)
    with pytest.raises(ValueError, match="errors must broadcast"):
        batch.fit(mean, errors=np.ones(5))


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_one_failure_costs_no_other_element_and_warnings_are_grouped(bins, n_jobs):
    bins[3, 0, 1, 5] = np.nan
    bins[:, 1, :2] += 0.5
    with pytest.warns((FitFailedWarning, MisfitWarning, UserWarning)) as record:
        batch = BatchContinuation(MaxEntContinuation(10), n_jobs=n_jobs).fit(bins)
    (failure,) = (str(w.message) for w in record if w.message.kind == "fit failed")
    (constant,) = (w for w in record if w.message.kind == "constant in the data")
    assert "1 of 6 elements ((0, 1))" in failure and "NaN" in failure
    assert constant.category is MisfitWarning and "2 of 6 elements ((1, 0), (1, 1))" in str(
        constant.message
    )
    assert list(batch.failures_) == [(0, 1)] and batch.estimators_[0, 1] is None
    assert_array_equal(np.isnan(batch.predict(OMEGA)).all(axis=-1), [[0, 1, 0], [0, 0, 0]])


def test_a_mistake_that_fails_every_element_is_raised(bins):
    batch = BatchContinuation(MaxEntContinuation(-1))
    with pytest.raises(ValueError, match="beta must be"):
        batch.fit(bins)
    with pytest.raises(NotFittedError):
        batch.predict(OMEGA)


@pytest.mark.parametrize("routing", [False, True])
@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Of the losers.
def test_searches_inside_and_around_a_batch(bins, routing):
    row = bins[:, 0, :2]
    with sklearn.config_context(enable_metadata_routing=routing):
        pipeline = make_pipeline(Rebin(2), MaxEntContinuation(10))
        inner = GridSearchCV(pipeline, {"maxentcontinuation__lam": [1e9, 1]}, cv=2)
        each = BatchContinuation(inner).fit(row)
        grid = {"estimator__lam": [1e9, 1]}
        shared = GridSearchCV(
            BatchContinuation(MaxEntContinuation(10)), grid, scoring=chi2_scorer, cv=2
        )
        assert shared.fit(row).best_params_ == {"estimator__lam": 1}
        assert_array_equal(each.predict(OMEGA)[1], inner.fit(row[:, 1]).predict(OMEGA))


@pytest.mark.parametrize(("progress", "shown"), [(True, True), (None, False), (False, False)])
def test_progress_bar(bins, capsys, progress, shown):
    BatchContinuation(MaxEntContinuation(10), progress=progress).fit(bins[:, 0])
    assert ("3/3" in capsys.readouterr().err) == shown


def test_one_error_for_all_points_passes_through_a_cutoff(bins):
    means = bins.mean(axis=0)[0]
    pipeline = make_pipeline(FrequencyCutoff(16), MaxEntContinuation(10))
    batch = BatchContinuation(pipeline).fit(means, errors=1e-4)
    alone = MaxEntContinuation(10).fit(means[1, :16], errors=1e-4)
    assert_allclose(batch.predict(OMEGA)[1], alone.predict(OMEGA), atol=1e-6)
