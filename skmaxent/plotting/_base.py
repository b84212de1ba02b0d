"""What all displays share: their axes, their labels, and the notice of a fit's warnings."""

import textwrap
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from sklearn.exceptions import NotFittedError

from .._estimators.continuation import result_of
from .._estimators.wrapped import final_estimator
from .._fit.result import FittedSpectrum
from .._utils.extras import import_extra
from .._utils.typing import Array

SPECTRUM, SCATTERING = "A(ω)", "−Im Σ(ω)/π"
_NOTICE_STYLE = {"color": "C3", "fontsize": 8, "gid": "notice", "parse_math": False}
_CHARACTERS_PER_INCH = 15  # Of a notice. More could run past the axes.
_LINES_PER_INCH = 7  # Of a notice, at its font size.
_LINEAR_SPAN = 200  # Frequencies that span a larger factor get a logarithmic axis, to part the low.
_D = TypeVar("_D", bound="Display")


class Display:
    """Draws itself, under a notice if it has `warnings`.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.
    """

    warnings: Sequence[str] = ()

    def _draw(self, ax: Any, **style: Any) -> None:
        raise NotImplementedError

    def plot(self: _D, ax: Any = None, **style: Any) -> _D:
        """Draw on the axes, or in a new figure.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        display
            The display, drawn, with `ax_` and `figure_`.
        """
        if ax is None:
            ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        self._draw(ax, **style)
        if self.warnings:
            add_notice(ax, self.warnings)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _notice_text(warnings: Sequence[str], inches: float) -> str:
    """Return every warning in full, in lines of this length."""
    width = max(int(_CHARACTERS_PER_INCH * inches), 20)
    return "\n".join(textwrap.fill(f"Warning: {warning}", width) for warning in warnings)


def add_notice(ax: Any, warnings: Sequence[str]) -> None:
    """Write the warnings above the axes, their title and any earlier notice."""
    earlier = [text for text in ax.texts if text.get_gid() == "notice"]
    ax.annotate(
        _notice_text(warnings, ax.bbox.width / ax.figure.dpi),
        (0, 1),
        (0, 4 + 18 * bool(ax.get_title() and not earlier)),
        xycoords=earlier[-1] if earlier else "axes fraction",
        textcoords="offset points",
        va="bottom",
        **_NOTICE_STYLE,
    )


def add_footnote(figure: Any, warnings: Sequence[str]) -> None:
    """Replace the notices of a figure's axes by one at its foot, for which the figure grows."""
    for text in [text for ax in figure.axes for text in ax.texts if text.get_gid() == "notice"]:
        text.remove()
    if warnings:
        width, height = figure.get_size_inches()
        text = _notice_text(warnings, width)
        figure.set_size_inches(width, height + len(text.splitlines()) / _LINES_PER_INCH)
        figure.supxlabel(text, x=0.01, ha="left", **_NOTICE_STYLE)


def is_self_energy(result: FittedSpectrum) -> bool:
    """Return whether a fit is that of a self-energy: a fermionic Matsubara one with an offset."""
    return bool(result.offset) and result.kernel.is_complex and not result.kernel.is_bosonic


def is_odd(result: FittedSpectrum) -> bool:
    """Return whether A is odd, so that ω ≥ 0 shows all of it."""
    return result.spectrum.folded and result.spectrum.bosonic


def scale_frequencies(ax: Any, grid: Array) -> None:
    """Give a wide range of Matsubara frequencies a logarithmic axis."""
    first = np.min(grid[grid > 0], initial=np.inf)
    if grid.max() <= _LINEAR_SPAN * first or grid.min() < 0:
        return
    if grid.min() > 0:
        ax.set_xscale("log")
    else:
        ax.set_xscale("symlog", linthresh=first)
        ax.set_xlim(left=-first / 4)


def warnings_of(estimator: Any) -> list[str]:
    """Return the warnings of the fit inside an estimator; none if it holds no fit."""
    try:
        return [finding.message for finding in result_of(final_estimator(estimator)).findings]
    except (TypeError, NotFittedError):
        return []


def draw_stems(ax: Any, poles: Array, colour: Any) -> None:
    """Draw poles as stems in proportion to their weights, which stand beside them."""
    low, high = ax.get_xlim()
    poles = poles[(poles[:, 0] >= low) & (poles[:, 0] <= high)]
    if poles.size:
        heights = poles[:, 1] / np.abs(poles[:, 1]).max() * np.abs(ax.get_ylim()).max()
        ax.vlines(poles[:, 0], 0, heights, color=colour, lw=2, label="pole")
        ax.plot(poles[:, 0], heights, "o", color=colour, ms=4)
        ax.margins(y=0.1)  # Room for the weights.
        for (omega, weight), height in zip(poles, heights, strict=True):
            ax.annotate(
                f"{weight:.3g}", (omega, height), (5, 0), textcoords="offset points", va="center"
            )
