"""The command's picture."""

from collections.abc import Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from .. import BootstrapResult
from .._kernels.spectrum import Spectrum
from .._utils.extras import import_extra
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
)
from ._output import Spectra

_MOST_CURVES, _MOST_TICKS = 10, 17  # More would repeat the colours, or overlap.
_VISIBLE, _MARGIN = 0.01, 0.05  # Of a spectrum's peak, and of the range in which that is exceeded.
# A line of under half so many rows is a pole, if it is so many times as high as all else. Lower
# values would also cut off a resolved peak.
_POLE_ROWS, _POLE_HEIGHT = 9, 10
_OF_MOMENTA = {"A": "A(k, ω)", "S": "S(q, ω)"}
_UPRIGHT = 6  # Longer labels of ticks are slanted, or would overlap.
_PIXELS, _BRIGHTEST = 600, 0.75  # A map's height, and the quantile of the peaks that saturates it.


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


def _pixels(columns: Any, name: str, omega: Array) -> Array:
    """Return a column on a map's rows. A line that is narrower than those stays visible."""
    mesh, values = np.array([columns["omega"], columns[name]])
    return Spectrum(mesh, values, False, False).binned(omega)(omega)


def _draw_map(ax: Any, places: Array, omega: Array, rows: Array, quantity: str) -> None:
    """Draw a map. One sharp line would leave all the rest black, so it may saturate."""
    top = np.nanquantile(np.max(np.abs(rows), axis=1), _BRIGHTEST) or np.nanmax(np.abs(rows))
    display = SpectralMapDisplay(places, omega, rows)
    display.quantity = quantity
    display.plot(ax, vmax=top, **({"cmap": "RdBu_r", "vmin": -top} if np.nanmin(rows) < 0 else {}))


def _top(values: Any) -> float:
    """Return the largest size, but for a pole's, beside which the continuum would vanish."""
    size = np.abs(np.array(values))
    rest = median_filter(size, _POLE_ROWS).max()
    return float(2 * rest if 0 < _POLE_HEIGHT * rest < size.max() else size.max())


def _occupied(spectra: Spectra) -> tuple[float, float]:
    """Return the range in which any of the spectra can be seen."""
    ends = []
    for _, columns in spectra:
        omega, size = np.array(columns["omega"]), np.abs(np.array(columns[_drawn(spectra)]))
        ends += [*omega[size >= _VISIBLE * _top(size)][[0, -1]]]
    margin = _MARGIN * (max(ends) - min(ends)) or 1
    known = np.concatenate([columns["omega"] for _, columns in spectra])
    return max(min(ends) - margin, known.min()), min(max(ends) + margin, known.max())


def picture_of_path(name: str, path: GreenData, spectra: Spectra, warnings: list[str]) -> bytes:
    """Draw a map over the distance along a path, of the sum over each momentum's orbitals."""
    figure, column = new_figure(4.2), _drawn(spectra)
    ax, omega = figure.subplots(), np.linspace(*_occupied(spectra), _PIXELS)
    distances, (orbitals, *_) = np.unique(np.asarray(path.distances), return_counts=True)
    rows = np.full((distances.size, omega.size), np.nan)
    for row, distance in zip(rows, distances, strict=True):
        here = [_pixels(c, column, omega) for _, c in spectra if c.distance.iloc[0] == distance]
        if len(here) == orbitals:
            row[:] = np.sum(here, axis=0)
    _draw_map(
        ax,
        distances,
        omega,
        rows,
        _OF_MOMENTA[column] + ", summed over orbitals" * int(orbitals > 1),
    )
    ticks, names = zip(*path.corners, strict=True)
    for tick in ticks[1:-1]:
        ax.axvline(tick, color="0.6", lw=0.6)
    ax.set_xticks(ticks, names)
    ax.set(xlim=(ticks[0], ticks[-1]), xlabel="q" if column == "S" else "k")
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
) -> bytes:
    """Draw curves, or a map if they are many or lie along an `axis` of momenta.

    `names` gives labels the words that the picture shows for them, such as "band 0, spin 1" for
    "0_1". With `self_energy` the spectra are labelled −Im Σ/π.
    """
    figure = new_figure(3.8)
    ax, quantity = figure.subplots(), SCATTERING if self_energy else SPECTRUM
    column = _drawn(spectra)
    quantity = "S(ω)" if column == "S" else quantity
    shown = {label: (names or {}).get(label, label) for label in labels}
    low, high = _occupied(spectra)
    if len(labels) > _MOST_CURVES or (axis is not None and len(labels) > 1):
        omega, found = np.linspace(low, high, _PIXELS), dict(spectra)
        rows = [
            _pixels(found[label], column, omega) if label in found else np.nan * omega
            for label in labels
        ]
        quantity = quantity if self_energy or axis is None else _OF_MOMENTA[column]
        _draw_map(ax, np.arange(len(labels)), omega, np.array(rows), quantity)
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
        ax.set(xlim=(low, high), xlabel="ω", ylabel=quantity)
        top, (bottom, highest) = max(_top(c[column]) for _, c in spectra), ax.get_ylim()
        if highest > 2 * top:
            ax.set_ylim(bottom * top / highest, top)
        title = None if names else "element"
        legend = ax.legend(title=title, fontsize="small", ncols=1 + len(spectra) // 7)
        for text in legend.get_texts():
            text.set_parse_math(False)
    add_footnote(figure, warnings)
    return rendered(figure, name)
