"""G(τ) as a determinant code writes it: correlated noise, and G(0) + G(β) = 1 in every bin."""

import matplotlib.pyplot as plt

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.plotting import ResidualsDisplay, SpectrumDisplay

data = make_bins("gap", domain="tau", n_points=101, noise=1e-5, correlation=0.9, random_state=0)
data.bins[:, -1] = 1 - data.bins[:, 0]

model = MaxEntContinuation(beta=10, domain="tau").fit(data.bins)
print(model.summary())

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
left.plot(data.omega, data.spectrum, "k--", label="true")
SpectrumDisplay.from_estimator(model, ax=left).ax_.set_xlim(-5, 5)
ResidualsDisplay.from_estimator(model, ax=right)
figure.savefig("imaginary_time.png")
