"""Generate quantum Monte Carlo data for the half-filled periodic Anderson model.

Dynamical mean-field theory (DMFT) maps the lattice, which has a Gaussian conduction band, onto
an impurity. The impurity is solved by the interaction expansion (CT-INT) with the auxiliary
field of Assaad and Lang, which writes the interaction, up to a constant, as

    (U / 2) Σ_{s = ±1} (n↑ - 1/2 - s δ) (n↓ - 1/2 + s δ).

For k vertices (τ_i, s_i), the spin-up matrix D has G0(τ_i - τ_j) off the diagonal and -s_i δ on
it. Particle-hole symmetry makes the spin-down matrix -Dᵀ, so the weight (U / 2)^k det(D)² is
never negative and the spin-averaged Re G is exactly zero in every configuration.

Run ``python examples/anderson_qmc.py [--output PATH]`` to write the binned f-electron Green's
function, in the convention G(iω_n) = ∫ A(ω) / (iω_n - ω) dω.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import wofz

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

U = 4.0
V = 0.6
BETA = 10.0
# Any δ > 0 gives the same averages. A large δ freezes the local moment, while a tiny one blocks
# the odd expansion orders that single-vertex moves have to pass through.
DELTA = 0.125
N_MEASURED = 50  # Frequencies at which G is measured.
N_WEISS = 1024  # Frequencies from which G0(τ) is built.
N_TAU = 2048  # Intervals of the G0(τ) table.
SEED = 0


def matsubara(n: int, beta: float) -> RealArray:
    """Return the first ``n`` positive fermionic Matsubara frequencies."""
    return (2.0 * np.arange(n, dtype=np.float64) + 1.0) * np.pi / beta


def imaginary_time(weiss: ComplexArray, beta: float) -> RealArray:
    """Tabulate a particle-hole symmetric G0(τ) on [0, β], with the 1/(iω) tail done exactly."""
    omega = matsubara(len(weiss), beta)
    sines = np.sin(np.outer(np.linspace(0.0, beta, N_TAU + 1), omega))
    return -0.5 + 2.0 / beta * (sines @ (weiss.imag + 1.0 / omega))


class MarkovChains:
    """Independent CT-INT Markov chains, advanced together.

    Each chain has K slots, and each slot holds a vertex that is either active or a candidate
    for insertion. There are K! / (K - k)! ways to place k vertices, so a state with k active
    slots has the weight (βU)^k (K - k)! det(D)². K caps the expansion order, far above
    the upper bound βU (δ² + 1/4) on its mean.
    """

    def __init__(
        self, weiss: ComplexArray, u: float, beta: float, n_chains: int, rng: np.random.Generator
    ) -> None:
        self.u, self.beta, self.rng = u, beta, rng
        self.weiss = weiss[:N_MEASURED]
        self.table = imaginary_time(weiss, beta)
        self.slope = np.diff(self.table, append=self.table[-1])
        order = beta * u * (DELTA**2 + 0.25)
        self.n_slots = int(order + 6.0 * np.sqrt(order)) + 2
        self.active = np.zeros((n_chains, self.n_slots), dtype=bool)
        self.tau = np.zeros(self.active.shape)
        self.field = np.zeros(self.active.shape)
        self.workspace = np.empty((2, *self.active.shape, len(self.weiss)), dtype=np.complex128)

    def sweep(self) -> ComplexArray:
        """Measure G(iω_n) in each chain, then propose to toggle each slot once."""
        shape = self.active.shape
        self.tau = np.where(self.active, self.tau, self.rng.uniform(0.0, self.beta, shape))
        self.field = np.where(self.active, self.field, self.rng.choice([-1.0, 1.0], shape))
        ratios = self._ratio_matrix()
        green = self._measure(ratios)
        self._toggle(ratios)
        return green

    def _ratio_matrix(self) -> RealArray:
        """Return R, where R[p, p] is the factor by which toggling slot p changes det(D).

        Replacing the inactive columns of the full K x K matrix by those of the identity leaves
        the determinant of the active block. A toggle is then the exchange of one column, whose
        determinant ratio is given by Cramer's rule. The active block of R is the inverse of D.
        """
        lag = self.tau[:, :, None] - self.tau[:, None, :]
        position = np.abs(lag) * (N_TAU / self.beta)
        index = position.astype(np.intp)
        full = np.sign(lag) * (self.table[index] + (position - index) * self.slope[index])
        slots = np.arange(self.n_slots)
        full[:, slots, slots] = -DELTA * self.field
        active, identity = self.active[:, None, :], np.eye(self.n_slots)
        current, toggled = np.where(active, full, identity), np.where(active, identity, full)
        return np.asarray(np.linalg.solve(current, toggled), dtype=np.float64)

    def _measure(self, ratios: RealArray) -> ComplexArray:
        """Return the spin average of G0 - G0² Σ_ij exp(iω(τ_i - τ_j)) D⁻¹_ij / β."""
        phases, product = self.workspace
        first = np.exp(1j * np.pi / self.beta * self.tau)
        step = first**2
        phases[:, :, 0] = first * self.active
        for n in range(1, len(self.weiss)):
            np.multiply(phases[:, :, n - 1], step, out=phases[:, :, n])
        # Viewing the phases as pairs of reals keeps the matrix product real.
        np.matmul(ratios, phases.view(np.float64), out=product.view(np.float64))
        up: ComplexArray = np.einsum("cin,cin->cn", phases, np.conjugate(product, out=product))
        down = -up.conj()
        return self.weiss - self.weiss**2 * (up + down) / (2.0 * self.beta)

    def _toggle(self, ratios: RealArray) -> None:
        """Run the Metropolis steps, with delayed rank-one updates of the ratio matrix.

        An accepted toggle of slot p subtracts R[:, p] R[p, :] / R[p, p] from the slots still to
        be visited. The factors are stored in place, as in an LU decomposition, and applied to a
        row and column only when their turn comes.
        """
        coupling = self.beta * self.u
        uniform = self.rng.random(self.active.shape)
        n_free = self.n_slots - self.active.sum(axis=1)
        for p in range(self.n_slots):
            row, column = ratios[:, p : p + 1, p:], ratios[:, p + 1 :, p : p + 1]
            row -= ratios[:, p : p + 1, :p] @ ratios[:, :p, p:]
            column -= ratios[:, p + 1 :, :p] @ ratios[:, :p, p : p + 1]
            ratio, removal = ratios[:, p, p], self.active[:, p]
            accept = np.where(
                removal,
                uniform[:, p] * coupling < (n_free + 1) * ratio**2,
                uniform[:, p] * n_free < coupling * ratio**2,
            )
            column *= (accept / np.where(accept, ratio, 1.0))[:, None, None]
            n_free += np.where(removal, 1, -1) * accept
            self.active[:, p] ^= accept


def solve_impurity(
    weiss: ComplexArray,
    u: float,
    beta: float,
    rng: np.random.Generator,
    *,
    n_bins: int,
    n_sweeps: int,
    n_warmup: int = 100,
) -> ComplexArray:
    """Return bins of G(iω_n), of shape (n_bins, N_MEASURED), each from a chain of its own.

    ``weiss`` is the particle-hole symmetric G0(iω_n), with the Hartree shift U/2 absorbed.
    """
    chains = MarkovChains(weiss, u, beta, n_bins, rng)
    for _ in range(n_warmup):
        chains.sweep()
    total = np.zeros((n_bins, len(chains.weiss)), dtype=np.complex128)
    for _ in range(n_sweeps):
        total += chains.sweep()
    return total / n_sweeps


def weiss_field(sigma: ComplexArray, u: float, v: float, beta: float) -> ComplexArray:
    """Return the G0 that the lattice gives for a self-energy, extended by its U²/(4iω) tail."""
    z = 1j * matsubara(N_WEISS, beta)
    sigma = np.concatenate([sigma, u**2 / (4.0 * z[len(sigma) :])])
    isolated = 1.0 / (z - sigma)
    conduction = -1j * np.sqrt(np.pi) * wofz(z - v**2 * isolated)
    local = isolated + (v * isolated) ** 2 * conduction
    return np.asarray(1.0 / (1.0 / local + sigma), dtype=np.complex128)


def dmft(
    u: float, v: float, beta: float, rng: np.random.Generator, *, n_bins: int, schedule: list[int]
) -> ComplexArray:
    """Run one DMFT iteration per sweep count in ``schedule`` and return the bins of the last."""
    if not schedule:
        raise ValueError("schedule must hold at least one sweep count")
    sigma = np.zeros(N_MEASURED, dtype=np.complex128)
    for iteration, n_sweeps in enumerate(schedule, start=1):
        weiss = weiss_field(sigma, u, v, beta)
        bins = solve_impurity(weiss, u, beta, rng, n_bins=n_bins, n_sweeps=n_sweeps)
        sigma = 1.0 / weiss[:N_MEASURED] - 1.0 / bins.mean(axis=0)
        first = bins[:, 0].imag
        error = first.std(ddof=1) / np.sqrt(n_bins)
        print(f"iteration {iteration}: Im G(i w_0) = {first.mean():.5f} +- {error:.5f}", flush=True)
    return bins


def main() -> None:
    """Converge the DMFT loop and save the bins of a long final iteration."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--output", type=Path, default=Path("anderson.npz"), help="file to write")
    output = parser.parse_args().output
    if not output.parent.is_dir():
        parser.error(f"no such directory: {output.parent}")
    schedule = [100, 100, 300, 2000, 60000]
    bins = dmft(U, V, BETA, np.random.default_rng(SEED), n_bins=100, schedule=schedule)
    np.savez_compressed(
        output,
        bins=bins,
        grid=matsubara(N_MEASURED, BETA),
        beta=BETA,
        statistics="fermion",
        domain="matsubara",
    )


if __name__ == "__main__":
    main()
