"""What a fit knows before α and λ are chosen, and a cache of it for the candidates of a search."""

import hashlib
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from threading import Lock

from .._kernels.spectrum import Spectrum
from .._selection.automatic import Start
from .._solver.problem import ConvexProblem
from .._utils.findings import Finding
from .._utils.typing import Array
from .discretisation import Discretisation
from .hyperparameters import Hyperparameters
from .information import Information
from .reconciled import Reconciled

# So many sets of bins, of up to so many bytes, are kept. More speeds up searches with more folds or
# larger ones, and holds more memory.
_MOST_CACHED, _LARGEST_CACHED = 16, 4_000_000
_cache: dict[bytes, "PreparedFit"] = {}
_lock = Lock()


@dataclass(frozen=True)
class PreparedFit(Reconciled):
    """The data on a mesh, and the problem to solve under the final default model.

    `start` is where the search for α and λ sets out, and `pilot` the cautious solution from which
    the default model was learned. `findings` are the doubts that need no fit.
    """

    discretisation: Discretisation
    information: Information
    problem: ConvexProblem
    findings: list[Finding]
    start: Start = field(default_factory=Start)
    pilot: Array | None = None

    def spectrum(self, x: Array) -> Spectrum:
        """Return the function with the values x on the mesh."""
        return self.discretisation.basis.spectrum(x, self.data.kernel)


def cached(params: Hyperparameters, bins: Array, build: Callable[[], PreparedFit]) -> PreparedFit:
    """Return what `build` gives for these bins, from the cache if they were prepared lately.

    A search fits each fold once for every α and λ. The key is a digest of the bins and of every
    other parameter, so the result is the same either way. A fully automatic fit has no siblings.
    """
    automatic = params.alpha == params.lam == "auto"
    if automatic or callable(params.default_model) or bins.nbytes > _LARGEST_CACHED:
        return build()
    relevant = replace(params, alpha=0.0, lam=0.0), params.ignores_bad_columns
    digest = hashlib.sha256(pickle.dumps((relevant, bins.shape, bins.dtype.str)))
    digest.update(bins.data)
    key = digest.digest()
    prepared = _cache.get(key) or build()
    with _lock:
        _cache[key] = prepared
        if len(_cache) > _MOST_CACHED:
            del _cache[next(iter(_cache))]
    return prepared
