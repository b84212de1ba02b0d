"""Maximum-entropy analytic continuation with a smoothness penalty, for scikit-learn."""

from . import datasets, exceptions, io, plotting, preprocessing
from ._batch import BatchContinuation
from ._bootstrap import BootstrapResult, bootstrap
from ._estimator import MaxEntContinuation
from ._matrix import MatrixContinuation
from ._path import anneal
from ._resolution import resolution
from ._scoring import chi2_scorer, penalized_chi2_scorer

__version__ = "0.1.0"

__all__ = [
    "BatchContinuation",
    "BootstrapResult",
    "MatrixContinuation",
    "MaxEntContinuation",
    "anneal",
    "bootstrap",
    "chi2_scorer",
    "datasets",
    "exceptions",
    "io",
    "penalized_chi2_scorer",
    "plotting",
    "preprocessing",
    "resolution",
]
