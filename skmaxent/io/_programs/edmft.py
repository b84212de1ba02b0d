"""eDMFT's self-energies: sig.inp, their mean Sig.average, and Sig.out on the real axis."""

import io
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._utils.checks import check_increasing
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from .._data import GreenData
from .._grids import Known
from .._retarded import Delivery, as_matrix, delivered, listed
from .._saving import save
from .._text.means import read_means
from .._text.parser import parse
from .._text.roles import parse_columns
from .._text.streams import text_pieces

_COLUMNS = ["wn", "re", "im", "..."]
_STATED = re.compile(r"#\s*(s_oo|Edc)\s*=(.*)")
_NUMBER = re.compile(r"(?<![\w.])[-+]?[\d.]*\d\.?(?:[eE][-+]?\d+)?")
_NEGLIGIBLE = 1e-3  # Of |Σ|. A smaller constant stays in the columns, and the header as it was.
_POINTS = 800, 1600  # As many as eDMFT's own continuation has, or twice that. Each costs a k sum.
_EVEN_RANGE = 30  # Temperatures, within which the steps are even. More makes them coarser at 0.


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
    source = {
        "program": "edmft",
        "headers": [tuple(header)],
        "last": data.bins.real[0, ..., -1].ravel(),
    }
    return replace(data, implied=implied, description=data.description + note, source=source)


def edmft_grids(reach: float, beta: float) -> list[Array]:
    """Return meshes that are fine at ω = 0 and geometric far out, the coarser one first."""
    scale = _EVEN_RANGE / beta
    return [scale * np.sinh(np.linspace(-1, 1, n) * np.arcsinh(reach / scale)) for n in _POINTS]


def _stated(headers: list[Header]) -> dict[str, Array]:
    """Return s_oo and Edc, as the mean over some files."""
    found: dict[str, list[list[float]]] = {}
    for match in filter(None, (_STATED.match(line) for h in headers for line in h.lines)):
        found.setdefault(match[1], []).append([*map(float, _NUMBER.findall(match[2]))])
    shape = [headers[0].n_orbitals] * len(headers)
    return {k: np.mean(v, axis=0) for k, v in found.items() if [*map(len, v)] == shape}


def edmft_bytes(omega: Array, orbitals: list[Delivery], source: dict[str, Any]) -> bytes:
    """Return the content of a Sig.out, whose columns tend to zero and whose header has the rest."""
    headers = [Header(*each) for each in source["headers"]]
    matrices = [as_matrix(each.values) for each in orbitals]
    if any(values[~np.eye(len(values), dtype=bool)].any() for values in matrices):
        raise ValueError("Sig.out has no place for a matrix. Pass one function for each column.")
    columns = np.hstack([values.diagonal() for values in matrices])
    if columns.shape[1] != headers[0].n_orbitals:
        raise ValueError(
            f"The input has {headers[0].n_orbitals} orbitals, and Sig.out needs them all; got "
            f"{columns.shape[1]}."
        )
    stated, constants = _stated(headers), np.concatenate([each.constants for each in orbitals])
    changed = dict(stated) if len(headers) > 1 else {}
    if len(stated) == 2 and np.abs(constants).max() > _NEGLIGIBLE * np.abs(columns).max():
        # An impurity's sig.out has s_oo − Edc in its columns as well, and it must count once.
        static, last = stated["s_oo"] - stated["Edc"], source["last"]
        included = np.linalg.norm(last - static) < np.linalg.norm(last)
        changed["s_oo"] = stated["Edc" if included else "s_oo"] + constants
        columns = columns - constants
    lines = [
        f"# {match[1]}= {changed[match[1]].tolist()}"
        if (match := _STATED.match(line)) and match[1] in changed
        else line
        for line in headers[0].lines
    ]
    table = np.column_stack([omega, np.ascontiguousarray(columns, complex).view(float)])
    stream = io.BytesIO()
    np.savetxt(stream, table, "%.16e", header="\n".join(lines), comments="", encoding="utf-8")
    return stream.getvalue()


def write_edmft(path: PathLike, omega: ArrayLike, orbitals: Any, source: PathLike) -> None:
    """Write eDMFT's Sig.out. As in Sig.average, Σ lacks the s_oo that stands in the header.

    Parameters
    ----------
    path : path
        The file to write.
    omega : array (n_omega,)
        Increasing frequencies.
    orbitals : BatchContinuation, list of estimators, or array (n_orbitals, n_omega)
        The fits of all columns of `source`, or their retarded values.
    source : path
        What was continued. Its header is copied, and a fitted constant moves to s_oo.

    Returns
    -------
    None
        Nothing is written unless all values are finite and causal.

    Examples
    --------
    >>> np.savetxt("Sig.average", [[0.1, 0.0, -6.7]], header="s_oo= [2.0]\\nEdc= [1.5]")
    >>> omega = np.linspace(-10, 10, 401)
    >>> write_edmft("Sig.out", omega, [4 / (omega + 0.5j)], "Sig.average")
    >>> np.loadtxt("Sig.out").shape
    (401, 3)
    """
    if os.path.exists(path) and os.path.samefile(path, source):
        raise ValueError(f"{quoted(path)} is the source. Write to Sig.out.")
    points = check_increasing(omega)
    if (header := header_of(source)) is None:
        raise ValueError(f"{quoted(source)} does not start with eDMFT's s_oo. Pass Sig.average.")
    functions = [orbitals] if hasattr(orbitals, "fit") else listed(orbitals, "orbitals")
    found = [delivered(each, points, f"Orbital {i}") for i, each in enumerate(functions)]
    last = parse(source).table()[0][-1, 1 : 1 + 2 * header.n_orbitals : 2].real
    save(path, edmft_bytes(points, found, {"headers": [header], "last": last}))
