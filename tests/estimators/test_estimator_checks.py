"""scikit-learn's own checks: on the shipped class, and through adapters for its random tables."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import estimator_checks_generator

from skmaxent import MaxEntContinuation
from skmaxent._data.layout import check_bins
from skmaxent.preprocessing import FrequencyCutoff, Rebin


class Continuation(MaxEntContinuation):
    """Takes the first column of a table as omega."""

    def predict(self, omega):
        if hasattr(self, "n_iter_"):
            self._check_columns(omega, check_bins(omega).shape[1], reset=False)
        return super().predict(np.asarray(omega)[:, 0])


class Cutoff(FrequencyCutoff):
    """Takes real tables for Matsubara data."""

    def _apply(self, bins):
        return super()._apply(bins + 0j).real


ALL = {
    "check_complex_data": "Green functions are complex, and the check wants that refused",
    "check_fit2d_predict1d": "a real vector is omega, which predict takes and steps let through",
}
STEPS = {
    **ALL,
    "check_fit1d": "a vector is one row: a mean",
    "check_n_features_in_after_fitting": "a single real column is omega, which steps let through",
}
PREDICT_ON_BINS = [
    "check_dict_unchanged",
    "check_dtype_object",
    "check_estimators_dtypes",
    "check_estimators_pickle",
    "check_f_contiguous_array_estimator",
    "check_fit_idempotent",
    "check_methods_sample_order_invariance",
    "check_methods_subset_invariance",
    "check_n_features_in_after_fitting",
]
SHIPPED = {**ALL, **dict.fromkeys(PREDICT_ON_BINS, "predict takes omega, and not the bins")}
EXPECTED_FAILURES = {MaxEntContinuation: SHIPPED, Continuation: ALL, Rebin: STEPS, Cutoff: STEPS}


def all_checks():
    # Under these settings a table of random real numbers is a G(τ) with a positive spectrum.
    models = [kind(1.0, domain="tau", offset=-20.0) for kind in (MaxEntContinuation, Continuation)]
    for instance in (*models, Rebin(1), Cutoff(3)):
        for estimator, check in estimator_checks_generator(instance):
            name = getattr(check, "func", check).__name__
            reason = EXPECTED_FAILURES[type(instance)].get(name)
            marks = [pytest.mark.xfail(reason=reason, strict=True)] if reason else []
            yield pytest.param(
                estimator, check, marks=marks, id=f"{type(instance).__name__}-{name}"
            )


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")
@pytest.mark.parametrize(("estimator", "check"), list(all_checks()))
def test_estimator_check(estimator, check):
    check(estimator)
