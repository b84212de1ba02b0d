"""From bins, or a mean with errors, to a mean and its whitening."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import chdtri, fdtri

from ._covariance import COVARIANCES, Scatter, from_errors
from ._kernels import Kernel, default_grid
from ._layout import Layout, as_kernel_values, check_errors
from ._limits import check_size
from ._settings import Settings
from ._typing import Array
from ._whitening import Whitening


@dataclass(frozen=True)
class Measurement:
    """The data of one fit. `mean` is the real vector of `layout`.

    `whitening` defines the fit's χ². `metric` scores held-out bins and does not depend on any
    hyperparameter. `scatter` belongs to the rows `distinct`, and is None for stated errors.
    """

    kernel: Kernel
    layout: Layout
    mean: Array
    n_bins: int
    whitening: Whitening
    metric: Whitening
    scatter: Scatter | None
    distinct: Array

    @property
    def constant(self) -> Array:
        """The real vector of a constant 1 in the data."""
        return self.layout.stack(np.ones(self.kernel.grid.size))

    @property
    def chi2_range(self) -> tuple[float, float]:
        """The bounds of a believable χ². Errors from few bins widen them."""
        expected, n = self.whitening.expected, self.distinct.size
        if self.scatter is None:
            high = chdtri(expected, 1e-4)
        else:
            high = expected * fdtri(expected, max(2 * (n - 1), 3), 1 - 1e-4)
            high *= self.whitening.inflation
        # A good fit absorbs some χ², and the automatic choice gives some up for simplicity.
        return 0.2 * chdtri(max(expected - 20, 1), 1 - 1e-4), 1.1 * float(high) + 20


def check_grid(grid: Array, beta: float, statistics: str, domain: str) -> Array:
    """Return a vector of frequencies, or of times within [0, β]."""
    if grid.ndim != 1 or grid.size == 0:
        raise ValueError(f"grid must be a 1-D array; got shape {grid.shape}.")
    if domain != "tau":
        if statistics == "fermion" and not grid.all():
            raise ValueError(
                "grid contains 0, which is no fermionic frequency. Pass ωn = (2n+1)π/β and not n, "
                'or set statistics="boson" or domain="tau".'
            )
        return grid.copy()
    if not (grid.min() >= -1e-5 * beta and grid.max() <= (1 + 1e-5) * beta):
        raise ValueError(
            f"grid runs from τ = {grid.min():g} to {grid.max():g}, outside [0, beta] with "
            f"beta = {beta:g}. Check beta, and that both are in the same unit."
        )
    return np.clip(grid, 0, beta)


def _make_kernel(settings: Settings, n_points: int) -> Kernel:
    if n_points < 2:
        raise ValueError(
            "G_bins has 1 column (n_features = 1), but needs one for each frequency or time, and "
            "one row for each bin. Transpose it if it is a single mean."
        )
    if settings.grid is None:
        grid = default_grid(n_points, settings.beta, settings.statistics, settings.domain)
    else:
        grid = check_grid(settings.grid, settings.beta, settings.statistics, settings.domain)
    if grid.size != n_points:
        raise ValueError(
            f"grid has {grid.size} points but G_bins has {n_points} columns. Rows must be bins "
            "and columns grid points; after a cut-off, cut the grid too."
        )
    return Kernel(settings.beta, grid, settings.statistics, settings.domain, settings.symmetric)


def _distinct_rows(bins: Array) -> Array:
    """Return the first occurrence of each row. A repeated bin tells nothing new about the noise."""
    first: dict[int, int] = {}
    for index, row in enumerate(bins):
        first.setdefault(hash(row.tobytes()), index)
    return np.array(list(first.values()))


def measure(settings: Settings, bins: Array, errors: Any) -> Measurement:
    """Average bins that have passed `check_bins`, and estimate their covariance."""
    n_bins, n_points = bins.shape
    if errors is None and n_bins == 1:
        raise ValueError(
            "G_bins holds one bin (n_samples = 1), which gives no error estimate. Pass several "
            "bins, or state the errors of this mean: fit(G, errors=...)."
        )
    if errors is not None and n_bins > 1:
        raise ValueError(
            f"errors belongs to one mean row, but G_bins has {n_bins} rows. Pass "
            "G_bins.mean(axis=0), or leave errors out to estimate them from the bins."
        )
    kernel = _make_kernel(settings, n_points)
    bins = as_kernel_values(bins, kernel)
    mean = bins.mean(axis=0)
    layout = Layout.of(kernel, mean)
    size = np.tile(np.abs(mean[layout.columns]), layout.n_parts)
    distinct, scatter = _distinct_rows(bins), None
    if errors is not None:
        stated = layout.stack_errors(check_errors(errors, n_points, kernel.is_complex), n_points)
        whitening = metric = from_errors(stated, layout.stack(mean), size, layout.n_parts)
    elif distinct.size == 1:
        raise ValueError(
            "All bins are identical, which gives no error estimate. Pass independent bins, or one "
            "row with its errors: fit(G, errors=...)."
        )
    else:
        if settings.covariance not in ("auto", "diagonal"):
            check_size("rows of a dense covariance", min(distinct.size, size.size))
        rows = bins if distinct.size == n_bins else bins[distinct]
        scatter = Scatter.of(layout.stack(rows), size, layout.n_parts)
        whitening = metric = COVARIANCES["auto"](scatter)
        if settings.covariance != "auto":
            whitening = COVARIANCES[settings.covariance](scatter)
    return Measurement(
        kernel, layout, layout.stack(mean), n_bins, whitening, metric, scatter, distinct
    )
