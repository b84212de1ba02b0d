"""The automatic mesh refines itself at sharp lines."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmaxent import MaxEntContinuation, anneal, resolution
from skmaxent.datasets import make_bins
from support import gaussian, kind, warns_of

FREQUENCIES = (2 * np.arange(50) + 1) * np.pi / 10
TIMES = np.arange(4.0, 33)
LATTICE = {"beta": 64, "domain": "tau", "grid": TIMES, "statistics": "boson", "symmetric": True}


def correlator(seed):
    """Bins of two lines, with noise that is relative and correlated in time."""
    masses = np.array([[0.41], [1.1]])
    exact = [1, 2] @ (np.exp(-masses * TIMES) + np.exp(-masses * (64 - TIMES)))
    noise = np.random.default_rng(seed).normal(size=(2, 150, TIMES.size))
    return exact * (1 + 3e-3 * noise[0].cumsum(axis=1) + 1e-3 * noise[1])


def three_poles(error):
    """A mean with a faint pole between two strong ones."""
    exact = (1 / (1j * FREQUENCIES[:, None] - [-1.8, 0.04, 2.1])) @ [0.5, 0.002, 0.5]
    return exact + error * np.random.default_rng(0).normal(size=(50, 2)) @ [1, 1j]


@pytest.mark.parametrize("options", [{}, {"gap": 0.3}, {"alpha": "bryan"}])
@pytest.mark.parametrize("seed", range(2))
def test_a_lattice_correlator_is_fitted_within_its_errors(seed, options):
    with warns_of("unmeasured weight"):
        model = MaxEntContinuation(**LATTICE, **options).fit(correlator(seed))
    assert [finding.kind for finding in model.findings_] == ["unmeasured weight"]
    assert model.chi2_ < 2 * TIMES.size
    assert not model.predict(np.linspace(-0.29, 0.29, 9)).any() or "gap" not in options


@pytest.mark.parametrize("error", [1e-6, 1e-10])
def test_a_faint_pole_in_precise_data_is_fitted(error):
    assert MaxEntContinuation(10).fit(three_poles(error), errors=error).chi2_ < 150


def test_maxima_do_not_stick_to_mesh_points():
    omega, misses = np.linspace(0.5, 3.5, 3001), []
    for seed, centre in enumerate([1.15, 1.6, 1.95, 2.3, 2.75]):
        data = make_bins(
            lambda w, centre=centre: gaussian(np.abs(w), centre, 0.04),
            statistics="boson",
            domain="tau",
            noise=1e-4,
            n_bins=150,
            random_state=seed,
        )
        model = MaxEntContinuation(**kind(data), symmetric=True).fit(data.bins)
        misses.append(omega[model.predict_over_omega(omega).argmax()] - centre)
    assert np.sqrt(np.mean(np.square(misses))) < 0.04 / 4


def test_smooth_spectra_and_given_meshes_are_not_refined(data):
    assert MaxEntContinuation(10).fit(data.bins).omega_.size == 241
    omega = np.linspace(-4, 4, 161)
    model = MaxEntContinuation(10, omega=omega).fit(three_poles(1e-4), errors=1e-4)
    assert_array_equal(model.omega_, omega)


def test_given_weights_paths_and_resolution_use_the_refined_mesh():
    mean = three_poles(1e-5)
    model = MaxEntContinuation(10).fit(mean, errors=1e-5)
    given = MaxEntContinuation(10, alpha=model.alpha_, lam=model.lam_).fit(mean, errors=1e-5)
    path = anneal(given, mean, [model.alpha_], errors=1e-5)
    assert model.omega_.size > 241
    for omega, spectrum in (given.omega_, given.spectrum_), (path.omega, path.spectra[0]):
        assert_array_equal(omega, model.omega_)
        assert_allclose(spectrum, model.spectrum_, atol=1e-3 * spectrum.max())
    omega = np.linspace(-6, 6, 6001)
    shape = resolution(model, mean, omega, 1.0, errors=1e-5)
    assert np.trapezoid(shape, omega) == pytest.approx(1, abs=0.02)
