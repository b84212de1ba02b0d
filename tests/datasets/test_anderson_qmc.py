"""Tests of the CT-INT solver, the DMFT loop and the data set that they generate."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad

import anderson_qmc as qmc
from anderson_qmc import ComplexArray, RealArray

DATA = Path(__file__).parents[2] / "skmaxent" / "datasets" / "anderson.npz"
BATH_LEVELS = np.array([-0.8, 0.0, 0.8])
BATH_HOPPINGS = np.array([0.35, 0.3, 0.35])
# With 50 bins or more, 50 frequencies all stay below this with a probability above 99%.
MAX_Z = 4.1


def standard_error(bins: ComplexArray) -> RealArray:
    return np.asarray(bins.imag.std(axis=0, ddof=1) / np.sqrt(len(bins)))


def bath_weiss_field(beta: float) -> ComplexArray:
    z = 1j * qmc.matsubara(qmc.N_WEISS, beta)
    return np.asarray(1 / (z - np.sum(BATH_HOPPINGS**2 / (z[:, None] - BATH_LEVELS), axis=1)))


def exact_green(u: float, beta: float) -> ComplexArray:
    """Return G(iω_n) of the impurity with its three bath sites, from the Lehmann sum."""
    n_modes = 2 * (1 + len(BATH_LEVELS))
    lower, parity = np.array([[0.0, 1.0], [0.0, 0.0]]), np.diag([1.0, -1.0])
    modes = [
        reduce(np.kron, [parity] * i + [lower] + [np.eye(2)] * (n_modes - i - 1))
        for i in range(n_modes)
    ]
    up, down = modes[::2], modes[1::2]
    half = np.eye(2**n_modes) / 2
    hamiltonian = u * (up[0].T @ up[0] - half) @ (down[0].T @ down[0] - half)
    for f, *bath in (up, down):
        for c, level, hopping in zip(bath, BATH_LEVELS, BATH_HOPPINGS, strict=True):
            hamiltonian += level * c.T @ c + hopping * (c.T @ f + f.T @ c)
    energies, states = np.linalg.eigh(hamiltonian)
    population = np.exp(-beta * (energies - energies[0]))
    population /= population.sum()
    residues = (states.T @ up[0] @ states) ** 2 * (population[:, None] + population)
    poles = energies - energies[:, None]
    omega = qmc.matsubara(qmc.N_MEASURED, beta)
    return np.array([np.sum(residues / (1j * w - poles)) for w in omega])


@pytest.fixture(scope="module")
def shipped() -> ComplexArray:
    with np.load(DATA) as data:
        return np.asarray(data["bins"])


def test_exact_diagonalisation_gives_the_weiss_field_without_interaction() -> None:
    expected = bath_weiss_field(10.0)[: qmc.N_MEASURED]
    np.testing.assert_allclose(exact_green(0.0, 10.0), expected, rtol=1e-10)


def test_imaginary_time_matches_a_pair_of_poles() -> None:
    z = 1j * qmc.matsubara(qmc.N_WEISS, 10.0)
    tau = np.linspace(0.0, 10.0, qmc.N_TAU + 1)
    expected = -np.cosh(0.6 * (5.0 - tau)) / (2 * np.cosh(0.6 * 5.0))
    np.testing.assert_allclose(qmc.imaginary_time(z / (z**2 - 0.36), 10.0), expected, atol=1e-6)


@pytest.mark.parametrize(("u", "beta", "n_sweeps"), [(4.0, 10.0, 250), (5.0, 5.0, 500)])
def test_solver_matches_exact_diagonalisation(u: float, beta: float, n_sweeps: int) -> None:
    rng = np.random.default_rng(0)
    bins = qmc.solve_impurity(bath_weiss_field(beta), u, beta, rng, n_bins=50, n_sweeps=n_sweeps)
    mean, error = bins.mean(axis=0), standard_error(bins)
    assert np.all(np.abs(mean - exact_green(u, beta)) < MAX_Z * error)
    # The same criterion rejects U = 0 at every frequency, and a U that is 10% too small.
    assert np.all(np.abs(mean - exact_green(0.0, beta)) > MAX_Z * error)
    assert np.any(np.abs(mean - exact_green(0.9 * u, beta)) > MAX_Z * error)


def test_dmft_without_interaction_matches_quadrature() -> None:
    def integrand(energy: float, z: complex) -> complex:
        return complex(np.exp(-(energy**2)) / np.sqrt(np.pi) / (z - qmc.V**2 / (z - energy)))

    expected = [
        quad(integrand, -8, 8, args=(1j * w,), complex_func=True, epsabs=1e-12, epsrel=1e-12)[0]
        for w in qmc.matsubara(qmc.N_MEASURED, qmc.BETA)
    ]
    bins = qmc.dmft(0.0, qmc.V, qmc.BETA, np.random.default_rng(0), n_bins=2, schedule=[1, 1])
    np.testing.assert_allclose(bins, [expected, expected], rtol=1e-10)


def test_weiss_field_with_a_self_energy_matches_quadrature() -> None:
    z = 1j * qmc.matsubara(3, qmc.BETA)
    sigma = np.asarray(4.0 / (z + 2j), dtype=np.complex128)
    energy, step = np.linspace(-8.0, 8.0, 1601, retstep=True)
    lattice = 1 / (z - sigma - qmc.V**2 / (z - energy[:, None]))
    local = step * np.exp(-(energy**2)) / np.sqrt(np.pi) @ lattice
    weiss = qmc.weiss_field(sigma, qmc.U, qmc.V, qmc.BETA)
    np.testing.assert_allclose(weiss[:3], 1 / (1 / local + sigma), rtol=1e-10)


def test_seed_determines_the_result() -> None:
    def run(seed: int) -> ComplexArray:
        return qmc.dmft(2.0, 0.6, 2.0, np.random.default_rng(seed), n_bins=3, schedule=[10])

    first = run(1)
    np.testing.assert_array_equal(run(1), first)
    assert not np.allclose(run(2), first)


def test_empty_schedule_is_rejected() -> None:
    with pytest.raises(ValueError, match="schedule"):
        qmc.dmft(2.0, 0.6, 2.0, np.random.default_rng(0), n_bins=2, schedule=[])


def test_shipped_file_layout() -> None:
    with np.load(DATA, allow_pickle=False) as data:
        assert set(data) == {"bins", "grid", "beta", "statistics", "domain"}
        assert (data["bins"].shape, data["bins"].dtype) == ((100, 50), np.complex128)
        assert data["beta"] == qmc.BETA
        assert (data["statistics"], data["domain"]) == ("fermion", "matsubara")
        np.testing.assert_allclose(data["grid"], np.arange(1, 100, 2) * np.pi / qmc.BETA)
        assert np.all(data["bins"].imag < 0)
        assert np.all(data["bins"].real == 0)


def test_shipped_bins_are_uncorrelated(shipped: ComplexArray) -> None:
    centred = shipped.imag - shipped.imag.mean(axis=0)
    lag_one = np.sum(centred[1:] * centred[:-1], axis=0) / np.sum(centred**2, axis=0)
    assert np.all(np.abs(lag_one) < MAX_Z / np.sqrt(len(shipped)))


def test_shipped_data_is_self_consistent(shipped: ComplexArray) -> None:
    green = shipped.mean(axis=0)
    # Find the self-energy for which the lattice has this local Green's function.
    sigma = np.zeros_like(green)
    for _ in range(30):
        weiss = qmc.weiss_field(sigma, qmc.U, qmc.V, qmc.BETA)
        sigma = 1 / weiss[: len(green)] - 1 / green
    rng = np.random.default_rng(0)
    bins = qmc.solve_impurity(weiss, qmc.U, qmc.BETA, rng, n_bins=50, n_sweeps=300)
    error = np.hypot(standard_error(bins), standard_error(shipped))
    assert np.all(np.abs(bins.mean(axis=0) - green) < MAX_Z * error)


def test_shipped_data_has_the_exact_tail(shipped: ComplexArray) -> None:
    """-ω Im G = 1 - m2 / ω² + r, where m2 = U² / 4 + V² and 0 < r < m4 / ω⁴."""
    omega = qmc.matsubara(qmc.N_MEASURED, qmc.BETA)[-10:]
    m2 = qmc.U**2 / 4 + qmc.V**2
    m4_bound = 3 * m2**2  # That of a Gaussian; two Hubbard bands have a smaller kurtosis.
    remainder = -omega * shipped.imag.mean(axis=0)[-10:] - (1 - m2 / omega**2)
    noise = MAX_Z * omega * standard_error(shipped)[-10:]
    assert np.all(remainder > -noise)
    assert np.all(remainder < m4_bound / omega**4 + noise)
