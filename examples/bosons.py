"""
A bosonic susceptibility
========================

The data are a susceptibility χ(iνn) with one damped mode. A bosonic spectrum A(ω) changes sign at
ω = 0, so the fit works with A/ω, which is positive. ``predict`` returns A and
``predict_over_omega`` returns A/ω. This χ is real, which makes A odd: ``symmetric=True`` says so.
"""

import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins


def oscillator(omega: np.ndarray) -> np.ndarray:
    """A/ω of a damped oscillator at ω = 1.5."""
    return 1 / ((omega**2 - 1.5**2) ** 2 + (0.8 * omega) ** 2)


data = make_bins(oscillator, statistics="boson", noise=1e-5, random_state=0)
model = MaxEntContinuation(beta=10, statistics="boson", symmetric=True).fit(data.bins.real)
print(model.summary())

omega = np.linspace(0, 4, 401)
figure, axes = plt.subplots(layout="constrained")
axes.plot(omega, model.predict(omega), label="A")
axes.plot(omega, model.predict_over_omega(omega), label="A/ω")
axes.plot(omega, oscillator(omega), "k--", label="true A/ω")
axes.set_xlabel("ω")
axes.legend()
figure.savefig("bosons.png")
