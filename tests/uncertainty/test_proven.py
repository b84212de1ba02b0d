"""What a fit's summary says of peaks and resolution, and the limit on its work."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmaxent import MaxEntContinuation, smeared_band
from skmaxent._estimators.continuation import result_of
from skmaxent._fit import proven
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning, MisfitWarning
from support import warns_of

BINS = make_bins("two_gaussians", n_bins=30, noise=1e-4, random_state=2).bins
GRID = (2 * np.arange(80) + 1) * np.pi / 10


@pytest.fixture(scope="module")
def result():
    return result_of(MaxEntContinuation(10).fit(BINS))


@pytest.mark.parametrize("width", ["auto", 0.4])
def test_a_frequency_does_not_depend_on_the_others(width):
    model, omega = MaxEntContinuation(10), np.array([2, -1e4, 0, -30, 0.3])
    together = smeared_band(model, BINS, omega, width=width)
    for i in (0, 2, 3):
        alone = smeared_band(model, BINS, omega[i], width=width)
        for name in ("low", "high", "width"):
            assert_array_equal(alone[name], together[name][i])


def test_a_gap_is_given_its_interval_and_not_a_percentage(result):
    fixed, gap = proven.describe_proof(result)
    assert "require 2 of the 2" in proven.describe_peaks(result)
    assert fixed.count("omega =") == 2 and "omega = 0:" not in fixed and "±15%" in fixed
    assert "omega = 0:" in gap and "between 0 and" in gap and "%" not in gap


@pytest.mark.parametrize(("constant", "params"), [(0.3, {}), (0, {"norm": 0.7})])
def test_a_misfit_proves_nothing(constant, params):
    with pytest.warns(ContinuationWarning):
        misfit = result_of(MaxEntContinuation(10, **params).fit(BINS + constant))
    assert not proven.is_proof(misfit) and proven.count_peaks(misfit)[0] is None
    assert not proven.describe_proof(misfit) and "confidence" not in proven.describe_peaks(misfit)


def test_too_strong_a_regularisation_leaves_the_proof():
    with warns_of("too smooth", MisfitWarning):
        smooth = result_of(MaxEntContinuation(10, alpha=1e9, default_model="gaussian").fit(BINS))
    assert proven.count_peaks(smooth)[0] == 2


def test_a_count_that_stops_early_is_not_shown(result, monkeypatch):
    monkeypatch.setattr(proven, "_COUNT_STEPS", 50)
    assert proven.count_peaks(result) == (None, 2)
    assert "limit of work" in proven.describe_peaks(result)


@pytest.mark.parametrize("steps", [1, 25])
def test_a_band_that_stops_early_still_holds_and_says_so(result, monkeypatch, steps):
    monkeypatch.setattr(proven, "_WIDTH_STEPS", steps)
    band = proven.band_of_fit(result, np.array([-2.0, 0.0, 2.0]))
    full = smeared_band(MaxEntContinuation(10), BINS, band.omega, width=band.width)
    given = proven.band_of_fit(result, band.omega, band.width)
    assert (given.stopped == np.isinf(given.high)).all() and given.stopped.all() == (steps == 1)
    assert band.stopped.any() and np.isfinite(band.high).any() == (steps > 1)
    slack = 0.02 * (full.high - full.low)
    assert (band.low <= full.low + slack).all() and (band.high >= full.high - slack).all()
    assert "limit of work" in proven.describe_proof(result)[-1]


def test_exact_data_get_wider_bounds_that_hold_the_truth():
    poles, weights = np.array([-1.5, 1.5]), np.array([0.5, 0.5])
    atom = result_of(
        MaxEntContinuation(10).fit(1 / (1j * GRID[:, None] - poles) @ weights, errors="auto")
    )
    band = proven.band_of_fit(atom, poles)
    truth = weights / (np.sqrt(2 * np.pi) * band.width)
    assert (band.low <= truth).all() and (truth <= band.high).all() and (band.width < 0.05).all()
    assert "require 2 of the 2" in proven.describe_peaks(atom)
    assert "times larger" in proven.describe_proof(atom)[-1]


def test_more_peaks_can_be_required_than_are_drawn():
    with warns_of("too smooth", MisfitWarning):
        model = MaxEntContinuation(10, alpha=1e12, default_model="gaussian").fit(BINS)
    assert "require 2 in A" in model.summary() and "only 1" in model.summary()
