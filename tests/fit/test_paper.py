"""The findings of the paper's three figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import paper_figures
from paper_figures import OMEGA, TWO_GAUSSIANS
from support import gaussian, peaks

TRUE = np.interp(OMEGA, TWO_GAUSSIANS.omega, TWO_GAUSSIANS.spectrum)


def error(spectrum):
    return np.trapezoid(np.abs(spectrum - TRUE), OMEGA)


def test_alpha_leads_from_the_default_model_over_the_truth_to_spikes():
    spectra = paper_figures.along_alpha()
    assert_allclose(spectra[1e10], gaussian(OMEGA), atol=1e-3)
    assert_allclose(peaks(OMEGA, spectra[300]), [-2, 2.1], atol=0.15)
    assert error(spectra[300]) < 0.25
    assert len(peaks(OMEGA, spectra[1e-7])) > 2 and spectra[1e-7].max() > 5 * TRUE.max()


def test_lambda_removes_the_spikes_at_tiny_alpha():
    spectra = paper_figures.along_lambda()
    assert error(spectra.pop(0)) > 1
    for spectrum in spectra.values():
        assert_allclose(peaks(OMEGA, spectrum), [-2, 2.1], atol=0.2)
        assert error(spectrum) < 0.35


@pytest.mark.parametrize("lam", [5, 50])
def test_anderson_model_has_a_kondo_peak_and_hubbard_bands(lam):
    spectra = paper_figures.anderson_model()
    assert_allclose(peaks(OMEGA, spectra[lam]), [-2, 0, 2], atol=0.5)
    assert len(peaks(OMEGA, spectra[0])) > 3
