"""The work that candidates share is kept by its inputs alone, and changes no result."""

import pytest
from numpy.testing import assert_array_equal

from skmaxent import MaxEntContinuation
from skmaxent._fit import preparation, steps


@pytest.fixture
def measurements(monkeypatch):
    """The calls of `measure`, with the cache empty at first."""
    calls, measure = [], steps.measure
    monkeypatch.setattr(preparation, "_cache", {})
    monkeypatch.setattr(steps, "measure", lambda *given: calls.append(given) or measure(*given))
    return calls


def test_a_plain_loop_over_lam_prepares_once(data, measurements):
    spectra = [MaxEntContinuation(10, lam=lam).fit(data.bins).spectrum_ for lam in (1, 10, 1)]
    assert len(measurements) == 1
    assert_array_equal(spectra[0], spectra[2])


def test_other_bins_or_parameters_are_prepared_anew(data, measurements):
    MaxEntContinuation(10, lam=1).fit(data.bins)
    MaxEntContinuation(10, lam=1, norm=1).fit(data.bins)
    data.bins[3, 5] += 1e-9
    MaxEntContinuation(10, lam=1).fit(data.bins)
    assert len(measurements) == 3


def test_changing_a_fitted_array_does_not_reach_the_next_fit(data):
    first = MaxEntContinuation(10, lam=1).fit(data.bins)
    arrays = {
        name: value.copy() for name, value in vars(first).items() if getattr(value, "ndim", 0)
    }
    for name in arrays:
        getattr(first, name)[...] = 0
    second = MaxEntContinuation(10, lam=1).fit(data.bins)
    for name, value in arrays.items():
        assert_array_equal(getattr(second, name), value)
