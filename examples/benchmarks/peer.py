"""ana_cont, set up as by an expert who knows roughly where the true spectrum lies."""

import contextlib
import importlib.util
import io
import signal
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skmaxent._utils.typing import Array

TIME_LIMIT = 10


def require() -> None:
    """Stop with the install command if ana_cont is missing."""
    if importlib.util.find_spec("ana_cont") is None:
        raise SystemExit(
            "The benchmark needs ana_cont: pip install Cython setuptools wheel && "
            "pip install --no-build-isolation --no-deps ana-cont"
        )


@contextlib.contextmanager
def time_limit() -> Iterator[None]:
    """Interrupt ana_cont again and again from the time limit on: it swallows single errors."""

    def interrupt(*_: object) -> None:
        raise TimeoutError

    previous = signal.signal(signal.SIGALRM, interrupt)
    signal.setitimer(signal.ITIMER_REAL, TIME_LIMIT, 0.05)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def solve(
    grid: Array, mesh: Array, values: Array, mode: str, beta: float, rule: str, **options: Any
) -> Any:
    """Run one of ana_cont's rules and return its result and its scan over α."""
    from ana_cont.continuation import AnalyticContinuationProblem

    np.trapz = np.trapezoid  # type: ignore[attr-defined]  # noqa: NPY201
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem = AnalyticContinuationProblem(grid, mesh, values, mode, beta)
        return problem.solve(
            "maxent_svd", alpha_determination=rule, optimizer="newton", verbose=False, **options
        )


def expert_setup(data: Bunch) -> tuple[Array, Array]:
    """Return 401 mesh points around the true support, and a Gaussian with the true moments.

    On the tuning cases these gave ana_cont its least error among the set-ups tried.
    """
    weight = data.truth * np.gradient(data.omega)
    low, high = np.interp([0.002, 0.998], np.cumsum(weight), data.omega)
    reach = min(1.5 * max(-low, high), 20)
    mesh = np.sinh(np.linspace(0 if data.symmetric else -1, 1, 401) * np.arcsinh(reach))
    weight *= np.abs(data.omega) < reach
    mean = np.average(data.omega, weights=weight)
    spread = np.sqrt(np.average((data.omega - mean) ** 2, weights=weight))
    model = np.exp(-0.5 * ((mesh - mean) / spread) ** 2) + 1e-6
    return mesh, model / np.trapezoid(model, mesh)


def expert_errors(bins: Array, correlated: bool) -> dict[str, Array]:
    """Return the full covariance if noise is correlated and the bins suffice, else error bars."""
    n_bins, n_points = bins.shape
    deviations = bins - bins.mean(axis=0)
    if np.iscomplexobj(deviations):
        deviations = np.vstack([deviations.real, deviations.imag]) / np.sqrt(2)
    covariance = deviations.T @ deviations / (n_bins * (n_bins - 1))
    if correlated and len(deviations) >= 2 * n_points:
        return {"cov": covariance}
    return {"stdev": np.sqrt(covariance.diagonal())}


def continue_bins(data: Bunch, mesh: Array, model: Array, guess: Array | None = None) -> Array:
    """Return chi2kink's A, or A/ω for bosons, on data.omega. A `guess` gives the errors."""
    mode = {"matsubara": "freq", "tau": "time"}[data.domain] + f"_{data.statistics}ic"
    # Its τ modes work in units of β, and the bosonic one rescales the data but not their errors.
    model = model / data.beta if data.domain == "tau" else model
    scaled = data.bins * data.beta ** (mode == "time_bosonic")
    errors = expert_errors(scaled, data.kind != "white") if guess is None else {"stdev": guess}
    mean = data.bins.mean(axis=0)
    result, _ = solve(data.grid, mesh, mean, mode, data.beta, "chi2kink", model=model, **errors)
    spectrum = result.A_opt
    if not np.isfinite(spectrum).all():
        raise FloatingPointError("ana_cont returned NaN")
    if data.symmetric:
        return np.interp(np.abs(data.omega), mesh, spectrum / 2, right=0)
    return np.interp(data.omega, mesh, spectrum, left=0, right=0)
