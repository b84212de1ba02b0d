"""The Kramers-Kronig transform of a piecewise linear function, exact to round-off.

Nearby cells are summed in closed form. A range of cells that is far from a frequency enters through
its moments, so that n points at n frequencies take a time of order n log n.
"""

import numpy as np
from numpy.polynomial import legendre, polynomial

from .._utils.typing import Array

_DIRECT = 200_000  # Cells times frequencies that are summed directly. More or fewer is slower.
_FAR, _TERMS = 3, 32  # From three half-widths on, the terms fall by 3 each: 3⁻³² < 1e-15.
_NODES, _WEIGHTS = legendre.leggauss(_TERMS // 2 + 1)  # Exact for all those moments.
_FEWEST_CELLS = 16  # The moments of fewer cost more than they save.


def _direct(mesh: Array, x: Array, spacing: Array, omega: Array) -> Array:
    step, rise, offset = np.diff(mesh), np.diff(x), omega[:, None] - mesh
    # At a mesh point the logarithms of the two cells cancel, so any finite value serves.
    distance = np.where(offset == 0, spacing, np.abs(offset))
    far = np.abs(offset[:, 1:]) > 2 * step
    ratio = np.where(far, step / np.where(far, offset[:, 1:], 1), 0)
    logs = np.where(far, np.log1p(ratio), np.log(distance[:, :-1] / distance[:, 1:]))
    result: Array = np.sum((x[:-1] + rise / step * offset[:, :-1]) * logs - rise, axis=1)
    return result


def _from_moments(u: Array, x: Array, v: Array) -> Array:
    """Return the transform at |v| ≥ _FAR of a function on the mesh −1 ≤ u ≤ 1."""
    share = (1 + _NODES[:, None]) / 2
    points = u[:-1] + share * np.diff(u)
    terms, moments = (x[:-1] + share * np.diff(x)) * np.diff(u) * _WEIGHTS[:, None] / 2, [0.0]
    for _ in range(_TERMS):
        moments.append(terms.sum())
        terms *= points
    return np.asarray(polynomial.polyval(1 / v, moments))


def _divided(mesh: Array, x: Array, spacing: Array, omega: Array) -> Array:
    if mesh.size * omega.size <= _DIRECT or mesh.size <= _FEWEST_CELLS:
        return _direct(mesh, x, spacing, omega)
    centre, half = (mesh[-1] + mesh[0]) / 2, (mesh[-1] - mesh[0]) / 2
    far, result = np.abs(omega - centre) >= _FAR * half, np.zeros(omega.size)
    if far.any():
        result[far] = _from_moments((mesh - centre) / half, x, (omega[far] - centre) / half)
    for part in slice(mesh.size // 2 + 1), slice(mesh.size // 2, None):
        result[~far] += _divided(mesh[part], x[part], spacing[part], omega[~far])
    return result


def principal_value(mesh: Array, x: Array, omega: Array) -> Array:
    """Return P∫ x(ω′)/(ω − ω′) dω′ at a vector of frequencies."""
    return _divided(mesh, x, np.gradient(mesh), omega)
