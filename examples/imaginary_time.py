"""G(τ) as a determinant code writes it: correlated noise, and G(0) + G(β) = 1 in every bin."""

import matplotlib.pyplot as plt

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.plotting import DataDisplay, ResidualsDisplay, SpectrumDisplay

data = make_bins("gap", domain="tau", n_points=101, noise=1e-5, correlation=0.9, random_state=0)
data.bins[:, -1] = 1 - data.bins[:, 0]

model = MaxEntContinuation(beta=10, domain="tau").fit(data.bins)
print(model.summary())

panels = [["spectrum", "data"], ["spectrum", "residuals"]]
figure, axes = plt.subplot_mosaic(panels, figsize=(10, 5.5), layout="constrained")
axes["spectrum"].plot(data.omega, data.spectrum, "k--", label="true")
SpectrumDisplay.from_estimator(model, ax=axes["spectrum"]).ax_.set_xlim(-5, 5)
DataDisplay.from_estimator(model, ax=axes["data"])
ResidualsDisplay.from_estimator(model, ax=axes["residuals"])
figure.savefig("imaginary_time.png")
