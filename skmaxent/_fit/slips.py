"""Data that are not what they are given as: swapped parts, both signs, or rows that are no bins.

Each guess is tried with a rough fit of poles, and named only if it explains the data.
"""

import numpy as np

from .._data.covariance import Scatter
from .._data.measurement import Measurement
from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, trial_poles
from .._likelihood.forward import ForwardMap
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from ..exceptions import BinsWarning, MisfitWarning

_POINTS, _POLES = 48, 101  # More cost every fit time, and a gross misfit shows without them.
_GROSS = 0.05  # Of the data's size. A smaller misfit is left to the tests that know the errors.
# Data that fit so well, beyond their noise, are read no other way. The poles' spacing leaves half.
_SLIGHT = 0.015
_BETTER = 10  # A guess must fit so many times better. Less names it for other faults too.
_NO_WEIGHT = 0.3  # Of the weight that the data show elsewhere. More takes in biased ends.
_ROUGH = 0.7  # Second differences over values; white noise has 2.4. More takes noise for a signal.
# Rows are no bins if they differ by over this share of their size, and lie so many times closer to
# a positive spectrum than to each other. Less of either takes loud, smooth noise for it.
_APART, _CLOSER = 0.1, 4
_FEWEST_ON_A_LINE = 10  # Fewer rows on one line may well be two kinds of function.
_ROWS = 20  # So many are tried. More cost time, and change their median little.
_SWAPPED, _SIGNED = "swapped parts", "spectrum of both signs"
_OF_SHAPE = "weight at the edge", "narrow window", "too many peaks", "weak data"
_OF_SLIP = "constant in the data", "faulty points", "short grid", *_OF_SHAPE
_OF_GAP = "misfit", "too smooth", *_OF_SHAPE
_SYMPTOMS = {_SWAPPED: _OF_SLIP, _SIGNED: _OF_SLIP, "gap contradicted": _OF_GAP}


def _misfit(grid: Array, columns: Array, values: Array) -> tuple[float, float]:
    """Return the misfit and the weight of the best positive sum of the columns plus a + b·iω."""
    rows = np.column_stack([columns, values])
    linear = np.outer(grid, grid @ rows.imag) / (grid @ grid)
    rows = np.vstack([rows.real - rows.real.mean(axis=0), rows.imag - linear])
    weights, chi2 = fit_positive(rows[:, :-1], rows[:, -1])
    return chi2**0.5, float(weights.sum())


def _some_points(data: Measurement) -> Array:
    """Return the places of some of the layout's columns, from the lowest point up."""
    order = np.argsort(np.abs(data.kernel.grid[data.layout.columns]))
    spacing = np.geomspace if data.kernel.is_complex else np.linspace
    return order[np.unique(spacing(1, order.size, _POINTS).round().astype(int)) - 1]


def _sample(data: Measurement) -> tuple[Array, Array, Array]:
    """Return some points of the grid, the data there, and a column for each of some poles."""
    kernel, order = data.kernel, data.layout.columns[_some_points(data)]
    mean = data.layout.unstack(data.mean, kernel.grid.size)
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
    noise = np.linalg.norm(data.noise.least.reshape(data.layout.n_parts, -1)[:, _some_points(data)])
    values, noise = values / np.abs(values).max(), noise / np.abs(values).max()
    size = float(np.linalg.norm(values - values.real.mean()))
    as_given = _misfit(grid, columns, values)[0]
    if as_given <= _SLIGHT * size + noise:
        return None
    # G* is left out: it fits exactly as well as −G, with the mirrored spectrum.
    readings = {(False, True): -values}
    if kernel.is_complex:
        readings |= {(True, False): 1j * values.conj(), (True, True): -1j * values.conj()}
    fits = {key: _misfit(grid, columns, reading) for key, reading in readings.items()}
    # Of those that fit, the lightest is meant: in Im Σ, Σ∞ passes for a flat band without end.
    swapped, negated = min(fits, key=lambda key: (max(fits[key][0], _SLIGHT * size), fits[key][1]))
    if swapped and _BETTER * fits[swapped, negated][0] < as_given:
        return doubt(
            MisfitWarning,
            _SWAPPED,
            "The real and imaginary parts seem to be swapped: no positive spectrum fits the data "
            "as they are, and one does the other way round.",
            [
                "<<Pass G.imag + 1j*G.real|Exchange them in --columns, where wn,im,re puts the "
                "imaginary part first>>.",
                "Then change the sign too<<| with --negate or --conjugate>>." if negated else None,
            ],
        )
    misfit = min(as_given, fits[False, True][0])  # A wrong sign alone is for `find_sign` to name.
    if (
        misfit > _GROSS * size
        and _is_weightless(kernel, grid, values)
        and _BETTER * _misfit(grid, np.hstack([columns, -columns]), values)[0] < misfit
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


def find_distinct_rows(data: Measurement, scatter: Scatter) -> Finding | None:
    """Return a doubt if the rows differ widely, and each has a positive spectrum of its own.

    Noise, however loud, takes a bin about as far from all spectra as from the other bins. A
    common factor is noise too, and so is the one direction in which a sign moves many bins.
    """
    kernel, n = data.kernel, len(scatter.deviations)
    points = np.arange(data.mean.size).reshape(scatter.n_parts, -1)[:, _some_points(data)]
    noise = np.linalg.norm(scatter.sigma[points], axis=0)  # That of Σ grows, and would drown all.
    weights = noise[0] / np.maximum(noise, noise[0]) if kernel.is_complex else np.ones(noise.size)
    points, weights = points.ravel(), np.tile(weights, scatter.n_parts)
    spread = scatter.sigma[points] * np.sqrt(n * (n - 1) / scatter.memory)
    mean, free = data.mean[points] * weights, data.constant[points, None] * weights[:, None]
    rows = mean + scatter.deviations[:: -(-n // _ROWS), points] * spread * weights

    def beside(columns: Array, values: Array) -> Array:
        return np.linalg.norm(values - columns @ np.linalg.lstsq(columns, values)[0], axis=0)

    free = free * (kernel.is_complex and not kernel.is_bosonic)
    differences = (rows - np.median(rows, axis=0)).T
    line = np.linalg.svd(differences, full_matrices=False)[0][:, : int(n >= _FEWEST_ON_A_LINE)]
    apart = beside(np.column_stack([mean, line]), differences)
    size = float(beside(free, mean))
    if not np.median(apart) > _APART * size > 0:
        return None
    forward = ForwardMap.of(kernel, data.layout, 0)
    poles = forward(forward.series(trial_poles(kernel, False)))[points] * weights[:, None]
    misfits = [
        [fit_positive(np.hstack([sign * poles, free, -free]), row)[1] ** 0.5 for row in rows]
        for sign in (1, -1)
    ]
    if np.median(apart) <= _CLOSER * np.median(misfits, axis=1).min():
        return None
    return doubt(
        BinsWarning,
        "distinct functions as bins",
        "The {n} rows seem to be different functions, and no bins of one: they differ by "
        "{share:.0%}, far more than their noise. Their mean is fitted all the same.",
        [
            "If they are momenta, orbitals or impurities, <<fit each with BatchContinuation and "
            'errors="auto"|read one at a time, or for an array put all in front of the entries '
            "of --element, as in --element all or --element all,0,0>>.",
            "If they are iterations, keep only the converged ones<<| with --skip>>.",
        ],
        n=data.n_bins,
        share=np.median(apart) / size,
    )


def without_symptoms(findings: list[Finding]) -> list[Finding]:
    """Drop the findings that another among them explains, since their cures would mislead."""
    explained = {kind for finding in findings for kind in _SYMPTOMS.get(finding.kind, ())}
    return [finding for finding in findings if finding.kind not in explained]
