"""Estimates of the covariance of the mean, each returned as a whitening.

Complex data arrive stacked as [Re, Im]: two parts, each ordered along the grid.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag, lapack
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.special import chdtri, polygamma

from .._utils.typing import Array
from .._utils.wording import say
from .autocorrelation import decorrelated
from .whitening import Whitening, fill_missing, principal_axes, significant_eigenpairs

FEWEST_BINS = 5  # Fisher's z of n bins has the variance 1/(n − 4), so fewer show no correlation.
_SAMPLES = 12  # Draws that show how rough the noise is. More do so better, and cost time.
_MOST_BLOCKS = 400  # More bins resolve weaker correlations, at a cost that grows as their cube.
# Variances follow a running median and then a mean over so many columns. Wider windows pool more,
# and blur a real change.
_MEDIAN_WIDTH, _TREND_WIDTH = 5, 9
# The standard deviations below and above the median beyond which a variance leaves the trend alone.
# The logarithm of a variance has the longer tail below.
_TREND_CLIP = -5, 3
_POOLING_CHANCE = 1e-3  # Pooling moves no variance further than this chance allows.
_PAIRS = 150  # Bins times columns on each side of a correlation. More is steadier, and less local.
# A neighbour correlation of this many standard deviations is halved, and a general one of that
# many is noticed. Fewer remove weaker correlations, and add more noise to the weights.
_NEIGHBOUR_SCORE, _CORRELATION_SCORE = 2, 3
# The highest correlation, and the least share of a variance left by it, that still can be inverted.
_HIGHEST_CORRELATION, _LEAST_VARIANCE = 0.9999, 1e-6
_RIDGES = np.logspace(-9, 3, 37)  # Over the mean eigenvalue. The likelihood is flat on that scale.
_MOST_INFLATION = 4  # Hartlap's factor diverges, and would then excuse any χ².
_WELL_CONDITIONED = 1e-11  # The inverse condition number above which no axis is round-off.
_NEGATIVE_SHARE = 1e-3  # Of the largest eigenvalue: what rounded entries may leave below zero.


@dataclass(frozen=True)
class Scatter:
    """The bins' deviations from their mean in units of sigma, the error of that mean.

    Scaled so that deviationsᵀ deviations is the correlation matrix. Columns without a measured
    error are zero. Autocorrelation is taken out of the rows, and has raised the variances by the
    factor `memory`.
    """

    deviations: Array
    sigma: Array
    measured: Array
    n_parts: int
    memory: float

    @classmethod
    def of(cls, bins: Array, size: Array, n_parts: int, tail: Array) -> "Scatter":
        """Measure real bins, (n_bins, n_columns), whose columns have the given magnitude.

        The columns of a made-up `tail` count as unmeasured.
        """
        n = len(bins)
        deviations = bins - bins[0]  # Exact for a constant column, however many bins there are.
        deviations -= deviations.mean(axis=0)
        spread = np.sqrt(_column_dot(deviations, deviations) / (n * (n - 1)))
        sigma, measured = fill_missing(spread, size, n_parts, tail)
        deviations *= measured / (sigma * np.sqrt(n * (n - 1)))
        deviations, memory = decorrelated(deviations, n_parts)
        if memory > 1:
            size = np.where(measured, np.sqrt(_column_dot(deviations, deviations)), 1)
            deviations, sigma = deviations / size, sigma * size * memory**0.5
        return cls(deviations, sigma, measured, n_parts, memory)

    @cached_property
    def pooled_sigma(self) -> Array:
        """The errors, each pooled with its neighbours' as far as they agree."""
        return np.sqrt(_moderate(self.sigma**2, len(self.deviations) - 1, self.n_parts))

    def samples(self) -> Array:
        """Return a few draws of the noise, whose squares add up to its variance."""
        x = self.deviations
        result: Array = self.sigma * (_block_means(x, _SAMPLES) if len(x) > _SAMPLES else x)
        return result


def _column_dot(left: Array, right: Array) -> Array:
    result: Array = np.einsum("ij,ij->j", left, right)
    return result


def _moderate(variance: Array, dof: int, n_parts: int) -> Array:
    """Pull variances toward their neighbours' as far as sampling noise explains the difference.

    The weights of few bins scatter so widely that single columns would dominate by chance.
    """
    logs = np.log(variance).reshape(n_parts, -1)
    if logs.shape[1] < _TREND_WIDTH:
        return variance
    sampling = float(polygamma(1, dof / 2))
    middle = np.array([median_filter(part, _MEDIAN_WIDTH, mode="nearest") for part in logs])
    near = np.exp(np.clip(logs - middle, *np.multiply(_TREND_CLIP, np.sqrt(sampling))))
    trend = np.exp(uniform_filter1d(middle, _TREND_WIDTH, mode="nearest"))
    trend *= uniform_filter1d(near * np.exp(middle) / trend, _TREND_WIDTH, mode="nearest")
    trust = sampling / max(sampling, float(np.var(logs - np.log(trend))))
    pooled = trust * trend.ravel() + (1 - trust) * variance
    low, high = dof / chdtri(dof, [_POOLING_CHANCE, 1 - _POOLING_CHANCE])
    result: Array = np.clip(pooled, low * variance, high * variance)
    return result


def _neighbour_correlation(scatter: Scatter) -> Array:
    """Return each column's correlation with the one before, smoothed along the grid."""
    x, n = scatter.deviations, len(scatter.deviations)
    raw = np.concatenate([[0], _column_dot(x[:, 1:], x[:, :-1])]).reshape(scatter.n_parts, -1)
    known = (scatter.measured & np.roll(scatter.measured, 1)).reshape(raw.shape)
    known[:, 0] = False
    if n < FEWEST_BINS:
        return np.zeros(raw.size - 1)
    width = 2 * (_PAIRS // n) + 3
    fisher = np.arctanh(np.clip(raw, -_HIGHEST_CORRELATION, _HIGHEST_CORRELATION)) * known
    count = np.maximum(width * uniform_filter1d(known * 1.0, width, mode="constant"), 0.5)
    local = width * uniform_filter1d(fisher, width, mode="constant") / count
    local *= local**2 / (local**2 + _NEIGHBOUR_SCORE**2 / (count * (n - 4)))
    return np.asarray(np.tanh(local) * known).ravel()[1:]


def _block_means(deviations: Array, n_blocks: int) -> Array:
    """Merge consecutive rows so that the sum of squares keeps its expected value."""
    n = len(deviations)
    starts = np.arange(n_blocks) * n // n_blocks
    sums = np.add.reduceat(deviations, starts) / np.sqrt(np.diff(starts, append=n))[:, None]
    result: Array = sums * np.sqrt((n - 1) / (n_blocks - 1))
    return result


def _is_correlated(deviations: Array, n_measured: int) -> bool:
    """Test whether the correlation matrix is further from the identity than chance makes it.

    Shrinking would find that too, but makes a large fit with white noise two or three times slower.
    """
    n, p = len(deviations), n_measured
    gram = deviations.T @ deviations if n > p else deviations @ deviations.T
    excess = np.vdot(gram, gram) * (p / gram.trace()) ** 2 - p - p * (p + 1) / (n - 1)
    # Without correlation, that excess has the standard deviation 2p/(n − 1).
    return n >= FEWEST_BINS and bool(excess > _CORRELATION_SCORE * 2 * p / (n - 1))


def _shrink(deviations: Array, n_measured: int) -> tuple[Array, Array, float, int]:
    """Blend the correlation matrix with the identity so as to best predict a left-out bin.

    The leave-one-out Gaussian likelihood has a closed form in the principal axes. Return the axes,
    the variances along them and across them, and the number of directions that carry noise.
    """
    n = len(deviations)
    values, axes = principal_axes(deviations)
    # Directions that stay empty although there are bins to fill them are exact relations.
    p = values.size if values.size < n - 1 else n_measured
    ridge = values.sum() / p * _RIDGES[:, None]
    inflate = n / (n - 1)
    leverage = inflate * (1 / (values + ridge)) @ ((deviations @ axes) ** 2).T
    left = np.maximum(1 - leverage, 1e-14)
    distance = np.mean(n * leverage / left, axis=1)
    log_det = np.log(values + ridge).sum(axis=1) + (p - values.size) * np.log(ridge[:, 0])
    loss = p * np.log(distance) + log_det + np.log(left).mean(axis=1)
    best = int(np.argmin(loss))
    scale = distance[best] / p
    variances = scale * (values + ridge[best])
    across = scale * ridge[best, 0] if p > values.size else np.median(variances)
    return axes, variances, float(across), p


def _regularised(scatter: Scatter, most_blocks: int | None) -> Whitening:
    """Remove the correlation between neighbours, even out the variances, and shrink the rest."""
    x, measured = scatter.deviations, scatter.measured
    n = len(x)
    first = scatter.pooled_sigma
    x = x * (scatter.sigma / first)
    rho = _neighbour_correlation(scatter)
    x[:, 1:] -= rho * x[:, :-1]
    variance = np.where(measured, np.maximum(_column_dot(x, x), _LEAST_VARIANCE), 1)
    second = np.sqrt(_moderate(variance, n - 1, scatter.n_parts))
    x /= second
    if most_blocks is not None and min(x.shape) > most_blocks:
        x = _block_means(x, most_blocks)
    n_measured = int(measured.sum())
    axes, along, across, expected = x.T[:, :0], np.zeros(0), 1.0, n_measured
    if _is_correlated(x, n_measured):
        axes, along, across, expected = _shrink(x, n_measured)
    # Columns with a borrowed error lie across every axis, and must not share that variance.
    second = np.where(measured, second, across**-0.5)
    return Whitening(
        sigma=scatter.sigma,
        expected=expected,
        diagonal=1 / (first * second),
        below=-rho / (first[:-1] * second[1:]),
        vectors=axes.copy() if along.size else None,
        gains=along**-0.5 - across**-0.5,
        rest=across**-0.5,
    )


def _auto(scatter: Scatter) -> Whitening:
    return _regularised(scatter, _MOST_BLOCKS)


def _shrunk(scatter: Scatter) -> Whitening:
    return _regularised(scatter, None)


def _diagonal(scatter: Scatter) -> Whitening:
    return Whitening(scatter.sigma, int(scatter.measured.sum()), 1 / scatter.sigma)


def _truncated(sigma: Array, measured: Array, values: Array, axes: Array) -> Whitening:
    """Invert a correlation matrix on its significant axes; unmeasured columns keep unit weight."""
    borrowed = np.zeros((measured.size, np.count_nonzero(~measured)))
    borrowed[~measured] = np.eye(borrowed.shape[1])
    gains = np.concatenate([values**-0.5, np.ones(borrowed.shape[1])])
    return Whitening(sigma, values.size, 1 / sigma, None, np.hstack([axes, borrowed]), gains, 0.0)


def _completed(sigma: Array, values: Array, axes: Array, expected: float) -> Whitening:
    """Invert a correlation matrix on its significant axes, with unit variance across them.

    Dropping an exact relation, such as G(τ) = G(β − τ), would leave the spectrum free to break it.
    """
    return Whitening(sigma, expected, 1 / sigma, None, axes, values**-0.5 - 1)


def _inflation(scatter: Scatter, bins_needed: float) -> float:
    """Return by how much the inverse of a sample covariance overstates χ² (Hartlap's factor)."""
    return 1 / max(1 - bins_needed / (len(scatter.deviations) - 1), 1 / _MOST_INFLATION)


def _full(scatter: Scatter) -> Whitening:
    values, axes = principal_axes(scatter.deviations)
    if values.size < len(scatter.deviations) - 1:
        whitening = _completed(scatter.sigma, values, axes, values.size)
    else:
        whitening = _truncated(scatter.sigma, scatter.measured, values, axes)
    return replace(whitening, inflation=_inflation(scatter, values.size))


def _one_matrix(scatter: Scatter, keep_imaginary: bool) -> Whitening:
    """The paper's choice: one covariance of the complex values, for both of their parts."""
    if scatter.n_parts == 1:
        return _full(scatter)
    measured = scatter.measured.reshape(2, -1)
    sigma = np.hypot(*(scatter.sigma.reshape(2, -1) * (measured | ~measured.any(axis=0))))
    real, imag = np.hsplit(scatter.deviations * scatter.sigma / np.tile(sigma, 2), 2)
    if keep_imaginary:
        values, axes = principal_axes(np.block([[real, imag], [-imag, real]]))
    else:
        values, axes = principal_axes(np.vstack([real, imag]))
        values, axes = np.tile(values, 2), block_diag(axes, axes)
    whitening = _truncated(np.tile(sigma, 2), np.tile(measured.any(axis=0), 2), values, axes)
    inflation = _inflation(scatter, values.size / 2)
    return replace(whitening, sigma=scatter.sigma, expected=values.size / 2, inflation=inflation)


COVARIANCES: dict[str, Callable[[Scatter], Whitening]] = {
    "auto": _auto,
    "shrunk": _shrunk,
    "diagonal": _diagonal,
    "full": _full,
    "real": lambda scatter: _one_matrix(scatter, keep_imaginary=False),
    "hermitian": lambda scatter: _one_matrix(scatter, keep_imaginary=True),
}


def _from_covariance(matrix: Array, sigma: Array, measured: Array) -> Whitening:
    """Whiten by Cholesky's factor, or where that is ill conditioned, on the principal axes."""

    def correlation() -> Array:
        result: Array = matrix * (measured / sigma)
        result *= (measured / sigma)[:, None]
        return result

    count, unit = int(measured.sum()), correlation().T  # In LAPACK's order, to save a copy.
    np.fill_diagonal(unit, 1)
    norm = lapack.dlange("1", unit)
    factor, failed = lapack.dpotrf(unit, lower=True, overwrite_a=True)
    if not failed and lapack.dpocon(factor, norm, uplo="L")[0] > _WELL_CONDITIONED:
        return Whitening(sigma, count, 1 / sigma, factor=factor)
    values, axes = significant_eigenpairs(correlation())
    # The trace counts negative eigenvalues too. Rounded entries may cause small ones.
    if values.sum() - count > _NEGATIVE_SHARE * values[0]:
        raise ValueError(
            say("<<errors|This>> is not a covariance matrix: it has a negative eigenvalue.")
        )
    return _completed(sigma, values, axes, count)


def from_errors(errors: Array, mean: Array, size: Array, n_parts: int, tail: Array) -> Whitening:
    """Whiten with stated errors of the mean: a vector, or a covariance matrix."""
    spread = errors if errors.ndim == 1 else np.sqrt(errors.diagonal())
    sigma, measured = fill_missing(spread, size, n_parts, tail)
    if errors.ndim == 1:
        whitening = Whitening(sigma, int(measured.sum()), 1 / sigma)
    else:
        whitening = _from_covariance(errors, sigma, measured)
    # A part that vanishes by symmetry has no noise, whatever error it is given.
    return replace(whitening, expected=max(1, whitening.expected * np.mean(mean[measured] != 0)))
