"""Displays in scikit-learn's manner. They need Matplotlib, the extra ``plot``.

`from_estimator` computes and draws. The display keeps the numbers, so `plot` can draw them again,
and holds the result in `ax_` and `figure_`.
"""

from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from ._estimators.batch import BatchContinuation
from ._estimators.continuation import MaxEntContinuation, result_of
from ._estimators.path import anneal
from ._estimators.search import is_at_edge
from ._estimators.wrapped import final_estimator
from ._uncertainty.bootstrap import BootstrapResult
from ._utils.checks import check_points
from ._utils.extras import import_extra
from ._utils.typing import Array

__all__ = [
    "AlphaPathDisplay",
    "ResidualsDisplay",
    "SearchDisplay",
    "SpectralMapDisplay",
    "SpectrumDisplay",
]

_LINEAR_RESIDUALS, _LINEAR_FREQUENCIES = 20, 200  # Larger ones, or more, get a logarithmic axis.
_SHOWN_LOSS = 0.5  # Above the least loss, as a share of it. More flattens the minimum.
_MOST_TICKS = 6  # More labels would overlap.
_D = TypeVar("_D", bound="_Display")


class _Display:
    def _draw(self, ax: Any, **style: Any) -> None:
        raise NotImplementedError

    def plot(self: _D, ax: Any = None, **style: Any) -> _D:
        """Draw on the axes, or in a new figure.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        display
            This display, with `ax_` and `figure_`.
        """
        if ax is None:
            ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
        self._draw(ax, **style)
        self.ax_, self.figure_ = ax, ax.figure
        return self


def _fitted(estimator: Any) -> MaxEntContinuation:
    model = final_estimator(estimator)
    check_is_fitted(model)
    return model


def _label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


class SpectrumDisplay(_Display):
    """A(ω), with its default model and a band (omega, low, high).

    Parameters
    ----------
    omega, spectrum : arrays (n_omega,)
        The curve.
    default_model : array (n_omega,), optional
        Drawn dotted.
    band : three arrays (n_band,), optional
        The frequencies and the lower and upper limits.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> SpectrumDisplay.from_estimator(MaxEntContinuation(beta=10).fit(bins)).ax_.get_ylabel()
    'A(ω)'
    """

    def __init__(
        self,
        omega: Array,
        spectrum: Array,
        default_model: Array | None = None,
        band: tuple[Array, Array, Array] | None = None,
    ) -> None:
        self.omega, self.spectrum = omega, spectrum
        self.default_model, self.band = default_model, band

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        omega: ArrayLike | None = None,
        *,
        band: BootstrapResult | None = None,
        level: float = 0.68,
        ax: Any = None,
        **style: Any,
    ) -> "SpectrumDisplay":
        """Draw a fitted estimator, Pipeline or search; by default where it has weight.

        Parameters
        ----------
        estimator : MaxEntContinuation, or a Pipeline or search around one
            Fitted.
        omega : array (n_omega,), optional
            Where to draw.
        band : BootstrapResult, optional
            Its interval is shaded.
        level : float
            The share of the resamples in that interval.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        SpectrumDisplay
            The display, drawn.
        """
        model = _fitted(estimator)
        points = result_of(model).spectrum.occupied_mesh() if omega is None else check_points(omega)
        default = np.interp(points, model.omega_, model.default_model_, 0, 0)
        limits = None if band is None else (band.omega, *band.interval(level))
        return cls(points, model.predict(points), default, limits).plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        (line,) = ax.plot(self.omega, self.spectrum, **{"label": "spectrum", **style})
        if self.band is not None:
            ax.fill_between(*self.band, color=line.get_color(), alpha=0.3, lw=0, label="noise")
        if self.default_model is not None:
            ax.plot(self.omega, self.default_model, ":", color="0.3", label="default model")
        ax.set(xlabel="ω", ylabel="A(ω)")
        ax.legend()


class ResidualsDisplay(_Display):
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
        model = _fitted(estimator)
        used = np.isfinite(model.errors_)
        factors = np.divide(
            model.errors_, result_of(model).errors.given, out=np.ones(used.size), where=used
        )
        return cls(model.grid_, model.residuals_, model.errors_, factors).plot(ax, **style)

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
        ax.set(xlabel="Matsubara frequency" if matsubara else "τ", ylabel="whitened residual")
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


class AlphaPathDisplay(_Display):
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
        return cls(path, getattr(estimator, "alpha_", None)).plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        ax.loglog(self.path.alphas, self.path.chi2, **{"marker": ".", **style})
        if self.alpha is not None:
            ax.axvline(self.alpha, color="C3", label=f"chosen α = {self.alpha:.3g}")
            ax.legend()
        ax.set(xlabel="α", ylabel="χ²", title=f"λ = {self.path.lam:.3g}")


class SearchDisplay(_Display):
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
        return cls(results, search.best_index_).plot(ax, **style)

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


class SpectralMapDisplay(_Display):
    """A(k, ω) along a path of momenta, as a colour map. Failed elements stay blank.

    Parameters
    ----------
    k : array (n_k,)
        The positions along the path.
    omega : array (n_omega,)
        Real frequencies.
    spectra : array (n_k, n_omega)
        The values.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> batch = BatchContinuation(MaxEntContinuation(beta=10)).fit(np.stack([bins, bins], axis=1))
    >>> SpectralMapDisplay.from_estimator(batch, np.linspace(-4, 4, 81)).spectra.shape
    (2, 81)
    """

    def __init__(self, k: Array, omega: Array, spectra: Array) -> None:
        self.k, self.omega, self.spectra = k, omega, spectra

    @classmethod
    def from_estimator(
        cls,
        batch: BatchContinuation,
        omega: ArrayLike,
        *,
        k: ArrayLike | None = None,
        ax: Any = None,
        **style: Any,
    ) -> "SpectralMapDisplay":
        """Draw a fitted batch. Its elements, row by row, lie at k: by default 0, 1, 2 and so on.

        Parameters
        ----------
        batch : BatchContinuation
            Fitted.
        omega : array (n_omega,)
            Where to draw.
        k : array (n_k,), optional
            The positions of the elements.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        SpectralMapDisplay
            The display, drawn.
        """
        points = check_points(omega)
        spectra = batch.predict(points).reshape(-1, points.size)
        positions = np.arange(len(spectra)) if k is None else np.asarray(k)
        if positions.shape != (len(spectra),):
            raise ValueError(f"k needs {len(spectra)} positions; got shape {positions.shape}.")
        return cls(positions, points, spectra).plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        options = {"shading": "nearest", "cmap": "magma", **style}
        image = ax.pcolormesh(self.k, self.omega, self.spectra.T, **options)
        ax.figure.colorbar(image, ax=ax, label="A(k, ω)")
        ax.set(xlabel="k", ylabel="ω")
