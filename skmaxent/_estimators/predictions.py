"""What a fit predicts. A search and a batch offer the same methods, under the same words."""

from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.metadata_routing import UNUSED

from .._fit.result import FittedSpectrum
from .._utils.checks import check_even, check_points, check_real
from .._utils.docstrings import borrows
from .._utils.typing import Array
from .stored import Stored


class Predictions(Stored):
    """The predictions of one fit, or of many along the leading axes."""

    # scikit-learn takes any argument that is not called X or y for metadata.
    __metadata_request__fit: ClassVar = {"G_bins": UNUSED}
    __metadata_request__predict: ClassVar = {"omega": UNUSED}

    def _fitted(self) -> FittedSpectrum:
        raise NotImplementedError

    def predict(self, omega: ArrayLike) -> Array:
        """Return A at real frequencies: linear between mesh points, and zero outside the mesh.

        Parameters
        ----------
        omega : float or array (n_omega,)
            Real frequencies.

        Returns
        -------
        array (n_omega,), or (..., n_omega) for a batch
            The value at each frequency.
        """
        return self._fitted().spectrum(check_points(omega))

    @borrows(predict)
    def predict_over_omega(self, omega: ArrayLike) -> Array:
        """Return a bosonic A/ω, which is finite at ω = 0."""
        result, points = self._fitted(), check_points(omega)
        if not result.kernel.is_bosonic:
            raise ValueError('A/ω belongs to statistics="boson". For fermions use predict.')
        return result.spectrum.unknown(points)

    @borrows(predict)
    def predict_structure_factor(self, omega: ArrayLike) -> Array:
        """Return a bosonic S(ω) = A/(1 − e^(−βω)), which is finite at ω = 0.

        In the ground state it is A for ω > 0, and zero below.
        """
        result = self._fitted()
        return result.spectrum.structure_factor(check_points(omega), result.kernel.beta)

    @borrows(predict)
    def predict_retarded(self, omega: ArrayLike, *, binned: bool = False) -> Array:
        """Return the complex function at ω + i0, with the offset of Matsubara data.

        The Kramers-Kronig transform is exact for the interpolated spectrum. The imaginary part is
        −πA for fermions and +πA for bosons.

        Parameters
        ----------
        binned : bool
            For an even `omega`: move the spectrum's weight onto these points first, so that a
            line narrower than their step is not lost.

        Returns
        -------
        complex array (n_omega,), or (..., n_omega) for a batch
            G(ω + i0), Σ(ω + i0) or χ(ω + i0).
        """
        result, points = self._fitted(), check_points(omega)
        spectrum = result.spectrum.binned(check_even(points)) if binned else result.spectrum
        return spectrum.retarded(points) + result.offset * result.kernel.is_complex

    def predict_imaginary(self, grid: ArrayLike | None = None) -> Array:
        """Return the model of the data, with their sign and offset, at their own or other points.

        Parameters
        ----------
        grid : array (n_points,), optional
            Matsubara frequencies or times. By default those of the data.

        Returns
        -------
        array (n_points,), or (..., n_points) for a batch
            Complex on Matsubara frequencies, and real in τ.
        """
        points = None if grid is None else np.atleast_1d(check_real("grid", grid))
        return self._fitted().imaginary(points)
