"""From the fits of a matrix's projections to one positive matrix that fits all their data.

Everything is in the basis b_i of the projections. They come in the order of `hermitian_basis`: one
for each diagonal element, then two of opposite sign for each other coordinate.
"""

from dataclasses import replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from .._kernels.matrix_spectrum import positive_part
from .._kernels.quadrature import ChebyshevSeries, hat_integrals, trapezoid_weights
from .._likelihood.forward import ForwardMap
from .._solver.matrix_entropy import MatrixProblem, hermitian_basis
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from ..exceptions import MisfitWarning
from .result import FittedSpectrum

_MOST_NODES = 1000  # More resolve more sharp lines at once, and cost time in proportion.
_FAINT = 0.3  # Rows that all the weight moves by fewer errors are dropped. More rows cost time.
# The shares of each orbital's weight that the default model spreads like the trace, and over all
# nodes. More let weight return faster to where it was clipped, and blur the projections' estimate.
_LIKE_TRACE, _EVERYWHERE = 1e-2, 1e-4
_EMPTY = 1e-12  # Of the total weight: in place of an orbital's zero, which has no logarithm.
_MOMENT_WEIGHT = 1e7  # A known moment counts as data of this relative precision.
# The search ends at a χ² of so many times the projections'. Less follows more of the noise.
_AS_GOOD = 1.2
# It also ends if α times the weight is below the first number and χ² keeps the second's share, or
# at the third. Lower α would fit data that no positive matrix explains with spikes.
_WEAK, _SETTLED, _WEAKEST = 1e3, 0.8, 1e-3
_MISSED = 3  # Times the projections' χ². Less would warn of what rough errors do by chance.


class MatrixFit(NamedTuple):
    """x, (n, n, n_mesh), in data ≈ sign · transform + offset + slope · iωn."""

    mesh: Array
    x: Array
    sign: float
    offset: Array
    slope: Array


def _common_mesh(meshes: list[Array], gap: tuple[float, float] | None) -> tuple[Array, Array]:
    """Return a mesh that is everywhere as fine as the finest, and which nodes may hold weight."""
    points = np.unique(np.concatenate(meshes))
    centres = (points[1:] + points[:-1]) / 2
    densities = (np.r_[0, 1 / np.diff(mesh), 0][np.searchsorted(mesh, centres)] for mesh in meshes)
    position = np.r_[0, np.cumsum(reduce(np.maximum, densities) * np.diff(points))]
    even = np.linspace(0, position[-1], min(round(position[-1]) + 1, _MOST_NODES))
    mesh = np.interp(even, position, points)
    low, high = gap or (np.inf, np.inf)
    walls = points[(points >= low) & (points <= high)]
    mesh = np.union1d(mesh[(mesh < low) | (mesh > high)], walls)
    return mesh, (mesh <= low) | (mesh >= high)


def _default_model(estimate: Array) -> Array:
    """Return positive definite weights, (n_nodes, n, n), near some of shape (n, n, n_nodes)."""
    weights = np.moveaxis(positive_part(estimate), -1, 0)
    diagonal = weights.diagonal(0, 1, 2).real
    shape = _LIKE_TRACE * diagonal.sum(axis=1) / diagonal.sum() + _EVERYWHERE / len(weights)
    orbitals = np.diag(diagonal.sum(axis=0) + _EMPTY * diagonal.sum())
    return np.asarray(weights + shape[:, None, None] * orbitals)


def _half_difference(plus: Array, minus: Array, mass: float) -> Array:
    """Return the rows of t, from those of s + t and s − t. Each node of s may hold the `mass`."""
    both = np.vstack([plus, minus])
    directions, sizes, _ = np.linalg.svd(mass * both[:, :-2], full_matrices=False)
    both[len(plus) :, :-2] *= -1
    return np.asarray(directions.T @ both / np.hypot(1, sizes)[:, None])


def _compressed(rows: Array, mass: float) -> Array:
    """Return the combinations of some rows that this much weight can move."""
    directions, sizes, _ = np.linalg.svd(rows[:, :-2], full_matrices=False)
    return np.asarray(directions[:, : max(np.count_nonzero(mass * sizes > _FAINT), 1)].T @ rows)


def _coordinates(projections: list[Array], n: int, known: Array, mass: float) -> Array:
    """Return each coordinate's rows, padded with zeros. `known` are those of a diagonal element."""
    rows = [np.vstack([each, known]) for each in projections[:n]]
    for plus, minus in zip(projections[n::2], projections[n + 1 :: 2], strict=True):
        both = np.vstack([_half_difference(plus, minus, mass), known])
        both[len(both) - len(known) :, -2] = 0
        both[:, :-2] /= np.sqrt(2)
        rows.append(both)
    rows = [_compressed(each, mass) for each in rows]
    longest = max(map(len, rows))
    return np.array([np.pad(each, ((0, longest - len(each)), (0, 0))) for each in rows])


def _solve(rows: Array, default: Array, mass: float) -> tuple[Array, list[Finding]]:
    """Lower α until the weights fit as well as the projections did, or no longer improve."""
    wanted = max(float(rows.any(axis=2).sum()), float(np.sum(rows[..., -1] ** 2)))
    problem, previous = MatrixProblem(mass * rows[..., :-2], rows[..., -2], default / mass), np.inf
    for alpha, chi2, weights in problem.path(_WEAKEST):  # noqa: B007
        if chi2 < _AS_GOOD * wanted or (alpha < _WEAK and chi2 > _SETTLED * previous):
            break
        previous = chi2
    missed = doubt(
        MisfitWarning,
        "matrix misfit",
        "No positive matrix was found that fits the data: chi2 is {chi2:.3g} in the directions "
        "that a spectrum can move, where about {wanted:.3g} is expected.",
        ["Check the errors, the signs of the orbitals, and the off-diagonal elements."],
        chi2=chi2,
        wanted=wanted,
    )
    return mass * weights, [missed] if chi2 > _MISSED * wanted else []


def assembled(values: Array, n: int) -> Array:
    """Return the matrix, (n, n, ...), of the projections' values along the first axis."""
    coordinates = np.concatenate([values[:n], (values[n::2] - values[n + 1 :: 2]) / np.sqrt(2)])
    return np.tensordot(hermitian_basis(n), coordinates, (0, 0))


def _free_terms(result: FittedSpectrum, model: Array) -> Array:
    """Return the offset and the slope that take another model to a fit's values."""
    assert result.evidence is not None
    terms = [result.kernel.constant, 1j * result.kernel.grid][: 1 + bool(result.slope)]
    whitening = replace(result.evidence.whitening, ignored=None)
    free = np.array([result.layout.stack(term) for term in terms])
    return np.array([*whitening.best_multiples(free, result.values - model), 0][:2])


def fit_matrix(
    results: list[FittedSpectrum | None], vectors: Array, constants: Array, free_offset: bool
) -> tuple[MatrixFit, list[Finding]]:
    """Take the projections' estimate as the default model of one matrix MaxEnt step.

    A projection without a fit has no weight, and its constant for an offset. Rows hold a kernel
    for the nodes' weights, then the data, then the residual of the projection's own fit.
    """
    n, fits = vectors.shape[1], {v: each for v, each in enumerate(results) if each is not None}
    evidence = {v: each.evidence for v, each in fits.items() if each.evidence is not None}
    heaviest = max(fits, key=lambda v: fits[v].spectrum.mass)
    sign, mass, first = fits[heaviest].sign, fits[heaviest].spectrum.mass, evidence[heaviest]
    mesh, held = _common_mesh([each.spectrum.mesh for each in fits.values()], first.gap)
    halves, reach = 1 + first.kernel.symmetric, float(np.abs(mesh).max())
    widths = trapezoid_weights(mesh)[held]

    @cache
    def integrals(series: ChebyshevSeries) -> Array:
        return np.asarray(hat_integrals(series, mesh, series.scale)[:, held] / widths)

    forwards, rows, estimates = {}, {}, np.zeros((len(vectors), widths.size))
    for v, result in fits.items():
        own, spectrum, agrees = evidence[v], result.spectrum, sign * result.sign
        forwards[v] = forward = ForwardMap.of(own.kernel, own.layout, reach)
        likelihood, series = forward.likelihood(own.whitening, own.mean), forward.series
        fitted = halves * hat_integrals(series, spectrum.mesh, series.scale) @ spectrum.x
        kernel, data = likelihood.coefficients @ integrals(series), likelihood.data
        columns = [kernel, agrees * data, agrees * (data - likelihood.coefficients @ fitted)]
        rows[v] = _compressed(np.column_stack(columns) / np.sqrt(own.noise), mass)
        estimates[v] = agrees * halves * widths * spectrum.unknown(mesh[held])
    empty = rows[heaviest] * (np.arange(widths.size + 2) < widths.size)
    default, orders = _default_model(assembled(estimates, n)), np.array([*first.moments], int)
    powers = hat_integrals(lambda w: w ** orders[:, None], mesh, reach) if orders.size else None
    known = np.zeros((orders.size, widths.size + 2))
    if powers is not None:
        known[:, :-2], known[:, -2] = powers[:, held] / widths, [*first.moments.values()]
        known *= _MOMENT_WEIGHT / (np.abs(known[:, :-2]) @ np.abs(estimates[heaviest]))[:, None]
    projections = [rows.get(v, empty) for v in range(len(vectors))]
    weights, findings = _solve(_coordinates(projections, n, known, mass), default, mass)

    basis, x = vectors[:n], np.zeros((n, n, mesh.size), dtype=complex)
    weights = basis.T @ weights @ basis.conj()
    x[..., held] = np.moveaxis(weights, 0, -1) / widths / halves
    terms = np.column_stack([constants, 0 * constants])
    for v, result in fits.items():
        moments = integrals(forwards[v].series) @ (weights @ vectors[v] @ vectors[v].conj()).real
        model = sign * forwards[v](moments)
        terms[v] = _free_terms(result, model) if free_offset else (result.offset, 0)
    offset, slope = basis.T @ np.moveaxis(assembled(terms, n), -1, 0) @ basis.conj()
    return MatrixFit(mesh, x, sign, offset, slope), findings
