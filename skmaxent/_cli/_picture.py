"""The command's picture."""

from io import BytesIO
from pathlib import Path
from typing import Any

from .._uncertainty.bootstrap import BootstrapResult
from .._utils.extras import import_extra
from ..plotting import ResidualsDisplay, SearchDisplay, SpectrumDisplay


def new_figure(n_panels: int) -> tuple[Any, Any]:
    """Return a figure that needs no screen, and its axes side by side."""
    figure = import_extra("matplotlib.figure", "plot").Figure((11, 3.8), layout="constrained")
    return figure, figure.subplots(1, n_panels)


def rendered(figure: Any, name: str) -> bytes:
    """Return a figure in the format that a file's name ends in."""
    stream = BytesIO()
    figure.savefig(stream, format=Path(name).suffix[1:].lower(), dpi=100)
    return stream.getvalue()


def picture(name: str, fitted: Any, band: BootstrapResult | None) -> bytes:
    """Draw the spectrum, beside the search's scores or else the residuals."""
    figure, (left, right) = new_figure(2)
    display = SpectrumDisplay.from_estimator(fitted, band=band, ax=left)
    left.set_xlim(display.omega[[0, -1]])
    other = SearchDisplay if hasattr(fitted, "cv_results_") else ResidualsDisplay
    other.from_estimator(fitted, ax=right)
    for notice in right.texts:  # One is enough.
        notice.remove()
    return rendered(figure, name)
