"""The noise of a mean, read from its scatter about a fit by positive poles.

A fit that trusts thousands of high frequencies follows them, and leaves its misfit at the lowest.
So these fits give every octave the same weight, and the noise is taken from differences of their
residuals, which a smooth misfit does not enter.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter
from scipy.special import chdtri

from .._kernels.kernel import Kernel
from .._utils.typing import Array
from .layout import Layout
from .residuals import Residual, ResidualFitter
from .rounding import rounding_errors, run_lengths
from .stretches import ROUGHNESS_ORDER, Stretches, squared_differences
from .tail import find_edge

FEWEST_POINTS = 12  # A spectrum can absorb all the noise of fewer.
# Differences reach over this share of the rank, but no more points. A longer reach sees more of the
# noise that neighbours share, and more of the misfit.
_STRIDE_SHARE, _LONGEST_STRIDE = 1 / 8, 8
# A square this many times its neighbours' median is an outlier, and no part of the noise level.
# A lower bound would also trim ordinary noise.
_OUTLIER = 100
# Residuals are smooth, and no measure of noise, if sixth differences keep under this share of their
# variance. Noise whose neighbours are correlated by ρ keeps (1 − ρ)/(1 + ρ).
_SMOOTH = 0.01
_MEDIAN_WINDOW = 15  # Points. More make that median steadier, and trim short noisy stretches too.
# Points' worth of weight in each e-fold of ωn. More lets a biased tail pull harder.
_FULL_WEIGHT = 4
_PARTS_SCORE = 5  # Standard deviations. Fewer split the parts more often, which halves their data.
_LONG_RUN = 2.25  # Equal neighbours. Pairs occur by chance, and have independent errors.
_ABSORBING = 32  # The lowest frequencies, among which a spectrum has most of its freedom.
_CHANCE = 1e-4  # How often the noise at one knot may seem uneven, or too large, by chance.
# With fewer degrees of freedom, a variance is raised until it is too small with only this chance.
# A lower chance gives fewer false peaks, and loses resolution at the lowest frequencies.
_FEW_DOF, _RISK = 6, 0.1
_LEEWAY = 1.2  # Stated variances may be this much too small, as those from a few dozen bins are.
# Noise below this share of the stated errors is taken for none: such data are exact, not made up.
_NOISE_FREE = 0.01


class MeanNoise(NamedTuple):
    """The error of each row that the scatter supports, and how many frequencies were measured."""

    sigma: Array
    n_measured: int | None


@dataclass(frozen=True)
class _Rows:
    """A mean's rows. Noise is reckoned in `unit`, is at least `floor`, and shows if `noisy`."""

    stretches: Stretches
    unit: Array
    floor: Array
    noisy: Array


def _by_octave(sigma: Array, stretches: Stretches) -> Array:
    """Return errors under which an octave of frequencies weighs no more than the lowest do."""
    if stretches.n_parts == 1:
        return sigma
    result: Array = sigma * np.tile(np.sqrt(1 + stretches.rank / _FULL_WEIGHT), 2)
    return result


def _never_falling(level: Array, stretches: Stretches) -> Array:
    order, result = np.argsort(stretches.rank), np.empty(level.size)
    result[order] = np.maximum.accumulate(level[order])
    return result


def _rough_level(values: Array, stretches: Stretches) -> Array:
    """Return the variance of each column that sixth differences of (n_parts, n_columns) show."""
    squares = squared_differences(values, ROUGHNESS_ORDER)
    return stretches.level(squares + 1e-30 * np.mean(values**2) + 1e-290, np.ones(squares.size))


def _first_errors(mean: Array, stretches: Stretches) -> Array:
    """Return errors for a first fit, which follow the mean's roughness only where that grows."""
    if stretches.n_parts == 1:
        return np.full(mean.size, np.abs(mean).max())
    level = _rough_level(mean.reshape(2, -1), stretches)
    return np.tile(np.sqrt(_never_falling(level, stretches)), 2)


def _squares(residual: Residual, rows: _Rows, plain: bool) -> tuple[Array, Array]:
    """Return the squared residuals, or second differences, and the share of the noise they keep."""
    index = np.arange(residual.values.shape[1])
    stride = np.clip(rows.stretches.rank * _STRIDE_SHARE, 1, _LONGEST_STRIDE).astype(int)
    stride = np.minimum(stride, np.minimum(index, index[::-1]))

    def combine(values: Array, power: int) -> Array:
        """Apply the stencil to values, or with the power 2 to their variances."""
        if plain:
            return values
        result: Array = values[..., index - stride] + values[..., index + stride]
        return result + (-2) ** power * values

    unit = rows.unit.reshape(residual.values.shape)
    squares = combine(residual.values, 1) ** 2 / combine(unit**2, 2)
    absorbed = np.sum(combine(residual.absorbed, 1) ** 2, axis=0) / combine(residual.sigma**2, 2)
    dof = np.maximum(1 - absorbed, 0) * (plain | (stride > 0)) * rows.noisy.reshape(unit.shape)
    return squares * (dof > 0), dof


def _parts_differ(squares: Array, dof: Array, rows: _Rows) -> bool:
    """Return whether the real and the imaginary part clearly have different noise."""
    both = (dof > 0.5).all(axis=0)
    if len(squares) == 1 or not both.any():
        return False
    logs = np.log(squares + (rows.floor / rows.unit).reshape(2, -1) ** 2)[:, both]
    # The logarithm of the ratio of two normal squares scatters by π.
    return bool(abs(np.mean(logs[0] - logs[1])) > _PARTS_SCORE * np.pi / np.sqrt(both.sum()))


def _caution(dof: Array) -> Array:
    """Return a factor for variances from few values, since one too small does the greater harm."""
    dof = np.maximum(dof, 1)
    result: Array = np.where(dof < _FEW_DOF, dof / chdtri(dof, 1 - _RISK), 1)
    return result


def _level(squares: Array, dof: Array, stretches: Stretches, plain: bool) -> tuple[Array, bool]:
    """Return each column's variance, constant unless the squares deny it, and if any exceeds 1."""
    if not (dof.sum() >= 1 and squares.any()):
        return np.zeros(dof.size), False
    typical = median_filter(squares, _MEDIAN_WINDOW, mode="mirror")
    squares = np.where(typical > 0, np.minimum(squares, _OUTLIER * typical), squares)
    count = np.maximum(stretches.pooled(dof), 1e-3)
    ratios, mean = stretches.pooled(squares) / count, squares.sum() / dof.sum()
    # Neighbouring differences share their noise, so that about every other one counts.
    share = 1 if plain else 2
    count = np.maximum(count / share, 1)
    low, high = chdtri(count, [[1 - _CHANCE], [_CHANCE]]) / count
    even = ((low * mean <= ratios) & (ratios <= high * mean)).all()
    if even:
        level = np.full(dof.size, mean * _caution(dof.sum() / share))
    else:
        level = stretches.level(squares, dof) * stretches.between_knots(_caution(count))
    return level, bool((ratios > _LEEWAY * high).any())


def _scatter(residual: Residual, rows: _Rows, plain: bool) -> tuple[Array, bool]:
    """Return the errors that residuals show, and whether they clearly exceed `unit` anywhere."""
    stretches, (squares, dof) = rows.stretches, _squares(residual, rows, plain)
    groups = [slice(0, 1), slice(1, 2)] if _parts_differ(squares, dof, rows) else [slice(None)]
    unit, variance, excess = rows.unit.reshape(dof.shape), np.empty(dof.shape), False
    for part in groups:
        level, exceeds = _level(squares[part].sum(axis=0), dof[part].sum(axis=0), stretches, plain)
        if stretches.n_parts == 2 and np.ptp(level):
            rough = _rough_level(residual.values[part], stretches)
            smooth = rough < _SMOOTH * level * unit[part].mean(axis=0) ** 2
            # Of smooth noise, a fit absorbs most at the lowest frequencies.
            low = smooth & (stretches.rank < _ABSORBING)
            least = level[low].max() if 2 * low.sum() > _ABSORBING else 0
            level = np.maximum(level, least * (stretches.rank < _ABSORBING))
            level = np.where(smooth, _never_falling(level, stretches), level)
        variance[part], excess = level, excess or exceeds
    return np.maximum(rows.unit * np.sqrt(variance).ravel(), rows.floor), excess


def mean_noise(kernel: Kernel, layout: Layout, mean: Array, stated: Array | None) -> MeanNoise:
    """Find the errors of the real vector `mean`. `stated` ones are raised only where contradicted.

    The errors of a made-up tail are those of the last measured frequency.
    """
    stretches, floor = Stretches.of(kernel, layout), rounding_errors(mean)
    parts = mean.reshape(layout.n_parts, -1)
    noisy = np.repeat(parts.any(axis=1), parts.shape[1])  # A part may vanish by symmetry.
    if kernel.is_legendre:  # So may the odd orders.
        noisy = mean != 0
    unit = np.ones(mean.size) if stated is None else stated
    first = np.maximum(_first_errors(mean, stretches), floor)
    fitter = ResidualFitter(kernel, layout, mean, floor)
    residual = fitter(_by_octave(first, stretches))
    least = 0.0 if stated is None else _NOISE_FREE * stated
    edge = find_edge(residual.values, mean, least, stretches)
    head, head_rows = layout.select(stretches.rank < (edge.n_noisy if edge else np.inf))
    rows = _Rows(Stretches.of(kernel, head), unit[head_rows], floor[head_rows], noisy[head_rows])
    if edge:
        residual = residual.select(head_rows[: parts.shape[1]])
    # Without the tail, a spectrum could follow all the noise of a few frequencies.
    can_refit = head.columns.size >= FEWEST_POINTS
    if edge and can_refit:
        fitter = ResidualFitter(kernel, head, mean[head_rows], rows.floor)
        residual = fitter(_by_octave(first[head_rows], rows.stretches))

    # G(τ) has no tail to fear, and much of its noise is smooth.
    plain = stated is None and not kernel.is_complex
    sigma, excess = _scatter(residual, rows, plain)
    if can_refit and (stated is None or excess):
        residual = fitter(
            _by_octave(np.maximum(sigma, 0 if stated is None else rows.unit), rows.stretches)
        )
        sigma, excess = _scatter(residual, rows, plain)
    sigma = sigma if stated is None else np.maximum(sigma * excess, rows.unit)
    if stated is None and kernel.is_complex and not noisy.all():
        sigma = np.tile(sigma[rows.noisy], 2)
    result = np.repeat(
        sigma.reshape(len(parts), -1)[:, rows.stretches.rank.argmax()], parts.shape[1]
    )
    result = np.maximum(result, least / _NOISE_FREE)
    result[head_rows] = sigma
    if kernel.is_complex:
        repeated = floor * np.sqrt(np.where(noisy & head_rows, run_lengths(parts).ravel(), 0))
        result = np.where(repeated > _LONG_RUN**0.5 * floor, np.maximum(result, repeated), result)
    return MeanNoise(result, edge.n_measured if edge else None)
