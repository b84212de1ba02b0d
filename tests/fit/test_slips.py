"""Swapped parts and anomalous functions are named, and sound data are not blamed for either."""

import warnings

import numpy as np
import pytest

from skmaxent import MaxEntContinuation
from solver_cases import SolverCase

WN = np.pi * np.arange(1, 4000, 2) / 10
SIGMA = 1 + 0.4 / (1j * WN - 1.5) + 0.6 / (1j * WN + 1)


def said(model, values, errors):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model.fit(values, errors=errors)
        except ValueError as error:
            return str(error)
    return " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("slope", [0, -1e-4, 1e-4, -1e-3, 1e-3])
def test_a_linear_term_neither_looks_like_a_swap_nor_hides_one(slope):
    sigma, model = SIGMA + 1j * slope * WN, MaxEntContinuation(10, offset="auto")
    said(model, sigma.round(6), "auto")
    assert "swapped parts" not in [finding.kind for finding in model.findings_]
    assert "swapped" in said(model, 1j * sigma.round(6).conj(), "auto")


def test_a_linear_term_that_dwarfs_the_high_frequencies_draws_no_warning():
    data = SolverCase("linear term", "shiba", 5119001).make()
    assert not said(MaxEntContinuation(data.beta, offset="auto"), data["mean"], "auto")


def test_an_anomalous_function_in_tau_is_sent_to_the_matrix():
    tau = np.linspace(0, 10, 101)
    values = np.sinh(5 - tau) / np.cosh(5) + np.random.default_rng(0).normal(0, 1e-4, tau.size)
    assert "MatrixContinuation" in said(MaxEntContinuation(10, domain="tau"), values, 1e-4)


def test_a_negated_self_energy_is_called_so_and_swapping_it_is_not_silent(real_data):
    wn, re, im = np.loadtxt(real_data / "solver_files/edmft_Sig.average")[:, :3].T
    model = MaxEntContinuation(np.pi / wn[0], offset="auto")
    negated = said(model, -re - 1j * im, "auto")
    assert "wrong sign" in negated and "swapped" not in negated
    both = said(model, -im - 1j * re, "auto")
    assert "swapped" in both and "change the sign too" in both
    swapped = said(model, im + 1j * re, "auto")
    assert "swapped" in swapped and "change the sign" not in swapped
    assert not said(model, re + 1j * im, "auto")


@pytest.mark.parametrize("constant", [-3, 0, 3])
def test_a_constant_does_not_confuse_the_sign_with_a_swap(constant):
    sigma, model = SIGMA[:300] - 1 + constant, MaxEntContinuation(10, offset="auto")
    for negated in -sigma, sigma.conj():
        assert "wrong sign" in said(model, negated, 1e-5)


def test_noise_that_grows_with_frequency_is_no_swap():
    data = SolverCase("dyson", "quasiparticle", 4811001).make()
    assert not said(MaxEntContinuation(data.beta, offset="auto"), data.bins, None)
