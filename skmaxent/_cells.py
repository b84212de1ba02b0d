"""A pilot solution and what the data resolve, described on a few cells and without units.

The network's weights belong to exactly this description: after any change here, train it again.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import map_coordinates

from ._problem import Problem
from ._typing import Array

N_CELLS, N_MODES = 64, 20
PILOT_ALPHA = 100.0
_FLOOR = 0.01
_LEVELS = np.array([[1.0], [30.0], [1000.0]])
_OTHER_ALPHAS = np.array([[1.0], [12.0], [3000.0]])


@dataclass(frozen=True)
class Frame:
    """The spectrum's weight, mean and spread, the thermal scale, and the data's kind and noise."""

    mass: float
    mean: float
    spread: float
    thermal: float
    bosonic: bool
    noise: float


class View(NamedTuple):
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

    `rotation` turns the problem's least-squares rows into the view's modes. `edges` delimit the
    cells, and `bounds` the stretches of ω that the mesh points stand for.
    """

    def __init__(self, problem: Problem, pilot: Array, frame: Frame) -> None:
        self.problem, self.frame = problem, frame
        reference, weights = pilot + _FLOOR * problem.default, problem.weights / frame.mass
        shares = weights * reference
        rows, data = (part / np.sqrt(frame.noise) for part in problem.least_squares())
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
        widths = np.diff(self.edges) / frame.spread
        features = self._features(masses, widths, sums[2:5], sums[5:8] / masses)
        parts = features, widths, masses - _FLOOR * self._plain, masses, sums[8:] / masses, gains
        self.view = View(*(part.astype(np.float32) for part in parts))

    def _place(self, reference: Array, resolved: Array) -> None:
        mesh, weights = self.problem.mesh, self.problem.weights
        u = (mesh - self.frame.mean) / self.frame.spread
        densities = np.array([np.sqrt(reference), resolved * reference, (3 + u**2) ** -1.5])
        density = np.array([0.47, 0.2, 0.33]) / (densities @ weights) @ densities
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
        frame, centres = self.frame, (self.edges[1:] + self.edges[:-1]) / 2
        u, v = (centres - frame.mean) / frame.spread, centres / frame.spread
        height, ones = masses / widths, np.ones(N_CELLS)
        rows = [
            np.log(height + 1e-6) / 3 + 0.7,
            np.arcsinh(3 * height),
            N_CELLS * masses - 1,
            np.log(widths) + 2.3,
            np.log(masses / self._plain) / 2,
            np.arcsinh(np.abs(u)),
            np.arcsinh(np.abs(centres) / frame.thermal) / 2 - 1,
            np.arcsinh(np.abs(10 * v)) / 2 - 1,
            np.tanh(3 * u) * np.tanh(3 * v),
            np.abs(np.linspace(-1, 1, N_CELLS)),
            *np.log(N_CELLS / 8 * np.abs(resolved) + 0.02),
            *np.arcsinh(3 * moves),
            *(resolved.sum(axis=1, keepdims=True) / 4 - 2) * ones,
            np.arcsinh(abs(frame.mean) / frame.spread) * ones,
            self.problem.folded * ones,
            frame.bosonic * ones,
        ]
        return np.array(rows).T

    def spectrum(self, masses: Array) -> Array:
        """Return a smooth function on the mesh with about these shares in the cells."""
        logs = np.log(masses / self._plain)
        result: Array = np.exp(map_coordinates(logs, [self._position], mode="reflect"))
        return self.problem.default * result
