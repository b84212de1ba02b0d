"""Text tables of means."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._utils.limits import check_size
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._columns import assemble, resolve_columns
from ._data import GreenData, same_grid
from ._numpy import is_npy, load_npy
from ._text import parse


def read_table(
    path: PathLike,
    columns: str | Sequence[str] | None = None,
    *,
    errors: PathLike | None = None,
    covariance: PathLike | None = None,
    beta: float | None = None,
    domain: str | None = None,
) -> GreenData:
    """Read a mean from a text or CSV table with one row for each frequency or time.

    Parameters
    ----------
    path : path
        The table.
    columns : str or list of str, optional
        The columns' roles, such as ``"wn,re,im,err"``: `tau` or `wn`; `g`, or `re` and `im`; `err`,
        or `errre` and `errim`; `_` to skip. Not needed if a header names them, or if only one of
        the usual layouts suits the numbers.
    errors : path, optional
        A table of `err`, `grid err` or `grid errRe errIm`, or a .npy file.
    covariance : path, optional
        The covariance of the mean: a square table, rows `i j C_ij`, or a .npy file.
    beta : float, optional
    domain : str, optional
        What you know of these two, to tell times from frequencies when nothing names the columns.

    Returns
    -------
    GreenData
        With `bins` (1, n_points), and `errors` (n_points,) or a covariance if there are any.

    Examples
    --------
    >>> np.savetxt("G.dat", [[0, 0.5, 1e-3], [5, 0.1, 1e-3], [10, 0.5, 1e-3]])
    >>> read_table("G.dat", "tau,g,err").bins
    array([[0.5, 0.1, 0.5]])
    """
    text = parse(path)
    text.check_words()
    table, is_complex = text.table()
    check_size("points", len(table))
    data = assemble(
        text, resolve_columns(text, table, is_complex, columns, beta, domain), text.lines
    )
    if data.grid is not None:
        _, first = np.unique(data.grid, return_index=True)
        if first.size < data.grid.size:
            repeat = np.setdiff1d(np.arange(data.grid.size), first)[0]
            raise text.error(
                text.lines[repeat],
                f"the grid point {data.grid[repeat]:g} appears again. If the file holds bins, "
                'use read_bins with the layout "blocks" or "indexed" (--format).',
            )
    return with_errors(data, errors, covariance)


def with_errors(data: GreenData, errors: PathLike | None, covariance: PathLike | None) -> GreenData:
    """Return a mean with the errors from a separate file, in place of any that it has."""
    if errors is not None and covariance is not None:
        raise ValueError("Give a file of errors or of the covariance, not both.")
    if errors is not None:
        return replace(data, errors=_read_errors(errors, data))
    if covariance is not None:
        return replace(data, errors=_read_covariance(covariance, data.bins.shape[-1]))
    return data


def _read_errors(path: PathLike, data: GreenData) -> Array:
    if is_npy(path):
        return load_npy(path)
    table = parse(path).numbers()
    if len(table) != data.bins.shape[-1] or table.shape[1] > 3:
        raise ValueError(
            f"{quoted(path)} has {len(table)} rows of {table.shape[1]}, but the errors need "
            f"{data.bins.shape[-1]} rows of err, grid err, or grid errRe errIm."
        )
    if table.shape[1] > 1 and data.grid is not None and not same_grid(data.grid, table[:, 0].real):
        raise ValueError(f"The first column of {quoted(path)} is not the data's grid.")
    if table.shape[1] == 3:
        return table[:, 1].real + 1j * table[:, 2].real
    return table[:, -1]


def _read_covariance(path: PathLike, n_points: int) -> Array:
    if is_npy(path):
        return load_npy(path)
    table = parse(path).numbers()
    if table.shape in ((n_points,) * 2, (2 * n_points,) * 2):
        return table
    index = table[:, :2].real.astype(int)
    if table.shape[1] == 3 and (index == table[:, :2]).all() and index.min() in (0, 1):
        index -= index.min()
        size = index.max() + 1
        if size in (n_points, 2 * n_points):
            check_size("rows of a dense covariance", size)
            matrix = np.zeros((size, size), dtype=table.dtype)
            matrix[index[:, 1], index[:, 0]] = table[:, 2].conj()  # One triangle is enough.
            matrix[index[:, 0], index[:, 1]] = table[:, 2]
            return matrix
    raise ValueError(
        f"{quoted(path)} has {len(table)} rows of {table.shape[1]}, but the covariance must be a "
        f"square table of size {n_points} or {2 * n_points}, or rows i j C_ij of one."
    )
