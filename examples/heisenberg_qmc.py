"""Monte Carlo bins of a spin-½ Heisenberg ring, with the exact answer beside them.

    H = Σ_i J_i S_i·S_(i+1), where J_i is 1 and `second_bond` in turn
    G(q, τ) = ⟨Sz_q(τ) Sz_−q(0)⟩ = ∫ S(q, ω) e^(−τω) dω, with Sz_q = Σ_j e^(iqj) Sz_j / √sites

The bins come from the loop algorithm in continuous time, which has no systematic error, and the
poles from diagonalisation. In Python, call `ring`. To write its result to a file:

    python examples/heisenberg_qmc.py run.npz --sites 10 --beta 6 --n-bins 200
"""

import argparse
import inspect
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.special import exprel
from sklearn.utils import Bunch

Array = NDArray[Any]

MOST_SITES = 14  # Diagonalising more takes minutes and gigabytes.
WARM_UP = 40  # Sweeps. Loop updates forget their past in one or two.
CHAINS = 100  # Advanced together. Fewer cost Python's overhead, and more leave the cache.
SAME_ENERGY = 9  # Poles that agree to so many decimals are one.
NO_WEIGHT = 1e-14  # Lighter poles are round-off, or too rare at this temperature to matter.


class WorldLines:
    """Independent Markov chains, laid end to end: chain c has the times c ≤ t < c + 1, in β.

    Bit i of a state is spin i. A chain is its state at τ = 0 and its kinks, at each of which the
    opposite spins of a bond change places.
    """

    def __init__(self, couplings: Array, beta: float, chains: int, rng: np.random.Generator):
        self.sites, self.chains, self.rng = couplings.size, chains, rng
        self.rates = beta * couplings / 2
        self.start = rng.integers(2**self.sites, size=chains)
        self.times, self.bonds = np.empty(0), np.empty(0, dtype=int)

    def states(self, times: Array) -> Array:
        """Return the states at these times. Each chain's kinks cancel, so one sum serves all."""
        changes = np.bitwise_xor.accumulate(np.r_[0, bond_masks(self.sites)[self.bonds]])
        return self.start[times.astype(int)] ^ changes[np.searchsorted(self.times, times)]

    def sweep(self) -> None:
        """Cut the world lines into loops, and turn each over with probability ½."""
        times, bonds, is_kink = self._vertices()
        # A vertex joins its two lines below it in one arc, and above it in another. Along a line,
        # each upper arc meets the next vertex's lower arc, and the last meets the first.
        lines = times.astype(int)[:, None] * self.sites + (bonds[:, None] + [0, 1]) % self.sites
        legs = np.argsort(lines.ravel().astype(np.uint16), kind="stable")
        line, vertex, n = lines.ravel()[legs], legs // 2, times.size
        first = np.flatnonzero(np.diff(line, prepend=-1))
        following = np.roll(vertex, -1)
        following[np.roll(first, -1) - 1] = vertex[first]
        meets = np.empty_like(legs)
        meets[legs] = following
        rows = np.r_[np.zeros(n, dtype=int), 2 * np.arange(n + 1)]
        arcs = csr_array((np.ones(2 * n), meets, rows), shape=(2 * n, 2 * n))
        n_loops, loop = connected_components(arcs, directed=False)
        lower, upper = (self.rng.random(n_loops) < 0.5)[loop].reshape(2, n)

        turned = self.rng.random(self.chains * self.sites) < 0.5  # A bare line is its own loop.
        turned[line[first]] = lower[vertex[first]]
        self.start ^= turned.reshape(self.chains, self.sites) @ 2 ** np.arange(self.sites)
        is_kink ^= lower ^ upper
        self.times, self.bonds = times[is_kink], bonds[is_kink]

    def _vertices(self) -> tuple[Array, Array, Array]:
        """Return the kinks and new vertices, drawn at the rate J/2 between opposite spins."""
        counts = self.rng.poisson(self.chains * self.rates)
        bonds = self.rng.permutation(np.repeat(np.arange(self.sites), counts))
        times = np.sort(self.rng.uniform(0, self.chains, bonds.size))
        opposite = np.bitwise_count(self.states(times) & bond_masks(self.sites)[bonds]) == 1
        times, bonds = np.r_[self.times, times[opposite]], np.r_[self.bonds, bonds[opposite]]
        order = np.argsort(times, kind="stable")
        return times[order], bonds[order], order < self.times.size


def bond_masks(sites: int) -> Array:
    """Return for each bond the state in which only its two spins are up."""
    return 2 ** np.arange(sites) + 2 ** ((np.arange(sites) + 1) % sites)


def spin_waves(sites: int, momenta: Array) -> Array:
    """Return Sz_q of every state, with shape (momenta, states)."""
    position = np.arange(sites)
    spins = (np.arange(2**sites) >> position[:, None] & 1) - 0.5
    return np.exp(1j * np.outer(momenta, position)) @ spins / np.sqrt(sites)


def correlate(lines: WorldLines, waves: Array, n_tau: int, sweeps: int, averaged: bool) -> Array:
    """Return each chain's mean G, with shape (chains, momenta, n_tau + 1)."""
    for _ in range(WARM_UP):
        lines.sweep()
    times = np.arange(lines.chains)[:, None] + np.arange(n_tau) / n_tau
    total = np.zeros((len(waves), *times.shape))
    for _ in range(sweeps):
        lines.sweep()
        wave = waves.take(lines.states(times), axis=1)
        total += np.abs(np.fft.fft(wave)) ** 2 if averaged else (wave * wave[..., :1].conj()).real
    steps = np.arange(n_tau + 1) % n_tau
    if averaged:
        total, steps = np.fft.ifft(total).real / n_tau, np.minimum(steps, n_tau - steps)
    return total[..., steps].swapaxes(0, 1) / sweeps


def diagonalise(couplings: Array, beta: float, waves: Array) -> tuple[Array, Array]:
    """Return the poles of S(q, ω), and their weights with shape (momenta, poles)."""
    sites, sectors = couplings.size, []
    for n_up in range(sites + 1):
        states = np.flatnonzero(np.bitwise_count(np.arange(2**sites)) == n_up)
        H = np.eye(states.size) * couplings.sum() / 4
        for coupling, mask in zip(couplings, bond_masks(sites), strict=True):
            opposite = np.flatnonzero(np.bitwise_count(states & mask) == 1)
            H[opposite, opposite] -= coupling / 2
            H[opposite, np.searchsorted(states, states[opposite] ^ mask)] += coupling / 2
        sectors.append((states, *np.linalg.eigh(H)))
    ground = min(energies[0] for _, energies, _ in sectors)
    partition = sum(np.exp(beta * (ground - energies)).sum() for _, energies, _ in sectors)
    gaps, strengths = [], []
    for states, energies, vectors in sectors:
        chance = np.exp(beta * (ground - energies))[:, None] / partition
        strength = chance * np.abs(vectors.T * waves[:, None, states] @ vectors) ** 2
        # A pole at ω < 0 is rare in S, but its mirror image is not, and A/ω needs both.
        kept = np.maximum(strength, strength.mT).max(axis=0) > NO_WEIGHT
        gaps.append((energies - energies[:, None])[kept])
        strengths.append(strength[:, kept])
    poles, which = np.unique(np.concatenate(gaps).round(SAME_ENERGY), return_inverse=True)
    return poles, np.array([np.bincount(which, row) for row in np.hstack(strengths)])


def ring(
    sites: int = 10,
    beta: float = 6.0,
    *,
    second_bond: float = 1.0,
    n_tau: int = 48,
    n_bins: int = 100,
    sweeps: int = 300,
    averaged: bool = True,
    seed: int = 0,
) -> Bunch:
    """Simulate and diagonalise a ring. Each bin is a Markov chain of its own, of so many sweeps.

    With `averaged`, every sample is averaged over the origin of time, and G(τ) = G(β − τ) holds
    exactly in each bin. The result has:

    - `bins` (n_bins, momenta, n_tau + 1) and their `exact` mean (momenta, n_tau + 1);
    - `beta`, the times 0…β as `grid`, and the `momenta` 2π/sites…π;
    - the `poles` ω, with their weights (momenta, poles) in S as `structure`, and in
      A/ω = S (1 − e^(−βω))/ω as `weights`. So ∫ f A/ω dω is `weights @ f(poles)`.
    """
    if sites not in range(4, MOST_SITES + 1, 2):
        raise ValueError(f"sites must be even, from 4 to {MOST_SITES}; got {sites}.")
    if not (0 < beta < np.inf and second_bond >= 0 and min(n_tau, n_bins, sweeps) >= 1):
        raise ValueError("Give a finite beta > 0, second_bond ≥ 0, and n_tau, n_bins, sweeps ≥ 1.")
    couplings, rng = np.tile([1.0, second_bond], sites // 2), np.random.default_rng(seed)
    momenta, grid = np.linspace(0, np.pi, sites // 2 + 1)[1:], np.linspace(0, beta, n_tau + 1)
    waves = spin_waves(sites, momenta)
    sizes = np.diff([*range(0, n_bins, CHAINS), n_bins])
    groups = (WorldLines(couplings, beta, size, rng) for size in sizes)
    bins = np.concatenate([correlate(lines, waves, n_tau, sweeps, averaged) for lines in groups])

    poles, structure = diagonalise(couplings, beta, waves)
    # A/ω is even, so it is taken from ω ≥ 0, where nothing underflows.
    positive = np.where(poles >= 0, structure, structure[:, ::-1])
    return Bunch(
        bins=bins,
        exact=np.transpose([structure @ np.exp(-tau * poles) for tau in grid]),
        beta=beta,
        grid=grid,
        momenta=momenta,
        poles=poles,
        structure=structure,
        weights=positive * beta * exprel(-beta * np.abs(poles)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Write what `ring` returns to a .npz file.")
    parser.add_argument("file")
    for name, parameter in inspect.signature(ring).parameters.items():
        flag, default = "--" + name.replace("_", "-"), parameter.default
        if isinstance(default, bool):
            parser.add_argument(flag, action=argparse.BooleanOptionalAction, default=default)
        else:
            parser.add_argument(flag, type=type(default), default=default, help=f"({default})")
    options = vars(parser.parse_args())
    np.savez(options.pop("file"), **ring(**options))


if __name__ == "__main__":
    main()
