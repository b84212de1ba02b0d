"""--export: all blocks' retarded functions, for the program that wrote the input."""

import math
from argparse import Namespace
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._estimators.continuation import result_of
from .._estimators.wrapped import final_estimator
from .._utils.delivery import announce
from .._utils.findings import doubt, listing
from .._utils.typing import Array
from ..exceptions import ContinuationWarning
from ..io import Encoder, GreenData
from ._columns import output_grid
from ._output import plain_label

# The next program finds its bands on this grid, and Σ does not show how wide they are. The grid
# reaches at least so far, which suits eV or a hopping of 1. More takes that program longer.
_LEAST_REACH = 10
_CUT_OFF = 1e-3  # Of any spectrum's weight, beyond the grid. Less widens it for faint tails.
_STEP = 0.5  # Times the temperature. More raises −Im Σ at its minimum, and less takes longer.
_FEWEST_STEPS, _MOST_STEPS = 500, 5000  # On each side of zero.
# Off-diagonal elements count from this share of the diagonal ones. Less would warn of noise.
_SIGNIFICANT = 0.02
_AVERAGED = 8  # Points that are averaged for that. More hide a change of sign, and fewer no noise.


def _coupling(data: GreenData) -> float:
    """Return the largest off-diagonal element, as a share of what varies on the diagonal."""
    if data.bins.ndim != 4 or data.grid is None or not np.isfinite(data.bins).all():
        return 0
    order = np.argsort(np.abs(data.grid))
    mean = data.bins.mean(axis=0)[..., order]
    if data.domain == "tau":
        pieces = np.array_split(mean, min(_AVERAGED, order.size), axis=-1)
        sizes = np.abs([piece.mean(axis=-1) for piece in pieces]).max(axis=0)
    else:  # Higher frequencies and orders are mostly noise.
        mean = mean[..., :_AVERAGED]
        if (data.domain, data.statistics) == ("matsubara", "fermion"):
            mean = mean - np.eye(len(mean))[..., None] * mean.real
        sizes = np.abs(mean).mean(axis=-1)
    scale = np.sqrt(np.outer(sizes.diagonal(), sizes.diagonal()))
    shares = np.divide(sizes, scale, out=np.zeros_like(scale), where=scale > 0)
    return float((shares - np.diag(shares.diagonal())).max())


def check_diagonal(parts: dict[str, GreenData]) -> None:
    """Warn of off-diagonal elements that an export without --matrix would lack."""
    shares = {name: _coupling(data) for name, data in parts.items()}
    if names := [plain_label(name) for name, share in shares.items() if share > _SIGNIFICANT]:
        finding = doubt(
            ContinuationWarning,
            "off-diagonal elements",
            "The off-diagonal elements of {names} reach {share:.0%} of the diagonal ones, but are "
            "exported as zero.",
            ["Pass --matrix to continue them too."],
            names=listing(names),
            share=max(shares.values()),
        )
        announce([finding])


def _default_grid(fits: list[Any], beta: float) -> Array:
    """Return even frequencies around zero that hold all spectra and resolve the temperature."""
    models = (each for fit in fits for each in getattr(fit, "estimators_", [fit]))
    spectra = [result_of(final_estimator(m)).spectrum for m in models if m is not None]
    reach = _LEAST_REACH
    while any(spectrum.share_outside(-reach, reach) > _CUT_OFF for spectrum in spectra):
        reach += _LEAST_REACH * math.ceil(reach / 100)
    steps = math.ceil(min(max(reach * beta / _STEP, _FEWEST_STEPS), _MOST_STEPS) - 1e-6)
    return np.linspace(-reach, reach, 2 * steps + 1)


class Export(NamedTuple):
    """The blocks that were read, and the writer for their program."""

    parts: dict[str, GreenData]
    encode: Encoder

    def content(self, a: Namespace, fits: list[Any]) -> tuple[bytes, str]:
        """Return the file and its line of the summary, from the fits of all elements in order."""
        if (omega := output_grid(a)) is None:
            omega = _default_grid(fits, max(data.beta or 0 for data in self.parts.values()))
        found: Iterator[Array] = (fit.predict_retarded(omega, binned=True) for fit in fits)
        values = {
            name: next(found)
            if a.matrix or data.bins.ndim == 2
            else np.array([next(found) for _ in data.bins[0]])
            for name, data in self.parts.items()
        }
        line = f"export    {omega.size} frequencies from {omega[0]:g} to {omega[-1]:g}"
        hint = "; --output-grid sets others" * (a.output_grid is None)
        return self.encode(omega, values), line + hint
