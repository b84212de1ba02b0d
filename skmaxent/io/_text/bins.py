"""Text files of bins."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..._utils.limits import check_bins_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .._data import GreenData
from .._grids import Known, on_grid
from .._numpy import is_npy, load_npy
from .columns import assemble, resolve_columns
from .parser import Text, has_tags, parse, usual_size
from .roles import LABEL, parse_columns

Columns = str | Sequence[str] | None


def _equal_bins(text: Text, starts: Array, lines: Array) -> int:
    """Return the common length of the bins that begin at these rows, or name the odd one's line."""
    lengths = np.diff(starts, append=lines.size)
    length = usual_size(lengths)
    if (lengths != length).any():
        bad = int(np.argmax(lengths != length))
        what = (
            "the last bin is cut off: it"
            if bad == starts.size - 1 and lengths[bad] < length
            else "this bin"
        )
        raise text.error(
            lines[starts[bad]],
            f"{what} has {lengths[bad]} rows where the others have {length}. Mend or delete "
            f"lines {lines[starts[bad]]} to {lines[starts[bad] + lengths[bad] - 1]}.",
        )
    check_bins_size(starts.size, length)
    return length


def _check_repeats(text: Text, column: Array, lines: Array, length: int) -> None:
    """Refuse a grid or index column that is not the same in every bin."""
    rows = column.reshape(-1, length)
    differs = ~np.isclose(rows, rows[0], 1e-5, 0).ravel()
    if differs.any():
        raise text.error(lines[np.argmax(differs)], "this point is not where the first bin has it.")


def _by_tag(text: Text, table: Array, lines: Array) -> tuple[tuple[str, ...] | None, Array, Array]:
    """Take the tags off the rows. Several kinds get an axis after that of the bins."""
    tags = table[:, 0].real
    if not (tagged := np.isin(tags, list(text.names))).all():
        raise text.error(lines[np.argmin(tagged)], "this row lacks a tag. Mend or delete it.")
    labels, rows = text.labelled(tags, lines)
    if len(labels) == 1:
        return None, table[:, 1:], lines
    return labels, table[rows.T, 1:], lines[rows.T]


def _rows(text: Text, columns: Columns, known: Known) -> GreenData:
    text.check_words()
    table, lines = text.table()[0], text.lines
    labels = None
    if text.names:
        labels, table, lines = _by_tag(text, table, lines)
    elif np.array_equal(table[0], np.arange(table.shape[1])):  # pandas's default header.
        table, lines = table[1:], lines[1:]
    first = table[..., 0]
    if len(table) > 2 and np.isin(first[0], (0, 1)).all() and (np.diff(first, axis=0) == 1).all():
        table = table[..., 1:]  # The bins' numbers.
    if labels is None:  # Among several spectra, a faulty value spoils only its own.
        text.check_finite(table, lines)
    roles = ["g"] if columns is None else parse_columns(columns)
    if roles == ["re", "im"] and table.shape[-1] % 2 == 0 and not np.iscomplexobj(table):
        table = table[..., ::2] + 1j * table[..., 1::2]
    elif roles != ["g"]:
        raise ValueError(
            say(
                '<<In the layout "rows"|With --format rows>>, `columns` is "g", or "re,im" for '
                "pairs of numbers."
            )
        )
    check_bins_size(len(table), table.shape[-1])
    data = GreenData(
        table, beta=text.beta, description="one bin in each row", lines=lines[..., None]
    )
    return data if labels is None else replace(data, axes=(LABEL,), labels=labels)


def _assembled(
    text: Text, table: Array, is_complex: Array, columns: Columns, lines: Array, known: Known
) -> GreenData:
    resolved = resolve_columns(text, table, is_complex, columns, known)
    if LABEL in resolved.named:
        raise ValueError(
            f"{quoted(text.path)} has a column that labels several spectra, and these are no bins. "
            "Read it as a table, or name that column _ to take them for bins after all."
        )
    return assemble(text, resolved, lines, known)


def _in_bins(data: GreenData, lines: Array, length: int) -> GreenData:
    """Cut one long row into bins of this length."""
    bins = np.moveaxis(data.bins[0].reshape(*data.bins.shape[1:-1], -1, length), -2, 0)
    return replace(
        data, bins=bins, errors=None, lines=lines.reshape(len(bins), *[1] * (bins.ndim - 2), -1)
    )


def _blocks(text: Text, columns: Columns, known: Known) -> GreenData:
    text.check_words(markers=True)
    keep = ~text.whole  # A line with one integer numbers a bin, or counts them.
    table, is_complex = text.table(keep)
    lines = text.lines[keep]
    data = _assembled(text, table, is_complex, columns, lines, known)
    if data.grid is None:
        starts = np.flatnonzero((text.breaks | np.roll(text.whole, 1))[keep] | (lines == lines[0]))
    else:
        starts = np.flatnonzero(data.grid == data.grid[0])
    length = _equal_bins(text, starts, lines)
    if data.grid is not None:
        _check_repeats(text, data.grid, lines, length)
    return replace(
        _in_bins(data, lines, length),
        grid=None if data.grid is None else data.grid[:length],
        description=f"blocks with {data.description}",
    )


def _check_counts(head: Array) -> None:
    if head.size == 2:
        check_bins_size(int(head[0]), int(head[1]))


def _indexed(text: Text, columns: Columns, known: Known) -> GreenData:
    text.check_words()
    keep = np.ones(text.widths.size, dtype=bool)
    keep[0] = text.widths[0] != 2  # A first line of two numbers counts the bins and the points.
    (table, is_complex), lines = text.table(keep), text.lines[keep]
    if table.shape[1] < 3 or (columns is None and table.shape[1] > 3):
        raise ValueError(
            say(
                '{path} has {width} columns, and "indexed" expects bin, index and value. '
                "Name all after the first two with `columns`, such as re,im.",
                path=quoted(text.path),
                width=table.shape[1],
            )
        )
    names = [name.lower() for name in text.header]
    if sorted(names) == ["bin", "index", "value"] and table.shape[1] == 3:
        order = np.argsort(names)
        table, is_complex = table[:, order], is_complex[order]
    data = _assembled(text, table[:, 2:], is_complex[2:], columns or "g", lines, known)
    length = _equal_bins(text, np.flatnonzero(np.diff(table[:, 0], prepend=np.nan) != 0), lines)
    _check_repeats(text, table[:, 1], lines, length)
    if not (np.diff(table[:length, 1].real) > 0).all():
        raise text.error(lines[0], "the second column must count the points upward in each bin.")
    data = _in_bins(data, lines, length)
    shape = [len(data.bins), length]
    if not keep[0] and not np.array_equal(text.row(0), shape):
        raise text.error(
            text.lines[0],
            f"this line announces {text.row(0).real.astype(int).tolist()} bins and points, but the "
            f"file has {shape} and may be cut off. Correct or delete the line.",
        )
    index = table[:length, 1].real
    if data.grid is not None:
        grid = data.grid[:length]
    elif (np.diff(index) == 1).all():
        grid = None
    elif (index == index.round()).all():
        raise text.error(lines[0], "the indices have gaps. Give each point its grid value instead.")
    else:
        grid = index
    return replace(data, grid=grid, description="rows of bin, index and value")


LAYOUTS: dict[str, Callable[[Text, Columns, Known], GreenData]] = {
    "rows": _rows,
    "blocks": _blocks,
    "indexed": _indexed,
}


def read_layout(path: PathLike, layout: str, columns: Columns, known: Known) -> GreenData:
    """Read the bins in one file, which has one of the `LAYOUTS`."""
    head = _check_counts if layout == "indexed" else None
    tags = 0 if layout == "rows" and has_tags(path) else None
    text = parse(path, "bins" if layout == "rows" else None, tags, head)
    return LAYOUTS[layout](text, columns, known)


def with_grid(data: GreenData, path: PathLike) -> GreenData:
    """Return the data with the grid in a file's last column, below an optional line `n β …`."""
    beta = data.beta
    if is_npy(path):
        grid = load_npy(path)
    else:
        text = parse(path, "points")
        text.check_words()
        keep = np.ones(text.widths.size, dtype=bool)
        keep[0] = not (text.row(0)[0] == keep.size - 1 and text.widths[0] > text.widths[-1])
        beta = beta or (text.beta if keep[0] else float(text.row(0)[1].real))
        grid = text.table(keep)[0][:, -1]
    if grid.shape != data.bins.shape[-1:]:
        raise ValueError(
            f"{quoted(path)} has {grid.size} grid points, but each bin has {data.bins.shape[-1]}."
            + (
                say(" If the points come first, <<transpose them|pass --points-axis 0>>.")
                if grid.size == len(data.bins)
                else ""
            )
        )
    return on_grid(replace(data, beta=beta), grid, f"The grid in {quoted(path)}")
