"""Linear solvers for one Newton step.

Each solves  B dx + Jᵀ dy = b,  J dx − Δ dy = c.  B is banded: the curvature of the entropy, the
barrier and the roughness. J holds the few data rows (Δ = 1) and then the constraints (Δ = 0).
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError, lapack
from scipy.sparse.linalg import LinearOperator, cg

from .._utils.typing import Array

# The least ratio of a Cholesky pivot to its diagonal entry: half the digits. Below it QR is used.
_LEAST_PIVOT = 1e-7
_QR_BLOCK = 8  # LAPACK's block size, which affects only the speed.
_CG_TOLERANCE, _CG_STEPS_PER_ROW = 1e-14, 200  # Round-off, and a bound that only a failure reaches.


@dataclass(frozen=True)
class System:
    """The matrices B (its diagonal and one off-diagonal), J and Δ."""

    diagonal: Array
    off_diagonal: Array
    rows: Array
    soft: Array

    @property
    def stride(self) -> int:
        """The distance of the off-diagonal from the diagonal."""
        return self.diagonal.size - self.off_diagonal.size

    def banded_cholesky(self) -> Array:
        """Return the lower Cholesky factor of B in LAPACK's band storage."""
        band = np.zeros((self.stride + 1, self.diagonal.size), order="F")
        band[0] = self.diagonal
        band[self.stride, : -self.stride] = self.off_diagonal
        factor: Array
        factor, info = lapack.dpbtrf(band, lower=1)
        if info:
            raise LinAlgError("The banded part of the Hessian is not positive definite.")
        return factor


class Woodbury:
    """Eliminate dx, which leaves the small matrix M = Δ + J B⁻¹ Jᵀ = RᵀR.

    Forming M squares the condition number. Where that would cost too many digits, R comes from a
    QR decomposition of M's square root. Both ways take time linear in the mesh size.
    """

    accurate = True

    def __init__(self, system: System, before: object = None) -> None:
        """Factorise. If the step `before` needed the QR decomposition, so will this one."""
        self.system = system
        self._reflectors: tuple[Array, Array] | None = None
        hard = isinstance(before, Woodbury) and before._reflectors is not None
        if hard or system.stride > 1 or not self._factor_directly():
            self._band = system.banded_cholesky()
            n_rows, size = system.rows.shape
            stacked = np.zeros((size + n_rows, n_rows), order="F")
            stacked[:size] = lapack.dtbtrs(self._band, system.rows.T, uplo="L")[0]
            np.fill_diagonal(stacked[size:], system.soft)
            packed, blocks, _ = lapack.dgeqrt(min(n_rows, _QR_BLOCK), stacked, overwrite_a=True)
            self._reflectors, self._triangle = (packed, blocks), np.triu(packed[:n_rows])

    def _factor_directly(self) -> bool:
        system = self.system
        self._pivots, self._ratios, info = lapack.dpttrf(system.diagonal, system.off_diagonal)
        if info:
            return False
        if system.off_diagonal.any():
            self._response = lapack.dpttrs(self._pivots, self._ratios, system.rows.T)[0]
        else:  # λ = 0
            self._response = (system.rows / self._pivots).T
        small = system.rows @ self._response
        small.flat[:: len(small) + 1] += system.soft
        self._triangle, info = lapack.dpotrf(small)
        return not info and bool(
            (self._triangle.diagonal() ** 2 / small.diagonal()).min() > _LEAST_PIVOT
        )

    def solve(self, b: Array, c: Array) -> tuple[Array, Array]:
        """Return dx and dy."""
        if self._reflectors is None:
            dy = lapack.dpotrs(self._triangle, b @ self._response - c)[0]
            free = lapack.dpttrs(self._pivots, self._ratios, b - dy @ self.system.rows)[0]
            return free, dy
        padded = np.zeros((b.size + c.size, 1))
        padded[: b.size, 0] = lapack.dtbtrs(self._band, b, uplo="L")[0]
        rotated = lapack.dgemqrt(*self._reflectors, padded, trans="T")[0]
        target = lapack.dtrtrs(self._triangle, c, trans=1)[0]
        mixed = rotated[: c.size, 0] - target
        rotated[: c.size, 0] = target
        half = lapack.dgemqrt(*self._reflectors, rotated)[0][: b.size, 0]
        dx = lapack.dtbtrs(self._band, half, uplo="L", trans="T")[0]
        return dx, lapack.dtrtrs(self._triangle, mixed)[0]

    def degrees_of_freedom(self) -> float:
        """Return the trace of the hat matrix, which is 1 − M⁻¹ on the data rows."""
        inverse = lapack.dtrtri(self._triangle)[0]
        return float(self.system.soft @ (1 - np.sum(inverse**2, axis=1)))


class ConjugateGradients:
    """Solve with the Hessian B + KᵀK by conjugate gradients, preconditioned with B."""

    def __init__(self, system: System, before: object = None) -> None:
        self.system = system
        self.accurate = True
        self._kernel = system.rows[system.soft > 0]
        self._constraints = system.rows[system.soft == 0]
        self._band = system.banded_cholesky()
        self._responses = np.reshape(
            [self._invert(row) for row in self._constraints], self._constraints.shape
        )

    def _hessian(self, x: Array) -> Array:
        system, k = self.system, self.system.stride
        result: Array = system.diagonal * x + (self._kernel @ x) @ self._kernel
        result[k:] += system.off_diagonal * x[:-k]
        result[:-k] += system.off_diagonal * x[k:]
        return result

    def _invert(self, b: Array) -> Array:
        shape = (b.size, b.size)
        hessian = LinearOperator(shape, self._hessian, dtype=float)
        inverse_band = LinearOperator(
            shape, lambda x: lapack.dpbtrs(self._band, x, lower=1)[0], dtype=float
        )
        x: Array
        x, info = cg(
            hessian,
            b,
            rtol=_CG_TOLERANCE,
            maxiter=_CG_STEPS_PER_ROW * len(self._kernel),
            M=inverse_band,
        )
        self.accurate &= info == 0
        return x

    def solve(self, b: Array, c: Array) -> tuple[Array, Array]:
        """Return dx and dy."""
        n_data = len(self._kernel)
        dx = self._invert(b + c[:n_data] @ self._kernel)
        multipliers = np.linalg.solve(
            self._constraints @ self._responses.T, self._constraints @ dx - c[n_data:]
        )
        dx -= multipliers @ self._responses
        return dx, np.concatenate([self._kernel @ dx - c[:n_data], multipliers])


LINEAR_SOLVERS: dict[str, type[Woodbury | ConjugateGradients]] = {
    "woodbury": Woodbury,
    "cg": ConjugateGradients,
}
