"""A self-energy's lowest frequencies count most, and its tail states the constant and the norm."""

import numpy as np
import pytest

from skmaxent import MaxEntContinuation, bootstrap, bounds
from support import distance, gaussian, moment

W = np.linspace(-20, 20, 2001)
GRID = (2 * np.arange(400) + 1) * np.pi / 20
SPECTRUM = 1.5 * gaussian(W, -2, 1) + 2.5 * gaussian(W, 3, 1.2)
EXACT = np.trapezoid(SPECTRUM / (1j * GRID[:, None] - W), W)
DEPARTS = "the fit may depart from them"


def white(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, GRID.size, 2)) @ [1, 1j]


def dyson_errors(level):
    """Return the errors of Σ on a Bethe lattice whose G has even noise."""
    z = 1j * GRID - EXACT
    return level / np.abs((z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2) ** 2


def with_tail(seed, level, constant=2.0, norm=4.0):
    bins = 2 + EXACT + 4 * dyson_errors(level) * white(seed, 16)
    return np.where(GRID < 7, bins, constant + norm / (1j * GRID))


def bins_and_mean(bins):
    return (bins, None), (bins.mean(axis=0), "auto")


def fit(values, errors="auto", beta=20):
    return MaxEntContinuation(beta, offset="auto").fit(values, errors=errors)


def test_the_first_frequency_gets_its_own_small_error():
    true = dyson_errors(1e-3)
    ratios = [fit(2 + EXACT + true * white(seed)).errors_[0] / true[0] for seed in range(8)]
    assert 0.5 < np.median(ratios) < 2


@pytest.mark.parametrize("seed", range(3))
def test_a_tail_gives_the_constant_and_the_norm(seed):
    for values, errors in bins_and_mean(with_tail(seed, 3e-3)):
        model = fit(values, errors)
        assert model.offset_ == pytest.approx(2, abs=2e-3)
        assert moment(model, 0) == pytest.approx(4, rel=0.05)
        assert DEPARTS not in model.summary()


@pytest.mark.parametrize(("constant", "norm"), [(2, 6), (2, 2.5), (2.2, 4)])
def test_precise_frequencies_overrule_a_wrong_tail(constant, norm):
    exact = np.trapezoid(SPECTRUM * gaussian(W, 0, 3), W)
    for values, errors in bins_and_mean(with_tail(0, 1e-5, constant, norm)):
        model = fit(values, errors)
        assert (model.offset_, moment(model, 0)) == pytest.approx((2, 4), rel=0.02)
        assert DEPARTS in model.summary()
        found = bounds(model, values, lambda omega: gaussian(omega, 0, 3), errors=errors)
        assert found.low < exact < found.high


def test_a_tiny_offset_is_as_none():
    values = np.where(GRID < 7, EXACT + 1e-3 * white(0), EXACT) / 4
    models = (MaxEntContinuation(20, offset=c).fit(values, errors="auto") for c in (0.0, 1e-12))
    assert distance(*models) < 1e-3


def test_resamples_keep_the_tail_and_the_digits_of_their_mean():
    values = np.where(GRID < 7, EXACT / 4 + 1e-3 * white(0), -1j / GRID).astype(np.complex64)
    model = MaxEntContinuation(20)
    band = bootstrap(model, values, W, n_resamples=8, errors="auto", random_state=0)
    assert np.trapezoid(band.samples, W) == pytest.approx(np.ones(8), abs=0.03)


def test_equal_orbitals_of_cthyb_have_their_exact_moments(real_data):
    with np.load(real_data / "cthyb/kanamori_siw_tailfit.npz") as file:
        models = [fit(sigma, beta=25) for sigma in file["bins"][0]]
    assert [model.offset_ for model in models] == pytest.approx([2.0214] * 4, abs=0.03)
    assert [moment(model, 0) for model in models] == pytest.approx([2.645] * 4, rel=0.08)


@pytest.mark.parametrize("spin", [0, 1])
def test_the_mean_of_real_runs_keeps_its_first_frequency(real_data, spin):
    with np.load(real_data / "cthyb/doped_siw.npz") as file:
        runs, exact = file["bins"][:, spin], file["exact"]
    error, model = runs[:, 0].std() / np.sqrt(2 * len(runs)), fit(runs.mean(axis=0))
    assert error / 3 < model.errors_[0] < 3 * error
    assert abs(model.predict_imaginary()[0] - exact[0]) < 5 * error


def test_edmft_has_the_constant_and_norm_of_its_tail(real_data):
    table = np.loadtxt(real_data / "solver_files/edmft_Sig.average")
    for sigma in (table[:, 1::2] + 1j * table[:, 2::2]).T:
        model = fit(sigma, beta=100)
        # eDMFT subtracts the last real part, so the tail's limit in 1/ωn² lies a little off zero.
        limit = np.polyfit(table[-100:, 0] ** -2, sigma[-100:].real, 1)[1]
        assert abs(model.offset_ - limit) < 1e-3
        assert moment(model, 0) == pytest.approx(-sigma[-1].imag * table[-1, 0], rel=0.07)
