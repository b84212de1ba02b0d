"""A susceptibility χ(iνn) with a damped mode: its A, and A/ω."""

import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins


def oscillator(omega: Array) -> Array:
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
