"""Maximum-entropy analytic continuation with a smoothness penalty, for scikit-learn."""

from . import datasets, exceptions, preprocessing
from ._estimator import MaxEntContinuation
from ._path import anneal
from ._scoring import chi2_scorer, penalized_chi2_scorer

__version__ = "0.1.0"

__all__ = [
    "MaxEntContinuation",
    "anneal",
    "chi2_scorer",
    "datasets",
    "exceptions",
    "penalized_chi2_scorer",
    "preprocessing",
]
