"""The automatic choice of α and λ: the least χ², charged for what the fit spends.

Candidates lie on a lattice of the dimensionless α·m/s² and λ·m²/(σ³s²), where m and σ are the
spectrum's weight and spread and s² is the noise level. So the choice depends on no unit.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.signal import find_peaks, peak_prominences

from .._solver.interior_point import ROUGH_TOLERANCE, Solution, minimise
from .._solver.problem import ConvexProblem
from .._utils.typing import Array
from .scales import Scales

# The χ² that a degree of freedom must gain. Less follows the data more closely, and their noise.
DF_CHARGE = 8.0
_PEAK_CHARGE = 10.0  # The same for a peak. More gives fewer false peaks, and misses more true ones.
_LAM_CHARGE = 1.0  # Per step of λ, to break near-ties. More sharpens peaks, and lets them ring.
FULL_PEAK = 0.03  # The prominence, of the highest value, from which the eye sees a peak.
# The lattice of α and of λ, in decades per step, and its extent. Finer steps cost time.
_DECADES, _RANGES = (0.75, 0.8), (range(-4, 9), range(-20, 13))
_FIRST_STEPS = 3, 2  # The usual choice under a featureless model: the shortest walk.
_SLIGHT_LAM = -1  # Only sharp lines feel this step, and a lower one is not charged less.
# A ripple's prominence is over the first share of the highest value, and under the second of its
# own. A wider range costs time.
_SLIGHTEST_RIPPLE, _DEEPEST_RIPPLE = 0.005, 0.35
# λ rises against ripples until the cost is so far above its least, and α falls while the cost could
# yet get so far below it. More spends time on the first, and saves it on the second.
_PATIENCE = 15
# A penalty or a reducible χ² above this shows that λ binds. Less starts lower for sharp lines.
BINDING = 100.0


class Start(NamedTuple):
    """Where a search sets out: the steps of α and λ, and a spectrum near the solution there."""

    steps: tuple[int, int] = _FIRST_STEPS
    x: Array | None = None

    @classmethod
    def at_default(cls, problem: ConvexProblem, scales: Scales) -> "Start":
        """Start from a default model that nearly fits, with a λ that it does not feel."""
        harmless = BINDING * scales.noise / (scales.lam * problem.roughness(problem.default))
        step = min(math.floor(math.log10(harmless) / _DECADES[1]), _SLIGHT_LAM)
        return cls((_RANGES[0][-1], max(step, _RANGES[1][0])), problem.default)


class _Candidate(NamedTuple):
    """A solution and its cost, with what tells whether a walk should go on.

    `floor` is the cost without the χ² that any spectrum could remove. `may_fall` is whether a lower
    λ may gain.
    """

    solution: Solution
    cost: float
    floor: float
    ripples: bool
    may_fall: bool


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

    def __init__(self, problem: ConvexProblem, scales: Scales, start: Start, cut: float) -> None:
        self.problem, self.scales = problem.truncated(cut * scales.noise**0.5), scales
        self._first = start.steps
        self._last: Solution | None = None
        if start.x is not None:
            alpha = self._value(0, start.steps[0])
            self._last = Solution(
                alpha, math.nan, start.x, 0 * start.x, math.nan, math.nan, 0, True
            )

    def _value(self, axis: int, step: int) -> float:
        return float((self.scales.alpha, self.scales.lam)[axis] * 10 ** (_DECADES[axis] * step))

    def solve(self, alpha: float, lam: float, tol: float = ROUGH_TOLERANCE) -> Solution:
        """Minimise Q as accurately as a comparison needs."""
        solution = minimise(self.problem, alpha, lam, start=self._last, tol=tol)
        self._last = solution
        return solution

    def _judge(self, solution: Solution, lam_step: int) -> _Candidate:
        """Return the solution's cost, and whether a lower λ could lower it."""
        if not solution.converged:
            return _Candidate(solution, math.inf, math.inf, False, True)
        x, (index, prominences) = solution.x, peaks_of(solution.x, self.problem.folded)
        cost = solution.chi2 / self.scales.noise + DF_CHARGE * solution.df
        cost += _PEAK_CHARGE * float(np.minimum(prominences / FULL_PEAK, 1).sum())
        cost += _LAM_CHARGE * max(lam_step, _SLIGHT_LAM)
        shallow = prominences < _DEEPEST_RIPPLE * x[index] / x.max()
        ripples = bool((shallow & (prominences > _SLIGHTEST_RIPPLE)).any())
        binds = solution.lam * self.problem.roughness(x) > BINDING * self.scales.noise
        floor = cost - (solution.chi2 - self.problem.chi2_rest) / self.scales.noise
        return _Candidate(solution, cost, floor, ripples, binds or lam_step > _SLIGHT_LAM)

    def best(self, alpha: float | None = None, lam: float | None = None) -> Solution:
        """Walk along α and along λ in turns, for as long as the cost falls. A given one is kept.

        Ripples give way only to a large λ, so while there are any, it may rise at some cost. A
        falling α can spend degrees of freedom before χ² follows, so it goes on while much is left.
        """
        seen: dict[tuple[int, int], _Candidate] = {}

        def visit(steps: tuple[int, int]) -> _Candidate:
            if steps not in seen:
                a = self._value(0, steps[0]) if alpha is None else alpha
                b = self._value(1, steps[1]) if lam is None else lam
                seen[steps] = self._judge(self.solve(a, b), steps[1])
            self._last = seen[steps].solution
            return seen[steps]

        def walk(here: tuple[int, int], axis: int, direction: int) -> tuple[int, int]:
            best, last = here, visit(here)
            lowers, raises = axis * direction == -1, axis * direction == 1
            while here[axis] + direction in _RANGES[axis] and (last.may_fall or not lowers):
                here = here[0] + direction * (1 - axis), here[1] + direction * axis
                last, least = visit(here), seen[best].cost
                if last.cost < least or least == math.inf:
                    best = here
                elif (axis, direction) == (0, -1) and last.floor < least - _PATIENCE:
                    continue
                elif last.cost >= least + (raises and last.ripples) * _PATIENCE:
                    break
            return best

        here, before = self._first, list[tuple[int, int]]()
        while here not in before:  # If nothing converges, the walks go round in a circle.
            before.append(here)
            for axis in [axis for axis, given in enumerate((alpha, lam)) if given is None]:
                higher = walk(here, axis, 1)
                here = walk(here, axis, -1) if higher == here else higher
        return visit(here).solution
