"""What the columns of a text table mean."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._utils.paths import quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .._data import GreenData
from .._grids import UNITS, Known, fits_beta, index_step, real_grid, with_column
from .parser import Text
from .roles import LABEL, SKIP, Roles, from_header, parse_columns, repeated

_LAYOUTS = {
    1: ["g"],
    2: ["tau,g", "wn,g", "wn,im", "l,g"],
    3: ["tau,g,err", "wn,re,im", "wn,g,err", "wn,im,err", "l,g,err"],
    4: ["wn,re,im,err"],
    5: ["wn,re,im,errre,errim", "wn,re,errre,im,errim"],
}
# Times end within these multiples of β, nearly half of it for symmetric data. Wider bounds
# recognise sloppier files, and leave more of them ambiguous.
_TAU_END = 0.45, 1.001
_LARGEST_ERROR = 0.3  # Of the largest value. A larger column is more likely a second function.


class Columns(NamedTuple):
    """A table's columns by role. With `labels`, the values and errors have a row for each."""

    named: dict[str, Array]
    labels: tuple[str, ...] | None


def _grid_domains(grid: Array, beta: float | None) -> set[str]:
    """Return the domains that this first column could belong to."""
    could_be_tau = grid.min() >= 0 and (
        beta in (None, np.inf) or grid.max() == 1 or _TAU_END[0] <= grid.max() / beta <= _TAU_END[1]
    )
    return {d for d, fits in (("tau", could_be_tau), ("matsubara", fits_beta(grid, beta))) if fits}


def _only_layout(text: Text, table: Array, known: Known) -> list[str]:
    """Return the one usual layout that suits the numbers, or name the choices."""
    width, first = table.shape[1], table[:, 0].real
    if width > 1 and table[:, 0].imag.any() and not first.any():  # The grid is iωn.
        first, known = table[:, 0].imag, known._replace(domain="matsubara")
        table = np.column_stack([first, table[:, 1:]])
        table = table if table.imag.any() else table.real
    layouts = _LAYOUTS.get(width, [])
    domains = {known.domain} if known.domain else _grid_domains(first, known.beta)
    bosonic = (first == 0).any()

    def suits(roles: list[str]) -> bool:
        column = dict(zip(roles, table.real.T, strict=True))
        negative = "im" in roles and (column["im"] * first).mean() < 0
        if np.iscomplexobj(table):
            usual = "g" in roles
        else:  # A fermionic G(iωn) needs its negative imaginary part. A bosonic one may lack it.
            usual = "wn" not in roles or ("g" in roles or width == 4 if bosonic else negative)
        if "re" in roles and negative and index_step(first) and known.domain in (None, "matsubara"):
            usual, fitting = (
                not np.iscomplexobj(table),
                not domains or width == 4 or "matsubara" in domains,
            )
        else:
            fitting = UNITS[roles[0]] in domains
        errors = column.get("err", np.zeros(1))
        small = roles[0] != "tau" or errors.max() <= _LARGEST_ERROR * np.abs(table[:, 1]).max()
        return bool(usual and fitting and small and (errors >= 0).all())

    suitable = [layout for layout in layouts if 1 < width < 5 and suits(layout.split(","))]
    if width == 1 or len(suitable) == 1:
        return (suitable or layouts)[0].split(",")
    choices = " or ".join(suitable or layouts) or "wn,re,im,_,_ with _ for a column to skip"
    several = "; for several spectra tau,g,... or wn,re,im,... or element,wn,re,im" * (width > 2)
    raise ValueError(
        say(
            "{path} has {width} columns, and does not say what they are. Name them with "
            "`columns`: {choices}. If it holds bins, use <<read_bins|--format>>.",
            path=quoted(text.path),
            width=width,
            choices=choices + several,
        )
    )


def _roles(text: Text, table: Array, columns: str | Sequence[str] | None, known: Known) -> Roles:
    """Return the roles as named, from the header, or by the table's only layout."""
    width = table.shape[1]
    header = from_header(text.header) if len(text.header) == width else Roles([])
    roles = header.names if columns is None else repeated(parse_columns(columns), width)
    if text.header[:1] == [""] and len(roles) == width - 1:
        roles = [SKIP, *roles]  # pandas's index.
    while len(roles) > width and roles[-1] == SKIP:
        roles = roles[:-1]  # A last column of remarks is gone already.
    if roles != header.names and sorted(roles) == sorted(header.names):
        raise ValueError(
            f"The header of {quoted(text.path)} says {','.join(header.names)}, not "
            f"{','.join(roles)}. " + say("Leave `columns` out, or correct the header.")
        )
    if header.labels and "err" in roles and header.names[roles.index("err")] == "g":
        raise ValueError(
            f"The header of {quoted(text.path)} names the spectra {', '.join(header.labels)}, "
            "so none of them is an error. "
            + say("Leave `columns` out to continue all, or skip some with _.")
        )
    if roles == header.names and roles:
        return header
    return Roles(roles or _only_layout(text, table, known._replace(beta=known.beta or text.beta)))


def resolve_columns(
    text: Text, table: Array, is_complex: Array, columns: str | Sequence[str] | None, known: Known
) -> Columns:
    """Return the table's columns by role."""
    roles, labels = _roles(text, table, columns, known)
    cells = [
        column if flag else column.real for column, flag in zip(table.T, is_complex, strict=True)
    ]
    if len(roles) != len(cells) and len(roles) == len(cells) + is_complex.sum():
        cells = [p for c in cells for p in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    if len(roles) != len(cells):
        raise ValueError(
            f"{quoted(text.path)} has {len(cells)} columns, but {len(roles)} are named "
            f"({','.join(roles)}). Name each one, with _ for those to skip, or end with ... to "
            "repeat the values' columns for several spectra."
        )
    groups: dict[str, list[Array]] = {}
    for role, cell in zip(roles, cells, strict=True):
        if np.iscomplexobj(cell) and role not in ("g", "err", "wn", SKIP):
            raise ValueError(f"{quoted(text.path)}: column {role} is complex. Name it g or err.")
        what = f"The column wn of {quoted(text.path)}"
        groups.setdefault(role, []).append(real_grid(cell, what) if role == "wn" else cell)
    groups.pop(SKIP, None)
    count = max(map(len, groups.values()))
    named = {
        role: np.array(group) if len(group) > 1 else group[0] for role, group in groups.items()
    }
    return Columns(named, labels or (tuple(map(str, range(count))) if count > 1 else None))


def assemble(text: Text, columns: Columns, lines: Array, known: Known) -> GreenData:
    """Return the columns as one bin, with what the grid tells about it.

    A faulty value among several spectra is left to the fit of its own, and so spoils no other.
    """
    named, labels = columns
    unit = next((role for role in UNITS if role in named), None)
    several = labels is not None or LABEL in named
    if checked := [v for role, v in named.items() if not several or role in (unit, LABEL)]:
        text.check_finite(np.column_stack(checked), lines)
    values = named.get("g", named.get("re", 0)) + (1j * named["im"] if "im" in named else 0)
    errors = named.get("err")
    if "errre" in named or "errim" in named:
        errors = named.get("errre", 0) + 1j * np.asarray(named.get("errim", 0))
    if (
        errors is not None
        and not several
        and (negative := (errors.real < 0) | (errors.imag < 0)).any()
    ):
        raise text.error(lines[np.argmax(negative)], "a negative error. Check the columns' order.")
    data = GreenData(
        bins=np.asarray(values)[None],
        errors=errors,
        beta=text.beta,
        description=f"columns {','.join(named)}"
        + (f" for {len(labels)} spectra" if labels else ""),
        axes=(LABEL,) * bool(labels),
        labels=labels,
        lines=lines,
        implied={"symmetric": True} if "im" in named and "re" not in named else {},
    )
    return data if unit is None else with_column(data, named[unit], unit, known)
