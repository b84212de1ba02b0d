"""Maximum-entropy analytic continuation with a smoothness penalty, for scikit-learn."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._utils.moved import register_moved_modules

if TYPE_CHECKING:
    from . import datasets, exceptions, io, plotting, preprocessing
    from ._estimators.batch import BatchContinuation
    from ._estimators.continuation import MaxEntContinuation
    from ._estimators.matrix import MatrixContinuation
    from ._estimators.path import anneal
    from ._estimators.scoring import chi2_scorer, penalized_chi2_scorer
    from ._estimators.search import SmoothnessSearchCV
    from ._lattice import lattice_spectrum
    from ._uncertainty.bootstrap import BootstrapResult, bootstrap
    from ._uncertainty.bounds import bounds, fewest_peaks, smeared_band
    from ._uncertainty.numbers import measure, peaks
    from ._uncertainty.resolution import resolution

__version__ = "0.5.0"

__all__ = [
    "BatchContinuation",
    "BootstrapResult",
    "MatrixContinuation",
    "MaxEntContinuation",
    "SmoothnessSearchCV",
    "anneal",
    "bootstrap",
    "bounds",
    "chi2_scorer",
    "datasets",
    "exceptions",
    "fewest_peaks",
    "io",
    "lattice_spectrum",
    "measure",
    "peaks",
    "penalized_chi2_scorer",
    "plotting",
    "preprocessing",
    "resolution",
    "smeared_band",
]

# Names are imported on first use, so that the command's help needs no scikit-learn. The other
# public names are modules.
_HOMES = {
    "BatchContinuation": "_estimators.batch",
    "BootstrapResult": "_uncertainty.bootstrap",
    "MatrixContinuation": "_estimators.matrix",
    "MaxEntContinuation": "_estimators.continuation",
    "SmoothnessSearchCV": "_estimators.search",
    "anneal": "_estimators.path",
    "bootstrap": "_uncertainty.bootstrap",
    "bounds": "_uncertainty.bounds",
    "chi2_scorer": "_estimators.scoring",
    "fewest_peaks": "_uncertainty.bounds",
    "lattice_spectrum": "_lattice",
    "measure": "_uncertainty.numbers",
    "peaks": "_uncertainty.numbers",
    "penalized_chi2_scorer": "_estimators.scoring",
    "resolution": "_uncertainty.resolution",
    "smeared_band": "_uncertainty.bounds",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = import_module(f".{_HOMES.get(name, name)}", __name__)
    globals()[name] = value = getattr(module, name) if name in _HOMES else module
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


register_moved_modules(__name__)
