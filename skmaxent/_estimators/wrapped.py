"""Reach the continuation inside a Pipeline or a search."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numpy.typing import ArrayLike
from sklearn import get_config
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline

from .._data.layout import check_bins
from .._fit.hyperparameters import Hyperparameters
from .._utils.delivery import announce, collecting
from .._utils.typing import Array
from ..exceptions import ContinuationWarning
from .continuation import MaxEntContinuation, result_of
from .gf import Mesh, errors_of, mesh_of, on_mesh, unpack
from .labels import label_doubts, labels_of
from .predictions import Predictions


def check_plain(estimator: Any) -> MaxEntContinuation:
    """Return the estimator if it is a continuation itself."""
    if not isinstance(estimator, MaxEntContinuation):
        raise TypeError(
            f"Expected a MaxEntContinuation; got {type(estimator).__name__}. Pass a search's "
            "best_estimator_, or a Pipeline's last step with the transformed bins."
        )
    return estimator


def final_estimator(estimator: Any) -> MaxEntContinuation:
    """Return the continuation inside a Pipeline or a fitted search, however they are nested."""
    while not isinstance(estimator, MaxEntContinuation):
        if isinstance(estimator, Pipeline):
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        else:
            raise TypeError(
                "Expected a MaxEntContinuation, a Pipeline that ends in one, or a search that "
                f"has refitted one; got {type(estimator).__name__}."
            )
    return estimator


class Forwarding(Predictions):
    """Asks the fitted estimators inside it for their predictions, so that overrides count."""

    def _each(self, ask: Callable[[Any], Array]) -> Array:
        raise NotImplementedError

    def predict(self, omega: ArrayLike) -> Array:
        return self._each(lambda fit: fit.predict(omega))

    def predict_over_omega(self, omega: ArrayLike) -> Array:
        return self._each(lambda fit: final_estimator(fit).predict_over_omega(omega))

    def predict_structure_factor(self, omega: ArrayLike) -> Array:
        return self._each(lambda fit: final_estimator(fit).predict_structure_factor(omega))

    def predict_retarded(self, omega: ArrayLike, *, binned: bool = False) -> Array:
        options = {"binned": True} if binned else {}  # An override need not take it.
        return self._each(lambda fit: final_estimator(fit).predict_retarded(omega, **options))

    def predict_imaginary(self, grid: ArrayLike | None = None) -> Array:
        return self._each(lambda fit: final_estimator(fit).predict_imaginary(grid))


def _remembered(estimator: Any) -> Mesh | None:
    """Return the mesh of the Gf to which an estimator, or the one inside it, was fitted."""
    with suppress(TypeError, NotFittedError):
        if (result := result_of(final_estimator(estimator))).from_gf:
            return mesh_of(result.kernel)
    return _remembered(estimator.estimator) if hasattr(estimator, "estimator") else None


def adopt(estimator: Any, G_bins: Any, errors: Any, axes: int = 0) -> tuple[Any, Any, Any]:
    """Return the estimator, the bins and the errors, with a Gf's mesh moved into the parameters.

    For arrays, that is the mesh which the estimator remembers, if any. `axes` is as in `unpack`.
    """
    bins, mesh = unpack(G_bins, axes)
    errors = errors if mesh is None else errors_of(bins, errors)
    mesh = mesh or _remembered(estimator)
    return estimator if mesh is None else on_mesh(estimator, mesh), bins, errors


def unwrapped(estimator: Any, bins: Any, errors: Any) -> tuple[MaxEntContinuation, Any, Any]:
    """Return the continuation inside an estimator, and the bins and errors as they reach it.

    A search stands for its choice, and is run on a copy if it has made none.
    """
    while not isinstance(estimator, MaxEntContinuation):
        if isinstance(estimator, Pipeline):
            bins = clone(estimator[:-1]).fit_transform(bins) if len(estimator) > 1 else bins
            estimator = estimator[-1]
        elif hasattr(estimator, "best_estimator_"):
            estimator = estimator.best_estimator_
        elif hasattr(estimator, "cv") and hasattr(estimator, "estimator"):
            search, bins, errors = adopt(estimator, bins, errors)
            search = clone(search)
            if getattr(search, "refit", None) is False:
                search.set_params(refit=True)
            with collecting():  # The caller looks at the same data again.
                estimator = fit_copy(search, bins, errors).best_estimator_
        else:
            raise TypeError(
                "Expected a MaxEntContinuation, or a Pipeline or search around one; got "
                f"{type(estimator).__name__}."
            )
    estimator, bins, errors = adopt(estimator, bins, errors)
    if labels_of(bins) is not None:
        kernel = Hyperparameters.of(estimator).kernel(check_bins(bins))
        announce(label_doubts(bins, kernel, estimator.grid is not None))
    return estimator, bins, errors


def final_step(estimator: Any) -> tuple[list[str], Any]:
    """Return the names that lead to the last step of nested Pipelines, and that step."""
    path = []
    while isinstance(estimator, Pipeline):
        name, estimator = estimator.steps[-1]
        path.append(name)
    return path, estimator


def _fit_search(search: Any, bins: Any) -> Any:
    """Fit a search, and pass on the doubts about its winner but not those about its losers."""
    with collecting() as findings:
        search.fit(bins)
    with suppress(TypeError):  # Without one winner, all doubts stand.
        winner = result_of(final_estimator(search)).findings
        foreign = [f for f in findings if not issubclass(f.category, ContinuationWarning)]
        findings = [*foreign, *(f for f in winner if f not in foreign)]
    announce(findings)
    return search


def fit_copy(estimator: Any, bins: Any, errors: Any = None) -> Any:
    """Fit a clone, and hand stated errors to the continuation inside it."""
    copy = clone(estimator)
    path, last = final_step(copy)
    if errors is None:
        return _fit_search(copy, bins) if hasattr(last, "cv") else copy.fit(bins)
    if not isinstance(last, MaxEntContinuation):
        raise ValueError(
            f"errors needs a MaxEntContinuation, or a Pipeline that ends in one; got "
            f"{type(last).__name__}. A search needs bins to hold out."
        )
    if get_config()["enable_metadata_routing"]:
        last.set_fit_request(errors=True)
        path = []
    return copy.fit(bins, **{"__".join([*path, "errors"]): errors})
