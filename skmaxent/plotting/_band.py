"""The panel beneath a spectrum: that spectrum smeared, within the bounds that the data prove."""

from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from sklearn.utils import Bunch

from .._fit.proven import CONFIDENCE, band_of_fit, telling_points
from .._fit.result import FittedSpectrum
from .._utils.typing import Array

# The resolution is sought at the first number of points, and the band drawn at the second. More
# follow both better, and take longer.
_SOUGHT, _DRAWN = 13, 60
# No Gaussian is wider than this share of the spectrum's spread and its distance from 0, added in
# squares. Wider ones have tighter bounds, but leave nothing of the shape.
_WIDEST = 0.5
_TALLEST = 2.0  # Bounds above this multiple of the curve run out of the picture, not to flatten it.
_HEADROOM, _RULER = 0.4, 0.1  # Of the height: above for the legend, and below for the widths.


def drawn_band(result: FittedSpectrum, low: float, high: float) -> Bunch:
    """Return a fit's bounds in a range, under Gaussians whose width follows the resolution."""
    evidence = result.evidence
    assert evidence is not None
    sought, omega = (telling_points(result, low, high, count) for count in (_SOUGHT, _DRAWN))
    omega = np.union1d(omega, [low, high])
    widest = _WIDEST * np.hypot(max(evidence.spread, result.kernel.thermal_scale), sought)
    widths = np.fmin(band_of_fit(result, sought).width, widest)
    if sought.size > 1:  # A kink in the widths would put one into the smeared spectrum.
        widths = PchipInterpolator(sought, widths)(np.clip(omega, sought[0], sought[-1]))
    return band_of_fit(result, omega, widths)


def in_units_of_spectrum(result: FittedSpectrum, bounds: Bunch) -> Bunch:
    """Add the fit's own averages as `fit`. For bosons, multiply those of A/ω by ω."""
    omega, width, low, high, estimate = (
        np.ravel(bounds[name]) for name in ("omega", "width", "low", "high", "estimate")
    )
    factor = omega if result.kernel.is_bosonic else np.ones(omega.size)
    with np.errstate(invalid="ignore"):
        low, high = np.sort(np.where(factor == 0, 0, [factor * low, factor * high]), axis=0)
    fit = factor * result.spectrum.smeared(omega, width)
    drawn = {"omega": omega, "width": width, "low": low, "high": high, "fit": fit}
    return Bunch(**{**bounds, **drawn, "estimate": factor * estimate})


def panel_beneath(ax: Any) -> Any:
    """Return axes in the lower half of the room of these, which shrink. They are made once."""
    name = f"bounds of {id(ax)}"
    for other in ax.get_shared_x_axes().get_siblings(ax):
        if other.get_gid() == name:
            return other
    if ax.get_subplotspec() is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position([left, bottom + 0.52 * height, width, 0.48 * height])
        lower = ax.figure.add_axes([left, bottom, width, 0.48 * height], sharex=ax)
    else:
        halves = ax.get_subplotspec().subgridspec(2, 1, hspace=0.05)
        ax.set_subplotspec(halves[0])
        lower = ax.figure.add_subplot(halves[1], sharex=ax)
    ax.tick_params(labelbottom=False)
    lower.set_gid(name)
    return lower


def _apart(omega: Array, width: Array) -> list[int]:
    """Return points whose bars of ± a width leave gaps, from the middle outwards."""
    kept: list[int] = []
    gap = np.ptp(omega) / 50
    for i in np.argsort(np.abs(omega)):
        if (np.abs(omega[kept] - omega[i]) > width[kept] + width[i] + gap).all():
            kept.append(int(i))
    return kept


def draw_band(ax: Any, bounds: Bunch, color: Any, proven: bool) -> None:
    """Draw the bounds, the smeared fit, and below them the widths of some of the Gaussians."""
    order = np.argsort(np.ravel(bounds.omega))
    omega, width, low, high, curve = (
        np.ravel(bounds[name])[order]
        for name in ("omega", "width", "low", "high", "fit" if "fit" in bounds else "estimate")
    )
    ends = np.concatenate([low, high, curve, [0]])
    reach = _TALLEST * np.abs(curve[np.isfinite(curve)]).max(initial=0) or np.inf
    ends = ends[np.abs(ends) < reach]
    bottom, top = ends.min(), ends.max()
    height = top - bottom or 1
    limits = [bottom - 2 * _RULER * height, top + _HEADROOM * height]
    if ax.has_data():
        limits = [min(limits[0], ax.get_ylim()[0]), max(limits[1], ax.get_ylim()[1])]
    bounded = np.isfinite(low) & np.isfinite(high)  # Elsewhere nothing is resolved.
    low, high = np.clip([low, high], bottom - 100 * height, top + 100 * height)
    label = f"{100 * bounds.get('confidence', CONFIDENCE):.3g}% bounds"
    style = {"color": color, "alpha": 0.3, "label": label if proven else "bounds, not proven"}
    # Nothing is proven between points that lie further apart than their Gaussians reach.
    joined = omega.size > 1 and np.median(np.diff(omega) / width[1:]) <= 2
    if joined:
        # Bounds that leave the picture are paler, or they would swamp the curve.
        inside = (low >= bottom) & (high <= top)
        ax.fill_between(omega, low, high, where=inside, lw=0, **style)
        if not inside.all():
            loose = np.convolve(~inside, np.ones(3))[1:-1] > 0
            ax.fill_between(omega, low, high, where=loose, lw=0, color=color, alpha=0.1)
    else:
        ax.vlines(omega, low, high, lw=5, **style)
    if "fit" in bounds:
        ax.plot(omega, curve, "-" if joined else ".", color=color, label="smeared spectrum")
    bars = [i for i in _apart(omega, width) if bounded[i]]
    level, data_limits = np.full(len(bars), bottom - _RULER * height), ax.dataLim.frozen()
    ruler = {"fmt": "none", "ecolor": "0.2", "elinewidth": 1, "capsize": 2}
    ax.errorbar(omega[bars], level, xerr=width[bars], label="resolution, ±σ", **ruler)
    ax.dataLim.set(data_limits)
    ax.autoscale_view()
    ax.set_ylim(limits)
    ax.legend(fontsize="x-small", ncols=3, loc="upper center", columnspacing=1, handlelength=1.5)
