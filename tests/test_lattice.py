"""Lattice spectra against closed forms, from an exact and from a continued self-energy."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

from skmaxent import BatchContinuation, MaxEntContinuation, lattice_spectrum
from support import warns_of

OMEGA = np.linspace(-9, 9, 1801)
CHAIN = -2 * np.cos(np.pi * (np.arange(800) + 0.5) / 800)
WN = (2 * np.arange(100) + 1) * np.pi / 20


def sigma(z):
    """The coupling to a semicircular bath of radius 4, above a constant."""
    return 0.7 + 3 / (z + np.sqrt(z - 4) * np.sqrt(z + 4))


def chain(zeta):
    return -(1 / (np.sqrt(zeta - 2) * np.sqrt(zeta + 2))).imag / np.pi


@pytest.fixture(scope="module")
def bins():
    return sigma(1j * WN) + np.random.default_rng(0).normal(0, 1e-4, (40, 100, 2)) @ [1, 1j]


def test_a_chain_has_its_closed_form():
    exact = sigma(OMEGA + 0j)
    found = lattice_spectrum(exact, CHAIN, OMEGA, mu=0.5, broadening=0)
    assert_allclose(found.local, chain(OMEGA + 0.5 - exact), atol=1e-8)
    assert_allclose(found.spectrum.mean(axis=0), found.local)


def test_a_continued_self_energy_gives_that_form_and_its_z(bins):
    model = MaxEntContinuation(20, offset="auto").fit(bins)
    exact = chain(OMEGA + 0.5 - sigma(OMEGA + 0j))
    for fitted in model, make_pipeline(model):
        found = lattice_spectrum(fitted, CHAIN, OMEGA, mu=0.5)
        assert np.trapezoid(np.abs(found.local - exact), OMEGA) < 0.02
    assert_allclose(np.trapezoid(found.spectrum, OMEGA), 1, atol=0.005)
    # Near zero, Σ = 0.7 + 3ω/16 − 3i/4, which rises.
    assert re.search(r"weight undefined.*Im Sigma\(0\) = 0\.7[456]", model.summary())


def test_z_of_a_fermi_liquid():
    values = 1 + 2 / (1j * WN - 2) + 2 / (1j * WN + 2)  # Its slope at zero is −1.
    values += np.random.default_rng(0).normal(0, 1e-5, (100, 2)) @ [1, 1j]
    summary = MaxEntContinuation(20, offset=1).fit(values, errors=1e-5).summary()
    weight, rate = re.search(r"Z = ([\d.]+); .* = (\S+)", summary).groups()
    assert float(weight) == pytest.approx(0.5, abs=0.002) and float(rate) < 1e-3
    assert "Z =" not in MaxEntContinuation(20).fit((values - 1) / 4, errors=2.5e-6).summary()


def test_two_orbitals_in_any_basis(bins):
    batch = BatchContinuation(MaxEntContinuation(20, offset="auto")).fit(
        np.stack([bins, 2 * bins], 1)
    )
    parts, energies = batch.predict_retarded(OMEGA), np.stack([CHAIN, CHAIN / 2], axis=1)[::40]
    alone = [lattice_spectrum(parts[i], energies[:, i], OMEGA) for i in (0, 1)]
    h = energies[..., None] * np.eye(2)
    assert_allclose(
        lattice_spectrum(batch, h, OMEGA).orbitals, [each.local for each in alone], atol=1e-12
    )
    u = np.array([[0.6, 0.8j], [0.8j, 0.6]])
    turned = lattice_spectrum(
        np.einsum("ia,aw,ja->ijw", u, parts, u.conj()), u @ h @ u.conj().T, OMEGA
    )
    assert_allclose(turned.spectrum, alone[0].spectrum + alone[1].spectrum, atol=1e-10)


def test_an_undamped_line_keeps_its_weight():
    found = lattice_spectrum(0, [0.123, 1.0], OMEGA)
    assert_allclose(np.trapezoid(found.spectrum, OMEGA), 1, atol=0.005)


@pytest.mark.parametrize(
    ("self_energy", "hamiltonian", "message"),
    [
        (0.1j, CHAIN, "not causal"),
        (np.zeros(7), CHAIN, "with omega last"),
        (0, np.zeros((4, 4)), "Flatten"),
        (0, [[[0, 1], [2, 0]]], "not Hermitian"),
        (np.nan, CHAIN, "NaN"),
    ],
)
def test_bad_input(self_energy, hamiltonian, message):
    with pytest.raises(ValueError, match=message):
        lattice_spectrum(self_energy, hamiltonian, OMEGA)


def test_heavy_quasiparticles_keep_their_weight_or_draw_a_warning():
    omega, z = np.linspace(-6, 6, 301), 0.2
    sigma, band = (1 - 1 / z) * omega + 0j, np.linspace(-0.9, 0.9, 37)
    weights = np.trapezoid(lattice_spectrum(sigma, band, omega).spectrum, omega)
    assert_allclose(weights, z, rtol=0.02)
    with warns_of("lost in delivery"):
        lattice_spectrum(sigma, band, omega, broadening=0.01)
