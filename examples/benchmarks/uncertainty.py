"""The bootstrap's spread against the true scatter over independent runs, and its coverage.

python examples/benchmarks/uncertainty.py
"""

import warnings

import numpy as np
import pandas as pd

from cases import markdown
from skmaxent import MaxEntContinuation, bootstrap
from skmaxent.datasets import make_bins

OMEGA = np.linspace(-6, 6, 601)
WINDOW = -1.0, 1.0
N_RUNS, N_BOOTSTRAPS = 100, 20


def measure(shape: str, seed: int) -> dict[str, float]:
    """Compare bootstraps of some runs with all runs, where A is above a tenth of its peak."""
    true = make_bins(shape, random_state=seed)
    truth = np.interp(OMEGA, true.omega, true.spectrum)
    body, inside = truth > 0.1 * truth.max(), np.abs(OMEGA) <= WINDOW[1] + 1e-9
    noises = (make_bins(np.zeros_like, noise=1e-4, random_state=seed + i) for i in range(N_RUNS))
    runs = [true.exact + noise.bins for noise in noises]
    estimator = MaxEntContinuation(10)
    fits = np.array([estimator.fit(bins).predict(OMEGA) for bins in runs])
    results = [
        bootstrap(estimator, bins, OMEGA, n_resamples=50, random_state=0)
        for bins in runs[:N_BOOTSTRAPS]
    ]
    low, high = np.stack([result.interval(0.68) for result in results], axis=1)
    spread = np.sqrt(np.mean([result.std**2 for result in results], axis=0))
    weight_errors = np.array([result.weight(*WINDOW)[1] for result in results])
    weights = np.trapezoid(fits[:, inside], OMEGA[inside])
    typical = fits.mean(axis=0)
    return {
        "spread / scatter": spread[body].sum() / fits.std(axis=0, ddof=1)[body].sum(),
        "the same, weight in ±1": np.sqrt(np.mean(weight_errors**2)) / weights.std(ddof=1),
        "68% band holds the mean fit": ((low <= typical) & (typical <= high))[:, body].mean(),
        "68% band holds the truth": ((low <= truth) & (truth <= high))[:, body].mean(),
    }


def main() -> None:
    warnings.simplefilter("ignore")
    shapes = "two_gaussians", "kondo", "gap", "pseudogap", "van_hove", "superconductor"
    rows = {shape: measure(shape, 200_000 + 1000 * i) for i, shape in enumerate(shapes)}
    print(markdown(pd.DataFrame(rows).T))


if __name__ == "__main__":
    main()
