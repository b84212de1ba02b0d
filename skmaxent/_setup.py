"""All of a fit that does not depend on α and λ, shared between the candidates of a search."""

import hashlib
import pickle
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any

from ._diagnose_data import diagnose_data
from ._findings import Finding
from ._folds import check_not_split, in_fold
from ._layout import check_bins
from ._measurement import Measurement, measure
from ._model import Model, build_model
from ._settings import Settings
from ._spectrum import Spectrum
from ._typing import Array

_MOST_FOLDS, _MOST_BYTES = 16, 4_000_000
_folds: dict[bytes, "Setup"] = {}
_lock = Lock()


@dataclass(frozen=True)
class Setup:
    """The measurement, its model, and the doubts about the data."""

    data: Measurement
    model: Model
    findings: list[Finding]

    def spectrum(self, x: Array) -> Spectrum:
        """Return the function with the values x on the mesh."""
        kernel = self.data.kernel
        return Spectrum(self.model.problem.mesh, x, kernel.symmetric, kernel.is_bosonic)


def _build(settings: Settings, bins: Array, errors: Any) -> Setup:
    data = measure(settings, bins, errors)
    findings = list(diagnose_data(data, settings.covariance))
    return Setup(data, build_model(settings, data), findings)


def prepare(settings: Settings, G_bins: Any, errors: Any) -> Setup:
    """Check and reduce the data, and set up the problem.

    A search fits each fold once for every candidate. The latest small folds are kept, under a
    digest of their values and of every setting that enters, so the result is the same either way.
    """
    bins = check_bins(G_bins)
    check_not_split(G_bins)
    pure = errors is None and not callable(settings.default_model)
    if not (pure and bins.nbytes <= _MOST_BYTES and in_fold()):
        return _build(settings, bins, errors)
    relevant = replace(settings, alpha=0.0, lam=0.0), settings.ignores_bad_columns
    digest = hashlib.sha256(pickle.dumps((relevant, bins.shape, bins.dtype.str)))
    digest.update(bins.data)
    key = digest.digest()
    setup = _folds.get(key) or _build(settings, bins, errors)
    with _lock:
        _folds[key] = setup
        if len(_folds) > _MOST_FOLDS:
            del _folds[next(iter(_folds))]
    return setup
