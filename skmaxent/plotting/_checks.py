"""Displays that check a fit: its residuals, and how α and λ were chosen."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from .._estimators.continuation import MaxEntContinuation, result_of
from .._estimators.path import anneal
from .._estimators.search import is_at_edge
from .._utils.typing import Array
from ._base import Display, fitted_model, warnings_of

_LINEAR_RESIDUALS, _LINEAR_FREQUENCIES = 20, 200  # Larger ones, or more, get a logarithmic axis.
_SHOWN_LOSS = 0.5  # Above the least loss, as a share of it. More flattens the minimum.
_MOST_TICKS = 6  # More labels would overlap.


def _label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


class ResidualsDisplay(Display):
    """Whitened residuals along the grid, and on a second axis the errors that the fit used.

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
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.
    errors_ax_ : matplotlib Axes
        The second axis, if there are errors.

    Examples
    --------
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
    def from_estimator(cls, estimator: Any, *, ax: Any = None, **style: Any) -> "ResidualsDisplay":
        """Draw the training residuals of a fitted estimator, Pipeline or search.

        Parameters
        ----------
        estimator : MaxEntContinuation, or a Pipeline or search around one
            Fitted.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        ResidualsDisplay
            The display, drawn.
        """
        model = fitted_model(estimator)
        used = np.isfinite(model.errors_)
        factors = np.divide(
            model.errors_, result_of(model).errors.given, out=np.ones(used.size), where=used
        )
        display = cls(model.grid_, model.residuals_, model.errors_, factors)
        display.warnings, display.variable = warnings_of(model), result_of(model).kernel.symbol
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        matsubara, order = np.iscomplexobj(self.residuals), np.argsort(self.grid)
        errors = np.ones(order.size) if self.errors is None else self.errors
        used = order[np.isfinite(errors[order])]
        shown = order[np.isin(order, used) | (self.residuals[order] != 0)]
        band = 2 * (np.ones(used.size) if self.factors is None else self.factors[used])
        ax.fill_between(self.grid[used], -band, band, color="0.92", step="mid")
        grid, residuals = self.grid[shown], self.residuals[shown]
        handles = ax.plot(grid, residuals.real, ".", **{"label": "real part", **style})
        if matsubara:
            handles += ax.plot(grid, residuals.imag, "x", **{"label": "imaginary part", **style})
        ax.set(
            xlabel="Matsubara frequency" if matsubara else self.variable, ylabel="whitened residual"
        )
        if np.abs(residuals).max() > _LINEAR_RESIDUALS:
            ax.set_yscale("symlog", linthresh=2)
        if matsubara and order.size > _LINEAR_FREQUENCIES and grid.min() >= 0:
            if grid[0] > 0:
                ax.set_xscale("log")
            else:
                ax.set_xscale("symlog", linthresh=grid[1])
                ax.set_xlim(left=-grid[1] / 4)
        top = ax
        if self.errors is not None:
            top = self.errors_ax_ = ax.twinx()
            count = order.size - used.size
            label = "error used" + f" ({count} points left out)" * bool(count)
            handles += top.semilogy(self.grid[used], errors[used], "k", lw=1, label=label)
            top.set(ylabel="error", ylim=(errors[used].min() / 10, errors[used].max() * 3))
        top.legend(handles=handles, fontsize="small")


class AlphaPathDisplay(Display):
    """χ² along the path that `anneal` returns, with a chosen α marked.

    Parameters
    ----------
    path : Bunch
        The result of `anneal`.
    alpha : float, optional
        The value to mark.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> AlphaPathDisplay.from_estimator(MaxEntContinuation(beta=10), bins).path.chi2.shape
    (41,)
    """

    def __init__(self, path: Bunch, alpha: float | None = None) -> None:
        self.path, self.alpha = path, alpha

    @classmethod
    def from_estimator(
        cls,
        estimator: MaxEntContinuation,
        G_bins: ArrayLike,
        alphas: ArrayLike | None = None,
        *,
        errors: ArrayLike | None = None,
        ax: Any = None,
        **style: Any,
    ) -> "AlphaPathDisplay":
        """Anneal and draw. If the estimator is fitted, its α is marked.

        Parameters
        ----------
        estimator : MaxEntContinuation
            Supplies every setting but α.
        G_bins : array (n_bins, n_points)
            Bins, or one mean row with `errors`.
        alphas : array (n_alphas,), optional
            As in `anneal`.
        errors : "auto", float, array (n_points,) or covariance matrix, optional
            As in `MaxEntContinuation.fit`.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        AlphaPathDisplay
            The display, drawn.
        """
        path = anneal(estimator, G_bins, alphas, errors=errors)
        display = cls(path, getattr(estimator, "alpha_", None))
        display.warnings = warnings_of(estimator)
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        ax.loglog(self.path.alphas, self.path.chi2, **{"marker": ".", **style})
        if self.alpha is not None:
            ax.axvline(self.alpha, color="C3", label=f"chosen α = {self.alpha:.3g}")
            ax.legend()
        ax.set(xlabel="α", ylabel="χ²", title=f"λ = {self.path.lam:.3g}")


class SearchDisplay(Display):
    """A search's held-out loss over λ, α or both, with its choice marked.

    `results` has a column "loss", and "alpha" or "lam" or both. Where the search varied more, each
    point shows the least loss. Values are evenly spaced, so that 0 and "auto" find a place.

    Parameters
    ----------
    results : DataFrame
        One row for each candidate.
    best_index : int
        The row of the choice.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> search = GridSearchCV(MaxEntContinuation(beta=10), {"lam": [1, 1e9]}).fit(bins)
    >>> SearchDisplay.from_estimator(search).ax_.get_title()
    "chosen: lam = 1, at the grid's edge"
    """

    def __init__(self, results: pd.DataFrame, best_index: int) -> None:
        self.results, self.best_index = results, best_index

    @classmethod
    def from_estimator(cls, search: Any, *, ax: Any = None, **style: Any) -> "SearchDisplay":
        """Draw a fitted search with one scorer.

        Parameters
        ----------
        search : SmoothnessSearchCV, GridSearchCV or RandomizedSearchCV
            Fitted, over `alpha` or `lam`.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        SearchDisplay
            The display, drawn.
        """
        check_is_fitted(search)
        candidates = [
            {name.rpartition("__")[2]: value for name, value in params.items()}
            for params in getattr(search, "cv_results_", {}).get("params", [])
        ]
        names = [name for name in ("alpha", "lam") if any(name in c for c in candidates)]
        results = pd.DataFrame({n: [c.get(n, "default") for c in candidates] for n in names})
        if results.empty or "mean_test_score" not in search.cv_results_:
            raise ValueError("SearchDisplay needs a search over alpha or lam, with one scorer.")
        results["loss"] = -search.cv_results_["mean_test_score"]
        display = cls(results, search.best_index_)
        display.warnings = warnings_of(search)
        return display.plot(ax, **style)

    def _place(self, name: str, axis: Any) -> Array:
        """Label an axis with the values of a parameter, and return each candidate's position."""
        column = self.results[name]
        values = sorted(set(column), key=lambda value: (isinstance(value, str), value))
        labels = [_label(value) for value in values]
        every = 1 + len(values) // _MOST_TICKS
        axis.set_ticks(range(0, len(values), every), labels[::every])
        axis.set_label_text({"alpha": "α", "lam": "λ"}[name])
        return np.array([values.index(value) for value in column])

    def _draw(self, ax: Any, **style: Any) -> None:
        *names, _ = self.results.columns
        loss, label = self.results["loss"], "held-out loss per point"
        x = self._place(names[-1], ax.xaxis)
        if len(names) == 1:
            y = loss.to_numpy()
            ax.plot(loss.groupby(x).min(), **{"marker": "o", **style})
            ax.set(ylabel=label)
            # Rejected candidates are worse by orders of magnitude, and would hide the minimum.
            least = loss.min()
            top = max(least * (1 + _SHOWN_LOSS), 2 * y[self.best_index] - least)
            if loss.max() > top > 0:
                ax.set_ylim(least - (top - least) / 10, top)
        else:
            y = self._place(names[0], ax.yaxis)
            table = loss.groupby([y, x]).min().unstack()
            # Poor candidates are worse by orders of magnitude, and would hide the differences.
            top = min(loss.max(), loss.min() + abs(loss.min()))
            options = {"origin": "lower", "aspect": "auto", "vmax": top, **style}
            ax.figure.colorbar(ax.imshow(table, **options), ax=ax, label=label, extend="max")
        best = self.best_index
        ax.plot(x[best], y[best], "*", color="C3", markersize=16)
        chosen = (f"{name} = {_label(self.results[name][best])}" for name in names)
        edge = any(is_at_edge(self.results[name], self.results[name][best]) for name in names)
        ax.set_title("chosen: " + ", ".join(chosen) + ", at the grid's edge" * edge)
