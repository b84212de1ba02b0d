"""The automatic choice of α and λ: the least χ², charged for what the fit spends.

Candidates lie on a lattice of the dimensionless α·m/s² and λ·m²/(σ³s²), where m and σ are the
spectrum's weight and spread and s² is the noise level. So the choice depends on no unit.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.signal import find_peaks, peak_prominences

from .._solver.interior_point import ROUGH_TOLERANCE, Solution, minimise
from .._solver.problem import ConvexProblem
from .._utils.typing import Array
from .scales import Scales

# The χ² that a degree of freedom must gain. Less follows the data more closely, and their noise.
_DF_CHARGE = 8.0
PEAK_CHARGE = 10.0  # The same for a peak. More gives fewer false peaks, and misses more true ones.
_LAM_CHARGE = 1.0  # Per step of λ, to break near-ties. More sharpens peaks, and lets them ring.
FULL_PEAK = 0.03  # The prominence, of the highest value, from which the eye sees a peak.
# The lattice, in decades per step, and its extent. Finer steps choose better, and cost time.
_ALPHA_STEP, _ALPHA_RANGE = 0.5, range(-6, 13)
_LAM_STEP, _LAM_RANGE = 0.8, range(-20, 9)
_FIRST_ALPHA, _FIRST_LAM = 4, 2  # The usual choice under a featureless model: the shortest walk.
_SLIGHT_LAM = -1  # Only sharp lines feel this step. A lower one walks further for a small gain.
_SHARP_LAM = -5  # The same for a pilot. A higher one reaches sharp lines sooner, and rings more.
# From this step on, α holds the solution to its default model, and no larger λ is tried. A higher
# one tries them more often, which costs time.
_STIFF_ALPHA = 8
_PLATEAU = 0.2  # The least fall in cost that is worth another step of α. Less walks further.
_REJECTED = 25  # The χ² beyond chance from which any fall is worth a step. Less walks further.
# A penalty or a reducible χ² above this shows that λ binds. Less lowers λ further for sharp lines.
BINDING = 100.0


def peaks_of(x: Array, folded: bool) -> tuple[Array, Array]:
    """Return the maxima's indices, and their prominences as shares of the highest value."""
    left = x[:0:-1] if folded else x[:0]
    values = np.concatenate([[0], left, x, [0]]) / x.max()
    index = find_peaks(values)[0]
    index = index[index > left.size]
    return index - left.size - 1, peak_prominences(values, index)[0]


def count_clear_peaks(x: Array, folded: bool) -> int:
    """Count the maxima that the eye sees, on the whole axis."""
    index, prominences = peaks_of(x, folded)
    clear = index[prominences > FULL_PEAK]
    return 2 * clear.size - (0 in clear) if folded else clear.size


class LatticeSearch:
    """Solves one problem at many α and λ, each time from the solution before.

    Data directions that no spectrum moves by `cut` errors are left out.
    """

    def __init__(
        self,
        problem: ConvexProblem,
        scales: Scales,
        start: Solution | None = None,
        cut: float = 1.0,
    ) -> None:
        self.problem = problem.truncated(cut * scales.noise**0.5)
        self.scales = scales
        self._last: Solution | None = None
        self._step = _FIRST_ALPHA
        self._peaks: dict[int, tuple[Solution, tuple[Array, Array]]] = {}
        if start is not None:
            self._resume(start)

    def _resume(self, solution: Solution) -> None:
        """Go on from this solution."""
        self._last = solution if solution.converged else None
        self._step = round(math.log10(solution.alpha / self.scales.alpha) / _ALPHA_STEP)

    def _alpha(self, step: int) -> float:
        return float(self.scales.alpha * 10 ** (_ALPHA_STEP * step))

    def _lam(self, step: int) -> float:
        return float(self.scales.lam * 10 ** (_LAM_STEP * step))

    def _lam_step(self, lam: float) -> int:
        """Return the step of a λ if it is the slight one or below, and otherwise the first step."""
        step = round(math.log10(lam / self.scales.lam) / _LAM_STEP) if lam else _FIRST_LAM
        return step if step <= _SLIGHT_LAM and lam == self._lam(step) else _FIRST_LAM

    def solve(self, alpha: float, lam: float, tol: float = ROUGH_TOLERANCE) -> Solution:
        """Minimise Q as accurately as a comparison needs."""
        last = self._last
        if last is not None and (last.alpha, last.lam, tol) == (alpha, lam, ROUGH_TOLERANCE):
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
        return solution.chi2 / self.scales.noise + _DF_CHARGE * solution.df + PEAK_CHARGE * n_peaks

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
                plateau = 0 if direction < 0 and self._is_rejected(best) else _PLATEAU
                if not (cost < least - plateau or least == math.inf):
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
        stiff = origin == _SLIGHT_LAM and first.alpha >= self._alpha(_STIFF_ALPHA)
        best = first
        for direction in (-1,) if stiff else (1, -1):
            self._resume(first)
            step, solution = origin + direction, first
            while step in _LAM_RANGE and (
                step >= min(origin, _SLIGHT_LAM) or self._penalty_binds(solution)
            ):
                cost, solution = visit(step)
                if not (cost < least or least == math.inf):
                    break
                least, best, step = cost, solution, step + direction
        return best

    def _is_rejected(self, solution: Solution) -> bool:
        """Return whether the data clearly ask for another spectrum.

        Under a stiff α, weak data gain almost nothing in a step, however wrong the default model.
        """
        reducible = (solution.chi2 - self.problem.chi2_rest) / self.scales.noise
        return reducible > len(self.problem.data) + _REJECTED

    def _fits_poorly(self, solution: Solution) -> bool:
        """Return whether much of χ² lies in directions that a spectrum can move."""
        return solution.chi2 - self.problem.chi2_rest > BINDING * self.scales.noise

    def _penalty_binds(self, solution: Solution) -> bool:
        """Return whether the penalty is large, or the fit poor."""
        penalty = solution.lam * self.problem.roughness(solution.x)
        return penalty > BINDING * self.scales.noise or self._fits_poorly(solution)

    def near_default(self, pilot: Solution) -> Solution:
        """Return a first solution for a default model that nearly fits: set out from that.

        If the data insist on lines so sharp that even the slight λ spoils the fit, set out from the
        pilot, with the largest λ that it does not feel.
        """
        alpha, x = self._alpha(_ALPHA_RANGE[-1]), self.problem.default
        self._resume(Solution(alpha, 0.0, x, np.zeros(x.size), np.nan, np.nan, 0, converged=True))
        harmless = BINDING * self.scales.noise / (self.scales.lam * self.problem.roughness(pilot.x))
        step = math.floor(math.log10(harmless) / _LAM_STEP)
        if step < _SHARP_LAM:
            self._resume(pilot)
            return self.best_alpha(self._lam(max(step, _LAM_RANGE[0])))
        return self.best_alpha(self._lam(_SLIGHT_LAM))
