"""Mehrotra's primal-dual interior-point method for Q.

The unknowns are the spectrum x > 0, the multipliers z > 0 of its bound, and y: the whitened
residuals followed by the constraints' multipliers. Carrying y, and not recomputing it from x,
keeps the right-hand sides small, so each step repairs the round-off of the one before.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import LinAlgError

from .._utils.typing import Array
from .linear import LINEAR_SOLVERS, System, Woodbury
from .problem import ConvexProblem

ROUGH_TOLERANCE = 1e-2  # Enough to compare two values of α or λ. A tighter one costs steps.
_PRECISE = 1e-4  # Below this tolerance, no value may still grow by half in a step.
_WARM_STEPS = 30  # A warm start that needs more is slower than a cold one, and is given up.
# The shares of the weight that a cold and a warm start spread over the mesh. More lets empty points
# grow sooner, and undoes more of the start. A warm one moves the data by at most so many errors.
_COLD_SPREAD, _WARM_SPREAD, _WARM_ERRORS = 0.1, 1e-6, 10
# A warm start's duality gap: at least, for any move, and as a share of α·m for a move of α. A wider
# gap is safer after a long move, and takes more steps after a short one.
_LEAST_GAP, _MOVE_GAP, _ALPHA_GAP = 1e-3, 3, 0.1
_GAP_TARGET = 0.01  # Of the tolerance. Aiming lower only worsens the conditioning.
_BOUNDARY = 1e-3, 0.01  # The range of the share of a step left to the bound: less is bolder.


@dataclass(frozen=True)
class Solution:
    """The minimum of Q at one α and λ; df is the trace of the hat matrix."""

    alpha: float
    lam: float
    x: Array
    z: Array
    chi2: float
    df: float
    n_iter: int
    converged: bool


def minimise(
    problem: ConvexProblem,
    alpha: float,
    lam: float,
    *,
    start: Solution | None = None,
    solver: str = "woodbury",
    tol: float = 1e-9,
    max_iter: int = 200,
) -> Solution:
    """Minimise Q to a relative accuracy tol, from a nearby solution if one is given."""
    with np.errstate(over="ignore", divide="ignore", invalid="ignore", under="ignore"):
        iteration = Iteration(problem, alpha, lam, solver)
        if start is not None and start.converged:
            solution = iteration.run(*iteration.warm_start(start), tol, min(max_iter, _WARM_STEPS))
            if solution.converged:
                return solution
        return iteration.run(*iteration.cold_start(), tol, max_iter)


def _longest_step(x: Array, dx: Array, z: Array, dz: Array) -> float:
    """Return the step at which x or z first reaches zero, or 2 if that is further."""
    return -1 / float(min((dx / x).min(), (dz / z).min(), -0.5))


class Iteration:
    """The Newton steps at one α and λ."""

    def __init__(self, problem: ConvexProblem, alpha: float, lam: float, solver: str) -> None:
        self.problem, self.alpha, self.lam = problem, alpha, lam
        self.factorise = LINEAR_SOLVERS[solver]
        self.rows = np.vstack([problem.kernel, problem.constraints])
        self.targets = np.concatenate([problem.data, problem.targets])
        self.soft = (np.arange(len(self.rows)) < len(problem.kernel)).astype(float)
        self.entropy_weights = alpha * problem.weights
        self.off_diagonal = -lam * problem.stiffness
        self.band = np.zeros(problem.weights.size)
        self.band[problem.stride :] -= self.off_diagonal
        self.band[: -problem.stride] -= self.off_diagonal
        # A constant has no roughness. This keeps B definite when α is lost in the round-off of λ.
        self.band *= 1 + 1e-15

    def cold_start(self) -> tuple[Array, Array]:
        problem = self.problem
        x = problem.default + _COLD_SPREAD * problem.mass / (problem.weights * problem.weights.size)
        gap = 1 + problem.objective(x, self.alpha, self.lam) - problem.chi2_rest / 2
        return x, gap / (x.size * x)

    def warm_start(self, start: Solution) -> tuple[Array, Array]:
        problem = self.problem
        distance = abs(np.log(self.alpha / start.alpha))
        # Some weight everywhere lets empty points grow, but must not undo a very precise fit.
        floor = 1 / max(1 / _WARM_SPREAD, 1 / _WARM_ERRORS * float(np.linalg.norm(problem.data)))
        x = start.x + floor * problem.mass / (problem.weights * problem.weights.size)
        moved = distance > 0 or self.lam != start.lam
        gap = (
            _LEAST_GAP
            + _MOVE_GAP * moved
            + _ALPHA_GAP * min(distance, 1) * self.alpha * problem.mass
        )
        return x, start.z * start.x / x + gap / (x.size * x)

    def system(self, x: Array, z: Array) -> System:
        """Return the matrices of a Newton step."""
        return System(
            self.band + (self.entropy_weights + z) / x, self.off_diagonal, self.rows, self.soft
        )

    def run(self, x: Array, z: Array, tol: float, max_iter: int) -> Solution:
        problem, alpha, lam = self.problem, self.alpha, self.lam
        y = np.zeros(len(self.rows))
        factors, converged, n_iter = None, False, 0
        while n_iter < max_iter and not converged:
            n_iter += 1
            prior = problem.prior_gradient(x, alpha, lam)
            descent = -prior - y @ self.rows
            misfit = self.targets + self.soft * y - self.rows @ x
            try:
                factors = self.factorise(self.system(x, z), factors)
                dx, dy = factors.solve(descent, misfit)
            except LinAlgError:
                break
            dz = -z - z * dx / x
            gap = x @ z

            # The gap bounds the barrier's cost, and the Newton decrement all that is left besides.
            # A precise solution also waits for values that grow but are too small to show there.
            enough = tol * (1 + y @ (self.soft * y) + abs(prior @ x))
            if gap < enough and factors.accurate:
                change = problem.kernel @ dx
                decrement = change @ change + dx @ (self.entropy_weights * dx / x)
                decrement += lam * problem.roughness(dx)
                converged = bool(decrement < enough and (tol > _PRECISE or (dx / x).max() < 0.5))

            step = min(_longest_step(x, dx, z, dz), 1)
            shrinkage = (x + step * dx) @ (z + step * dz) / gap
            centre = max(shrinkage**3 * gap, _GAP_TARGET * enough) / x.size
            centring = (centre - step * dx * dz) / x
            dx, dy = factors.solve(descent + centring, misfit)
            dz = centring - z - z * dx / x
            step = min(
                (1 - min(max(shrinkage, _BOUNDARY[0]), _BOUNDARY[1])) * _longest_step(x, dx, z, dz),
                1,
            )
            if not np.isfinite(step + dx.sum()):
                break
            x, y, z = x + step * dx, y + step * dy, z + step * dz

        if converged and not isinstance(factors, Woodbury):
            factors = Woodbury(self.system(x, z))
        df = factors.degrees_of_freedom() if isinstance(factors, Woodbury) else np.nan
        return Solution(alpha, lam, x, z, problem.chi2(x), df, n_iter, converged)


def residual_weights(problem: ConvexProblem, solution: Solution, changes: Array) -> Array:
    """Return what remains of some changes of the data, as rows, once the spectrum has followed."""
    system = Iteration(problem, solution.alpha, solution.lam, "woodbury").system(
        solution.x, solution.z
    )
    factors = Woodbury(system)
    return np.array([factors.solve(0 * solution.x, -change)[1] for change in changes])
