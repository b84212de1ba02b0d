"""--numbers: the tables of `measure` and `peaks` as rows of one file, and as words."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import measure, peaks

_COLUMNS = ["name", "estimate", "low", "high", "reason", "start", "stop", "required", "of"]
INTERVALS = "95% intervals, for the noise and the prior, are in brackets"


class Numbers(NamedTuple):
    """One spectrum's two tables. A constant has no peaks."""

    measured: pd.DataFrame
    peaks: pd.DataFrame = pd.DataFrame()


def numbers_of(a: Namespace, fitted: Any, bins: Any, errors: Any) -> Numbers | None:
    """Return the tables, if they were asked for."""
    if a.numbers is None:
        return None
    options = {"errors": errors, "random_state": a.seed, "n_jobs": a.jobs}
    options["progress"] = None if a.jobs != 1 else False
    of = "S" if a.structure_factor else "A/omega"
    return Numbers(measure(fitted, bins, **options), peaks(fitted, bins, of=of, **options))


def constant_numbers(value: float) -> Numbers:
    """Return the one number of data that are constant."""
    row = {"name": "offset", "estimate": value, "reason": "a constant, with no spectrum"}
    return Numbers(pd.DataFrame([row]).set_index("name"))


def long_form(numbers: Numbers) -> pd.DataFrame:
    """Return a row for each number, with four for each peak."""
    rows = numbers.measured.reset_index().to_dict("records")
    for index, peak in numbers.peaks.to_dict("index").items():
        for name in "position", "centre", "weight", "width":
            low, high = peak[f"{name}_low"], peak[f"{name}_high"]
            reason = "only an upper limit" * (name == "width" and low == 0 < high)
            row = f"peak_{index}_{name}", peak[name], low, high, reason
            rows.append(peak | dict(zip(_COLUMNS, row, strict=False)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def dispersion_of(elements: Iterable[Numbers | None]) -> pd.DataFrame | None:
    """Return all peaks, by the position of their element and then by peak."""
    found = {i: each.peaks for i, each in enumerate(elements) if each and len(each.peaks)}
    return pd.concat(found, names=["element", "peak"]) if found else None


def _quoted(name: str, value: float, low: float, high: float, reason: str = "") -> str:
    """Round a number and its interval to two digits of the interval's width."""
    if np.isnan(value):
        return f"no {name}" + f": {reason}" * bool(reason)
    places = 1 - np.floor(np.log10(high - low)) if 0 < high - low < np.inf else None
    form = ".4g" if places is None else f".{max(int(places), 0)}f"
    return f"{name} {value:{form}} ({low:{form}} to {high:{form}})"


def in_words(numbers: Numbers, brief: bool = False) -> list[str]:
    """Quote each number and peak, or briefly only the norm, Z and the heaviest peak."""
    measured, found = numbers
    if brief:
        measured = measured.filter(["norm", "Z"], axis=0).dropna()
        found = found.nlargest(1, "weight")
    return [_quoted(*row) for row in measured.itertuples()] + [
        f"{'heaviest peak' if brief else f'peak {p.Index}'} of {p.of}: "
        + _quoted("centre", p.centre, p.centre_low, p.centre_high)
        + _quoted(", weight", p.weight, p.weight_low, p.weight_high)
        + ", not required by the data" * (not p.required)
        for p in found.itertuples()
    ]
