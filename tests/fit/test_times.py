"""The ends of a τ grid: half cells, a missing last step, and a grid that was cut short."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad_vec
from sklearn.model_selection import cross_validate

from skmaxent import MaxEntContinuation, bootstrap, bounds
from skmaxent._kernels.kernel import Kernel
from skmaxent.exceptions import ContinuationWarning

BETA = 8.0
TAU = np.linspace(0, BETA, 61)
SHORT = np.arange(61) * BETA / 61
OMEGA = np.linspace(-7, 7, 281)


def bell(omega, centre=2.5, width=0.7):
    return np.exp(-0.5 * ((omega - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))


EVEN = (bell(OMEGA) + bell(-OMEGA)) / 2 * 0.05
LOPSIDED = (0.7 * bell(OMEGA) + 0.3 * bell(OMEGA, -1.5)) * 0.05


def bins_of(grid, weights=LOPSIDED, statistics="fermion", cell=0.0, beta=BETA):
    exact = Kernel(beta, grid, statistics, "tau", cell=cell)(OMEGA) @ weights
    return exact + np.random.default_rng(3).normal(0, 1e-3, (30, grid.size))


def model_of(beta=BETA, **settings):
    return MaxEntContinuation(beta, domain="tau", **settings)


def norm_of(model):
    return np.trapezoid(model.spectrum_, model.omega_)


def has_cells(model):
    return "half a cell" in model.summary()


def quietly(function, *arguments, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ContinuationWarning)
        return function(*arguments, **settings)


@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_a_cell_holds_the_average_of_the_kernel(statistics):
    omega, grid = np.array([-40, -1, 0, 0.3, 9]), np.array([0, 0.5, 7.5, 8])
    kernel = Kernel(BETA, grid, statistics, "tau", cell=0.5)
    cells = [(0, 0.25), (0.25, 0.75), (7.25, 7.75), (7.75, 8)]

    def at(tau):
        return Kernel(BETA, np.array([tau]), statistics, "tau")(omega)[0]

    averages = [quad_vec(at, start, stop)[0] / (stop - start) for start, stop in cells]
    np.testing.assert_allclose(kernel(omega), averages, atol=1e-9)
    np.testing.assert_allclose(kernel.centres, np.mean(cells, axis=1))


@pytest.mark.parametrize(("grid", "norm"), [(None, 1), (TAU, 1), (TAU, -1), (TAU, 3)])
def test_half_cells_are_found(grid, norm):
    model = model_of(grid=grid).fit(norm * bins_of(TAU, cell=TAU[1]))
    assert has_cells(model)
    assert norm_of(model) == pytest.approx(abs(norm), rel=0.005)
    ends = model.predict_imaginary([0, BETA])
    assert ends.sum() == pytest.approx(norm, rel=0.005)


def test_labels_and_order_do_not_hide_half_cells():
    table = pd.DataFrame(bins_of(TAU, cell=TAU[1]), columns=TAU).iloc[:, ::-1]
    model = model_of(grid=TAU[::-1]).fit(table)
    assert has_cells(model) and not model.findings_


@pytest.mark.parametrize(
    ("statistics", "weights", "settings"),
    [
        ("fermion", LOPSIDED, {}),
        ("fermion", 3 * LOPSIDED, {"norm": 3}),
        ("fermion", 3 * EVEN, {"symmetric": True}),
        ("boson", EVEN, {}),
        ("boson", EVEN, {"symmetric": True}),
    ],
)
def test_a_missing_last_step_is_found(statistics, weights, settings):
    model = model_of(statistics=statistics, **settings).fit(bins_of(SHORT, weights, statistics))
    np.testing.assert_allclose(model.grid_, SHORT)
    assert "one step before β" in model.summary()


@pytest.mark.parametrize(
    ("statistics", "weights", "settings"),
    [
        ("fermion", LOPSIDED, {}),
        ("fermion", 0.25 * LOPSIDED, {}),
        ("fermion", 0.8 * LOPSIDED, {}),
        ("fermion", 0.94 * LOPSIDED, {"norm": 0.94}),
        ("fermion", 2 * EVEN, {}),
        ("boson", LOPSIDED, {}),
        ("boson", LOPSIDED[::-1], {}),
    ],
)
def test_sound_times_are_kept(statistics, weights, settings):
    model = model_of(statistics=statistics, **settings).fit(bins_of(TAU, weights, statistics))
    np.testing.assert_array_equal(model.grid_, TAU)
    assert not has_cells(model) and "inclusive" in model.summary()


def test_given_times_are_never_stretched():
    model = quietly(model_of(grid=TAU).fit, bins_of(SHORT))
    assert model.grid_[30] == TAU[30] and "inclusive" not in model.summary()


@pytest.mark.parametrize("bins", [bins_of(SHORT), bins_of(TAU, cell=TAU[1])])
def test_bounds_folds_and_resamples_read_the_grid_alike(bins):
    found = bounds(model_of(), bins, bell)
    assert found.low <= LOPSIDED @ bell(OMEGA) <= found.high
    folds = cross_validate(model_of(), bins, cv=3, return_estimator=True)
    assert folds["test_score"].min() > -2.5
    assert [norm_of(each) for each in folds["estimator"]] == pytest.approx([1] * 3, abs=0.005)
    band = bootstrap(model_of(), bins, OMEGA, n_resamples=4, random_state=0)
    np.testing.assert_allclose(np.trapezoid(band.samples, OMEGA), 1, atol=0.01)


def test_the_command_tells_of_each_corrected_element(run):
    np.save("two.npy", np.stack([bins_of(SHORT), bins_of(TAU)], axis=1))
    status, _, err = run("fit two.npy --domain tau --beta 8 --element all")
    assert status == 0 and err.count("one step before β") == 1


@pytest.mark.parametrize("n_points", [15, 31, 50])
@pytest.mark.parametrize("statistics", ["fermion", "boson"])
def test_a_grid_cut_short_does_not_blame_beta(n_points, statistics):
    grid = TAU[:n_points]
    model = model_of(grid=grid, statistics=statistics)
    quietly(
        model.fit, bins_of(grid, LOPSIDED[::-1] if statistics == "fermion" else EVEN, statistics)
    )
    assert "grid against beta" not in [finding.kind for finding in model.findings_]


@pytest.mark.parametrize(("n_points", "beta"), [(61, 9), (55, 12)])
def test_an_early_rise_does_blame_beta(n_points, beta):
    model = quietly(model_of(beta, grid=TAU[:n_points]).fit, bins_of(TAU[:n_points]))
    assert "grid against beta" in [finding.kind for finding in model.findings_]


@pytest.mark.parametrize("spin", [0, 1])
@pytest.mark.parametrize("n_bins", [10, 20, 40])
def test_rebinned_cthyb_has_its_norm_and_its_bounds_hold(real_data, n_bins, spin):
    with np.load(real_data / "cthyb/half_gtau.npz") as file:
        bins, model = file["bins"][:n_bins, spin], model_of(40, grid=file["grid"])
        exact = file["weights"] @ bell(file["poles"], 3, 1.5)
    assert norm_of(quietly(model.fit, bins)) == pytest.approx(1, abs=0.02)
    found = quietly(bounds, model, bins, lambda omega: bell(omega, 3, 1.5))
    assert found.low <= exact <= found.high


@pytest.mark.parametrize("spin", [0, 1])
def test_a_rebinned_mean_has_its_norm(real_data, spin):
    with np.load(real_data / "cthyb/bethe_metal_gtau.npz") as file:
        model = model_of(20).fit(file["bins"][0, spin], errors="auto")
    assert norm_of(model) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("name", "statistics"), [("green", "fermion"), ("spin", "boson")])
def test_dqmc_times_are_found(real_data, name, statistics):
    with np.load(real_data / f"attractive_hubbard/{name}.npz") as file:
        model = quietly(model_of(statistics=statistics).fit, file["bins"])
        np.testing.assert_allclose(model.grid_, file["grid"])
