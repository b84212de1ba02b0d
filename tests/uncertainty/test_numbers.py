"""`measure`: its intervals hold known values, for all that it takes."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import BatchContinuation, MaxEntContinuation, measure, peaks
from skmaxent._uncertainty import intervals
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import FrequencyCutoff
from support import gaussian, warns_of

DATA = make_bins(gaussian, n_bins=30, n_points=24, noise=1e-4, random_state=1)
MODEL = MaxEntContinuation(10)
TAU = np.linspace(0, 10, 41)
# A pole of weight 0.6 at ω = 1, and a continuum that falls exponentially from there.
MAGNON = np.exp(-TAU) * (0.6 + 0.8 / (2 + TAU)) + np.random.default_rng(1).normal(0, 1e-5, 41)


@pytest.fixture
def few_draws(monkeypatch):
    """Save time where the intervals' widths do not matter."""
    monkeypatch.setattr(intervals, "_DRAWS", 2)


def assert_holds(table, **truth):
    for name, value in truth.items():
        assert table.low[name] <= value <= table.high[name], table


def noisy(values, noise, seed):
    return values + np.random.default_rng(seed).normal(0, noise, (values.size, 2)) @ [1, 1j]


def frequencies(beta, count):
    return 1j * np.pi / beta * (2 * np.arange(count) + 1)


@pytest.mark.parametrize("errors", [None, 1e-4, "auto"])
def test_bins_and_means_give_narrow_intervals_that_hold(errors):
    G = DATA.bins if errors is None else DATA.bins.mean(axis=0)
    own = {"A(1)": lambda fit: fit.predict([1.0])}
    table = measure(MODEL, G, own, errors=errors, random_state=0)
    assert list(table.index) == ["norm", "at_zero", "A(1)"] and (table.reason == "").all()
    assert_holds(table, norm=1, at_zero=gaussian(0), **{"A(1)": gaussian(1)})
    assert (table.high - table.low < 0.1 * table.estimate).all()
    assert not hasattr(MODEL, "spectrum_")


@pytest.mark.parametrize("function", [measure, peaks])
def test_a_table_takes_at_most_fifty_fits(function, monkeypatch):
    calls, refit = [], intervals.refit
    monkeypatch.setattr(intervals, "refit", lambda *task: calls.append(1) or refit(*task))
    function(MODEL, DATA.bins, random_state=0)
    assert 0 < len(calls) < 50


@pytest.mark.usefixtures("few_draws")
def test_the_seed_fixes_the_result_whatever_the_workers():
    own = {"A(1)": lambda fit: fit.predict(1)}
    serial = measure(MODEL, DATA.bins, own, random_state=3)
    assert_frame_equal(measure(MODEL, DATA.bins, own, random_state=3, n_jobs=2), serial)
    lower = measure(MODEL, DATA.bins, own, random_state=3, confidence=0.68)
    assert (lower.low > serial.low).all() and (lower.high < serial.high).all()


def test_an_element_in_a_worker_gets_the_table_that_it_gets_alone():
    own, batch = {"A(1)": lambda fit: fit.predict(1)}, BatchContinuation(MODEL, n_jobs=2)
    table = measure(batch, DATA.bins[:, None], own, random_state=3)
    assert_frame_equal(table.loc[0], measure(MODEL, DATA.bins, own, random_state=3))


@pytest.mark.usefixtures("few_draws")
def test_pipelines_searches_and_a_gf_stand_for_the_fit_inside():
    def table(estimator, G=DATA.bins):
        return measure(estimator, G, random_state=0)

    cut = make_pipeline(FrequencyCutoff(16), MODEL)
    assert_frame_equal(table(cut), table(MODEL, DATA.bins[:, :16]))
    search = GridSearchCV(MODEL, {"lam": [0.5]}, cv=2)
    assert_frame_equal(table(search), table(MaxEntContinuation(10, lam=0.5)))

    class MeshImFreq(list):
        beta, statistic = 10.0, "Fermion"

    gfs = [SimpleNamespace(mesh=MeshImFreq(1j * DATA.grid), data=row) for row in DATA.bins]
    assert_frame_equal(table(MaxEntContinuation(), gfs), table(MODEL))


@pytest.mark.usefixtures("few_draws")
def test_a_batch_gives_one_table_without_its_failed_element():
    bins = DATA.bins[:, None] * np.array([[1], [np.nan], [2]])
    with warns_of("fit failed", FitFailedWarning):
        table = measure(BatchContinuation(MODEL), bins, random_state=0)
    assert table.index.names == ["element", "name"]
    assert table.xs("norm", level="name").estimate.round(2).to_dict() == {0: 1, 2: 2}
    means = DATA.bins.mean(axis=0) * np.ones((1, 2, 1))
    grid = peaks(BatchContinuation(MODEL), means, errors=np.full(means.shape, 1e-4))
    assert list(grid.index) == [(0, 0, 0), (0, 1, 0)]


@pytest.mark.usefixtures("few_draws")
def test_an_error_in_a_quantity_is_raised_from_any_fit():
    def only_once(fit, left=iter([1.0])):  # noqa: B008
        return next(left)

    with pytest.raises(RuntimeError, match=r"'once'.*StopIteration"):
        measure(MODEL, DATA.bins, {"once": only_once})
    small = {"small": lambda fit: 1 / int(fit.predict(0) < 0.6)}
    with pytest.raises(RuntimeError, match=r"'small'.*ZeroDivisionError"):
        measure(BatchContinuation(MODEL), DATA.bins[:, None] * np.array([[1], [2]]), small)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"quantities": [len]}, TypeError, "quantities must map"),
        ({"quantities": {"curve": lambda fit: fit.spectrum_}}, RuntimeError, "one real number"),
        ({"confidence": 95}, ValueError, "between 0 and 1"),
    ],
)
def test_bad_arguments_are_named(arguments, error, words):
    with pytest.raises(error, match=words):
        measure(MODEL, DATA.bins, **arguments)


@pytest.mark.usefixtures("few_draws")
def test_an_imposed_norm_has_no_error_and_a_range_hides_bad_points():
    bins = np.where(DATA.grid < 10, DATA.bins, 7)
    table = measure(MaxEntContinuation(10, norm=1, fit_range=(0, 10)), bins, random_state=0)
    assert table.loc["norm", ["low", "high"]].to_list() == pytest.approx([1, 1], abs=1e-5)
    assert_holds(table, at_zero=gaussian(0))


def test_a_pole_has_its_place_and_weight():
    model = MaxEntContinuation(np.inf, domain="tau", grid=TAU, edge="pole")
    table = measure(model, MAGNON, errors=1e-5, confidence=0.99, random_state=0)
    assert_holds(table, norm=1, gap_high=1, pole_weight_high=0.6)
    assert table.high.gap_high - table.low.gap_high < 0.05


@pytest.mark.usefixtures("few_draws")
@pytest.mark.parametrize(
    ("assumed", "names"),
    [
        ({"gap": 0.9}, []),
        ({"edge": -0.5}, ["gap_high"]),
        ({"gap": 1, "edge": "pole"}, ["pole_weight_high"]),
    ],
)
def test_only_what_is_fitted_is_listed(assumed, names):
    model = MaxEntContinuation(np.inf, domain="tau", grid=TAU, **assumed)
    assert list(measure(model, MAGNON, errors=1e-5).index) == ["norm", *names]


@pytest.mark.usefixtures("few_draws")
def test_a_metal_has_no_gap_and_an_empty_side_no_edge():
    with warns_of("gap not resolved"):
        table = measure(MaxEntContinuation(10, edge=0), DATA.bins, random_state=0)
    gap = table.loc[["gap_low", "gap_high"]]
    assert gap.drop(columns="reason").isna().all(axis=None) and (gap.reason != "").all()
    G = noisy(1 / (frequencies(20, 40) - 1.5), 1e-4, 0)
    table = measure(MaxEntContinuation(20, edge="pole"), G, errors=1e-4, random_state=0)
    assert list(table.index[table.estimate.isna()]) == ["gap_low", "pole_weight_low"]
    assert ((table.reason != "") == table.estimate.isna()).all()


def fermi_liquid(beta, count, rate):
    """Return Σ with −Im Σ = rate + ω² near 0, and its Z."""
    omega = 0.001 * np.sinh(np.linspace(-10, 10, 4000))
    bell = np.exp(-(omega**2) / 2) / np.pi
    sigma = np.trapezoid(
        (rate + omega**2) * bell / (frequencies(beta, count)[:, None] - omega), omega
    )
    return 1.5 + sigma, 1 / (1 + (1 - rate) * np.sqrt(2 / np.pi))


def test_a_fermi_liquid_has_its_weight_and_rate():
    sigma, Z = fermi_liquid(40, 100, 0.05)
    model = MaxEntContinuation(40, offset="auto")
    table = measure(model, noisy(sigma, 1e-5, 0), errors=1e-5, random_state=0)
    first = 1 / (1 - sigma[0].imag * 40 / np.pi)
    assert_holds(table, offset=1.5, Z=Z, Z_matsubara=first, scattering_rate=0.05)
    assert table.high.Z - table.low.Z < 0.3 * Z


@pytest.mark.parametrize("seed", range(3))
def test_z_is_stable_at_low_temperature(seed):
    sigma, Z = fermi_liquid(1000, 1500, 0.01)
    model = MaxEntContinuation(1000, offset="auto").fit(noisy(sigma, 1e-5, seed), errors=1e-5)
    assert float(re.search(r"Z = ([\d.]+)", model.summary())[1]) == pytest.approx(Z, rel=0.1)


@pytest.mark.usefixtures("few_draws")
@pytest.mark.parametrize("place", [0, 0.03])
def test_a_mott_pole_near_zero_leaves_no_quasiparticles(place):
    sigma, _ = fermi_liquid(20, 80, 0)
    sigma = noisy(sigma + 6 / (frequencies(20, 80) - place), 1e-3, 0)
    table = measure(MaxEntContinuation(20, offset="auto"), sigma, errors=1e-3, random_state=0)
    lost = table.loc[["Z", "Z_matsubara", "scattering_rate"]]
    assert lost.drop(columns="reason").isna().all(axis=None)
    assert lost.reason.str.contains("Mott").all() and table.reason.norm == ""


@pytest.mark.parametrize("spin", [0, 1])
def test_a_real_mott_insulator_gets_no_lifetime(real_data, spin):
    sigma = np.load(real_data / "cthyb/bethe_insulator_siw_tailfit.npz")["bins"][0, spin]
    summary = MaxEntContinuation(20, offset="auto").fit(sigma, errors="auto").summary()
    assert "Mott" in summary and "Z =" not in summary and "scattering rate" not in summary
