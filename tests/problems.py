"""A small convex problem, built without the package's own quadrature of the kernel."""

import numpy as np

from skmaxent._kernels.quadrature import trapezoid_weights
from skmaxent._solver.problem import ConvexProblem, difference_stiffness
from skmaxent.datasets import make_bins
from support import gaussian

MESH = 2 * np.sinh(np.linspace(-1.8, 1.8, 81))


def make_problem(noise=1e-3, difference="neighbour", norm=False, shape="two_gaussians"):
    data = make_bins(shape, n_points=12, n_bins=1, noise=noise, random_state=1)
    weights = trapezoid_weights(MESH)
    kernel = weights / (1j * data.grid[:, None] - MESH) / noise
    values = data.bins[0] / noise
    return ConvexProblem(
        MESH,
        np.vstack([kernel.real, kernel.imag]),
        np.concatenate([values.real, values.imag]),
        0.0,
        weights,
        gaussian(MESH, 0, 2),
        difference_stiffness(MESH, difference),
        weights[None][: int(norm)],
        np.ones(int(norm)),
    )
