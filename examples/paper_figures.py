"""
The figures of the paper
========================

These are the three figures of E. Li, arXiv:1810.06147, drawn from our own data. In the first there
is no smoothness penalty: as the entropy's weight α falls, the spectrum goes from the default model
through the two true peaks to spikes that fit the noise. In the second α stays tiny, and the
penalty λ alone removes the spikes. The third shows λ at work on the shipped Monte Carlo bins of
the periodic Anderson model.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.stats import norm

from skmaxent import MaxEntContinuation, anneal
from skmaxent.datasets import load_anderson, make_bins

# sphinx_gallery_multi_image = "single"

OMEGA = np.linspace(-5, 5, 401)
TWO_GAUSSIANS = make_bins("two_gaussians", beta=10, noise=1e-3, random_state=0)


def paper_estimator(lam: float) -> MaxEntContinuation:
    """The paper's settings: unit norm, and the standard normal density as the default model."""
    return MaxEntContinuation(10, lam=lam, omega=OMEGA, default_model=norm.pdf, norm=1)


def along_alpha() -> dict[float, np.ndarray]:
    """Classical MaxEnt: the default model at large α, the two peaks, and spikes at tiny α."""
    path = anneal(paper_estimator(lam=0), TWO_GAUSSIANS.bins, [1e10, 1e5, 1e4, 300, 1e-7])
    return dict(zip(path.alphas, path.spectra, strict=True))


def along_lambda() -> dict[float, np.ndarray]:
    """At α = 1e-7 the penalty alone removes the spikes."""
    bins = TWO_GAUSSIANS.bins
    return {lam: anneal(paper_estimator(lam), bins, [1e-7]).spectra[0] for lam in (0, 3, 30, 300)}


def anderson_model() -> dict[float, np.ndarray]:
    """The f electrons of the periodic Anderson model at the paper's α = 0.08."""
    bins = load_anderson().bins
    return {lam: anneal(paper_estimator(lam), bins, [0.08]).spectra[0] for lam in (0, 0.5, 5, 50)}


def main() -> None:
    for compute, symbol in ((along_alpha, "α"), (along_lambda, "λ"), (anderson_model, "λ")):
        figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
        for value, spectrum in compute().items():
            axes.plot(OMEGA, spectrum, label=f"{symbol} = {value:g}")
        if compute is not anderson_model:
            axes.plot(TWO_GAUSSIANS.omega, TWO_GAUSSIANS.spectrum, "k--", label="true")
        axes.set(xlim=(-5, 5), ylim=(0, 1), xlabel="ω", ylabel="A(ω)")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        figure.savefig(f"paper_{compute.__name__}.png", dpi=120)


if __name__ == "__main__":
    main()
