"""A matrix spectrum as a function: each element is piecewise linear on one mesh."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._utils.typing import Array
from .spectrum import Spectrum


def adjoint(matrices: Array) -> Array:
    """Return the Hermitian conjugates, for shape (n, n, ...)."""
    return matrices.conj().swapaxes(0, 1)


def positive_part(matrices: Array) -> Array:
    """Return the nearest positive semidefinite matrices, for shape (n, n, ...)."""
    values, vectors = np.linalg.eigh(np.moveaxis(matrices, (0, 1), (-2, -1)))
    result: Array = np.einsum("...ik,...k,...jk->ij...", vectors, values.clip(0), vectors.conj())
    return (result + adjoint(result)) / 2


@dataclass(frozen=True)
class MatrixSpectrum:
    """A `Spectrum` whose x is Hermitian, (n, n, n_mesh)."""

    mesh: Array
    x: Array
    folded: bool
    bosonic: bool

    def _scalar(self, x: Array) -> Spectrum:
        return Spectrum(self.mesh, x, self.folded, self.bosonic)

    @property
    def diagonal(self) -> list[Spectrum]:
        """The spectra of the orbitals."""
        return [self._scalar(x) for x in self.x.diagonal().T.real]

    def each(self, linear: Callable[[Spectrum], Array]) -> Array:
        """Return a linear map of every element, (n, n, ...)."""
        # Re x is symmetric and Im x antisymmetric, so their sum holds both.
        mixed = np.array([[linear(self._scalar(x.real + x.imag)) for x in row] for row in self.x])
        return np.asarray((1 + 1j) / 2 * mixed + (1 - 1j) / 2 * mixed.swapaxes(0, 1))
