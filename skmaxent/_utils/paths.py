"""File names: patterns, their order, and how messages show them."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .limits import check_size

PathLike = str | os.PathLike[str]
Paths = PathLike | Sequence[PathLike]
# In a label: what is not on this list, or a first sign or apostrophe unless it starts a number.
_UNSAFE = re.compile(r"[^\w./^+*:'\u2032()\[\]{}↑↓-]|^'|^[+-](?![\d.]+(e[-+]\d+)?\Z)")


def quoted(text: object) -> str:
    """Return a path or a piece of a file for a message: short, and without control characters."""
    whole = str(text)
    return repr(whole if len(whole) <= 120 else f"{whole[:40]}…{whole[-70:]}")


def plain_label(label: str) -> str:
    """Return a name from a file with nothing that could end a cell, or start a formula.

    Such characters are written as in a URL, so that different names stay different.
    """
    return _UNSAFE.sub(
        lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode(errors="surrogatepass")),
        label,
    )


def natural_order(name: str) -> list[Any]:
    """Return a sort key under which bin2 precedes bin10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]+)", name))]


def expand(pattern: Paths) -> list[Path]:
    """Return the file of this name, or those of a glob or a list in natural order."""
    if not isinstance(pattern, str | os.PathLike):
        names = [os.fspath(path) for path in pattern]
    elif os.path.exists(pattern):
        names = [os.fspath(pattern)]
    else:
        names = glob.glob(os.fspath(pattern))
    if not names:
        raise FileNotFoundError(f"No file matches {quoted(pattern)}.")
    check_size("bins", len(names))
    return [Path(name) for name in sorted(names, key=natural_order)]
