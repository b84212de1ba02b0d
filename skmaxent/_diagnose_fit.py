"""Checks of a finished fit. Each statistical test has a false-alarm rate below 0.5%."""

from collections.abc import Iterator

import numpy as np

from ._findings import Finding, listing
from ._kernels import Kernel
from ._measurement import SHARED_NOISE, Measurement
from ._misfit import failing_stretches
from ._model import Model
from ._report import places, raised, span
from ._screening import unit_rows
from ._selection import FULL_PEAK, peaks_of
from ._settings import Settings
from ._typing import Array
from .exceptions import ContinuationWarning, MisfitWarning, WindowWarning

_BLIND_SHARE = 0.1  # Less would warn of every grid that stops one step short of β.
# From this many peaks on, the data must fix the weight, place and width of each, and two numbers to
# spare for each further peak. A lower count would also doubt three sound peaks from noisy data.
_COMB = 4
_REGULARISATION = 40  # The χ² that a sound regularised fit may add within one stretch.


def diagnose_fit(
    settings: Settings, data: Measurement, model: Model, x: Array, residual: Array
) -> Iterator[Finding]:
    """Yield the doubts about the solution x, whose residual is data − model."""
    screening = model.screening
    chi2 = float(np.sum(screening.whitening(residual) ** 2))
    harmful = chi2 - screening.survey.chi2 > max(30, 0.1 * screening.whitening.expected)
    if screening.constant is not None and harmful:
        yield Finding(
            MisfitWarning,
            f"The data seem to contain an unsubtracted constant of about "
            f"{model.sign * screening.constant:.4g}, such as Σ∞. Add it to offset, or use "
            'offset="auto".',
        )
    if screening.bad_rows:
        treatment = (
            "The fit ignores them" if settings.ignores_bad_columns else "They distort the fit"
        )
        yield Finding(
            MisfitWarning,
            f"No positive spectrum fits the data with χ² near its expected value, and columns "
            f"{_name(data, residual, np.array(screening.bad_rows))} are to blame. {treatment}: "
            "correct or drop them.",
        )
    yield from _contradiction(settings, data, model, residual)
    yield from _chi2(settings, data, model, residual, chi2)
    yield from list(_edges(model, x)) or _tails(settings, model, chi2)
    yield from _support(data, model, x)
    if settings.alpha == "auto":  # Under another, ringing may be what the user is studying.
        yield from _comb(model, x)


def _support(data: Measurement, model: Model, x: Array) -> Iterator[Finding]:
    """Warn if the grid stops short of the spectrum, or the data fix only its first moments."""
    problem, kernel = model.problem, data.kernel
    weight = problem.weights * x
    beyond = weight[np.abs(problem.mesh) > 2 * kernel.highest].sum() / weight.sum()
    if beyond > 0.3:
        remedy = "more frequencies" if kernel.is_complex else "times closer to 0 and β"
        yield Finding(
            WindowWarning,
            f"{beyond:.0%} of the weight lies beyond |ω| = {2 * kernel.highest:.3g}, where this "
            "grid can hardly place it, and more may be unmeasured. "
            f"Supply {remedy}, or norm and moments.",
        )
    else:
        yield from _blind_range(kernel, problem.mesh, weight)
    count, found = model.n_determined, model.screening.survey
    sharp_line = found.spread < 0.1 * abs(found.mean)  # Its position is all there is to know.
    # The fourth moment is the first that can tell one peak from two. Symmetry gives the odd ones.
    needed = 3 if kernel.symmetric else 5
    if count < needed and not sharp_line:
        yield Finding(
            ContinuationWarning,
            f"The data fix only {count} numbers about the spectrum, too few to tell one peak "
            "from two reliably. Its shape is largely the default model's. More statistics, more "
            "points or a lower temperature are needed.",
        )


def _comb(model: Model, x: Array) -> Iterator[Finding]:
    """Warn of more peaks than the data can account for."""
    index, prominences = peaks_of(x, model.problem.folded)
    clear, images = index[prominences > FULL_PEAK], 1 + model.problem.folded
    count = images * clear.size - (model.problem.folded and 0 in clear)
    needed = 3 * count + 2 * (count - _COMB)
    if count >= _COMB and needed > images * model.n_determined:
        yield Finding(
            ContinuationWarning,
            f"The spectrum has {count} peaks, more than the {model.n_determined} numbers that the "
            "data fix can establish. Some may come from noise that the errors miss, or from weak "
            "regularisation. Pass bins if you have them, or compare with a larger lam.",
            about_data=False,
        )


def _blind_range(kernel: Kernel, mesh: Array, weight: Array) -> Iterator[Finding]:
    """Warn if the data leave the weight unbounded at ω = 0, or where the spectrum has some."""
    low, high, hole = kernel.visible
    if hole:
        yield Finding(
            WindowWarning,
            f"Without ν = 0 the data do not measure the weight at |ω| < {hole:.3g}, around ω = 0. "
            "The spectrum there and the norm are a guess. Supply ν = 0, or norm.",
        )
    elif weight[kernel.blindness(mesh) > 1].sum() > _BLIND_SHARE * weight.sum():
        sides = [f"below {low:.3g}"] * bool(np.isfinite(low)) + [f"above {high:.3g}"] * bool(
            np.isfinite(high)
        )
        yield Finding(
            WindowWarning,
            f"Without times near 0 and β the data do not measure all the weight at ω "
            f"{' or '.join(sides)}. The norm is only a lower bound. Supply those times, or norm.",
        )


def _name(data: Measurement, residual: Array, rows: Array) -> str:
    """List the user's columns of these entries of the real vector, each with its residual."""
    columns = data.layout.columns[rows % data.layout.columns.size]
    sizes: dict[int, float] = {}
    for column, size in zip(columns, (residual / data.whitening.sigma)[rows], strict=True):
        sizes[column] = max(abs(size), sizes.get(column, 0))
    return listing(f"{column} ({size:.0f}σ)" for column, size in sizes.items())


def _contradiction(
    settings: Settings, data: Measurement, model: Model, residual: Array
) -> Iterator[Finding]:
    """Warn if errors had to be raised, and the residuals are indeed larger than the given ones."""
    screening = model.screening
    rows, factors = raised(data, screening.whitening.errors * model.noise**0.5)
    if not (data.is_overruled(screening.whitening) and rows.any()):
        return
    whitened = data.whitening.without(unit_rows(screening.bad_rows, residual.size))(residual)
    level = SHARED_NOISE if data.estimated else 1
    failing = failing_stretches(data, whitened, level)[data.stretches.labels] & ~data.tail
    if data.tail.any():  # A tail that is blended in reaches into the octave below its edge.
        grid = np.tile(np.abs(data.kernel.grid[data.layout.columns]), 2)
        failing &= np.isin(
            data.stretches.labels, data.stretches.labels[2 * grid < grid[~data.tail].max()]
        )
    if not failing.any():
        return
    causes = [] if data.estimated else ["the errors are too small"]
    causes += ["the data are biased", *["their noise is strongly correlated"] * data.estimated]
    causes += ["the spectrum is not symmetric"] * settings.symmetric
    yield Finding(
        MisfitWarning,
        f"χ² = {np.sum(whitened[failing] ** 2):.4g} for {failing.sum()} values contradicts the "
        f"{'estimated' if data.estimated else 'stated'} errors {places(data, failing)}. "
        f"No positive spectrum fits: {', or '.join(causes)}. The fit treats "
        f"the errors as {span(factors)} times larger {places(data, rows)}."
        + ' If they are a guess, use errors="auto".'
        * (data.scatter is None and not data.estimated),
    )


def _chi2(
    settings: Settings, data: Measurement, model: Model, residual: Array, chi2: float
) -> Iterator[Finding]:
    whitening, (low, high) = model.screening.whitening, data.chi2_range
    stated = f"χ² = {chi2:.4g} where about {whitening.expected:.0f} is expected."
    if model.least_chi2 < low and not (data.estimated or data.is_overruled(whitening)):
        yield Finding(
            MisfitWarning,
            f"χ² can fall to {model.least_chi2:.3g} where about {whitening.expected:.0f} is "
            "expected. The errors are too large, or correlated although treated as independent, "
            "so the spectrum may be smoother than the data allow.",
        )
    whitened = whitening(residual)
    failing = failing_stretches(data, whitened, model.noise, _REGULARISATION)[data.stretches.labels]
    if failing.any():
        stated += f" Of that, {np.sum(whitened[failing] ** 2):.4g} lies {places(data, failing)}."
    about_data = False
    strong = chi2 > model.least_chi2 + 100 * model.noise
    if model.least_chi2 > high or (failing.any() and not strong):
        causes = ["the errors are too small", "the data are biased"]
        if model.least_chi2 > 1.2 * model.screening.survey.chi2 + 20:
            suspects = {
                "omega is too narrow or too coarse": settings.omega is not None,
                "norm or moments contradict the data": bool(settings.moments),
            }
            causes = [cause for cause, applies in suspects.items() if applies] or causes
        about_data = causes[0] == "the errors are too small"
        causes += ["the spectrum is not symmetric"] * settings.symmetric
        reason = (
            f"No positive spectrum fits: {', or '.join(causes)}. Automatic choices treat the "
            f"errors as {model.noise**0.5:.3g} times larger."
        )
    elif strong and (chi2 > high or failing.any()):
        reason = (
            f"A spectrum with χ² = {model.least_chi2:.4g} exists, so the regularisation is too "
            "strong: lower alpha or lam, or check default_model."
        )
    else:
        return
    worst = np.argsort(-np.abs(residual / whitening.errors))[:5]
    message = f"{stated} {reason} The worst columns are {_name(data, residual, worst)}."
    yield Finding(MisfitWarning, message, about_data)


def _edges(model: Model, x: Array) -> Iterator[Finding]:
    """Warn if 1% of the weight is within 3% of an edge, and the spectrum does not end there.

    A learned default model can make a spectrum end wherever the window does, so the pilot is asked.
    """
    problem = model.problem
    mesh, weight = problem.mesh, problem.weights * x
    edges = [-1] if problem.folded and mesh[0] == 0 else [0, -1]
    for edge in edges:
        near = np.abs(mesh - mesh[edge]) <= 0.03 * np.ptp(mesh)
        share = weight[near].sum() / weight.sum()
        cut_off = any(v is not None and v[edge] > 0.25 * v[near].max() for v in (x, model.pilot))
        if share > 0.01 and cut_off:
            yield Finding(
                WindowWarning,
                f"{share:.0%} of the weight lies at the window's edge, ω = {mesh[edge]:.4g}. "
                "Pass a wider omega or leave it out, and check norm and offset."
                + " A mesh on ω ≥ 0 needs symmetric=True."
                * bool(mesh[edge] == 0),
                about_data=False,
            )


def _tails(settings: Settings, model: Model, chi2: float) -> Iterator[Finding]:
    """Warn if the data need weight beyond a given window, however little. It can cause a comb."""
    found, ends = model.screening.survey, model.problem.mesh[[0, -1]]
    reach = max(np.abs(ends).max(), np.abs(ends - found.mean).max())
    if settings.omega is not None and found.radius > reach and chi2 > found.chi2 + 3 * found.slack:
        yield Finding(
            WindowWarning,
            f"The data need weight out to |ω| ≈ {found.radius:.3g}, beyond omega. Making up for "
            "even a faint tail can create false peaks. Pass a wider omega or leave it out.",
            about_data=False,
        )
