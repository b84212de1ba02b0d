"""G(τ) as a determinant code writes it: correlated noise, and G(0) + G(β) = 1 in every bin."""

import matplotlib.pyplot as plt

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.plotting import DataDisplay, ResidualsDisplay, SpectrumDisplay

data = make_bins("gap", domain="tau", n_points=101, noise=1e-5, correlation=0.9, random_state=0)
data.bins[:, -1] = 1 - data.bins[:, 0]

model = MaxEntContinuation(beta=10, domain="tau").fit(data.bins)
print(model.summary())

figure, axes = plt.subplot_mosaic("SD;SR", figsize=(10, 5.5), layout="constrained")
axes["S"].plot(data.omega, data.spectrum, "k--", label="true")
SpectrumDisplay.from_estimator(model, ax=axes["S"]).ax_.set_xlim(-5, 5)
DataDisplay.from_estimator(model, ax=axes["D"])
ResidualsDisplay.from_estimator(model, ax=axes["R"])
figure.savefig("imaginary_time.png")
