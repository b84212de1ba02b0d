"""Doubts from where a spectrum lies, and from how much of its shape the data can support."""

from collections.abc import Iterator

import numpy as np

from .._data.rounding import rounding_errors
from .._kernels.kernel import Kernel
from .._selection.automatic import count_clear_peaks
from .._utils.findings import Finding
from .._utils.typing import Array
from ..exceptions import ContinuationWarning, WindowWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit

# A grid places weight out to this multiple of its reach, and over this share beyond is doubted.
# Lower values also warn of grids that are short but adequate.
_PLACED, _UNPLACED_SHARE = 2, 0.3
_BLIND_SHARE = 0.1  # Less would warn of every grid that stops one step short of β.
_SHARP_LINE = 0.1  # A spread under this share of the mean. More excuses weak data of broader ones.
# From this many peaks on, the data must fix the weight, place and width of each, with numbers to
# spare for each further peak. A lower count would also doubt three sound peaks from noisy data.
_COMB, _SPARE = 4, 2
_EXACT = 3  # Data within so many times their rounding have no noise, and need none to spare.
# A window cuts a spectrum off if this share of the weight is within that share of an edge, and the
# last value is over this share of the highest there. Lower shares also warn of harmless tails.
_EDGE_SHARE, _EDGE_WIDTH, _CUT_OFF = 0.01, 0.03, 0.25
_TAIL_SLACKS = 3  # A missing tail must cost so many times the poles' slack, with the same trade.
_FURTHER = {
    "matsubara": "more frequencies",
    "tau": "times closer to 0 and β",
    "legendre": "more coefficients",
    "ground state": "times closer to 0",
}


def diagnose_shape(
    params: Hyperparameters, prepared: PreparedFit, x: Array, chi2: float
) -> Iterator[Finding]:
    """Yield the doubts about the solution x, which has this χ² under the errors used."""
    yield from list(_edges(prepared, x)) or _tails(params, prepared, chi2)
    yield from _support(prepared, x)
    if params.alpha == "auto":  # Under another, ringing may be what the user is studying.
        yield from _comb(prepared, x)


def _support(prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn if the grid stops short of the spectrum, or the data fix only its first moments."""
    problem, kernel = prepared.problem, prepared.data.kernel
    weight = problem.weights * x
    beyond = weight[np.abs(problem.mesh) > _PLACED * kernel.highest].sum() / weight.sum()
    if beyond > _UNPLACED_SHARE:
        remedy = _FURTHER[kernel.kind]
        yield Finding(
            WindowWarning,
            f"{beyond:.0%} of the weight lies beyond |ω| = {_PLACED * kernel.highest:.3g}, "
            "where this grid can hardly place it, and more may be unmeasured. "
            f"Supply {remedy}, or norm and moments.",
        )
    else:
        yield from _blind_range(kernel, problem.mesh, weight)
    count, pole_fit = prepared.information.n_determined, prepared.consistent.pole_fit
    sharp_line = pole_fit.spread < _SHARP_LINE * abs(
        pole_fit.mean
    )  # Its position is all there is to know.
    # The fourth moment is the first that can tell one peak from two. Symmetry gives the odd ones.
    needed = 3 if kernel.symmetric else 5
    if count < needed and not sharp_line:
        yield Finding(
            ContinuationWarning,
            f"The data fix only {count} number{'s' * (count != 1)} about the spectrum, too few to "
            "tell one peak from two reliably. Its shape is largely the default model's. More "
            "statistics, more points or a lower temperature are needed.",
        )


def _comb(prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn of more peaks than the data can account for."""
    count, images = count_clear_peaks(x, prepared.problem.folded), 1 + prepared.problem.folded
    data, fixed = prepared.data, prepared.information.n_determined
    noisy = np.median(data.noise.sigma / rounding_errors(data.mean)) > _EXACT
    needed = 3 * count + noisy * _SPARE * (count - _COMB)
    if count >= _COMB and needed > images * fixed:
        yield Finding(
            ContinuationWarning,
            f"The spectrum has {count} peaks, more than the {fixed} numbers that the "
            "data fix can establish. Some may come from noise that the errors miss, or from weak "
            "regularisation. Pass bins if you have them, or compare with a larger lam.",
            about_data=False,
        )


def _blind_range(kernel: Kernel, mesh: Array, weight: Array) -> Iterator[Finding]:
    """Warn if the data leave the weight unbounded at ω = 0, or where the spectrum has some."""
    low, high, hole = kernel.visible
    if hole and not kernel.is_ground:
        first = "l = 0" if kernel.is_legendre else "ν = 0"
        yield Finding(
            WindowWarning,
            f"Without {first} the data do not measure the weight at |ω| < {hole:.3g}, around "
            f"ω = 0. The spectrum there and the norm are a guess. Supply {first}, or norm.",
        )
    elif weight[(mesh > high) | (mesh < low)].sum() > _BLIND_SHARE * weight.sum():
        bounds = ("below", low), ("above", high)
        sides = [f"{side} {bound:.3g}" for side, bound in bounds if np.isfinite(bound)]
        yield Finding(
            WindowWarning,
            f"Without times near 0{' and β' * (not kernel.is_ground)} the data do not measure all "
            f"the weight at ω {' or '.join(sides)}. The norm is only a lower bound. Supply those "
            "times, or norm.",
        )


def _edges(prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn if weight lies at an edge, and the spectrum does not end there.

    A learned default model can make a spectrum end wherever the window does, so the pilot is asked.
    """
    problem = prepared.problem
    mesh, weight = problem.mesh, problem.weights * x
    edges = [-1] if prepared.data.kernel.on_half_axis and mesh[0] == 0 else [0, -1]
    for edge in edges:
        near = np.abs(mesh - mesh[edge]) <= _EDGE_WIDTH * np.ptp(mesh)
        share = weight[near].sum() / weight.sum()
        cut_off = any(
            v is not None and v[edge] > _CUT_OFF * v[near].max() for v in (x, prepared.pilot)
        )
        if share > _EDGE_SHARE and cut_off:
            yield Finding(
                WindowWarning,
                f"{share:.0%} of the weight lies at the window's edge, ω = {mesh[edge]:.4g}. "
                "Pass a wider omega or leave it out, and check norm and offset."
                + " A mesh on ω ≥ 0 needs symmetric=True."
                * bool(mesh[edge] == 0),
                about_data=False,
            )


def _tails(params: Hyperparameters, prepared: PreparedFit, chi2: float) -> Iterator[Finding]:
    """Warn if the data need weight beyond a given window, however little. It can cause a comb."""
    pole_fit, ends = prepared.consistent.pole_fit, prepared.problem.mesh[[0, -1]]
    reach = max(np.abs(ends).max(), np.abs(ends - pole_fit.mean).max())
    if (
        params.omega is not None
        and pole_fit.radius > reach
        and chi2 > pole_fit.chi2 + _TAIL_SLACKS * pole_fit.slack
    ):
        yield Finding(
            WindowWarning,
            f"The data need weight out to |ω| ≈ {pole_fit.radius:.3g}, beyond omega. Making up for "
            "even a faint tail can create false peaks. Pass a wider omega or leave it out.",
            about_data=False,
        )
