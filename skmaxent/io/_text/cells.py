"""The numbers in many lines at once.

Lines are respelled as Python writes numbers, so that NumPy or Python's own conversion can read
them. One that they refuse is read as it was written, by `parse_number`.
"""

import re
from contextlib import suppress
from itertools import repeat
from operator import contains
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .dialect import Dialect, parse_number

_LETTERS = {"D": "e", "d": "e", "J": "j", "_": "?"}  # Python would take 1_0 for ten.
_PLAIN_PAIR = re.compile(
    r"\( *([-+.0-9eE]+)(?<=[0-9]) *, *(?:(-)|\+|)(?=[.0-9])([-+.0-9eE]+) *(\))"
)


class Lines(NamedTuple):
    """The values end to end, and for every line its width and whether it is one integer.

    A line with a cell that is no number has the width 0, and its cells are among the `words`.
    """

    values: Array
    is_complex: Array
    widths: Array
    whole: Array
    words: dict[int, list[str]]


def _respelled(text: str, dialect: Dialect) -> str:
    for old, new in _LETTERS.items():
        text = text.replace(old, new)
    if "(" not in text or "j" in text or dialect.decimal_comma:
        return text
    parts = _PLAIN_PAIR.split(text)
    parts[2::5] = [sign or "+" for sign in parts[2::5]]
    parts[4::5] = "j" * (len(parts) // 5)
    return "".join(parts)


def _table(text: str, dialect: Dialect) -> Lines:
    """Read a table of real numbers with several columns. Raise ValueError for anything else."""
    if dialect.decimal_comma or dialect.remarks or text.isspace() or not text:
        raise ValueError
    lines = text.split("\n")
    table = np.loadtxt(lines, delimiter=dialect.delimiter, comments=None, ndmin=2)
    if table.shape[1] == 1:
        raise ValueError
    widths = table.shape[1] * np.fromiter(map(bool, map(str.strip, lines)), bool)
    return Lines(table.ravel(), np.zeros(table.size, bool), widths, widths == 1, {})


def _converted(cells: list[str], any_complex: bool) -> tuple[Array, Array]:
    """Return the values, with NaN for a cell that Python refuses, and which are complex."""
    kind, values = complex if any_complex else float, list[complex]()
    rest = map(kind, cells)
    while len(values) < len(cells):
        try:
            values.extend(rest)
        except ValueError:
            values.append(np.nan)
    if not any_complex:
        return np.fromiter(values, float, len(values)), np.zeros(len(cells), bool)
    is_complex, bracketed = (np.fromiter(map(contains, cells, repeat(c)), bool) for c in "j(")
    return np.where(bracketed & ~is_complex, np.nan, np.fromiter(values, complex)), is_complex


def read_lines(text: str, dialect: Dialect) -> Lines:
    """Read lines that have no comments."""
    plain = _respelled(text, dialect)
    with suppress(ValueError):
        return _table(plain, dialect)
    cells, ends = list[str](), [0]
    for row in dialect.rows(plain):
        cells += row
        ends.append(len(cells))
    values, is_complex = _converted(cells, "j" in plain)
    edges, words = np.array(ends), {}
    refused = np.unique(np.searchsorted(edges, np.flatnonzero(np.isnan(values)), "right") - 1)
    lines = text.split("\n") if refused.size else []
    for i in refused.tolist():
        row = dialect.split(lines[i])
        try:
            numbers = [parse_number(cell) for cell in row]
        except ValueError:
            words[i] = row
            continue
        is_complex[ends[i] : ends[i + 1]] = flags = [isinstance(n, complex) for n in numbers]
        values = values.astype(complex, copy=False) if any(flags) else values
        values[ends[i] : ends[i + 1]] = numbers
    widths, is_row = np.diff(edges), np.ones(len(ends) - 1, bool)
    is_row[list(words)] = False
    whole, keep = widths == 1, np.repeat(is_row, widths)
    whole[whole] = ~is_complex[edges[:-1][whole]]
    whole[whole] = [cells[start].isdigit() for start in edges[:-1][whole].tolist()]
    values = values if is_complex[keep].any() else values.real
    return Lines(values[keep], is_complex[keep], widths * is_row, whole, words)
