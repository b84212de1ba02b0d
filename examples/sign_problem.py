"""
Bins with a sign problem
========================

With a sign problem, each bin holds the averages ⟨sG⟩ and ⟨s⟩, and G is the ratio of their means
over all bins. Dividing bin by bin has a bias that more bins do not remove. ``jackknife_bins``
makes bins that have the right mean and errors. The picture compares both fits with the true
spectrum.
"""

import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.preprocessing import jackknife_bins

# Configurations of negative sign have another spectrum, as they do in a real simulation.
data = make_bins("two_gaussians", n_bins=2000, noise=5e-5, random_state=0)
other = make_bins("semicircle", random_state=0).exact
sign = np.random.default_rng(0).uniform(0.25, 0.55, len(data.bins))
G_signed = sign[:, None] * data.bins - 0.6 * np.outer(sign - 0.4, other - data.exact)

omega = np.linspace(-5, 5, 501)
figure, axes = plt.subplots(layout="constrained")
for label, bins in {
    "jackknife": jackknife_bins(np.divide, G_signed, sign),
    "bin by bin": G_signed / sign[:, None],
}.items():
    axes.plot(omega, MaxEntContinuation(beta=10).fit(bins).predict(omega), label=label)
axes.plot(data.omega, data.spectrum, "k--", label="true")
axes.set(xlim=(-5, 5), xlabel="ω", ylabel="A(ω)")
axes.legend()
figure.savefig("sign_problem.png")
