"""The least number of peaks, and the spectrum that shows it."""

import numpy as np
import pytest
from scipy.signal import find_peaks

from skmaxent import MaxEntContinuation, fewest_peaks
from skmaxent._kernels.kernel import Kernel
from skmaxent.datasets import load_anderson, make_bins
from support import gaussian, kind


def bells(*centres):
    return lambda omega: np.mean([gaussian(omega, centre, 0.35) for centre in centres], axis=0)


def maxima(values):
    return len(find_peaks(np.pad(values, 1), prominence=1e-12 * values.max())[0])


@pytest.mark.parametrize(
    ("centres", "params"),
    [
        ((0.7,), {}),
        ((-1, 2), {"domain": "tau"}),
        ((-2.2, 0, 1.8), {"norm": 1}),
        ((0,), {"symmetric": True}),
        ((-2, 2), {"symmetric": True, "statistics": "boson"}),
        ((-2, 0, 2), {"symmetric": True, "statistics": "boson", "domain": "tau"}),
    ],
)
def test_clear_peaks_are_counted_and_the_example_fits(centres, params):
    options = {key: params[key] for key in ("statistics", "domain") if key in params}
    data = make_bins(bells(*centres), n_bins=1, n_points=41, noise=1e-4, random_state=1, **options)
    found = fewest_peaks(MaxEntContinuation(**kind(data) | params), data.bins, errors=1e-4)
    assert found.n_peaks == maxima(found.spectrum) == len(centres)
    model = np.trapezoid(Kernel(**kind(data))(found.omega) * found.spectrum, found.omega)
    chi2, true = (np.sum(np.abs((g - data.bins[0]) / 1e-4) ** 2) for g in (model, data.exact))
    assert found.spectrum.min() >= 0 and chi2 < true + 25


def test_noise_hides_a_peak():
    counts = [
        fewest_peaks(MaxEntContinuation(10), make_bins(bells(-2, 1.6, 3), **options).bins).n_peaks
        for options in ({"noise": 1e-3, "random_state": 0}, {"noise": 1e-8, "random_state": 0})
    ]
    assert counts == [2, 3]


@pytest.mark.parametrize("seed", range(8))
def test_a_flat_band_needs_one_peak_however_precise_the_data(seed):
    data = make_bins("semicircle", beta=30, noise=10.0 ** -(3 + seed % 5), random_state=seed)
    assert fewest_peaks(MaxEntContinuation(30), data.bins).n_peaks == 1


@pytest.mark.parametrize("noise", [1e-5, 1e-9])
def test_sharp_lines(noise):
    grid, rng = (2 * np.arange(50) + 1) * np.pi / 20, np.random.default_rng(0)
    green = 1 / (1j * grid[:, None] - [-2.3, -0.4, 1.1]) @ [0.3, 0.3, 0.4]
    green += noise * rng.normal(size=(50, 2)) @ [1, 1j]
    assert fewest_peaks(MaxEntContinuation(20), green, errors=noise).n_peaks == 3


def test_the_anderson_model_has_three_peaks():
    assert fewest_peaks(MaxEntContinuation(10), load_anderson().bins).n_peaks == 3
