"""The estimator, a search and a batch predict the same things."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import FitFailedWarning

from skmaxent import BatchContinuation, MaxEntContinuation, SmoothnessSearchCV
from skmaxent.datasets import make_bins
from support import gaussian

OMEGA = np.linspace(-2, 2, 9)


def test_the_structure_factor_obeys_detailed_balance_and_is_finite_at_zero():
    bins = make_bins(gaussian, statistics="boson", noise=1e-4, random_state=0).bins
    model = MaxEntContinuation(10, statistics="boson", symmetric=True, lam=1).fit(bins)
    S = model.predict_structure_factor(OMEGA)
    assert_allclose(S[::-1], np.exp(-10 * OMEGA) * S)
    assert_allclose(S - S[::-1], model.predict(OMEGA))
    assert S[4] == pytest.approx(model.predict_over_omega(0.0) / 10) and S[4] > 0
    assert_array_equal(model.predict_structure_factor([-1e4, 1e4]), 0)
    search = SmoothnessSearchCV(model, lams=[1], cv=2).fit(bins)
    batch = BatchContinuation(model).fit(bins[:, None])
    retarded = model.predict_retarded(OMEGA, binned=True)
    for other in search, batch:
        assert_allclose(other.predict_structure_factor(OMEGA).ravel(), S)
        assert_allclose(other.predict_retarded(OMEGA, binned=True).ravel(), retarded)


def test_the_ground_state_only_absorbs():
    tau = np.linspace(0, 5, 41)
    mean = np.exp(-1.5 * tau + 0.045 * tau**2) + np.random.default_rng(0).normal(0, 1e-4, 41)
    model = MaxEntContinuation(np.inf, statistics="boson", domain="tau", grid=tau)
    S = model.fit(mean, errors=1e-4).predict_structure_factor(OMEGA)
    assert_allclose(S, model.predict(OMEGA) * (OMEGA > 0))
    assert S[7] > 1


def test_fermions_have_no_structure_factor(data):
    with pytest.raises(ValueError, match='statistics="boson"'):
        MaxEntContinuation(10).fit(data.bins).predict_structure_factor(OMEGA)


@pytest.mark.parametrize(
    ("errors", "shape"),
    [((1, 2, 32), (1, 2)), ((2, 32), (2,)), ((), (2,)), ("auto", (2,))],
)
@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
def test_a_first_axis_of_length_one_stays_if_the_errors_have_it(data, errors, shape):
    mean = np.tile(data.bins.mean(axis=0), (1, 2, 1))
    errors = errors if errors == "auto" else np.full(errors, 2e-4)
    batch = BatchContinuation(MaxEntContinuation(10)).fit(mean, errors=errors)
    assert batch.predict(OMEGA).shape == (*shape, OMEGA.size)


class Doubled(MaxEntContinuation):
    def predict(self, omega):
        return 2 * super().predict(omega)

    def predict_retarded(self, omega):
        return 2 * super().predict_retarded(omega)


def test_a_search_and_a_batch_honour_the_overrides_of_a_subclass(data):
    plain, doubled = MaxEntContinuation(10, lam=1).fit(data.bins), Doubled(10, lam=1)
    search = SmoothnessSearchCV(doubled, lams=[1], cv=2).fit(data.bins)
    for other in search, BatchContinuation(doubled).fit(data.bins[:, None]):
        assert_allclose(other.predict(OMEGA).ravel(), 2 * plain.predict(OMEGA))
        assert_allclose(other.predict_retarded(OMEGA).ravel(), 2 * plain.predict_retarded(OMEGA))


def test_the_warning_of_a_batch_leads_to_each_cause_of_failure(data):
    bins = np.stack(3 * [data.bins], axis=1)
    bins[0, 1, 0], bins[:, 2] = np.nan, np.inf
    with pytest.warns(FitFailedWarning, match="2 of 3 elements.*failures_ holds"):
        batch = BatchContinuation(MaxEntContinuation(10)).fit(bins)
    assert len({str(error) for error in batch.failures_.values()}) == 2
    assert np.isnan(batch.predict(0.0)).tolist() == [False, True, True]
