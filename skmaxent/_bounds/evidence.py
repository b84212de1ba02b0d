"""All that bounds depend on: the data, their noise and the known moments."""

import math
from dataclasses import dataclass

import numpy as np

from .._data.layout import Layout
from .._data.whitening import Whitening
from .._kernels.kernel import Kernel
from .._likelihood.forward import ForwardMap
from .._likelihood.likelihood import Likelihood
from .._utils.typing import Array


@dataclass(frozen=True)
class Evidence:
    """χ² = |whitening(mean − model)|², with `mean` less a known offset and times its sign.

    `noise`, `highest` and `dof` are those of the data's `NoiseLevel`. `moments` include the norm as
    order 0. `poles` and `weights` are a rough fit with nothing far out, and with the standard
    deviation `spread`. They supply only units.
    """

    kernel: Kernel
    layout: Layout
    whitening: Whitening
    mean: Array
    noise: float
    highest: float
    moments: dict[int, float]
    poles: Array
    weights: Array
    spread: float
    dof: float = math.inf
    gap: tuple[float, float] | None = None

    def allows(self, omega: Array) -> Array:
        """Return which frequencies lie outside a given gap."""
        low, high = self.gap or (np.inf, np.inf)
        return (omega < low) | (omega > high)

    @property
    def mass(self) -> float:
        """About the weight of the spectrum."""
        return float(self.weights.sum())

    @property
    def centre(self) -> float:
        """About the mean frequency of the weight; if symmetric, of that at ω ≥ 0."""
        return float(np.average(self.poles, weights=self.weights))

    def likelihood(self, reach: float) -> Likelihood:
        """Return χ² for spectra on |ω| ≤ reach."""
        forward = ForwardMap.of(self.kernel, self.layout, reach)
        return forward.likelihood(self.whitening, self.mean)
