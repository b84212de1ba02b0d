"""Displays on the imaginary axis: the data with the fit through them, and the residuals."""

from typing import Any

import numpy as np

from .._estimators.continuation import result_of
from .._estimators.wrapped import final_estimator
from .._fit.result import FittedSpectrum
from .._utils.checks import check_flag
from .._utils.docstrings import borrows
from .._utils.typing import Array
from ._base import Display, is_self_energy, scale_frequencies, warnings_of

_RESIDUAL = "residual / error\n(decorrelated)"
_LINEAR_RESIDUALS = 20  # Larger ones get a logarithmic axis, or would hide the rest.
_HEADROOM = 0.25  # Of the height, for the legend.
_CROWDED = 500  # More residuals get small marks, or would cover the band.
_LINEAR_DECAY = (
    100  # A G(τ) that falls by more gets a logarithmic axis, or its middle looks like 0.
)
_RAISED = 1.05  # Errors that grew by less look unchanged.


def _function(result: FittedSpectrum) -> str:
    kernel = result.kernel
    letter = "Σ" if is_self_energy(result) else "χ" if kernel.is_bosonic else "G"
    return f"{letter}({'i' * kernel.is_complex}{kernel.symbol})"


def _grid_label(is_complex: bool, variable: str) -> str:
    if is_complex:
        return "Matsubara frequency"
    return "Legendre order l" if variable == "l" else variable


@borrows(Display)
class DataDisplay(Display):
    """The mean of the data with its errors, and the fit through it.

    Complex data show both parts. Points that the fit left out are not drawn.

    Parameters
    ----------
    grid, data, fit : arrays (n_points,)
        The ωn, τ or l, and the real or complex values.
    errors : array (n_points,), optional
        Drawn as bars of one standard error.
    log : bool, optional
        Whether the values get a logarithmic axis; by default if G(τ) falls by more than a factor
        of 100. It shows both signs, and is linear where the values sink into their errors.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> DataDisplay.from_estimator(MaxEntContinuation(beta=10).fit(bins)).ax_.get_ylabel()
    'G(iωn)'
    """

    variable, quantity = "τ", "data"  # The labels of a grid of real data, and of the values.
    log: bool | None = None

    def __init__(
        self,
        grid: Array,
        data: Array,
        fit: Array,
        errors: Array | None = None,
        *,
        log: bool | None = None,
    ) -> None:
        self.grid, self.data, self.fit, self.errors, self.log = grid, data, fit, errors, log

    @classmethod
    @borrows(Display.plot)
    def from_estimator(
        cls, estimator: Any, *, log: bool | None = None, ax: Any = None, **style: Any
    ) -> "DataDisplay":
        """Draw the training data of a fitted estimator, with the errors that the fit used.

        Parameters
        ----------
        estimator : MaxEntContinuation, or a Pipeline or search around one
            Fitted, by a version that keeps its data.
        log : bool, optional
            Whether the values get a logarithmic axis; by default if G(τ) spans decades.
        **style
            Passed to the line of the fit.
        """
        model = final_estimator(estimator)
        result = result_of(model)
        evidence, kernel = result.evidence, result.kernel
        if evidence is None:
            raise ValueError("This fit was stored without its data. Fit it again to draw them.")
        known = 0 if isinstance(model.offset, str) else result.offset
        data = result.sign * evidence.layout.unstack(evidence.mean, kernel.grid.size)
        data, errors = data + known * kernel.constant, result.errors.used
        used = np.flatnonzero(np.isfinite(errors))
        display = cls(kernel.grid[used], data[used], result.imaginary(None)[used], errors[used])
        display.warnings, display.log = warnings_of(model), log
        display.variable, display.quantity = kernel.symbol, _function(result)
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        order, is_complex = np.argsort(self.grid), np.iscomplexobj(self.data)
        grid, data, fit = (np.asarray(each)[order] for each in (self.grid, self.data, self.fit))
        errors = None if self.errors is None else np.asarray(self.errors)[order]
        parts = {"real part": np.real, "imaginary part": np.imag} if is_complex else {}
        for i, (name, part) in enumerate((parts or {"data": np.real}).items()):
            bars = {"fmt": "o", "ms": 3, "color": f"C{i}", "ecolor": (f"C{i}", 0.35)}
            ax.errorbar(grid, part(data), errors, elinewidth=1, label=name, **bars)
            line = {"color": "k", "lw": 0.8, "zorder": 3, "label": "fit", **style}
            ax.plot(grid, part(fit), **{**line, "label": "_fit"} if i else line)
        ax.set(xlabel=_grid_label(is_complex, self.variable), ylabel=self.quantity)
        size = np.maximum(np.abs(fit), 0 if errors is None else errors)
        least = size[size > 0].min(initial=np.abs(data).max() or 1)
        decays = (
            not is_complex and self.variable == "τ" and np.abs(fit).max() > _LINEAR_DECAY * least
        )
        if decays if self.log is None else check_flag("log", self.log):
            ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), subs=range(2, 10))
        # The values set the range, since the errors of a tail can be far larger than they are.
        values = [part(each) for part in parts.values() or [np.real] for each in (data, fit)]
        ax.dataLim.intervaly = np.min(values), np.max(values)
        ax.autoscale_view()
        if is_complex:
            scale_frequencies(ax, grid)
        ax.legend(fontsize="x-small")


@borrows(Display)
class ResidualsDisplay(Display):
    """Data minus fit along the grid, in units of the errors and with correlations taken out.

    A good fit scatters them evenly, mostly within the grey band of two errors. `factors` widen that
    band where the fit raised the errors. Points with an infinite error were left out.

    Parameters
    ----------
    grid, residuals : arrays (n_points,)
        The ωn or τ, and the real or complex residuals.
    errors : array (n_points,), optional
        The errors that the fit used.
    factors : array (n_points,), optional
        Those over the errors that it was given.

    Attributes
    ----------
    errors_ax_ : matplotlib Axes
        If there are errors, a hidden second axis with them. `set_visible(True)` shows it.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> ResidualsDisplay.from_estimator(MaxEntContinuation(beta=10).fit(bins)).errors.shape
    (64,)
    """

    variable = "τ"  # The label of a grid of real data.

    def __init__(
        self,
        grid: Array,
        residuals: Array,
        errors: Array | None = None,
        factors: Array | None = None,
    ) -> None:
        self.grid, self.residuals, self.errors, self.factors = grid, residuals, errors, factors

    @classmethod
    @borrows(Display.plot)
    def from_estimator(cls, estimator: Any, *, ax: Any = None, **style: Any) -> "ResidualsDisplay":
        """Draw the training residuals of a fitted estimator, Pipeline or search.

        Parameters
        ----------
        estimator : MaxEntContinuation, or a Pipeline or search around one
            Fitted.
        """
        model = final_estimator(estimator)
        result = result_of(model)
        used = np.isfinite(model.errors_)
        factors = np.divide(model.errors_, result.errors.given, out=np.ones(used.size), where=used)
        display = cls(model.grid_, model.residuals_, model.errors_, factors)
        display.warnings, display.variable = warnings_of(model), result.kernel.symbol
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        matsubara, order = np.iscomplexobj(self.residuals), np.argsort(self.grid)
        errors = np.ones(order.size) if self.errors is None else self.errors
        used = order[np.isfinite(errors[order])]
        shown = order[np.isin(order, used) | (self.residuals[order] != 0)]
        band = 2 * (np.ones(used.size) if self.factors is None else self.factors[used])
        raised = "±2 errors" + ", as raised by the fit" * bool((band > 2 * _RAISED).any())
        ax.fill_between(self.grid[used], -band, band, color="0.88", step="mid", label=raised)
        grid, residuals = self.grid[shown], self.residuals[shown]
        size = 2 if grid.size > _CROWDED else 5
        name = "real part" if matsubara else "residual"
        ax.plot(grid, residuals.real, ".", **{"ms": size, "label": name, **style})
        if matsubara:
            ax.plot(grid, residuals.imag, "x", **{"ms": size, "label": "imaginary part", **style})
            scale_frequencies(ax, grid)
        ax.set(xlabel=_grid_label(matsubara, self.variable), ylabel=_RESIDUAL)
        if max(np.abs(residuals).max(), band.max()) > _LINEAR_RESIDUALS:
            ax.set_yscale("symlog", linthresh=2)
        ax.set_ymargin(_HEADROOM)
        count = order.size - used.size
        title = f"{count} of {order.size} points left out" if count else None
        sizes = {"fontsize": "x-small", "title_fontsize": "x-small", "columnspacing": 1}
        ax.legend(title=title, ncols=3, loc="upper center", handletextpad=0.4, **sizes)
        if self.errors is not None:
            self.errors_ax_ = ax.twinx()
            self.errors_ax_.semilogy(self.grid[used], errors[used], "k", lw=1)
            self.errors_ax_.set(ylabel="error used", visible=False)
