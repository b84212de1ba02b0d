"""Each display draws the numbers it claims to."""

import subprocess
import sys
from itertools import pairwise

import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import Bunch

from cases import estimator_for
from skmaxent import BatchContinuation, MaxEntContinuation, bootstrap, smeared_band
from skmaxent._cli._picture import picture, picture_of_many
from skmaxent.datasets import make_bins
from skmaxent.exceptions import ContinuationWarning
from skmaxent.plotting import (
    AlphaPathDisplay,
    DataDisplay,
    ResidualsDisplay,
    SearchDisplay,
    SpectralMapDisplay,
    SpectrumDisplay,
)
from solver_cases import SolverCase
from support import gaussian

OMEGA = np.linspace(-5, 5, 51)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_spectrum_with_band_and_default_model(data):
    model = MaxEntContinuation(10).fit(data.bins)
    band = bootstrap(model, data.bins, OMEGA, n_resamples=4, random_state=0)
    ax = plt.subplots()[1]
    display = SpectrumDisplay.from_estimator(model, band=band, bounds=False, ax=ax, color="k")
    x, y = ax.lines[0].get_data()
    assert display.ax_ is ax and display.figure_ is ax.figure and ax.lines[0].get_color() == "k"
    assert_array_equal(y, model.predict(x))
    assert -6 < x[0] < -3 and len(ax.lines) == 2
    assert ax.collections[0].get_paths()[0].vertices[:, 1].max() == band.interval()[1].max()
    with pytest.raises(NotFittedError):
        SpectrumDisplay.from_estimator(MaxEntContinuation(10))


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_smeared_spectrum_lies_in_its_band_beneath_the_clean_one(data):
    model = MaxEntContinuation(10).fit(data.bins)
    display = SpectrumDisplay.from_estimator(model)
    upper, lower, drawn = display.ax_, display.bounds_ax_, display.bounds
    assert not upper.collections and not upper.texts and 0 in drawn.omega
    display.figure_.draw_without_rendering()
    assert lower.get_position().y1 <= upper.get_position().y0
    assert set(legend(lower)) == {"95% bounds", "smeared spectrum", "resolution, ±σ"}

    band = smeared_band(model, data.bins, drawn.omega[::10], width=drawn.width[::10])
    assert_allclose([drawn.low[::10], drawn.high[::10]], [band.low, band.high], atol=1e-3)
    outline = lower.collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin([drawn.low, drawn.high], outline).all()
    smeared = gaussian(data.omega, drawn.omega[:, None], drawn.width[:, None])
    expected = np.trapezoid(smeared * model.predict(data.omega), data.omega)
    assert_allclose(lower.lines[0].get_ydata(), expected, atol=1e-4)
    assert (drawn.low - 1e-3 < expected).all() and (expected < drawn.high + 1e-3).all()
    bars = np.array(lower.collections[1].get_segments())[:, :, 0]
    assert_allclose(np.ptp(bars, axis=1) / 2, np.interp(bars.mean(1), drawn.omega, drawn.width))


def test_bounds_far_apart_are_not_joined_and_a_second_curve_shares_the_panel(data):
    model = MaxEntContinuation(10).fit(data.bins)
    band = smeared_band(model, data.bins, [3, -3], width=0.5)
    ax = plt.figure().add_axes((0.1, 0.1, 0.8, 0.8))
    lower = SpectrumDisplay.from_estimator(model, band=band, ax=ax).bounds_ax_
    bars = np.array(lower.collections[0].get_segments())[::-1, :, 1]
    assert_allclose(bars.T, [band.low, band.high])
    assert SpectrumDisplay.from_estimator(model, bounds=band, ax=ax).bounds_ax_ is lower


@pytest.mark.parametrize(
    ("domain", "sign", "offset", "label"),
    [
        ("matsubara", 1, 0, "G(iωn)"),
        ("matsubara", 1, 2.0, "Σ(iωn)"),
        ("matsubara", 1, "auto", "Σ(iωn)"),
        ("tau", 1, 0, "G(τ)"),
        ("tau", -1, 0, "G(τ)"),
        ("legendre", 1, 0, "G(l)"),
    ],
)
def test_the_data_are_drawn_as_they_were_given(domain, sign, offset, label):
    bins = make_bins("two_gaussians", domain=domain, n_points=24, random_state=0).bins
    bins = sign * bins + 2 * bool(offset)
    model = MaxEntContinuation(10, domain=domain, offset=offset).fit(bins)
    ax = DataDisplay.from_estimator(model).ax_
    assert_allclose(ax.lines[0].get_ydata(), bins.mean(axis=0).real, atol=1e-12)
    assert_allclose(ax.lines[1].get_ydata(), model.predict_imaginary().real)
    assert_allclose(np.ptp(ax.collections[0].get_segments(), axis=1)[:, 1], 2 * model.errors_)
    assert ax.get_ylabel() == label
    spectrum = SpectrumDisplay.from_estimator(model, bounds=False).ax_
    assert spectrum.get_ylabel() == ("−Im Σ(ω)/π" if offset else "A(ω)")


def test_lambda_has_round_ticks():
    results = pd.DataFrame({"lam": [0, *np.geomspace(0.037, 370, 9)], "loss": np.ones(10)})
    ax = SearchDisplay(results, 3).plot().ax_
    assert [text.get_text() for text in ax.get_xticklabels()] == ["0", "0.1", "1", "10", "100"]
    assert_allclose(ax.get_xticks()[1:], 1 + 2 * np.log10(np.array([0.1, 1, 10, 100]) / 0.037))


def test_the_command_s_pictures_hold_every_panel_name_and_warning(data):
    model, warnings = MaxEntContinuation(10).fit(data.bins), ["Long. " * 200 + "Ends.", "Second."]
    spectra = [("0_1", {"omega": model.omega_, "A": model.spectrum_})]
    options = {"names": {"0_1": "band 0, spin 1"}, "self_energy": True}
    with mpl.rc_context({"svg.fonttype": "none"}):
        one = picture("A.svg", model, None, warnings).decode()
        many = picture_of_many("A.svg", ["0_1"], spectra, None, warnings, **options).decode()
    for words in "A(ω), smeared", "G(iωn)", "residual / error", "Ends.", "Second.":
        assert words in one
    for words in "band 0, spin 1", "−Im Σ(ω)/π", "Ends.", "Second.":
        assert words in many


def test_bounds_keep_the_shape_of_a_self_energy_with_a_loose_tail(real_data):
    table = np.loadtxt(real_data / "solver_files" / "edmft_Sig.average")
    model = MaxEntContinuation(100, offset="auto")
    model.fit(table[:, 1] + 1j * table[:, 2], errors="auto")
    drawn = SpectrumDisplay.from_estimator(model).bounds
    assert drawn.low.max() > drawn.high[drawn.omega == 0] and drawn.width.min() < 5


def test_a_picture_of_a_doubtful_fit_says_so(data):
    with pytest.warns(ContinuationWarning) as caught:
        model = MaxEntContinuation(10).fit(data.bins + 2.5)
        batch = BatchContinuation(model).fit(np.stack([data.bins, data.bins + 2.5], axis=1))
    for display in SpectrumDisplay, DataDisplay, ResidualsDisplay:
        notice = "".join(display.from_estimator(model).ax_.texts[0].get_text().split())
        assert "".join(str(caught[0].message).split()) in notice
    spectrum = SpectrumDisplay.from_estimator(model)
    assert spectrum.bounds is None and spectrum.bounds_ax_ is None
    assert "no bounds" in spectrum.ax_.get_legend().get_title().get_text()
    assert "1 of 2 fits" in SpectralMapDisplay.from_estimator(batch, OMEGA).ax_.texts[0].get_text()


def test_residuals_and_alpha_path(data):
    model = MaxEntContinuation(10).fit(data.bins)
    lines = ResidualsDisplay.from_estimator(make_pipeline(model)).ax_.lines
    assert sum(np.sum(line.get_ydata() ** 2) for line in lines) == pytest.approx(model.chi2_)
    curve, mark = AlphaPathDisplay.from_estimator(model, data.bins, [1e9, model.alpha_]).ax_.lines
    assert (
        curve.get_ydata()[1] == pytest.approx(model.chi2_) and mark.get_xdata()[0] == model.alpha_
    )


@pytest.mark.filterwarnings("ignore::skmaxent.exceptions.ContinuationWarning")  # Poor candidates.
def test_search_over_one_and_two_parameters(data):
    pipeline = make_pipeline(MaxEntContinuation(10))
    grid = {"maxentcontinuation__lam": [1e9, 0, 1e7]}
    search = GridSearchCV(pipeline, grid, cv=2).fit(data.bins)
    curve, mark = SearchDisplay.from_estimator(search).ax_.lines
    assert_allclose(curve.get_ydata(), -search.cv_results_["mean_test_score"][[1, 2, 0]])
    assert_allclose(mark.get_xydata(), [[0, -search.best_score_]])

    grid["maxentcontinuation__alpha"] = ["auto", 100]
    ax = SearchDisplay.from_estimator(search.set_params(param_grid=grid).fit(data.bins)).ax_
    column, row = ax.lines[0].get_xydata()[0].astype(int)
    assert ax.images[0].get_array()[row, column] == -search.best_score_
    assert [label.get_text() for label in ax.get_yticklabels()] == ["100", "auto"]


def test_lambda_is_a_symbol_and_its_ticks_stay_apart():
    results = pd.DataFrame({"lam": [0, *np.logspace(-2, 3, 11)], "loss": np.ones(12)})
    ax = SearchDisplay(results, 5).plot(plt.subplots(figsize=(3.3, 3))[1]).ax_
    boxes = [text.get_window_extent() for text in ax.get_xticklabels()]
    assert len(boxes) > 4 and all(a.x1 + 3 < b.x0 for a, b in pairwise(boxes))
    assert ax.get_title() == "chosen: λ = 1"


@pytest.mark.parametrize("sign", [1, -1])
def test_a_decay_over_decades_gets_a_logarithmic_axis(sign):
    tau = np.linspace(0, 10, 41)

    def drawn(gap, **options):
        G = sign * np.exp(-gap * tau)
        return DataDisplay(tau, G, G, np.full(41, 1e-6), **options).plot().ax_

    steps = np.diff(drawn(1).yaxis.get_transform().transform(sign * np.exp(-tau)))
    assert_allclose(steps, steps[0])
    assert drawn(0.1).get_yscale() == drawn(1, log=False).get_yscale() == "linear"
    assert drawn(0.1, log=True).get_yscale() != "linear"


def test_an_odd_spectrum_is_drawn_from_zero():
    bins = make_bins(lambda w: np.exp(-(w**2)), statistics="boson", random_state=0).bins
    model = MaxEntContinuation(10, statistics="boson", symmetric=True).fit(bins)
    display = SpectrumDisplay.from_estimator(model)
    assert display.ax_.get_xlim()[0] == display.bounds.omega.min() == 0
    assert SpectrumDisplay.from_estimator(model, OMEGA, bounds=False).ax_.get_xlim()[0] < -5


def test_loose_bounds_do_not_flatten_the_curve():
    curve = np.exp(-(OMEGA**2))
    high = np.where(OMEGA > 3, np.inf, 1.1 * curve)
    bounds = Bunch(omega=OMEGA, width=0 * OMEGA + 0.3, low=0.9 * curve, high=high, estimate=curve)
    ax = SpectrumDisplay(OMEGA, curve, bounds=bounds).plot().bounds_ax_
    tight, loose = ax.collections[:2]
    assert ax.get_ylim()[1] < 1.6 and loose.get_alpha() < tight.get_alpha()
    assert loose.get_paths()[0].vertices[:, 1].max() > ax.get_ylim()[1]


def test_the_extras_are_optional():
    code = (
        "import sys; sys.modules.update(matplotlib=None, h5py=None); import skmaxent;"
        "skmaxent.plotting.SpectrumDisplay([0], [0]).plot()"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "This needs matplotlib: pip install matplotlib" in result.stderr


def test_residuals_show_the_errors_that_were_used():
    data = SolverCase("pasted tail", "kondo", 0).make()
    model = estimator_for(data).fit(data["mean"], errors="auto")
    display, used = ResidualsDisplay.from_estimator(model), np.isfinite(model.errors_)
    assert not display.errors_ax_.get_visible() and "±2 errors" in legend(display.ax_)[0]
    assert_allclose(display.errors_ax_.lines[0].get_ydata(), model.errors_[used])
    assert_allclose(display.ax_.lines[0].get_xdata(), data.grid[used])
