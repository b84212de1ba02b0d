"""
Optical conductivity from a current correlator
==============================================

The current correlator Λ(τ) = ⟨j(τ) j(0)⟩ is bosonic. Its spectrum A gives the real part of the
optical conductivity, σ(ω) = πA(ω)/ω, with ħ = 1 and Λ per volume. The data here come from a Drude
peak and an interband peak, plus noise, so the answer is known in closed form.
"""

# %%
# On the Matsubara axis, Λ(iνn) = ∫ dω σ(ω) ω² / (π (ω² + νn²)). For a Lorentz oscillator of weight
# w, frequency Ω and damping γ this is w (Ω² + γνn) / (Ω² + γνn + νn²). A Drude peak has Ω = 0.
import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation

beta = 20.0
drude_weight, rate = 0.5, 0.4
weight, centre, damping = 1.0, 3.0, 1.5

nu = 2 * np.pi * np.arange(64) / beta
restoring = centre**2 + damping * nu
exact_data = drude_weight * rate / (rate + nu) + weight * restoring / (restoring + nu**2)
bins = exact_data + np.random.default_rng(0).normal(scale=1e-3, size=(100, nu.size))

# %%
# σ is even in ω, which ``symmetric=True`` imposes. ``predict_over_omega`` returns A/ω, which
# is finite at 0.
model = MaxEntContinuation(beta=beta, statistics="boson", symmetric=True).fit(bins)
omega = np.linspace(0, 7, 701)
sigma = np.pi * model.predict_over_omega(omega)

sigma_exact = drude_weight * rate / (rate**2 + omega**2)
sigma_exact += weight * damping * omega**2 / ((centre**2 - omega**2) ** 2 + (damping * omega) ** 2)
print(f"dc conductivity: {sigma[0]:.2f}, exact {drude_weight / rate:.2f}")

# %%
# The weights of the two peaks are more certain than their heights. Take care with the dc value:
# the data say little about the shape of σ far below the first nonzero frequency, ν = 2π/β.
figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
ax.plot(omega, sigma_exact, "k--", linewidth=1, label="closed form")
ax.plot(omega, sigma, label="fit")
ax.set(xlabel="ω", ylabel="Re σ(ω)", ylim=(0, None))
ax.legend()
figure.savefig("optical_conductivity.png", dpi=100)
