"""The command's files: written whole or not at all, and never over an input."""

import json
import os
import secrets
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from .. import __version__
from .._bootstrap import BootstrapResult
from .._extras import import_extra
from .._typing import Array
from ..io._data import quoted
from ..plotting import ResidualsDisplay, SearchDisplay, SpectrumDisplay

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


def picture(name: str, fitted: Any, band: BootstrapResult | None) -> bytes:
    """Draw the spectrum, beside the search's scores or else the residuals."""
    figure = import_extra("matplotlib.figure", "plot").Figure((11, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    display = SpectrumDisplay.from_estimator(fitted, band=band, ax=left)
    left.set_xlim(display.omega[[0, -1]])
    other = SearchDisplay if hasattr(fitted, "cv_results_") else ResidualsDisplay
    other.from_estimator(fitted, ax=right)
    stream = BytesIO()
    figure.savefig(stream, format=Path(name).suffix[1:].lower(), dpi=100)
    return stream.getvalue()
