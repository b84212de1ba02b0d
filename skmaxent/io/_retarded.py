"""From fits or arrays to the retarded values that a writer stores, checked."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn.pipeline import Pipeline

from .._estimators.batch import BatchContinuation
from .._estimators.matrix import MatrixContinuation, matrix_of, results_of
from .._kernels.fidelity import Loss, doubts, loss
from .._kernels.spectrum import Spectrum
from .._utils.checks import check_finite
from .._utils.delivery import announce
from .._utils.typing import Array

_ROUND_OFF = 1e-10  # Of the largest value. More would let a function pass that is not causal.


class Delivery(NamedTuple):
    """Values (n_omega,) or (n, n, n_omega), and each diagonal element's constant and loss."""

    values: Array
    constants: Array
    losses: list[Loss]


def innermost(estimator: Any) -> Any:
    """Return what a Pipeline or a search has fitted."""
    while hasattr(estimator, "best_estimator_") or isinstance(estimator, Pipeline):
        estimator = estimator[-1] if isinstance(estimator, Pipeline) else estimator.best_estimator_
    return estimator


def diagonal_spectra(fit: Any) -> list[Spectrum]:
    """Return the spectrum of a scalar fit, or those on a matrix's diagonal."""
    if isinstance(fit, MatrixContinuation):
        return matrix_of(fit)[0].diagonal
    return [results_of(fit)[0].spectrum]


def losses_of(fit: Any, omega: Array, values: Array) -> list[Loss]:
    """Compare a fit with its A on some frequencies, (n_omega,) or (n, n, n_omega)."""
    lowest = results_of(fit)[0].kernel.thermal_scale
    pairs = zip(diagonal_spectra(fit), as_matrix(values).diagonal().T.real, strict=True)
    return [loss(spectrum, omega, A, lowest) for spectrum, A in pairs if spectrum.x.any()]


def of_fit(fit: Any, omega: Array) -> Delivery:
    """Return a scalar or matrix fit on some frequencies. A boson gets the sign of its data back."""
    result = results_of(fit)[0]
    terms = matrix_of(fit)[1] if isinstance(fit, MatrixContinuation) else result
    constants = np.atleast_2d(terms.offset).diagonal().real * result.kernel.is_complex
    bosonic = result.kernel.is_bosonic
    if isinstance(fit, MatrixContinuation):
        values = matrix_of(fit)[0].each(lambda element: element.binned(omega).retarded(omega))
    else:
        values = result.spectrum.binned(omega).retarded(omega)
    values = values + np.asarray(terms.offset)[..., None] * result.kernel.is_complex
    losses = losses_of(fit, omega, values.imag / (np.pi if bosonic else -np.pi))
    return Delivery(values * (terms.sign if bosonic else 1), constants, losses)


def on_diagonal(parts: list[Delivery]) -> Delivery:
    """Return the diagonal matrix of scalars."""
    values = np.eye(len(parts))[..., None] * np.array([part.values for part in parts])
    constants = np.concatenate([part.constants for part in parts])
    return Delivery(values, constants, [each for part in parts for each in part.losses])


def _of_array(function: Any, omega: Array, name: str, bosonic: bool) -> Delivery:
    values = check_finite(name, function).astype(complex)
    if values.ndim == 2:
        values = np.eye(len(values))[..., None] * values
    if not values.size or values.shape not in (omega.shape, (*values.shape[:1] * 2, omega.size)):
        raise ValueError(
            f"{name} has shape {np.shape(function)}, but needs the {omega.size} frequencies last: "
            "(n_omega,), (n, n_omega) for a diagonal, or (n, n, n_omega)."
        )
    matrices = np.moveaxis(as_matrix(values), -1, 0)
    rates = np.linalg.eigvalsh(0.5j * (matrices - matrices.conj().swapaxes(1, 2)))
    if bosonic:  # χ and TRIQS's D = −χ are both causal.
        rates = rates * np.sign(omega)[:, None]
        rates = rates * np.sign(rates.sum())
    if rates.min() < -_ROUND_OFF * np.abs(values).max():
        raise ValueError(
            f"{name} is not causal: at ω = {omega[rates.min(axis=1).argmin()]:.4g} its imaginary "
            f"part has the wrong sign, by {-rates.min():.3g}. Pass the function at ω + i0, or the "
            'fitted estimator. An array for a boson needs statistics="boson".'
        )
    return Delivery(values, np.zeros(len(as_matrix(values))), [])


def delivered(function: Any, omega: Array, name: str, bosonic: bool = False) -> Delivery:
    """Return a fitted estimator or an array of causal values, and warn of what `omega` loses."""
    function = innermost(function)
    if isinstance(function, BatchContinuation):
        if function.estimators_.ndim > 1 or function.failures_:
            raise ValueError(
                f"{name} is a batch of shape {function.estimators_.shape}, with "
                f"{len(function.failures_)} failed fits. It stands for the diagonal of one block, "
                "and needs one axis and no failure. Use MatrixContinuation for a whole matrix."
            )
        parts = [of_fit(innermost(fit), omega) for fit in function.estimators_.flat]
        found = on_diagonal(parts) if function.estimators_.ndim else parts[0]
    elif hasattr(function, "predict_retarded"):
        found = of_fit(function, omega)
    else:
        found = _of_array(function, omega, name, bosonic)
    announce(doubts(found.losses, name))
    return found


def as_matrix(values: Array) -> Array:
    """Return a scalar function as a 1 × 1 matrix."""
    return values[None, None] if values.ndim == 1 else values


def listed(functions: Any, name: str) -> list[Any]:
    """Return the entries of a list or a dict."""
    if isinstance(functions, Mapping):
        functions = functions.values()
    if not isinstance(functions, Iterable) or not (entries := list(functions)):
        raise ValueError(f"{name} must be a list with at least one entry, such as [model].")
    return entries
