"""What a fit did to the data and their errors, as lines of its summary."""

from collections.abc import Iterator

import numpy as np

from .._data.layout import SAME_POINT
from .._data.measurement import Measurement
from .._kernels.spectrum import Spectrum
from .._utils.findings import listing
from .._utils.typing import Array
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit

CLEARLY = 1.25  # Errors raised by less are within what chance does to an estimate of the noise.
_NORM_TOLERANCE = 0.1  # A smaller one would remark on the noise and bias of sound Green functions.


def used_errors(params: Hyperparameters, prepared: PreparedFit) -> Array:
    """Return each row's error as it counts in the result; infinite where the row is ignored."""
    consistent, information = prepared.consistent, prepared.information
    if params.alpha != "auto":  # A given α is relative to the errors that are least contradicted.
        return consistent.whitening.errors / information.least_raise
    noise = information.noise
    errors = consistent.whitening.errors * (noise**0.5 if noise > CLEARLY**2 else 1)
    errors[prepared.data.bad_rows] = np.inf
    return errors


def span(values: Array) -> str:
    """Return the range of some numbers, to two digits."""
    low, high = (f"{float(f'{value:.2g}'):g}" for value in (values.min(), values.max()))
    return low if low == high else f"{low} to {high}"


def places(data: Measurement, rows: Array) -> str:
    """Name the parts of the grid that a mask of rows covers."""
    marked = rows.reshape(data.layout.n_parts, -1).sum(axis=0) > 0
    if marked[~data.tail_columns].all():
        return "at all points"
    order = np.argsort(data.kernel.grid[data.layout.columns], kind="stable")
    grid, marked = data.kernel.grid[data.layout.columns[order]], marked[order]
    ends = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    ranges = (f"{grid[a]:.3g}" + f" to {grid[b - 1]:.3g}" * int(b - a > 1) for a, b in ends)
    return f"at {data.kernel.symbol} = {listing(ranges, 3)}"


def raised(factors: Array, data: Measurement) -> tuple[Array, Array]:
    """Return which measured rows have their errors clearly raised by these factors, and those."""
    rows = (factors > CLEARLY) & np.isfinite(factors) & ~data.tail
    return rows, factors[rows]


def describe_errors(data: Measurement, errors: Array) -> Iterator[tuple[str, str]]:
    """Yield a label and a text for each way in which the fit departs from what it was given."""
    kernel, columns = data.kernel, data.layout.columns
    if data.estimated:
        yield "errors", f"estimated from the scatter: {span(data.whitening.sigma[~data.tail])}"
        rows, factors = raised(data.noise.sigma / data.noise.least, data)
        if rows.any():
            yield (
                "errors",
                f"smooth noise or bias {places(data, rows)} makes them {span(factors)} times the "
                "scatter from point to point",
            )
    if data.scatter is not None and (memory := data.scatter.memory) > 1:
        yield (
            "errors",
            f"raised {memory**0.5:.2g} times, since consecutive bins are autocorrelated: the "
            f"{data.distinct.size} count as about {max(data.distinct.size / memory, 1):.0f}",
        )
    rows, factors = raised(errors / data.whitening.errors, data)
    if rows.any():
        yield (
            "errors",
            f"raised {span(factors)} times {places(data, rows)}, where the residuals are too "
            "large or correlated",
        )
    n_tail = 0
    if data.tail.any():
        tail, levels = data.tail_columns, np.abs(kernel.grid)
        last = levels[columns[~tail]].max()
        n_tail = int(np.count_nonzero(levels > last * (1 + SAME_POINT)))
        yield (
            "tail",
            f"not measured beyond {kernel.symbol} = {last:.3g}: of {n_tail} points "
            f"{n_tail - tail.sum()} are left out, and {tail.sum()} have errors of "
            f"{span(errors[data.tail & np.isfinite(errors)])}",
        )
    if others := kernel.grid.size - n_tail - np.count_nonzero(~data.tail_columns):
        yield "left out", f"{others} points that mirror another, or have an infinite error"
    if np.isinf(errors).any():
        biased = np.unique(columns[np.flatnonzero(np.isinf(errors)) % columns.size])
        yield "left out", f"the biased values in columns {listing(biased)}"


def describe_quasiparticles(
    params: Hyperparameters, spectrum: Spectrum
) -> Iterator[tuple[str, str]]:
    """Give Z and the scattering rate of a self-energy, which is what has an offset.

    The slope is taken over ±T: nothing finer is resolved, and the mesh's kinks would enter it.
    """
    if not (params.offset and (params.statistics, params.domain) == ("fermion", "matsubara")):
        return
    below, middle, above = spectrum.retarded(np.array([-1, 0, 1]) / params.beta)
    slope = (above - below).real * params.beta / 2
    weight = f"Z = {1 / (1 - slope):.3g}" if slope <= 0 else "undefined, as Re Sigma rises at 0"
    yield (
        "Sigma",
        f"quasiparticle weight {weight}; scattering rate -Im Sigma(0) = {abs(middle.imag):.3g}",
    )


def describe_norm(params: Hyperparameters, norm: float) -> Iterator[tuple[str, str]]:
    """Remark on a fermionic norm far from 1, unless an offset or `norm` shows that it is meant."""
    plain = params.statistics == "fermion" and not params.offset and 0 not in params.moments
    whole = params.beta < np.inf or params.symmetric  # Or else it is only the part at ω > 0.
    if plain and whole and abs(norm - 1) > _NORM_TOLERANCE:
        yield (
            "remark",
            f"A Green function has norm 1, not {norm:.3g}. Unless this is a self-energy or another "
            "such function, check beta, grid and any factor in the data.",
        )
