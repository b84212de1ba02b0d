"""What holds for a measurement on any mesh, and so serves both a fit and bounds."""

from dataclasses import dataclass

import numpy as np

from .._bounds.evidence import Evidence
from .._data.measurement import Measurement
from .._likelihood.consistency import ConsistentData
from .._likelihood.forward import ForwardMap
from .._likelihood.noise_level import NoiseLevel
from .._utils.typing import Array
from .hyperparameters import Hyperparameters


@dataclass(frozen=True)
class Reconciled:
    """A measurement, its sign, the errors under which free poles fit, and those errors' level."""

    data: Measurement
    sign: float
    forward: ForwardMap
    consistent: ConsistentData
    pole_level: NoiseLevel

    def evidence(self, params: Hyperparameters) -> Evidence:
        """Keep the data under the errors that an automatic fit uses."""
        data, level, pole_fit = self.data, self.pole_level, self.consistent.pole_fit
        held = np.flatnonzero(pole_fit.weights)
        return Evidence(
            kernel=data.kernel,
            layout=data.layout,
            whitening=self.consistent.whitening,
            mean=self.sign * (data.mean - params.known_offset * data.constant),
            noise=level.variance,
            highest=level.highest,
            dof=level.dof,
            gap=params.gap,
            moments=params.moments,
            poles=pole_fit.poles[held],
            weights=pole_fit.weights[held],
            spread=pole_fit.spread,
        )

    def residual(self, params: Hyperparameters, values: Array) -> tuple[Array, float, float]:
        """Return the data less a positive spectrum's values, an offset and a slope, and those."""
        data, consistent = self.data, self.consistent
        residual = data.mean - self.sign * values - params.known_offset * data.constant
        if not params.free_offset:
            return residual, params.known_offset, 0.0
        offset, *others = data.trusted.best_multiples(consistent.free, residual)
        slope = others[0] if consistent.linear else 0.0
        return residual - offset * data.constant - slope * data.linear, offset, slope
