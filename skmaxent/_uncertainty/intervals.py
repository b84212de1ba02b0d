"""Intervals for numbers that are read off a fit: its noise, joined with the doubt about its prior.

The noise is the scatter of fits to redrawn data. The largest shift under other priors counts as
one more standard deviation. On synthetic spectra, that makes 95% intervals hold 9 times in 10 or
more for every kind of number.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from sklearn.base import clone

from .._estimators.continuation import MaxEntContinuation, keep_result
from .._estimators.labels import plain_errors
from .._estimators.parallel import failure, run_all
from .._estimators.wrapped import unwrapped
from .._fit.hyperparameters import Hyperparameters
from .._fit.preparation import PreparedFit
from .._fit.steps import fit_spectrum, prepare, refit
from .._likelihood.forward import ForwardMap
from .._likelihood.noise_level import movable_directions
from .._solver.problem import FAINT_ROW
from .._utils.delivery import announce
from .._utils.findings import grouped
from .._utils.threads import single_thread
from .._utils.typing import Array

_DRAWS = 24  # More know the noise better, and cost a fit each.
# The automatic fit, two featureless default models, and classical MaxEnt. Edges are placed under
# ever weaker regularisation, since at any one α their errors are too small.
_PRIORS: list[dict[str, Any]] = [
    {"default_model": "auto", "alpha": "auto", "lam": "auto"},
    {"default_model": "gaussian", "alpha": "auto", "lam": "auto", "boldness": 2},
    {"default_model": "flat", "alpha": "auto", "lam": "auto", "boldness": 4},
    {"default_model": "gaussian", "alpha": "chi2kink", "lam": 0.0, "boldness": 6},
]

Reader = Callable[[MaxEntContinuation], Array]


class Settings(NamedTuple):
    """How intervals are found."""

    confidence: float
    seed: int
    n_jobs: int | None = None
    progress: bool | None = False


class Fitted(NamedTuple):
    """A fit, with all that is needed to repeat it on other data or under another prior."""

    model: MaxEntContinuation
    params: Hyperparameters
    prepared: PreparedFit

    @classmethod
    def of(cls, estimator: Any, G_bins: Any, errors: Any) -> "Fitted":
        """Fit the continuation inside an estimator, and warn as a fit does."""
        model, bins, errors = unwrapped(estimator, G_bins, plain_errors(errors, G_bins))
        params = Hyperparameters.of(model)
        with single_thread():
            prepared = prepare(params, bins, errors)
            result = fit_spectrum(params, prepared)[0]
        announce(result.findings)
        return cls(keep_result(clone(model), result), params, prepared)


def _noise(prepared: PreparedFit, rng: np.random.Generator) -> Array:
    """Draw the noise of the mean, as rows, in all directions that the fit can follow."""
    consistent = prepared.consistent
    forward = ForwardMap.of(
        prepared.data.kernel, prepared.data.layout, consistent.likelihood.series.reach
    )
    directions = np.vstack(
        [consistent.free, movable_directions(forward, consistent.pole_fit, FAINT_ROW)]
    )
    triangle = np.linalg.qr(prepared.data.trusted(directions).T, mode="r")
    draws = rng.standard_normal((len(triangle), _DRAWS)) * prepared.information.level.variance**0.5
    return np.linalg.lstsq(triangle, draws)[0].T @ directions


def half_widths(fitted: Fitted, read: Reader, settings: Settings) -> tuple[Array, Array]:
    """Return the numbers of a fit, and half the width of their intervals.

    A number that some of the other fits lack, as NaN, is judged by the rest.
    """
    model, params, prepared = fitted
    estimate, data = read(model), prepared.data
    noise = _noise(prepared, np.random.default_rng(settings.seed))
    tasks = [(params, replace(data, mean=data.mean + row)) for row in noise]
    tasks += [(replace(params, **prior), data) for prior in _PRIORS]
    outcomes = run_all(refit, tasks, len(tasks), settings.n_jobs, settings.progress)
    announce(
        grouped({i: failure(o.error, "It is left out.") for i, o in enumerate(outcomes)}, "refits")
    )
    shifts = np.full((len(tasks), estimate.size), np.nan)
    for row, outcome in zip(shifts, outcomes, strict=True):
        if outcome.error is None:  # It is read here, so that a reader's own error is raised.
            row[:] = read(keep_result(clone(model), outcome.value)) - estimate
    drawn, others = shifts[:_DRAWS], shifts[_DRAWS:]
    count = np.isfinite(drawn).sum(axis=0)
    scatter = np.sqrt(np.nansum(drawn**2, axis=0) / np.maximum(count, 1))
    dof = 1 / (1 / _DRAWS + 1 / prepared.information.level.dof)
    level = (1 + settings.confidence) / 2
    doubt = np.fmax.reduce(np.abs(others), initial=0)
    half = np.hypot(stdtrit(dof, level) * scatter, ndtri(level) * doubt)
    return estimate, np.where(2 * count > _DRAWS, half, np.inf)
