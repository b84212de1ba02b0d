"""Text tables of means."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._utils.limits import check_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .._alike import look_like_bins
from .._data import GreenData, as_errors, same_grid
from .._grids import PLAIN_UNITS, UNITS, Known, real_grid, with_column
from .._numpy import is_npy, load_npy
from .columns import assemble, resolve_columns
from .parser import Text, parse
from .roles import LABEL, from_header, parse_columns
from .streams import text_pieces

_HEAD = 4000  # Characters in which to look for a header. More cost time for every table.
_MOST_STACKED = 8  # Columns of a stacked table: two indices, label, grid, two values, two errors.


def read_means(path: PathLike, columns: str | Sequence[str] | None, known: Known) -> GreenData:
    """Read a table with one row for each frequency or time."""
    roles = _roles_ahead(path) if columns is None else parse_columns(columns)
    text = parse(path, label_column=roles.index(LABEL)) if LABEL in roles else parse(path, "points")
    text.check_words()
    resolved = resolve_columns(text, *text.table(), columns, known)
    if text.names and LABEL in roles and LABEL not in resolved.named:
        raise ValueError(
            say(
                "The header of {path} names only some of its columns. Name each one with "
                "`columns`, such as element,wn,re,im,_ with _ for one to skip.",
                path=quoted(path),
            )
        )
    data = assemble(text, resolved, text.lines, known)
    if LABEL in resolved.named:
        data = _unstacked(text, data, resolved.named[LABEL])
    else:
        data = _from_blocks(text, data)
    check_size("points", data.bins.shape[-1])
    _check_distinct(text, data)
    return data


def _roles_ahead(path: PathLike) -> list[str]:
    """Return the roles in a header before the rows are read, whose labels may be words."""
    for line in next(text_pieces(path), "")[:_HEAD].splitlines():
        cells = re.findall(r'^(?=[,;])|[^\s,;#"]+', line)  # pandas's index has no name.
        if roles := from_header(cells).names:
            return roles
        for end in range(min(len(cells), _MOST_STACKED), 2, -1):  # Remarks may follow.
            roles = from_header(cells[:end]).names
            if LABEL in roles and UNITS.keys() & roles:
                return roles
    return []


def _unstacked(text: Text, data: GreenData, column: Array) -> GreenData:
    """Give the rows of each label a place along a new axis, in the order of their first rows."""
    labels, rows = text.labelled(column, text.lines)
    grids = np.zeros(rows.shape) if data.grid is None else data.grid[rows]
    for i in np.flatnonzero((grids != grids[0]).any(axis=1)):
        if not same_grid(grids[0], grids[i]):
            message = f"the element {quoted(labels[i])} has another grid than the first."
            raise text.error(text.lines[rows[i, 0]], message)
    if data.labels:  # Each block has several spectra side by side.
        labels = tuple(f"{block}_{name}" for block in labels for name in data.labels)
        check_size("spectra", len(labels))

    def by_label(values: Array) -> Array:
        whole = np.broadcast_to(values, data.bins.shape[1:])
        return np.moveaxis(whole[..., rows], -2, 0).reshape(len(labels), -1)

    return replace(
        data,
        bins=by_label(data.bins[0])[None],
        errors=None if data.errors is None else by_label(data.errors),
        grid=None if data.grid is None else data.grid[rows[0]],
        axes=(LABEL,),
        labels=labels,
        lines=by_label(text.lines),
    )


def _from_blocks(text: Text, data: GreenData) -> GreenData:
    """Return a spectrum for each block, if the grid starts anew after blank lines or comments."""
    if data.grid is None:
        return data
    starts = data.grid == data.grid[0]
    count = np.count_nonzero(starts)
    if count == 1 or 2 * count > starts.size or not text.breaks[1:][starts[1:]].all():
        return data
    blocks = _unstacked(text, data, np.cumsum(starts) - 1)
    rows = blocks.bins.reshape(count, -1, blocks.bins.shape[-1])
    if data.errors is None and look_like_bins(rows):
        return data  # They look like bins, and are refused with that advice.
    return replace(blocks, description=f"{count} blocks with {data.description}")


def _check_distinct(text: Text, data: GreenData) -> None:
    if data.grid is None or data.lines is None:
        return
    _, first = np.unique(data.grid, return_index=True)
    if first.size < data.grid.size:
        repeat = np.setdiff1d(np.arange(data.grid.size), first)[0]
        raise text.error(
            data.lines.ravel()[repeat],
            say(
                "the grid point {point:g} appears again. If a column numbers several "
                "spectra, name it element in `columns`. If the file holds bins of one, use "
                '<<read_bins with the layout "blocks" or "indexed"|--format blocks or '
                "--format indexed>>.",
                point=data.grid[repeat],
            ),
        )


def with_errors(data: GreenData, errors: PathLike | None, covariance: PathLike | None) -> GreenData:
    """Return a mean with the errors from a separate file, in place of any that it has."""
    if errors is not None and covariance is not None:
        raise ValueError("Give a file of errors or of the covariance, not both.")
    if errors is not None:
        return replace(data, errors=_read_errors(errors, data))
    if covariance is not None:
        return replace(data, errors=_read_covariance(covariance, data.bins.shape[-1]))
    return data


def _is_grid(column: Array, data: GreenData) -> bool:
    """Return whether a column is the data's grid, perhaps as an index or as τ/β."""
    if same_grid(data.grid, column):
        return True
    unit = PLAIN_UNITS.get(data.domain or "")
    known = Known(data.beta, data.domain, data.statistics)
    return unit is not None and same_grid(data.grid, with_column(data, column, unit, known).grid)


def _read_errors(path: PathLike, data: GreenData) -> Array:
    if is_npy(path):
        return load_npy(path, as_errors)
    table = parse(path, "points").numbers()
    if len(table) != data.bins.shape[-1] or table.shape[1] > 3:
        raise ValueError(
            f"{quoted(path)} has {len(table)} rows of {table.shape[1]}, but the errors need "
            f"{data.bins.shape[-1]} rows of err, grid err, or grid errRe errIm."
        )
    if table.shape[1] > 1 and data.grid is not None:
        what = f"The first column of {quoted(path)}"
        if not _is_grid(real_grid(table[:, 0], what), data):
            raise ValueError(f"{what} is not the data's grid.")
    if table.shape[1] == 3:
        return table[:, 1].real + 1j * table[:, 2].real
    return table[:, -1] if table[:, -1].imag.any() else table[:, -1].real


def _read_covariance(path: PathLike, n_points: int) -> Array:
    def check(shape: tuple[int, ...]) -> None:
        as_errors(shape)
        if len(shape) == 2 and shape[0] > 1 and shape not in ((n_points,) * 2, (2 * n_points,) * 2):
            raise ValueError(
                f"{quoted(path)} has shape {shape}, but the covariance must be a square matrix of "
                f"size {n_points} or {2 * n_points}."
            )

    if is_npy(path):
        return load_npy(path, check)
    table = parse(path, "covariance").numbers()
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
