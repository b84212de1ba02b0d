"""The command's terms: flags for parameters, and points and bins counted as the file counts."""

from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._data.cutoff import lowest_columns
from .._utils.wording import Counting, Voice

if TYPE_CHECKING:
    from ..io import GreenData

_SAME_NAME = (
    "alpha beta lam omega norm offset grid tol statistics domain symmetric skip ineq columns "
    "errors covariance solver difference max_iter default_model block_size points_axis dataset"
)
COMMAND = Voice(
    {
        **{name: "--" + name.replace("_", "-") for name in _SAME_NAME.split()},
        "G_bins": "the input",
        "moments": "--moment",
        "n_resamples": "--bootstrap",
        "random_state": "--seed",
        "quantity": "--dataset",
        "key": "--dataset",
        "layout": "--format",
        "size": "--rebin",
        "Rebin": "--rebin",
        "cv": "--folds",
    },
    Counting("point", "points"),
)


def in_flags(message: str) -> str:
    """Return a message in the command's terms, on one line."""
    return " ".join(COMMAND(message).splitlines())


def voice_for(a: Namespace, data: "GreenData") -> Voice:
    """Name points and bins by their lines in a text file, or by their indices before any cut."""
    n_bins, lines, step = len(data.bins), data.lines, max(a.rebin or 1, 1)
    points = COMMAND.points._replace(numbers=np.arange(data.bins.shape[-1]))
    if lines is not None and n_bins == 1:
        points = Counting("line", "lines", lines[0])
    if (a.cutoff or 0) > 0 and data.grid is not None and data.grid.shape == points.numbers.shape:
        kept = lowest_columns(a.cutoff, data.grid.size, data.grid)
        points = points._replace(numbers=points.numbers[kept])
    bins = COMMAND.bins._replace(numbers=np.arange(a.skip, a.skip + n_bins, step))
    if lines is not None and n_bins > 1:
        bins = Counting("the bin from line", "the bins from lines", lines[::step, 0])
    return replace(COMMAND, points=points, bins=bins)
