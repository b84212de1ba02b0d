"""The command's picture."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .. import BootstrapResult
from .._utils.extras import import_extra
from .._utils.paths import plain_label
from .._utils.typing import Array
from ..io import GreenData
from ..plotting import (
    SCATTERING,
    SPECTRUM,
    DataDisplay,
    ResidualsDisplay,
    SearchDisplay,
    SpectralMapDisplay,
    SpectrumDisplay,
    add_footnote,
    binned_curves,
    height_of,
    occupied,
)
from ._output import Spectra

_MOST_CURVES, _MOST_TICKS = 10, 17  # More would repeat the colours, or overlap.
_UPRIGHT = 6  # Longer labels of ticks are slanted, or would overlap.


def new_figure(height: float) -> Any:
    """Return a figure that needs no screen."""
    return import_extra("matplotlib.figure", "plot").Figure((11, height), layout="constrained")


def rendered(figure: Any, name: str) -> bytes:
    """Return a figure in the format that a file's name ends in."""
    stream = BytesIO()
    figure.savefig(stream, format=Path(name).suffix[1:].lower(), dpi=100)
    return stream.getvalue()


def picture(name: str, fitted: Any, band: BootstrapResult | None, warnings: list[str]) -> bytes:
    """Draw the spectrum above its bounds, the data above the residuals, and a search's scores."""
    figure, searched = new_figure(6), hasattr(fitted, "cv_results_")
    columns = figure.add_gridspec(1, 2)
    left = figure.add_subplot(columns[0])
    right = columns[1].subgridspec(2 + searched, 1).subplots()
    display = SpectrumDisplay.from_estimator(fitted, band=band, ax=left)
    left.set_xlim(display.omega[[0, -1]])
    DataDisplay.from_estimator(fitted, ax=right[0])
    ResidualsDisplay.from_estimator(fitted, ax=right[1])
    right[0].sharex(right[1])
    right[0].set_xlabel("")
    right[0].tick_params(labelbottom=False)
    if searched:
        SearchDisplay.from_estimator(fitted, ax=right[2])
    add_footnote(figure, warnings)
    return rendered(figure, name)


def _drawn(spectra: Spectra) -> str:
    """Return the column to draw: the structure factor if it was asked for."""
    return "S" if "S" in spectra[0][1] else "A"


def _curves(labels: list[str], spectra: Spectra) -> dict[int, tuple[Array, Array]]:
    """Return ω and that column by the position of the label, for the fits that did not fail."""
    found = {key: (np.array(c["omega"]), np.array(c[_drawn(spectra)])) for key, c in spectra}
    return {i: found[label] for i, label in enumerate(labels) if label in found}


def _of_momenta(spectra: Spectra) -> str:
    return f"{_drawn(spectra)}({'q' if 'A_over_omega' in spectra[0][1] else 'k'}, ω)"


def picture_of_path(
    name: str,
    path: GreenData,
    spectra: Spectra,
    warnings: list[str],
    *,
    odd: bool = False,
    dispersion: pd.DataFrame | None = None,
) -> bytes:
    """Draw a map over the distance along a path, of the sum over each momentum's orbitals.

    An `odd` A is drawn at ω ≥ 0. The elements of `dispersion` are positions in the path's labels.
    """
    figure, distances = new_figure(4.2), np.asarray(path.distances)
    curves = _curves([plain_label(label) for label in path.labels or ()], spectra)
    numbers = binned_curves(curves, distances, None, odd, dispersion)
    display = SpectralMapDisplay(**numbers, corners=path.corners)
    summed = display.k.size < distances.size
    display.quantity = _of_momenta(spectra) + ", summed over orbitals" * summed
    display.plot(figure.subplots())
    add_footnote(figure, warnings)
    return rendered(figure, name)


def picture_of_many(
    name: str,
    labels: list[str],
    spectra: Spectra,
    axis: str | None,
    warnings: list[str],
    *,
    names: Mapping[str, str] | None = None,
    self_energy: bool = False,
    odd: bool = False,
    dispersion: pd.DataFrame | None = None,
) -> bytes:
    """Draw curves, or a map if they are many or lie along an `axis` of momenta.

    `names` gives labels the words that the picture shows for them, such as "band 0, spin 1" for
    "0_1". With `self_energy` the spectra are labelled −Im Σ/π. An `odd` A is drawn at ω ≥ 0. A map
    shows the `dispersion`, whose elements are positions in `labels`.
    """
    figure = new_figure(3.8)
    ax, quantity = figure.subplots(), SCATTERING if self_energy else SPECTRUM
    column = _drawn(spectra)
    quantity = "S(ω)" if column == "S" else quantity
    shown = {label: (names or {}).get(label, label) for label in labels}
    curves = _curves(labels, spectra)
    if len(labels) > _MOST_CURVES or (axis is not None and len(labels) > 1):
        numbers = binned_curves(curves, np.arange(len(labels)), None, odd, dispersion)
        display = SpectralMapDisplay(**numbers)
        display.quantity = quantity if self_energy or axis is None else _of_momenta(spectra)
        display.plot(ax)
        every = 1 + len(labels) // _MOST_TICKS
        ticks = labels if axis else [*shown.values()]
        slant = {"rotation": 30, "ha": "right"} if max(map(len, ticks)) > _UPRIGHT else {}
        ax.set_xticks(range(0, len(labels), every), ticks[::every], parse_math=False, **slant)
        ax.set_xlabel(f"index of {axis}" if axis else "element")
    else:
        for i, (label, columns) in enumerate(spectra):
            words = f" {shown.get(str(label), label)}"  # A leading "_" would hide it.
            (line,) = ax.plot(
                columns["omega"], columns[column], "--" if i % 2 else "-", label=words
            )
            if "A_low" in columns and column == "A":
                band = columns["omega"], columns["A_low"], columns["A_high"]
                ax.fill_between(*band, color=line.get_color(), alpha=0.2, lw=0)
        ax.set(xlim=occupied([*curves.values()], odd), xlabel="ω", ylabel=quantity)
        top, (bottom, highest) = max(height_of(y) for _, y in curves.values()), ax.get_ylim()
        if highest > 2 * top:
            ax.set_ylim(bottom * top / highest, top)
        if odd and ax.get_xlim()[0] >= 0:
            ax.set_ylim(bottom=0)
        title = None if names else "element"
        legend = ax.legend(title=title, fontsize="small", ncols=1 + len(spectra) // 7)
        for text in legend.get_texts():
            text.set_parse_math(False)
    add_footnote(figure, warnings)
    return rendered(figure, name)
