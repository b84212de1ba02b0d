"""Displays in scikit-learn's manner. They need Matplotlib, the extra ``plot``.

`from_estimator` computes and draws. The display keeps the numbers, so `plot` can draw them again,
and holds the result in `ax_` and `figure_`.

`add_notice` is offered to the command, and is not public.
"""

from ._base import add_notice as add_notice
from ._checks import AlphaPathDisplay, ResidualsDisplay, SearchDisplay
from ._spectra import SpectralMapDisplay, SpectrumDisplay

__all__ = [
    "AlphaPathDisplay",
    "ResidualsDisplay",
    "SearchDisplay",
    "SpectralMapDisplay",
    "SpectrumDisplay",
]
