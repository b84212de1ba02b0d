"""What the columns of a text table mean."""

import re
from collections.abc import Sequence

import numpy as np

from .._utils.paths import quoted
from .._utils.typing import Array
from ._data import GreenData, matsubara_kind
from ._text import Text

SKIP = "_"
_DOMAINS = {"wn": "matsubara", "tau": "tau"}
_SPELLINGS = {
    "tau": "tau τ time",
    "wn": "wn ωn omegan iw iwn iωn iomegan nun νn inun matsubara freq frequency omega w",
    "g": "g value mean chi χ gtau gτ giw giwn green",
    "re": "re real reg gre greal realg rechi",
    "im": "im imag img gim gimag imagg imchi",
    "err": "err error errors dg gerr errg stderr",
    "errre": "errre reerr errorre errreal dre errreg regerr",
    "errim": "errim imerr errorim errimag dim errimg imgerr",
    SKIP: "skip",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
_LAYOUTS = {
    1: ["g"],
    2: ["tau,g", "wn,g", "wn,im"],
    3: ["tau,g,err", "wn,re,im", "wn,g,err", "wn,im,err"],
    4: ["wn,re,im,err"],
    5: ["wn,re,im,errre,errim", "wn,re,errre,im,errim"],
}

# Times end within these multiples of β, nearly half of it for symmetric data, and frequencies imply
# β to this share. Wider bounds recognise sloppier files, and leave more of them ambiguous.
_TAU_END, _SAME_BETA = (0.45, 1.001), 0.01


def _role(name: str) -> str | None:
    if name.strip() in ("", "_", "-"):
        return SKIP
    return _ROLES.get(re.sub(r"[\W_]", "", name.lower()))


def parse_columns(columns: str | Sequence[str]) -> list[str]:
    """Return the roles that a user has named."""
    names = columns.split(",") if isinstance(columns, str) else list(columns)
    roles = []
    for name in names:
        role = _role(name)
        if role is None:
            raise ValueError(
                f"Unknown column {quoted(name)}. Use {', '.join(_SPELLINGS)} (the last skips one)."
            )
        roles.append(role)
    if not _is_complete(roles):
        raise ValueError(
            f"The columns {','.join(roles)} must name the values (g, or re and im) once, with at "
            "most one grid (tau or wn) and one kind of error (err, or errre and errim)."
        )
    return roles


def _is_complete(roles: list[str]) -> bool:
    used = [role for role in roles if role != SKIP]
    names = set(used)
    return (
        len(names) == len(used)
        and ("g" in names) != bool(names & {"re", "im"})
        and not {"tau", "wn"} <= names
        and not ("err" in names and names & {"errre", "errim"})
    )


def _grid_domains(grid: Array, beta: float | None) -> set[str]:
    """Return the domains that this first column could belong to."""
    kind = matsubara_kind(grid)
    could_be_tau = grid.min() >= 0 and (
        beta is None or _TAU_END[0] <= grid.max() / beta <= _TAU_END[1]
    )
    could_be_frequency = kind is not None and (beta is None or abs(kind[1] / beta - 1) < _SAME_BETA)
    return {d for d, fits in (("tau", could_be_tau), ("matsubara", could_be_frequency)) if fits}


def _only_layout(text: Text, table: Array, beta: float | None, domain: str | None) -> list[str]:
    """Return the one usual layout that suits the numbers, or name the choices."""
    width = table.shape[1]
    layouts = _LAYOUTS.get(width, [])
    domains = {domain} if domain else _grid_domains(table[:, 0].real, beta)
    bosonic = (table[:, 0] == 0).any()

    def suits(roles: list[str]) -> bool:
        column = dict(zip(roles, table.real.T, strict=True))
        if np.iscomplexobj(table):
            usual = "g" in roles
        else:  # A fermionic G(iωn) needs its negative imaginary part. A bosonic one may lack it.
            negative = "im" in roles and (column["im"] * column["wn"]).mean() < 0
            usual = "wn" not in roles or ("g" in roles or width == 4 if bosonic else negative)
        positive = "err" not in roles or (column["err"] >= 0).all()
        return bool(usual and positive and _DOMAINS[roles[0]] in domains)

    suitable = [layout for layout in layouts if 1 < width < 5 and suits(layout.split(","))]
    if width == 1 or len(suitable) == 1:
        return (suitable or layouts)[0].split(",")
    choices = " or ".join(suitable or layouts) or "wn,re,im,_,_ with _ for a column to skip"
    raise ValueError(
        f"{quoted(text.path)} has {width} columns, and does not say what they are. Name them with "
        f"columns (--columns): {choices}. If it holds bins, use read_bins (--format)."
    )


def resolve_columns(
    text: Text,
    table: Array,
    is_complex: Array,
    columns: str | Sequence[str] | None,
    beta: float | None = None,
    domain: str | None = None,
) -> dict[str, Array]:
    """Return the table's columns by role: as named, from its header, or by its only layout."""
    header = [_role(name) or "?" for name in text.header]
    if len(header) != table.shape[1] or "?" in header or not _is_complete(header):
        header = []
    roles = header if columns is None else parse_columns(columns)
    if text.header[:1] == [""] and len(roles) == table.shape[1] - 1:
        roles = [SKIP, *roles]  # pandas's index.
    while len(roles) > table.shape[1] and roles[-1] == SKIP:
        roles = roles[:-1]  # A last column of remarks is gone already.
    if header and roles != header and sorted(roles) == sorted(header):
        raise ValueError(
            f"The header of {quoted(text.path)} says {','.join(header)}, not {','.join(roles)}. "
            "Leave columns out, or correct the header."
        )
    roles = roles or _only_layout(text, table, text.beta if beta is None else beta, domain)
    cells = [
        column if flag else column.real for column, flag in zip(table.T, is_complex, strict=True)
    ]
    if len(roles) != len(cells) and len(roles) == len(cells) + is_complex.sum():
        cells = [p for c in cells for p in ((c.real, c.imag) if np.iscomplexobj(c) else (c,))]
    if len(roles) != len(cells):
        raise ValueError(
            f"{quoted(text.path)} has {len(cells)} columns, but {len(roles)} are named "
            f"({','.join(roles)}). Name each one, with _ for those to skip."
        )
    named = {role: cell for role, cell in zip(roles, cells, strict=True) if role != SKIP}
    for role, cell in named.items():
        if np.iscomplexobj(cell) and role not in ("g", "err"):
            raise ValueError(f"{quoted(text.path)}: column {role} is complex. Name it g or err.")
    return named


def assemble(text: Text, named: dict[str, Array], lines: Array) -> GreenData:
    """Return the columns as one bin, with what the grid tells about it."""
    text.check_finite(np.column_stack(list(named.values())), lines)
    values = named.get("g", named.get("re", 0)) + (1j * named["im"] if "im" in named else 0)
    errors = named.get("err")
    if "errre" in named or "errim" in named:
        errors = named.get("errre", 0) + 1j * np.asarray(named.get("errim", 0))
    if errors is not None and (negative := (errors.real < 0) | (errors.imag < 0)).any():
        raise text.error(lines[np.argmax(negative)], "a negative error. Check the columns' order.")
    axis = next((role for role in _DOMAINS if role in named), "")
    grid = named.get(axis)
    kind = matsubara_kind(named[axis]) if axis == "wn" else None
    return GreenData(
        bins=np.asarray(values)[None],
        errors=errors,
        grid=grid,
        beta=text.beta or (kind[1] if kind else None),
        statistics=kind[0] if kind else None,
        domain=_DOMAINS.get(axis),
        description=f"columns {','.join(named)}",
    )
