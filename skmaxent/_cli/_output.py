"""The command's files: written all or none, and never over an input."""

import json
import os
import re
import sys
from argparse import Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._utils.extras import import_extra
from .._utils.paths import quoted
from .._utils.typing import Array
from ..io import check_target, write_all

_PICTURES = ".png", ".pdf", ".svg"
# In a label: what is not on this list, or a first sign or apostrophe unless it starts a number.
_UNSAFE = re.compile(r"[^\w./^+*:'\u2032()\[\]{}↑↓-]|^'|^[+-](?![\d.]+(e[-+]\d+)?\Z)")
Spectra = list[tuple[str | None, dict[str, Array]]]


class IncompleteError(ValueError):
    """Some results were written and others were not. The warnings still count."""


def check_targets(
    output: str | None,
    plot: str | None,
    inputs: list[Path],
    *,
    others: Mapping[str, str | None] | None = None,
) -> None:
    """Refuse, before any work is done, a target that cannot or must not be written.

    `others` has the names of further files by their flags.
    """
    names = {"--output": output, "--plot": plot, **(others or {})}
    targets = {flag: Path(name) for flag, name in names.items() if name is not None}
    flags: dict[Path, str] = {}
    for flag, target in targets.items():
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise ValueError(f"{quoted(target)} is an input. Choose another name to write to.")
        if (first := flags.setdefault(target.resolve(), flag)) != flag:
            raise ValueError(f"{first} and {flag} are the same file.")
        check_target(target)
    if plot is not None:
        if Path(plot).suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {quoted(plot)}.")
        import_extra("matplotlib", "plot")


def _inert(value: Any) -> str:
    """Return JSON whose strings cannot end the comment line, or start a cell in a spreadsheet."""
    if isinstance(value, list):
        return "[" + ", ".join(map(_inert, value)) + "]"
    text = json.dumps(value)
    for character in ",;=@":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def plain_label(label: str) -> str:
    """Return a name from a file with nothing that could end a cell, or start a formula.

    Such characters are written as in a URL, so that different names stay different.
    """
    return _UNSAFE.sub(
        lambda found: "".join(f"%{byte:02X}" for byte in found[0].encode(errors="surrogatepass")),
        label,
    )


def table(settings: dict[str, Any], notes: list[str], spectra: Spectra) -> str:
    """Return the CSV text: version, settings and notes as comments, and then the columns.

    Labelled spectra follow one another, with a first column `element`.
    """
    comments = [
        f"skmaxent {__version__}",
        *(f"{name} = {_inert(value)}" for name, value in settings.items()),
        *(" ".join(note.splitlines()) for note in notes),
    ]
    names = list(dict.fromkeys(name for _, columns in spectra for name in columns))
    lines = [f"# {line}" for line in comments]
    lines.append(",".join(["element"] * (spectra[0][0] is not None) + names))
    for label, columns in spectra:
        missing, start = np.nan * columns["omega"], "" if label is None else f"{label},"
        rows = np.column_stack([columns.get(name, missing) for name in names]).tolist()
        lines += [start + ",".join(map(repr, row)) for row in rows]
    return "\n".join([*lines, ""])


def deliver(
    a: Namespace,
    text: str,
    image: bytes | None,
    report: list[str],
    *,
    others: Mapping[str, bytes] | None = None,
) -> None:
    """Write the table, the picture and `others` by name, all or none, and print the report."""
    files = {} if a.output is None else {a.output: text.encode()}
    if image is not None:
        files[a.plot] = image
    files.update(others or {})
    write_all(files, text if a.output is None else "")
    written = [f"wrote     {quoted(name)}" for name in files if name != os.devnull]
    print("\n".join([*report, *written]), file=sys.stderr if a.output is None else sys.stdout)
