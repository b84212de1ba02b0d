"""The real-frequency mesh that a fit uses when none is given."""

import numpy as np

from .._kernels.kernel import Kernel
from .._likelihood.pole_fit import PoleFit
from .._solver.problem import ConvexProblem
from .._utils.typing import Array

_SIZE = 241  # More points draw sharp features better, and cost time in proportion.
LEAST_SPREADS = 2.5  # The least radius, in spreads. More holds longer tails on a coarser mesh.
_SHARE_AT_ZERO = 0.25  # Of the points. More resolves ω = 0 better, and the rest worse.
_SAMPLES = 400  # For inverting the density of points, which is smooth on that scale.
# A point is sharp if it departs from the line through its neighbours by this share of the whole.
# Less draws peaks more finely, and refines the mesh of more spectra, which costs time.
_SHARP = 0.005
_HALVED_CELLS = 3  # On each side of it. More leave a line room to move, and enlarge the mesh.


def automatic_mesh(pole_fit: PoleFit, kernel: Kernel, margin: float) -> Array:
    """Return a mesh that is finest near ω = 0 and in the bulk of the weight.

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
    return mesh


def finer_mesh(problem: ConvexProblem, spectra: list[Array], lines: Array) -> Array:
    """Return the mesh with its cells halved where a spectrum on it is sharp, and at some lines."""
    mesh, x, steps = problem.mesh, np.array(spectra), np.diff(problem.mesh)
    bends = np.abs(np.diff(np.diff(x) / steps)) / (1 / steps[1:] + 1 / steps[:-1])
    shares = bends * problem.weights[1:-1] / (x @ problem.weights)[:, None]
    sharp = np.r_[mesh[1:-1][shares.max(axis=0) > _SHARP], lines]
    held = np.histogram(sharp, mesh)[0]
    cells = np.convolve(held, np.ones(2 * _HALVED_CELLS + 1))[_HALVED_CELLS:-_HALVED_CELLS] > 0
    return np.union1d(mesh, (mesh[:-1] + steps / 2)[cells])


def nonnegative_half(mesh: Array) -> Array:
    """Return the points at ω ≥ 0, with 0 itself if the mesh reaches or crosses it."""
    tiny = 1e-12 * np.abs(mesh).max()
    return np.concatenate([[0.0], mesh[mesh > tiny]]) if mesh[0] <= tiny else mesh
