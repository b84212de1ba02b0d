"""The convex problem Q = χ²/2 − αS + (λ/2)∫x′² on a mesh."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import kl_div

from .._utils.typing import Array

_ROUND_OFF = 1e-14  # Rows this far below the first hold nothing but its round-off.
# A row that no spectrum moves by this many errors hardly affects a rough solution. A higher bound
# drops more rows, which is faster.
FAINT_ROW = 0.3
_CONSTRAINT_WEIGHT = 10  # Times the data's precision. More is more exact, and worse conditioned.
STRIDES = {"neighbour": 1, "central": 2}


@dataclass(frozen=True)
class ConvexProblem:
    """Everything in Q but α and λ, for the values x ≥ 0 at the mesh points.

    χ² = |kernel @ x − data|² + chi2_rest, the roughness is Σ stiffness (x[i+k] − x[i])² with k the
    stride, and constraints @ x = targets holds exactly. If folded, the mesh is the half ω ≥ 0 of an
    even function, and the weights and the stiffness count both halves.
    """

    mesh: Array
    kernel: Array
    data: Array
    chi2_rest: float
    weights: Array
    default: Array
    stiffness: Array
    constraints: Array
    targets: Array
    folded: bool = False

    @property
    def stride(self) -> int:
        """The distance, in mesh points, between the two values of a difference."""
        return self.weights.size - self.stiffness.size

    @property
    def mass(self) -> float:
        """The integral of the default model."""
        return float(self.weights @ self.default)

    def chi2(self, x: Array) -> float:
        """Return χ²."""
        residual = self.kernel @ x - self.data
        return float(residual @ residual) + self.chi2_rest

    def entropy(self, x: Array) -> float:
        """Return S = ∫ (x − D − x ln(x/D)) dω."""
        return -float(self.weights @ kl_div(x, self.default))

    def roughness(self, x: Array) -> float:
        """Return ∫ x′² dω."""
        return float(self.stiffness @ (x[self.stride :] - x[: -self.stride]) ** 2)

    def objective(self, x: Array, alpha: float, lam: float) -> float:
        """Return Q."""
        return self.chi2(x) / 2 - alpha * self.entropy(x) + lam * self.roughness(x) / 2

    def roughness_gradient(self, x: Array) -> Array:
        """Return the gradient of half the roughness, which is linear in x."""
        k = self.stride
        slopes = self.stiffness * (x[k:] - x[:-k])
        result = np.zeros(x.size)
        result[k:] = slopes
        result[:-k] -= slopes
        return result

    def prior_gradient(self, x: Array, alpha: float, lam: float) -> Array:
        """Return the gradient of Q − χ²/2."""
        return alpha * self.weights * np.log(x / self.default) + lam * self.roughness_gradient(x)

    def least_squares(self) -> tuple[Array, Array]:
        """Return the kernel and the data, with the constraints as further, very precise, rows."""
        weight = (
            _CONSTRAINT_WEIGHT
            * np.linalg.norm(self.data)
            / (np.abs(self.constraints) @ self.default)
        )
        rows = np.vstack([self.kernel, weight[:, None] * self.constraints])
        return rows, np.concatenate([self.data, weight * self.targets])

    def with_errors_divided(self, factor: float) -> "ConvexProblem":
        """Return the problem whose χ² is factor² times this one's."""
        rest = self.chi2_rest * factor**2
        return replace(self, kernel=self.kernel * factor, data=self.data * factor, chi2_rest=rest)

    @cached_property
    def _effects(self) -> Array:
        """The most that a unit of weight can add to each data row."""
        result: Array = np.abs(self.kernel / self.weights).max(axis=1)
        return result

    def truncated(self, threshold: float) -> "ConvexProblem":
        """Drop the data rows that no spectrum of the default model's weight moves by threshold."""
        effect = self._effects * self.mass
        keep = effect > max(threshold, _ROUND_OFF * effect[0])
        keep[0] = True
        if keep.all():
            return self
        rest = self.chi2_rest + float(np.sum(self.data[~keep] ** 2))
        return replace(self, kernel=self.kernel[keep], data=self.data[keep], chi2_rest=rest)


def difference_stiffness(mesh: Array, difference: str) -> Array:
    """Return the weights of the squared differences whose sum approximates ∫ x′² dω."""
    k = STRIDES[difference]
    stiffness: Array = 1 / (k * (mesh[k:] - mesh[:-k]))
    return stiffness
