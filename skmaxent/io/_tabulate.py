"""From a fit to the columns of a table, on its own mesh or on given frequencies."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._estimators.continuation import result_of
from .._estimators.matrix import MatrixContinuation, matrix_of, results_of
from .._estimators.wrapped import final_estimator
from .._fit.proven import band_of_fit
from .._fit.result import FittedSpectrum
from .._kernels.fidelity import doubts, through_points
from .._kernels.spectrum import Spectrum
from .._uncertainty.bootstrap import BootstrapResult
from .._utils.checks import check_increasing
from .._utils.delivery import announce
from .._utils.typing import Array
from ._retarded import innermost, losses_of

_MOST_BOUNDS = 401  # Rows of a longer mesh share so many, since each takes 10 ms.


def _band(band: BootstrapResult, omega: Array, name: str, odd: bool) -> dict[str, Array]:
    """Return a band's columns. `odd` says that it is a boson's A, whose weight is that of A/ω."""
    if band.estimate.ndim > 1:
        raise ValueError("band is that of a batch. A table takes the bootstrap of its own fit.")
    if not np.array_equal(band.omega, omega):
        moved = []
        for i, values in enumerate(band.samples, start=1):
            lines: Any = [] if band.poles is None else band.poles[i]
            poles = tuple((at, weight / at if odd else weight) for at, weight in lines if weight)
            spectrum = replace(through_points(band.omega, values, odd), poles=poles)
            moved.append(spectrum.binned(omega)(omega))
        band = replace(band, omega=omega, samples=np.array(moved))
    low, high = band.interval()
    return {f"{name}_std": band.std, f"{name}_low": low, f"{name}_high": high}


def _bounds(result: FittedSpectrum, omega: Array) -> dict[str, Array]:
    rows = np.unique(np.linspace(0, omega.size - 1, _MOST_BOUNDS).round().astype(int))
    proven, columns = band_of_fit(result, omega[rows]), {}
    for name in ("estimate", "low", "high", "width"):
        columns[f"smeared_{name}"] = np.full(omega.size, np.nan)
        columns[f"smeared_{name}"][rows] = proven[name]
    return columns


def _of_matrix(matrix: MatrixContinuation, grid: Array | None, retarded: bool) -> pd.DataFrame:
    spectrum, fit = matrix_of(matrix)
    omega = spectrum.diagonal[0].outline if grid is None else grid

    def placed(element: Spectrum) -> Spectrum:
        """Binning is linear, with positive weights, so A stays positive."""
        return element if grid is None else element.binned(grid)

    A = spectrum.each(lambda element: placed(element)(omega))
    row, column, place = np.indices(A.shape)
    columns = {"row": row, "column": column, "omega": omega[place], "A": A.real, "A_im": A.imag}
    if retarded:
        G = spectrum.each(lambda element: placed(element).retarded(omega))
        G += fit.offset[..., None] * results_of(matrix)[0].kernel.is_complex
        columns |= {"retarded_re": G.real, "retarded_im": G.imag}
    announce(doubts(losses_of(matrix, omega, A), "The table"))
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def tabulate(
    estimator: Any,
    omega: ArrayLike | None = None,
    *,
    band: BootstrapResult | None = None,
    bounds: bool = False,
    retarded: bool = False,
    structure_factor: bool = False,
) -> pd.DataFrame:
    """Return the table that the command writes. Straight lines between its rows are the spectrum.

    It is taken back to the imaginary axis, and a warning says if it is no longer the fit.

    Parameters
    ----------
    estimator : MaxEntContinuation, a Pipeline or search around one, or MatrixContinuation
        Fitted.
    omega : increasing array (n_omega,), optional
        By default the fit's own mesh, on which a pole is a narrow triangle of its weight. Others
        share the weight out, so that no line is lost.
    band : BootstrapResult, optional
        Adds `A_std`, `A_low` and `A_high`, and for bosons the same for `A_over_omega`.
    bounds : bool
        Adds the columns of `smeared_band`, with `smeared_` before their names.
    retarded : bool
        Adds `retarded_re` and `retarded_im`.
    structure_factor : bool
        Adds a boson's `S`.

    Returns
    -------
    DataFrame
        With `omega`, `A` and a boson's `A_over_omega`. A matrix has `row`, `column` and `A_im`.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> model = MaxEntContinuation(beta=10).fit(make_bins(random_state=0).bins)
    >>> list(tabulate(model, retarded=True))
    ['omega', 'A', 'retarded_re', 'retarded_im']
    """
    fit, grid = innermost(estimator), None if omega is None else check_increasing(omega)
    if isinstance(fit, MatrixContinuation):
        if band is not None or bounds or structure_factor:
            raise ValueError("A matrix has no band, bounds or S. Fit its diagonal for those.")
        return _of_matrix(fit, grid, retarded)
    result = result_of(final_estimator(fit))
    spectrum = result.spectrum.with_narrow_lines() if grid is None else result.spectrum.binned(grid)
    points = spectrum.outline if grid is None else grid
    columns = {"omega": points, "A": spectrum(points)}
    if spectrum.bosonic:
        columns["A_over_omega"] = spectrum.unknown(points)
    if structure_factor:
        columns["S"] = spectrum.structure_factor(points, result.kernel.beta)
    if band is not None:
        columns |= _band(band, points, "A", spectrum.bosonic)
        if band.over_omega is not None:
            columns |= _band(band.over_omega, points, "A_over_omega", False)
    columns |= _bounds(result, points) if bounds else {}
    if retarded:
        values = spectrum.retarded(points) + result.offset * result.kernel.is_complex
        columns["retarded_re"], columns["retarded_im"] = values.real, values.imag
    announce(doubts(losses_of(fit, points, columns["A"]), "The table"))
    return pd.DataFrame(columns)
