"""`peaks`: one row for each peak, with what the data can and cannot say of it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmaxent import MaxEntContinuation, peaks
from skmaxent._uncertainty import intervals
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning
from support import gaussian

TAU = np.linspace(0, 10, 51)


@pytest.fixture
def few_draws(monkeypatch):
    """Save time where the intervals' widths do not matter."""
    monkeypatch.setattr(intervals, "_DRAWS", 2)


def bins_of(spectrum, **settings):
    return make_bins(spectrum, n_bins=40, n_points=40, noise=2e-5, random_state=0, **settings).bins


def test_two_gaussians_have_their_numbers():
    table = peaks(MaxEntContinuation(10), bins_of("two_gaussians"), random_state=0)
    places = [-2, 2.1]
    truth = {"position": places, "centre": places, "weight": [0.45, 0.55], "width": [0.4, 0.5]}
    for name, values in truth.items():
        assert (table[f"{name}_low"] <= values).all() and (table[f"{name}_high"] >= values).all()
    assert (table.weight_high - table.weight_low < 0.01).all()
    assert table.required.all() and (table["of"] == "A").all() and table.stop[0] == table.start[1]


@pytest.mark.usefixtures("few_draws")
@pytest.mark.parametrize(("width", "resolved"), [(0.01, False), (1.0, True)])
def test_only_a_broad_peak_has_a_least_width(width, resolved):
    bins = bins_of(lambda omega: gaussian(omega, 1, width))
    (peak,) = peaks(MaxEntContinuation(10), bins, random_state=0).itertuples()
    assert peak.width_low <= width <= peak.width_high and (peak.width_low > 0) == resolved


@pytest.mark.usefixtures("few_draws")
@pytest.mark.parametrize(
    ("of", "weight"), [("A/omega", 0.5), ("A", 0.75), ("S", 0.75 / (1 - np.exp(-3)))]
)
def test_a_warm_mode_is_one_row_without_its_mirror_image(of, weight):
    bins = bins_of(lambda w: gaussian(np.abs(w), 1.5, 0.05) / 2, beta=2, statistics="boson")
    model = MaxEntContinuation(2, statistics="boson", symmetric=True)
    (mode,) = peaks(model, bins.real, of=of, random_state=0).itertuples()
    assert (mode.start, mode.of, mode.required) == (0, of, True)
    assert_allclose([mode.centre, mode.weight], [1.5, weight], rtol=0.01)
    assert "require 1 of the 1" in model.fit(bins.real).summary()


@pytest.mark.usefixtures("few_draws")
def test_a_central_peak_counts_whole_beside_a_mode():
    bins = bins_of(
        lambda w: 0.3 * gaussian(w, 0, 0.3) + 0.35 * gaussian(np.abs(w), 2.5, 0.4),
        statistics="boson",
    )
    model = MaxEntContinuation(10, statistics="boson", symmetric=True)
    table = peaks(model, bins.real, random_state=0)
    assert table.start[0] == -table.stop[0] and table.required.all()
    assert_allclose(table[["centre", "weight"]], [[0, 0.3], [2.5, 0.35]], atol=0.02)
    assert peaks(model, bins.real, of="A", random_state=0).start[0] == 0
    with pytest.raises(ValueError, match="A/omega"):
        peaks(model, bins.real, of="chi")


@pytest.mark.usefixtures("few_draws")
def test_a_ripple_beside_an_edge_is_not_required():
    G = np.exp(-TAU) * (0.6 + 0.8 / (2 + TAU)) + np.random.default_rng(0).normal(0, 1e-5, 51)
    model = MaxEntContinuation(np.inf, domain="tau", grid=TAU)
    table = peaks(model, G, errors=1e-5, random_state=0)
    assert table.required.to_list() == [True, False]
    summary = " ".join(model.fit(G, errors=1e-5).summary().split())
    named = float(summary.split("not required at omega = ")[1].split(". ")[0])
    assert named == pytest.approx(table.position[1], abs=0.03) and "try edge" in summary

    table = peaks(model.set_params(edge="pole"), G, errors=1e-5, random_state=0)
    pole = table.iloc[0]
    assert pole.start == pole.stop == pole.position and pole.width_high == 0 and pole.required
    assert_allclose([pole.position, table.weight.sum()], 1, atol=0.01)
    assert "try edge" not in " ".join(model.fit(G, errors=1e-5).summary().split())


@pytest.mark.usefixtures("few_draws")
def test_data_that_misfit_warn_and_require_nothing():
    with pytest.warns(ContinuationWarning):
        table = peaks(MaxEntContinuation(10), bins_of("two_gaussians") + 0.01, random_state=0)
    assert len(table) and not table.required.any()
