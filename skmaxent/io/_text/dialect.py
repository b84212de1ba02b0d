"""The ways in which text files spell cells and numbers."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

# A spreadsheet's #N/A or #DIV/0! is a faulty value, and must not hide its row.
_MARK = re.compile(r"#(?!N/A|[A-Z/0]+[!?])|!(?<!\S!)|//")
_COMMENT = re.compile(f"(?:{_MARK.pattern}).*")
_PERCENT = re.compile(r"^[^\S\n]*%", re.MULTILINE)  # It marks only whole lines.
_PAIR = re.compile(r"\([ \t]*([^\s(),;]+)[ \t]*[,;][ \t]*([^\s(),;]+)[ \t]*\)")
_COMMA_PAIR = re.compile(r"\([ \t]*([^\s();]+?)(?:;|,[ \t])[ \t]*([^\s();]+)[ \t]*\)")
_FORTRAN_EXPONENTS = str.maketrans("dDqQ", "eeee")
_BARE_EXPONENT = re.compile(r"(\.[0-9]+)([-+][0-9]{3})$")
STARTS_LIKE_A_NUMBER = re.compile(r"""[\s"'(,;]*[-+]?[.,]?[0-9]""")

# The dialect is told from so many rows, of so many characters. More is safer, and slower.
_SAMPLE_ROWS, _SAMPLE_WIDTH = 40, 2000


def split_comment(line: str) -> list[str]:
    """Return a line's content, followed by its comment if it has one."""
    return _MARK.split(_PERCENT.sub("//", line) if "%" in line else line, maxsplit=1)


def without_comments(text: str) -> str:
    """Return the content of many lines."""
    text = _PERCENT.sub("//", text) if "%" in text else text
    return _COMMENT.sub("", text) if "#" in text or "!" in text or "/" in text else text


def parse_number(cell: str) -> float | complex:
    """Parse one cell, in which a pair (re, im) has become re|im. Raise ValueError if it is none."""
    if "_" in cell:
        raise ValueError(cell)
    cell = cell.translate(_FORTRAN_EXPONENTS)
    real, bar, imag = cell.partition("|")
    try:
        return complex(float(real), float(imag)) if bar else float(cell)
    except ValueError:
        if bar:
            return complex(parse_number(real).real, parse_number(imag).real)
    cell = _BARE_EXPONENT.sub(r"\1e\2", cell)
    if cell.rstrip(")").endswith(("j", "J", "i", "im")):
        return complex(re.sub(r"(im|i)(?=\)?$)", "j", cell).replace(" ", "").replace("+-", "-"))
    return float(cell)


def is_number(cell: str) -> bool:
    try:
        parse_number(cell)
    except ValueError:
        return False
    return True


class Dialect(NamedTuple):
    """A delimiter (None for white space) and a decimal mark.

    `indent` counts empty columns on the left, and remarks begin at the column `remarks`.
    """

    delimiter: str | None
    decimal_comma: bool
    indent: int = 0
    remarks: int | None = None

    def rows(self, text: str) -> Iterator[list[str]]:
        """Yield each line's cells, with a point as the decimal mark."""
        if "(" in text and ("," in text or ";" in text):
            text = (_COMMA_PAIR if self.decimal_comma else _PAIR).sub(r"\1|\2", text)
        if self.decimal_comma and self.delimiter != ",":
            text = _with_points(text)
        if self.delimiter is None:
            rows: Iterator[list[str]] = map(str.split, text.replace('"', " ").split("\n"))
        else:
            rows = _delimited(text, self.delimiter)
        if start := self.indent:
            rows = (row if any(row[:start]) else row[start:] for row in rows)
        if end := self.remarks:
            rows = (row[:end] if len(row) > end and row[end][:1].isalpha() else row for row in rows)
        if self.decimal_comma and self.delimiter == ",":  # Only quotes tell the two apart.
            rows = ([*map(_with_points, row)] for row in rows)
        return rows

    def split(self, line: str) -> list[str]:
        """Return one line's cells."""
        return next(self.rows(line))


def _with_points(text: str) -> str:
    """Replace decimal commas. A point could group thousands here, so it is made to fail."""
    return text.replace(".", "..").replace(",", ".")


def _delimited(text: str, delimiter: str) -> Iterator[list[str]]:
    """Yield each line's cells without their quotes and padding, and without empty last ones."""
    padded = " " in text or "\t" in text or not text.isascii()
    for line in text.split("\n"):
        if '"' not in line:
            cells = line.split(delimiter)
        elif len(line) < csv.field_size_limit():
            quoted = [line.strip().replace("\t", " ")]
            cells = next(csv.reader(quoted, delimiter=delimiter, skipinitialspace=True))
        else:
            cells = line.replace('"', "").split(delimiter)
        cells = [*map(str.strip, cells)] if padded else cells
        while cells and not cells[-1]:
            cells.pop()
        yield cells


def find_dialect(lines: Iterable[str]) -> Dialect:
    """Return the simplest dialect among those that read most of the first rows."""
    rows = (split_comment(line)[0][:_SAMPLE_WIDTH] for line in lines)
    sample = list(islice(filter(STARTS_LIKE_A_NUMBER.match, rows), _SAMPLE_ROWS))
    candidates = [
        Dialect(delimiter, comma, len(last) - len(last.lstrip(delimiter or "")))
        for delimiter in (None, ";", ",")
        for comma in (False, True)
        for last in sample[-1:] or [""]
    ]

    def read(dialect: Dialect) -> tuple[int, int, Dialect]:
        """Return how many rows are all numbers, or else how many cells are."""
        # A long row was cut for the sample, perhaps within a cell.
        cells = [dialect.split(row)[: 8 if len(row) == _SAMPLE_WIDTH else None] for row in sample]
        numeric = [list(map(is_number, row)) for row in cells]
        if rows := sum(map(all, numeric)):
            return rows, 0, dialect
        first_words = {row.index(False) for row in numeric[1:]}
        if len(first_words) == 1 and (column := first_words.pop()):
            dialect = dialect._replace(remarks=column)
        return 0, sum(map(sum, numeric)), dialect

    results = []
    for candidate in candidates:
        results.append(read(candidate))
        if results[-1][0] == len(sample):
            break
    return max(results, key=lambda result: result[:2])[2]
