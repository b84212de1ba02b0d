"""Accuracy and speed beside ana_cont's chi2kink, on the same data and one BLAS thread.

    python examples/benchmarks/accuracy.py

Prints Markdown tables, and writes accuracy.csv and accuracy.png into the current folder.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean
from sklearn.model_selection import GridSearchCV
from sklearn.utils import Bunch
from threadpoolctl import threadpool_limits

import peer
from cases import KINDS, Case, estimator_for, judge, make_cases, markdown
from skmaxent import chi2_scorer
from skmaxent._utils.typing import Array
from unseen import UNSEEN_SHAPES
from weighted_penalty import weighted_fit

PEER = "ana_cont"


def methods(data: Bunch) -> dict[str, Callable[[], Array]]:
    """Return the contestants. Each gives A, or A/ω for bosons, on data.omega."""
    mesh, model = peer.expert_setup(data)

    def theirs() -> Array:
        with peer.time_limit():
            return peer.continue_bins(data, mesh, model)

    def ours(search: bool, **params: Any) -> Array:
        estimator = estimator_for(data, **params)
        if search:
            grid = GridSearchCV(estimator, {"lam": np.logspace(-2, 3, 11)}, scoring=chi2_scorer)
            fitted = grid.fit(data.bins).best_estimator_
        else:
            fitted = estimator.fit(data.bins)
        return (fitted.predict_over_omega if data.symmetric else fitted.predict)(data.omega)

    return {
        PEER: theirs,
        "defaults": lambda: ours(search=False),
        "defaults, its mesh": lambda: ours(search=False, omega=mesh),
        "search": lambda: ours(search=True),
        "search, its mesh": lambda: ours(search=True, omega=mesh),
        "Gaussian default model": lambda: ours(search=False, default_model="gaussian"),
        "weighted penalty": lambda: weighted_fit(data),
    }


def run(case: Case) -> Iterator[dict[str, Any]]:
    """Yield one row for each method. An exception, or running out of time, is a failure."""
    data = case.make()
    for name, method in methods(data).items():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            start = time.perf_counter()
            try:
                estimate = method()
            except Exception:
                estimate = None
            seconds = time.perf_counter() - start
        failed = estimate is None or seconds > peer.TIME_LIMIT
        yield {
            **vars(case),
            "case": f"{case.statistics} {case.domain} {case.seed}",
            **{key: data[key] for key in ("beta", "noise", "kind")},
            **({} if failed or estimate is None else judge(data, estimate)),
            "method": name,
            "seconds": seconds,
            "failed": failed,
            "warned": bool(caught),
        }


def run_all(cases: list[Case]) -> list[dict[str, Any]]:
    """Return the rows of these cases, all timed in this process and on one BLAS thread."""
    with threadpool_limits(1):
        list(run(Case("two_gaussians", 0)))  # Imports and caches are not what is timed.
        return [row for case in cases for row in run(case)]


def beside_peer(rows: pd.DataFrame) -> pd.DataFrame:
    """Add each row's error and time as ratios to the peer's, where the peer did not fail."""
    theirs = rows[(rows.method == PEER) & ~rows.failed].set_index("case")
    return rows.assign(
        ratio=rows.error / rows.case.map(theirs.error),
        time_ratio=rows.seconds / rows.case.map(theirs.seconds),
    )


def by_method(rows: pd.DataFrame) -> pd.DataFrame:
    """Summarise the cases that the peer solved; count failures and warnings on all."""
    common = rows.dropna(subset="ratio").groupby("method", sort=False)
    everything = rows.groupby("method", sort=False)
    return pd.DataFrame(
        {
            "error": common.error.agg(gmean),
            "ratio": common.ratio.agg(gmean),
            "worst": common.error.max(),
            "spurious": common.surplus.agg(lambda surplus: (surplus > 0).sum()).astype(int),
            "most extra peaks": common.surplus.max().astype(int),
            "missed": common.surplus.agg(lambda surplus: (surplus < 0).sum()).astype(int),
            "failed": everything.failed.sum(),
            "warned": everything.warned.sum(),
            "median ms": (1000 * common.seconds.median()).round().astype(int),
            "time, median ratio": common.time_ratio.median(),
            "time, total ratio": common.seconds.sum() / common.seconds.sum()[PEER],
        }
    )


def plot(rows: pd.DataFrame) -> None:
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    ours = rows[rows.method == "defaults"].dropna(subset="ratio")
    shapes = list(dict.fromkeys(ours["shape"]))
    for i, ((statistics, domain), part) in enumerate(ours.groupby(["statistics", "domain"])):
        left.loglog(part.error / part.ratio, part.error, ".", label=f"{statistics}, {domain}")
        right.semilogx(part.ratio, part["shape"].map(shapes.index) + 0.15 * (i - 1.5), ".")
    left.axline((0.1, 0.1), (1, 1), color="k", lw=1)
    left.set(xlabel="ana_cont's error", ylabel="skmaxent's error")
    left.legend()
    right.plot(ours.groupby("shape").ratio.agg(gmean)[shapes], range(len(shapes)), "k|", ms=14)
    right.axvline(1, color="k", lw=1)
    right.set_yticks(range(len(shapes)), [s + "*" * (s in UNSEEN_SHAPES) for s in shapes])
    right.set(xlabel="ratio of the errors (bar: geometric mean; *: not used in tuning)")
    figure.savefig("accuracy.png", dpi=100)


def report(rows: pd.DataFrame) -> None:
    rows = beside_peer(rows)
    for (statistics, domain), part in rows.groupby(["statistics", "domain"], sort=False):
        print(f"\n{statistics}, {domain}: {part.seed.nunique()} cases\n")
        print(markdown(by_method(part)))
    ours = rows[rows.method == "defaults"].dropna(subset="ratio")
    for index in ("shape", "kind"):
        table = ours.pivot_table("ratio", index, ["statistics", "domain"], gmean, sort=False)
        table.columns = table.columns.map(", ".join)
        print(f"\nError ratio by {index}\n\n{markdown(table)}")
    plot(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "tune"], default="report")
    parser.add_argument("--per-shape", type=int, nargs=4, default=[24, 4, 8, 8], metavar="N")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    cases = [
        case
        for kind, count in zip(KINDS, arguments.per_shape, strict=True)
        for case in make_cases(arguments.split, count, *kind)
    ]
    peer.require()
    parts = Parallel(arguments.jobs)(
        delayed(run_all)(cases[start : start + 20]) for start in range(0, len(cases), 20)
    )
    rows = pd.DataFrame([row for part in parts for row in part])
    rows.to_csv("accuracy.csv", index=False)
    report(rows)


if __name__ == "__main__":
    main()
