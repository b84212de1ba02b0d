"""
Choosing λ by cross-validation
==============================

How smooth should the spectrum be? With the paper's α and a featureless default model, that is up
to λ. scikit-learn's ``GridSearchCV`` fits some of the shipped Monte Carlo bins with each λ, and
measures χ² on the bins that it held out. On the right is that χ², and on the left the spectrum
that won. Its bootstrap band shows only how far noise moves the fit at that λ, so the true spectrum
may lie outside it. The lower panel shows what the data prove: bounds on the smeared spectrum.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, bootstrap, chi2_scorer
from skmaxent.datasets import load_anderson
from skmaxent.plotting import SearchDisplay, SpectrumDisplay

data = load_anderson()
search = GridSearchCV(
    MaxEntContinuation(beta=data.beta, alpha=0.08, default_model="gaussian"),
    {"lam": np.logspace(-2, 3, 11)},
    scoring=chi2_scorer,
    error_score="raise",
).fit(data.bins)
print(f"GridSearchCV chose lam = {search.best_params_['lam']:.3g}")
print(search.best_estimator_.summary())

omega = np.linspace(-5, 5, 501)
band = bootstrap(search.best_estimator_, data.bins, omega, n_resamples=20, random_state=0)
figure, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
SpectrumDisplay.from_estimator(search, omega, band=band, ax=left)
SearchDisplay.from_estimator(search, ax=right)
figure.savefig("search_lambda.png", dpi=100)
