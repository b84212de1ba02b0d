"""What every reader returns, and the file handling that they share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._utils.checks import check_count
from .._utils.limits import check_size
from .._utils.paths import quoted
from .._utils.typing import Array
from .._utils.wording import say

# Grids agree to this relative rounding, and to this share of their range near zero. Looser bounds
# accept files with fewer digits, and grids that really differ.
_TEXT_DIGITS, _ZERO = 1e-5, 1e-9
# The same for recognising Matsubara frequencies. Up to this multiple of the first, such rounding
# cannot change an index.
_FEW_DIGITS, _SURE_INDEX = 2e-3, 200
_ROUND_OFF = 1e-12  # Relative. Data that vary less are a constant.
MOST_LISTED = 40  # Entries of an archive in a message. More would fill the screen.
SizeCheck = Callable[[tuple[int, ...]], None]


@dataclass(frozen=True)
class GreenData:
    """Imaginary-axis data from a file. What the file does not say is None.

    Parameters
    ----------
    bins : array (n_bins, ..., n_points)
        A mean is one bin. Sign-weighted data arrive as jackknife bins, already divided by the sign.
    errors : array, optional
        The errors of a mean: one for each value, or a covariance matrix.
    grid : array (n_points,), optional
        The Matsubara frequencies, times or Legendre orders.
    beta : float, optional
        The inverse temperature.
    statistics, domain : str, optional
        As in `MaxEntContinuation`.
    sign : array (n_bins,), optional
        The Monte Carlo sign of each bin.
    momenta : array (n_k, 2), optional
        The momenta along the second axis of ALF's bins.
    description : str
        How the file was understood.
    axes : tuple of str, optional
        The names of the axes between the bins and the points. Those of a matrix come twice.
    labels : tuple of str, optional
        The names of the elements along the first of them.
    lines : array, optional
        The line of each value in a text file. It broadcasts to the shape of `bins`.
    implied : dict
        Further parameters that the kind of quantity suggests, such as ``offset="auto"`` for Σ.
    parts : tuple of GreenData
        The data of each label, if they are a file's blocks or were selected. Where these differ
        in shape or grid, `bins` is empty, and `select` takes them one at a time.
    distances : array (n_k,), optional
        The distance of each momentum along a path.
    corners : tuple of (float, str)
        The distance and the name of each corner of that path.
    source : dict
        What `export` needs to know of the files.

    Examples
    --------
    >>> GreenData(np.ones((20, 41)), beta=4.0, domain="tau").params
    {'beta': 4.0, 'domain': 'tau'}
    """

    bins: Array
    errors: Array | None = None
    grid: Array | None = None
    beta: float | None = None
    statistics: str | None = None
    domain: str | None = None
    sign: Array | None = None
    momenta: Array | None = None
    description: str = ""
    axes: tuple[str, ...] | None = None
    labels: tuple[str, ...] | None = None
    lines: Array | None = None
    implied: dict[str, Any] = field(default_factory=dict)
    parts: tuple["GreenData", ...] = field(default=(), repr=False)
    distances: Array | None = None
    corners: tuple[tuple[float, str], ...] = ()
    source: dict[str, Any] = field(default_factory=dict, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open a pickle. One from before format 0.3.0 implies nothing."""
        vars(self).update({"implied": {}, "source": {}, **state})

    @property
    def params(self) -> dict[str, Any]:
        """What is known of `MaxEntContinuation`'s beta, grid, statistics and domain."""
        names = "beta", "grid", "statistics", "domain"
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def select(self, *element: int | str, matrix: bool = False) -> "GreenData":
        """Return one spectrum's data, or those of many along one axis with `labels`.

        Of a matrix, only the diagonal has positive spectra, and only that is taken.

        Parameters
        ----------
        *element : int or str
            An index, a label, "mean" or "all" for each axis between bins and points, or all these
            in one text such as ``"0,mean"``. A last "all" or "mean" stands for the rest. Blocks
            need no entry.
        matrix : bool
            Whether to keep whole matrices, for `MatrixContinuation`.

        Returns
        -------
        GreenData
            With `bins` (n_bins, n_points), or (n_bins, n_elements, n_points) if there are many or
            "all" was asked for. Matrices have two more axes before the points.
        """
        from ._elements import select

        return select(self, element, matrix)

    def along(self, corners: str | Sequence[Any]) -> "GreenData":
        """Return the momenta that lie on the straight lines between some corners, in that order.

        Parameters
        ----------
        corners : list or str
            Such as ``[(0, 0), (np.pi, 0)]`` or ``"0,0 pi,0"``.

        Returns
        -------
        GreenData
            With the stops along the second axis of `bins`, and their `momenta` and `distances`.
        """
        from ._path import along

        return along(self, corners)


def parts_of(data: GreenData) -> list[tuple[str, GreenData]]:
    """Return each label with its data."""
    stacked = data.bins.size > 0
    return [
        (label, replace(part, bins=data.bins[:, i]) if stacked else part)
        for i, (label, part) in enumerate(zip(data.labels or (), data.parts, strict=False))
    ]


def are_alike(parts: Sequence[GreenData]) -> bool:
    """Return whether data have one shape and grid, and suit one estimator."""

    def kind(d: GreenData) -> tuple[Any, ...]:
        return d.bins.shape, d.beta, d.statistics, d.domain, d.implied, d.errors is None

    return all(kind(p) == kind(parts[0]) and same_grid(p.grid, parts[0].grid) for p in parts)


def stack_parts(labelled: Sequence[tuple[str, GreenData]], axis: str) -> GreenData:
    """Return data side by side along a new second axis."""
    labels, parts = zip(*labelled, strict=True)
    first, alike = parts[0], are_alike(parts)
    errors = first.errors if alike else None
    if errors is not None and errors.shape == first.bins.shape[1:]:
        errors = np.array([part.errors for part in parts])
    places: dict[str, Any] = {
        name: np.concatenate([getattr(part, name) for part in parts])
        for name in ("momenta", "distances")
        if getattr(first, name) is not None
    }
    return replace(
        first,
        bins=np.stack([p.bins for p in parts], axis=1) if alike else np.empty((0, len(parts), 0)),
        errors=errors,
        axes=(axis, *(first.axes or ())),
        labels=labels,
        parts=parts,
        lines=None,
        **places,
    )


def blocks_of(data: GreenData) -> dict[str, GreenData]:
    """Return the blocks as they were read, whatever has been selected since."""
    return data.source.get("blocks") or dict(parts_of(data) or [("", data)])


def constant_of(data: GreenData) -> Array | None:
    """Return the value of data that have no spectrum, or None. In τ that can only be zero."""
    value = data.bins[0, ..., 0] * (data.domain == "matsubara")
    constant = np.abs(data.bins - value[..., None]).max() <= _ROUND_OFF * np.abs(value).max()
    return np.asarray(value) if constant else None


def check_array(shape: tuple[int, ...], dtype: Any, what: str, check: SizeCheck | None) -> None:
    """Refuse a stored array that is too large or holds no numbers, from its header alone."""
    if np.dtype(dtype).kind not in "iufc":
        raise ValueError(f"{what} holds no plain numbers but {dtype}. Nothing is ever unpickled.")
    if check is None:
        check_size("values", math.prod(shape))
    else:
        check(shape)


def as_data(points_axis: int = -1, bins_axis: int | None = None) -> SizeCheck:
    """Return the check of an array of bins. By default they lie along its first other axis."""

    def check(shape: tuple[int, ...]) -> None:
        if not -len(shape) <= points_axis < len(shape) and shape:
            raise ValueError(
                say(
                    "`points_axis` is {axis}, but the data have shape {shape}.",
                    axis=points_axis,
                    shape=shape,
                )
            )
        sizes = list(shape) or [0]
        check_size("points", sizes.pop(points_axis))
        check_size("bins", (sizes or [1])[0] if bins_axis is None else shape[bins_axis])
        check_size("values", math.prod(shape))

    return check


def as_errors(shape: tuple[int, ...]) -> None:
    """Check an array of errors. A square one is a covariance, which has a limit of its own."""
    if len(shape) == 2 and shape[0] == shape[1]:
        check_size("rows of a dense covariance", shape[0])
    else:
        check_size("values", math.prod(shape))


def stack_bins(parts: list[Array], names: list[Any]) -> Array:
    """Stack one array for each bin, and name the first that does not match."""
    for part, name in zip(parts, names, strict=True):
        if part.shape != parts[0].shape:
            raise ValueError(
                f"{quoted(name)} has shape {part.shape}, but {quoted(names[0])} has "
                f"{parts[0].shape}. Leave out bins that are cut off or from another run."
            )
    return np.array(parts)


def after_warm_up(skip: int, *arrays: Array) -> list[Array]:
    """Drop the first bins of arrays that were measured together."""
    if check_count("skip", skip, 0) and len(arrays[0]) - skip < 2:
        raise ValueError(f"Skipping {skip} of {len(arrays[0])} bins leaves too few. Lower skip.")
    return [array[skip:] for array in arrays]


def same_grid(grid: Array | None, other: Array | None) -> bool:
    """Return whether two grids agree to the digits that text files keep."""
    if grid is None or other is None:
        return grid is other
    return grid.shape == other.shape and np.allclose(
        grid, other, _TEXT_DIGITS, _ZERO * np.abs(grid).max()
    )


def join_bins(parts: list[GreenData], names: list[Any]) -> GreenData:
    """Return one mean after another as bins, and name the first with another shape or grid."""
    bins = stack_bins([part.bins[0] for part in parts], names)
    for part, name in zip(parts, names, strict=True):
        if not same_grid(parts[0].grid, part.grid):
            raise ValueError(f"{quoted(name)} has another grid than {quoted(names[0])}.")
    return replace(parts[0], bins=bins, errors=None, lines=None)


def matsubara_kind(grid: Array) -> tuple[str, float] | None:
    """Return the statistics and β of a grid that starts with consecutive Matsubara frequencies."""
    levels = np.unique(np.abs(grid))
    if levels.size < 3:
        return None
    fermionic = levels[0] > 0
    unit = levels[0] if fermionic else levels[1] / 2
    expected = 2 * np.arange(3) + fermionic
    if not np.allclose(levels[:3] / unit, expected, rtol=_FEW_DIGITS):
        return None
    # A high frequency has the most digits, as long as its index is beyond doubt.
    level = levels[levels < _SURE_INDEX * unit][-1]
    multiple = 2 * round((level / unit - fermionic) / 2) + fermionic
    return "fermion" if fermionic else "boson", float(f"{multiple * np.pi / level:.10g}")
