"""The numbers in many lines of text at once.

Characters are sorted into a few kinds, and the order of those kinds is checked with array
operations. A line that is anything but plain numbers is marked, and left to `Dialect.split`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ..._utils.typing import Array
from .dialect import Dialect
from .floats import to_floats

_SPACE, _NUMBER, _NEWLINE, _DELIMITER = range(4)
_COMMA, _OPEN, _CLOSE, _JOINT, _UNIT, _QUOTE, _OTHER = range(4, 11)
_IS_BLANK = np.isin(range(_OTHER + 1), [_SPACE, _NEWLINE])
_JOINT_BYTE = 1  # Put between the parts of 1+2j.
# The ways to write a cell other than as a bare number. Any may be in quotes.
_FORMS = [
    (_OPEN, _NUMBER, _JOINT, _NUMBER, _UNIT, _CLOSE),
    (_OPEN, _NUMBER, _COMMA, _NUMBER, _CLOSE),
    (_OPEN, _NUMBER, _DELIMITER, _NUMBER, _CLOSE),
    (_NUMBER, _JOINT, _NUMBER, _UNIT),
]
_CELLS = [*_FORMS, *((_QUOTE, *form, _QUOTE) for form in [*_FORMS, (_NUMBER,)])]
_IS_LETTER = np.array([bytes([byte]).isalpha() for byte in range(256)])
_MAY_BE_FAULT = np.array([bytes([byte]).isupper() or byte in b"/0" for byte in range(256)])


class Scanned(NamedTuple):
    """The values of the plain lines, and for every line its start, its width, and two marks.

    A `whole` line is one integer. An `unread` one is not plain, and has the width 0 here.
    """

    values: Array
    is_complex: Array
    starts: Array
    widths: Array
    whole: Array
    unread: Array


@cache
def _tables(delimiter: str | None, decimal_comma: bool) -> tuple[bytes, bytes]:
    """Return the translations of a byte to its kind, and to what `float` should see."""
    kinds, seen = bytearray([_OTHER] * 256), bytearray(b" " * 256)
    named = {" \t": _SPACE, "\n": _NEWLINE, ",;": _COMMA, "(": _OPEN, ")": _CLOSE, "jJi": _UNIT}
    named |= {'"': _QUOTE, chr(_JOINT_BYTE): _JOINT, delimiter or "": _DELIMITER}
    for characters, kind in named.items():
        for byte in characters.encode():
            kinds[byte] = kind
    point = b"," if decimal_comma else b"."
    for byte, meaning in zip(b"0123456789+-eEdDqQ" + point, b"0123456789+-eeeeee.", strict=True):
        kinds[byte], seen[byte] = _NUMBER, meaning
    if decimal_comma and delimiter == ",":  # Only quotes can tell the two apart.
        kinds[ord(",")] = _OTHER
    return bytes(kinds), bytes(seen)


def _blank(raw: Array, starts: Array, stops: Array) -> Array:
    """Return the bytes with spaces in these ranges, which are in order and do not overlap."""
    lengths = np.diff(np.column_stack([starts, stops]).ravel(), prepend=0, append=raw.size)
    return np.where(np.repeat(np.arange(lengths.size) % 2 == 1, lengths), np.uint8(32), raw)


def _cut_lines(raw: Array, marks: Array, ends: Array) -> tuple[Array, Array]:
    """Blank out each line from its first mark on. Return those lines' indices too."""
    lines, first = np.unique(np.searchsorted(ends, marks), return_index=True)
    return _blank(raw, marks[first], ends[lines]), lines


def _comment_marks(raw: Array) -> Array:
    """Return where a comment surely starts. A spreadsheet's #N/A is none."""
    at = np.flatnonzero((raw == ord("#")) | (raw == ord("!")) | (raw == ord("/")))
    hashes = (raw[at] == ord("#")) & ~_MAY_BE_FAULT[raw[at + 1]]
    slashes = (raw[at] == ord("/")) & (raw[at + 1] == ord("/"))
    return at[hashes | slashes | ((raw[at] == ord("!")) & (raw[at - 1] <= 32))]


def _word_starts(raw: Array, delimiter: str | None) -> Array:
    """Return where a cell starts with a letter, perhaps after one space or quote."""
    parts = np.flatnonzero(raw == ord(delimiter) if delimiter else (raw == 32) | (raw == 9)) + 1
    if delimiter:  # An empty cell before it is a fault.
        parts = parts[(raw[parts - 2] > 32) & (raw[parts - 2] != ord(delimiter))]
    padded = (raw[parts] == 32) | (raw[parts] == ord('"'))
    return parts[_IS_LETTER[raw[parts + padded]]]


def _plain_bytes(text: str, dialect: Dialect) -> tuple[Array, Array, Array]:
    """Blank out indents, comments and remarks. Add the lines' ends, and those that had a remark."""
    raw = np.frombuffer(text.replace(chr(_JOINT_BYTE), "?").encode("ascii", "replace"), np.uint8)
    ends, remarked = np.flatnonzero(raw == ord("\n")), np.zeros(0, dtype=int)
    if "#" in text or "!" in text or "/" in text:
        raw = _cut_lines(raw, _comment_marks(raw), ends)[0]
    if dialect.indent and dialect.delimiter:
        indent = b"\n" + dialect.delimiter.encode() * dialect.indent
        content = (b"\n" + raw.tobytes()).replace(indent, b"\n" + b" " * dialect.indent)
        raw = np.frombuffer(content, np.uint8)[1:]
    if dialect.remarks:
        raw, remarked = _cut_lines(raw, _word_starts(raw, dialect.delimiter), ends)
    return raw, ends, remarked


def _with_joints(raw: Array) -> Array:
    """Part the numbers at a sign that follows a digit or a point."""
    signs = np.flatnonzero((raw == ord("+")) | (raw == ord("-")))
    before = raw[signs - 1]
    inner = ((before >= ord("0")) & (before <= ord("9"))) | (before == ord("."))
    return np.insert(raw, signs[inner], _JOINT_BYTE)


def _cells(kinds: Array, positions: Array, delimited: bool) -> tuple[Array, Array]:
    """Return which events are out of place, and which are the imaginary parts of cells."""
    events = kinds[positions]
    inner, imaginary = np.zeros((2, events.size), dtype=bool)
    padded = np.append(events, np.zeros(max(map(len, _CELLS)), np.uint8))
    present = np.bincount(events, minlength=_OTHER)
    for cell in _CELLS:
        if not present[list(cell)].all():
            continue
        at = np.flatnonzero(events == cell[0])
        for offset, kind in enumerate(cell[1:], start=1):
            at = at[padded[at + offset] == kind]
        if not delimited:  # White space must part it from its neighbours.
            before, after = kinds[positions[at] - 1], kinds[positions[at + len(cell) - 1] + 1]
            at = at[_IS_BLANK[before] & _IS_BLANK[after]]
        numbers = [offset for offset, kind in enumerate(cell) if kind == _NUMBER]
        for offset in set(range(len(cell))) - {numbers[0]}:
            inner[at + offset] = True
        imaginary[at + numbers[-1]] = len(numbers) == 2
    wrong = ~inner & (events > _DELIMITER)
    if delimited:  # A cell starts its line, or follows another after exactly one delimiter.
        outer = np.append(np.full(2, _NEWLINE, np.uint8), events[~inner])
        follows = (outer[1:-1] == _DELIMITER) & (outer[:-2] == _NUMBER)
        wrong[~inner] |= (outer[2:] == _NUMBER) & ~follows & (outer[1:-1] != _NEWLINE)
    return wrong, imaginary


def scan(text: str, dialect: Dialect) -> Scanned:
    """Read the plain lines of a text that ends with a newline."""
    to_kind, to_number = _tables(dialect.delimiter, dialect.decimal_comma)
    raw, ends, remarked = _plain_bytes(text, dialect)
    starts, unread = np.append(0, ends[:-1] + 1), np.zeros(ends.size, dtype=bool)
    kinds = np.frombuffer(raw.tobytes().translate(to_kind), np.uint8)
    as_read = raw
    if (kinds == _OTHER).any():
        unread = np.maximum.reduceat(kinds, starts) == _OTHER
        raw = _blank(raw, starts[unread], ends[unread])
    raw = _with_joints(raw) if (kinds == _UNIT).any() else raw
    content = raw.tobytes()
    kinds = kinds if raw is as_read else np.frombuffer(content.translate(to_kind), np.uint8)

    in_number = kinds == _NUMBER  # A number is one event, and so is any other character.
    changes = np.diff(in_number, prepend=False)
    positions = np.flatnonzero((kinds > _NUMBER) | (changes & in_number))
    edges, seen = np.flatnonzero(changes), np.frombuffer(content.translate(to_number), np.uint8)
    firsts, stops = edges[::2], edges[1::2]
    wrong, imaginary = _cells(kinds, positions, dialect.delimiter is not None)
    events = kinds[positions]
    line, is_number = np.cumsum(events == _NEWLINE, dtype=np.int32), events == _NUMBER
    unread[line[wrong]] = True
    values, line, imaginary = to_floats(seen, firsts, stops), line[is_number], imaginary[is_number]
    unread[line[np.isnan(values)]] = True
    if remarked.size:  # A word in another column is a fault.
        counts = np.bincount(line[~imaginary], minlength=ends.size)
        unread[remarked[counts[remarked] != dialect.remarks]] = True

    keep = np.flatnonzero(~imaginary & ~unread[line])
    is_complex, cells = np.append(imaginary[1:], False)[keep], values[keep]
    if is_complex.any():
        cells = cells.astype(complex)
        cells.imag[is_complex] = values[keep[is_complex] + 1]
    widths, whole = np.bincount(line[keep], minlength=ends.size), np.zeros(ends.size, dtype=bool)
    alone = keep[(widths[line[keep]] == 1) & ~is_complex]
    alone = alone[values[alone] == np.floor(values[alone])]
    whole[line[alone]] = [content[firsts[i] : stops[i]].isdigit() for i in alone]
    return Scanned(cells, is_complex, starts, widths, whole, unread)
