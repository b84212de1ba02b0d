"""Array aliases shared by the package."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""An array whose element type the docstring states, most often float64."""

Seed = int | np.random.Generator | np.random.RandomState | None
