"""Positive matrices X_w that fit linear data, as near as possible to a default model D.

S = Σ_w tr(X − D − X ln X + X ln D) is von Neumann's entropy, and χ² = Σ_a |K_a x_a − d_a|², where
x_a are the coordinates of X in an orthonormal basis B_a of Hermitian matrices. The minimum of
χ²/2 − αS is X = exp(ln D + Σ_a (K_aᵀ λ_a) B_a), as in Sim and Han, arXiv:1804.01683. The λ minimise
the convex Σ_w tr X − λ·d + α|λ|²/2, which Newton's method does.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.special import exprel

from .._utils.typing import Array

_STRIDE = 10  # The factor between values of α. A larger one needs more Newton steps at each.
_CENTRED = 0.2  # The share of χ² that a further step may still gain. Less takes more steps.
_MOST_STEPS, _MOST_HALVINGS = 40, 40  # Guards against round-off. A few of each are usual.
_IDLE = 0.1  # Rows that add under this share of α to the Hessian stay out. More takes more steps.
_RIDGE = 1e-13  # Of the Hessian's diagonal: the round-off that could make it indefinite.
_LARGEST_EXPONENT = 100  # A trial step beyond it is refused all the same, without overflow.


def hermitian_basis(n: int) -> Array:
    """Return the diagonal units, then each pair's real and imaginary unit, (n², n, n)."""
    units = [np.diag(row) for row in np.eye(n, dtype=complex)]
    for i, j in zip(*np.triu_indices(n, 1), strict=True):
        for phase in (1, -1j):
            half = phase * np.outer(units[i][i], units[j][j]) / np.sqrt(2)
            units.append(half + half.conj().T)
    return np.array(units)


def _composed(values: Array, vectors: Array) -> Array:
    return np.asarray((vectors * values[:, None]) @ vectors.conj().swapaxes(1, 2))


class _Point(NamedTuple):
    multipliers: Array
    exponents: Array
    vectors: Array
    matrices: Array
    residual: Array

    @property
    def chi2(self) -> float:
        return float(np.sum(self.residual**2))


class MatrixProblem:
    """Kernels (n², n_rows, n_nodes), their data (n², n_rows), and D > 0, (n_nodes, n, n)."""

    def __init__(self, kernels: Array, data: Array, default: Array) -> None:
        self.kernels, self.data, self.basis = kernels, data, hermitian_basis(default.shape[1])
        values, vectors = np.linalg.eigh(default)
        self.logarithm = _composed(np.log(values.clip(_RIDGE**2 * values.max())), vectors)

    def _at(self, multipliers: Array) -> _Point:
        field = np.tensordot((multipliers[:, None] @ self.kernels)[:, 0], self.basis, (0, 0))
        exponents, vectors = np.linalg.eigh(self.logarithm + field)
        exponents = exponents.clip(max=_LARGEST_EXPONENT)
        matrices = _composed(np.exp(exponents), vectors)
        x = np.tensordot(self.basis.conj(), matrices, ((1, 2), (1, 2))).real
        residual = (self.kernels @ x[..., None])[..., 0] - self.data
        return _Point(multipliers, exponents, vectors, matrices, residual)

    def _hessian(self, point: _Point, kernels: Array) -> Array:
        """Return the upper triangle of the residual's derivative, for some of the rows."""
        count, n_rows, n_nodes = kernels.shape
        left, right = point.exponents[:, :, None], point.exponents[:, None]
        roots = np.sqrt(np.exp(np.maximum(left, right)) * exprel(-np.abs(left - right)))
        # The derivative of exp is diagonal in each node's eigenvectors. Two elements make a B_a.
        i, j = np.divmod(np.abs(self.basis).reshape(count, -1).argmax(axis=1), roots.shape[1])
        factors = self.basis[np.arange(count), i, j] / (1 + (i == j))
        local = np.empty((n_nodes, count, count))
        for part in np.array_split(np.arange(n_nodes), min(count, n_nodes)):  # To spare memory.
            V = point.vectors[part]
            half = (factors[:, None] * V[:, i].conj())[..., None] * V[:, j, None]
            turned = half.real + half.imag + (half.real - half.imag).swapaxes(2, 3)
            turned = (turned * roots[part, None]).reshape(part.size, count, count)
            local[part] = turned @ turned.swapaxes(1, 2)
        hessian = np.zeros((count, n_rows, count * n_rows))
        for a, kernel in enumerate(kernels):
            weighted = kernels[a:] * local[:, a, a:].T.copy()[:, None]
            hessian[a, :, a * n_rows :] = kernel @ weighted.reshape(-1, n_nodes).T
        return hessian.reshape(count * n_rows, -1)

    def _newton_step(self, point: _Point, gradient: Array, alpha: float) -> Array:
        curvature = (self.kernels**2 @ np.exp(point.exponents[:, -1])).max(axis=0)
        used, move = curvature >= min(_IDLE * alpha, curvature.max()), -gradient / alpha
        hessian = self._hessian(point, self.kernels[:, used])
        np.fill_diagonal(hessian, (1 + _RIDGE) * hessian.diagonal() + alpha)
        factor = cho_factor(hessian.T, lower=True, overwrite_a=True, check_finite=False)
        solved = cho_solve(factor, gradient[:, used].ravel(), check_finite=False)
        move[:, used] = -solved.reshape(len(move), -1)
        return move

    def _minimum(self, point: _Point, alpha: float) -> _Point | None:
        """Return the solution at one α, or None if round-off keeps it out of reach."""
        for _ in range(_MOST_STEPS):
            gradient = point.residual + alpha * point.multipliers
            # This bounds how far χ² − 2αS is above its minimum.
            if np.sum(gradient**2) < _CENTRED * point.chi2:
                return point
            move = self._newton_step(point, gradient, alpha)
            descent = np.vdot(move, gradient)
            for length in 0.5 ** np.arange(_MOST_HALVINGS):
                trial = self._at(point.multipliers + length * move)
                # The slope along the line keeps the digits that a difference of values would lose.
                if np.vdot(move, trial.residual + alpha * trial.multipliers) < -descent / 2:
                    break
            else:
                return None
            point = trial
        return None

    def path(self, lowest: float) -> Iterator[tuple[float, float, Array]]:
        """Yield α, χ² and X, from the default model down to the `lowest` α."""
        point = self._at(np.zeros(self.data.shape))
        # Above χ² per weight, an α leaves the matrices nearly as they are.
        alpha = _STRIDE**2 * point.chi2 / np.exp(point.exponents).sum()
        yield alpha, point.chi2, point.matrices
        while (alpha := alpha / _STRIDE) >= lowest and (found := self._minimum(point, alpha)):
            point = found
            yield alpha, point.chi2, point.matrices
