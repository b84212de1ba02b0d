"""Misfit stretch by stretch, and the larger errors that answer it.

Where stretches contradict each other, the lower energies are believed: they are what a solver
measures best, and what a spectrum's main features rest on.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre

from .._data.interpolation import triangle
from .._data.measurement import CHI2_LEEWAY, SHARED_NOISE, Measurement
from .._kernels.poles import fit_positive
from .._utils.typing import Array

# Polynomial terms that count as the smooth part of a residual, on each branch of a stretch. More
# find subtler bias, and raise the χ² that chance can explain.
_SMOOTH_TERMS = 3
# The χ² that a contradicted stretch may still add to the smooth misfit. A higher one keeps more of
# its information, and lets its bias bend the spectrum more.
_PULL_LEFT = 2.0
_MOST_RAISES = 6  # Each costs a fit, and two or three usually suffice.
# The χ² that poles on a grid may leave in one stretch. Less finds slighter misfit, and false ones.
_POLES_SLACK = 10.0
_FITTED_DIRECTIONS = 10  # About so many numbers of the data a spectrum can follow.
# How much more noise the fitted directions are taken to hold than the next ones. More gives fewer
# false peaks under correlated noise, and less resolution.
_REDNESS = 5
# The standard deviations by which neighbouring residuals must be correlated to count as such, and
# to hint at it. Lower ones smooth more fits of independent noise, and leave fewer false peaks.
_CORRELATED, _HINT = 4, 1.5
_MANY = 600  # Of so many values a fit absorbs too few to hide how they are correlated.


def failing_stretches(
    data: Measurement, whitened: Array, level: float = 1.0, slack: float = _POLES_SLACK
) -> Array:
    """Return for each stretch whether its whitened residuals exceed a noise variance `level`.

    `slack` is the χ² that the fit may have given up for simplicity.
    """
    stretches = data.stretches
    chi2 = stretches.sums(whitened**2 * ~data.tail) / level
    result: Array = chi2 > CHI2_LEEWAY * data.chi2_limit(stretches.sums(1.0 * ~data.tail)) + slack
    return result


def is_biased(data: Measurement, whitened: Array) -> bool:
    """Return whether the residuals of a stretch of frequencies lean to one side together."""
    stretches = data.stretches
    if stretches.n_parts == 1:  # In τ that is the usual correlated noise.
        return False
    groups = 4 * stretches.labels + stretches.branches
    sums, counts = (np.bincount(groups, v * ~data.tail) for v in (whitened, 1.0))
    return bool(
        (sums**2 > (data.chi2_limit(np.ones(1)) + _POLES_SLACK) * np.maximum(counts, 1)).any()
    )


def shared_noise(data: Measurement, whitened: Array, expected: float) -> float:
    """Return the variance, in units of the errors, of the noise that a spectrum can follow.

    Error bars say nothing of correlations. Where neighbours' noise is alike, it gathers in just
    the smooth directions that a spectrum can follow, and would be taken for structure. No more
    than all of it can lie in the ten or so of them. Errors estimated from few values have missed
    that part, so a hint of it in the best fit's whitened residuals is enough.
    """
    values = whitened[~data.tail]
    power = float(values @ values)
    rho = float(values[1:] @ values[:-1]) / power if power else 0.0
    score = rho * values.size**0.5
    excess = _REDNESS * power / expected * 2 * rho / (1 - rho) if score >= _CORRELATED else 0
    hinted = data.estimated and score > _HINT and values.size < _MANY
    return max(1 + min(excess, expected / _FITTED_DIRECTIONS), SHARED_NOISE if hinted else 1)


def _smooth_basis(branches: Array) -> Array:
    """Return orthonormal low-order polynomials on each branch of a stretch's rows."""
    columns = []
    for branch in np.unique(branches):
        count = int(np.count_nonzero(branches == branch))
        block = np.zeros((branches.size, min(_SMOOTH_TERMS, count)))
        terms = legendre.legvander(np.linspace(-1, 1, count), block.shape[1] - 1)
        block[branches == branch] = np.linalg.qr(terms)[0]
        columns.append(block)
    return np.hstack(columns)


def _measured_stretches(data: Measurement) -> Iterator[Array]:
    labels = data.stretches.labels
    for label in np.unique(labels[~data.tail]):
        yield np.flatnonzero((labels == label) & ~data.tail)


def _fit(matrix: Array) -> tuple[Array, float]:
    """Return the vector v = (−x, 1) of the best x ≥ 0, whose residual is matrix @ v, and its χ²."""
    weights, chi2 = fit_positive(matrix[:, :-1], matrix[:, -1])
    return np.append(-weights, 1), chi2


def consistent_weights(data: Measurement, matrix: Array) -> Array:
    """Return factors ≤ 1 for the rows under which no stretch contradicts those below it.

    `matrix` holds whitened columns that may take any weight ≥ 0, and then the whitened data.
    Stretches join the fit one by one. A rough excess is noise, and raises the errors to match. A
    smooth one is bias or correlated noise, which does not average out. It raises them until the
    stretch hardly pulls at the fit, and those above start from the same distrust.
    """
    variance = np.ones(len(matrix))
    accepted, least, inherited, factor = matrix[:0], 0.0, 1.0, 1.0
    for rows in _measured_stretches(data):
        block, basis = triangle(matrix[rows]), _smooth_basis(data.stretches.branches[rows])
        n_smooth, n_rough = basis.shape[1], rows.size - basis.shape[1]
        smooth_limit, rough_limit = data.chi2_limit(np.array([n_smooth, n_rough]))
        factor = min(inherited, rows.size / n_smooth)
        for _ in range(_MOST_RAISES):
            both = np.vstack([accepted, block / np.sqrt(factor)])
            vector, chi2 = _fit(both)
            residual = matrix[rows] @ vector / np.sqrt(factor)
            rough = residual @ residual - np.sum((residual @ basis) ** 2)
            smooth = chi2 - least - rough
            if rough > CHI2_LEEWAY * rough_limit + _POLES_SLACK / 2:
                factor *= rough / max(n_rough, 1)
            elif smooth > smooth_limit:
                factor *= smooth / _PULL_LEFT
                inherited, smooth_limit = max(inherited, factor), 2 * _PULL_LEFT
            else:
                break
        variance[rows], accepted, least = factor, triangle(both), chi2
    if data.trusted.weights is not None:  # A made-up tail is trusted no more than what it follows.
        variance[data.tail] = np.maximum(factor * data.trusted.weights[data.tail] ** 2, 1)
    result: Array = variance**-0.5
    return result
