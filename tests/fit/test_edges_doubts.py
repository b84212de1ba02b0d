"""A doubtful gap hides no doubt about the data, and what cannot work with one is refused."""

import numpy as np
import pytest

from skmaxent import MaxEntContinuation, resolution
from skmaxent.datasets import make_bins
from support import kinds


@pytest.mark.parametrize("settings", [{"gap": 1.5}, {"gap": 0.1, "edge": "pole"}])
def test_faulty_point_is_named_beside_a_doubtful_gap(data, settings):
    bins = data.bins + 0.05 * (np.arange(32) == 7)
    with pytest.warns(Warning) as record:
        MaxEntContinuation(beta=10, **settings).fit(bins)
    assert "faulty points" in kinds(record)
    assert {"gap contradicted", "gap not resolved"} & set(kinds(record))


def test_ground_state_has_no_gap_below_zero():
    tau = np.linspace(0, 5, 21)
    model = MaxEntContinuation(beta=np.inf, domain="tau", grid=tau, gap=(-2, -1), edge="pole")
    with pytest.raises(ValueError, match="no weight at ω < 0"):
        model.fit(np.exp(-tau), errors=1e-4)


def test_resolution_takes_a_gap_and_refuses_an_edge():
    bins, omega = make_bins("gap", noise=1e-4, random_state=0).bins, np.linspace(-8, 8, 801)
    shape = resolution(MaxEntContinuation(beta=10, gap=0.45), bins, omega, 2.0)
    assert np.trapezoid(shape, omega) == pytest.approx(1, abs=0.05)
    with pytest.raises(ValueError, match="Leave edge out"):
        resolution(MaxEntContinuation(beta=10, edge=0), bins, omega, 2.0)


def test_a_wrong_gap_is_not_blamed_on_the_data():
    bins = make_bins("kondo", noise=1e-3, random_state=0).bins
    with pytest.warns(Warning) as record:
        MaxEntContinuation(beta=10, gap=1.0).fit(bins)
    assert set(kinds(record)) == {"gap contradicted"}
