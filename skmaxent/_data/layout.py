"""How the user's columns become the real vector that χ² is computed on."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._kernels.kernel import Kernel
from .._utils.checks import check_finite
from .._utils.limits import check_bins_size, check_size
from .._utils.typing import Array
from .._utils.wording import say

# Data mirror themselves if they differ from their image by under this share, on so many points or
# more. A larger share catches noisier data on ±ωn; one-sided data differ by over 1.
_MIRRORED, _FEWEST_MIRRORED = 0.3, 6
_NOISY_IMAGINARY = 0.2  # Of the real part of G(τ). A larger one is taken for Matsubara data.
SAME_POINT, _SAME_VALUE = 1e-9, 1e-10  # Relative round-off. Independent values differ by more.
_SAME_TIME = 1e-6  # Of β: what the digits of a text file may leave.
_ASYMMETRY = 1e-4  # Of a covariance's scale: what the digits of a text file may leave.
_BLOCK = 64  # Rows that stay in the cache.


def check_bins(G_bins: Any) -> Array:
    """Return finite bins, (n_bins, n_points); a vector counts as one row."""
    shape = getattr(G_bins, "shape", ())
    if len(shape) == 2:
        check_bins_size(*shape)
    bins = check_finite("G_bins", G_bins)
    if bins.ndim == 2 and not bins.shape[1]:
        raise ValueError(
            say(
                "<<G_bins has 0 feature(s) (shape={shape}) while a minimum of 2 is required: "
                "one column|The input has no points, and needs a value>> for each frequency "
                "or time.",
                shape=bins.shape,
            )
        )
    if bins.ndim not in (1, 2) or bins.size == 0:
        raise ValueError(
            say(
                "`G_bins` must have shape (n_bins, n_points), with one row for each bin; got shape "
                "{shape}."
                + " For several spectra use <<BatchContinuation|--element>>."
                * (bins.ndim > 2),
                shape=bins.shape,
            )
        )
    bins = np.atleast_2d(bins)
    check_bins_size(*bins.shape)
    return bins


def is_mirrored(mean: Array) -> bool:
    """Return whether Matsubara data mirror themselves, as those on ±ωn do."""
    shape = mean - mean.real.mean()
    mirrored = np.linalg.norm(shape - shape[::-1].conj()) < _MIRRORED * np.linalg.norm(shape)
    varies = np.linalg.norm(shape) > SAME_POINT * np.linalg.norm(mean)
    return bool(mirrored and varies and mean.size >= _FEWEST_MIRRORED)


def check_one_sided(mean: Array) -> None:
    """Refuse Matsubara data without a grid that seem to lie on ±ωn."""
    if is_mirrored(mean):
        raise ValueError(
            say(
                "The second half of `G_bins` mirrors the first, so it seems to hold negative and "
                "positive frequencies. Pass their values as `grid`, or keep the half with ωn ≥ 0."
            )
        )


def as_kernel_values(bins: Array, kernel: Kernel) -> Array:
    """Return the bins as complex numbers on Matsubara frequencies and as real ones in τ."""
    if np.iscomplexobj(bins) == kernel.is_complex:
        return bins
    if kernel.is_complex:
        if kernel.is_bosonic:
            return bins.astype(complex)
        if kernel.symmetric:
            return 1j * bins
        raise ValueError(
            say(
                "`G_bins` is real, but a fermionic G(iωn) is complex. <<Pass Re + 1j*Im|Name both "
                "parts with --columns>>; or set `symmetric=True` if these are values of Im G, or "
                '`domain="tau"` if they are G(τ).'
            )
        )
    mean = bins.mean(axis=0)
    if np.linalg.norm(mean.imag) > _NOISY_IMAGINARY * np.linalg.norm(mean.real):
        raise ValueError(
            say(
                '`G_bins` has a large imaginary part, but data in `domain="{domain}"` are real. '
                'Use `domain="matsubara"` for G(iωn).',
                domain=kernel.domain,
            )
        )
    return bins.real


def mirror_images(kernel: Kernel, mean: Array) -> Array:
    """Return the columns at ωn < 0 or τ > β/2 that only repeat another, and those, as two rows."""
    if kernel.is_legendre or kernel.is_ground:
        return np.zeros((2, 0), dtype=int)
    # The distance beyond the mirror, and how far a partner may be off.
    beyond = -kernel.grid if kernel.is_complex else kernel.grid - kernel.beta / 2
    near = SAME_POINT * np.abs(beyond) if kernel.is_complex else _SAME_TIME * kernel.beta
    order = np.argsort(-beyond, kind="stable")
    partner = order[np.minimum(np.searchsorted(-beyond[order], beyond - near), mean.size - 1)]
    repeats: Array = (beyond > near) & (np.abs(beyond[partner] + beyond) <= near)
    repeats &= np.abs(mean[partner].conj() - mean) <= _SAME_VALUE * np.abs(mean)
    return np.array([np.flatnonzero(repeats), partner[repeats]])


@dataclass(frozen=True)
class Layout:
    """The columns that are fitted, in the order of the grid; complex ones as [Re, Im]."""

    columns: Array
    n_parts: int

    @classmethod
    def of(cls, kernel: Kernel, mean: Array) -> "Layout":
        """Leave out a column that only mirrors another, if every spectrum gives it that value."""
        grid = kernel.grid
        order = np.argsort(grid, kind="stable")
        if kernel.is_complex or kernel.symmetric:
            order = order[~np.isin(order, mirror_images(kernel, mean)[0])]
        if kernel.is_legendre:  # Neighbours in size and in noise are l and l + 2.
            order = np.lexsort([grid, grid % 2])
        return cls(order, 1 + kernel.is_complex)

    def select(self, keep: Array) -> tuple["Layout", Array]:
        """Return the layout of some of these columns, and which rows of the real vector stay."""
        return Layout(self.columns[keep], self.n_parts), np.tile(keep, self.n_parts)

    def stack(self, values: Array) -> Array:
        """Return the real vector of the values along the last axis."""
        kept = np.take(values, self.columns, axis=-1)
        return np.concatenate([kept.real, kept.imag], axis=-1) if self.n_parts == 2 else kept.real

    def unstack(self, vector: Array, n_points: int) -> Array:
        """Return a real vector in the user's columns, with zero in those left out."""
        parts = vector.reshape(self.n_parts, -1)
        values = parts[0] + 1j * parts[1] if self.n_parts == 2 else parts[0]
        result = np.zeros(n_points, dtype=values.dtype)
        result[self.columns] = values
        return result

    def by_column(self, errors: Array, n_points: int) -> Array:
        """Return the root mean square of each column's finite errors, or else infinity."""
        squares = errors.reshape(self.n_parts, -1) ** 2
        count = np.isfinite(squares).sum(axis=0)
        total = np.where(np.isfinite(squares), squares, 0).sum(axis=0)
        result = np.full(n_points, np.inf)
        result[self.columns[count > 0]] = np.sqrt(total[count > 0] / count[count > 0])
        return result

    def stack_errors(self, errors: Array, n_points: int) -> Array:
        """Return checked errors as a vector or a covariance matrix of the real vector."""
        if errors.ndim == 1:
            if np.iscomplexobj(errors):
                return self.stack(errors)
            return np.tile(errors[self.columns], self.n_parts)
        index = self.columns
        if self.n_parts == 1:
            return _submatrix(errors.real, index)
        if len(errors) == n_points:
            # A real matrix serves each part. A Hermitian one is that of the complex values.
            matrix = errors / 2 if np.iscomplexobj(errors) else errors
            errors = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
        return _submatrix(errors, np.concatenate([index, n_points + index]))


def _submatrix(matrix: Array, index: Array) -> Array:
    whole = np.array_equal(index, np.arange(len(matrix)))
    return matrix if whole else matrix[np.ix_(index, index)]


def _is_hermitian(matrix: Array) -> bool:
    """Compare blocks of rows with their columns, since a whole copy may not fit into memory."""
    spread = np.sqrt(np.abs(matrix.diagonal()))
    return not any(
        (
            np.abs(matrix[rows, start:] - matrix[start:, rows].conj().T)
            > np.outer(_ASYMMETRY * spread[rows], spread[start:])
        ).any()
        for start in range(0, len(matrix), _BLOCK)
        for rows in [slice(start, start + _BLOCK)]
    )


def wants_estimate(errors: Any) -> bool:
    """Return whether `errors` asks for an estimate, or is zeros, which solvers write for none."""
    if isinstance(errors, str):
        return errors == "auto"
    values = np.asarray(errors)
    return values.ndim > 0 and values.dtype.kind in "fciu" and values.size > 0 and not values.any()


def check_errors(errors: Any, n_points: int, is_complex: bool) -> Array:
    """Return stated errors as one value for each point, or as a covariance matrix."""
    if np.ndim(errors) == 2 and len(errors) > 1:
        check_size("rows of a dense covariance", len(errors))
    if isinstance(errors, str) and errors.isalpha():
        raise ValueError(f'errors must be "auto", a number or an array; got {errors!r}.')
    given = np.asarray(errors) if isinstance(errors, np.ndarray | list | tuple) else np.zeros(0)
    if given.shape == (n_points,) and given.dtype.kind in "fc" and np.isposinf(given.real).any():
        left_out = np.isposinf(given.real)
        if np.count_nonzero(~left_out) < 2:
            raise ValueError(
                say(
                    "<<errors|The error>> is infinite at all points but one or none, which leaves "
                    "no data."
                )
            )
        finite = check_errors(np.where(left_out, 0, given), n_points, is_complex)
        return np.where(left_out, np.inf, finite)
    values = check_finite("errors", errors)
    if values.shape in ((), (n_points,), (1, n_points)):
        if (values.real < 0).any() or (values.imag < 0).any():
            raise ValueError(
                say("`errors` contains negative values; pass standard errors of the mean.")
            )
        return np.broadcast_to(values.ravel(), n_points)
    stacked = is_complex and not np.iscomplexobj(values) and values.shape == (2 * n_points,) * 2
    if not (stacked or values.shape == (n_points, n_points)):
        raise ValueError(
            say(
                "`errors` must be a number, a vector of length {n} or a covariance matrix of "
                "size {n}{stacked}; got shape {shape}."
                + "<< After a cut-off such as FrequencyCutoff, cut the errors too: a Pipeline "
                "does not.|>>" * (values.ndim > 0 and values.shape[-1] > n_points),
                n=n_points,
                stacked=f" or {2 * n_points}, for [Re, Im]" * is_complex,
                shape=values.shape,
            )
        )
    if not _is_hermitian(values) or (values.diagonal().real < 0).any():
        raise ValueError(
            say(
                "<<errors|This>> is not a covariance matrix: it must be symmetric (Hermitian), "
                "with variances ≥ 0 on its diagonal."
            )
        )
    return values
