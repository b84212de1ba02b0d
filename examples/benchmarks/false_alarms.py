"""How often a fit of clean data warns.

python examples/benchmarks/false_alarms.py
"""

import warnings
from collections import Counter

from cases import KINDS, estimator_for, make_cases


def main() -> None:
    cases = [case for kind in KINDS for case in make_cases("report", 30, *kind)]
    alarms, reasons = 0, Counter[str]()
    for case in cases:
        data = case.make()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimator_for(data).fit(data.bins)
        alarms += bool(caught)
        reasons.update({" ".join(str(warning.message).split()[:2]) for warning in caught})
    print(
        f"{alarms} of {len(cases)} clean fits warned ({alarms / len(cases):.1%}): {dict(reasons)}"
    )


if __name__ == "__main__":
    main()
