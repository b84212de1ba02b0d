"""Displays of how α and λ were chosen."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from .._estimators.continuation import MaxEntContinuation
from .._estimators.path import anneal
from .._estimators.search import is_at_edge
from .._utils.docstrings import borrows
from .._utils.typing import Array
from ._base import Display, warnings_of

_SHOWN_LOSS = 0.5  # Above the least loss, as a share of it. More flattens the minimum.
_MOST_TICKS = 6  # More labels would overlap.
_NEAREST = 1 / 8  # Of the axis. A label that is closer to that of 0 or "auto" could overlap it.
_SYMBOLS = {"alpha": "α", "lam": "λ"}


def _label(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.3g}"


def _ticks(values: list[Any]) -> tuple[list[float], list[str]]:
    """Return places and labels for sorted values that lie at 0, 1, 2 and so on.

    Powers of ten stand for the positive ones, if those span two or more. Few keep their own.
    """
    places = [i for i, value in enumerate(values) if not isinstance(value, str) and value > 0]
    logs = np.log10([values[i] for i in places]).round(9)
    powers = np.arange(np.ceil(logs[0]), np.floor(logs[-1]) + 1) if len(places) > 3 else logs[:0]
    if powers.size < 2:
        every = 1 + len(values) // _MOST_TICKS
        return [*range(0, len(values), every)], [_label(value) for value in values[::every]]
    powers = powers[:: -(-powers.size // _MOST_TICKS)]
    ticks = {float(i): _label(value) for i, value in enumerate(values) if i not in places}
    others = np.array([*ticks])
    for power, place in zip(powers, np.interp(powers, logs, places), strict=True):
        if (np.abs(others - place) >= _NEAREST * len(values)).all():
            ticks[place] = f"{10**power:g}" if abs(power) < 4 else f"$10^{{{int(power)}}}$"
    return sorted(ticks), [ticks[place] for place in sorted(ticks)]


@borrows(Display)
class AlphaPathDisplay(Display):
    """χ² along the path that `anneal` returns, with a chosen α marked.

    Parameters
    ----------
    path : Bunch
        The result of `anneal`.
    alpha : float, optional
        The value to mark.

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
    @borrows(Display.plot, anneal)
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
        """Anneal and draw. If the estimator is fitted, its α is marked."""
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


@borrows(Display)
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

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> search = GridSearchCV(MaxEntContinuation(beta=10), {"lam": [1, 30]}).fit(bins)
    >>> SearchDisplay.from_estimator(search).ax_.get_title()
    "chosen: λ = 1, at the grid's edge"
    """

    def __init__(self, results: pd.DataFrame, best_index: int) -> None:
        self.results, self.best_index = results, best_index

    @classmethod
    @borrows(Display.plot)
    def from_estimator(cls, search: Any, *, ax: Any = None, **style: Any) -> "SearchDisplay":
        """Draw a fitted search with one scorer.

        Parameters
        ----------
        search : SmoothnessSearchCV, GridSearchCV or RandomizedSearchCV
            Fitted, over `alpha` or `lam`.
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
        axis.set_ticks(*_ticks(values))
        axis.set_label_text(_SYMBOLS[name])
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
        chosen = (f"{_SYMBOLS[name]} = {_label(self.results[name][best])}" for name in names)
        edge = any(is_at_edge(self.results[name], self.results[name][best]) for name in names)
        ax.set_title("chosen: " + ", ".join(chosen) + ", at the grid's edge" * edge)
