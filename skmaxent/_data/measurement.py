"""From bins, or a mean with errors, to a mean and its whitening."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri, pdtrc

from .._kernels.kernel import Kernel
from .._utils.limits import check_size
from .._utils.typing import Array
from .._utils.wording import say
from .covariance import COVARIANCES, Scatter, from_errors
from .layout import Layout, as_kernel_values, check_errors, mirror_images, wants_estimate
from .noise import FEWEST_POINTS, Noise, NoiseModel, noisy_rows
from .residuals import ResidualFitter
from .rounding import rounding_errors
from .segments import Segments
from .tail import find_tail, thinned
from .whitening import Whitening, fill_missing

_CHANCE = 1e-4  # How often a sound χ² may exceed its limit.
# Errors are seldom known better. Less warns of slighter misfit, and of sound data.
_CHI2_LEEWAY = 1.1
_FIT_CHI2 = 20  # The χ² that a fit may absorb, or give up for simplicity.
_TOO_GOOD = 0.2  # Of the least likely χ². More also warns of mildly correlated noise.
_ESTIMATE_DOF = 30  # About the degrees of freedom behind each of those errors.
_BINS_FOR_ROUGHNESS = 6  # More find a tail's edge no better, and cost time.


@dataclass(frozen=True)
class Measurement:
    """The data of one fit. `mean` is the real vector of `layout`.

    `whitening` defines χ² as the errors were given or estimated, and `trusted` as far as the
    scatter of the mean bears them out. `metric` scores held-out bins and does not depend on any
    hyperparameter. `scatter` belongs to the rows `distinct`, and is None for a mean.
    """

    kernel: Kernel
    layout: Layout
    mean: Array
    n_bins: int
    whitening: Whitening
    trusted: Whitening
    metric: Whitening
    noise: Noise
    scatter: Scatter | None = None
    distinct: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    estimated: bool = False

    @cached_property
    def segments(self) -> Segments:
        """The segments of the fitted rows."""
        return Segments.of(self.kernel, self.layout)

    @property
    def tail(self) -> Array:
        """Which rows remain of a made-up tail."""
        return self.noise.tail

    @property
    def bad_rows(self) -> list[int]:
        """The rows that disagree with all the others."""
        return list(np.flatnonzero(self.noise.bad))

    @property
    def tail_columns(self) -> Array:
        """Which of the layout's columns belong to a made-up tail."""
        return self.tail[: self.layout.columns.size]

    @property
    def constant(self) -> Array:
        """The real vector of a constant 1 in the data."""
        return self.layout.stack(self.kernel.constant)

    @property
    def linear(self) -> Array:
        """The real vector of iωn, which is zero for other data."""
        return self.layout.stack(1j * self.kernel.grid)

    def chi2_limit(self, count: Any) -> Any:
        """Return the highest believable χ² of so many values. Errors from few bins raise it."""
        count = np.maximum(count, 1)
        if self.scatter is None and not self.estimated:
            return chdtri(count, _CHANCE)
        # Pooling with the neighbours at least doubles the degrees of freedom of a variance.
        dof = _ESTIMATE_DOF if self.estimated else max(2 * (self.distinct.size - 1), 3)
        return count * fdtri(count, dof, 1 - _CHANCE) * self.whitening.inflation

    def failing(self, whitened: Array, slack: float) -> Array:
        """Return which rows lie in a segment whose χ² is too high, even with so much to spare."""
        segments, measured = self.segments, 1.0 * ~self.tail
        limit = _CHI2_LEEWAY * self.chi2_limit(segments.sums(measured)) + slack
        result: Array = (segments.sums(whitened**2 * measured) > limit)[segments.label] & ~self.tail
        return result

    @property
    def chi2_range(self) -> tuple[float, float]:
        """The bounds of a believable total χ²."""
        expected = self.whitening.expected
        # A good fit absorbs some χ², and the automatic choice gives some up for simplicity.
        low = _TOO_GOOD * chdtri(max(expected - _FIT_CHI2, 1), 1 - _CHANCE)
        return low, _CHI2_LEEWAY * float(self.chi2_limit(expected)) + _FIT_CHI2


def _distinct_rows(bins: Array) -> Array:
    """Return the rows that are no copies. A copy tells nothing new about the noise.

    Rows of few counts also agree by chance, as often as all their columns do at once.
    """
    if np.unique(bins[:, bins.shape[1] // 3].real + bins[:, 0].imag).size == len(bins):
        return np.arange(len(bins))
    first: dict[int, int] = {}
    for index, row in enumerate(bins):
        first.setdefault(hash(row.tobytes()), index)
    rows, n = np.array(list(first.values())), len(bins)
    if 1 < rows.size < n:
        expected = n * (n - 1) / 2
        for column in {column.tobytes(): column for column in bins[rows].T}.values():
            counts = np.unique(column, return_counts=True)[1]
            expected *= int(counts @ (counts - 1)) / (rows.size * (rows.size - 1))
        if pdtrc(n - rows.size - 1, expected) > _CHANCE:
            return np.arange(n)
    return rows


def _size(layout: Layout, mean: Array) -> Array:
    """Return the data's magnitude at each row."""
    return np.tile(np.abs(mean[layout.columns]), layout.n_parts)


def _select(layout: Layout, rows: Array) -> Layout:
    return layout.select(rows[: layout.columns.size])[0]


def _find_noise(
    kernel: Kernel,
    layout: Layout,
    segments: Segments,
    mean: Array,
    offset: float | str,
    **known: Any,
) -> Noise:
    """Find the noise of a mean from the `known` arguments of its model."""
    values = layout.stack(mean)
    if layout.columns.size >= FEWEST_POINTS and np.ptp(mean):
        rounding = known.pop("rounding") if "rounding" in known else rounding_errors(values)
        fit = ResidualFitter(kernel, layout, values, kernel.is_complex and offset == "auto")
        frequency = np.tile(np.abs(kernel.grid[layout.columns]), 2) if kernel.is_complex else None
        model = NoiseModel(segments, values, rounding, frequency, offset == "auto", **known)
        return model.solve(fit)
    if (sigma := known.get("given")) is None:
        raise ValueError(
            say(
                'Estimating the errors (`errors="auto"`) needs at least {fewest} points that '
                "differ, since a spectrum can follow all the noise of fewer; got {count}. State "
                "the errors, or pass bins.",
                fewest=FEWEST_POINTS,
                count=np.unique(mean).size,
            )
        )
    return Noise(sigma, sigma, 0 * sigma, 0 * sigma, sigma < 0, sigma < 0, sigma < 0)


def _scaled(whitening: Whitening, factors: Array) -> Whitening:
    """Return a whitening with its errors multiplied by some factors."""
    return whitening.weighted(1 / factors) if (factors != 1).any() else whitening


def _whitenings(
    noise: Noise, given: Array, whitening: Whitening, metric: Whitening
) -> tuple[Whitening, Whitening, Whitening]:
    """Return the three of a `Measurement`. Rounding and a made-up tail contradict no errors."""
    tail, least = noise.tail, np.maximum(noise.least, given)
    whitening = _scaled(whitening, np.where(tail, noise.sigma / whitening.sigma, least / given))
    trusted = _scaled(whitening, np.where(tail, 1, noise.sigma / least))
    return whitening, trusted, metric.weighted(1.0 * ~tail) if tail.any() else metric


def _from_bins(kernel: Kernel, bins: Array, covariance: str, offset: float | str) -> Measurement:
    mean, distinct = bins.mean(axis=0), _distinct_rows(bins)
    if distinct.size == 1:
        raise ValueError(
            say(
                "All bins are identical, which gives no error estimate. Pass independent bins, or "
                'one row with its errors: <<fit(G, errors=...)|--errors>>, or `errors="auto"`.'
            )
        )
    layout, rows = Layout.of(kernel, mean), bins if distinct.size == len(bins) else bins[distinct]
    segments, few = Segments.of(kernel, layout), layout.stack(rows[:_BINS_FOR_ROUGHNESS])
    rounding, deviations = rounding_errors(few[0]), (few - few.mean(axis=0)) / np.sqrt(len(few) - 1)
    tail = find_tail(segments, deviations, noisy_rows(segments, few[0]), rounding**2, 0 * rounding)
    kept = thinned(segments.place, tail)
    layout, tail = _select(layout, kept), tail[kept]
    segments = segments if kept.all() else Segments.of(kernel, layout)
    if covariance not in ("auto", "diagonal"):
        check_size("rows of a dense covariance", min(distinct.size, tail.size))
    scatter = Scatter.of(layout.stack(rows), _size(layout, mean), layout.n_parts, tail)
    rounding, spread = rounding[kept], np.linalg.norm(deviations[:, kept], axis=0)
    given = np.where(tail, np.hypot(spread, rounding) / np.sqrt(len(rows)), scatter.pooled_sigma)
    rounding /= np.sqrt(len(rows))
    known = {"given": given, "samples": scatter.samples(), "rounding": rounding, "tail": tail}
    noise = _find_noise(kernel, layout, segments, mean, offset, **known)
    whitening = metric = COVARIANCES["auto"](scatter)
    if covariance != "auto":
        whitening = COVARIANCES[covariance](scatter)
    whitenings = _whitenings(noise, given, whitening, metric)
    values = layout.stack(mean)
    return Measurement(kernel, layout, values, len(bins), *whitenings, noise, scatter, distinct)


def _from_mean(kernel: Kernel, mean: Array, errors: Any, offset: float | str) -> Measurement:
    layout = Layout.of(kernel, mean)
    if estimated := wants_estimate(errors):
        segments = Segments.of(kernel, layout)
        noise = _find_noise(kernel, layout, segments, mean, offset)
        stated = given = noise.sigma
    else:
        checked = check_errors(errors, mean.size, kernel.is_complex)
        if checked.ndim == 1:
            layout = layout.select(np.isfinite(checked[layout.columns]))[0]
        stated = layout.stack_errors(checked, mean.size)
        spread = stated if stated.ndim == 1 else np.sqrt(stated.diagonal())
        if spread.any() and (spread < (rounding := rounding_errors(layout.stack(mean)))).all():
            stated = spread = rounding  # No data are more precise than their digits.
        given = fill_missing(spread, _size(layout, mean), layout.n_parts, spread < 0)[0]
        segments = Segments.of(kernel, layout)
        noise = _find_noise(
            kernel, layout, segments, mean, offset, given=given, samples=stated.ndim == 2
        )
    if noise.tail.any():
        kept = thinned(segments.place, noise.tail)
        layout, noise = _select(layout, kept), Noise(*(field[kept] for field in noise))
        given, stated = given[kept], stated[np.ix_(*[kept] * stated.ndim)]
    values = layout.stack(mean)
    whitening = from_errors(stated, values, _size(layout, mean), layout.n_parts, noise.tail)
    pairs = mirror_images(kernel, mean)
    twice = np.isin(layout.columns, pairs[:, np.isin(pairs, layout.columns).all(axis=0)])
    if stated.ndim == 1 and twice.any():  # Errors alone do not say that two columns are one.
        whitening = whitening.weighted(np.where(twice, np.sqrt(0.5), 1))
        whitening = replace(whitening, expected=whitening.expected * (1 - twice.mean() / 2))
    whitenings = _whitenings(noise, given, whitening, whitening)
    return Measurement(kernel, layout, values, 1, *whitenings, noise, estimated=estimated)


def measure(
    kernel: Kernel, bins: Array, errors: Any, covariance: str, offset: float | str = 0.0
) -> Measurement:
    """Average bins that have passed `check_bins`, and find the noise of that mean.

    Of the `offset` it only matters whether it is "auto", which also admits a term linear in iωn.
    """
    n_bins = len(bins)
    if errors is None and n_bins == 1:
        raise ValueError(
            say(
                "`G_bins` holds one bin<< (n_samples = 1)|>>, which gives no error estimate. Pass "
                "several bins, or the errors of this mean: <<fit(G, errors=...)|--errors>>, or "
                '`errors="auto"` if unknown.'
            )
        )
    if errors is not None and n_bins > 1:
        raise ValueError(
            say(
                "`errors` belongs to one mean row, but `G_bins` has {n} rows. <<Pass "
                "G_bins.mean(axis=0)|Give --element if these are several spectra>>, or leave "
                "`errors` out to estimate them from the bins.",
                n=n_bins,
            )
        )
    bins = as_kernel_values(bins, kernel)
    if errors is None:
        return _from_bins(kernel, bins, covariance, offset)
    return _from_mean(kernel, bins[0], errors, offset)
