"""The real-frequency mesh that a fit uses when none is given."""

import numpy as np

from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive
from .._likelihood.pole_fit import PoleFit
from .._utils.typing import Array

_SIZE = 241  # More points draw sharp features better, and cost time in proportion.
LEAST_SPREADS = 2.5  # The least radius, in spreads. More holds longer tails on a coarser mesh.
_SHARE_AT_ZERO = 0.25  # Of the points. More resolves ω = 0 better, and the rest worse.
_SAMPLES = 400  # For inverting the density of points, which is smooth on that scale.
# A line should span the cells of so many passes of a 1-2-1 filter. More gives it a finer mesh.
_BLUR_PASSES = 3
# Cells are halved within this many of a point that holds this share of the weight. More of them
# leave a line room to move, and make the mesh larger.
_HALVED_CELLS, _HELD_SHARE = 6, 1e-3
_MOST_REFINEMENTS, _REFINEMENT_GAIN = 12, 0.9  # A round that leaves more of the excess is the last.


def automatic_mesh(pole_fit: PoleFit, kernel: Kernel, margin: float) -> Array:
    """Return a mesh that is finest near ω = 0, in the bulk of the weight, and at sharp lines.

    The window is `margin` times what the data need, for the tails that they cannot see.
    """
    scale, reach = pole_fit.likelihood.series.scale, pole_fit.likelihood.series.reach
    radius = margin * max(pole_fit.radius, LEAST_SPREADS * pole_fit.spread)
    low = max(pole_fit.mean - radius, 0 if kernel.on_half_axis else -reach)
    high = min(pole_fit.mean + radius, reach)

    # The density of points is the sum of two, each even within its width and geometric beyond.
    share, centre, width = np.array(
        [[_SHARE_AT_ZERO, 1 - _SHARE_AT_ZERO], [0, pole_fit.mean], [scale, pole_fit.spread]]
    )
    start, end = np.arcsinh((np.array([[low], [high]]) - centre) / width)
    fine = np.sort(centre + width * np.sinh(np.linspace(start, end, _SAMPLES)), axis=None)
    position = (np.arcsinh((fine[:, None] - centre) / width) - start) / (end - start) @ share
    mesh = np.interp(
        np.linspace(0, 1, _SIZE // 2 + 1 if kernel.symmetric else _SIZE), position, fine
    )
    mesh[[0, -1]] = low, high
    return _refine(mesh, pole_fit)


def _refine(mesh: Array, pole_fit: PoleFit) -> Array:
    """Halve the cells around the weight for as long as blurring over a few cells spoils the fit."""
    likelihood, previous = pole_fit.likelihood, np.inf
    for _ in range(_MOST_REFINEMENTS):
        blurred = likelihood.rows(mesh)
        for _ in range(_BLUR_PASSES):
            padded = np.hstack([blurred[:, :1], blurred, blurred[:, -1:]])
            blurred = (padded[:, :-2] + 2 * blurred + padded[:, 2:]) / 4
        weights = np.zeros(mesh.size)
        weights[::2], chi2 = fit_positive(blurred[:, ::2], likelihood.data)
        excess = chi2 + likelihood.chi2_rest - pole_fit.chi2
        if excess < 2 * pole_fit.slack or excess > _REFINEMENT_GAIN * previous:
            break
        cells = (
            np.convolve(weights > _HELD_SHARE * weights.sum(), np.ones(_HALVED_CELLS), "same")[1:]
            > 0
        )
        mesh, previous = np.union1d(mesh, (mesh[1:] + mesh[:-1])[cells] / 2), excess
    return mesh


def nonnegative_half(mesh: Array) -> Array:
    """Return the points at ω ≥ 0, with 0 itself if the mesh reaches or crosses it."""
    tiny = 1e-12 * np.abs(mesh).max()
    return np.concatenate([[0.0], mesh[mesh > tiny]]) if mesh[0] <= tiny else mesh
