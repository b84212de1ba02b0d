"""
A band structure from a self-energy
===================================

Each site of a square lattice is coupled to two broad levels, so the self-energy Σ is known on both
axes. We add noise to Σ(iωn), continue it, and let ``lattice_spectrum`` put it into the lattice's
Green function. One fit thus gives A(k, ω) at every momentum, and the local spectrum. The picture
sets both beside the exact answer.
"""

import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation, lattice_spectrum
from skmaxent.plotting import SpectralMapDisplay

BETA, MU = 40, 1.0


def semicircle(z: np.ndarray, centre: float, radius: float) -> np.ndarray:
    """Return the Green function of a semicircular band."""
    return 2 / (z - centre + np.sqrt(z - centre - radius) * np.sqrt(z - centre + radius))


def sigma(z: np.ndarray) -> np.ndarray:
    return 1.2 + 1.5 * semicircle(z, -2.6, 2.4) + 2 * semicircle(z, 3, 2.8)


def band(kx: np.ndarray, ky: np.ndarray) -> np.ndarray:
    return -np.cos(kx) - np.cos(ky)


wn = (2 * np.arange(200) + 1) * np.pi / BETA
noise = np.random.default_rng(0).normal(0, 1e-3, (40, wn.size, 2)) @ [1, 1j]
model = MaxEntContinuation(BETA, offset="auto").fit(sigma(1j * wn) + noise)
print(model.summary())
print(f"exact Z   {1 / (1 - sigma(np.array(1e-6j)).imag / 1e-6):.3f}")

omega = np.linspace(-6, 6, 601)
steps = np.linspace(0, 3, 181)  # Γ, X, M, Γ
path = band(
    *(np.interp(steps, range(4), np.pi * np.array(k)) for k in ([0, 1, 1, 0], [0, 0, 1, 0]))
)
zone = band(*np.meshgrid(*2 * [np.pi * (np.arange(60) + 0.5) / 60])).ravel()

figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for ax, (name, source) in zip(
    axes, {"continued": model, "exact": sigma(omega + 0j)}.items(), strict=False
):
    along = lattice_spectrum(source, path, omega, mu=MU).spectrum
    display = SpectralMapDisplay(steps, omega, along, corners=list(enumerate("ΓXMΓ")))
    display.plot(ax, norm="log", vmin=0.01, vmax=3)
    ax.set(title=name, xlabel="")
    local = lattice_spectrum(source, zone, omega, mu=MU).local
    axes[2].plot(omega, local, "k--" if name == "exact" else "-", label=name)
axes[2].set(xlabel="ω", ylabel="local A(ω)")
axes[2].legend()
figure.savefig("band_structure.png", dpi=90)
