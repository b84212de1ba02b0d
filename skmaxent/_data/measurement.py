"""From bins, or a mean with errors, to a mean and its whitening."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri

from .._kernels.kernel import Kernel
from .._utils.limits import check_size
from .._utils.typing import Array
from .covariance import COVARIANCES, Scatter, from_errors
from .layout import Layout, as_kernel_values, check_errors, wants_estimate
from .mean_noise import FEWEST_POINTS, MeanNoise, mean_noise
from .stretches import Stretches
from .tail import find_edge, tail_weights, thinned
from .whitening import Whitening, fill_missing

_CHANCE = 1e-4  # How often a sound χ² may exceed its limit.
# Errors estimated from a mean miss the noise that neighbours share. Where there is any, it is
# taken to have this many times their variance. More merges both false and true peaks.
SHARED_NOISE = 10
CHI2_LEEWAY = (
    1.1  # Errors are seldom known better. Less warns of slighter misfit, and of sound data.
)
_FIT_CHI2 = 20  # The χ² that a fit may absorb, or give up for simplicity.
_TOO_GOOD = 0.2  # Of the least likely χ². More also warns of mildly correlated noise.
_ESTIMATE_DOF = 30  # About the degrees of freedom behind each of those errors.
_BINS_FOR_ROUGHNESS = 6  # More find a tail's edge no better, and cost time.


@dataclass(frozen=True)
class Measurement:
    """The data of one fit. `mean` is the real vector of `layout`.

    `whitening` defines χ² as the errors were given or estimated, and `trusted` as far as the
    scatter of the mean bears them out. `metric` scores held-out bins and does not depend on any
    hyperparameter. `scatter` belongs to the rows `distinct`, and is None for a mean. `tail` marks
    the rows that remain of a made-up tail.
    """

    kernel: Kernel
    layout: Layout
    mean: Array
    n_bins: int
    whitening: Whitening
    trusted: Whitening
    metric: Whitening
    tail: Array
    scatter: Scatter | None = None
    distinct: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    estimated: bool = False

    @cached_property
    def stretches(self) -> Stretches:
        """The stretches of the fitted columns."""
        return Stretches.of(self.kernel, self.layout)

    @property
    def tail_columns(self) -> Array:
        """Which of the layout's columns belong to a made-up tail."""
        return self.tail[: self.layout.columns.size]

    @property
    def constant(self) -> Array:
        """The real vector of a constant 1 in the data."""
        return self.layout.stack(self.kernel.constant)

    def is_overruled(self, whitening: Whitening) -> bool:
        """Return whether a whitening has larger errors than were given or estimated."""
        return not np.array_equal(whitening.errors, self.whitening.errors)

    def chi2_limit(self, count: Any) -> Any:
        """Return the highest believable χ² of so many values. Errors from few bins raise it."""
        count = np.maximum(count, 1)
        if self.scatter is None and not self.estimated:
            return chdtri(count, _CHANCE)
        # Pooling with the neighbours at least doubles the degrees of freedom of a variance.
        dof = _ESTIMATE_DOF if self.estimated else max(2 * (self.distinct.size - 1), 3)
        return count * fdtri(count, dof, 1 - _CHANCE) * self.whitening.inflation

    @property
    def chi2_range(self) -> tuple[float, float]:
        """The bounds of a believable total χ²."""
        expected = self.whitening.expected
        # A good fit absorbs some χ², and the automatic choice gives some up for simplicity.
        low = _TOO_GOOD * chdtri(max(expected - _FIT_CHI2, 1), 1 - _CHANCE)
        return low, CHI2_LEEWAY * float(self.chi2_limit(expected)) + _FIT_CHI2


def _distinct_rows(bins: Array) -> Array:
    """Return the first occurrence of each row. A repeated bin tells nothing new about the noise."""
    if np.unique(bins[:, bins.shape[1] // 3].real + bins[:, 0].imag).size == len(bins):
        return np.arange(len(bins))
    first: dict[int, int] = {}
    for index, row in enumerate(bins):
        first.setdefault(hash(row.tobytes()), index)
    return np.array(list(first.values()))


def _without_tail(
    kernel: Kernel, layout: Layout, n_measured: int | None
) -> tuple[Layout, Array, Array]:
    """Thin out a made-up tail. Return the layout, the rows that stay, and which are tail."""
    stretches = Stretches.of(kernel, layout)
    n_measured = n_measured or stretches.rank.size
    keep = thinned(stretches, n_measured)
    return *layout.select(keep), np.tile(stretches.rank[keep] >= n_measured, layout.n_parts)


def _size(layout: Layout, mean: Array) -> Array:
    """Return the data's magnitude at each row."""
    return np.tile(np.abs(mean[layout.columns]), layout.n_parts)


def _from_bins(kernel: Kernel, bins: Array, covariance: str) -> Measurement:
    mean, distinct = bins.mean(axis=0), _distinct_rows(bins)
    if distinct.size == 1:
        raise ValueError(
            "All bins are identical, which gives no error estimate. Pass independent bins, or one "
            'row with its errors: fit(G, errors=...), or errors="auto".'
        )
    layout = Layout.of(kernel, mean)
    few = layout.stack(bins[distinct[:_BINS_FOR_ROUGHNESS]])
    noise = (few - few.mean(axis=0)).reshape(len(few), layout.n_parts, -1)
    edge = find_edge(noise, few[0], 0, Stretches.of(kernel, layout))
    layout, _, tail = _without_tail(kernel, layout, edge.n_measured if edge else None)
    if covariance not in ("auto", "diagonal"):
        check_size("rows of a dense covariance", min(distinct.size, tail.size))
    rows = bins if distinct.size == len(bins) else bins[distinct]
    scatter = Scatter.of(layout.stack(rows), _size(layout, mean), layout.n_parts, tail)
    whitening = metric = COVARIANCES["auto"](scatter)
    if covariance != "auto":
        whitening = COVARIANCES[covariance](scatter)
    values = layout.stack(mean)
    return Measurement(
        kernel, layout, values, len(bins), whitening, whitening, metric, tail, scatter, distinct
    )


def _from_mean(kernel: Kernel, mean: Array, errors: Any) -> Measurement:
    layout, stated, sigma = Layout.of(kernel, mean), None, None
    if not wants_estimate(errors):
        checked = check_errors(errors, mean.size, kernel.is_complex)
        if checked.ndim == 1:
            layout = layout.select(np.isfinite(checked[layout.columns]))[0]
        stated = layout.stack_errors(checked, mean.size)
        spread = stated if stated.ndim == 1 else np.sqrt(stated.diagonal())
        sigma = fill_missing(spread, _size(layout, mean), layout.n_parts, spread < 0)[0]
    if layout.columns.size >= FEWEST_POINTS and mean.any():
        noise = mean_noise(kernel, layout, layout.stack(mean), sigma)
    elif sigma is not None:
        noise = MeanNoise(sigma, None)
    else:
        raise ValueError(
            f'errors="auto" needs at least {FEWEST_POINTS} points that are not zero, since a '
            f"spectrum can follow all the noise of fewer; got {np.count_nonzero(mean)}. State the "
            "errors, or pass bins."
        )
    layout, rows, tail = _without_tail(kernel, layout, noise.n_measured)
    given = noise.sigma if stated is None else stated
    given = given[rows] if given.ndim == 1 else given[np.ix_(rows, rows)]
    values = layout.stack(mean)
    whitening = trusted = from_errors(given, values, _size(layout, mean), layout.n_parts, tail)
    if sigma is not None and (noise.sigma[rows] > whitening.sigma).any():
        trusted = whitening.weighted(np.minimum(whitening.sigma / noise.sigma[rows], 1))
    return Measurement(
        kernel, layout, values, 1, whitening, trusted, whitening, tail, estimated=stated is None
    )


def _weigh_tail(data: Measurement) -> Measurement:
    """Give a made-up tail errors that cover its bias, and no part in the score of held-out bins."""
    trusted = data.trusted.weighted(
        tail_weights(data.kernel, data.layout, data.mean, data.trusted, data.tail)
    )
    whitening = data.whitening.weighted(np.where(data.tail, trusted.sigma / trusted.errors, 1))
    return replace(
        data, whitening=whitening, trusted=trusted, metric=data.metric.weighted(1.0 * ~data.tail)
    )


def measure(kernel: Kernel, bins: Array, errors: Any, covariance: str) -> Measurement:
    """Average bins that have passed `check_bins`, and find the noise of that mean."""
    n_bins = len(bins)
    if errors is None and n_bins == 1:
        raise ValueError(
            "G_bins holds one bin (n_samples = 1), which gives no error estimate. Pass several "
            'bins, or the errors of this mean: fit(G, errors=...), or errors="auto" if unknown.'
        )
    if errors is not None and n_bins > 1:
        raise ValueError(
            f"errors belongs to one mean row, but G_bins has {n_bins} rows. Pass "
            "G_bins.mean(axis=0), or leave errors out to estimate them from the bins."
        )
    bins = as_kernel_values(bins, kernel)
    if errors is None:
        data = _from_bins(kernel, bins, covariance)
    else:
        data = _from_mean(kernel, bins[0], errors)
    return _weigh_tail(data) if data.tail.any() else data
