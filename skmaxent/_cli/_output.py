"""The command's files: written whole or not at all, and never over an input."""

import json
import os
import re
import secrets
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._utils.extras import import_extra
from .._utils.paths import quoted
from .._utils.typing import Array

_PICTURES = ".png", ".pdf", ".svg"
Spectra = list[tuple[str | None, dict[str, Array]]]


def check_targets(output: str | None, plot: str | None, inputs: list[Path]) -> None:
    """Refuse, before any work is done, a target that cannot or must not be written."""
    targets = [Path(name) for name in (output, plot) if name is not None]
    for target in targets:
        if target.exists() and any(path.exists() and target.samefile(path) for path in inputs):
            raise ValueError(f"{quoted(target)} is an input. Choose another name to write to.")
        if target.is_dir() or not target.resolve().parent.is_dir():
            raise ValueError(f"{quoted(target)} is not a file name in an existing folder.")
    if len({target.resolve() for target in targets}) < len(targets):
        raise ValueError("--output and --plot are the same file.")
    if plot is not None:
        if Path(plot).suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {quoted(plot)}.")
        import_extra("matplotlib", "plot")


def write(name: str, content: bytes) -> None:
    """Replace a file in one step, so that a failure leaves the old one as it was."""
    if os.path.exists(name) and not os.path.isfile(name):  # A device or a pipe.
        Path(name).write_bytes(content)
        return
    target = Path(name).resolve()
    temporary = target.with_name(f".skmaxent-{secrets.token_hex(6)}.tmp")
    try:
        with temporary.open("xb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    except OSError as error:
        raise OSError(f"Cannot write {quoted(name)}: {error.strerror}.") from None
    finally:
        temporary.unlink(missing_ok=True)


def _inert(value: Any) -> str:
    """Return JSON whose strings cannot end the comment line, or start a cell in a spreadsheet."""
    if isinstance(value, list):
        return "[" + ", ".join(map(_inert, value)) + "]"
    text = json.dumps(value)
    for character in ",;=@":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def plain_label(label: str) -> str:
    """Return a name from a file with nothing that could end a cell, or start a formula."""
    return re.sub(r"[^\w./^+↑↓-]|^[+-](?![\d.]+$)", "_", label)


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


def deliver(a: Namespace, text: str, image: bytes | None, report: list[str]) -> None:
    """Write the table and the picture, and print the report."""
    if a.output is None:
        sys.stdout.write(text)
    else:
        write(a.output, text.encode())
    if image is not None:
        write(a.plot, image)
    written = [
        f"wrote     {quoted(name)}" for name in (a.output, a.plot) if name not in (None, os.devnull)
    ]
    print("\n".join([*report, *written]), file=sys.stderr if a.output is None else sys.stdout)
