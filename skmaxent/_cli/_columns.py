"""From a fit to the table's columns, on its own mesh or on --output-grid."""

from argparse import Namespace
from dataclasses import replace

import numpy as np
from scipy.special import exprel

from .._estimators.continuation import MaxEntContinuation, result_of
from .._estimators.matrix import MatrixContinuation
from .._estimators.wrapped import final_estimator
from .._kernels.spectrum import Spectrum
from .._uncertainty.bootstrap import BootstrapResult
from .._uncertainty.proven import band_of_fit
from .._utils.delivery import announce
from .._utils.findings import doubt
from .._utils.typing import Array
from ..exceptions import ContinuationWarning
from ._checks import span

_MOST_BOUNDS = 401  # Rows of a longer mesh share so many, since each takes 10 ms.
_MATRIX_POINTS = 401  # Of the projections' meshes together. More draw sharp lines better.
_FAR = 1e5  # Times the mesh's reach, where only a constant is left. More would show round-off.
_CUT_OFF = 0.01  # Of the weight, beyond --output-grid. Less would warn of every faint tail.


def output_grid(a: Namespace) -> Array | None:
    """Return the frequencies of --output-grid, if it was given."""
    return None if a.output_grid is None else np.linspace(*span("--output-grid", a.output_grid))


def check_cover(a: Namespace, models: list[MaxEntContinuation]) -> None:
    """Warn if --output-grid leaves out much of the weight of any of these fits."""
    if (omega := output_grid(a)) is None:
        return
    spectra = [result_of(model).spectrum for model in models]
    share = max(spectrum.share_outside(omega[0], omega[-1]) for spectrum in spectra)
    if share > _CUT_OFF:
        seen = np.concatenate([spectrum.occupied_mesh() for spectrum in spectra])
        finding = doubt(
            ContinuationWarning,
            "weight cut off",
            "{share:.0%} of the weight lies outside --output-grid. The written A lacks it, though "
            "a real part includes its effect.",
            ["The spectrum reaches from {low:.3g} to {high:.3g}."],
            share=share,
            low=seen.min(),
            high=seen.max(),
        )
        announce([finding])


def _binned(mesh: Array, values: Array, bosonic: bool, omega: Array) -> Spectrum:
    """Bin an A that is known by its values on a mesh."""
    if bosonic:
        mesh, values = mesh[mesh != 0], values[mesh != 0] / mesh[mesh != 0]
    return Spectrum(mesh, values, False, bosonic).binned(omega)


def _structure_factor(omega: Array, values: Array, beta: float) -> Array:
    """Return A/(1 − e^(−βω)). At ω = 0 that is a limit, for which `values` are A/ω."""
    if beta == np.inf:
        return values * np.maximum(omega, 0)
    return np.asarray(values / (beta * exprel(-beta * omega)))


def columns_of(
    a: Namespace, model: MaxEntContinuation, band: BootstrapResult | None
) -> dict[str, Array]:
    """Return the columns of one spectrum."""
    result, omega = result_of(model), output_grid(a)
    spectrum = result.spectrum
    if omega is None:
        omega = model.omega_
        columns = {"omega": omega, "A": model.spectrum_}
    else:
        spectrum = spectrum.binned(omega)
        columns = {"omega": omega, "A": spectrum(omega)}
        if band is not None:
            samples = [_binned(band.omega, A, spectrum.bosonic, omega)(omega) for A in band.samples]
            band = replace(band, omega=omega, estimate=columns["A"], samples=np.array(samples))
    if model.statistics == "boson":
        columns["A_over_omega"] = spectrum.unknown(omega)
        if a.structure_factor:
            columns["S"] = _structure_factor(omega, columns["A_over_omega"], result.kernel.beta)
    if band is not None:
        columns["A_std"], (columns["A_low"], columns["A_high"]) = band.std, band.interval()
    if a.bounds:
        rows = np.unique(np.linspace(0, omega.size - 1, _MOST_BOUNDS).round().astype(int))
        proven = band_of_fit(result, omega[rows])
        for name in ("estimate", "low", "high", "width"):
            columns[f"smeared_{name}"] = np.full(omega.size, np.nan)
            columns[f"smeared_{name}"][rows] = proven[name]
    if a.retarded:
        retarded = spectrum.retarded(omega) + result.offset * result.kernel.is_complex
        columns["retarded_re"], columns["retarded_im"] = retarded.real, retarded.imag
    return columns


def matrix_columns(
    a: Namespace, matrix: MatrixContinuation
) -> dict[tuple[int, ...], dict[str, Array]]:
    """Return the columns of each entry of a matrix, by its row and column."""
    models = [final_estimator(fit) for fit in matrix.estimators_ if fit is not None]
    mesh = np.unique(np.concatenate([model.omega_ for model in models]))
    result, grid = result_of(models[0]), output_grid(a)
    if a.omega is None and grid is None:
        mesh = np.unique(np.quantile(mesh, np.linspace(0, 1, _MATRIX_POINTS)))
    omega, bosonic = mesh if grid is None else grid, result.spectrum.bosonic
    values = matrix.predict(mesh)
    retarded = matrix.predict_retarded(mesh) if a.retarded and grid is None else None
    static = matrix.predict_retarded(_FAR * np.abs(mesh).max() * np.array([-1, 1])).mean(axis=-1)
    entries = {}
    for index in np.ndindex(values.shape[:2]):
        A, G = values[index], None if retarded is None else retarded[index]
        if grid is not None:
            # Binning is linear, with positive weights, so the matrix stays positive.
            re, im = (_binned(mesh, part, bosonic, grid) for part in (A.real, A.imag))
            A = re(grid) + 1j * im(grid)
            if a.retarded:
                G = re.retarded(grid) + 1j * im.retarded(grid) + static[index]
        columns = {"omega": omega, "A": A.real, "A_im": A.imag}
        if G is not None:
            columns |= {"retarded_re": G.real, "retarded_im": G.imag}
        entries[index] = columns
    return entries
