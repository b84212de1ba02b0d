"""What the points of an even τ grid stand for.

They may be values at the times given or assumed. They may be averages over cells about those times,
of which only half lies within [0, β] at an end. And if no grid was given, they may stop one step
before β. Positive poles are fitted under each reading, and the first stands unless another is
clearly better.

Poles alone cannot tell a stretched grid, so they are first held to what is usual: a fermion's norm
of 1, and a boson's mirror symmetry. If no reading bears that out, it is not asked of any.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._data.interpolation import Interpolation
from .._data.measurement import Measurement
from .._data.whitening import unit_rows
from .._kernels.kernel import Kernel
from .._kernels.poles import fit_positive, sharpen, trial_poles
from .._likelihood.sign import find_sign
from .._utils.typing import Array
from .hyperparameters import Hyperparameters
from .report import Note
from .summary import Line

_FEWEST_TIMES = 12  # Poles can follow fewer under any reading.
_UNEVEN = 0.05  # Of a step. Less would miss even grids that were written with few digits.
# Another reading must gain this χ², and move the fit by so many errors at some point, which noise
# seldom does however it is correlated. Less corrects noisier data, and more often sound ones.
_CLEAR_GAIN, _CLEAR_SHIFT = 16, 3
# A reading fits if it comes within this χ² of a fit without the ends. More allows for errors that
# are too small, and takes more norms near 1 for a wrong grid.
_SLACK = 25
# Where another reading has no time at an end, far poles could make up any value. They stop at so
# many inverse steps, plus so many times the rate at which the data fall there. More admits spectra
# with further tails, and takes more biased ends and small norms for a wrong grid.
_FURTHEST, _PER_FALL = 0.75, 2
_POOR = 1.3  # Times the expected χ², above which poles are refined. Less costs time.
_NORM_ERROR = 1e-4  # Relative. Less would take a norm's rounding for a wrong grid.


class _Demand(NamedTuple):
    """What is asked of the poles, beside positive weights."""

    symmetric: bool = False
    norm: float | None = None


class _Fit(NamedTuple):
    """The χ² and the residual under one reading."""

    chi2: float
    residual: Array


def _other_readings(kernel: Kernel, assumed: bool) -> list[Kernel]:
    """Return what else an even grid of times may mean."""
    grid, beta = np.sort(kernel.grid), kernel.beta
    if kernel.kind != "tau":
        return []
    step = float(np.ptp(grid)) / (grid.size - 1)
    if not max(np.abs(np.diff(grid) - step).max(), min(grid[0], beta - grid[-1])) < _UNEVEN * step:
        return []
    short = replace(kernel, grid=kernel.grid * (1 - 1 / grid.size))
    return [replace(kernel, cell=step), *[short] * assumed]


def _demands(params: Hyperparameters) -> list[_Demand]:
    """Return what is usual, what the user stated, and nothing."""
    stated = _Demand(params.symmetric, params.moments.get(0))
    if params.statistics == "boson":
        usual = stated._replace(symmetric=True)
    else:
        usual = stated._replace(norm=stated.norm or (None if params.offset else 1.0))
    return list(dict.fromkeys([usual, stated, _Demand()]))


def _fit(
    params: Hyperparameters,
    data: Measurement,
    kernel: Kernel,
    demand: _Demand,
    ignored: Sequence[int] = (),
    furthest: float = np.inf,
) -> _Fit:
    """Fit poles under one reading of the grid, without some rows."""
    mean = data.mean - params.known_offset * data.constant
    mean = find_sign(data, mean, params.free_offset) * mean
    free = [data.constant[None][: params.free_offset], unit_rows(list(ignored), mean.size)]
    whitening = data.metric.without(np.vstack(free))  # All candidates of a search share the metric.
    nodes = Interpolation(replace(kernel, symmetric=demand.symmetric), data.layout)
    reduce = nodes.reducer(whitening, mean)

    def fit(poles: Array) -> tuple[Array, float]:
        matrix = reduce(nodes.kernel(poles))
        if demand.norm:
            row = np.append(np.full(poles.size, 1 / demand.norm), 1) / _NORM_ERROR
            matrix = np.vstack([matrix, row])
        return fit_positive(matrix[:, :-1], matrix[:, -1])

    poles = trial_poles(nodes.kernel, False)
    poles = poles[(np.abs(poles) <= furthest) | (nodes.kernel.blindness(poles) <= 0)]
    poles, weights, chi2 = sharpen(fit, poles, _POOR * whitening.expected)
    residual = mean - nodes(nodes.kernel(poles[weights > 0]) @ weights[weights > 0])
    return _Fit(chi2, residual - params.free_offset * residual.mean())


def _furthest(data: Measurement, step: float) -> float:
    """Return the highest frequency that the first and the last step bear witness to."""
    outer, inner = np.abs(data.mean[[0, -1]]).sum(), np.abs(data.mean[[1, -2]]).sum()
    fall = np.log(outer / inner) if outer > inner > 0 else 0.0
    return float(_FURTHEST + _PER_FALL * fall) / step


def better_reading(params: Hyperparameters, data: Measurement) -> Kernel | None:
    """Return the kernel of a reading that is clearly better than the measurement's own, if any."""
    others = _other_readings(data.kernel, params.grid is None)
    if not others or data.mean.size < _FEWEST_TIMES:
        return None
    # Away from the ends, the readings differ only in the poles' places and weights.
    least = _fit(params, data, data.kernel, _Demand(), [0, data.mean.size - 1]).chi2
    unit, furthest = max(1, least / data.metric.expected), _furthest(data, others[0].cell)
    for demand in _demands(params):
        own = _fit(params, data, data.kernel, demand)
        if own.chi2 - least <= _CLEAR_GAIN * unit:
            return None
        fits = [_fit(params, data, kernel, demand, furthest=furthest) for kernel in others]
        best, kernel = min(zip(fits, others, strict=True), key=lambda pair: pair[0].chi2)
        gain, shift = own.chi2 - best.chi2, np.abs(own.residual - best.residual) / data.metric.sigma
        if best.chi2 - least <= _SLACK * unit:
            return kernel if gain > _CLEAR_GAIN * unit and shift.max() > _CLEAR_SHIFT else None
    return None


def describe_reading(params: Hyperparameters, kernel: Kernel) -> Iterator[Note]:
    """Remark on a grid that was corrected."""
    if kernel.cell:
        yield Note(
            "remark",
            f"The data fit clearly better as averages over cells of width {kernel.cell:.4g}, with "
            "half a cell at τ = 0 and β, and were taken so.",
            "times taken as cells, halved at the ends",
        )
    elif _is_assumed(params) and kernel.grid[-1] < kernel.beta:
        yield Note(
            "remark",
            f"The data fit clearly better if the times stop one step before β, at τ = "
            f"{kernel.grid[-1]:.6g}, and were taken so.",
            "times taken to stop one step before β",
        )


def assumed_lines(params: Hyperparameters, kernel: Kernel) -> list[Line]:
    """Say which times were assumed, if none were given."""
    end = "beta inclusive" if kernel.grid[-1] == kernel.beta else "one step before beta"
    return [("grid", f"not given, so taken as even times from 0 to {end}")] * _is_assumed(params)


def _is_assumed(params: Hyperparameters) -> bool:
    return params.domain == "tau" and params.grid is None
