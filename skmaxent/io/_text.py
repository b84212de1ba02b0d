"""Numbers from text files, however they were saved, each row with its line number."""

import re
from array import array
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from .._utils.limits import check_size
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._dialect import (
    STARTS_LIKE_A_NUMBER,
    Dialect,
    decode,
    find_dialect,
    is_number,
    parse_number,
    split_comment,
)

_REAL = -1.2345e-300  # Stands for the imaginary part of a number that was written without one.
_BETA = re.compile(
    r"(?<![\w*/])(?:beta|β)\s*[=:]\s*([0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)(?![\w/*])", re.I
)


def usual_size(sizes: Array) -> int:
    """Return the commonest size. In a tie it is the larger, since damage mostly shortens."""
    counts = np.bincount(sizes)
    return int(np.flatnonzero(counts == counts.max())[-1])


@dataclass(frozen=True)
class Text:
    """The rows of numbers in a file, end to end in `values`.

    `is_complex` marks the values that were written as complex. `breaks` marks the rows after a
    blank or a text line, and `whole` those that are one integer. `words` holds the cells of text
    lines, and `comments` those of comments, by line.
    """

    path: PathLike
    values: Array
    is_complex: Array
    widths: Array
    lines: Array
    breaks: Array
    whole: Array
    words: dict[int, list[str]]
    comments: dict[int, list[str]]
    beta: float | None

    def error(self, line: int, message: str) -> ValueError:
        """Return an error about a line."""
        return ValueError(f"{quoted(self.path)}, line {line}: {message}")

    @property
    def header(self) -> list[str]:
        """The cells of the last text or comment line before the numbers."""
        before = {
            n: cells for n, cells in (self.comments | self.words).items() if n < self.lines[0]
        }
        return before[max(before)] if before else []

    def row(self, index: int) -> Array:
        """Return one row."""
        start = int(self.widths[:index].sum())
        return self.values[start : start + self.widths[index]]

    def check_words(self, markers: bool = False) -> None:
        """Refuse a row with a cell that is no number. Titles pass, and so may bins' markers."""
        width, header = int(np.median(self.widths)), self.header
        for line, cells in self.words.items():
            wrong = [cell for cell in cells if not is_number(cell)]
            damaged = STARTS_LIKE_A_NUMBER.match(wrong[0]) or wrong[0].startswith(("*", "#"))
            row_like = len(cells) >= width - 1 and (
                2 * len(wrong) < len(cells) or (damaged and len(wrong) == 1)
            )
            numbered = cells == ["", *map(str, range(len(cells) - 1))]  # pandas's default header.
            if (row_like and not numbered) or not (
                line < self.lines[0] or markers or cells == header
            ):
                what = (
                    f"{quoted(wrong[0].replace('..', '.'))} is not a number"
                    if wrong[0]
                    else "a value is missing"
                )
                raise self.error(line, f"{what}. Correct the line, or start it with # to skip it.")

    def table(self, keep: Array | None = None) -> tuple[Array, Array]:
        """Return these rows as an array, and which columns are complex. Refuse ragged rows."""
        keep = np.ones(self.widths.size, dtype=bool) if keep is None else keep
        widths, lines = self.widths[keep], self.lines[keep]
        if not widths.size:
            raise ValueError(f"{quoted(self.path)} holds no rows of data.")
        width = usual_size(widths)
        if (widths != width).any():
            bad = int(np.argmax(widths != width))
            cause = "The last row is cut off" if bad == widths.size - 1 else "The row is ragged"
            raise self.error(
                lines[bad],
                f"{widths[bad]} values where other rows have {width}. {cause}: mend or delete it.",
            )
        mask = np.repeat(keep, self.widths)
        return self.values[mask].reshape(-1, width), self.is_complex[mask].reshape(-1, width).any(0)

    def numbers(self) -> Array:
        """Return a file that is one table of finite numbers."""
        self.check_words()
        table = self.table()[0]
        self.check_finite(table, self.lines)
        return table

    def check_finite(self, table: Array, lines: Array) -> None:
        """Refuse NaN and infinity in the rows of a table, which come from these lines."""
        finite = np.isfinite(table).reshape(len(table), -1).all(axis=1)
        if not finite.all():
            raise self.error(lines[np.argmin(finite)], "NaN or infinity. Mend or delete the line.")


def _check_last_number(path: PathLike, lines: list[str], dialect: Dialect) -> None:
    """Refuse a file that stops within a number, which would still parse, and wrongly."""
    ends = [dialect.split(line)[-1:] for line in lines[-21:] if STARTS_LIKE_A_NUMBER.match(line)]
    sizes = [len(end[0].lstrip("+-")) for end in ends if end]
    unfinished = lines[-1][-1:].strip() and STARTS_LIKE_A_NUMBER.match(lines[-1])
    if unfinished and len(sizes) > 5 and len(set(sizes[:-1])) == 1 and sizes[-1] < sizes[0]:
        raise ValueError(
            f"{quoted(path)}, line {len(lines)}: the file seems cut off within its last number. "
            "Delete the line, or end it with a newline if it is complete."
        )


def parse(path: PathLike) -> Text:
    """Read a text file in one pass."""
    lines = decode(path).split("\n")
    dialect = find_dialect(lines)
    real, imag, widths, numbers = array("d"), array("d"), array("q"), array("q")
    breaks, whole, interrupted = bytearray(), bytearray(), False
    stated: set[float] = set()
    words: dict[int, list[str]] = {}
    comments: dict[int, list[str]] = {}
    for number, full in enumerate(lines, start=1):
        line, *comment = split_comment(full)
        cells = dialect.split(line)
        size = len(real)
        try:
            if "_" in line:
                raise ValueError(line)
            real.extend(map(float, cells))
        except ValueError:
            del real[size:]
            try:
                row = [parse_number(cell) for cell in cells]
            except ValueError:
                words[number], cells = cells, []
            else:
                real.extend(value.real for value in row)
                if any(isinstance(value, complex) for value in row):
                    imag.extend(repeat(_REAL, size - len(imag)))
                    imag.extend(v.imag if isinstance(v, complex) else _REAL for v in row)
        if cells:
            widths.append(len(cells))
            numbers.append(number)
            breaks.append(interrupted)
            whole.append(len(cells) == 1 and cells[0].isdigit())
        elif not widths:
            stated.update(float(value.replace(",", ".")) for value in _BETA.findall(full))
            if comment and comment[0].strip("#-= \t"):
                comments[number] = re.findall(r"[^\s,;#]+", comment[0])
        interrupted = not cells
    if not widths:
        raise ValueError(f"{quoted(path)} holds no rows of numbers." + _first_failure(words))
    _check_last_number(path, lines, dialect)
    check_size("values", len(real))

    values, is_complex = np.asarray(real), np.zeros(len(real), dtype=bool)
    if imag:
        imag.extend(repeat(_REAL, len(real) - len(imag)))
        is_complex = np.asarray(imag) != _REAL
        values = values.astype(complex)
        values.imag[is_complex] = np.asarray(imag)[is_complex]
    beta = stated.pop() if len(stated) == 1 else None
    return Text(
        path,
        values,
        is_complex,
        np.asarray(widths),
        np.asarray(numbers),
        np.asarray(breaks, dtype=bool),
        np.asarray(whole, dtype=bool),
        words,
        comments,
        beta,
    )


def _first_failure(words: dict[int, list[str]]) -> str:
    """Point at the last line's first cell that is no number, since a title would be above it."""
    if not words:
        return ""
    line = max(words)
    cell = next(cell for cell in words[line] if not is_number(cell))
    return f" In line {line}, {quoted(cell.replace('..', '.'))} is not a number."
