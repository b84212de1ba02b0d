"""The real-frequency mesh that a fit uses when none is given."""

import numpy as np

from ._poles import fit_positive
from ._survey import Survey
from ._typing import Array

_SIZE = 241
_MOST_REFINEMENTS = 12


def automatic_mesh(found: Survey, symmetric: bool, margin: float) -> Array:
    """Return a mesh that is finest near ω = 0, in the bulk of the weight, and at sharp lines.

    The window is `margin` times what the data need, for the tails that they cannot see.
    """
    scale, reach = found.likelihood.series.scale, found.likelihood.series.reach
    radius = margin * max(found.radius, 2.5 * found.spread)
    low = 0 if symmetric else max(found.mean - radius, -reach)
    high = min(found.mean + radius, reach)

    # The density of points is the sum of two, each even within its width and geometric beyond.
    share, centre, width = np.array([[0.25, 0.75], [0, found.mean], [scale, found.spread]])
    start, end = np.arcsinh((np.array([[low], [high]]) - centre) / width)
    fine = np.sort(centre + width * np.sinh(np.linspace(start, end, 400)), axis=None)
    position = (np.arcsinh((fine[:, None] - centre) / width) - start) / (end - start) @ share
    mesh = np.interp(np.linspace(0, 1, _SIZE // 2 + 1 if symmetric else _SIZE), position, fine)
    mesh[[0, -1]] = low, high
    return _refine(mesh, found)


def _refine(mesh: Array, found: Survey) -> Array:
    """Halve the cells around the weight for as long as blurring over a few cells spoils the fit."""
    likelihood, previous = found.likelihood, np.inf
    for _ in range(_MOST_REFINEMENTS):
        blurred = likelihood.rows(mesh)
        for _ in range(3):
            padded = np.hstack([blurred[:, :1], blurred, blurred[:, -1:]])
            blurred = (padded[:, :-2] + 2 * blurred + padded[:, 2:]) / 4
        weights = np.zeros(mesh.size)
        weights[::2], chi2 = fit_positive(blurred[:, ::2], likelihood.data)
        excess = chi2 + likelihood.chi2_rest - found.chi2
        if excess < 2 * found.slack or excess > 0.9 * previous:
            break
        cells = np.convolve(weights > 1e-3 * weights.sum(), np.ones(6), "same")[1:] > 0
        mesh, previous = np.union1d(mesh, (mesh[1:] + mesh[:-1])[cells] / 2), excess
    return mesh


def nonnegative_half(mesh: Array) -> Array:
    """Return the points at ω ≥ 0, with 0 itself if the mesh reaches or crosses it."""
    tiny = 1e-12 * np.abs(mesh).max()
    return np.concatenate([[0.0], mesh[mesh > tiny]]) if mesh[0] <= tiny else mesh
