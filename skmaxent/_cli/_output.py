"""The command's files: written whole or not at all, and never over an input."""

import json
import os
import secrets
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._utils.extras import import_extra
from .._utils.paths import quoted
from .._utils.typing import Array

_PICTURES = ".png", ".pdf", ".svg"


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


def table(settings: dict[str, Any], notes: list[str], columns: dict[str, Array]) -> str:
    """Return the CSV text: version, settings and notes as comments, and then the columns."""
    comments = [
        f"skmaxent {__version__}",
        *(f"{name} = {_inert(value)}" for name, value in settings.items()),
        *(" ".join(note.splitlines()) for note in notes),
    ]
    rows = np.column_stack(list(columns.values())).tolist()
    lines = [*(f"# {line}" for line in comments), ",".join(columns)]
    return "\n".join([*lines, *(",".join(map(repr, row)) for row in rows), ""])
