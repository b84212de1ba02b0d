"""What holds for every positive spectrum that fits the data, whatever the prior."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._bounds.allowed import AllowedSpectra
from .._bounds.extremes import interval, resolving
from .._bounds.peaks import fewest
from .._estimators.batch import BatchContinuation, for_each
from .._estimators.labels import plain_errors
from .._estimators.wrapped import unwrapped
from .._fit.hyperparameters import Hyperparameters
from .._fit.proven import band_at
from .._fit.steps import weigh
from .._utils.checks import check_confidence, check_points, check_real
from .._utils.delivery import announce
from .._utils.findings import Finding
from .._utils.threads import single_thread
from .._utils.typing import Array
from ..exceptions import MisfitWarning
from .integrand import integrand

_SUBDIVISIONS = 8  # Of each cell of the example, so that a trapezoid rule on it is accurate.


def _allowed(estimator: Any, G_bins: Any, errors: Any, extent: float) -> AllowedSpectra:
    """Return the spectra that fit, and warn of the data as a fit does."""
    errors = plain_errors(errors, G_bins)
    model, bins, errors = unwrapped(estimator, G_bins, errors)
    params = Hyperparameters.of(model)
    allowed, findings = weigh(params, bins, errors, extent)
    if not allowed.level.fits:
        causes = ["norm or moments contradict the data"] * bool(params.moments)
        causes += ["there is weight in the gap"] * bool(params.gap)
        causes += ["the errors are too small", "the data are biased"]
        causes += ["the spectrum is not symmetric"] * params.symmetric
        message = (
            f"No positive spectrum fits: the least χ² is {allowed.chi2:.4g} where about "
            f"{allowed.evidence.whitening.expected:.0f} is expected. Check whether "
            f"{', or '.join(causes)}. The result treats the errors as "
            f"{allowed.level.variance**0.5:.3g} times larger, and proves nothing."
        )
        findings.append(Finding(MisfitWarning, message, kind="misfit"))
    announce(findings)
    return allowed


def stacked(results: Sequence[Any] | Array) -> Bunch:
    """Turn an array of dicts into a dict of arrays with its axes first, and NaN for each None."""
    each = np.asarray(results, dtype=object)
    blank = {k: np.nan * v for k, v in next(filter(None, each.flat)).items()}
    rows = {k: np.array([(one or blank)[k] for one in each.flat]) for k in blank}
    return Bunch(**{k: v.reshape(each.shape + v.shape[1:]) for k, v in rows.items()})


def _alone(function: Callable[..., Bunch], estimator: Any, bins: Any, errors: Any) -> Bunch:
    return function(estimator, bins, errors=errors)


def _of_batch(function: Callable[..., Bunch], batch: Any, G_bins: Any, errors: Any) -> Bunch:
    work = partial(_alone, function)
    return stacked(for_each(work, batch, G_bins, errors, batch.n_jobs, batch.progress))


def bounds(
    estimator: Any,
    G_bins: ArrayLike,
    f: Callable[[Array], ArrayLike] | tuple[float, float],
    *,
    confidence: float = 0.95,
    errors: ArrayLike | None = None,
) -> Bunch:
    """Return the least and greatest ∫f·A dω of all A ≥ 0 that fit the data.

    A spectrum fits if its χ² exceeds the least by at most z², which is 3.84 at 95%, or by
    Student's t² for errors from bins. No prior enters. Where the data set no limit, the bound is
    infinite: Matsubara data cannot exclude weight very far out, so an f that does not vanish there
    needs the estimator's `norm`.

    Parameters
    ----------
    estimator : MaxEntContinuation, a Pipeline or search around one, or a BatchContinuation
        Supplies the kind of data, `covariance`, `offset`, `symmetric`, `norm`, `moments` and
        `gap`. It need not be fitted, and its mesh, default model, `edge`, α and λ play no part.
    G_bins : array (n_bins, n_points), or (n_bins, ..., n_points) for a batch
        Bins, or one mean row with `errors`.
    f : callable or (a, b)
        A real function of an array of frequencies, or a window in which it is 1. Its ends may be
        infinite. For bosons it weighs A/ω, as `norm` does.
    confidence : float
        The probability with which the interval should hold the truth.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`.

    Returns
    -------
    Bunch
        `low` and `high`, and as `estimate` their middle. If one is infinite, that is the value
        of a fit with no weight far out. For a batch they are arrays, with NaN where one fails.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> gap = bounds(MaxEntContinuation(beta=10), bins, (-0.1, 0.4))
    >>> print(f"{gap.low:.3f} to {gap.high:.3f}")
    0.000 to 0.003
    """
    confidence, (function, edges) = check_confidence(confidence), integrand(f)
    if isinstance(estimator, BatchContinuation):
        return _of_batch(partial(bounds, f=f, confidence=confidence), estimator, G_bins, errors)
    with single_thread():
        allowed = _allowed(estimator, G_bins, errors, np.abs(edges).max(initial=0))
        allowed = resolving(allowed.with_points(edges), function)
        found = interval(allowed, function, allowed.rise(confidence))
    return Bunch(low=float(found.low), high=float(found.high), estimate=float(found.estimate))


def smeared_band(
    estimator: Any,
    G_bins: ArrayLike,
    omega: ArrayLike,
    *,
    width: str | ArrayLike = "auto",
    confidence: float = 0.95,
    errors: ArrayLike | None = None,
) -> Bunch:
    """Return `bounds` on the spectrum under a Gaussian of unit area, centred at each ω.

    The confidence holds for each frequency by itself, and no result depends on which others are
    asked for. For bosons the spectrum is A/ω.

    Parameters
    ----------
    estimator : MaxEntContinuation, a Pipeline or search around one, or a BatchContinuation
        As in `bounds`.
    G_bins : array (n_bins, n_points), or (n_bins, ..., n_points) for a batch
        Bins, or one mean row with `errors`.
    omega : float or array (n_omega,)
        The centres.
    width : "auto", float or array (n_omega,)
        The standard deviation. "auto" finds about the narrowest at which the data fix the value
        to ±15%, or where it is small, to ±3% of the peak of a Gaussian with the spectrum's weight
        and spread. That is the resolution of the data.
    confidence : float
        As in `bounds`.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`.

    Returns
    -------
    Bunch
        `low`, `high`, `estimate`, `width` and `omega`, all shaped like `omega`, and `confidence`.
        For a batch, the first four have its axes in front.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> band = smeared_band(MaxEntContinuation(beta=10), bins, [-2, 2])
    >>> band.width.round(1), band.estimate.round(1)
    (array([0.5, 0.5]), array([0.3, 0.3]))
    """
    confidence, points, widths = check_confidence(confidence), check_points(omega), None
    if not (isinstance(width, str) and width == "auto"):
        given = np.zeros(()) if isinstance(width, str | None) else check_real("width", width)
        if given.shape not in ((), points.shape) or not (given > 0).all():
            raise ValueError(
                f'width must be "auto", a number > 0, or one for each of the {points.size} '
                f"frequencies; got {width!r}."
            )
        widths = np.broadcast_to(given, points.shape)
    if isinstance(estimator, BatchContinuation):
        work = partial(smeared_band, omega=points, width=width, confidence=confidence)
        band = _of_batch(work, estimator, G_bins, errors)
        band.update(omega=points, confidence=confidence)
        return band
    with single_thread():
        band = band_at(_allowed(estimator, G_bins, errors, 0), points, widths, confidence)
    del band["stopped"]  # The work has no limit here.
    return band


def fewest_peaks(
    estimator: Any, G_bins: ArrayLike, *, confidence: float = 0.95, errors: ArrayLike | None = None
) -> Bunch:
    """Return how many maxima every positive spectrum that fits the data must have.

    Any maximum counts, however slight; for bosons, those of A/ω. Further peaks of a fit may be
    true, but the data do not prove them.

    Parameters
    ----------
    estimator : MaxEntContinuation, or a Pipeline or search around one
        As in `bounds`.
    G_bins : array (n_bins, n_points)
        Bins, or one mean row with `errors`.
    confidence : float
        The probability with which the truth should have at least so many.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`.

    Returns
    -------
    Bunch
        `n_peaks`, and as `omega` and `spectrum` a smooth A or A/ω that just fits with so few.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> fewest_peaks(MaxEntContinuation(beta=10), bins).n_peaks
    2
    """
    confidence = check_confidence(confidence)
    with single_thread():
        count, example = fewest(_allowed(estimator, G_bins, errors, 0), confidence)
    mesh = example.full_mesh
    first, last = np.flatnonzero(example.unknown(mesh))[[0, -1]]
    mesh = mesh[max(first - 1, 0) : last + 2]
    steps = np.arange(_SUBDIVISIONS * (mesh.size - 1) + 1) / _SUBDIVISIONS
    omega = np.interp(steps, np.arange(mesh.size), mesh)
    return Bunch(n_peaks=count, omega=omega, spectrum=example.unknown(omega))
