"""From a self-energy on the real axis to the spectra of a lattice."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from ._estimators.wrapped import final_estimator
from ._utils.checks import check_finite, check_number, check_points
from ._utils.typing import Array

_VALUES_AT_ONCE = 10**6  # More is no faster, and takes more memory.
_ROUNDING = 1e-4  # Of the largest entry: what the digits of a text file may leave.


def _adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(-1, -2)


def _as_matrices(self_energy: Any, omega: Array, n: int) -> Array:
    """Return Σ as (n_omega, n, n)."""
    if hasattr(self_energy, "fit"):
        fitted = (
            self_energy
            if hasattr(self_energy, "predict_retarded")
            else final_estimator(self_energy)
        )
        self_energy = fitted.predict_retarded(omega)
    sigma = check_finite("self_energy", self_energy)
    if sigma.shape == (n, n, omega.size):
        return np.moveaxis(sigma, -1, 0)
    if sigma.shape in ((), (omega.size,), (n, omega.size)):
        result: Array = np.broadcast_to(sigma, (n, omega.size)).T[..., None] * np.eye(n)
        return result
    raise ValueError(
        f"For {n} orbitals, self_energy needs the shape ({omega.size},), ({n}, {omega.size}) or "
        f"({n}, {n}, {omega.size}), with omega last; got {sigma.shape}."
    )


def lattice_spectrum(
    self_energy: Any,
    hamiltonian: ArrayLike,
    omega: ArrayLike,
    *,
    mu: float = 0.0,
    broadening: float | None = None,
) -> Bunch:
    """Return A(k, ω) = −Im Tr [ω + μ − H(k) − Σ(ω)]⁻¹ / π, and its mean over the momenta.

    Parameters
    ----------
    self_energy : fitted estimator, or array (n_omega,), (n, n_omega) or (n, n, n_omega)
        Σ(ω + i0) with its constant: one for all n orbitals, one for each, or a matrix. An
        estimator may be a batch over the orbitals, or a `MatrixContinuation`.
    hamiltonian : array (n_k,) or (n_k, n, n)
        H(k), with any double counting. For local spectra, the momenta must sample the zone evenly.
    omega : array (n_omega,)
        Real frequencies.
    mu : float
        The chemical potential.
    broadening : float, optional
        The least damping: −Im Σ is raised to it where it is smaller. By default the spacing of
        `omega`, so that no line falls between two of its points. 0 leaves Σ as it is.

    Returns
    -------
    Bunch
        `spectrum` (n_k, n_omega); its mean `local`, (n_omega,); and that by orbital as `orbitals`,
        (n, n_omega).

    Examples
    --------
    >>> bands = lattice_spectrum(0.5 - 0.1j, [-1.0, 1.0], [-0.5, 1.5], broadening=0)
    >>> (np.pi * bands.spectrum).round(1)
    array([[10.,  0.],
           [ 0., 10.]])
    """
    points, h = np.atleast_1d(check_points(omega)), check_finite("hamiltonian", hamiltonian)
    h = h[:, None, None] if h.ndim == 1 else h
    if h.ndim != 3 or h.shape[1] != h.shape[2] or not (h.size and points.size):
        raise ValueError(
            f"hamiltonian must have shape (n_k,) or (n_k, n, n), and omega some points; got "
            f"{h.shape} and {points.size}. Flatten a grid of momenta into the first axis."
        )
    if np.abs(h - _adjoint(h)).max() > _ROUNDING * np.abs(h).max():
        raise ValueError("hamiltonian is not Hermitian. Check the order of its axes: (n_k, n, n).")
    sigma = _as_matrices(self_energy, points, h.shape[1])
    rates, axes = np.linalg.eigh(0.5j * (sigma - _adjoint(sigma)))
    if rates.min() < -_ROUNDING * np.abs(rates).max():
        raise ValueError(
            "Im Σ is positive, which is not causal. Pass Σ(ω + i0), not its conjugate."
        )
    if broadening is None:
        distinct, inverse = np.unique(points, return_inverse=True)
        least = np.gradient(distinct)[inverse, None] if distinct.size > 1 else np.zeros(1)
    else:
        least = np.full(1, check_number("broadening", broadening, ">= 0"))
    extra = axes * (np.maximum(least, 1e-300) - rates).clip(0)[:, None] @ _adjoint(axes)
    inverse_g = (
        (points + check_number("mu", mu))[:, None, None] * np.eye(h.shape[1]) - sigma + 1j * extra
    )

    traces, orbitals = [], np.zeros((points.size, h.shape[1]))
    for part in np.array_split(h, min(len(h), 1 + h.size * points.size // _VALUES_AT_ONCE)):
        matrices = inverse_g - part[:, None]
        green = 1 / matrices if h.shape[1] == 1 else np.linalg.inv(matrices)
        diagonal = -np.diagonal(green, axis1=2, axis2=3).imag / np.pi
        traces.append(diagonal.sum(axis=2))
        orbitals += diagonal.sum(axis=0) / len(h)
    return Bunch(spectrum=np.concatenate(traces), local=orbitals.sum(axis=1), orbitals=orbitals.T)
