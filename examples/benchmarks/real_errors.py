"""Draw the errors that the noise model finds in three real files, beside the residuals.

    SKMAXENT_DATA=folder python examples/benchmarks/real_errors.py

Writes errors.png into the current folder.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from skmaxent import MaxEntContinuation
from skmaxent.io import read_table, read_triqs

FOLDER = Path(os.environ.get("SKMAXENT_DATA", ".")) / "solver_files"


def main() -> None:
    files = {
        "TRIQS, raw Σ: correlated noise that grows": (
            read_triqs(FOLDER / "triqs_bethe.h5", "Sigma_iw_raw/down")
        ),
        "TRIQS, Σ of Sr₂RuO₄: a fitted tail": (
            read_triqs(FOLDER / "triqs1_sr2ruo4.h5", "S_iw/up_0")
        ),
        "eDMFT, Σ: smooth error, then a tail": read_table(FOLDER / "edmft_Sig.average"),
    }
    figure, axes = plt.subplots(1, 3, figsize=(11, 3.4), layout="constrained")
    for ax, (title, data) in zip(axes, files.items(), strict=True):
        values = data.bins.reshape(-1, data.bins.shape[-1])[0]
        model = MaxEntContinuation(**data.params, offset="auto").fit(values, errors="auto")
        shown, used = model.grid_ > 0, np.isfinite(model.errors_)
        residual = np.abs(values - model.predict_imaginary()) / np.sqrt(2)
        ax.loglog(model.grid_[shown], residual[shown], ".", color="0.7", ms=3, label="|data − fit|")
        ax.loglog(model.grid_[used], model.errors_[used], "C0.-", ms=4, lw=1, label="error used")
        ax.set(title=title, xlabel="ωn")
    axes[0].legend()
    figure.savefig("errors.png", dpi=80)


if __name__ == "__main__":
    main()
