"""
Data in imaginary time
======================

A determinant Monte Carlo code writes G(τ) with noise that is correlated between neighbouring times,
and with G(0) + G(β) = 1 in every bin. Pass such bins as they are, with ``domain="tau"``: the fit
takes the correlations from them. On the left is the gapped spectrum beside the true one, and below
it the bounds that the data put on the smeared spectrum. On the right are the data and the
residuals, which should scatter around zero by about one.
"""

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
