"""How far a covariance from few bins understates the noise, measured on bins that it has not seen.

Real noise differs by decades between smooth and rough directions, and any estimate from few bins
evens that out. The bins that made the estimate cannot show it, since it was made to suit them.
"""

from dataclasses import replace

import numpy as np

from .._utils.typing import Array
from .covariance import COVARIANCES, Scatter

_FOLDS = 10  # Fewer save time, and judge an estimate from fewer bins than the fit has.
_ENOUGH = 30  # Left-out bins after which no further fold is taken. More are steadier, and slower.
_SHRUNK = "auto", "shrunk"  # The other estimates are plain formulas, which the user asks for.
_FEWEST_BINS = 3  # Two must remain to give an error.


def _without(scatter: Scatter, fold: Array) -> tuple[Scatter, Array]:
    """Return the scatter of the other bins, and the fold's noise scaled to that of their mean."""
    n, rest = len(scatter.deviations), np.delete(scatter.deviations, fold, axis=0)
    m, mean = len(rest), rest.mean(axis=0)
    rest -= mean
    size = np.sqrt(np.einsum("ij,ij->j", rest, rest))
    # A column that varies only within the fold keeps its error.
    size = np.where(size > n**-2, size, 1)
    unit = scatter.sigma * np.sqrt(n * (n - 1))
    others = replace(scatter, deviations=rest / size, sigma=unit * size / np.sqrt(m * (m - 1)))
    return others, unit * (scatter.deviations[fold] - mean) / np.sqrt(m + 1)


def left_out_variance(
    scatter: Scatter, covariance: str, weights: Array, directions: Array
) -> float:
    """Return the variance of left-out bins along some directions, over what the others predict.

    `weights` multiply the whitened rows, as in `Whitening.weighted`.
    """
    n, squares = len(scatter.deviations), []
    if n < _FEWEST_BINS or covariance not in _SHRUNK:
        return 1.0
    for fold in np.array_split(np.arange(n), min(n, _FOLDS))[::-1]:  # The first may be warm-up.
        others, noise = _without(scatter, fold)
        whitening = COVARIANCES[covariance](others).weighted(weights)
        basis = np.linalg.qr(whitening(directions).T)[0]
        squares += list((whitening(noise) @ basis) ** 2)
        if len(squares) >= _ENOUGH:
            break
    return float(np.mean(squares))
