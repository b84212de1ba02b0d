"""The error from Legendre coefficients, and in the ground state, beside equally precise G(τ).

    python examples/benchmarks/kernels.py --jobs 2

White noise σ on N times is as precise as σβ/√N on each Legendre coefficient. A ground state has
the same times and noise as its partner, whose spectrum lies at ω > 0 too.
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean, norm
from sklearn.utils import Bunch

from cases import Case, estimator_for, judge, make_cases, markdown
from skmaxent import fewest_peaks, smeared_band
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins

N_ORDERS = 80
CENTRES = np.array([0.5, 1.5, 3.0])


def _figures(data: Bunch, symmetric: bool) -> dict[str, Any]:
    model = estimator_for(Bunch(**data, symmetric=symmetric))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(data.bins)
        warned = bool(caught)
        band, peaks = smeared_band(model, data.bins, CENTRES), fewest_peaks(model, data.bins)
    predict = model.predict_over_omega if data.statistics == "boson" else model.predict
    smeared = np.trapezoid(
        norm.pdf(data.omega, CENTRES[:, None], band.width[:, None]) * data.truth, data.omega
    )
    held = np.mean((band.low <= smeared) & (smeared <= band.high))
    verdict = judge(data, predict(data.omega))
    return {**verdict, "warned": warned, "held": held, "n_peaks": peaks.n_peaks}


def run(case: Case, kernel: str) -> dict[str, Any]:
    """Return the figures of a kernel, and those of G(τ) at a finite β."""
    base = case.make()
    ground, n_times = kernel == "ground state", base.grid.size
    symmetric = base.symmetric and not ground

    def unknown(omega: Array) -> Array:
        """The shape, or in the ground state its two halves folded onto ω > 0."""
        here, mirrored = (np.interp(side * omega, base.omega, base.truth) for side in (1, -1))
        return (here + mirrored) * (omega >= 0) if ground else here

    common: dict[str, Any] = {
        "statistics": case.statistics,
        "n_bins": len(base.bins),
        "random_state": case.seed,
    }
    in_tau: dict[str, Any] = {
        "beta": base.beta,
        "domain": "tau",
        "grid": base.grid,
        "noise": base.noise,
    }
    legendre = {"domain": "legendre", "grid": np.arange(min(N_ORDERS, n_times))}
    legendre["noise"] = base.noise * base.beta / np.sqrt(n_times)
    row = {"kernel": kernel, "statistics": case.statistics, "shape": case.shape}
    for prefix, change in ("", {"beta": np.inf} if ground else legendre), ("τ ", {}):
        data = make_bins(unknown, **in_tau | change, **common)
        data.truth = unknown(data.omega)
        row |= {prefix + key: value for key, value in _figures(data, symmetric).items()}
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=("tune", "report"), default="report")
    parser.add_argument("--per-shape", type=int, default=4)
    parser.add_argument("--jobs", type=int, default=1)
    a = parser.parse_args()
    tasks = (
        delayed(run)(case, kernel)
        for kernel in ("Legendre", "ground state")
        for statistics in ("fermion", "boson")
        for case in make_cases(a.split, a.per_shape, statistics, "tau")
    )
    rows = pd.DataFrame(Parallel(a.jobs)(tasks))
    rows.to_csv("kernels.csv", index=False)
    table = {
        ", ".join(name): {
            "cases": len(part),
            "error": gmean(part.error),
            "over that in τ": gmean(part.error / part["τ error"]),
            "extra peaks": int((part.surplus > 0).sum()),
            "in τ": int((part["τ surplus"] > 0).sum()),
            "warned": int(part.warned.sum()),
            "warned in τ": int(part["τ warned"].sum()),
            "bounds hold, %": 100 * part.held.mean(),
        }
        for name, part in rows.groupby(["kernel", "statistics"])
    }
    print(markdown(pd.DataFrame.from_dict(table, orient="index")))


if __name__ == "__main__":
    main()
