"""A few values that disagree with all the others, such as the end points of a histogram."""

import numpy as np

from .._data.interpolation import triangle
from .._data.whitening import Whitening
from .._kernels.poles import fit_positive
from .._utils.typing import Array

# At most so many values, and one in so many, can be bad. More would excuse a broad misfit.
_MOST_BAD_COLUMNS, _RAREST = 8, 10
# The χ² that freeing a value must gain to be tried further, and to be blamed. Lower bounds find
# slighter faults, and blame chance more often.
_SUSPECT_GAIN, _BAD_GAIN = 12, 30


def unit_rows(rows: list[int], size: int) -> Array:
    """Return the given rows of the identity matrix."""
    result: Array = (np.arange(size) == np.array(rows, dtype=int)[:, None]).astype(float)
    return result


def find_bad_rows(
    whitening: Whitening, columns: Array, mean: Array, residual: Array, n_parts: int
) -> list[int]:
    """Free the entries that gain most χ², one by one, and keep those far beyond chance.

    `columns` are the data of poles, and `residual` that of their fit. A biased end point pulls the
    fit to itself and so leaves its neighbours the larger residuals. The gains tell them apart.
    """
    size = np.abs(residual / whitening.errors)
    ends = np.arange(size.size).reshape(n_parts, -1)[:, [0, -1]]
    suspects = np.union1d(np.argsort(-size)[: 2 * _MOST_BAD_COLUMNS], ends).tolist()
    units = whitening(unit_rows(suspects, size.size) * whitening.errors)
    square = triangle(np.column_stack([whitening(columns.T).T, units.T, whitening(mean)]))
    poles, units, values = np.hsplit(square, [columns.shape[1], -1])

    def chi2(freed: list[int]) -> float:
        return fit_positive(np.hstack([poles, units[:, freed], -units[:, freed]]), values[:, 0])[1]

    chosen: list[int] = []
    most = min(_MOST_BAD_COLUMNS, size.size // _RAREST)
    total = left = chi2(chosen)
    count, kept = 0, total
    while len(chosen) <= most:
        trials = {i: chi2([*chosen, i]) for i in range(len(suspects)) if i not in chosen}
        best = min(trials, key=trials.__getitem__)
        gain = (left - trials[best]) / max(1, trials[best] / whitening.expected)
        if gain < _SUSPECT_GAIN:
            break
        chosen, left = [*chosen, best], trials[best]
        if gain > _BAD_GAIN:
            count, kept = len(chosen), left
    # If the gains do not level off, or leave most of the excess, no few columns are at fault.
    explained = kept - whitening.expected < (total - whitening.expected) / 2
    return [suspects[i] for i in chosen[:count]] if explained and len(chosen) <= most else []
