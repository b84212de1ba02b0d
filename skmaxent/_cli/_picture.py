"""The command's picture."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from .._uncertainty.bootstrap import BootstrapResult
from .._utils.extras import import_extra
from ..plotting import (
    ResidualsDisplay,
    SearchDisplay,
    SpectralMapDisplay,
    SpectrumDisplay,
    add_notice,
)
from ._output import Spectra

_MOST_CURVES, _MOST_TICKS = 10, 17  # More would repeat the colours, or overlap.
_VISIBLE, _MARGIN = 0.01, 0.05  # Of a spectrum's peak, and of the range in which that is exceeded.
_PIXELS, _BRIGHTEST = 600, 0.75  # A map's height, and the quantile of the peaks that saturates it.


def new_figure(n_panels: int) -> tuple[Any, Any]:
    """Return a figure that needs no screen, and its axes side by side."""
    figure = import_extra("matplotlib.figure", "plot").Figure((11, 3.8), layout="constrained")
    return figure, figure.subplots(1, n_panels)


def rendered(figure: Any, name: str) -> bytes:
    """Return a figure in the format that a file's name ends in."""
    stream = BytesIO()
    figure.savefig(stream, format=Path(name).suffix[1:].lower(), dpi=100)
    return stream.getvalue()


def picture(name: str, fitted: Any, band: BootstrapResult | None, warnings: list[str]) -> bytes:
    """Draw the spectrum, beside the search's scores or else the residuals."""
    figure, (left, right) = new_figure(2)
    display = SpectrumDisplay.from_estimator(fitted, band=band, ax=left)
    left.set_xlim(display.omega[[0, -1]])
    other = SearchDisplay if hasattr(fitted, "cv_results_") else ResidualsDisplay
    other.from_estimator(fitted, ax=right)
    for notice in (*left.texts, *right.texts):  # One is enough, in the command's words.
        notice.remove()
    if warnings:
        add_notice(left, warnings)
    return rendered(figure, name)


def _occupied(spectra: Spectra) -> tuple[float, float]:
    """Return the range in which any of the spectra can be seen."""
    ends = []
    for _, columns in spectra:
        size = np.abs(columns["A"])
        ends += [*columns["omega"][size >= _VISIBLE * size.max()][[0, -1]]]
    margin = _MARGIN * (max(ends) - min(ends)) or 1
    return min(ends) - margin, max(ends) + margin


def picture_of_many(
    name: str, labels: list[str], spectra: Spectra, axis: str | None, warnings: list[str]
) -> bytes:
    """Draw curves, or a map if they are many or lie along an `axis` of momenta."""
    figure, ax = new_figure(1)
    low, high = _occupied(spectra)
    if len(labels) > _MOST_CURVES or (axis is not None and len(labels) > 1):
        omega, found = np.linspace(low, high, _PIXELS), dict(spectra)
        rows = [
            np.interp(omega, found[label]["omega"], found[label]["A"], 0, 0)
            if label in found
            else np.nan * omega
            for label in labels
        ]
        # One sharp line would leave all the rest black.
        top = np.nanquantile(np.max(np.abs(rows), axis=1), _BRIGHTEST)
        signed = np.nanmin(rows) < 0
        style = {"cmap": "RdBu_r", "vmin": -top} if signed else {}
        SpectralMapDisplay(np.arange(len(labels)), omega, np.array(rows)).plot(
            ax, vmax=top, **style
        )
        every = 1 + len(labels) // _MOST_TICKS
        ax.set_xticks(range(0, len(labels), every), labels[::every], parse_math=False)
        ax.set_xlabel(f"index of {axis}" if axis else "element")
    else:
        for i, (label, columns) in enumerate(spectra):
            (line,) = ax.plot(
                columns["omega"], columns["A"], "--" if i % 2 else "-", label=f" {label}"
            )
            if "A_low" in columns:
                band = columns["omega"], columns["A_low"], columns["A_high"]
                ax.fill_between(*band, color=line.get_color(), alpha=0.2, lw=0)
        ax.set(xlim=(low, high), xlabel="ω", ylabel="A(ω)")
        ax.legend(title="element", fontsize="small", ncols=1 + len(spectra) // 7)
    if warnings:
        add_notice(ax, warnings)
    return rendered(figure, name)
