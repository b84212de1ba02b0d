"""The superconductor and the optical conductivity of the examples agree with their closed forms."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid, quad_vec, trapezoid

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield lambda name: SimpleNamespace(**runpy.run_path(str(EXAMPLES / name)))
    plt.close("all")


def test_superconductor_has_the_gap_and_coherence_factors_of_bcs(run):
    example = run("superconductor.py")
    omega, A, gap, D = example.omega, example.A, example.gap, example.half_width

    def band_state(xi, z=0.3j):
        density = 2 * np.sqrt(D**2 - xi**2) / (np.pi * D**2)
        return density * np.linalg.inv([[z - xi, -gap], [-gap, z + xi]])

    assert_allclose(example.nambu(0.3j), quad_vec(band_state, -D, D)[0], atol=1e-7)

    assert np.abs(A[..., np.abs(omega) < 0.8 * gap]).max() < 0.01
    assert omega[A[0, 1].argmax()] == pytest.approx(gap, rel=0.1)
    assert omega[A[0, 1].argmin()] == pytest.approx(-gap, rel=0.1)
    assert_allclose(trapezoid(A, omega), np.eye(2), atol=0.01)
    # Away from the divergent edge, the curves agree point by point.
    band = np.abs(omega) > 1.5 * gap
    assert_allclose(A[..., band], example.A_exact[..., band], atol=0.06)
    assert_allclose(A[0, 1, band], (A[0, 0] * gap / omega)[band], atol=0.04)


def test_optical_conductivity_has_its_dc_value_peak_and_weights(run):
    example = run("optical_conductivity.py")
    omega, sigma, exact = example.omega, example.sigma, example.sigma_exact
    assert sigma[0] == pytest.approx(example.drude_weight / example.rate, rel=0.1)
    interband = omega > 1.5
    assert omega[interband][sigma[interband].argmax()] == pytest.approx(example.centre, rel=0.1)
    total = trapezoid(exact, omega)
    assert trapezoid(np.abs(sigma - exact), omega) < 0.1 * total
    assert np.abs(cumulative_trapezoid(sigma - exact, omega)).max() < 0.03 * total
