"""Labels of DataFrames and Series."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

from skmaxent import BatchContinuation, MaxEntContinuation, anneal, smeared_band
from skmaxent.datasets import make_bins
from skmaxent.exceptions import MisfitWarning
from skmaxent.preprocessing import FrequencyCutoff, Rebin
from support import warns_of

AGREEING = {
    "exact": lambda w: w,
    "rounded": lambda w: w.round(1),
    "text": lambda w: [f"{v:.3g}" for v in w],
    "imaginary": lambda w: 1j * w,
    "numbered": lambda w: range(w.size),
    "named": lambda w: [f"w{n}" for n in range(w.size)],
}
CONTRADICTING = {
    "from n = 1": lambda w: w + 2 * w[0],
    "numbered from 1": lambda w: range(1, w.size + 1),
    "another beta": lambda w: [f"{v:.4f}" for v in 1.02 * w],
    "reversed": lambda w: w[::-1],
}


@pytest.mark.parametrize("name", AGREEING)
def test_labels_that_agree_change_nothing(data, name):
    model = MaxEntContinuation(10).fit(pd.DataFrame(data.bins, columns=AGREEING[name](data.grid)))
    assert_array_equal(model.spectrum_, MaxEntContinuation(10).fit(data.bins).spectrum_)


@pytest.mark.parametrize("name", CONTRADICTING)
def test_labels_that_contradict_the_grid_are_reported(data, name):
    frame = pd.DataFrame(data.bins, columns=CONTRADICTING[name](data.grid))
    with warns_of("labels against grid", MisfitWarning):
        model = MaxEntContinuation(10).fit(frame)
    assert "labels of the data disagree" in model.summary()


@pytest.mark.parametrize(
    "run",
    [
        lambda m, G: m.fit(G.mean(), errors=2e-4),
        lambda m, G: make_pipeline(Rebin(2), FrequencyCutoff(20), m).fit(G),
        lambda m, G: BatchContinuation(m).fit(G.mean().to_frame().T, errors=2e-4),
        lambda m, G: anneal(m, G, [1.0]),
        lambda m, G: smeared_band(m, G, 0.0),
    ],
    ids=["series", "pipeline", "batch", "anneal", "bounds"],
)
def test_labels_are_checked_on_every_way_in(data, run):
    with warns_of("labels against grid", MisfitWarning):
        run(MaxEntContinuation(10), pd.DataFrame(data.bins, columns=2 * data.grid))


def test_the_times_of_a_frame_are_checked_too():
    data = make_bins(domain="tau", random_state=0)
    frame = pd.DataFrame(data.bins, columns=data.grid)
    with warns_of("labels against grid", MisfitWarning):
        MaxEntContinuation(20, domain="tau").fit(frame)


def test_a_given_grid_explains_columns_picked_by_number(data):
    model = MaxEntContinuation(10, grid=data.grid[::2]).fit(pd.DataFrame(data.bins).iloc[:, ::2])
    assert_array_equal(model.grid_, data.grid[::2])


def test_a_series_of_errors_is_matched_by_label(data):
    mean, errors = data.bins.mean(axis=0), np.linspace(2e-4, 2.5e-4, 32)
    errors[5] = np.inf
    expected = MaxEntContinuation(10).fit(mean, errors=errors).errors_
    assert np.isinf(expected[5])
    for G, stated in (
        (mean, pd.Series(errors)),
        (pd.Series(mean, data.grid), pd.Series(errors, data.grid).iloc[::-1]),
    ):
        assert_array_equal(MaxEntContinuation(10).fit(G, errors=stated).errors_, expected)
