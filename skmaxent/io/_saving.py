"""The one rule of all writers: what a file may replace, and how.

An archive or a solver's data is never replaced. An earlier result is, in one step, and keeps its
mode.
"""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import partial
from pathlib import Path

from .._utils.paths import PathLike, quoted
from ._hdf5 import is_hdf5, only_real_axis, open_hdf5
from ._numpy import npz_keys
from ._text.dialect import STARTS_LIKE_A_NUMBER
from ._text.streams import first_bytes, text_pieces

_PICTURE = re.compile(rb"\x89PNG|%PDF|<\?xml[^>]*>\s*<(!DOCTYPE )?svg|<svg")
# Our table, or a self-energy of eDMFT that starts at a negative frequency.
_RESULT = re.compile(r"# skmaxent \d|(#.*\n)*#\s*s_oo.*\n(#.*\n)*\s*-")
_LABELLED_ROW = re.compile(r"\s*[^\s#,;]+[\s,;]+[-+.(]*\d\S*[\s,;]+[-+.(]*\d")

Content = bytes | Callable[[Path], object]  # Or a function that writes it under a given name.
_pending: ContextVar[dict[str, Content] | None] = ContextVar("pending", default=None)


def _holdings(path: PathLike) -> str | None:
    """Say what would be lost with a file. An earlier result or a mere note gives None."""
    start = first_bytes(path, 400)
    if is_hdf5(path):
        with open_hdf5(path, "a readable") as file:
            return None if only_real_axis(file) else "a run's data"
    if start.startswith(b"PK"):
        keys = set(npz_keys(path))
        if keys == {"omega", *(f"data{i}" for i in range(len(keys) - 1))}:
            return None
        return "DCore's Σ(iωn)" if "iwn" in keys else "an archive"
    if _PICTURE.match(start):
        return None
    try:
        text = next(text_pieces(path), "")
    except ValueError:
        return "binary data"
    rows = (STARTS_LIKE_A_NUMBER.match(x) or _LABELLED_ROW.match(x) for x in text.splitlines())
    return None if _RESULT.match(text) or not any(rows) else "rows of numbers"


def check_target(path: PathLike) -> None:
    """Refuse a name that cannot be written to, or whose file must not be replaced."""
    target = Path(path).resolve()
    if target.is_dir() or not target.parent.is_dir():
        raise ValueError(f"{quoted(path)} is not a file name in an existing folder.")
    if _is_stream(path):
        return
    if not os.access(target.parent, os.W_OK):
        raise ValueError(f"The folder of {quoted(path)} is read-only. Choose another.")
    if target.exists() and (held := _holdings(path)):
        raise ValueError(
            f"{quoted(path)} holds {held}, which would be lost. Only an earlier result is "
            "replaced: name a new file."
        )


def _is_stream(name: PathLike) -> bool:
    """Return whether this is a device or a pipe, which cannot be replaced."""
    return os.path.exists(name) and not os.path.isfile(name)


@contextmanager
def _writing(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(f"Cannot write {quoted(name)}: {error.strerror}.") from None


def _beside(target: Path, content: Content, cleanup: ExitStack) -> Path:
    """Return a temporary file with this content, and the target's folder and permissions."""
    temporary = target.with_name(f".skmaxent-{secrets.token_hex(6)}.tmp")
    with temporary.open("xb") as stream:
        cleanup.callback(temporary.unlink, missing_ok=True)
        if isinstance(content, bytes):
            stream.write(content)
        else:
            content(temporary)
        stream.flush()
        os.fsync(stream.fileno())
    if target.exists():
        shutil.copymode(target, temporary)
    return temporary


def write_all(files: Mapping[str, Content], printed: str = "") -> None:
    """Write every file, or leave all as they were. `printed` goes to the standard output.

    The new files are first written beside the old ones. What cannot be taken back comes next: the
    devices and pipes. Then each file is replaced in one step, and put back if a later one fails.
    """
    if (pending := _pending.get()) is not None:
        pending.update(files)
        return
    targets = {name: Path(name).resolve() for name in files if not _is_stream(name)}
    with ExitStack() as cleanup, ExitStack() as undo:
        new, old = {}, {}
        for name, target in targets.items():
            with _writing(name):
                new[name] = _beside(target, files[name], cleanup)
                if len(targets) > 1 and target.exists():
                    old[name] = _beside(target, partial(shutil.copyfile, target), cleanup)
                    shutil.copystat(target, old[name])
        for name, content in files.items():
            if name not in targets and isinstance(content, bytes):
                with _writing(name):
                    Path(name).write_bytes(content)
        print(printed, end="", flush=True)
        for name, target in targets.items():
            with _writing(name):
                new[name].replace(target)
            if name in old:
                undo.callback(old[name].replace, target)
            elif len(targets) > 1:
                undo.callback(target.unlink)
        undo.pop_all()


@contextmanager
def held_back() -> Iterator[dict[str, Content]]:
    """Gather what a block would write, so that it can be written together with more."""
    files: dict[str, Content] = {}
    token = _pending.set(files)
    try:
        yield files
    finally:
        _pending.reset(token)


def save(path: PathLike, content: bytes) -> None:
    """Write one file, unless that would lose data."""
    check_target(path)
    write_all({os.fspath(path): content})
