"""eDMFT's self-energies: sig.inp, their mean Sig.average, and Sig.out on the real axis."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from ..._utils.paths import PathLike, quoted
from .._data import GreenData
from .._grids import Known
from .._text.means import read_means
from .._text.roles import parse_columns
from .._text.streams import text_pieces

_COLUMNS = ["wn", "re", "im", "..."]


class Header(NamedTuple):
    """The comments above the rows, and the number of orbitals and of columns."""

    lines: list[str]
    n_orbitals: int
    width: int


def header_of(path: PathLike) -> Header | None:
    """Return the header of a self-energy, or None if the file is not eDMFT's."""
    lines = [line.strip() for line in next(text_pieces(path), "").splitlines() if line.strip()]
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    s_oo = [line for line in comments if re.match(r"#\s*s_oo", line)]
    if len(comments) == len(lines) or not s_oo:
        return None
    width = len(lines[len(comments)].split())
    stated = sum(any(map(str.isdigit, cell)) for cell in re.split(r"[\s,;]+", s_oo[0]))
    # `saverage.py -s` appends the spread of the files that it averaged. That is not the error of
    # their mean, which would need their number.
    return Header(comments, stated if width == 1 + 4 * stated else width // 2, width)


def read_edmft(path: PathLike, columns: str | Sequence[str] | None, known: Known) -> GreenData:
    """Read Σ(iωn) of each orbital."""
    header, note = header_of(path), ""
    assert header is not None
    if columns is None or parse_columns(columns) == _COLUMNS:
        columns, n = _COLUMNS, header.n_orbitals
        if header.width == 1 + 4 * n:
            columns = ["wn", *["re", "im"] * n, *["_"] * 2 * n]
            note = ", without the standard deviations"
    data = read_means(path, columns, known)
    if data.statistics != "fermion":
        raise ValueError(
            f"{quoted(path)} is eDMFT's, but not on Matsubara frequencies. Its Sig.out is already "
            "on the real axis: pass Sig.average or Sig.inp."
        )
    implied = data.implied | {"offset": "auto"}
    return replace(data, implied=implied, description=data.description + note)
