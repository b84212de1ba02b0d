"""Displays in scikit-learn's manner. They need Matplotlib, the extra ``plot``.

`from_estimator` computes and draws. The display keeps the numbers, so `plot` can draw them again,
and holds the result in `ax_` and `figure_`.
"""

from ._checks import AlphaPathDisplay, ResidualsDisplay, SearchDisplay
from ._spectra import SpectralMapDisplay, SpectrumDisplay

__all__ = [
    "AlphaPathDisplay",
    "ResidualsDisplay",
    "SearchDisplay",
    "SpectralMapDisplay",
    "SpectrumDisplay",
]
