"""Accuracy beside ana_cont on spectra that other people computed or measured on the real axis.

    SKMAXENT_DATA=folder python examples/benchmarks/published.py --jobs 2

Prints Markdown tables, and writes published.csv and published.png into the current folder. Nothing
is ever trained or tuned on these spectra.
"""

import argparse
import contextlib
import os
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks, peak_widths
from scipy.stats import gmean
from sklearn.utils import Bunch
from threadpoolctl import threadpool_limits

import peer
from cases import estimator_for, judge, markdown
from skmaxent import SmoothnessSearchCV
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins

SPREAD, STEP = 2.0, 0.002
# β, the error of the mean, and the domain.
CONDITIONS = [
    (10, 1e-3, "matsubara"),
    (20, 1e-4, "matsubara"),
    (40, 1e-5, "matsubara"),
    (20, 1e-4, "tau"),
]
FIRST_SEED = 7_000_000


def folder() -> Path:
    if not os.environ.get("SKMAXENT_DATA"):
        raise SystemExit("Set SKMAXENT_DATA to the folder that holds published/index.csv.")
    return Path(os.environ["SKMAXENT_DATA"]) / "published"


@dataclass(frozen=True)
class PublishedCase:
    """A spectrum scaled to one spread, blurred over one temperature, and measured with noise."""

    name: str
    statistics: str
    quantity: str
    beta: float
    noise: float
    domain: str
    seed: int

    def _unknown(self) -> tuple[Array, Array]:
        """Return an even mesh, and A or the even A/ω on it, with unit weight."""
        omega, values = np.loadtxt(folder() / f"{self.name}.txt").T
        if self.statistics == "boson":
            omega, values = omega[omega > 0], values[omega > 0]
            values = values / omega if self.quantity.startswith("Im chi") else values
            omega, values = np.append(-omega[::-1], omega), np.append(values[::-1], values)
        values = np.maximum(values, 0)
        moments = [np.trapezoid(omega**k * values, omega) for k in range(3)]
        spread = np.sqrt(moments[2] / moments[0] - (moments[1] / moments[0]) ** 2)
        # Cells take their weight from its integral, so that no narrow line falls between them.
        mesh = STEP * np.arange(-25_000, 25_001)
        below = cumulative_trapezoid(values, omega, initial=0)
        edges = np.append(mesh, mesh[-1] + STEP) - STEP / 2
        cells = np.diff(np.interp(edges, omega * SPREAD / spread, below))
        cells = gaussian_filter1d(cells, 1 / self.beta / STEP)
        return mesh, cells / cells.sum() / STEP

    def make(self) -> Bunch:
        """Draw 100 bins, on frequencies up to 25 or on twice as many times."""
        mesh, unknown = self._unknown()
        n_points, symmetric = int(4 * self.beta), self.statistics == "boson"
        data = make_bins(
            lambda omega: np.interp(omega, mesh, unknown),
            beta=self.beta,
            n_points=n_points if self.domain == "matsubara" else 2 * n_points + 1,
            noise=self.noise,
            statistics=self.statistics,
            domain=self.domain,
            random_state=self.seed,
        )
        data.update(truth=np.interp(data.omega, mesh, unknown), symmetric=symmetric, kind="white")
        data.update(bins=data.bins.real if symmetric else data.bins)
        return data


def make_published_cases() -> list[PublishedCase]:
    index = pd.read_csv(folder() / "index.csv")[["name", "statistics", "quantity"]]
    return [
        PublishedCase(name, statistics, quantity, beta, noise, domain, FIRST_SEED + 10 * i + j)
        for i, (name, statistics, quantity) in enumerate(index.to_numpy())
        for j, (beta, noise, domain) in enumerate(CONDITIONS)
    ]


def has_false_peak(estimate: Array, truth: Array) -> bool:
    """Return whether some clear peak holds no maximum of the truth above half its prominence."""
    true = find_peaks(np.pad(truth, 1))[0][:, None]
    values = np.pad(estimate * np.linspace(1, 1 + 1e-9, estimate.size), 1)
    *_, left, right = peak_widths(values, find_peaks(values, prominence=0.03 * values.max())[0])
    return not ((left <= true) & (true <= right)).any(axis=0).all()


def run(case: PublishedCase) -> dict[str, Any]:
    """Return a case's figures, and the curves for its picture."""
    data = case.make()
    with threadpool_limits(1), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = estimator_for(data).fit(data.bins)
        row = {**vars(case), "warned": bool(caught)}
        search = SmoothnessSearchCV(estimator_for(data, default_model="gaussian")).fit(data.bins)
        curves = {
            name: (fit.predict_over_omega if data.symmetric else fit.predict)(data.omega)
            for name, fit in (("skmaxent", model), ("search", search.best_estimator_))
        }
        with contextlib.suppress(Exception), peer.time_limit():
            curves["ana_cont"] = peer.continue_bins(data, *peer.expert_setup(data))
    for method, estimate in curves.items():
        verdict = judge(data, estimate)
        row |= {method: verdict["error"], f"{method} false": has_false_peak(estimate, data.truth)}
    return {**row, "curves": {"omega": data.omega, "truth": data.truth, **curves}}


def plot(rows: pd.DataFrame) -> None:
    """Draw the fermionic fits at β = 20 at the quartiles of our error, and the worst."""
    rows = rows[(rows.statistics == "fermion") & (rows.beta == 20) & (rows.domain == "matsubara")]
    rows = rows.sort_values("skmaxent")
    figure, axes = plt.subplots(1, 4, figsize=(13, 3.3), layout="constrained")
    ranks = {"lower quartile": 0.25, "median": 0.5, "upper quartile": 0.75, "worst": 1}
    for ax, (label, rank) in zip(axes, ranks.items(), strict=True):
        row = rows.iloc[round(rank * (len(rows) - 1))]
        omega, truth = row.curves["omega"], row.curves["truth"]
        ax.fill_between(omega, truth, color="0.85", label="truth")
        ax.plot(omega, row.curves["ana_cont"], "C1", lw=1, label="ana_cont")
        ax.plot(omega, row.curves["skmaxent"], "C0", label="skmaxent")
        shown = omega[truth > 0.005 * truth.max()][[0, -1]] + [-1, 1]
        ax.set(xlim=shown, xlabel="ω", title=f"{row['name']}\n{label}: error {row.skmaxent:.2f}")
    axes[0].set(ylabel="A(ω)")
    axes[0].legend()
    figure.savefig("published.png", dpi=90)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    peer.require()
    rows = pd.DataFrame(
        Parallel(parser.parse_args().jobs)(map(delayed(run), make_published_cases()))
    )
    rows.drop(columns="curves").to_csv("published.csv", index=False)
    solved = rows.dropna(subset="ana_cont")
    groups = {
        "all": solved,
        **{", ".join(k): v for k, v in solved.groupby(["statistics", "domain"])},
    }
    table = {
        name: {
            "cases": len(part),
            "error": gmean(part.skmaxent),
            "ratio": gmean(part.skmaxent / part.ana_cont),
            "false peak": int(part["skmaxent false"].sum()),
            "ratio of the search": gmean(part.search / part.ana_cont),
            "false peak of the search": int(part["search false"].sum()),
            "its false peak": int(part["ana_cont false"].sum()),
        }
        for name, part in groups.items()
    }
    print(f"ana_cont finished {len(solved)} of {len(rows)} cases\n")
    print(markdown(pd.DataFrame.from_dict(table, orient="index")))
    poor = rows[rows.skmaxent > 0.3]
    print(f"\n{len(poor)} fits have an error over 0.3, and {poor.warned.sum()} of them warn.")
    plot(solved)


if __name__ == "__main__":
    main()
