"""Accuracy on the noise of real solvers, beside the best cut-off and ana_cont's chi2kink.

    python examples/benchmarks/solver_noise.py --jobs 2

Prints Markdown tables, and writes solver_noise.csv into the current folder.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean
from sklearn.utils import Bunch
from threadpoolctl import threadpool_limits

import peer
from cases import estimator_for, judge, markdown
from skmaxent._utils.typing import Array
from solver_cases import FORMS, SolverCase, as_given, is_truthful, make_solver_cases

CUTS = (6, 12, 25, 100)  # The highest ωn that a user might keep, if it was measured.
PEER_CUT, PEER_TIMES = 12, 100


def ours(data: Bunch, values: Array, errors: Any, count: int | None = None) -> dict[str, Any]:
    """Fit the first points with all defaults."""
    model = estimator_for(data, grid=data.grid[:count])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        model.fit(values[..., :count], errors=errors)
        seconds = time.perf_counter() - start
    return {**judge(data, model.predict(data.omega)), "warned": bool(caught), "seconds": seconds}


def kept(data: Bunch, cut: float) -> int:
    """Return how many measured frequencies lie below a cut-off, and at least 12."""
    return max(min(data.n_measured, int(np.count_nonzero(data.grid < cut))), 12)


def theirs(data: Bunch, from_bins: bool) -> dict[str, float]:
    """Run ana_cont on the measured low frequencies, or on merged times, with Σ∞ subtracted."""
    size = 1 if data.domain == "matsubara" else data.grid.size // PEER_TIMES
    count = kept(data, PEER_CUT) if size == 1 else size * PEER_TIMES

    def merged(values: Array) -> Array:
        return values[..., :count].reshape(*values.shape[:-1], -1, size).mean(axis=-1)

    bins = merged((data.bins if from_bins else data["mean"][None]) - data.offset)
    short = Bunch(**{**data, "grid": merged(data.grid), "bins": bins, "kind": "white"})
    errors = None if from_bins else np.full(bins.shape[1], data.guess / np.sqrt(size))
    start = time.perf_counter()
    try:
        with peer.time_limit():
            estimate = peer.continue_bins(short, *peer.expert_setup(data), errors)
    except Exception:
        return {}
    seconds = time.perf_counter() - start
    return {} if seconds > peer.TIME_LIMIT else {**judge(data, estimate), "seconds": seconds}


def run(case: SolverCase, alone: bool) -> list[dict[str, Any]]:
    """Return one row for each form in which the data may come."""
    data, rows = case.make(), []
    with threadpool_limits(1):
        peers = {from_bins: {} if alone else theirs(data, from_bins) for from_bins in (True, False)}
        for form in FORMS:
            values, errors = as_given(data, form)
            row = {**vars(case), "form": form, "truthful": is_truthful(data, form)}
            row |= ours(data, values, errors)
            row |= {f"peer {key}": value for key, value in peers[form == "bins"].items()}
            if data.domain == "matsubara" and not alone:
                for cut in CUTS:
                    row[f"cut {cut}"] = ours(data, values, errors, kept(data, cut))["error"]
            if form == "mean alone" and data.errors is not None:
                row["true errors"] = ours(data, values, data.errors)["error"]
            rows.append(row)
    return rows


def report(rows: pd.DataFrame) -> None:
    def table(title: str, values: pd.Series, summary: Any = gmean) -> None:
        known = rows.assign(value=values).dropna(subset="value")
        cells = known.pivot_table("value", "kind", "form", summary, sort=False)
        print(f"\n{title}\n\n{markdown(cells)}")

    table("Error", rows.error)
    table("Estimated over true errors", rows.error / rows["true errors"])
    silent, fair = (rows.surplus > 0) & ~rows.warned, rows[rows.truthful]
    print(f"\nExtra peaks with no warning: {silent.sum()} of {len(rows)}")
    print(f"Warnings with right or no errors: {fair.warned.sum()} of {len(fair)}")
    if "peer error" not in rows:
        return
    table("Error over ana_cont's", rows.error / rows["peer error"])
    table(
        "Error over that of each case's best cut-off",
        rows.error / rows.filter(like="cut").min(axis=1),
    )
    table("Time over ana_cont's, median", rows.seconds / rows["peer seconds"], "median")
    solved = rows.dropna(subset="peer error")
    print(
        f"ana_cont finished {len(solved)}, with extra peaks in {(solved['peer surplus'] > 0).sum()}"
    )
    print(f"Missed peaks: {(solved.surplus < 0).sum()}; its {(solved['peer surplus'] < 0).sum()}")
    print(f"Total time over ana_cont's: {solved.seconds.sum() / solved['peer seconds'].sum():.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "tune"], default="report")
    parser.add_argument("--per-shape", type=int, default=2, metavar="N")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--alone", action="store_true", help="without ana_cont and the cut-offs")
    arguments = parser.parse_args()
    if not arguments.alone:
        peer.require()
    cases = make_solver_cases(arguments.split, arguments.per_shape)
    parts = Parallel(arguments.jobs)(delayed(run)(case, arguments.alone) for case in cases)
    rows = pd.DataFrame([row for part in parts for row in part])
    rows.to_csv("solver_noise.csv", index=False)
    report(rows)


if __name__ == "__main__":
    main()
