"""Checks of the grid and the bins. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from .._data.covariance import FEWEST_BINS, Scatter
from .._data.measurement import Measurement
from .._kernels.kernel import Kernel
from .._utils.findings import Finding, listing
from .._utils.typing import Array
from ..exceptions import BinsWarning, MisfitWarning

_CHANCE = 1e-3  # How often each test may doubt sound bins. More finds slighter faults.
_INDEX_ROUNDING = 1e-3  # Relative. Less would doubt grids and β that were written with few digits.
_MISSING_STEPS = 1.5  # A grid may stop one step short of β.
_FEWEST_INDEPENDENT = 10  # From fewer, the autocorrelation itself is too uncertain.
_LEAST_OUTLIER = (
    6  # Standard deviations. Fewer would blame the ordinary tails of Monte Carlo noise.
)


def diagnose_data(data: Measurement, covariance: str) -> Iterator[Finding]:
    """Yield the doubts that need no fit."""
    yield from _grid(data.kernel)
    if data.scatter is not None:
        yield from _bin_count(data, data.scatter, covariance)
        yield from _autocorrelation(data.scatter)
        yield from _outliers(data.scatter, data.distinct)


def _grid(kernel: Kernel) -> Iterator[Finding]:
    grid, beta = kernel.grid, kernel.beta
    if kernel.is_legendre or kernel.is_ground:
        return
    if kernel.is_complex:
        n = (grid * beta / np.pi - (not kernel.is_bosonic)) / 2
        if (np.abs(n - np.round(n)) > _INDEX_ROUNDING * (1 + np.abs(n))).any():
            lowest = np.abs(grid[grid != 0]).min()
            yield Finding(
                MisfitWarning,
                f"grid does not consist of {kernel.statistics}ic Matsubara frequencies for "
                f"beta = {beta:g}. If {lowest:g} is the first above zero, beta is "
                f"{(1 + kernel.is_bosonic) * np.pi / lowest:g}. Check beta and statistics.",
            )
        return
    gap = max(np.diff(np.sort(grid)).max(), grid.min())
    ends = (beta, beta / 2) if kernel.symmetric else (beta,)
    if all(abs(end - grid.max()) > _MISSING_STEPS * gap for end in ends):
        yield Finding(
            MisfitWarning,
            f"grid ends at τ = {grid.max():g}, well short of beta = {beta:g}. Check beta; if the "
            "data cover half the interval because they are symmetric, set symmetric=True."
            + " If grid is τ/β, multiply it by beta."
            * bool(abs(grid.max() - 1) <= gap),
        )


def _bin_count(data: Measurement, scatter: Scatter, covariance: str) -> Iterator[Finding]:
    n, n_values = data.distinct.size, np.count_nonzero(scatter.measured)
    if n < data.n_bins:
        repeats = np.setdiff1d(np.arange(data.n_bins), data.distinct)
        yield Finding(
            BinsWarning,
            f"Bins {listing(repeats)} are duplicates of earlier bins. They count in the mean but "
            "not in its errors. Check that the runs had different seeds, and drop the copies.",
        )
    if n < FEWEST_BINS:
        yield Finding(
            BinsWarning,
            f"{n} bins give only a rough error estimate. Use at least 5, and better 20.",
        )
    needed = n_values if covariance == "full" else data.layout.columns.size
    if covariance in ("full", "real", "hermitian") and n < 2 * needed:
        yield Finding(
            BinsWarning,
            f'covariance="{covariance}" needs at least {2 * needed} bins here and got {n}, so it '
            'misjudges or discards much of the data. Use covariance="auto".',
        )


def _autocorrelation(scatter: Scatter) -> Iterator[Finding]:
    n = len(scatter.deviations)
    if scatter.memory > 1 and n < _FEWEST_INDEPENDENT * scatter.memory:
        yield Finding(
            BinsWarning,
            f"Consecutive bins are so autocorrelated that the {n} count as only about "
            f"{max(n / scatter.memory, 1):.0f} independent ones, too few for reliable errors. Drop "
            "warm-up bins, and run longer.",
        )


def _outliers(scatter: Scatter, rows: Array) -> Iterator[Finding]:
    x = scatter.deviations
    n = len(x)
    if n < FEWEST_BINS:
        return
    # Student's t of a bin's worst column against the other bins, with Bonferroni's threshold.
    share = np.maximum(x.max(axis=1), -x.min(axis=1)) ** 2 * n / (n - 1)
    if share.max() > 1 - 1e-12:  # Where all other bins agree exactly, one may just round otherwise.
        shares = x**2 * n / (n - 1)
        alone = shares.max(axis=0) > 1 - 1e-12
        share = share if alone[scatter.measured].all() else shares[:, ~alone].max(axis=1)
    t = np.sqrt((n - 2) * share / np.maximum(1 - share, 1e-16))
    threshold = max(_LEAST_OUTLIER, -stdtrit(n - 2, _CHANCE / x.size))
    worst = np.argsort(-t)[: np.count_nonzero(t > threshold)]
    if worst.size:
        yield Finding(
            BinsWarning,
            f"Outlying bins: {listing(rows[worst])}, by up to {t.max():.3g} standard deviations "
            "of the others. Drop them if they are warm-up or faulty; if the noise has heavy "
            "tails, merge bins with Rebin.",
        )
