"""How often a fit of sound data warns: with ideal noise, and with that of real solvers.

python examples/benchmarks/false_alarms.py
"""

import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

from sklearn.utils import Bunch

from cases import KINDS, estimator_for, make_cases
from skmaxent._utils.typing import Array
from solver_cases import FORMS, as_given, is_truthful, make_solver_cases

Given = Iterator[tuple[Bunch, Array, Any]]


def ideal() -> Given:
    for kind in KINDS:
        for case in make_cases("report", 30, *kind):
            data = case.make()
            yield data, data.bins, None


def from_solvers() -> Given:
    """Yield each case as bins, as a mean alone, and with one error where that is the right one."""
    for case in make_solver_cases("report", 2):
        data = case.make()
        yield from ((data, *as_given(data, form)) for form in FORMS if is_truthful(data, form))


def main() -> None:
    for name, problems in (("ideal noise", ideal()), ("solvers' noise", from_solvers())):
        alarms, reasons = [], Counter[str]()
        for data, values, errors in problems:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                estimator_for(data).fit(values, errors=errors)
            alarms.append(bool(caught))
            reasons.update({" ".join(str(warning.message).split()[:3]) for warning in caught})
        print(f"{name}: {sum(alarms)} of {len(alarms)} fits warned: {dict(reasons)}")


if __name__ == "__main__":
    main()
