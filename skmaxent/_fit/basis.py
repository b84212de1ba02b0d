"""The functions of which a spectrum is a positive sum.

Without a gap they are the hat functions of a mesh. Beside a gap, at the distance d from its edge,
the spectrum is Z δ(d) + dᵖ f(d). The unknowns are then Z and the values of the smooth f, so Q stays
the same convex problem.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import block_diag, csr_array, eye_array

from .._kernels.kernel import Kernel
from .._kernels.quadrature import hat_integrals
from .._kernels.spectrum import WALL, Spectrum
from .._solver.problem import difference_stiffness
from .._utils.typing import Array
from .._utils.wording import say

# Straight lines follow dᵖ from this share of a side's length on, in steps of this factor. Finer
# ones draw it better and cost time; the fit is exact for the lines as they are.
_NEAREST, _GROWTH = 1e-5, 1.25
_IN_GAP = 40  # Points without a value, for a real part or a band there. More lengthen a table.


def no_room(mesh: Array) -> ValueError:
    """Return the error for a gap that covers a whole mesh."""
    message = (
        "`gap` leaves no room for the spectrum, which lies between {low:.3g} and {high:.3g}. "
        "Check it, and any `omega`."
    )
    return ValueError(say(message, low=mesh[0], high=mesh[-1]))


class Side(NamedTuple):
    """The spectrum on one side of a gap: f has values at these `distances`, the first being 0.

    The factor of f is (d/length)ᵖ. `smoothness` multiplies the penalty at each distance.
    """

    edge: float
    direction: int
    distances: Array
    power: float = 0.0
    pole: bool = False
    length: float = 1.0
    smoothness: Array | float = 1.0

    def lines(self) -> tuple[Array, csr_array]:
        """Return distances, and the matrix from the unknowns to the continuum's values there."""
        fine, count = self.distances, self.distances.size
        if self.power:
            steps = np.arange(np.log(_NEAREST), np.log(fine[-1] / self.length), np.log(_GROWTH))
            near = self.length * np.exp(steps)
            fine = np.union1d(fine, near[near < fine[np.argmax(_GROWTH * fine[:-1] > fine[1:])]])
        factor = (np.maximum(fine, fine[1]) / self.length) ** self.power
        factor[0] *= max(2 / (1 + self.power) - 1, 0)  # So the first cell has its weight.
        left = np.minimum(np.searchsorted(self.distances, fine, "right") - 1, count - 2)
        share = (fine - self.distances[left]) / np.diff(self.distances)[left]
        index = np.tile(np.arange(fine.size), 2), self.pole + np.r_[left, left + 1]
        values = np.r_[factor * (1 - share), factor * share]
        return fine, csr_array((values, index), shape=(fine.size, self.pole + count))


@dataclass(frozen=True)
class Basis:
    """Unknowns at the `nodes`, of which some are `poles`. The others give values on the `mesh`.

    `stiffness` weighs their squared differences, and `gap` is the interval that they leave empty.
    A pole's weight is its unknown times its entry of `lengths`, so that all have the same unit.
    """

    nodes: Array
    poles: Array
    stiffness: Array
    mesh: Array
    to_mesh: csr_array
    gap: tuple[float, float] | None = None
    lengths: tuple[float, ...] = ()

    @classmethod
    def of_mesh(cls, mesh: Array, difference: str) -> "Basis":
        """Return a mesh's hat functions."""
        stiffness = difference_stiffness(mesh, difference)
        return cls(mesh, mesh < -np.inf, stiffness, mesh, eye_array(mesh.size, format="csr"))

    @classmethod
    def of_sides(cls, sides: list[Side], gap: tuple[float, float], difference: str) -> "Basis":
        """Return the functions below and above a gap. No difference reaches across it or a pole."""
        nodes, poles, weights, meshes, blocks = [], [], [], [], []
        for side in sides:
            edge, order = side.edge, side.direction
            own, (fine, block) = np.r_[[0] * side.pole, side.distances], side.lines()
            nodes.append((edge + order * own)[::order])
            poles.append((np.arange(own.size) < side.pole)[::order])
            weights.append(np.r_[[0] * side.pole, side.smoothness + 0 * side.distances][::order])
            meshes.append((edge + order * fine)[::order])
            blocks.append(block[::order][:, ::order])
        both = len(sides) == 2
        if both or (sides[0].direction > 0 and -np.inf < gap[0] <= 0 < gap[1]):
            low, wall = gap[0] * both, WALL * (np.abs(gap).max() + gap[1] - gap[0])
            empty = low + (gap[1] - low) * np.sin(np.linspace(0, np.pi / 2, _IN_GAP)) ** 2
            meshes.insert(both, np.clip(empty, low + wall * both, gap[1] - wall))
            blocks.insert(both, csr_array((_IN_GAP, 0)))
        points, weight = np.concatenate(nodes), np.concatenate(weights)
        with np.errstate(divide="ignore"):
            plain = difference_stiffness(points, difference)
        k, below = points.size - plain.size, points <= gap[0]
        between = np.sqrt(weight[k:] * weight[:-k]) * (below[k:] == below[:-k])
        stiffness = between * np.where(between > 0, plain, 0)
        to_mesh = csr_array(block_diag(blocks))
        mesh, lengths = np.concatenate(meshes), tuple(side.length for side in sides if side.pole)
        return cls(points, np.concatenate(poles), stiffness, mesh, to_mesh, gap, lengths)

    @cached_property
    def weights(self) -> Array:
        """The integral of each function."""
        result: Array = np.convolve(np.diff(self.mesh), [0.5, 0.5]) @ self.to_mesh
        result[self.poles] = self.lengths
        return result

    def integrals(self, function: Callable[[Array], Array], scale: float) -> Array:
        """Return the integrals (n_rows, n_nodes) of some functions of ω against each of these."""
        result = np.ascontiguousarray(hat_integrals(function, self.mesh, scale) @ self.to_mesh)
        if self.poles.any():
            result[:, self.poles] = function(self.nodes[self.poles]) * self.lengths
        return result

    def spectrum(self, x: Array, kernel: Kernel) -> Spectrum:
        """Return the sum with these coefficients."""
        weights = x[self.poles] * self.lengths
        poles = tuple(zip(self.nodes[self.poles].tolist(), weights.tolist(), strict=True))
        return Spectrum(self.mesh, self.to_mesh @ x, kernel.symmetric, kernel.is_bosonic, poles)
