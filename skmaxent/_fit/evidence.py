"""From a measurement to what bounds rest on."""

import numpy as np

from .._bounds.evidence import Evidence
from .._data.measurement import Measurement
from .._likelihood.consistency import ConsistentData
from .hyperparameters import Hyperparameters
from .report import CLEARLY


def gather_evidence(
    params: Hyperparameters, data: Measurement, sign: float, consistent: ConsistentData
) -> Evidence:
    """Keep the data under the errors that an automatic fit uses."""
    whitening, pole_fit = consistent.whitening, consistent.pole_fit
    noise = pole_fit.chi2 / whitening.expected
    held = np.flatnonzero(pole_fit.weights)
    return Evidence(
        kernel=data.kernel,
        layout=data.layout,
        whitening=whitening,
        mean=sign * (data.mean - params.known_offset * data.constant),
        noise=noise if noise > CLEARLY**2 else 1.0,
        highest=data.chi2_range[1],
        moments=params.moments,
        poles=pole_fit.poles[held],
        weights=pole_fit.weights[held],
        spread=pole_fit.spread,
    )
