"""Each display draws the numbers it claims to."""

import subprocess
import sys

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from cases import estimator_for
from skmaxent import BatchContinuation, MaxEntContinuation, bootstrap, smeared_band
from skmaxent.exceptions import ContinuationWarning
from skmaxent.plotting import (
    AlphaPathDisplay,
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


def test_bounds_are_crosses_as_wide_as_their_gaussians(data):
    model = MaxEntContinuation(10).fit(data.bins)
    display = SpectrumDisplay.from_estimator(model)
    band = smeared_band(model, data.bins, display.bounds.omega)
    assert band.omega.size > 10 and 0 in band.omega and not display.ax_.texts
    for ax in display.ax_, SpectrumDisplay.from_estimator(model, band=band).ax_:
        across, upright = (np.array(bars.get_segments()) for bars in ax.collections)
        assert_allclose(across[:, :, 0].T, band.omega + np.outer([-1, 1], band.width), atol=1e-4)
        assert_allclose(upright[:, :, 1].T, [band.low, band.high], atol=1e-4)
    smeared = gaussian(data.omega, band.omega[:, None], band.width[:, None])
    expected = np.trapezoid(smeared * model.predict(data.omega), data.omega)
    assert_allclose(display.ax_.lines[-1].get_ydata(), expected, atol=1e-4)


def test_a_picture_of_a_doubtful_fit_says_so(data):
    with pytest.warns(ContinuationWarning):
        model = MaxEntContinuation(10).fit(data.bins + 2.5)
        batch = BatchContinuation(model).fit(np.stack([data.bins, data.bins + 2.5], axis=1))
    for display in SpectrumDisplay, ResidualsDisplay:
        assert "unsubtracted" in display.from_estimator(model).ax_.texts[0].get_text()
    assert "1 of 2 fits" in SpectralMapDisplay.from_estimator(batch, OMEGA).ax_.texts[0].get_text()


def test_residuals_and_alpha_path(data):
    model = MaxEntContinuation(10).fit(data.bins)
    lines = ResidualsDisplay.from_estimator(make_pipeline(model)).ax_.lines
    assert sum(np.sum(line.get_ydata() ** 2) for line in lines) == pytest.approx(model.chi2_)
    curve, mark = AlphaPathDisplay.from_estimator(model, data.bins, [1e9, model.alpha_]).ax_.lines
    assert (
        curve.get_ydata()[1] == pytest.approx(model.chi2_) and mark.get_xdata()[0] == model.alpha_
    )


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


def test_spectral_map(data):
    batch = BatchContinuation(MaxEntContinuation(10)).fit(data.bins.reshape(20, 2, 32))
    ax = SpectralMapDisplay.from_estimator(batch, OMEGA, k=[0, np.pi]).ax_
    assert_array_equal(ax.collections[0].get_array(), batch.predict(OMEGA).T)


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
    assert_allclose(display.errors_ax_.lines[0].get_ydata(), model.errors_[used])
    assert_allclose(display.ax_.lines[0].get_xdata(), data.grid[used])
