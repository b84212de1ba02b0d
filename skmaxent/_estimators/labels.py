"""What the labels of a DataFrame or Series say about the data."""

from typing import Any

import numpy as np
import pandas as pd

from .._kernels.kernel import Kernel
from .._utils.findings import Finding, listing
from .._utils.typing import Array
from ..exceptions import MisfitWarning

# The relative error of a label with three digits. More would hide a slightly wrong β.
_ROUNDING = 5e-3


def labels_of(G_bins: Any) -> Any:
    """Return the labels of the points: a DataFrame's columns, a Series' index, or None."""
    if isinstance(G_bins, pd.Series):
        return G_bins.index
    return G_bins.columns if isinstance(G_bins, pd.DataFrame) else None


def plain_errors(errors: Any, G_bins: Any) -> Any:
    """Return pandas errors as an array. If they have the data's labels, those set the order."""
    own, labels = labels_of(errors), labels_of(G_bins)
    if own is None:
        return errors
    if labels is not None and own.is_unique and set(own) == set(labels):
        if isinstance(errors, pd.DataFrame):
            errors = errors.loc[:, labels]
        if set(errors.index) == set(labels):
            errors = errors.loc[labels]
    return errors.to_numpy()


def _numbers(labels: Any) -> Array | None:
    """Return labels such as 0.31, "0.31" or 0.31j as real numbers, and None for names."""
    try:
        values = np.array([complex(label) for label in labels])
    except (TypeError, ValueError):
        return None
    return values.real if values.real.any() else values.imag


def _count_columns(values: Array, grid: Array, grid_given: bool) -> bool:
    """Return whether labels merely number the columns, in a way that agrees with the grid."""
    if (values != values.round()).any():
        return False
    if np.array_equal(values, np.arange(values.size)):
        return True
    # Columns picked from a larger table keep their numbers, and the grid says where they lie.
    return grid_given and np.array_equal(values.argsort(), grid.argsort())


def label_doubts(G_bins: Any, kernel: Kernel, grid_given: bool) -> list[Finding]:
    """Doubt a fit whose numeric labels are not its grid. A cut-off may have shortened the grid."""
    labels, grid = labels_of(G_bins), kernel.grid
    values = None if labels is None else _numbers(labels[: grid.size])
    if values is None or values.size != grid.size or _count_columns(values, grid, grid_given):
        return []
    decimals = max(len(np.format_float_positional(v).partition(".")[2]) for v in values)
    agree = np.isclose(values, grid, rtol=_ROUNDING, atol=0.51 * 10.0 ** -max(decimals, 1))
    if agree.all():
        return []
    first = int(np.argmin(agree))
    said, used = (listing(f"{v:.4g}" for v in x[first : first + 3]) for x in (values, grid))
    message = (
        f"The labels of the data disagree with the grid: from column {first} on they read {said}, "
        f"but the fit took these points to lie at {used}. If the labels are the frequencies or "
        "times, pass them as grid and check beta. If they are not, pass the data's .to_numpy()."
    )
    return [Finding(MisfitWarning, message, kind="labels against grid")]
