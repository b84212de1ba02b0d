"""How often 95% `bounds` hold the exact value on real Monte Carlo bins.

    SKMAXENT_DATA=folder python examples/benchmarks/real_runs.py --jobs 2 --cache runs

Each case is a set of 5 to 40 bins. It is asked for the weight under three Gaussians, and in τ,
where the data bound it, for the norm. Two kinds of runs have an exact answer:

- Heisenberg rings from heisenberg_qmc.py, with symmetric=True. The cases of one entry share no
  bins, and go through the momenta in turn. Their true covariance is that of all the run's bins.
- Impurities with a few bath levels from TRIQS's CT-HYB, in the folder cthyb of SKMAXENT_DATA.
  These have only 60 runs of two spins, so a case is one spin of a random subset, drawn without
  replacement. Cases overlap, and at 40 bins they are nearly one case: if the mean of all runs is
  off by chance, so are they. `--models` does not change these files.
"""

import argparse
import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Memory, Parallel, delayed
from numpy.typing import NDArray

from skmaxent import MaxEntContinuation, bounds
from skmaxent.preprocessing import jackknife_bins

sys.path.append(str(Path(__file__).parents[1]))
from heisenberg_qmc import ring

Array = NDArray[Any]

COUNTS = (5, 10, 20, 40)
RINGS: dict[str, list[dict[str, Any]]] = {
    "tuning": [
        {"sites": 10, "beta": 6.0, "n_tau": 48, "sweeps": 300},
        {"sites": 8, "beta": 10.0, "second_bond": 0.7, "n_tau": 40, "sweeps": 200},
    ],
    "reported": [
        {"sites": 12, "beta": 8.0, "n_tau": 64, "sweeps": 200},
        {"sites": 10, "beta": 4.0, "second_bond": 0.5, "n_tau": 32, "sweeps": 400},
    ],
}
FEWEST_BINS = 1600  # Of a ring's run. Errors from so many are true to 2%.
# The centre and the standard deviation of each Gaussian.
RING_WINDOWS = ((0.0, 0.4), (1.0, 0.5), (2.2, 0.7))
IMPURITY_WINDOWS = ((-2.0, 1.0), (0.0, 0.4), (2.0, 1.0))
# The files of each row.
IMPURITIES = {
    "CT-HYB, G(iωn)": "*_giw.npz",
    "CT-HYB, Legendre": "*_gl.npz",
    "CT-HYB, rebinned G(τ)": "*_gtau.npz",
    "CT-HYB, Σ(iωn) by jackknife": "*_siw.npz",
    "CT-HYB, Σ(iωn) run by run": "*_siw.npz",
}
# Short runs miss the rare, huge samples of G(τ) inside a gap, so this file's mean is wrong.
BIASED = "mott_gtau.npz"


@dataclass
class Case:
    """Some bins, and the poles and weights of their exact spectrum."""

    kind: str
    params: dict[str, Any]
    bins: Array
    poles: Array
    weights: Array
    windows: tuple[tuple[float, float], ...]
    covariance: Array | None = None  # Of one bin, on the leading columns that are not repeats.
    g0_inverse: Array | None = None  # If given, the bins are of G, and the spectrum is Σ's.


def ring_cases(models: str, trials: int, seed: int, cache: Path, jobs: int) -> Iterator[Case]:
    rings = RINGS[models]
    n_bins = max(FEWEST_BINS, max(COUNTS) * -(-trials // len(rings)))
    simulate = delayed(Memory(cache, verbose=0).cache(ring))
    for averaged in (True, False):
        runs = Parallel(jobs)(
            simulate(**model, n_bins=n_bins, averaged=averaged, seed=2 * seed + averaged)
            for model in rings
        )
        for trial in range(trials):
            group, which = divmod(trial, len(runs))
            run = runs[which]
            q, size = group % run.momenta.size, run.grid.size
            distinct = size // 2 + 1 if averaged else size - 1
            covariance = np.cov(run.bins[:, q, :distinct].T)
            forms = {"Ring, τ ≤ β/2": distinct, "Ring, mirrored to β": size}
            for kind, end in (
                forms if averaged else {"Ring, not averaged over time": size}
            ).items():
                params = {"beta": run.beta, "grid": run.grid[:end], "domain": "tau"}
                params |= {"statistics": "boson", "symmetric": True}
                for n in COUNTS:
                    bins = run.bins[group * n : (group + 1) * n, q, :end]
                    exact = run.poles, run.weights[q]
                    yield Case(kind, params, bins, *exact, RING_WINDOWS, covariance)


def impurity_runs(folder: Path) -> dict[str, list[dict[str, Any]]]:
    """Return for each row the files that have an exact spectrum and enough runs."""
    rows: dict[str, list[dict[str, Any]]] = {}
    for kind, pattern in IMPURITIES.items():
        for path in sorted(folder.glob(pattern)):
            run = dict(np.load(path))
            if "poles" not in run or len(run["bins"]) < max(COUNTS) or path.name == BIASED:
                continue
            if "jackknife" in kind:
                green = path.with_name(path.name.replace("_siw", "_giw"))
                if not green.exists():
                    continue
                with np.load(green) as source:
                    run |= {"bins": source["bins"], "dyson": source["g0_inverse"]}
            rows.setdefault(kind, []).append(run)
    return rows


def impurity_cases(folder: Path, trials: int, seed: int) -> Iterator[Case]:
    rng = np.random.default_rng(seed)
    for kind, runs in impurity_runs(folder).items():
        for trial in range(trials):
            run = runs[trial % len(runs)]
            params = {"beta": float(run["beta"]), "grid": run["grid"], "domain": str(run["domain"])}
            params["offset"] = "auto" if "constant" in run else 0.0
            n_runs, n_spins, _ = run["bins"].shape
            exact = run["poles"].astype(float), run["weights"].astype(float)
            for n in COUNTS:
                bins = run["bins"][rng.choice(n_runs, n, replace=False), rng.integers(n_spins)]
                yield Case(kind, params, bins, *exact, IMPURITY_WINDOWS, None, run.get("dyson"))


def gaussian(centre: float, width: float) -> Callable[[Array], Array]:
    return lambda omega: np.exp(-(((omega - centre) / width) ** 2) / 2)


def judge(case: Case) -> list[dict[str, Any]]:
    """Return a record for each quantity of a case."""
    quantities = {f"window at {window[0]:g}": gaussian(*window) for window in case.windows}
    if case.params["domain"] == "tau":
        quantities["norm"] = np.ones_like
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        bins, g0_inverse = case.bins, case.g0_inverse
        if g0_inverse is not None:
            bins = jackknife_bins(lambda G: g0_inverse - 1 / G, bins.astype(complex))
        model = MaxEntContinuation(**case.params)
        found = {name: bounds(model, bins, f) for name, f in quantities.items()}
    records = []
    for name, f in quantities.items():
        exact, low, high = case.weights @ f(case.poles), found[name].low, found[name].high
        record = {"kind": case.kind, "bins": len(bins), "quantity": name, "exact": exact}
        record |= {"low": low, "high": high, "holds": low <= exact <= high, "warns": bool(caught)}
        if case.covariance is not None:
            end = len(case.covariance)
            model.set_params(grid=case.params["grid"][:end])
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                best = bounds(model, bins.mean(axis=0)[:end], f, errors=case.covariance / len(bins))
            record["width"] = (high - low) / (best.high - best.low)
            record["best holds"] = best.low <= exact <= best.high
        records.append(record)
    return records


def report(records: pd.DataFrame) -> None:
    def show(title: str, values: pd.Series, style: str = ".0%", how: str = "mean") -> None:
        groups = values.dropna().astype(float).groupby([records.kind, records.bins], sort=False)
        table = groups.agg(how).unstack(sort=False)
        print(f"\n| {title} | {' | '.join(f'{n} bins' for n in table.columns)} |")
        print("|---" * (table.shape[1] + 1) + "|")
        for kind, row in table.iterrows():
            print(f"| {kind} | {' | '.join(format(value, style) for value in row)} |")

    show("95% bounds that hold", records.holds)
    show("Those on the norm", records.holds[records.quantity == "norm"])
    show("Cases that warn", records.warns)
    show("Bounds that miss with no warning", ~records.holds & ~records.warns)
    if "width" in records:
        show("Median width over that under the true covariance", records.width, ".2f", "median")
        show("Bounds that hold under the true covariance", records["best holds"])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--trials", type=int, default=60, help="cases for each entry")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--models", choices=RINGS, default="reported", help="which rings")
    parser.add_argument("--only", choices=["ring", "cthyb"], help="leave out the other runs")
    parser.add_argument("--cache", type=Path, help="keep the rings' runs in this folder")
    parser.add_argument("--cthyb", type=Path, help="another folder of CT-HYB runs")
    parser.add_argument("--csv", type=Path, help="write every interval to this file")
    args = parser.parse_args(arguments)
    if args.trials < 1:
        parser.error("--trials must be at least 1.")

    cases: list[Case] = []
    if args.only != "cthyb":
        with tempfile.TemporaryDirectory() as folder:
            cache = args.cache or Path(folder)
            cases += ring_cases(args.models, args.trials, args.seed, cache, args.jobs)
    if args.only != "ring":
        source = args.cthyb or Path(os.environ.get("SKMAXENT_DATA", ".")) / "cthyb"
        impurities = list(impurity_cases(source, args.trials, args.seed))
        if not impurities:
            print(f"{source} has no CT-HYB runs: set SKMAXENT_DATA or --cthyb.", file=sys.stderr)
        cases += impurities
    if not cases:
        sys.exit(1)
    judged = Parallel(args.jobs)(delayed(judge)(case) for case in cases)
    records = pd.DataFrame([record for case in judged for record in case])
    if args.csv:
        records.to_csv(args.csv, index=False)
    print(
        f"{args.trials} cases an entry. Those of CT-HYB are overlapping subsets of the same runs."
    )
    report(records)


if __name__ == "__main__":
    main()
