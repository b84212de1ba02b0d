"""Displays in scikit-learn's manner. They need Matplotlib, the extra ``plot``.

`from_estimator` computes and draws. The display keeps the numbers, so `plot` can draw them again,
and holds the result in `ax_` and `figure_`.

The other names here are offered to the command, and are not public.
"""

from ._base import SCATTERING as SCATTERING
from ._base import SPECTRUM as SPECTRUM
from ._base import add_footnote as add_footnote
from ._checks import AlphaPathDisplay, SearchDisplay
from ._data import DataDisplay, ResidualsDisplay
from ._map import SpectralMapDisplay
from ._map import binned_curves as binned_curves
from ._map import height_of as height_of
from ._map import occupied as occupied
from ._spectra import SpectrumDisplay

__all__ = [
    "AlphaPathDisplay",
    "DataDisplay",
    "ResidualsDisplay",
    "SearchDisplay",
    "SpectralMapDisplay",
    "SpectrumDisplay",
]
