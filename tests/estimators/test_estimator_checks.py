"""scikit-learn's own checks, through adapters between its random tables and Green functions."""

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
STEPS = {**ALL, "check_fit1d": "a vector is one row: a mean"}
EXPECTED_FAILURES = {Continuation: ALL, Rebin: STEPS, Cutoff: STEPS}


def all_checks():
    for instance in (Continuation(1.0, domain="tau", offset=-20.0), Rebin(1), Cutoff(3)):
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
