"""Error bars from resampled data."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Bunch

from .._data.autocorrelation import decorrelated
from .._data.layout import check_bins, check_errors, wants_estimate
from .._data.measurement import Measurement
from .._data.whitening import significant_eigenpairs
from .._estimators.batch import BatchContinuation, for_each
from .._estimators.continuation import result_of
from .._estimators.labels import plain_errors
from .._estimators.parallel import failure, run_all
from .._estimators.wrapped import adopt, final_estimator, fit_copy, unwrapped
from .._fit.hyperparameters import Hyperparameters
from .._fit.report import used_errors
from .._fit.steps import prepare, refit
from .._kernels.spectrum import Spectrum
from .._utils.checks import check_count, check_generator, check_number, check_points
from .._utils.delivery import announce
from .._utils.findings import Finding, doubt, grouped
from .._utils.threads import single_thread
from .._utils.typing import Array, Seed
from .._utils.wording import say
from ..exceptions import BinsWarning, ContinuationWarning
from .bounds import stacked

_FEWEST_BLOCKS = 5  # Fewer give too few different resamples to show a scatter.
# Blocks are too short if they leave the variance so many times too small. Less warns of harmless
# cases. Advised ones span so many times that factor; longer ones leave less, and are fewer.
_TOO_SMALL, _ADVISED = 1.5, 4
_MOST_POLES = 2  # One at each end of a gap.


def _over_samples(statistic: Callable[..., Any], samples: Array, **options: Any) -> Array:
    """Apply one of NumPy's statistics that skip NaN, which an element that failed is throughout."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        result: Array = statistic(samples, axis=0, **options)
    return result


@dataclass(frozen=True)
class BootstrapResult:
    """Spectra of resampled data. Their scatter is that of the noise, and excludes the bias.

    Parameters
    ----------
    omega : array (n_omega,)
        The real frequencies.
    estimate : array (..., n_omega)
        The spectrum of the data as given. A batch has leading axes, and NaN where a fit failed.
    samples : array (n_resamples, ..., n_omega)
        The spectra of the resamples.
    over_omega : BootstrapResult, optional
        For bosons, the same for A/ω, which is finite at ω = 0.
    poles : array (1 + n_resamples, ..., 2, 2), optional
        Rows of ω and weight, for `estimate` and then for each sample. Spare rows are zero.

    Examples
    --------
    >>> samples = np.array([[1.0, 2.0], [3.0, 2.0]])
    >>> BootstrapResult(np.array([0.0, 1.0]), np.array([2.0, 2.0]), samples).interval(0.5)
    (array([1.5, 2. ]), array([2.5, 2. ]))
    """

    omega: Array
    estimate: Array
    samples: Array
    over_omega: "BootstrapResult | None" = None
    poles: Array | None = None

    @property
    def mean(self) -> Array:
        """The samples' mean, (..., n_omega)."""
        return _over_samples(np.nanmean, self.samples)

    @property
    def std(self) -> Array:
        """The samples' standard deviation, (..., n_omega): the error of `estimate`."""
        return _over_samples(np.nanstd, self.samples, ddof=1)

    def interval(self, level: float = 0.68) -> tuple[Array, Array]:
        """Return the lower and upper percentiles that hold this share of the samples at each ω.

        Parameters
        ----------
        level : float
            The share, between 0 and 1.

        Returns
        -------
        low, high : arrays (..., n_omega)
            The band.
        """
        if not check_number("level", level, "> 0") < 1:
            raise ValueError(f"level must be between 0 and 1, such as 0.95; got {level!r}.")
        low, high = _over_samples(
            np.nanquantile, self.samples, q=[(1 - level) / 2, (1 + level) / 2]
        )
        return low, high

    def weight(self, low: float, high: float) -> tuple[Any, Any]:
        """Return ∫A dω of `estimate` over a window within `omega`, with its poles, and its error.

        Parameters
        ----------
        low, high : float
            The ends of the window.

        Returns
        -------
        weight, error : floats, or arrays (...) for a batch
            The integral, and its standard deviation over the samples.
        """
        order = np.argsort(self.omega)
        omega = self.omega[order]
        if not omega[0] <= low < high <= omega[-1]:
            raise ValueError(
                f"The window needs {omega[0]:g} <= low < high <= {omega[-1]:g}, the range of "
                f"omega; got ({low}, {high})."
            )
        points = np.concatenate([[low], omega[(omega > low) & (omega < high)], [high]])
        rows = np.concatenate([self.estimate[None], self.samples])[..., order]
        weights = np.trapezoid(
            np.apply_along_axis(partial(np.interp, points, omega), -1, rows), points
        )
        if self.poles is not None:
            at, strength = np.moveaxis(self.poles, -1, 0)
            weights += (strength * (low <= at) * (at <= high)).sum(axis=-1)
        value, error = weights[0], _over_samples(np.nanstd, weights[1:], ddof=1)
        return (value, error) if value.ndim else (float(value), float(error))


def _short_blocks(bins: Array, block_size: int) -> Iterator[Finding]:
    """Warn if consecutive blocks are correlated, since resampling takes them as independent."""
    means = np.array([b.mean(axis=0) for b in np.array_split(bins, len(bins) // block_size)])
    parts = [means.real, means.imag] if np.iscomplexobj(means) else [means]
    values = np.hstack(parts)
    values = np.where(np.isfinite(values).all(axis=0), values, 0)
    values = values - values[0]  # A constant column is then exactly zero.
    scatter = values.std(axis=0)
    deviations = (values - values.mean(axis=0)) / np.where(scatter > 0, scatter, 1)
    memory = decorrelated(deviations, len(parts))[1]
    if memory > _TOO_SMALL:
        advised = block_size * round(_ADVISED * memory)
        enough = len(bins) // advised >= _FEWEST_BLOCKS
        yield doubt(
            BinsWarning,
            "short blocks",
            "The bins are autocorrelated, so with `block_size={size}` the bootstrap's error "
            "bars are about {factor:.2g} times too small.",
            [
                "Use `block_size={advised}`"
                + ("." if enough else ", which needs at least {needed} bins.")
            ],
            size=block_size,
            factor=memory**0.5,
            advised=advised,
            needed=_FEWEST_BLOCKS * advised,
        )


def _resample_bins(bins: Array, block_size: int, rng: np.random.Generator) -> Iterator[Array]:
    blocks = np.array_split(np.arange(len(bins)), len(bins) // block_size)
    while True:
        # In their own order, a bin's copies fall into the same fold of a search.
        drawn = np.sort(rng.integers(len(blocks), size=len(blocks)))
        yield bins[np.concatenate([blocks[i] for i in drawn])]


def _resample_mean(
    params: Hyperparameters, bins: Array, errors: Any, rng: np.random.Generator
) -> Iterator[Measurement]:
    """Add noise of the size that the fit used, and keep all that the fit found out about it."""
    prepared = prepare(params, bins, errors)
    data, used = prepared.data, used_errors(params, prepared)
    # An unmeasured tail gets no noise, and a part that vanishes by symmetry stays zero.
    sizes = np.where(np.isfinite(used) & ~data.tail & (data.mean != 0), used, 0)
    mixing, n_points = None, data.kernel.grid.size
    if not wants_estimate(errors):
        checked = check_errors(errors, n_points, data.kernel.is_complex)
        if checked.ndim == 2:
            stated = data.layout.stack_errors(checked, n_points)
            sigma = np.sqrt(stated.diagonal()) + np.finfo(float).tiny ** 0.25
            values, axes = significant_eigenpairs(stated / np.outer(sigma, sigma))
            mixing = axes * np.sqrt(values)
    while True:
        draws = rng.standard_normal(sizes.size if mixing is None else mixing.shape[1])
        yield replace(data, mean=data.mean + sizes * (draws if mixing is None else mixing @ draws))


def _curves(spectrum: Spectrum, omega: Array) -> dict[str, Array]:
    """Return what is kept of a spectrum: A, a boson's A/ω, and the poles of both."""
    spare = (0, _MOST_POLES - len(spectrum.lines)), (0, 0)
    kept = {"A": spectrum(omega), "A poles": np.pad(spectrum.lines, spare)}
    if spectrum.bosonic:
        kept |= {"x": spectrum.unknown(omega), "x poles": np.pad(spectrum.all_poles.T, spare)}
    return kept


def _predicted(fitted: Any, omega: Array) -> dict[str, Array]:
    kept = {}
    with suppress(TypeError):  # Any estimator that predicts can be resampled.
        kept = _curves(result_of(final_estimator(fitted)).spectrum, omega)
    return kept | {"A": fitted.predict(omega)}


def _refit_mean(params: Hyperparameters, data: Measurement, omega: Array) -> dict[str, Array]:
    with single_thread():
        result = refit(params, data)
    announce(result.findings)
    return _curves(result.spectrum, omega)


def _on_fitted_times(estimator: Any, fitted: Any) -> Any:
    """Hand on the times that the fit found. A resample is noisier, and might miss them."""
    names = [name for name in estimator.get_params() if name.rpartition("__")[2] == "grid"]
    if not names or (kernel := result_of(final_estimator(fitted)).kernel).domain != "tau":
        return estimator
    return clone(estimator).set_params(**dict.fromkeys(names, kernel.centres))


def _refit_bins(estimator: Any, bins: Array, omega: Array) -> dict[str, Array]:
    return _predicted(fit_copy(estimator, bins), omega)


def _resampled(
    points: Array,
    count: int,
    block_size: int,
    random_state: Seed,
    estimator: Any,
    G_bins: Any,
    errors: Any,
    n_jobs: int | None = 1,
    progress: bool | None = False,
) -> Bunch:
    """Return the `_curves` of one spectrum's data and then of its resamples, or NaN for these."""
    estimator, G_bins, errors = adopt(estimator, G_bins, errors)
    bins, rng = check_bins(G_bins), check_generator(random_state)
    errors = plain_errors(errors, G_bins)
    if errors is None and len(bins) // check_count("block_size", block_size) < _FEWEST_BLOCKS:
        raise ValueError(
            say(
                "The bootstrap needs at least {fewest} blocks, and got {n} bins in blocks of "
                "{size}. "
                + ("Lower `block_size`, or pass" if block_size > 1 else "Pass")
                + " a mean with errors.",
                fewest=_FEWEST_BLOCKS,
                n=len(bins),
                size=block_size,
            )
        )
    fitted = fit_copy(estimator, bins, errors)
    estimate = _predicted(fitted, points)
    if errors is None:
        announce(list(_short_blocks(bins, block_size)))
        again: Callable[..., Any] = partial(_refit_bins, _on_fitted_times(estimator, fitted))
        resamples: Iterator[Array | Measurement] = _resample_bins(bins, block_size, rng)
    else:
        model, bins, errors = unwrapped(estimator, bins, errors)
        params = Hyperparameters.of(model)
        again, resamples = partial(_refit_mean, params), _resample_mean(params, bins, errors, rng)
    tasks = ((next(resamples), points) for _ in range(count))
    outcomes = run_all(again, tasks, count, n_jobs, progress)
    failed = [outcome.error for outcome in outcomes if outcome.error is not None]
    if len(failed) > count - 2:
        raise failed[0]

    # Resamples repeat bins and have twice the noise by design; the fit above spoke for the data.
    findings = {
        index: [f for f in outcome.findings if not issubclass(f.category, ContinuationWarning)]
        + failure(outcome.error, "It is left out.")
        for index, outcome in enumerate(outcomes)
    }
    announce(grouped(findings, "resamples"))
    return stacked([estimate, *(outcome.value for outcome in outcomes)])


def bootstrap(
    estimator: Any,
    G_bins: ArrayLike,
    omega: ArrayLike,
    *,
    n_resamples: int = 100,
    random_state: Seed = None,
    n_jobs: int | None = None,
    block_size: int = 1,
    errors: ArrayLike | None = None,
) -> BootstrapResult:
    """Refit on resampled data, with every automatic choice made anew.

    The scatter shows how much the spectrum depends on the noise. It does not show how far the
    regularisation moves it from the truth, which is often the larger error; see `resolution`.

    Parameters
    ----------
    estimator : MaxEntContinuation, a Pipeline or search around one, or a BatchContinuation
        It is cloned, and need not be fitted. A batch's elements all get the same random numbers.
    G_bins : array (n_bins, n_points), or (n_bins, ..., n_points) for a batch
        Bins, or one mean row with `errors`.
    omega : array (n_omega,)
        Where the spectra are evaluated.
    n_resamples : int
        The number of refits.
    random_state : int, Generator, RandomState or None
        The result does not depend on `n_jobs`.
    n_jobs : int, optional
        The number of joblib workers. By default a batch's own.
    block_size : int
        Draw blocks of this many consecutive bins, for autocorrelated ones. A `BinsWarning` says
        if they are too short.
    errors : "auto", float, array (n_points,) or covariance matrix, optional
        As in `MaxEntContinuation.fit`. The one mean row is then redrawn with Gaussian noise of
        the size that the fit used, at the points that were measured. Its errors are not
        estimated again.

    Returns
    -------
    BootstrapResult
        The spectrum of the data, and those of the resamples, (n_resamples, ..., n_omega).

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> band = bootstrap(MaxEntContinuation(beta=10), bins, [-2, 2], n_resamples=5, random_state=0)
    >>> band.samples.shape, bool((band.std < 0.05).all())
    ((5, 2), True)
    """
    points, count = np.atleast_1d(check_points(omega)), check_count("n_resamples", n_resamples, 2)
    work = partial(_resampled, points, count, block_size)
    if isinstance(estimator, BatchContinuation):
        rng = check_generator(random_state)
        seed = random_state if isinstance(random_state, int) else int(rng.integers(2**63))
        jobs = estimator.n_jobs if n_jobs is None else n_jobs
        each = for_each(partial(work, seed), estimator, G_bins, errors, jobs, estimator.progress)
        rows = {name: np.moveaxis(v, each.ndim, 0) for name, v in stacked(each).items()}
    else:
        found = work(random_state, estimator, G_bins, errors, n_jobs, None)
        rows = {name: v[~np.isnan(found.A).all(axis=-1)] for name, v in found.items()}

    def result(name: str, over_omega: BootstrapResult | None = None) -> BootstrapResult:
        poles = rows[f"{name} poles"] if np.nan_to_num(rows.get("A poles", 0)).any() else None
        return BootstrapResult(points, rows[name][0], rows[name][1:], over_omega, poles)

    return result("A", result("x") if "x" in rows else None)
