"""A pilot solution and what the data resolve, described on a few cells and without units.

The network's weights belong to exactly this description: after any change here, train it again.
The numbers inside the features only shift and scale each to order one, which the weights undo.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from .._selection.scales import Scales
from .._solver.problem import ConvexProblem
from .._utils.typing import Array

N_CELLS, N_MODES = 64, 20  # More of either resolve more, and make the network slower.
PILOT_ALPHA = 100.0  # In the unit of α. A lower one follows the data more closely, and their noise.
_FLOOR = 0.01  # The share of the featureless model that keeps cells where the pilot is empty.
# The squared signal-to-noise ratios at which the resolution is described, and the other values of α
# at which the pilot is. Each set spans the useful range; more rows cost time.
_LEVELS = np.array([[1.0], [30.0], [1000.0]])
_OTHER_ALPHAS = np.array([[1.0], [12.0], [3000.0]])
# The shares of the cells that follow the pilot, the resolution, and a fixed heavy tail. More for
# the first sharpens peaks, and leaves fewer for weight that the pilot missed.
_CELL_SHARES = np.array([0.47, 0.2, 0.33])


class NetworkInput(NamedTuple):
    """What the network sees, in units of the spectrum's weight and spread.

    `pilot` holds the pilot's share in each cell, and `masses` the same with a floor. `modes` are
    the functions of ω that the data measure independently, orthonormal under the masses, and
    `gains` their squared signal-to-noise ratios. No feature changes sign under ω → −ω.
    """

    features: Any
    widths: Any
    pilot: Any
    masses: Any
    modes: Any
    gains: Any


class Cells:
    """Cells that are narrow where the pilot is large or the data resolve much.

    `rotation` turns the problem's least-squares rows into the modes of `inputs`. `edges` delimit
    the cells, and `bounds` the stretches of ω that the mesh points stand for.
    """

    def __init__(self, problem: ConvexProblem, pilot: Array, scales: Scales) -> None:
        self.problem, self.scales = problem, scales
        reference, weights = pilot + _FLOOR * problem.default, problem.weights / scales.mass
        shares = weights * reference
        rows, data = (part / np.sqrt(scales.noise) for part in problem.least_squares())
        square = np.linalg.qr((rows * (np.sqrt(shares) / weights)).T, mode="r")
        _, singular, rotation = np.linalg.svd(square)
        singular = singular[singular > 1e-13 * singular[0]][:N_MODES]
        self.rotation, gains = rotation[: singular.size], singular**2
        modes = self.rotation @ rows / (singular[:, None] * weights)
        resolved = gains / (gains + _LEVELS) @ modes**2
        self._place(reference, resolved[0])

        # How the pilot's logarithm would move, to first order, at other values of α.
        pull = self.rotation @ (data - rows @ pilot) * singular / PILOT_ALPHA
        moves = pull * (PILOT_ALPHA - _OTHER_ALPHAS) / (gains + _OTHER_ALPHAS) @ modes
        weighted = np.vstack([resolved, moves, modes]) * shares
        sums = self._sum(np.vstack([shares, weights * problem.default, weighted]))
        masses, self._plain = np.maximum(sums[:2], 1e-12)
        widths = np.diff(self.edges) / scales.spread
        features = self._features(masses, widths, sums[2:5], sums[5:8] / masses)
        parts = features, widths, masses - _FLOOR * self._plain, masses, sums[8:] / masses, gains
        self.inputs = NetworkInput(*(part.astype(np.float32) for part in parts))

    def _place(self, reference: Array, resolved: Array) -> None:
        mesh, weights = self.problem.mesh, self.problem.weights
        u = (mesh - self.scales.mean) / self.scales.spread
        densities = np.array([np.sqrt(reference), resolved * reference, (3 + u**2) ** -1.5])
        density = _CELL_SHARES / (densities @ weights) @ densities
        ends = N_CELLS * np.concatenate([[0], np.cumsum(density * weights)])
        self.bounds = np.concatenate([mesh[:1], (mesh[1:] + mesh[:-1]) / 2, mesh[-1:]])
        self.edges = np.interp(np.arange(N_CELLS + 1), ends, self.bounds)
        self._index = np.interp(np.arange(N_CELLS + 1), ends, np.arange(mesh.size + 1))
        self._position = np.interp(mesh, self.bounds, ends) - 0.5

    def _sum(self, values: Array) -> Array:
        """Add up each row of values at the mesh points, cell by cell."""
        total = np.zeros((len(values), values.shape[1] + 1))
        np.cumsum(values, axis=1, out=total[:, 1:])
        whole = np.minimum(self._index.astype(int), values.shape[1] - 1)
        return np.diff(total[:, whole] + (self._index - whole) * values[:, whole])

    def _features(self, masses: Array, widths: Array, resolved: Array, moves: Array) -> Array:
        scales, centres = self.scales, (self.edges[1:] + self.edges[:-1]) / 2
        u, v = (centres - scales.mean) / scales.spread, centres / scales.spread
        height, ones = masses / widths, np.ones(N_CELLS)
        rows = [
            np.log(height + 1e-6) / 3 + 0.7,
            np.arcsinh(3 * height),
            N_CELLS * masses - 1,
            np.log(widths) + 2.3,
            np.log(masses / self._plain) / 2,
            np.arcsinh(np.abs(u)),
            np.arcsinh(np.abs(centres) / scales.thermal) / 2 - 1,
            np.arcsinh(np.abs(10 * v)) / 2 - 1,
            np.tanh(3 * u) * np.tanh(3 * v),
            np.abs(np.linspace(-1, 1, N_CELLS)),
            *np.log(N_CELLS / 8 * np.abs(resolved) + 0.02),
            *np.arcsinh(3 * moves),
            *(resolved.sum(axis=1, keepdims=True) / 4 - 2) * ones,
            np.arcsinh(abs(scales.mean) / scales.spread) * ones,
            self.problem.folded * ones,
            scales.bosonic * ones,
        ]
        return np.array(rows).T

    def spectrum(self, masses: Array) -> Array:
        """Return a smooth function on the mesh with about these shares in the cells."""
        logs = np.log(masses / self._plain)
        result: Array = np.exp(map_coordinates(logs, [self._position], mode="reflect"))
        return self.problem.default * result
