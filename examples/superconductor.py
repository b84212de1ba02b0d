"""
A superconductor through its Nambu matrix
=========================================

The anomalous spectrum of a superconductor has both signs, so maximum entropy cannot fit it alone.
The Nambu matrix, which holds it off the diagonal, has a positive semidefinite spectrum, and
``MatrixContinuation`` fits that. The data here are the local Green function of a BCS
superconductor with a semicircular band, plus noise, so the answer is known in closed form.
"""

# %%
# The band has the half-width D and the gap is Δ. With s = √(ωn² + Δ²), the sum over the band gives
# G = −g (iωn + Δσx), where g = 2 / (s (s + √(s² + D²))).
import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MatrixContinuation, MaxEntContinuation

beta, gap, half_width = 40.0, 0.5, 2.0


def nambu(z: np.ndarray) -> np.ndarray:
    """Return the matrix G(z), (2, 2, n_points), in the upper half plane."""
    s = np.sqrt(gap**2 - z**2)
    g = 2 / (s * (s + np.sqrt(s**2 + half_width**2)))
    return -np.array([[z * g, gap * g], [gap * g, z * g]])


exact_data = nambu(1j * np.pi * (2 * np.arange(64) + 1) / beta)
rng = np.random.default_rng(0)
noise = rng.normal(scale=1e-4, size=(2, 100, *exact_data.shape))
G_bins = exact_data + noise[0] + 1j * noise[1]  # (n_bins, 2, 2, n_points)

# %%
# ``predict`` returns a matrix at each frequency. Its first row holds the density of states and
# the anomalous spectrum.
model = MatrixContinuation(MaxEntContinuation(beta=beta)).fit(G_bins)
omega = np.linspace(-3, 3, 1200)
A = model.predict(omega).real
A_exact = -nambu(omega + 1e-9j).imag / np.pi

# %%
# The fit finds the gap, and the sign of the anomalous part. The exact spectrum diverges at ±Δ.
# Noisy data cannot fix such an edge, so do not read anything from the height of the peaks.
# The slight ripples in the band are artefacts too.
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
titles = ["Normal, $A_{11}$", "Anomalous, $A_{12}$"]
for j, ax in enumerate(axes):
    ax.plot(omega, A_exact[0, j], "k--", linewidth=1, label="closed form")
    ax.plot(omega, A[0, j], label="fit")
    ax.set(xlabel="ω", ylabel="A(ω)", title=titles[j], ylim=(-1.5 * j, 1.5))
axes[0].legend()
figure.savefig("superconductor.png", dpi=100)
