"""The command's files: the text of its table, and all of them written or none."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .. import __version__
from .._utils.paths import quoted
from ..io import write_all

Spectra = list[tuple[str | None, pd.DataFrame]]


def _inert(value: Any) -> str:
    """Return JSON whose strings cannot end the comment line, or start a cell in a spreadsheet."""
    if isinstance(value, list):
        return "[" + ", ".join(map(_inert, value)) + "]"
    text = json.dumps(value)
    for character in ",;=@":
        text = text.replace(character, f"\\u{ord(character):04x}")
    return text


def table(settings: dict[str, Any], notes: list[str], spectra: Spectra) -> str:
    """Return the CSV text: version, settings and notes as comments, and then the columns.

    Labelled spectra follow one another, with a first column `element`.
    """
    comments = [
        f"skmaxent {__version__}",
        *(f"{name} = {_inert(value)}" for name, value in settings.items()),
        *(" ".join(note.splitlines()) for note in notes),
    ]
    rows = pd.concat([columns for _, columns in spectra] or [pd.DataFrame(columns=["omega", "A"])])
    if not spectra or spectra[0][0] is not None:
        rows.insert(
            0, "element", [label for label, columns in spectra for _ in range(len(columns))]
        )
    text: str = rows.to_csv(index=False, na_rep="nan", lineterminator="\n")
    return "".join(f"# {line}\n" for line in comments) + text


def deliver(
    a: Namespace, text: str, image: bytes | None, report: list[str], others: Mapping[str, Any] = {}
) -> None:
    """Write the table, the picture and `others` by name, all or none, and print the report."""
    files = {} if a.output is None else {a.output: text.encode()}
    files |= {**({} if image is None else {a.plot: image}), **others}
    write_all(files, text if a.output is None else "")
    written = [f"wrote     {quoted(name)}" for name in files if name != os.devnull]
    print("\n".join([*report, *written]), file=sys.stderr if a.output is None else sys.stdout)
