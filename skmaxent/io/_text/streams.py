"""The bytes and characters of a file, whether it is compressed or not, a piece at a time."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ..._utils.limits import check_size
from ..._utils.paths import PathLike, quoted

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ\x00": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
# Excel's old format, or a zip archive that starts as its new one or OpenDocument's do.
_SPREADSHEET = re.compile(
    rb"\xd0\xcf\x11\xe0|PK\x03\x04.{26}(\[Content_Types|mimetype|_rels/|docProps/|xl/|META-INF/)",
    re.DOTALL,
)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOOKALIKES = {"\u2212": "-", "\ufeff": "", "\u200b": "", "\x1a": ""}
_NOT_UTF8 = re.compile("[\udc80-\udcff]")
_PIECE = 1 << 20  # Characters or bytes at a time. More leave the cache, and fewer cost more calls.
_DATA_LINE = re.compile(r"\n(?![ \t]*//)[^\n#!%\d]*\d")  # A digit that is not in a comment.
# Characters in pieces that have no such line. More allow a longer preamble, and make a file that
# holds nothing else take longer to refuse.
_MOST_FILLER = 8_000_000


def _decompressor(path: PathLike) -> Callable[..., Any] | None:
    """Look at a file's start. A pipe is refused, since it would lose what is read here."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{quoted(path)} is a directory or a pipe. Save the data to a file first.")
    with Path(path).open("rb") as stream:
        start = stream.read(64)
    if _SPREADSHEET.match(start):
        raise ValueError(f"{quoted(path)} is a spreadsheet. Save its table as CSV.")
    return next((opener for mark, opener in _COMPRESSED.items() if start.startswith(mark)), None)


@contextmanager
def open_binary(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a file to be read from its start, and undo gzip, bzip2 or xz."""
    opener = _decompressor(path)
    try:
        with (opener or open)(path, "rb") as stream:
            yield stream
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        if opener is None:
            raise
        raise ValueError(f"{quoted(path)} is cut off or damaged: {error}") from None


@contextmanager
def random_access(path: PathLike) -> Iterator[Any]:
    """Yield the path, or if the file is compressed, a temporary file with its content."""
    if _decompressor(path) is None:
        yield path
        return
    with tempfile.TemporaryFile() as copy:
        with open_binary(path) as stream:
            while piece := stream.read(_PIECE):
                check_size("bytes of a compressed archive", copy.tell() + len(piece))
                copy.write(piece)
        yield copy


def first_bytes(path: PathLike, count: int) -> bytes:
    """Return the start of a file's content."""
    with open_binary(path) as stream:
        return stream.read(count)


def _encoding(start: bytes) -> str:
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    if start.count(0) > len(start) / 3:
        return "utf-16-be" if start[0] == 0 else "utf-16-le"
    return "utf-8"


def text_pieces(path: PathLike) -> Iterator[str]:
    """Yield a file's text in whole lines, with plain newlines. What is not UTF-8 is Latin-1."""
    encoding, size, n_lines, filler = _encoding(first_bytes(path, 200)), 0, 0, 0
    check_size("bytes of text", Path(path).stat().st_size)
    errors = "surrogateescape" if encoding == "utf-8" else "replace"
    with open_binary(path) as stream, io.TextIOWrapper(stream, encoding, errors) as text:
        while piece := text.read(_PIECE):
            parts = [piece]
            while not parts[-1].endswith("\n") and (more := text.readline(_PIECE)):
                check_size("characters in a line", (len(parts) - 1) * _PIECE + len(more))
                parts.append(more)
            piece = "".join(parts)
            check_size("bytes of text", size := size + len(piece))
            if "\0" in piece:
                line = n_lines + piece.count("\n", 0, piece.index("\0")) + 1
                raise ValueError(
                    f"{quoted(path)} is not a text file: line {line} holds binary data."
                )
            if not piece.isascii():
                piece = _NOT_UTF8.sub(lambda byte: chr(ord(byte[0]) - 0xDC00), piece)
            for old, new in _LOOKALIKES.items():
                piece = piece.replace(old, new) if old in piece else piece
            n_lines += piece.count("\n")
            filler += 0 if _DATA_LINE.search("\n" + piece) else len(piece)
            if filler > _MOST_FILLER:
                raise ValueError(
                    f"{quoted(path)} has over {_MOST_FILLER:,} characters of blank lines, comments "
                    f"or words by line {n_lines + 1}. Delete them, or check the file's name."
                )
            yield piece
