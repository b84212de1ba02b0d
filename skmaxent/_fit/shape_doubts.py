"""Doubts from where a spectrum lies, and from how much of its shape the data can support."""

from collections.abc import Iterator

import numpy as np

from .._data.rounding import rounding_errors
from .._selection.automatic import count_clear_peaks
from .._utils.findings import Finding, doubt
from .._utils.typing import Array
from ..exceptions import ContinuationWarning, WindowWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit

# A grid places weight out to this multiple of its reach, and over this share beyond is doubted.
# Lower values also warn of grids that are short but adequate.
_PLACED, _UNPLACED_SHARE = 2, 0.3
_BLIND_SHARE = 0.1  # Less would warn of every grid that stops one step short of β.
_OPEN_NORM = 0.02  # A norm with this relative error is a guess. Less also warns of sound ones.
_SHARP_LINE = 0.1  # A spread under this share of the mean. More excuses weak data of broader ones.
# From this many peaks on, the data must fix the weight, place and width of each, with numbers to
# spare for each further peak. A lower count would also doubt three sound peaks from noisy data.
_COMB, _SPARE = 4, 2
_EXACT = 3  # Data within so many times their rounding have no noise, and need none to spare.
# A window cuts a spectrum off if this share of the weight is within that share of an edge. A lower
# share of the weight also warns of harmless tails.
_EDGE_SHARE, _EDGE_WIDTH = 0.01, 0.03
_TAIL_SLACKS = 3  # A missing tail must cost so many times the poles' slack, with the same trade.
_WIDEN = "Pass a wider `omega` or leave it out."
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
    yield from list(_edges(params, prepared, x)) or _tails(params, prepared, chi2)
    yield from _support(params, prepared, x)
    if params.alpha == "auto":  # Under another, ringing may be what the user is studying.
        yield from _comb(prepared, x)


def _support(params: Hyperparameters, prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn if the grid stops short of the spectrum, or the data fix only its first moments."""
    problem, kernel = prepared.problem, prepared.data.kernel
    weight = problem.weights * x
    reach = _PLACED * kernel.highest
    if kernel.domain == "tau":  # A line is placed by its decay from one time to the next.
        reach = max(reach, _PLACED / np.diff(np.unique(kernel.grid)).min(initial=np.inf))
    beyond = weight[np.abs(problem.mesh) > reach].sum() / weight.sum()
    if beyond > _UNPLACED_SHARE:
        known = "" if params.moments else ", or `norm` and `moments` if you know them"
        yield doubt(
            WindowWarning,
            "short grid",
            "{share:.0%} of the weight lies beyond |ω| = {reach:.3g}, where this grid can hardly "
            "place it, and more may be unmeasured.",
            [f"Supply {_FURTHER[kernel.kind]}{known}."],
            share=beyond,
            reach=reach,
        )
    else:
        yield from _blind_range(params, prepared, weight)
    count, pole_fit = prepared.information.n_determined, prepared.consistent.pole_fit
    sharp_line = pole_fit.spread < _SHARP_LINE * abs(
        pole_fit.mean
    )  # Its position is all there is to know.
    # The fourth moment is the first that can tell one peak from two. Symmetry gives the odd ones.
    needed = 3 if kernel.symmetric else 5
    if count < needed and not sharp_line:
        yield doubt(
            ContinuationWarning,
            "weak data",
            "The data determine only {count} number{s} about the spectrum, too few to tell one "
            "peak from two reliably. Its shape is largely the default model's.",
            ["More statistics, more points or a lower temperature are needed."],
            count=count,
            s="s" * int(count != 1),
        )


def _comb(prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn of more peaks than the data can account for."""
    count, images = count_clear_peaks(x, prepared.problem.folded), 1 + prepared.problem.folded
    data, fixed = prepared.data, prepared.information.n_determined
    noisy = np.median(data.noise.sigma / rounding_errors(data.mean)) > _EXACT
    needed = 3 * count + noisy * _SPARE * (count - _COMB)
    if count >= _COMB and needed > images * fixed:
        yield doubt(
            ContinuationWarning,
            "too many peaks",
            "The spectrum has {count} peaks, more than the data can establish: they determine "
            "about {fixed} numbers. Some peaks may come from noise that the errors miss, or from "
            "weak regularisation.",
            [
                "Compare with a larger `lam`.",
                "Pass bins if you have them." if data.n_bins == 1 else None,
            ],
            about_data=False,
            count=count,
            fixed=fixed,
        )


def _norm_error(prepared: PreparedFit, weight: Array) -> float:
    """Return the norm's relative error, if only the data keep each part from doubling."""
    problem, root = prepared.problem, np.sqrt(weight / weight.sum())
    rows = problem.kernel / problem.weights * root * weight.sum()
    _, values, axes = np.linalg.svd(rows / prepared.information.scales.noise**0.5, False)
    return float(np.sqrt(abs(1 - (axes @ root) ** 2 @ (values**2 / (1 + values**2)))))


def _blind_range(
    params: Hyperparameters, prepared: PreparedFit, weight: Array
) -> Iterator[Finding]:
    """Warn if the data leave the weight unbounded at ω = 0, or where the spectrum has some.

    Whoever drops times by `fit_range` knows that, and is told only if it leaves the norm open.
    """
    kernel, mesh, has_norm = prepared.data.kernel, prepared.problem.mesh, 0 in params.moments
    low, high, hole = kernel.visible
    on_purpose = params.on_whole_grid(kernel).visible != kernel.visible
    if hole and not kernel.is_ground:
        first = "l = 0" if kernel.is_legendre else "ν = 0"
        yield doubt(
            WindowWarning,
            "unmeasured weight",
            "Without {first} the data do not measure the weight at |ω| < {hole:.3g}, around "
            "ω = 0. "
            + ("The spectrum there is" if has_norm else "The spectrum there and the norm are")
            + " a guess.",
            ["Supply {first}." if has_norm else "Supply {first}, or `norm`."],
            first=first,
            hole=hole,
        )
    elif weight[(mesh > high) | (mesh < low)].sum() > _BLIND_SHARE * weight.sum():
        if on_purpose and (has_norm or _norm_error(prepared, weight) < _OPEN_NORM):
            return
        cure = "Widen `fit_range`" if on_purpose else "Supply those times"
        bounds = ("below", low), ("above", high)
        sides = [f"{side} {bound:.3g}" for side, bound in bounds if np.isfinite(bound)]
        yield doubt(
            WindowWarning,
            "unmeasured weight",
            "Without times near {ends} the data do not measure all the weight at ω {sides}."
            + " The norm is partly a guess." * (not has_norm),
            [cure + ("." if has_norm else ", or give `norm`.")],
            ends="0" if kernel.is_ground else "0 and β",
            sides=" or ".join(sides),
        )


def _edge_cures(params: Hyperparameters, edge: float) -> Iterator[str]:
    if params.imposed:
        yield f"Check {params.imposed}."
    if params.known_offset:
        yield "Check `offset`."
    elif not params.free_offset:
        yield 'If the data hold a constant, use `offset="auto"`.'
    yield "Set a wider window with `omega`." if params.omega is None else _WIDEN
    if edge == 0:
        yield "A mesh on ω ≥ 0 needs `symmetric=True`."


def _edges(params: Hyperparameters, prepared: PreparedFit, x: Array) -> Iterator[Finding]:
    """Warn if weight lies at an edge of the window."""
    problem = prepared.problem
    mesh, weight = problem.mesh, problem.weights * x
    from_zero = prepared.data.kernel.on_half_axis and np.isclose(mesh[0] / mesh[-1], 0)
    edges = [-1] if from_zero else [0, -1]
    for edge in (e for e in edges if mesh[e] not in (prepared.discretisation.basis.gap or ())):
        near = np.abs(mesh - mesh[edge]) <= _EDGE_WIDTH * np.ptp(mesh)
        share = weight[near].sum() / weight.sum()
        if share > _EDGE_SHARE:
            yield doubt(
                WindowWarning,
                "weight at the edge",
                "{share:.0%} of the weight lies at the window's edge, ω = {edge:.4g}.",
                _edge_cures(params, mesh[edge]),
                about_data=False,
                share=share,
                edge=mesh[edge],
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
        yield doubt(
            WindowWarning,
            "narrow window",
            "The data need weight out to |ω| ≈ {radius:.3g}, beyond `omega`. Making up for even a "
            "faint tail can create false peaks.",
            [_WIDEN],
            about_data=False,
            radius=pole_fit.radius,
        )
