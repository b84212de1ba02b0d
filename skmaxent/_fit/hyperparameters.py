"""The estimator's parameters after checking."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._data.covariance import COVARIANCES
from .._data.layout import as_kernel_values, check_one_sided
from .._default_model.featureless import DEFAULT_MODELS, NamedModel
from .._kernels.kernel import DOMAINS, STATISTICS, Kernel, check_beta, check_grid, default_grid
from .._selection.classical import ALPHA_RULES
from .._solver.linear import LINEAR_SOLVERS
from .._solver.problem import STRIDES
from .._utils.checks import (
    check_count,
    check_flag,
    check_interval,
    check_number,
    check_number_or_option,
    check_option,
    check_real,
)
from .._utils.limits import check_size
from .._utils.typing import Array
from .._utils.wording import say

_RANGE_ROUNDING = 1e-5  # Relative: text files keep about five digits of a grid.


@dataclass(frozen=True)
class Hyperparameters:
    """The parameters of `MaxEntContinuation`, with the norm among the moments as order 0."""

    beta: float
    alpha: float | str
    lam: float | str
    statistics: str
    domain: str
    grid: Array | None
    omega: Array | None
    default_model: str | Callable[[Array], Array] | Array
    covariance: str
    symmetric: bool
    moments: dict[int, float]
    offset: float | str
    difference: str
    solver: str
    tol: float
    max_iter: int
    gap: tuple[float, float] | None
    edge: float | str | None
    fit_range: tuple[float, float] | None
    boldness: int = 0  # Steps of α below the best at which edges are placed. Intervals vary it.

    @property
    def ignores_bad_columns(self) -> bool:
        """Whether biased columns are left out. Any other α asks for the minimum on all the data."""
        return self.alpha == "auto"

    @property
    def free_offset(self) -> bool:
        """Whether the offset is fitted."""
        return isinstance(self.offset, str)

    @property
    def known_offset(self) -> float:
        """The offset if it is given, and otherwise 0."""
        return 0.0 if isinstance(self.offset, str) else self.offset

    @property
    def imposed(self) -> str:
        """The names of `norm` and `moments` in a template, as far as they are given."""
        names = ("`moments`" if order else "`norm`" for order in sorted(self.moments))
        return " and ".join(dict.fromkeys(names))

    @property
    def named_model(self) -> NamedModel | None:
        """The default model, if it is given by name."""
        return DEFAULT_MODELS[self.default_model] if isinstance(self.default_model, str) else None

    @property
    def learns_model(self) -> bool:
        """Whether the default model is estimated from the data."""
        return self.named_model is not None and self.named_model.learned and self.edge is None

    def model_at(self, mesh: Array) -> Array:
        """Return the values of a default model that is given as a function or an array."""
        model = self.default_model
        values = check_real("default_model", model(mesh.copy()) if callable(model) else model)
        if callable(model) and values.shape not in ((), mesh.shape):
            raise ValueError(
                f"default_model must return one value for each frequency, shape {mesh.shape}; "
                f"got shape {values.shape}."
            )
        if not (values.min() >= 0 and values.max() > 0):
            raise ValueError(
                say(
                    "`default_model` must not be negative or all zero; it runs from {low:g} to "
                    "{high:g}. For bosons it models A/ω.",
                    low=values.min(),
                    high=values.max(),
                )
            )
        if self.omega is not None and not callable(model):
            values = np.interp(mesh, self.omega, values)
        return np.broadcast_to(values, mesh.shape)

    def _grid(self, n_points: int) -> Array:
        kind = self.beta, self.statistics, self.domain
        return default_grid(n_points, *kind) if self.grid is None else check_grid(self.grid, *kind)

    def in_range(self, n_points: int) -> Array:
        """Return which of so many columns lie within `fit_range`."""
        if self.fit_range is None:
            return np.ones(n_points, dtype=bool)
        (low, high), places = self.fit_range, np.abs(self._grid(n_points))
        leeway = _RANGE_ROUNDING * places
        inside: Array = (places + leeway >= low) & (places - leeway <= high)
        if np.unique(places[inside]).size < 2:
            raise ValueError(
                say(
                    "`fit_range` from {low:g} to {high:g} holds fewer than two points of the grid, "
                    "which runs from {first:g} to {last:g}. Widen it, and give values of τ, |ωn| "
                    "or l, not their indices.",
                    low=low,
                    high=high,
                    first=places.min(),
                    last=places.max(),
                )
            )
        return inside

    def on_whole_grid(self, kernel: Kernel) -> Kernel:
        """Return a measurement's kernel with the points outside `fit_range` back in place."""
        size = kernel.grid.size
        return replace(kernel, grid=np.where(self.in_range(size), kernel.grid, self._grid(size)))

    def kernel(self, bins: Array) -> Kernel:
        """Return the kernel for the columns of these bins."""
        n_points = bins.shape[1]
        if n_points < 2:
            raise ValueError(
                say(
                    "`G_bins` has 1 column<< (n_features = 1)|>>, but needs one for each frequency "
                    "or time, and one row for each bin. <<Transpose it|Pass --points-axis 0>> if "
                    "it is a single mean."
                )
            )
        grid = self._grid(n_points)
        if grid.size != n_points:
            raise ValueError(
                say(
                    "<<|The >>grid has {size} points but `G_bins` has {n} columns. Rows must be "
                    "bins and columns grid points<<; after a cut-off, cut the grid too|>>."
                    + " These seem to be (points, bins): <<transpose them|pass --points-axis 0>>."
                    * (grid.size == len(bins)),
                    size=grid.size,
                    n=n_points,
                )
            )
        if self.beta == np.inf and not grid.any():
            raise ValueError(say("<<|The >>grid holds only 0, which tells nothing but the weight."))
        kernel = Kernel(self.beta, grid, self.statistics, self.domain, self.symmetric)
        if kernel.is_complex and self.grid is None:
            check_one_sided(as_kernel_values(bins.mean(axis=0, keepdims=True), kernel)[0])
        return kernel

    @classmethod
    def of(cls, estimator: Any) -> "Hyperparameters":
        """Check an estimator's parameters."""
        if estimator.beta is None:
            raise ValueError(
                "beta, the inverse temperature, is required: MaxEntContinuation(beta=10)."
            )
        symmetric = check_flag("symmetric", estimator.symmetric)
        beta = check_beta(estimator.beta)
        omega = _check_mesh(
            estimator.omega, symmetric or (beta == np.inf and estimator.domain == "tau")
        )
        offset = 0.0 if estimator.offset is None else estimator.offset
        fit_range = estimator.fit_range
        return cls(
            beta=beta,
            alpha=check_number_or_option("alpha", estimator.alpha, "> 0", ["auto", *ALPHA_RULES]),
            lam=check_number_or_option("lam", estimator.lam, ">= 0", ["auto"]),
            statistics=check_option("statistics", estimator.statistics, STATISTICS),
            domain=check_option("domain", estimator.domain, DOMAINS),
            grid=None if estimator.grid is None else check_real("grid", estimator.grid),
            omega=omega,
            default_model=_check_default_model(estimator.default_model, omega),
            covariance=check_option("covariance", estimator.covariance, COVARIANCES),
            symmetric=symmetric,
            moments=_check_moments(estimator.norm, estimator.moments, symmetric),
            offset=check_number_or_option("offset", offset, "", ["auto"]),
            difference=check_option("difference", estimator.difference, STRIDES),
            solver=check_option("solver", estimator.solver, LINEAR_SOLVERS),
            tol=check_number("tol", estimator.tol, "> 0"),
            max_iter=check_count("max_iter", estimator.max_iter),
            gap=_check_gap(estimator.gap, symmetric, estimator.beta == np.inf),
            edge=_check_edge(estimator.edge),
            fit_range=None if fit_range is None else check_interval("fit_range", fit_range),
        )


def _check_mesh(omega: Any, half: bool) -> Array | None:
    if omega is None:
        return None
    check_size("mesh points", np.size(omega))
    mesh = check_real("omega", omega).copy()
    if mesh.ndim != 1 or np.count_nonzero(mesh >= (0 if half else -np.inf)) < 4:
        raise ValueError(
            say(
                "`omega` must be a 1-D mesh of at least 4 points{where}; got shape {shape}. "
                "Leave it out to derive the mesh from the data.",
                where=" at ω ≥ 0" * bool(half),
                shape=mesh.shape,
            )
        )
    if not (np.diff(mesh) > 0).all():
        raise ValueError(
            f"omega must be strictly increasing, and is not at index "
            f"{np.argmin(np.diff(mesh) > 0) + 1}. Sort it and drop repeats: np.unique(omega)."
        )
    return mesh


def _check_gap(gap: Any, symmetric: bool, ground: bool) -> tuple[float, float] | None:
    if gap is None:
        return None
    if np.ndim(gap) == 0:
        half = check_number("gap", gap, "> 0", "or a pair (low, high)")
        return -half, half
    low, high = check_interval("gap", gap)
    if np.isinf(low) and np.isinf(high):
        raise ValueError(say("`gap` covers the whole axis. Give it at least one finite end."))
    if ground and high < 0:
        raise ValueError(say("A ground state has no weight at ω < 0. End `gap` at 0 or above."))
    if symmetric and low != -high:
        raise ValueError(say("`symmetric=True` needs a `gap` around 0. Pass its upper end alone."))
    return low, high


def _check_edge(edge: Any) -> float | str | None:
    if edge is None:
        return None
    checked = check_number_or_option("edge", edge, "", ["pole"])
    if not isinstance(checked, str) and checked <= -1:
        raise ValueError(
            say(
                "The power `edge` must be above -1, or the weight is infinite; got {power:g}. For "
                'a δ peak use `edge="pole"`.',
                power=checked,
            )
        )
    return checked


def _check_default_model(model: Any, omega: Array | None) -> Any:
    if callable(model):
        return model
    if isinstance(model, str) or np.ndim(model) == 0:
        return check_option("default_model", model, DEFAULT_MODELS, "a callable, an array, or ")
    values = check_real("default_model", model)
    if omega is None or values.shape != omega.shape:
        raise ValueError(
            f"A default_model array holds one value for each point of omega, but it has shape "
            f"{values.shape} and omega {'is not given' if omega is None else omega.shape}. "
            "Pass the matching omega, or a callable."
        )
    return values


def _check_moments(norm: Any, moments: Any, symmetric: bool) -> dict[int, float]:
    known = {} if norm is None else {0: check_number("norm", norm, "> 0", "or None")}
    if not isinstance(moments, Mapping | None):
        raise ValueError(
            f"moments must map orders to values, such as {{1: 0.0, 2: 8.0}}; got {moments!r}."
        )
    for key, given in (moments or {}).items():
        order = check_count(say("Each order in `moments` (use `norm` for order 0)"), key)
        name = say("<<moments[{order}]|--moment {order}>>", order=order)
        value = check_number(name, given, "" if order % 2 else "> 0")
        if not (symmetric and order % 2):
            known[order] = value
        elif value != 0:
            raise ValueError(
                say("`symmetric=True` makes {name} zero; got {value!r}.", name=name, value=value)
            )
    return known
