"""The command's terms: flags for parameters, and points and bins counted as the file counts."""

from argparse import Namespace
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._utils.wording import Counting, Voice

if TYPE_CHECKING:
    from ..io import GreenData

_SAME_NAME = (
    "alpha beta lam omega norm offset grid tol statistics domain symmetric skip ineq columns "
    "errors covariance solver difference max_iter default_model block_size points_axis dataset "
    "element matrix cutoff append gap edge fit_range"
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
    n_bins, lines, step = len(data.bins), data.lines, a.rebin or 1
    points = COMMAND.points._replace(numbers=data.source.get("points"))
    bins = COMMAND.bins._replace(numbers=a.skip + step * np.arange(n_bins))
    if lines is not None and n_bins == 1:
        points = Counting("line", "lines", lines[0])
    elif lines is not None:
        bins = Counting("the bin from line", "the bins from lines", lines[:, 0])
    return replace(COMMAND, points=points, bins=bins)
