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
from .slips import find_slip

_CHANCE = 1e-3  # How often each test may doubt sound bins. More finds slighter faults.
_INDEX_ROUNDING = 1e-3  # Relative. Less would doubt grids and β that were written with few digits.
_MISSING_STEPS = 1.5  # A grid may stop one step short of β.
# A rise of G(τ) counts beyond so many errors, and may lead to so many times the value that is
# likely at β. Less finds a β that is nearer the truth, and doubts more lopsided spectra.
_RISE_ERRORS, _OVERSHOOT = 4, 1.2
_FEWEST_INDEPENDENT = 10  # From fewer, the autocorrelation itself is too uncertain.
_LEAST_OUTLIER = (
    6  # Standard deviations. Fewer would blame the ordinary tails of Monte Carlo noise.
)


def diagnose_data(data: Measurement, covariance: str) -> Iterator[Finding]:
    """Yield the doubts that need no fit."""
    yield from _grid(data)
    if slip := find_slip(data):
        yield slip
    if data.scatter is not None:
        yield from _bin_count(data, data.scatter, covariance)
        yield from _autocorrelation(data.scatter)
        yield from _outliers(data.scatter, data.distinct)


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
        yield doubt(
            BinsWarning,
            "outlying bins",
            "An outlier: {bins} lies {distance:.3g} standard deviations from the rest."
            if worst.size == 1
            else "Outliers: {bins} lie up to {distance:.3g} standard deviations from the rest.",
            [
                "Drop warm-up and faulty bins.",
                "If the noise has rare large values, merge bins with `Rebin`.",
            ],
            bins=Bins(rows[worst].tolist()),
            distance=t.max(),
        )
