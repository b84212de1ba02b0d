"""Numbers from text files, however they were saved, each row with its line number."""

import math
import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._utils.limits import LIMITS, check_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .cells import read_lines
from .dialect import (
    STARTS_LIKE_A_NUMBER,
    Dialect,
    find_dialect,
    is_number,
    split_comment,
    without_comments,
)
from .streams import text_pieces

_LAST_LINES = 21  # So many show how long the numbers in the last column usually are.
_FIRST_CODE = -(10**15)  # Labels that are words count down from here, where no number labels.
_ROW = re.compile(r'\n[ \t"(,;]*[-+.\d]')
_TAG = re.compile(r'[ \t]*("[^\W\d][^"]*"|[^\W\d][^\s,;]*)[ \t,;]+"?[-+(.]*\d')
_NUMBERED = re.compile(r"[ \t,;]*0[ \t,;]+1\s*[ \t,;\n]")  # pandas's default header.
_BETA = re.compile(
    r"(?<![\w*/])(?:beta|β)\s*[=:]\s*([0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?)(?![\w/*])", re.I
)


def usual_size(sizes: Array) -> int:
    """Return the commonest size. In a tie it is the larger, since damage mostly shortens."""
    counts = np.bincount(sizes)
    return int(np.flatnonzero(counts == counts.max())[-1])


def _wrong_cells(cells: list[str], label_column: int | None) -> list[str]:
    """Return the cells of a line of words that are no numbers. A label is blamed only if alone."""
    wrong = {i: cell for i, cell in enumerate(cells) if not is_number(cell)}
    return [cell for i, cell in wrong.items() if i != label_column] or list(wrong.values())


def _as_written(cell: str, names: dict[float, str]) -> str:
    """Quote a cell for a message, without the parser's codes and doubled points."""
    cell = re.sub(r"-\d{16}", lambda code: names.get(int(code[0]), code[0]), cell)
    return quoted(cell.replace("..", "."))


def _label_pattern(column: int) -> re.Pattern[str]:
    """Match a row up to its label, and then the label, unless that is a plain number.

    A row has a number next to a label that comes first, and otherwise starts with one.
    """
    number = r'"?(?!2n)(?:[-+(.]*\d|-?(?i:nan|inf)\b)'  # 2n+1 names a column.
    plain = r"[-+]?(?:[\d.]+(?:[eE][-+]?\d+|[dD][-+]\d+)?|(?i:nan|inf))"
    setting = r'[^\s,;"]*[=:][\s,;]|(?i:beta|β)[ \t,;]+[^\s,;]+[ \t,;]*\n'
    label = rf'(?!"?{plain}[\s,;"]|{setting})("[^"\n]+"|[^\s,;"#!%][^\s,;"#]*)'
    if not column:
        return re.compile(rf"(\n[ \t]*)(?!//){label}(?=[ \t,;]+{number})")
    before = rf"(?:[^\s,;]+(?:[ \t]*[,;]|[ \t])[ \t]*){{{column}}}"
    return re.compile(rf"(\n[ \t]*(?={number})(?=.*?[ \t,;]{number}){before}){label}")


@dataclass(frozen=True)
class Text:
    """The rows of numbers in a file, end to end in `values`.

    `is_complex` marks the values that were written as complex. `breaks` marks the rows after a
    blank or a text line, and `whole` those that are one integer. `words` holds the cells of text
    lines, and `comments` those of comments, by line. `names` are the words that some values of
    the `label_column` code.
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
    names: dict[float, str]
    label_column: int | None

    def error(self, line: int, message: str) -> ValueError:
        """Return an error about a line."""
        return ValueError(f"{quoted(self.path)}, line {line}: " + message)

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
            wrong = _wrong_cells(cells, self.label_column if len(cells) >= width else None)
            damaged = STARTS_LIKE_A_NUMBER.match(wrong[0]) or wrong[0].startswith(("*", "#"))
            row_like = len(cells) >= width - 1 and (
                2 * len(wrong) < len(cells) or (damaged and len(wrong) == 1)
            )
            numbered = cells == ["", *map(str, range(len(cells) - 1))]  # pandas's default header.
            if (row_like and not numbered) or not (
                line < self.lines[0] or markers or cells == header
            ):
                what = (
                    f"{_as_written(wrong[0], self.names)} is not a number"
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
        mask = slice(None) if keep.all() else np.repeat(keep, self.widths)
        is_complex = np.asarray(self.is_complex[mask].reshape(-1, width).any(axis=0))
        return self.values[mask].reshape(-1, width), is_complex

    def labelled(self, column: Array, lines: Array) -> tuple[tuple[str, ...], Array]:
        """Return the labels in a column, in the order of their first rows, and the rows of each."""
        codes, first, inverse, counts = np.unique(column, True, True, True)
        order = np.argsort(first)
        labels = tuple(self.names.get(code, f"{code:.15g}") for code in codes[order].tolist())
        check_size("spectra", len(labels))
        if (odd := counts[order] != usual_size(counts)).any():
            raise self.error(
                lines[first[order][np.argmax(odd)]],
                f"the element {quoted(labels[np.argmax(odd)])} has {counts[order][np.argmax(odd)]} "
                f"rows where the others have {usual_size(counts)}. Mend or delete its rows.",
            )
        return labels, np.argsort(first[inverse], kind="stable").reshape(len(labels), -1)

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


class _Parser:
    """Gathers the rows of a file, piece by piece."""

    def __init__(self, label_column: int | None) -> None:
        self.dialect, self.n_lines, self.n_rows, self.n_values = Dialect(None, False), 0, 0, 0
        self.parts: list[tuple[Array, ...]] = []
        self.words: dict[int, list[str]] = {}
        self.comments: dict[int, list[str]] = {}
        self.stated: set[float] = set()
        self.codes: dict[str, int] = {}
        self.last_lines: deque[str] = deque([""], _LAST_LINES)
        self.label = None if label_column is None else _label_pattern(label_column)

    def _coded(self, piece: str) -> str:
        if self.label is None:
            return piece
        parts = self.label.split("\n" + piece)
        codes = {
            word: str(self.codes.setdefault(word.strip('" '), _FIRST_CODE - len(self.codes)))
            for word in dict.fromkeys(parts[2::3])
        }
        parts[2::3] = map(codes.__getitem__, parts[2::3])
        return "".join(parts)[1:]

    def _read_head(self, lines: list[str]) -> None:
        """Note the comments and the β in the lines above the first row."""
        for number, line in enumerate(lines, self.n_lines + 1):
            self.stated.update(float(value.replace(",", ".")) for value in _BETA.findall(line))
            comment = split_comment(line)[1:]
            if comment and comment[0].strip("#-= \t"):
                self.comments[number] = re.findall(r"[^\s,;#]+", comment[0])
                check_size("lines of text", len(self.comments))

    def add(self, piece: str) -> None:
        """Take the next lines."""
        self.last_lines.pop()
        self.last_lines.extend(piece.rsplit("\n", _LAST_LINES)[-_LAST_LINES:])
        piece = self._coded(piece if piece.endswith("\n") else piece + "\n")[:-1]
        if not self.n_rows:
            self.dialect = find_dialect(piece.split("\n"))
        values, is_complex, widths, whole, words = read_lines(without_comments(piece), self.dialect)
        self.words.update({self.n_lines + 1 + i: cells for i, cells in words.items()})
        check_size("lines of text", len(self.words))
        rows = np.flatnonzero(widths)
        if not self.n_rows:
            self._read_head(piece.split("\n")[: rows[0] if rows.size else None])
        if rows.size:
            self.parts.append(
                (values, is_complex, widths[rows], self.n_lines + 1 + rows, whole[rows])
            )
        self.n_lines += widths.size
        self.n_rows += rows.size
        self.n_values += values.size

    def check_last_number(self, path: PathLike) -> None:
        """Refuse a file that stops within a number, which would still parse, and wrongly."""
        lines = self.last_lines
        if not (lines[-1][-1:].strip() and STARTS_LIKE_A_NUMBER.match(lines[-1])):
            return
        ends = [self.dialect.split(line)[-1:] for line in lines if STARTS_LIKE_A_NUMBER.match(line)]
        sizes = [len(end[0].lstrip("+-")) for end in ends if end]
        if len(sizes) > 5 and len(set(sizes[:-1])) == 1 and sizes[-1] < sizes[0]:
            raise ValueError(
                f"{quoted(path)}, line {self.n_lines}: the file seems cut off within its last "
                "number. Delete the line, or end it with a newline if it is complete."
            )


def _count_ahead(path: PathLike, rows_are: str | None) -> None:
    """Refuse a text that is too long in a quick pass that keeps nothing, as it has no header."""
    limit, cure = LIMITS[rows_are] if rows_are in ("bins", "points") else (math.inf, "")
    count = -(rows_are == "points")  # A line of counts may come first.
    for i, piece in enumerate(text_pieces(path)):
        if limit < math.inf:
            count += len(_ROW.findall("\n" + piece)) - bool(i == 0 and _NUMBERED.match(piece))
        if count > limit:
            raise ValueError(
                f"{count:,} {rows_are} or more exceed the limit of {limit:,}. "
                + cure
                + say(" If it holds bins, use <<read_bins|--format>>." * (rows_are == "points"))
            )


def has_tags(path: PathLike) -> bool:
    """Return whether most rows at a file's start begin with a word, as its last one does."""
    lines = without_comments(next(text_pieces(path), "")).split("\n")
    rows = [tag for line in lines if (tag := _TAG.match(line)) or STARTS_LIKE_A_NUMBER.match(line)]
    return 2 * rows.count(None) < len(rows) and rows[-1] is not None


def parse(
    path: PathLike,
    rows_are: str | None = None,
    label_column: int | None = None,
    check_head: Callable[[Array], None] | None = None,
) -> Text:
    """Read a text file, and stop as soon as it is surely too large.

    `rows_are` is "bins", "points" or "covariance", if known. The `label_column` may hold words.
    `check_head` gets the first row before the rest is read.
    """
    _count_ahead(path, rows_are)
    parser = _Parser(label_column)
    for piece in text_pieces(path):
        parser.add(piece)
        if check_head and len(parser.parts) == 1:
            values, _, widths, *_ = parser.parts[0]
            check_head(np.nan_to_num(values[: widths[0]].real))
        if rows_are == "covariance":
            check_size("rows of a dense covariance", math.isqrt(parser.n_values // 3))
        else:
            check_size("values", parser.n_values)
    names: dict[float, str] = {code: name for name, code in parser.codes.items()}
    if not parser.n_rows:
        failure = _first_failure(parser.words, names, label_column)
        raise ValueError(f"{quoted(path)} holds no rows of numbers." + failure)
    parser.check_last_number(path)
    values, is_complex, widths, lines, whole = map(np.concatenate, zip(*parser.parts, strict=True))
    return Text(
        path,
        values,
        is_complex,
        widths,
        lines,
        np.diff(lines, prepend=0) > 1,
        whole,
        parser.words,
        parser.comments,
        parser.stated.pop() if len(parser.stated) == 1 else None,
        names,
        label_column,
    )


def _first_failure(
    words: dict[int, list[str]], names: dict[float, str], label_column: int | None
) -> str:
    """Point at the last line's first cell that is no number, since a title would be above it."""
    if not words:
        return ""
    line = max(words)
    cell = _wrong_cells(words[line], label_column)[0]
    hint = say(" If words label several spectra, name their column element in `columns`.")
    labelled = label_column is None and cell[:1].isalpha() and sum(map(is_number, words[line])) > 1
    return f" In line {line}, {_as_written(cell, names)} is not a number." + (
        hint if labelled else ""
    )
