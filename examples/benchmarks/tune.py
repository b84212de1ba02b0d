"""What other values of the package's tuned numbers would give, on the tuning cases.

    python examples/benchmarks/tune.py DF_CHARGE=4 DF_CHARGE=16 PATIENCE=0 --jobs 2

A name is that of a module-level constant, with or without its underscore. Time is counted in Newton
steps, which the machine's load does not change.
"""

import argparse
import ast
import sys
import warnings
from contextlib import ExitStack
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import gmean, norm
from sklearn.utils import Bunch

from cases import KINDS, TUNING_SHAPES, Case, estimator_for, judge, make_cases, markdown
from skmaxent._solver.interior_point import Iteration
from skmaxent.datasets import make_bins
from solver_cases import FORMS, SolverCase, as_given, make_solver_cases

# Each group's estimator parameters, and whether its data are a mean without errors.
GROUPS: dict[str, tuple[dict[str, Any], bool]] = {
    "defaults": ({}, False),
    "Gaussian model": ({"default_model": "gaussian"}, False),
    "mean alone": ({}, True),
}


def sharp_lines(seed: int) -> Bunch:
    """Return precise data of one to three narrow lines."""
    rng = np.random.default_rng(seed)
    centres, width = rng.uniform(-3, 3, (rng.integers(1, 4), 1)), rng.uniform(0.01, 0.04)
    noise = 10 ** rng.uniform(-9, -6)
    data = make_bins(
        lambda w: norm.pdf(w, centres, width).mean(axis=0), noise=noise, random_state=rng
    )
    return Bunch(**data, truth=data.spectrum, symmetric=False)


def half_filled(seed: int) -> Bunch:
    """Return data of an even spectrum, to be fitted without `symmetric`."""
    data = Case(TUNING_SHAPES[seed % len(TUNING_SHAPES)], seed).make()
    even = (data.truth + data.truth[::-1]) / 2
    data.update(bins=data.bins - data.exact.real, truth=even)
    return data


def cold_metal(seed: int) -> Bunch:
    """Return a flat band at so low a temperature that the data resolve noise near ω = 0."""
    rng = np.random.default_rng(seed)
    beta, noise = rng.uniform(80, 300), 10 ** rng.uniform(-4, -2.5)
    data = make_bins(
        lambda w: np.exp(-((w / 3) ** 8)) / 5.65,
        beta=beta,
        n_points=200,
        noise=noise,
        random_state=rng,
    )
    return Bunch(**data, truth=data.spectrum, symmetric=False)


SPECIAL = {"sharp lines": sharp_lines, "half filling": half_filled, "cold metals": cold_metal}


def holders(name: str) -> list[tuple[Any, str]]:
    """Return the modules that have this constant, each with its name there."""
    modules = [module for key, module in list(sys.modules.items()) if key.startswith("skmaxent.")]
    found = [(m, spelt) for m in modules for spelt in (name, f"_{name}") if spelt in vars(m)]
    if len({repr(getattr(module, spelt)) for module, spelt in found}) != 1:
        raise SystemExit(f"No single constant is called {name}.")
    return found


def fit(
    data: Bunch, values: Any, errors: Any, params: dict[str, Any], change: str
) -> dict[str, Any]:
    """Fit under one NAME=VALUE, or under none."""
    name, _, value = change.partition("=")
    steps, solve = [], Iteration.run

    def counted(*arguments: Any) -> Any:
        solution = solve(*arguments)
        steps.append(solution.n_iter)
        return solution

    with ExitStack() as stack, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stack.enter_context(patch.object(Iteration, "run", counted))
        for module, spelt in holders(name) if value else []:
            stack.enter_context(patch.object(module, spelt, ast.literal_eval(value)))
        model = estimator_for(data, **params).fit(values, errors=errors)
    estimate = (model.predict_over_omega if data.symmetric else model.predict)(data.omega)
    return {**judge(data, estimate), "steps": sum(steps), "warned": bool(caught), "change": change}


def run(case: Case | SolverCase | tuple[str, int], changes: list[str]) -> list[dict[str, Any]]:
    """Return the rows of one case, in each group that it belongs to."""
    data = SPECIAL[case[0]](case[1]) if isinstance(case, tuple) else case.make()
    if isinstance(case, SolverCase):
        form = FORMS[case.seed // 1000 % len(FORMS)]
        given = {"solvers' noise": (*as_given(data, form), dict[str, Any]())}
    else:
        prefix = f"{case[0]}, " if isinstance(case, tuple) else ""
        given = {
            prefix + name: (data.bins.mean(axis=0), "auto", params)
            if alone
            else (data.bins, None, params)
            for name, (params, alone) in GROUPS.items()
        }
    return [
        {**fit(data, *arguments, change), "group": group}
        for group, arguments in given.items()
        for change in changes
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("changes", nargs="+", metavar="NAME=VALUE")
    parser.add_argument("--per-shape", type=int, default=6, metavar="N")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    count, changes = arguments.per_shape, ["as shipped", *arguments.changes]
    cases: list[Any] = [case for kind in KINDS for case in make_cases("tune", count, *kind)]
    cases += [*make_solver_cases("tune", 1 + count // 6)]
    cases += [(name, seed) for name in SPECIAL for seed in range(10 * count)]
    parts = Parallel(arguments.jobs)(delayed(run)(case, changes) for case in cases)
    rows = pd.DataFrame([row for part in parts for row in part])
    for group, part in rows.assign(extra=rows.surplus > 0, missed=rows.surplus < 0).groupby(
        "group"
    ):
        table = part.groupby("change", sort=False).agg(
            {"error": gmean, "steps": "mean", "extra": "sum", "missed": "sum", "warned": "sum"}
        )
        table[["error", "steps"]] /= table[["error", "steps"]].iloc[0]
        print(f"\n{group}: {len(part) // len(changes)} cases\n\n{markdown(table)}")


if __name__ == "__main__":
    main()
