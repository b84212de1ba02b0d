"""The command's picture."""

from io import BytesIO
from pathlib import Path
from typing import Any

from .._uncertainty.bootstrap import BootstrapResult
from .._utils.extras import import_extra
from ..plotting import ResidualsDisplay, SearchDisplay, SpectrumDisplay


def picture(name: str, fitted: Any, band: BootstrapResult | None) -> bytes:
    """Draw the spectrum, beside the search's scores or else the residuals."""
    figure = import_extra("matplotlib.figure", "plot").Figure((11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    display = SpectrumDisplay.from_estimator(fitted, band=band, ax=left)
    left.set_xlim(display.omega[[0, -1]])
    other = SearchDisplay if hasattr(fitted, "cv_results_") else ResidualsDisplay
    other.from_estimator(fitted, ax=right)
    stream = BytesIO()
    figure.savefig(stream, format=Path(name).suffix[1:].lower(), dpi=100)
    return stream.getvalue()
