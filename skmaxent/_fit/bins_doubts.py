"""Checks of the grid and the bins. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np
from scipy.special import stdtrit

from .._data.covariance import FEWEST_BINS, Scatter
from .._data.measurement import Measurement
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from .._utils.wording import Bins
from ..exceptions import BinsWarning, MisfitWarning
from .slips import find_distinct_rows, find_slip

_CHANCE = 1e-3  # How often each test may doubt sound bins. More finds slighter faults.
_INDEX_ROUNDING = 1e-3  # Relative. Less would doubt grids and β that were written with few digits.
_MISSING_STEPS = 1.5  # A grid may stop one step short of β.
# A rise of G(τ) counts beyond so many errors, and may lead to so many times the value that is
# likely at β. Less finds a β that is nearer the truth, and doubts more lopsided spectra.
_RISE_ERRORS, _OVERSHOOT = 4, 1.2
_FEWEST_INDEPENDENT = 10  # From fewer, the autocorrelation itself is too uncertain.
_LEAST_OUTLIER = 6  # Standard deviations. Fewer would blame the ordinary tails of the noise.
_MOST_FAULTY = 0.25  # Of the bins. More would have the user drop sound ones with heavy tails.


def diagnose_data(data: Measurement, covariance: str) -> Iterator[Finding]:
    """Yield the doubts that need no fit."""
    yield from _grid(data)
    if slip := find_slip(data):
        yield slip
    if data.scatter is not None:
        yield from _bin_count(data, data.scatter, covariance)
        if distinct := find_distinct_rows(data, data.scatter):
            yield distinct
        else:
            yield from _autocorrelation(data.scatter)
            yield from _outliers(data, data.scatter)


def _grid(data: Measurement) -> Iterator[Finding]:
    kernel = data.kernel
    grid, beta = kernel.grid, kernel.beta
    if kernel.is_legendre or beta == np.inf:
        return
    if kernel.is_complex:
        n = (grid * beta / np.pi - (not kernel.is_bosonic)) / 2
        if (np.abs(n - np.round(n)) > _INDEX_ROUNDING * (1 + np.abs(n))).any():
            lowest = np.abs(grid[grid != 0]).min()
            yield doubt(
                MisfitWarning,
                "grid against beta",
                "The grid does not consist of {statistics}ic Matsubara frequencies for "
                "beta = {beta:g}. If {lowest:g} is the first above zero, beta is {implied:g}.",
                [
                    "Check `beta` and `statistics`.",
                    "If the data are for zero temperature, pass <<beta=np.inf|--beta inf>>.",
                ],
                statistics=kernel.statistics,
                beta=beta,
                lowest=lowest,
                implied=(1 + kernel.is_bosonic) * np.pi / lowest,
            )
        return
    gap = max(np.diff(np.sort(grid)).max(), grid.min())
    if beta - grid.max() > _MISSING_STEPS * gap and _rises_too_soon(data):
        cures = ["Check `beta`."]
        if abs(grid.max() - 1) <= gap:
            cures += ["If the grid is τ/β, <<multiply it by beta|name it tau/beta in --columns>>."]
        yield doubt(
            MisfitWarning,
            "grid against beta",
            "The grid ends at τ = {end:g}, well short of beta = {beta:g}, but the data rise there "
            "as if β were near.",
            cures,
            end=grid.max(),
            beta=beta,
        )


def _rises_too_soon(data: Measurement) -> bool:
    """Return whether G(β) would dwarf the data. ln G(τ) is convex, so a rise never slows down."""
    tau, size = data.kernel.grid[data.layout.columns], np.abs(data.mean)
    margin, earlier = _RISE_ERRORS * data.trusted.errors, tau < tau[-1]
    if (last := size[-1] - margin[-1]) <= 0:
        return False
    rates = np.log(last / (size + margin)[earlier]) / (tau[-1] - tau[earlier])
    likely = max(size.max(), 0 if data.kernel.is_bosonic else 1 - size[0])
    growth = rates.max(initial=0) * (data.kernel.beta - tau[-1])
    return bool(growth > np.log(_OVERSHOOT * likely / last))


def _bin_count(data: Measurement, scatter: Scatter, covariance: str) -> Iterator[Finding]:
    n, n_values = data.distinct.size, np.count_nonzero(scatter.measured)
    if n < data.n_bins:
        repeats = np.setdiff1d(np.arange(data.n_bins), data.distinct)
        yield doubt(
            BinsWarning,
            "duplicate bins",
            "Some bins are duplicates of earlier ones: {bins}. They count in the mean but not in "
            "its errors.",
            ["Check that the runs had different seeds, and drop the copies."],
            bins=Bins(repeats.tolist()),
        )
    if n < FEWEST_BINS:
        yield doubt(
            BinsWarning,
            "few bins",
            "{n} bins give only a rough error estimate.",
            ["Use at least 5, and better 20."],
            n=n,
        )
    needed = n_values if covariance == "full" else data.layout.columns.size
    if covariance in ("full", "real", "hermitian") and n < 2 * needed:
        yield doubt(
            BinsWarning,
            "few bins for the covariance",
            '`covariance="{name}"` needs at least {needed} bins here and got {n}, so it '
            "misjudges or discards much of the data.",
            ['Use `covariance="auto"`.'],
            name=covariance,
            needed=2 * needed,
            n=n,
        )


def _autocorrelation(scatter: Scatter) -> Iterator[Finding]:
    n = len(scatter.deviations)
    if scatter.memory > 1 and n < _FEWEST_INDEPENDENT * scatter.memory:
        yield doubt(
            BinsWarning,
            "autocorrelated bins",
            "Consecutive bins are so autocorrelated that the {n} count as only about "
            "{independent:.0f} independent ones, too few for reliable errors.",
            ["Drop warm-up bins<<| with --skip>>, and run longer."],
            n=n,
            independent=max(n / scatter.memory, 1),
        )


def _distances(x: Array, lowest: Array) -> Array:
    """Return Student's t of each value against the other rows, or 0 where chance explains it."""
    n, x = len(x), x - x.mean(axis=0)
    share = x**2 * (n / (n - 1) / np.maximum(np.sum(x**2, axis=0), np.finfo(float).tiny))
    alone = share.max(axis=0) > 1 - 1e-12  # Where all others agree, one may just round otherwise.
    if not alone[x.any(axis=0)].all():
        share[:, alone] = 0
    chances = [_CHANCE / x.size, _CHANCE]  # Bonferroni's share of each value, and the whole.
    least = np.maximum(_LEAST_OUTLIER, -stdtrit(n - 2, chances)) ** 2
    far = share > least[0] / (n - 2 + least[0])
    # A warm-up is looked for in one place: the first row, at the point that converges last.
    far[0, lowest] = share[0, lowest] > least[1] / (n - 2 + least[1])
    t = np.zeros(x.shape)
    t[far] = np.sqrt((n - 2) * share[far] / np.maximum(1 - share[far], 1e-16))
    return t


def _outliers(data: Measurement, scatter: Scatter) -> Iterator[Finding]:
    """Drop outliers until the rest has none. If that takes too many, the noise is to blame."""
    x, grid = scatter.deviations, np.abs(data.kernel.grid[data.layout.columns])
    lowest = np.tile(grid == grid.min(), scatter.n_parts)
    t, kept, heavy = np.zeros(x.shape), np.arange(len(x)), False
    while not heavy and kept.size >= FEWEST_BINS and (found := _distances(x[kept], lowest)).any():
        t[kept], kept = found, kept[~found.any(axis=1)]
        # Those before the first sound bin are the warm-up, which may be long.
        heavy = not kept.size or len(x) - kept.size - kept[0] > _MOST_FAULTY * len(x)
    worst = np.argsort(-t.max(axis=1))[: len(x) - kept.size]
    if heavy:
        hit = np.tile(data.kernel.grid[data.layout.columns], scatter.n_parts)[t.any(axis=0)]
        yield doubt(
            BinsWarning,
            "heavy tails",
            "Many bins have rare large values {where}, so the errors there are unreliable. "
            "Dropping bins does not help.",
            [
                "Make the bins longer, with `Rebin` if there are hundreds.",
                "Or cut those frequencies off with <<FrequencyCutoff|--cutoff>>. If each bin is a "
                "Σ from Dyson's equation, better use `jackknife_bins` on those of G."
                if data.kernel.is_complex
                else None,
            ],
            where=f"between {data.kernel.symbol} = {hit.min():.3g} and {hit.max():.3g}",
        )
    elif worst.size:
        yield doubt(
            BinsWarning,
            "outlying bins",
            "An outlier: {bins} lies {distance:.3g} standard deviations from the rest."
            if worst.size == 1
            else "Outliers: {bins} lie up to {distance:.3g} standard deviations from the rest.",
            [
                "Drop warm-up, unconverged iterations and faulty bins.",
                "If the noise has rare large values, merge bins with `Rebin`.",
            ],
            bins=Bins(data.distinct[worst].tolist()),
            distance=t.max(),
        )
