"""What a fit did to the data and their errors, as lines of its summary."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._data.layout import SAME_POINT
from .._data.measurement import Measurement
from .._kernels.quasiparticles import quasiparticles
from .._kernels.spectrum import Spectrum
from .._likelihood.noise_level import CLEARLY
from .._utils.typing import Array
from .._utils.wording import Points, listing, say
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit

_NORM_TOLERANCE = 0.1  # A smaller one would remark on the noise and bias of sound Green functions.


class Note(NamedTuple):
    """A labelled line of the summary, and its gist for a line that has to hold a whole fit."""

    label: str
    text: str
    gist: str


def used_errors(params: Hyperparameters, prepared: PreparedFit) -> Array:
    """Return each row's error as it counts in the result; infinite where the row is ignored."""
    consistent, information = prepared.consistent, prepared.information
    if params.alpha != "auto":  # A given α is relative to the errors that are least contradicted.
        return consistent.whitening.errors / information.least_raise
    errors = consistent.whitening.errors * information.level.misfit**0.5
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


def describe_errors(params: Hyperparameters, data: Measurement, errors: Array) -> Iterator[Note]:
    """Yield each way in which the fit departs from what it was given."""
    if data.estimated:
        sizes = span(data.whitening.sigma[~data.tail])
        text = f"estimated from the scatter between neighbouring points: {sizes}"
        yield Note("errors", text, "errors estimated")
        rows, factors = raised(data.noise.sigma / data.noise.least, data)
        if rows.any():
            yield Note(
                "errors",
                f"they are {span(factors)} times that scatter {places(data, rows)}, to allow for "
                "smooth noise or bias; this lowers chi2",
                say("errors raised up to {most} times for smooth noise", most=_most(factors)),
            )
    if data.scatter is not None and (memory := data.scatter.memory) > 1:
        yield Note(
            "errors",
            f"raised {memory**0.5:.2g} times, since consecutive bins are autocorrelated: the "
            f"{data.distinct.size} count as about {max(data.distinct.size / memory, 1):.0f}",
            say("errors raised {factor:.2g} times for autocorrelation", factor=memory**0.5),
        )
    rows, factors = raised(errors / data.whitening.errors, data)
    if rows.any():
        yield Note(
            "errors",
            f"raised {span(factors)} times {places(data, rows)}, where the residuals are too "
            "large or correlated",
            say("errors raised up to {most} times", most=_most(factors)),
        )
    yield from _left_out(data, errors, params.in_range(data.kernel.grid.size))


def _most(factors: Array) -> str:
    return span(factors.max(keepdims=True))


def _left_out(data: Measurement, errors: Array, in_range: Array) -> Iterator[Note]:
    kernel, columns, n_tail = data.kernel, data.layout.columns, 0
    if data.tail.any():
        tail, levels = data.tail_columns, np.abs(kernel.grid)
        last = levels[columns[~tail]].max()
        n_tail = int(np.count_nonzero(levels > last * (1 + SAME_POINT)))
        overruled = (
            ". The measured points do not bear out the constant and the norm that it tends to, so "
            "the fit may depart from them"
        ) * bool(data.noise.overruled.any() and not kernel.is_bosonic)
        yield Note(
            "tail",
            f"not measured beyond {kernel.symbol} = {last:.3g}, it seems, as the noise stops "
            f"there: of {n_tail} points {n_tail - tail.sum()} are left out, and {tail.sum()} have "
            f"errors of {span(errors[data.tail & np.isfinite(errors)])}" + overruled,
            say("{count} points of an unmeasured tail left out", count=n_tail - tail.sum()),
        )
    if others := np.count_nonzero(in_range) - n_tail - np.count_nonzero(~data.tail_columns):
        yield Note(
            "left out",
            f"{others} points that mirror another, or have an infinite error",
            say("points left out as copies or for infinite errors: {count}", count=others),
        )
    if np.isinf(errors).any():
        biased = Points(
            np.unique(columns[np.flatnonzero(np.isinf(errors)) % columns.size]).tolist()
        )
        yield Note(
            "left out",
            say("the biased values at {points}", points=biased),
            say("biased values at {points} left out", points=biased),
        )


def describe_terms(params: Hyperparameters, offset: float, slope: float) -> Iterator[Note]:
    """Give what the data hold beside the spectrum."""
    if offset:
        origin = "fitted" if params.free_offset else "as given"
        text = f"{offset:.6g} (the constant in the data, {origin})"
        yield Note("offset", text, say("offset {offset:.5g}", offset=offset))
    if slope:
        yield Note(
            "linear",
            f"the data hold a term {slope:.3g}·iωn, which is fitted and is no part of the result",
            say("a term {slope:.3g}·iωn taken out", slope=slope),
        )


def describe_quasiparticles(
    params: Hyperparameters, spectrum: Spectrum, first: float
) -> Iterator[Note]:
    """Give Z and the scattering rate of a self-energy, which is what has an offset."""
    if not (params.offset and (params.statistics, params.domain) == ("fermion", "matsubara")):
        return
    Z, estimate, rate, reason = quasiparticles(spectrum, first)
    text = "quasiparticle weight " + (f"undefined, as {reason}" if reason else f"Z = {Z:.3g}")
    text += f"; the first Matsubara frequency alone gives {estimate:.3g}" * (not reason)
    text += f"; scattering rate -Im Sigma(0) = {rate:.3g}" * bool(np.isfinite(rate))
    yield Note("Sigma", text, text)


def describe_norm(params: Hyperparameters, norm: float) -> Iterator[Note]:
    """Remark on a fermionic norm far from 1, unless an offset or `norm` shows that it is meant."""
    plain = params.statistics == "fermion" and not params.offset and 0 not in params.moments
    # Times in the ground state show only the part at ω > 0.
    whole = params.beta < np.inf or params.domain != "tau" or params.symmetric
    if plain and whole and abs(norm - 1) > _NORM_TOLERANCE:
        yield Note(
            "remark",
            f"A Green function has norm 1, not {norm:.3g}. Unless this is a self-energy or another "
            "such function, check the temperature, the grid and any factor in the data.",
            "a Green function would have a norm of 1",
        )
