"""The linear map W that turns residuals into independent unit errors: χ² = |W r|²."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh, solve_triangular

from .._utils.typing import Array

_ROUND_OFF = 1e-13  # Relative to the largest eigenvalue, or to the data.
# An error under this share of a neighbour's, or of the other part's, belongs to an exact value.
# Larger shares also protect from nearly exact ones, and discard truly precise values.
_BELOW_NEIGHBOUR, _BELOW_OTHER_PART = 1e-3, 1e-5
_FEWEST_SHARE = 4  # A part with under one in so many measured errors borrows the other part's.


@dataclass(frozen=True)
class Whitening:
    """W = diag(weights) (rest + V diag(gains) Vᵀ) T, with T lower bidiagonal.

    The middle factor is symmetric, so a whitened residual still belongs to its own column. For a
    stated covariance it is instead the inverse of the triangular `factor` of the correlations.
    The orthonormal columns of `ignored` are projected out at the end. `expected` is the mean χ² of
    the true values, before the `inflation` that inverting a noisy covariance causes. `sigma` is
    each column's own error, and `weights` are below 1 where it is not believed.
    """

    sigma: Array
    expected: float
    diagonal: Array
    below: Array | None = None
    vectors: Array | None = None
    gains: Array | None = None
    rest: float = 1.0
    ignored: Array | None = None
    inflation: float = 1.0
    weights: Array | None = None
    factor: Array | None = None

    @property
    def is_dense(self) -> bool:
        """Whether distant columns are correlated."""
        return self.vectors is not None or self.factor is not None

    @property
    def errors(self) -> Array:
        """Each column's error as it counts in χ²."""
        return self.sigma if self.weights is None else self.sigma / self.weights

    def weighted(self, weights: Array) -> "Whitening":
        """Return the whitening with its rows multiplied. Call `without` afterwards, not before."""
        return replace(self, weights=weights if self.weights is None else self.weights * weights)

    def bidiagonal(self) -> tuple[Array, Array]:
        """Return each row's factors of its own and of the previous value, if there is no V."""
        below = np.zeros(self.sigma.size) if self.below is None else np.append(0, self.below)
        weights = 1 if self.weights is None else self.weights
        return weights * self.diagonal, weights * below

    def without(self, directions: Array) -> "Whitening":
        """Return the whitening under which any multiple of these rows costs no χ²."""
        if not len(directions):
            return self
        basis = np.linalg.qr(self(directions).T)[0]
        ignored = basis if self.ignored is None else np.hstack([self.ignored, basis])
        return replace(self, ignored=ignored, expected=max(1, self.expected - len(directions)))

    def best_multiples(self, directions: Array, residual: Array) -> list[float]:
        """Return the multiples of some rows that remove most of a residual's χ²."""
        columns = self(directions).T
        size = np.linalg.norm(columns, axis=0)
        return list(map(float, np.linalg.lstsq(columns / size, self(residual))[0] / size))

    def __call__(self, values: Array) -> Array:
        """Whiten along the last axis."""
        result: Array = values * self.diagonal
        if self.below is not None:
            result[..., 1:] += values[..., :-1] * self.below
        if self.vectors is not None:
            along = (result @ self.vectors) * self.gains
            result *= self.rest
            result += along @ self.vectors.T
        if self.factor is not None:
            result = solve_triangular(self.factor, result.T, lower=True, check_finite=False).T
        if self.weights is not None:
            result *= self.weights
        if self.ignored is not None:
            result -= (result @ self.ignored) @ self.ignored.T
        return result


def unit_rows(rows: list[int], size: int) -> Array:
    """Return the given rows of the identity matrix."""
    result: Array = (np.arange(size) == np.array(rows, dtype=int)[:, None]).astype(float)
    return result


def principal_axes(deviations: Array) -> tuple[Array, Array]:
    """Return the eigenvalues of XᵀX above round-off, descending, and their eigenvectors."""
    n, p = deviations.shape
    if n >= p:
        return significant_eigenpairs(deviations.T @ deviations)
    values, left = significant_eigenpairs(deviations @ deviations.T)
    return values, deviations.T @ (left / np.sqrt(values))


def significant_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """Return a symmetric matrix's eigenvalues above round-off, descending, and eigenvectors."""
    values, vectors = eigh(matrix, driver="evd", check_finite=False)
    keep = np.flatnonzero(values > _ROUND_OFF * max(values[-1], 0))[::-1]
    return values[keep], vectors[:, keep]


def fill_missing(sigma: Array, size: Array, n_parts: int, tail: Array) -> tuple[Array, Array]:
    """Give columns whose error is zero or round-off the error of their neighbours.

    An exact value, such as G(0) = 1/2 or Re G = 0 at half filling, is information worth keeping,
    but with its own weight it would overrule all the rest. `size` is the data's magnitude at each
    column. A made-up `tail` gets at least the error of the last measured column. Return the errors
    and the mask of those that were measured.
    """
    parts = (sigma * ~tail).reshape(n_parts, -1)
    measured = parts > _ROUND_OFF * size.reshape(parts.shape)
    padded = np.pad(parts, ((0, 0), (1, 1)), mode="edge")
    measured &= parts > _BELOW_NEIGHBOUR * np.maximum(padded[:, 2:], padded[:, :-2])
    measured &= parts > _BELOW_OTHER_PART * parts.max(axis=0)
    if not measured.any():
        raise ValueError(
            "The errors are zero or round-off at every point: the bins are identical, or the "
            "stated errors are zero. Pass independent bins, or one mean row with errors > 0."
        )
    index = np.arange(parts.shape[1])
    filled = np.empty_like(parts)
    for part in range(n_parts):
        source = (
            part if measured[part].sum() * _FEWEST_SHARE > measured.sum() else n_parts - 1 - part
        )
        known = measured[source]
        borrowed = np.interp(index, index[known], parts[source, known])
        filled[part] = np.where(measured[part], parts[part], borrowed)
    return np.maximum(filled.ravel(), sigma), measured.ravel()
