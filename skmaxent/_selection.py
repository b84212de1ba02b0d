"""The automatic choice of α and λ: the least χ², charged for what the fit spends.

Candidates lie on a lattice of the dimensionless α·m/s² and λ·m²/(σ³s²), where m and σ are the
spectrum's weight and spread and s² is the noise level. So the choice depends on no unit.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks, peak_prominences

from ._problem import Problem
from ._solver import Solution, minimise
from ._typing import Array

_DF_CHARGE = 8.0
PEAK_CHARGE = 10.0
_LAM_CHARGE = 1.0
FULL_PEAK = 0.03
_ALPHA_STEP, _ALPHA_RANGE, _FIRST_ALPHA, _STIFF_ALPHA = 0.5, range(-6, 13), 4, 8
_LAM_STEP, _LAM_RANGE, _FIRST_LAM, _SLIGHT_LAM = 0.8, range(-20, 9), 2, -1
_SHARP_LAM = (
    -5
)  # A pilot that feels this step has sharp lines. A higher one is faster, and rougher.
_PLATEAU = 0.2
_STRAIN = 100.0
_TOLERANCE = 1e-2


class Units(NamedTuple):
    """The noise level s², by which χ² is divided, and the α and λ at the lattice's origin."""

    noise: float
    alpha: float
    lam: float


def peaks_of(x: Array, folded: bool) -> tuple[Array, Array]:
    """Return the maxima's indices, and their prominences as shares of the highest value."""
    left = x[:0:-1] if folded else x[:0]
    values = np.concatenate([[0], left, x, [0]]) / x.max()
    index = find_peaks(values)[0]
    index = index[index > left.size]
    return index - left.size - 1, peak_prominences(values, index)[0]


class Search:
    """Solves one problem at many α and λ, each time from the solution before.

    Data directions that no spectrum moves by `cut` errors are left out.
    """

    def __init__(
        self, problem: Problem, units: Units, start: Solution | None = None, cut: float = 1.0
    ) -> None:
        self.problem = problem.truncated(cut * units.noise**0.5)
        self.units = units
        self._last: Solution | None = None
        self._step = _FIRST_ALPHA
        self._peaks: dict[int, tuple[Solution, tuple[Array, Array]]] = {}
        if start is not None:
            self._resume(start)

    def _resume(self, solution: Solution) -> None:
        """Go on from this solution."""
        self._last = solution if solution.converged else None
        self._step = round(math.log10(solution.alpha / self.units.alpha) / _ALPHA_STEP)

    def _alpha(self, step: int) -> float:
        return float(self.units.alpha * 10 ** (_ALPHA_STEP * step))

    def _lam(self, step: int) -> float:
        return float(self.units.lam * 10 ** (_LAM_STEP * step))

    def _lam_step(self, lam: float) -> int:
        """Return the step of a λ if it is the slight one or below, and otherwise the first step."""
        step = round(math.log10(lam / self.units.lam) / _LAM_STEP) if lam else _FIRST_LAM
        return step if step <= _SLIGHT_LAM and lam == self._lam(step) else _FIRST_LAM

    def solve(self, alpha: float, lam: float, tol: float = _TOLERANCE) -> Solution:
        """Minimise Q as accurately as a comparison needs."""
        last = self._last
        if last is not None and (last.alpha, last.lam, tol) == (alpha, lam, _TOLERANCE):
            return last
        solution = minimise(self.problem, alpha, lam, start=self._last, tol=tol)
        self._last = solution if solution.converged else None
        return solution

    def peaks(self, solution: Solution) -> tuple[Array, Array]:
        """Return `peaks_of` a solution. Each is judged several times, so they are kept."""
        if id(solution) not in self._peaks:
            self._peaks[id(solution)] = solution, peaks_of(solution.x, self.problem.folded)
        return self._peaks[id(solution)][1]

    def cost(self, solution: Solution) -> float:
        """Return χ² plus the charges for degrees of freedom and for peaks."""
        if not solution.converged:
            return math.inf
        prominences = self.peaks(solution)[1]
        n_peaks = float(np.minimum(prominences / FULL_PEAK, 1).sum())
        return solution.chi2 / self.units.noise + _DF_CHARGE * solution.df + PEAK_CHARGE * n_peaks

    def best_alpha(self, lam: float) -> Solution:
        """Walk along α from the last choice for as long as the cost falls.

        A rise of λ calls for less entropy, if anything, and a fall for more.
        """
        before = self._last.lam if self._last is not None else None
        best = self.solve(self._alpha(self._step), lam)
        if lam == before:  # The last choice was made at this λ.
            return best
        least, origin = self.cost(best), self._step
        if before is None or self._fits_poorly(best):
            directions = [1, -1]
        else:
            directions = [1 if lam < before else -1]
        for direction in directions:
            while self._step + direction in _ALPHA_RANGE:
                solution = self.solve(self._alpha(self._step + direction), lam)
                cost = self.cost(solution)
                if not (cost < least - _PLATEAU or least == math.inf):
                    break
                least, best, self._step = cost, solution, self._step + direction
            self._resume(best)
            if self._step != origin:
                break
        return best

    def best_lam(self, solve: Callable[[float], Solution]) -> Solution:
        """Walk along λ both ways from the first solution, for as long as the cost falls.

        Only sharp lines feel a λ below the slight one, so the walk goes there only for them.
        Where α holds the solution to a refined default model, no ringing calls for a larger one.
        """

        def visit(step: int) -> tuple[float, Solution]:
            solution = solve(self._lam(step))
            return self.cost(solution) + _LAM_CHARGE * max(step, _SLIGHT_LAM), solution

        origin = _FIRST_LAM if self._last is None else self._lam_step(self._last.lam)
        least, first = visit(origin)
        held = origin == _SLIGHT_LAM and first.alpha >= self._alpha(_STIFF_ALPHA)
        best = first
        for direction in (-1,) if held else (1, -1):
            self._resume(first)
            step, solution = origin + direction, first
            while step in _LAM_RANGE and (
                step >= min(origin, _SLIGHT_LAM) or self._is_strained(solution)
            ):
                cost, solution = visit(step)
                if not (cost < least or least == math.inf):
                    break
                least, best, step = cost, solution, step + direction
        return best

    def _fits_poorly(self, solution: Solution) -> bool:
        """Return whether much of χ² lies in directions that a spectrum can move."""
        return solution.chi2 - self.problem.chi2_rest > _STRAIN * self.units.noise

    def _is_strained(self, solution: Solution) -> bool:
        """Return whether the penalty is large, or the fit poor."""
        penalty = solution.lam * self.problem.roughness(solution.x)
        return penalty > _STRAIN * self.units.noise or self._fits_poorly(solution)

    def stiffest(self, pilot: Solution) -> Solution:
        """Return a first solution for a default model that nearly fits: set out from that.

        If the data insist on lines so sharp that even the slight λ spoils the fit, set out from the
        pilot, with the largest λ that it does not feel.
        """
        alpha, x = self._alpha(_ALPHA_RANGE[-1]), self.problem.default
        self._resume(Solution(alpha, 0.0, x, np.zeros(x.size), np.nan, np.nan, 0, converged=True))
        unfelt = _STRAIN * self.units.noise / (self.units.lam * self.problem.roughness(pilot.x))
        step = math.floor(math.log10(unfelt) / _LAM_STEP)
        if step < _SHARP_LAM:
            self._resume(pilot)
            return self.best_alpha(self._lam(max(step, _LAM_RANGE[0])))
        return self.best_alpha(self._lam(_SLIGHT_LAM))
