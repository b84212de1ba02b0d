"""Gaps, poles and power laws at an edge: what is found, what is delivered, and what is doubted."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skmaxent import BatchContinuation, MaxEntContinuation, bounds, fewest_peaks, io
from skmaxent._kernels.kernel import Kernel
from skmaxent.plotting import SpectrumDisplay
from skmaxent.preprocessing import Rebin
from support import output, warns_of

ODD = (2 * np.arange(60) + 1) * np.pi / 30
MATSUBARA = {"beta": 30.0, "grid": ODD}
TAU = {"beta": 30.0, "domain": "tau", "grid": np.linspace(0, 30, 121)}
LEGENDRE = {"beta": 30.0, "domain": "legendre", "grid": np.arange(40)}
GROUND = {"beta": np.inf, "domain": "tau", "grid": np.linspace(0, 10, 41)}
BOSON = {"beta": 30.0, "statistics": "boson", "grid": ODD - ODD[0]}
NOISE = 1e-5


def side(edge, pole=0.0, power=0.0, weight=1.0):
    """Positions and weights of a pole, and of a continuum that leads away from ω = 0."""
    cells = np.linspace(0, 2.5, 401) ** 2
    distance = (cells[1:] + cells[:-1]) / 2
    continuum = np.diff(cells ** (1 + power)) * np.exp(-(distance**2) / 2)
    weights = np.r_[pole, (1 - pole) * continuum / continuum.sum()]
    return np.array([edge + np.sign(edge) * np.r_[0, distance], weight * weights])


TWO = np.hstack([side(-0.6, 0.5, weight=0.3), side(1.1, 0.4, weight=0.7)])
POLES = [[-0.6, 0.15], [1.1, 0.28]]
METAL = np.array([np.linspace(-2, 2, 400), np.hanning(400) / 200])


def measured(kind, spectrum, n_bins=1, noise=NOISE):
    kernel, (omega, weights) = Kernel(**kind), spectrum
    exact = kernel(omega) @ (weights / np.abs(omega) if kernel.is_bosonic else weights)
    re, im = np.random.default_rng(0).normal(0, noise * n_bins**0.5, (2, n_bins, exact.size))
    return exact + (re + 1j * im if kernel.is_complex else re)


def fitted(kind, spectrum, **settings):
    return MaxEntContinuation(**kind, **settings).fit(measured(kind, spectrum), errors=NOISE)


@pytest.fixture(scope="module")
def bins():
    return measured(MATSUBARA, TWO, 40)


@pytest.fixture(scope="module")
def model(bins):
    return MaxEntContinuation(**MATSUBARA, edge="pole").fit(bins)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (TAU, {}),
        (LEGENDRE, {}),
        (MATSUBARA, {"norm": 1, "moments": {1: TWO[0] @ TWO[1]}}),
        (MATSUBARA, {"offset": "auto"}),
        (MATSUBARA, {"gap": (-0.6, 1.1)}),
        (MATSUBARA, {"alpha": "classic", "default_model": "flat"}),
        (MATSUBARA, {"default_model": lambda omega: np.exp(-(omega**2) / 8)}),
        (MATSUBARA, {"omega": np.linspace(-6, 6, 101), "difference": "central", "solver": "cg"}),
    ],
)
def test_two_unequal_sides(kind, settings):
    model = fitted(kind, TWO, edge="pole", **settings)
    assert_allclose(model.gap_, [-0.6, 1.1], rtol=0.01)
    assert_allclose(model.poles_, POLES, atol=0.03)
    assert not model.predict(np.linspace(-0.59, 1.08, 50)).any()


@pytest.mark.parametrize(
    ("kind", "edge", "gap", "poles"),
    [
        (MATSUBARA, 1, (-np.inf, 1), [[1, 0.5]]),
        (MATSUBARA, -1, (-1, np.inf), [[-1, 0.5]]),
        (GROUND, 1, (0, 1), [[1, 0.5]]),
        (BOSON, -1, (-1, np.inf), [[-1, -0.5]]),
        (BOSON | {"symmetric": True}, 1, (-1, 1), [[-1, -0.25], [1, 0.25]]),
    ],
)
def test_one_side(kind, edge, gap, poles):
    model = fitted(kind, side(edge, 0.5), edge="pole")
    assert_allclose(model.gap_, gap, rtol=0.01)
    assert_allclose(model.poles_, poles, atol=0.03)


@pytest.mark.parametrize(("power", "tolerance"), [(-0.8, 0.01), (-0.5, 0.01), (1.5, 0.05)])
def test_power_laws(power, tolerance):
    model = fitted(GROUND, side(1, power=power), edge=power)
    assert model.gap_[1] == pytest.approx(1, abs=tolerance)
    assert model.poles_.shape == (0, 2)


def test_lone_pole_is_found_and_drawn_with_room_around_it():
    model = fitted(GROUND, side(1, 1), edge="pole")
    assert_allclose(model.poles_, [[1, 1]], atol=0.005)
    axes = SpectrumDisplay.from_estimator(model, bounds=False).ax_
    (stems,) = axes.collections
    assert stems.get_segments()[0][0, 0] == model.gap_[1]
    assert np.ptp(axes.get_xlim()) > 0.05
    plt.close("all")


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_units_do_not_matter(unit):
    G, plain = measured(GROUND, side(1, 0.5)), fitted(GROUND, side(1, 0.5), edge="pole")
    scaled = MaxEntContinuation(**GROUND | {"grid": GROUND["grid"] / unit}, edge="pole")
    assert_allclose(scaled.fit(G, errors=NOISE).poles_, plain.poles_ * [unit, 1], rtol=1e-3)


@pytest.mark.parametrize("edge", [None, 0])
@pytest.mark.parametrize(
    ("kind", "spectrum", "gap"),
    [
        (MATSUBARA, side(1), (-np.inf, 1)),
        (MATSUBARA, np.hstack([METAL, side(4, weight=0.3)]), (2, 4)),
        (GROUND, np.hstack([side(2), [np.linspace(0, 0.5, 50), np.hanning(50) / 50]]), (0.5, 2)),
    ],
)
def test_given_gap_may_lie_anywhere(kind, spectrum, gap, edge):
    model = fitted(kind, spectrum, gap=gap, edge=edge)
    assert model.gap_ == gap
    assert not model.predict(np.linspace(max(gap[0], -9) + 1e-6, gap[1] - 1e-6)).any()
    assert model.chi2_ < 1.5 * model.residuals_.size * (1 + np.iscomplexobj(model.residuals_))


def test_poles_enter_what_integrates(model, bins):
    assert model.predict_retarded(0.0) == pytest.approx(TWO[1] @ (-1 / TWO[0]), rel=1e-3)
    assert_allclose(model.predict_imaginary(), measured(MATSUBARA, TWO, noise=0)[0], atol=5 * NOISE)
    assert model.score(bins) > -1.5
    assert_allclose(pickle.loads(pickle.dumps(model)).poles_, model.poles_)


@pytest.mark.parametrize("omega", [None, np.linspace(-8, 8, 801)])
def test_tables_hold_the_poles_and_the_real_part_in_the_gap(model, omega):
    table = io.tabulate(model, omega, retarded=True)
    assert np.trapezoid(table.A, table.omega) == pytest.approx(1, abs=1e-3)
    at_zero = np.interp(0, table.omega, table.retarded_re)
    assert at_zero == pytest.approx(TWO[1] @ (-1 / TWO[0]), rel=0.01)


def test_wrappers(model, bins):
    pipeline = make_pipeline(Rebin(2), MaxEntContinuation(**MATSUBARA, edge="pole")).fit(bins)
    assert_allclose(pipeline[-1].poles_, POLES, atol=0.03)
    batch = BatchContinuation(model).fit(np.stack([bins, 2 * bins], axis=1))
    assert_allclose(batch.estimators_[1].poles_, model.poles_ * [1, 2], rtol=1e-3)


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.MisfitWarning")
def test_search_rejects_a_soft_edge(model):
    bins = measured(MATSUBARA, TWO, 40, noise=1e-6)
    assert GridSearchCV(model, {"edge": [1.5, "pole"]}, cv=2).fit(bins).best_index_ == 1


def test_bounds_honour_a_gap(bins):
    gapped = MaxEntContinuation(**MATSUBARA, gap=(-0.6, 1.1))
    assert bounds(gapped, bins, (-0.5, 1)).high == 0
    found = bounds(gapped, bins, (1, 1.5))
    assert found.low <= TWO[1] @ (np.abs(TWO[0] - 1.25) < 0.25) <= found.high
    simplest = fewest_peaks(gapped, bins)
    inside = (simplest.omega > -0.599) & (simplest.omega < 1.099)
    assert simplest.n_peaks == 2
    assert np.trapezoid(simplest.spectrum[inside], simplest.omega[inside]) < 1e-5
    with pytest.raises(ValueError, match="gap covers all"):
        bounds(gapped.set_params(gap=1e9), bins, (1, 2))


@pytest.mark.parametrize(
    ("kind", "spectrum", "settings", "warning"),
    [
        (MATSUBARA, METAL, {"edge": "pole"}, "gap not resolved"),
        (GROUND, side(1e-9), {"edge": -0.5}, "gap not resolved"),
        ({"beta": 2.0, "grid": 15 * ODD}, TWO, {"edge": "pole"}, "gap not resolved"),
        (MATSUBARA, METAL, {"gap": 0.5}, "gap contradicted"),
        (MATSUBARA, TWO, {"gap": 0.9, "edge": "pole"}, "gap contradicted"),
    ],
)
def test_doubtful_gap_warns(kind, spectrum, settings, warning):
    with warns_of(warning):
        fitted(kind, spectrum, **settings)


def test_true_gap_is_not_blamed_for_a_wrong_norm():
    with warns_of("misfit"):
        model = fitted(MATSUBARA, TWO, gap=0.5, norm=1.2)
    assert "gap contradicted" not in [finding.kind for finding in model.findings_]


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (MATSUBARA, {"edge": -1}, "above -1"),
        (MATSUBARA, {"edge": 200}, "at most 10"),
        (MATSUBARA, {"edge": "step"}, "pole"),
        (MATSUBARA, {"gap": 0}, "> 0"),
        (MATSUBARA, {"gap": (1, 0)}, "low < high"),
        (MATSUBARA, {"gap": (-1, 2), "symmetric": True}, "around 0"),
        (MATSUBARA, {"gap": 100}, "no room"),
        (MATSUBARA, {"gap": 100, "edge": "pole"}, "no room"),
    ],
)
def test_bad_values(kind, settings, words):
    with pytest.raises(ValueError, match=words):
        fitted(kind, side(1), **settings)


def test_command(run, bins):
    np.save("sharp.npy", bins)
    status, out, _ = run("fit sharp.npy --beta 30 --gap -0.6 1.1 --edge pole --output A.csv")
    assert status == 0 and "no weight from -0.6 to 1.1" in out
    assert np.trapezoid(output().A, output().omega) == pytest.approx(1, abs=1e-3)
