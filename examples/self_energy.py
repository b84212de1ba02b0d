"""
A self-energy from Dyson's equation
===================================

We have bins of G and want Σ = 1/G₀ − 1/G on the real axis. This is not linear in G, so
``jackknife_bins`` carries the noise through it. ``offset="auto"`` fits the constant that Σ tends
to at high frequency, and ``predict_retarded`` returns both parts of Σ(ω + i0). The dashed lines
are the exact answer.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.special import wofz

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import jackknife_bins

# An impurity in a flat band, with Σ∞ = 2 and two Gaussian bands of scattering.
noise = make_bins(np.zeros_like, n_points=32, noise=1e-5, random_state=0)
omega = np.linspace(-6, 6, 601)
exact_matsubara, exact_retarded = (
    2 - 1.5j * np.sqrt(np.pi) * (wofz(z - 2) + wofz(z + 2)) for z in (1j * noise.grid, omega)
)
inverse_bare = 1j * noise.grid + 2 + 0.5j
G_bins = 1 / (inverse_bare - exact_matsubara) + noise.bins

sigma_bins = jackknife_bins(lambda G: inverse_bare - 1 / G, G_bins)
model = MaxEntContinuation(beta=10, offset="auto").fit(sigma_bins)
print(model.summary())

sigma = model.predict_retarded(omega)
figure, axes = plt.subplots(layout="constrained")
axes.plot(omega, sigma.real, label="Re Σ")
axes.plot(omega, sigma.imag, label="Im Σ")
axes.plot(omega, exact_retarded.real, "k--", omega, exact_retarded.imag, "k--", lw=1)
axes.set_xlabel("ω")
axes.legend()
figure.savefig("self_energy.png")
