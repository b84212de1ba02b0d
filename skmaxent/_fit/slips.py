"""Plain reasons why no positive spectrum fits: swapped parts, or a spectrum of both signs.

Each guess is tried with a rough, unweighted fit of poles, and named only if it explains the data.
"""

import numpy as np

from .._data.measurement import Measurement
from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from ..exceptions import MisfitWarning

_POINTS, _POLES = 48, 101  # More cost every fit time, and a gross misfit shows without them.
_GROSS = 0.05  # Of the data's size. A smaller misfit is left to the tests that know the errors.
_BETTER = 10  # A guess must fit so many times better. Less names it for other faults too.
_NO_WEIGHT = 0.3  # Of the weight that the data show elsewhere. More takes in biased ends.
_ROUGH = 0.7  # Second differences over values; white noise has 2.4. More takes noise for a signal.
_SWAPPED, _SIGNED = "swapped parts", "spectrum of both signs"
_SYMPTOMS = "constant in the data", "weight at the edge", "faulty points", "short grid", "weak data"


def _misfit(grid: Array, columns: Array, values: Array) -> float:
    """Return how far the values are from any positive sum of the columns plus a + b·iω."""
    rows = np.column_stack([columns, values])
    linear = np.outer(grid, grid @ rows.imag) / (grid @ grid)
    rows = np.vstack([rows.real - rows.real.mean(axis=0), rows.imag - linear])
    return float(fit_positive(rows[:, :-1], rows[:, -1])[1] ** 0.5)


def _sample(data: Measurement) -> tuple[Array, Array, Array]:
    """Return some points of the grid, the data there, and a column for each of some poles."""
    kernel, columns = data.kernel, data.layout.columns
    mean = data.layout.unstack(data.mean, kernel.grid.size)
    order = columns[np.argsort(np.abs(kernel.grid[columns]))]
    spacing = np.geomspace if kernel.is_complex else np.linspace
    order = order[np.unique(spacing(1, order.size, _POINTS).round().astype(int)) - 1]
    grid, scale = kernel.grid[order, None], kernel.thermal_scale
    poles = scale * np.sinh(np.linspace(-1, 1, _POLES) * np.arcsinh(3 * kernel.highest / scale))
    if kernel.is_complex:
        return grid[:, 0], mean[order], 1 / (1j * grid - poles)
    return grid[:, 0], mean[order], np.exp(-grid * poles - np.logaddexp(0, -kernel.beta * poles))


def _is_smooth(values: Array) -> bool:
    """Return whether values are a signal. Poles of both signs can follow much of mere noise too."""
    varying = values - values.real.mean()
    return bool(np.linalg.norm(np.diff(values, 2)) < _ROUGH * np.linalg.norm(varying))


def _is_weightless(kernel: Kernel, grid: Array, values: Array) -> bool:
    """Return whether the total weight, which is iωn G at large ωn or G(0) + G(β), is near zero."""
    if kernel.is_complex:
        weight = np.abs(grid * values)
        falls = weight[grid.size * 7 // 8 :].max() < _NO_WEIGHT * weight.max()
        return bool(falls and _is_smooth(grid * values))
    whole = np.ptp(grid) + 2 * kernel.beta / kernel.grid.size > kernel.beta
    return bool(whole and abs(values[0] + values[-1]) < _NO_WEIGHT * np.abs(values).max())


def find_slip(data: Measurement) -> Finding | None:
    """Return the reason why a fermionic mean is far from any positive spectrum, if it is plain."""
    kernel = data.kernel
    if kernel.is_bosonic or kernel.is_legendre or kernel.is_ground:
        return None
    grid, values, columns = _sample(data)
    if not _is_smooth(values):
        return None
    values = values / np.abs(values).max()
    gross = _GROSS * float(np.linalg.norm(values - values.real.mean()))
    if (misfit := _misfit(grid, columns, values)) <= gross:
        return None
    if kernel.is_complex and _BETTER * _misfit(grid, columns, 1j * values.conj()) < misfit:
        return doubt(
            MisfitWarning,
            _SWAPPED,
            "The real and imaginary parts seem to be swapped: no positive spectrum fits the data "
            "as they are, and one does the other way round.",
            [
                "<<Pass G.imag + 1j*G.real|Exchange them: if a table has the imaginary part "
                "first, say --columns wn,im,re>>."
            ],
        )
    misfit = min(misfit, _misfit(grid, columns, -values))
    if (
        misfit > gross
        and _is_weightless(kernel, grid, values)
        and _BETTER * _misfit(grid, np.hstack([columns, -columns]), values) < misfit
    ):
        return doubt(
            MisfitWarning,
            _SIGNED,
            "No positive spectrum fits the data. They need one of both signs with a total weight "
            "near zero, as an anomalous or off-diagonal function has.",
            [
                "Put it in a matrix with its diagonal elements, and continue that with "
                "<<MatrixContinuation|--matrix>>."
            ],
        )
    return None


def without_symptoms(findings: list[Finding]) -> list[Finding]:
    """Drop the findings that a slip among them explains, since their cures would mislead."""
    slipped = any(finding.kind in (_SWAPPED, _SIGNED) for finding in findings)
    return [finding for finding in findings if not (slipped and finding.kind in _SYMPTOMS)]
