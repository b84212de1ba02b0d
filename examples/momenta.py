"""
One fit for each momentum
=========================

A band couples to two incoherent continua, and G(k, iωn) is measured at 41 momenta.
``BatchContinuation`` takes bins of shape (n_bins, n_momenta, n_frequencies) and fits each momentum
by itself. The map of A(k, ω) shows the band near ω = 0, and the continua above and below it.
``peaks`` would add the dispersion with its error bars, at some dozens of fits for each momentum.
"""

import numpy as np

from skmaxent import BatchContinuation, MaxEntContinuation
from skmaxent.plotting import SpectralMapDisplay

k = np.linspace(0, np.pi, 41)
z = 1j * (2 * np.arange(64) + 1) * np.pi / 10
sigma = sum(3 / (u + np.sqrt(u - 1.5) * np.sqrt(u + 1.5)) for u in (z - 3, z + 3)) - 0.15j
noise = np.random.default_rng(0).normal(size=(50, k.size, z.size, 2)) @ [1, 1j]
G_bins = 1 / (z + 1.5 * np.cos(k)[:, None] - sigma) + 1e-4 * noise

batch = BatchContinuation(MaxEntContinuation(beta=10)).fit(G_bins)
display = SpectralMapDisplay.from_estimator(batch, k=k, corners={0: "Γ", np.pi: "X"})
display.figure_.savefig("momenta.png")
