"""SmoothnessSearchCV beside the bare minimum of held-out χ², and beside the automatic fit.

    python examples/benchmarks/search.py --jobs 2

With SKMAXENT_DATA set, the published spectra are measured too.
"""

import argparse
import os
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean
from sklearn.base import clone

from cases import KINDS, estimator_for, judge, make_cases, markdown
from published import has_false_peak, make_published_cases
from skmaxent import SmoothnessSearchCV

ESTIMATORS: dict[str, dict[str, Any]] = {
    "defaults": {},
    "α = 1e-7, Gaussian model": {"alpha": 1e-7, "default_model": "gaussian"},
}


def run(group: str, case: Any) -> list[dict[str, Any]]:
    """Return a row for each estimator and way to choose λ."""
    data, rows = case.make(), []
    for name, params in ESTIMATORS.items():
        estimator = estimator_for(data, **params)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            search = SmoothnessSearchCV(estimator).fit(data.bins)
            lams = [candidate["lam"] for candidate in search.cv_results_["params"]]
            least = lams[np.argmax(search.cv_results_["mean_test_score"])]
            models = {
                "automatic": clone(estimator).fit(data.bins),
                "least χ²": clone(estimator).set_params(lam=least).fit(data.bins),
                "smoothest": search.best_estimator_,
            }
        for rule, model in models.items():
            estimate = (model.predict_over_omega if data.symmetric else model.predict)(data.omega)
            rows.append(
                {
                    "row": f"{group}; {name}; {rule}",
                    "error": judge(data, estimate)["error"],
                    "false peak": has_false_peak(estimate, data.truth),
                    "at an edge": rule != "automatic" and model.lam_ in (lams[0], lams[-1]),
                }
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=["report", "tune"], default="report")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    cases: list[tuple[str, Any]] = [
        ("synthetic", case)
        for kind in KINDS
        for case in make_cases(arguments.split, 2, *kind)[1::2]
    ]
    if arguments.split == "report" and os.environ.get("SKMAXENT_DATA"):
        cases += [("published", case) for case in make_published_cases()[1::4]]
    parts = Parallel(arguments.jobs)(delayed(run)(*case) for case in cases)
    rows = pd.DataFrame([row for part in parts for row in part]).assign(cases=1)
    summaries = {"cases": "sum", "error": gmean, "false peak": "sum", "at an edge": "sum"}
    print(markdown(rows.groupby("row", sort=False).agg(summaries)))


if __name__ == "__main__":
    main()
