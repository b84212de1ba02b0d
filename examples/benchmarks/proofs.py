"""How often the bounds hold the truth, how wide they are, and how well peaks are counted.

    SKMAXENT_DATA=folder python examples/benchmarks/proofs.py --jobs 2

Without SKMAXENT_DATA, and on the tuning split, the published spectra are left out.
"""

import argparse
import os
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import find_peaks, lfilter
from scipy.stats import norm

from cases import KINDS, count_peaks, estimator_for, make_cases, markdown
from published import make_published_cases
from skmaxent import bounds, fewest_peaks, smeared_band
from skmaxent._utils.typing import Array
from solver_cases import as_given, make_solver_cases

GAUSSIANS = {"0.25 at 0": (0, 0.25), "0.5 at 1": (1, 0.5), "1 at −2.5": (-2.5, 1)}
WINDOW = -0.5, 0.5
BAND = np.linspace(-4, 4, 5)
SLIGHT = 1e-6  # Of the peak. A maximum with less prominence is the round-off of a truth.


def _timed(call: Callable[[], Any]) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(), time.perf_counter() - start


def _true_maxima(truth: Array) -> int:
    tilted = np.pad(truth * np.linspace(1, 1 + 1e-9, truth.size), 1)
    return len(find_peaks(tilted, prominence=SLIGHT * truth.max())[0])


def run(group: str, case: Any, form: str) -> dict[str, Any]:
    """Return one case's figures."""
    data = case.make()
    if group == "autocorrelated":  # Neighbouring bins are correlated by 0.9, from the first on.
        noise = (data.bins - data.exact).astype(data.exact.dtype)
        noise[1:] *= np.sqrt(1 - 0.9**2)
        bins = data.exact + lfilter([1], [1, -0.9], noise, 0)
        data.bins = bins.real if data.symmetric else bins
    data.setdefault("mean", data.bins.mean(axis=0))
    values, errors = (
        as_given(data, form) if "guess" in data or form == "bins" else (data["mean"], "auto")
    )
    model, omega, truth = estimator_for(data), data.omega, data.truth

    def true(centre: float, width: float) -> float:
        return float(np.trapezoid(norm.pdf(omega, centre, width) * truth, omega))

    def gaussian(points: Array, centre: float, width: float) -> Array:
        return np.exp(-0.5 * ((points - centre) / width) ** 2) / (width * np.sqrt(2 * np.pi))

    row = {
        "group": group,
        "form": form,
        "noise": getattr(case, "noise", None),
        "kind": data.get("kind"),
    }
    row |= {"statistics": data.statistics, "domain": data.domain}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model.fit(values, errors=errors)
        fit_time = _timed(lambda: model.fit(values, errors=errors))[1]
        caught.clear()
        held = []
        for name, (centre, width) in GAUSSIANS.items():
            f = partial(gaussian, centre=centre, width=width)
            found, seconds = _timed(partial(bounds, model, values, f, errors=errors))
            held.append(found.low <= true(centre, width) <= found.high)
            row |= {
                name: (found.high - found.low) / true(centre, width),
                "interval": seconds / fit_time,
            }
        window = bounds(model, values, WINDOW, errors=errors)
        band, band_time = _timed(lambda: smeared_band(model, values, BAND, errors=errors))
        peaks, peaks_time = _timed(lambda: fewest_peaks(model, values, errors=errors))
    inside = np.linspace(*WINDOW, 2001)
    weight = np.trapezoid(np.interp(inside, omega, truth), inside)
    smeared = np.array([true(*pair) for pair in zip(BAND, band.width, strict=True)])
    return row | {
        "Gaussians": np.mean(held),
        "window": window.low <= weight <= window.high,
        "band": np.mean((band.low <= smeared) & (smeared <= band.high)),
        "too many peaks": peaks.n_peaks > _true_maxima(truth),
        "over the clear ones": peaks.n_peaks > count_peaks(truth),
        "all clear peaks": peaks.n_peaks >= count_peaks(truth),
        "warned": bool(caught),
        "band of 5": band_time / fit_time,
        "peak count": peaks_time / fit_time,
    }


def tasks(split: str, per_shape: int) -> Iterator[tuple[str, Any, str]]:
    for kind in KINDS:
        for case in make_cases(split, per_shape, *kind):
            yield ", ".join(kind), case, "bins"
            yield "autocorrelated", case, "bins"
            if case.make().kind == "white":  # A mean cannot show correlated noise.
                yield "synthetic", case, "mean alone"
    for i, solver_case in enumerate(make_solver_cases(split, 1)):
        yield "solver noise", solver_case, ("bins", "guess", "mean alone")[i % 3]
    if split == "report" and os.environ.get("SKMAXENT_DATA"):
        for published in make_published_cases():
            yield "published", published, "bins"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=("tune", "report"), default="report")
    parser.add_argument("--per-shape", type=int, default=4)
    parser.add_argument("--jobs", type=int, default=1)
    a = parser.parse_args()
    rows = pd.DataFrame(
        Parallel(a.jobs)(delayed(run)(*task) for task in tasks(a.split, a.per_shape))
    )
    rows.to_csv("proofs.csv", index=False)
    shares = list(rows.loc[:, "Gaussians":"warned"])
    groups = rows.groupby(rows.group + ": " + rows.form, sort=False)
    print(markdown((100 * groups[shares].mean()).assign(cases=groups.size())))
    solver = rows[rows.group == "solver noise"]
    print("\nCoverage of the band by kind of solver noise\n")
    print(markdown(100 * solver.pivot_table("band", "kind", "form")))
    print("\nTime over that of an automatic fit\n")
    print(markdown(rows[["interval", "band of 5", "peak count"]].quantile([0.5, 0.9])))
    usual = rows.query("group == 'published' and form == 'bins' and noise == 1e-4")
    if len(usual):
        print("\nMedian width over the true value, published spectra at an error of 1e-4\n")
        medians = usual.groupby(usual.statistics + ", " + usual.domain)[list(GAUSSIANS)].median()
        print(markdown(medians))


if __name__ == "__main__":
    main()
