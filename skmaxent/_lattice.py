"""From a self-energy on the real axis to the spectra of a lattice."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from sklearn.utils import Bunch

from ._estimators.wrapped import final_estimator
from ._kernels.fidelity import doubts, loss
from ._kernels.spectrum import Spectrum
from ._utils.checks import check_finite, check_number, check_points
from ._utils.delivery import announce
from ._utils.findings import Finding
from ._utils.typing import Array

_VALUES_AT_ONCE = 10**6  # More is no faster, and takes more memory.
_ROUNDING = 1e-4  # Of the largest entry: what the digits of a text file may leave.
# The check takes so many momenta on so much finer a grid. More costs time in proportion.
_CHECKED_MOMENTA, _FINER = 16, 4
_FEWEST_CHECKED = 10  # Fewer frequencies are single values, and no curve.
_TOLERANCE = 0.1  # Of one state's weight. Less would warn of every line at the end of the window.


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


def _positive_part(matrices: Array) -> Array:
    values, axes = np.linalg.eigh((matrices + _adjoint(matrices)) / 2)
    result: Array = axes * values.clip(0)[:, None] @ _adjoint(axes)
    return result


def _resolvable(omega: Array, sigma: Array) -> Array:
    """Return the damping that makes a line one spacing wide, which is that spacing over Z."""
    distinct, first, inverse = np.unique(omega, return_index=True, return_inverse=True)
    if distinct.size < 2:
        return np.zeros(sigma.shape)
    mass = np.eye(sigma.shape[1]) + _positive_part(-np.gradient(sigma[first], distinct, axis=0))
    result: Array = (np.gradient(distinct)[:, None, None] * mass)[inverse]
    return result


def _damped(inverse_g: Array, floor: Array) -> Array:
    """Raise the imaginary part to a floor."""
    least = floor + 1e-300 * np.eye(inverse_g.shape[1])
    return inverse_g + 1j * _positive_part(least + 1j * inverse_g)


def _spectra(inverse_g: Array, h: Array) -> tuple[Array, Array]:
    """Return the spectrum of each momentum, and the mean of each orbital."""
    traces, orbitals = [], np.zeros(inverse_g.shape[:2])
    for part in np.array_split(h, min(len(h), 1 + h.size * len(inverse_g) // _VALUES_AT_ONCE)):
        matrices = inverse_g - part[:, None]
        green = 1 / matrices if h.shape[1] == 1 else np.linalg.inv(matrices)
        diagonal = -np.diagonal(green, axis1=2, axis2=3).imag / np.pi
        traces.append(diagonal.sum(axis=2))
        orbitals += diagonal.sum(axis=0) / len(h)
    return np.concatenate(traces), orbitals


def _check(omega: Array, inverse_g: Array, h: Array, spectrum: Array) -> list[Finding]:
    """Compare the weights of some momenta with those on a finer grid, where no line is missed."""
    fine = np.interp(np.arange(_FINER * (omega.size - 1) + 1) / _FINER, range(omega.size), omega)
    between = make_interp_spline(omega, inverse_g, k=1)(fine)
    sigma = fine[:, None, None] * np.eye(h.shape[1]) - between
    some = slice(None, None, 1 + len(h) // _CHECKED_MOMENTA)
    losses = []
    references = _spectra(_damped(between, _resolvable(fine, sigma)), h[some])[0]
    for reference, values in zip(references, spectrum[some], strict=True):
        if (whole := Spectrum(fine, reference, False, False)).mass > 0:
            found = loss(whole, omega, values, np.ptp(omega))
            losses.append(found._replace(size=found.size * min(whole.mass, 1)))  # Of one state.
    return doubts(losses, "The lattice spectrum", _TOLERANCE)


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
        The least damping: −Im Σ is raised to it where it is smaller. By default that which
        makes each line one spacing of `omega` wide. 0 leaves Σ as it is. A warning says if lines
        fall between the points.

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
    rates = np.linalg.eigvalsh(0.5j * (sigma - _adjoint(sigma)))
    if rates.min() < -_ROUNDING * np.abs(rates).max():
        raise ValueError(
            "Im Σ is positive, which is not causal. Pass Σ(ω + i0), not its conjugate."
        )
    shifted = (points + check_number("mu", mu))[:, None, None] * np.eye(h.shape[1]) - sigma
    if broadening is None:
        floor = _resolvable(points, sigma)
    else:
        floor = check_number("broadening", broadening, ">= 0") * np.eye(h.shape[1])
    inverse_g = _damped(shifted, floor)
    spectrum, orbitals = _spectra(inverse_g, h)
    if points.size >= _FEWEST_CHECKED and (np.diff(points) > 0).all():
        announce(_check(points, inverse_g, h, spectrum))
    return Bunch(spectrum=spectrum, local=orbitals.sum(axis=1), orbitals=orbitals.T)
