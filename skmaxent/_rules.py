"""The classical rules for α, at a given λ."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq, least_squares
from scipy.special import expit, softmax

from ._problem import Problem
from ._selection import Search
from ._solver import Solution
from ._typing import Array

_TOLERANCE = 1e-8
_LOWEST_DECADE = -6


@dataclass(frozen=True)
class Choice:
    """A chosen α and λ with the solution there; `average` replaces it under Bryan's rule."""

    solution: Solution
    average: Array | None = None
    caveats: list[str] = field(default_factory=list)


def _curvatures(problem: Problem, solution: Solution) -> Array:
    """Return the eigenvalues of χ²/2's Hessian in the entropy's metric, divided by α."""
    root = np.sqrt(solution.x / problem.weights)
    rows = problem.kernel * root
    if len(problem.targets):
        fixed = np.linalg.qr((problem.constraints * root).T)[0]
        rows -= rows @ fixed @ fixed.T
    result: Array = np.linalg.svd(rows, compute_uv=False) ** 2 / solution.alpha
    return result


def _top_decade(search: Search) -> float:
    """Return the log10 α above which the data no longer move the spectrum."""
    problem = search.problem
    return float(np.log10(np.sum(problem.kernel**2 @ (problem.default / problem.weights)))) + 1


def _root(search: Search, lam: float, excess: Callable[[Solution], float], name: str) -> Choice:
    """Return the solution at the largest α at which the excess falls to zero."""

    def function(decade: float) -> float:
        return excess(search.solve(10**decade, lam, _TOLERANCE))

    top = _top_decade(search)
    if function(top) <= 0:  # The default model fits as it is.
        return Choice(search.solve(10**top, lam))
    for decade in np.arange(top - 1, np.log10(search.units.alpha) + _LOWEST_DECADE, -1):
        if function(decade) <= 0:
            if function(decade + 1) > 0:
                decade = brentq(function, decade, decade + 1, xtol=1e-4)
            return Choice(search.solve(10**decade, lam))
    caveat = (
        f'No α meets the condition of alpha="{name}" at lam = {lam:.3g}, so alpha="auto" was '
        "used. Check the errors, or lower lam."
    )
    return Choice(search.best_alpha(lam), caveats=[caveat])


def _historic(search: Search, lam: float, expected: float) -> Choice:
    """χ² equals its expected value, the number of data points."""
    return _root(
        search, lam, lambda solution: np.log(solution.chi2 / expected + 1e-300), "historic"
    )


def _classic(search: Search, lam: float, expected: float) -> Choice:
    """−2αS equals the number of good measurements."""

    def excess(solution: Solution) -> float:
        gains = _curvatures(search.problem, solution)
        entropy = search.problem.entropy(solution.x)
        return float(-2 * solution.alpha * entropy / np.sum(gains / (1 + gains)) - 1)

    return _root(search, lam, excess, "classic")


def _bryan(search: Search, lam: float, expected: float) -> Choice:
    """Average the spectra over the posterior of α, with Jeffreys's prior 1/α."""
    problem, classic = search.problem, _classic(search, lam, expected)
    top, bottom = 10 ** _top_decade(search), search.units.alpha * 10**_LOWEST_DECADE
    solutions, logs = [], []
    start = classic.solution.alpha
    for factor, alpha in ((1.25, start), (0.8, 0.8 * start)):
        while alpha == start or bottom < alpha < top:
            solution = search.solve(alpha, lam, _TOLERANCE)
            occam = np.log1p(_curvatures(problem, solution)).sum() / 2
            solutions.append(solution)
            logs.append(-problem.objective(solution.x, alpha, lam) - occam)
            if logs[-1] < max(logs) - 10:
                break
            alpha *= factor
    average = softmax(logs) @ np.array([solution.x for solution in solutions])
    return Choice(solutions[int(np.argmax(logs))], average, classic.caveats)


def _chi2kink(search: Search, lam: float, expected: float) -> Choice:
    """Fit a logistic step to log χ² against log α, and go 2.5 of its widths below its middle.

    The rule of Kaufmann and Held's ana_cont, on a range of α that follows the data's scale.
    """
    decades = np.arange(_top_decade(search), np.log10(search.units.alpha) - 3.5, -1.0)
    logs = np.log10([search.solve(10**decade, lam, 1e-6).chi2 + 1e-300 for decade in decades])
    rise = logs[0] - logs[-1]
    middle = decades[np.argmin(np.abs(logs - logs[-1] - rise / 2))]
    step = least_squares(
        lambda p: p[0] + p[1] * expit((decades - middle - p[2]) / p[3]) - logs,
        [logs[-1], max(rise, 0), 0, 1],
        bounds=([-np.inf, 0, decades[-1] - middle - 1, 0.1], [np.inf, np.inf, 30, 5]),
    ).x
    decade = np.clip(middle + step[2] - 2.5 * step[3], decades[-1], decades[0])
    return Choice(search.solve(10**decade, lam))


ALPHA_RULES: dict[str, Callable[[Search, float, float], Choice]] = {
    "historic": _historic,
    "classic": _classic,
    "bryan": _bryan,
    "chi2kink": _chi2kink,
}


def choose(search: Search, alpha: float | str, lam: float | str, expected: float) -> Choice:
    """Resolve α and λ. Under a classical rule, an automatic λ is that of the automatic fit."""
    if not isinstance(alpha, str):
        if isinstance(lam, str):
            return Choice(search.best_lam(lambda value: search.solve(alpha, value)))
        return Choice(search.solve(alpha, lam))
    if alpha == "auto":
        best = (
            search.best_lam(search.best_alpha) if isinstance(lam, str) else search.best_alpha(lam)
        )
        return Choice(best)
    value = search.best_lam(search.best_alpha).lam if isinstance(lam, str) else lam
    return ALPHA_RULES[alpha](search, value, expected)
