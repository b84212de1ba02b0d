"""Random problems of every kind of data and noise: exceptions, failures to converge, and combs.

python examples/benchmarks/stress.py --jobs 2
"""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from numpy.random import Generator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch

from cases import KINDS, TUNING_SHAPES, Case, estimator_for, judge, markdown
from skmaxent._utils.typing import Array
from solver_cases import FORMS, SOLVER_NOISE, SolverCase, as_given
from unseen import UNSEEN_SHAPES

FIRST_SEED = {"tune": 5_000_000, "report": 6_000_000}
COMB = 3  # Extra peaks.


def _draw(seed: int, rng: Generator) -> Bunch:
    shape = str(rng.choice([*TUNING_SHAPES, *UNSEEN_SHAPES]))
    if rng.random() < 0.4:
        return SolverCase(str(rng.choice(list(SOLVER_NOISE))), shape, seed).make()
    data = Case(shape, seed, *KINDS[rng.integers(len(KINDS))]).make()
    data.update(mean=data.bins.mean(axis=0), guess=data.noise, offset=0.0)
    return data


def _columns(data: Bunch, rng: Generator) -> Array:
    """Return all columns, or those of a grid that is cut, thinned, shuffled or lacks its start."""
    index = np.arange(data.grid.size)
    shortest = np.minimum(data.grid, data.beta - data.grid)
    choices = [
        index[: max(16, int(index.size * rng.random()))],
        index[:: min(3, index.size // 16)],
        rng.permutation(index),
        index[1:] if data.domain == "matsubara" else index[shortest > min(1, data.beta / 8)],
    ]
    return choices[rng.integers(len(choices))] if rng.random() < 0.25 else index


def run(seed: int) -> dict[str, Any]:
    """Fit one problem, in a random form and unit of energy."""
    rng = np.random.default_rng([seed, 1])
    data, form = _draw(seed, rng), str(rng.choice(FORMS))
    values, errors = as_given(data, form)
    zeros = form == "mean alone" and rng.random() < 0.2  # Error columns that were never filled.
    columns, unit = _columns(data, rng), 10 ** rng.uniform(-3, 3) if rng.random() < 0.2 else 1.0
    grid = data.grid[columns] * unit ** (1 if data.domain == "matsubara" else -1)
    model = estimator_for(data, grid=grid).set_params(beta=data.beta / unit)
    row = {"seed": seed, "form": form, "data": f"{data.statistics}, {data.domain}"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            model.fit(values[..., columns], errors=0 * grid if zeros else errors)
        except Exception as error:
            return {**row, "exception": repr(error)}
    estimate = (model.predict_over_omega if data.symmetric else model.predict)(data.omega * unit)
    categories = [warning.category for warning in caught]
    return {
        **row,
        "unconverged": ConvergenceWarning in categories,
        "numerical warning": RuntimeWarning in categories,
        "silent comb": judge(data, estimate)["surplus"] >= COMB and not caught,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--split", choices=FIRST_SEED, default="report")
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    seeds = FIRST_SEED[arguments.split] + np.arange(arguments.count)
    rows = pd.DataFrame(Parallel(arguments.jobs)(delayed(run)(int(seed)) for seed in seeds))
    names = ["exception", "unconverged", "numerical warning", "silent comb"]
    faults = rows.reindex(columns=names).map(lambda value: value is True or isinstance(value, str))
    print(markdown(faults.assign(problems=1).groupby(rows.data).sum()))
    for row in rows[faults.any(axis=1)].to_dict("records"):
        print({key: value for key, value in row.items() if value is True or key not in names[1:]})


if __name__ == "__main__":
    main()
