"""From a measurement to what bounds rest on."""

import numpy as np

from .._bounds.evidence import Evidence
from .._data.measurement import Measurement
from .._likelihood.consistency import ConsistentData
from .._likelihood.noise_level import NoiseLevel
from .hyperparameters import Hyperparameters


def gather_evidence(
    params: Hyperparameters,
    data: Measurement,
    sign: float,
    consistent: ConsistentData,
    level: NoiseLevel,
) -> Evidence:
    """Keep the data under the errors that an automatic fit uses."""
    whitening, pole_fit = consistent.whitening, consistent.pole_fit
    held = np.flatnonzero(pole_fit.weights)
    return Evidence(
        kernel=data.kernel,
        layout=data.layout,
        whitening=whitening,
        mean=sign * (data.mean - params.known_offset * data.constant),
        noise=level.variance,
        highest=level.highest,
        dof=level.dof,
        gap=params.gap,
        moments=params.moments,
        poles=pole_fit.poles[held],
        weights=pole_fit.weights[held],
        spread=pole_fit.spread,
    )
