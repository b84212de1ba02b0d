"""Piecewise linear spectra with their maxima and minima at given points.

Between two minima, such a spectrum is a positive sum of plateaus that each reach the maximum. So
its best fit is one positive least-squares problem.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from .._kernels.quadrature import hat_integrals, trapezoid_weights
from .._utils.typing import Array
from .allowed import AllowedSpectra, Steps

# Steps of asinh(ω/scale) within so many spreads of the outermost poles, and beyond; and the least
# number of points within. Finer ones place a peak better, and slow every fit of the search.
_STEP, _DISTANT_STEP, _MARGIN, _FEWEST = 0.06, 0.5, 1, 60
_GROWTH, _MOST_OUTER = 1.25, 100  # From one step to the other, and enough to reach any end.
_MOST_HALVINGS = 24  # The step is then 1e-8, whose square is round-off.
_HELD = 1e-4  # Cells with this share of the signal are halved. Less makes the mesh larger.
_DECADES, _BISECTIONS = (-24.0, 8.0), 7  # Of the smoothing. More of them gain little smoothness.
# A gap's walls are so thin, in thermal scales, and its emptiness so many times as precise as the
# data. Thinner or firmer ones are more exact, and worse conditioned.
_WALL, _FIRM = 1e-4, 10

# Indices of the mesh: maximum, minimum, maximum and so on. The spectrum turns just before each.
Turns = tuple[int, ...]


@dataclass(frozen=True)
class Curves:
    """Spectra with the values x on `mesh`, and χ² = |columns @ x − data|²."""

    mesh: Array
    columns: Array
    data: Array
    centre: float
    spread: float
    steps: Steps

    @classmethod
    def of(cls, allowed: AllowedSpectra, goal: float) -> "Curves":
        """Choose a mesh on which a curve reaches this χ², however sharp its lines must be."""
        evidence, response = allowed.evidence, allowed.response
        scale, half = evidence.kernel.thermal_scale, evidence.kernel.on_half_axis
        ends = evidence.poles[[0, -1]] + _MARGIN * evidence.spread * np.array([-1, 1])
        low, high = np.arcsinh(np.clip(ends, *allowed.omega[[0, -1]]) / scale)
        first, last = np.arcsinh(allowed.omega[[0, -1]] / scale)
        inner = np.linspace(low, high, max(int((high - low) / _STEP), _FEWEST))
        outer = np.cumsum(np.minimum(_STEP * _GROWTH ** np.arange(_MOST_OUTER), _DISTANT_STEP))
        steps = np.concatenate([low - outer[::-1], inner, high + outer])
        mesh = scale * np.sinh(steps[(steps > first + _STEP / 2 * half) & (steps <= last)])
        mesh = np.append(0, mesh) if half else mesh
        walls = np.add.outer(evidence.gap or [], _WALL * scale * np.array([-1, 1])).ravel()
        mesh = np.union1d(mesh, walls[(walls > mesh[0]) & (walls < mesh[-1])])
        data = np.r_[response.data, [0] * bool(evidence.gap)]

        def integrals(mesh: Array) -> Array:  # A last, precise, row says that a gap is empty.
            columns = hat_integrals(response, mesh, scale)
            empty = trapezoid_weights(mesh) * ~evidence.allows(mesh) * response.signal
            return np.vstack([columns, _FIRM * empty / evidence.mass]) if evidence.gap else columns

        for _ in range(_MOST_HALVINGS):
            columns = integrals(mesh)
            x, residual = allowed.steps.fit(columns, data)
            if residual @ residual <= goal:
                break
            signal = x * np.linalg.norm(columns[: len(response.coefficients)], axis=0)
            near = np.convolve(signal > _HELD * signal.sum(), np.ones(2), "valid") > 0
            mesh = np.union1d(mesh, (mesh[1:] + mesh[:-1])[near] / 2)
        else:
            columns = integrals(mesh)
        centre = 0.0 if evidence.kernel.symmetric else evidence.centre
        return cls(mesh, columns, data, centre, evidence.spread, allowed.steps)

    def _plateaus(self, rows: Array, turns: Turns | None) -> Array:
        """Return the sums of the columns over each point's plateau, from it to its maximum."""
        if turns is None:
            return rows
        sums = np.empty_like(rows)
        ranges = pairwise([0, *turns[1::2], self.mesh.size])
        for top, (start, stop) in zip(turns[::2], ranges, strict=True):
            sums[:, start:top] = np.cumsum(rows[:, start:top][:, ::-1], axis=1)[:, ::-1]
            sums[:, top:stop] = np.cumsum(rows[:, top:stop], axis=1)
        return sums

    def chi2(self, turns: Turns) -> float:
        """Return the least χ² of the spectra with these turns."""
        residual = self.steps.fit(self._plateaus(self.columns, turns), self.data)[1]
        return float(residual @ residual)

    @cached_property
    def _penalty(self) -> Array:
        """Return P with |P x|² = ∫ x′² + (ω − centre)² x² / spread⁴, least for a Gaussian."""
        slopes = np.diff(np.eye(self.mesh.size), axis=0) / np.sqrt(np.diff(self.mesh))[:, None]
        pull = trapezoid_weights(self.mesh) * (self.mesh - self.centre) ** 2 / self.spread**4
        result: Array = np.linalg.cholesky(slopes.T @ slopes + np.diag(pull)).T
        return result

    def smoothest(self, turns: Turns | None, limit: float, mass: float) -> Array:
        """Return about the smoothest spectrum within a χ², with these turns or any."""
        rows, penalty = (self._plateaus(m, turns) for m in (self.columns, self._penalty))
        data, (low, high) = np.append(self.data, np.zeros(self.mesh.size)), _DECADES
        best = self.steps.fit(rows, self.data)[0]
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            factor = (10**middle * self.spread**3) ** 0.5 / mass
            heights = self.steps.fit(np.vstack([rows, factor * penalty]), data)[0]
            if np.sum((rows @ heights - self.data) ** 2) <= limit:
                low, best = middle, heights
            else:
                high = middle
        # Summed alike at every point, so that round-off makes no maxima.
        result: Array = (self._plateaus(np.eye(self.mesh.size), turns) * best).sum(axis=1)
        return result
