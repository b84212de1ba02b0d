"""The default models that have a name, before any is refined."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._utils.typing import Array

# The height of a power-law tail under the Gaussian, which keeps distant satellites and Lorentzian
# flanks within reach. More finds fainter ones, and leaks weight. The network was trained with this.
_POWER_TAIL = 0.02
# The window over the interval that the data need. A wider one holds more of the tails that they
# cannot see, on a coarser mesh. A flat model would fill it with weight.
WINDOW_MARGIN, _FLAT_MARGIN = 3.5, 1.2


class NamedModel(NamedTuple):
    """A shape, the margin of the window that suits it, and whether the data then refine it.

    The shape is unnormalised, and a function of the distance from the mean in standard deviations.
    """

    shape: Callable[[Array], Array]
    margin: float = WINDOW_MARGIN
    learned: bool = False


def tailed_gaussian(u: Array) -> Array:
    """Return a Gaussian with a weak power-law tail."""
    result: Array = np.exp(-(u**2) / 2) + _POWER_TAIL / (1 + u**2) ** 2
    return result


DEFAULT_MODELS = {
    "auto": NamedModel(tailed_gaussian, learned=True),
    "gaussian": NamedModel(lambda u: np.exp((np.min(u**2) - u**2) / 2)),
    "flat": NamedModel(np.ones_like, _FLAT_MARGIN),
}
