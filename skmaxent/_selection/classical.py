"""The classical rules for α, at a given λ."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import expit, softmax

from .._solver.interior_point import Solution
from .._solver.problem import ConvexProblem
from .._utils.typing import Array
from .._utils.wording import say
from .automatic import LatticeSearch, Start
from .scales import Scales

_TOLERANCE, _KINK_TOLERANCE = 1e-8, 1e-6  # Of Q. Looser ones save steps, and blur the rules' roots.
_DECADE_TOLERANCE = 1e-4  # The same for log10 α.
_RULES_FAINT_ROW = 1e-3  # The rules take α so low that rows this faint, in errors, still count.
# The decades below α's unit to which a root, and the kink's lower plateau, are sought. Lower ones
# reach only spikes.
_LOWEST_DECADE, _LOWEST_KINK_DECADE = -6, -3.5
# Bryan's sum takes steps of this factor in α, until the posterior has fallen by e to this power.
# Finer or longer sums cost time.
_BRYAN_STEP, _BRYAN_DEPTH = 0.8, 10
_KINK_WIDTHS = 2.5  # Kaufmann and Held's value. More fits more closely.
_WIDTH_RANGE, _HIGHEST_KINK = (0.1, 5), 30  # In decades. They only keep the logistic fit finite.


@dataclass(frozen=True)
class Choice:
    """A chosen α and λ with the solution there; `average` replaces it under Bryan's rule."""

    solution: Solution
    average: Array | None = None
    caveats: list[str] = field(default_factory=list)


def _curvatures(problem: ConvexProblem, solution: Solution) -> Array:
    """Return the eigenvalues of χ²/2's Hessian in the entropy's metric, divided by α."""
    root = np.sqrt(solution.x / problem.weights)
    rows = problem.kernel * root
    if len(problem.targets):
        fixed = np.linalg.qr((problem.constraints * root).T)[0]
        rows -= rows @ fixed @ fixed.T
    result: Array = np.linalg.svd(rows, compute_uv=False) ** 2 / solution.alpha
    return result


def _top_decade(search: LatticeSearch) -> float:
    """Return the log10 α above which the data no longer move the spectrum."""
    problem = search.problem
    return float(np.log10(np.sum(problem.kernel**2 @ (problem.default / problem.weights)))) + 1


def _root(
    search: LatticeSearch, lam: float, excess: Callable[[Solution], float], name: str
) -> Choice:
    """Return the solution at the largest α at which the excess falls to zero."""

    def function(decade: float) -> float:
        return excess(search.solve(10**decade, lam, _TOLERANCE))

    top = _top_decade(search)
    if function(top) <= 0:  # The default model fits as it is.
        return Choice(search.solve(10**top, lam))
    for decade in np.arange(top - 1, np.log10(search.scales.alpha) + _LOWEST_DECADE, -1):
        if function(decade) <= 0:
            if function(decade + 1) > 0:
                decade = brentq(function, decade, decade + 1, xtol=_DECADE_TOLERANCE)
            return Choice(search.solve(10**decade, lam))
    caveat = say(
        'No α meets the condition of `alpha="{name}"` at lam = {lam:.3g}, so `alpha="auto"` was '
        "used. Check the errors" + ", or try a smaller `lam`" * bool(lam > 0) + ".",
        name=name,
        lam=lam,
    )
    return Choice(search.best(lam=lam), caveats=[caveat])


def _historic(search: LatticeSearch, lam: float, expected: float) -> Choice:
    """χ² equals its expected value, the number of data points."""
    return _root(
        search, lam, lambda solution: np.log(solution.chi2 / expected + 1e-300), "historic"
    )


def _classic(search: LatticeSearch, lam: float, expected: float) -> Choice:
    """−2αS equals the number of good measurements."""

    def excess(solution: Solution) -> float:
        gains = _curvatures(search.problem, solution)
        entropy = search.problem.entropy(solution.x)
        return float(-2 * solution.alpha * entropy / np.sum(gains / (1 + gains)) - 1)

    return _root(search, lam, excess, "classic")


def _bryan(search: LatticeSearch, lam: float, expected: float) -> Choice:
    """Average the spectra over the posterior of α, with Jeffreys's prior 1/α."""
    problem, classic = search.problem, _classic(search, lam, expected)
    top, bottom = 10 ** _top_decade(search), search.scales.alpha * 10**_LOWEST_DECADE
    solutions, logs = [], []
    start = classic.solution.alpha
    for factor, alpha in ((1 / _BRYAN_STEP, start), (_BRYAN_STEP, _BRYAN_STEP * start)):
        while alpha == start or bottom < alpha < top:
            solution = search.solve(alpha, lam, _TOLERANCE)
            occam = np.log1p(_curvatures(problem, solution)).sum() / 2
            solutions.append(solution)
            logs.append(-problem.objective(solution.x, alpha, lam) - occam)
            if logs[-1] < max(logs) - _BRYAN_DEPTH:
                break
            alpha *= factor
    average = softmax(logs) @ np.array([solution.x for solution in solutions])
    return Choice(solutions[int(np.argmax(logs))], average, classic.caveats)


def _chi2kink(search: LatticeSearch, lam: float, expected: float) -> Choice:
    """Fit a logistic step to log χ² against log α, and go 2.5 of its widths below its middle.

    The rule of Kaufmann and Held's ana_cont, on a range of α that follows the data's scale.
    """
    decades = np.arange(
        _top_decade(search), np.log10(search.scales.alpha) + _LOWEST_KINK_DECADE, -1.0
    )
    logs = np.log10(
        [search.solve(10**decade, lam, _KINK_TOLERANCE).chi2 + 1e-300 for decade in decades]
    )
    rise = logs[0] - logs[-1]
    middle = decades[np.argmin(np.abs(logs - logs[-1] - rise / 2))]
    step = least_squares(
        lambda p: p[0] + p[1] * expit((decades - middle - p[2]) / p[3]) - logs,
        [logs[-1], max(rise, 0), 0, 1],
        bounds=(
            [-np.inf, 0, decades[-1] - middle - 1, _WIDTH_RANGE[0]],
            [np.inf, np.inf, _HIGHEST_KINK, _WIDTH_RANGE[1]],
        ),
    ).x
    decade = np.clip(middle + step[2] - _KINK_WIDTHS * step[3], decades[-1], decades[0])
    return Choice(search.solve(10**decade, lam))


ALPHA_RULES: dict[str, Callable[[LatticeSearch, float, float], Choice]] = {
    "historic": _historic,
    "classic": _classic,
    "bryan": _bryan,
    "chi2kink": _chi2kink,
}


def choose(
    problem: ConvexProblem,
    scales: Scales,
    start: Start,
    alpha: float | str,
    lam: float | str,
    expected: float,
) -> Choice:
    """Resolve α and λ. Under a classical rule, an automatic λ is that of the automatic fit."""
    search = LatticeSearch(problem, scales, start, _RULES_FAINT_ROW if alpha in ALPHA_RULES else 1)
    given_lam = None if isinstance(lam, str) else lam
    if alpha not in ALPHA_RULES:
        return Choice(search.best(None if isinstance(alpha, str) else alpha, given_lam))
    value = search.best().lam if given_lam is None else given_lam
    return ALPHA_RULES[str(alpha)](search, value, expected)
