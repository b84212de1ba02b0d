"""Offsets, known moments, the retarded function, and jackknife bins."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import wofz
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent._kernels.kernel import Kernel
from skmaxent._kernels.spectrum import Spectrum
from skmaxent.datasets import make_bins
from skmaxent.exceptions import BinsWarning
from skmaxent.preprocessing import jackknife_bins
from support import error, gaussian, kind, moment, warns_of

POINTS = np.linspace(-5, 5, 41)


def self_energy(z):
    """A constant, and a Gaussian of weight 4 at 0.5."""
    return 2.5 - 4j * np.sqrt(np.pi / 2) * wofz((z - 0.5) / np.sqrt(2))


@pytest.mark.parametrize("offset", [2.5, "auto"])
def test_self_energy_on_both_axes(offset):
    data = make_bins(lambda w: 4 * gaussian(w, 0.5), noise=1e-5, random_state=0)
    model = MaxEntContinuation(10, offset=offset).fit(data.bins + 2.5)
    assert model.offset_ == pytest.approx(2.5, abs=1e-4)
    assert_allclose(model.predict_retarded(POINTS), self_energy(POINTS), atol=0.02)
    assert_allclose(model.predict_imaginary([1, 70]), self_energy(np.array([1j, 70j])), atol=1e-4)
    assert model.score(data.bins[:20] + 2.5) > -2


@pytest.mark.parametrize("sign", [1, -1])
def test_fitted_constant_in_a_gapped_tau_correlator(sign):
    data = make_bins(noise=1e-6, statistics="boson", domain="tau", random_state=0)
    model = MaxEntContinuation(**kind(data), offset="auto").fit(sign * data.bins - 5)
    assert model.offset_ == pytest.approx(-5, abs=2e-3)
    assert error(model, data) < 0.2


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("bosonic", [False, True])
def test_retarded_function_is_exact_for_the_interpolated_spectrum(bosonic, folded):
    mesh = np.array([0.2, 0.5, 1.5, 1.7, 4.0]) - (not folded)
    spectrum = Spectrum(mesh, np.array([0, 1, 0.3, 2, 0]), folded, bosonic)
    edges = spectrum.full_mesh
    for omega in (-7.0, 0.0, 0.41, mesh[2], mesh[2] + 1e-4, 1e6):
        points = np.array([omega])

        def regular(w, omega=omega):
            return (spectrum(np.array(w)) - spectrum(np.array(omega))) / (omega - w)

        real = quad(
            regular,
            edges[0],
            edges[-1],
            points=np.union1d(edges[1:-1], np.clip(omega, *edges[[1, -2]])),
            epsabs=1e-11,
            limit=200,
        )[0]
        real += spectrum(points)[0] * np.log(abs((omega - edges[0]) / (omega - edges[-1])))
        expected = (real - 1j * np.pi * spectrum(points)[0]) * (-1 if bosonic else 1)
        assert spectrum.retarded(points)[0] == pytest.approx(expected, abs=1e-8)


def test_bosonic_retarded_function_meets_the_static_susceptibility():
    spectrum = Spectrum(POINTS, gaussian(POINTS, 1), False, True)
    static = spectrum.transform(Kernel(3, np.zeros(1), "boson"))
    assert_allclose(spectrum.retarded(np.zeros(1)), static)
    assert replace(spectrum, x=2 * spectrum.x).mass == pytest.approx(2 * static.real.item())


@pytest.mark.parametrize("symmetric", [False, True])
def test_known_moments_hold_exactly_and_help_short_data(symmetric):
    data = make_bins(lambda w: 3 * gaussian(w, 0, 2), n_points=6, noise=3e-3, random_state=0)
    known = {1: 0.0, 2: 12.0, 4: 144.0}
    model = MaxEntContinuation(10, norm=3, moments=known, symmetric=symmetric).fit(data.bins)
    for order, value in {0: 3, **known}.items():
        assert moment(model, order) == pytest.approx(value, rel=1e-6, abs=1e-6)
    assert error(model, data) < 0.03


def test_jackknife_removes_the_bias_of_dividing_bin_by_bin():
    rng = np.random.default_rng(0)
    data = make_bins(n_bins=2000, n_points=32, noise=2e-5, random_state=0)
    sign = 0.5 + 0.15 * rng.uniform(-1.7, 1.7, 2000)
    signed = data.bins * sign[:, None] + 0.1 * np.outer(sign - 0.5, data.exact**2)

    def deviation(bins):
        return np.max(np.abs(bins.mean(axis=0) - data.exact) / bins.std(axis=0)) * len(bins) ** 0.5

    bins = jackknife_bins(np.divide, signed, sign)
    assert deviation(signed / sign[:, None]) > 8
    assert deviation(bins) < 3
    search = GridSearchCV(MaxEntContinuation(10), {"lam": [0.1, 10]}, scoring=chi2_scorer).fit(bins)
    assert error(search, data) < 0.05


def test_jackknife_of_a_linear_function_returns_the_bins_and_of_a_square_is_unbiased():
    bins = np.random.default_rng(0).normal(5, 1, size=(30, 2, 3))
    assert_allclose(jackknife_bins(lambda g: 2 * g + 1, bins), 2 * bins + 1)
    unbiased = bins.mean(axis=0) ** 2 - bins.var(axis=0, ddof=1) / 30
    assert_allclose(jackknife_bins(np.square, bins).mean(axis=0), unbiased)


def test_self_energy_from_dysons_equation():
    data = make_bins(np.zeros_like, n_points=24, noise=1e-6, random_state=0)
    bare = 1j * data.grid + 2
    green = 1 / (bare - self_energy(1j * data.grid)) + data.bins
    model = MaxEntContinuation(10, offset="auto").fit(jackknife_bins(lambda g: bare - 1 / g, green))
    assert_allclose(model.predict_retarded(POINTS), self_energy(POINTS), atol=0.05)


def test_jackknife_refuses_or_doubts_what_it_cannot_do():
    ones = np.ones((4, 3))
    with pytest.raises(ValueError, match=r"same number of bins.*\[4, 3\]"):
        jackknife_bins(np.divide, ones, np.ones(3))
    with pytest.raises(ValueError, match="mean sign"):
        jackknife_bins(np.divide, ones, [1, -1, 1, -1])
    with warns_of("jackknife bias", BinsWarning):
        jackknife_bins(np.divide, ones, [1, -0.7, 0.9, 0.1])
