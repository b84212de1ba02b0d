"""The numbers for a paper, as tables with intervals."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimators.batch import BatchContinuation, for_each
from .._estimators.continuation import MaxEntContinuation, result_of
from .._kernels.quasiparticles import quasiparticles
from .._utils.checks import check_confidence, check_generator, check_option
from .._utils.docstrings import borrows
from .._utils.typing import Array, Seed
from .intervals import Fitted, Settings, half_widths
from .peak_table import FUNCTIONS, peak_table

Quantities = Mapping[str, Callable[[MaxEntContinuation], float]]
_NO_GAP = "gap contradicted", "gap not resolved"


class _QuantityError(RuntimeError):
    """A function in `quantities` has failed. Unlike a failed fit, that stops a whole batch."""


def _edges(fit: MaxEntContinuation) -> dict[str, tuple[float, str]]:
    """Return the fitted ends of the gap, and the weights of the poles there."""
    result, numbers = result_of(fit), {}
    assert result.gap is not None
    ends, lines = dict(zip(("low", "high"), result.gap, strict=True)), result.spectrum.lines
    if result.kernel.is_ground and not result.kernel.symmetric:
        del ends["low"]
    for side, end in ends.items():
        reason = "" if np.isfinite(end) else "this side is empty"
        if fit.gap is None:
            numbers[f"gap_{side}"] = np.nan if reason else end, reason
        if fit.edge == "pole":
            weight = lines[lines[:, 0] == end, 1].sum()
            numbers[f"pole_weight_{side}"] = np.nan if reason else weight, reason
    return numbers


def _usual(fit: MaxEntContinuation) -> dict[str, tuple[float, str]]:
    """Return the numbers that apply to a fit, each with the reason if it has no meaning."""
    result = result_of(fit)
    spectrum, kernel = result.spectrum, result.kernel
    numbers = {"norm": (spectrum.mass, "")}
    if fit.offset == "auto":
        numbers["offset"] = result.offset, ""
    if fit.offset and kernel.is_complex and not kernel.is_bosonic:
        found = quasiparticles(spectrum, kernel.thermal_scale)._asdict()
        reason = found.pop("reason")
        numbers |= {name: (v, reason if np.isnan(v) else "") for name, v in found.items()}
    elif result.gap is None and not kernel.is_ground:
        numbers["at_zero"] = float(spectrum.unknown(np.zeros(1))[0]), ""
    return numbers if fit.edge is None else numbers | _edges(fit)


def _read(names: list[str], quantities: Quantities, fit: MaxEntContinuation) -> Array:
    numbers = {name: value for name, (value, _) in _usual(fit).items()}
    for name, function in quantities.items():
        try:
            numbers[name] = float(np.asarray(function(fit)).item())
        except Exception as error:
            raise _QuantityError(
                f"quantities[{name!r}] must turn every fit into one real number, which may be NaN; "
                f"got {type(error).__name__}: {error}"
            ) from error
    return np.array([numbers[name] for name in names])


def _measure(
    quantities: Quantities, estimator: Any, G_bins: Any, errors: Any, settings: Settings
) -> pd.DataFrame:
    fitted = Fitted.of(estimator, G_bins, errors)
    usual = {name: each for name, each in _usual(fitted.model).items() if name not in quantities}
    names, rows = [*usual, *quantities], []
    estimates, halves = half_widths(fitted, partial(_read, names, quantities), settings)
    no_gap = any(finding.kind in _NO_GAP for finding in fitted.model.findings_)
    for name, value, half in zip(names, estimates, halves, strict=True):
        if name not in usual or name == "offset":
            rows.append((value, value - half, value + half, ""))
        elif no_gap and name.startswith(("gap_", "pole_")):
            rows.append((np.nan, np.nan, np.nan, "the data show no such gap"))
        else:  # These keep their sign.
            limits = (-np.inf, 0) if value < 0 else (0, 1 if name.startswith("Z") else np.inf)
            low, high = np.clip([value - half, value + half], *limits)
            rows.append((value, low, high, usual[name][1]))
    return pd.DataFrame(rows, pd.Index(names, name="name"), ["estimate", "low", "high", "reason"])


def _of_element(work: Callable[..., pd.DataFrame], settings: Settings, *element: Any) -> Any:
    """Return an element's table, or the error that is to stop the batch."""
    try:
        return work(*element, Settings(settings.confidence, settings.seed))
    except _QuantityError as error:
        return error


def _tabled(
    work: Callable[..., pd.DataFrame], estimator: Any, G_bins: Any, errors: Any, settings: Settings
) -> pd.DataFrame:
    """Return one spectrum's table, or those of a batch's elements below one another."""
    if not isinstance(estimator, BatchContinuation):
        return work(estimator, G_bins, errors, settings)
    n_jobs = estimator.n_jobs if settings.n_jobs is None else settings.n_jobs
    progress = estimator.progress if settings.progress is None else settings.progress
    each = partial(_of_element, work, settings)
    tables = for_each(each, estimator, G_bins, errors, n_jobs, progress)
    for table in tables.flat:
        if isinstance(table, _QuantityError):
            raise table
    found = {i[0] if len(i) == 1 else i: t for i, t in np.ndenumerate(tables) if t is not None}
    names = ["element"] if tables.ndim < 2 else [f"element_{axis}" for axis in range(tables.ndim)]
    return pd.concat(found if tables.ndim else {0: tables.item()}, names=names)


def _settings(
    confidence: float, random_state: Seed, n_jobs: int | None, progress: bool | None
) -> Settings:
    seed = int(check_generator(random_state).integers(2**63))
    return Settings(check_confidence(confidence), seed, n_jobs, progress)


def measure(
    estimator: Any,
    G_bins: ArrayLike,
    quantities: Quantities | None = None,
    *,
    errors: ArrayLike | None = None,
    confidence: float = 0.95,
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return the numbers of a spectrum, each with an interval for its noise and for the prior.

    Those that apply are `norm`, `offset`, `Z`, `Z_matsubara`, `scattering_rate`, `at_zero`,
    `gap_low`, `gap_high`, `pole_weight_low` and `pole_weight_high`. The intervals assume a spectrum
    about as smooth as those that the method returns; `bounds` assume less.

    Parameters
    ----------
    estimator : MaxEntContinuation, a Pipeline or search around one, or a BatchContinuation
        It need not be fitted. A search stands for its choice.
    G_bins : array (n_bins, n_points), or (n_bins, ..., n_points) for a batch
        Bins, or a mean with `errors`.
    quantities : dict, optional
        Further names, each with a function from a fitted `MaxEntContinuation` to a number. If
        one fails on any of the fits, a RuntimeError quotes its error.
    errors : "auto", float, array or covariance matrix, optional
        As in the estimator's `fit`.
    confidence : float
        The probability with which an interval should hold the truth.
    random_state : int, Generator, RandomState or None
        The result does not depend on `n_jobs`.
    n_jobs : int, optional
        The number of joblib workers.
    progress : bool, optional
        Whether to show a progress bar. By default only on a terminal.

    Returns
    -------
    DataFrame
        `estimate`, `low` and `high` by name, and for a batch by element first. A number without a
        meaning is NaN, and `reason` says why.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> table = measure(MaxEntContinuation(beta=10), bins, {"A(2)": lambda fit: fit.predict(2)})
    >>> table.estimate.round(1).to_dict()
    {'norm': 1.0, 'at_zero': 0.0, 'A(2)': 0.4}
    """
    given = {} if quantities is None else quantities
    if not (isinstance(given, Mapping) and all(map(callable, given.values()))):
        raise TypeError(
            'quantities must map names to functions of a fit, such as {"A(1)": lambda fit: '
            f"fit.predict(1)}}; got {quantities!r}."
        )
    settings = _settings(confidence, random_state, n_jobs, progress)
    return _tabled(partial(_measure, given), estimator, G_bins, errors, settings)


@borrows(measure)
def peaks(
    estimator: Any,
    G_bins: ArrayLike,
    *,
    errors: ArrayLike | None = None,
    confidence: float = 0.95,
    of: str = "A/omega",
    random_state: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Return each peak's position, centre, weight and width, with intervals as in `measure`.

    A peak is what lies between two minima of the fit, or else a pole. A boson's mode and its mirror
    image are one peak, which is listed at ω ≥ 0.

    Parameters
    ----------
    of : "A/omega", "A" or "S"
        Whose peaks are meant for bosons. For fermions they are always those of A.

    Returns
    -------
    DataFrame
        A row for each peak between `start` and `stop`, and for a batch by element first. `position`
        is its maximum, `centre` its mean and `width` its standard deviation; they and `weight` also
        come with `_low` and `_high`. `width_low` is 0 if the data allow a sharp line. `required` is
        True if they prove the peak, and `of` names the function.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> peaks(MaxEntContinuation(beta=10), bins)[["centre", "weight"]].round(2).to_dict("list")
    {'centre': [-2.0, 2.1], 'weight': [0.45, 0.55]}
    """
    work = partial(peak_table, check_option("of", of, FUNCTIONS))
    return _tabled(
        work, estimator, G_bins, errors, _settings(confidence, random_state, n_jobs, progress)
    )
