"""The names of a table's columns, as a user or a header gives them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ..._utils.paths import quoted
from .._grids import UNITS

SKIP, LABEL, REPEAT = "_", "element", "..."
_SPELLINGS = {
    "tau": "tau τ time",
    "tau/beta": "taubeta τβ",
    "wn": "wn ωn omegan iw iwn iωn iomegan nun νn inun matsubara freq frequency omega w",
    "n": "n",
    "2n+1": "2n1 2n",
    "l": "l",
    "g": "g value mean chi χ gtau gτ giw giwn green gl",
    "re": "re real reg gre greal realg rechi",
    "im": "im imag img gim gimag imagg imchi",
    "err": "err error errors dg gerr errg stderr",
    "errre": "errre reerr errorre errreal dre errreg regerr",
    "errim": "errim imerr errorim errimag dim errimg imgerr",
    LABEL: "element orbital band spin",
    SKIP: "skip",
}
_ROLES = {word: role for role, words in _SPELLINGS.items() for word in words.split()}
# The end of a header's name that tells one spectrum's columns from another's, as in G_up or Re2.
_SUFFIX = re.compile(r"(.+?)(?:_([^\W_]+)|(up|dn|down|↑|↓|\d+))(?:\(.*\))?", re.IGNORECASE)


class Roles(NamedTuple):
    """Each column's role. If the values come several times, `labels` may name those spectra."""

    names: list[str]
    labels: tuple[str, ...] | None = None


def _role(name: str) -> str | None:
    if name.strip() in ("", "_", "-"):
        return SKIP
    if name.strip() in (REPEAT, "…"):
        return REPEAT
    return _ROLES.get(re.sub(r"[\W_]", "", name.lower()))


def _is_complete(roles: list[str]) -> bool:
    counts = Counter(role for role in roles if role not in (SKIP, REPEAT))
    grids, labels = sum(counts.pop(unit, 0) for unit in UNITS), counts.pop(LABEL, 0)
    several = REPEAT in roles or max(counts.values(), default=0) > 1
    return (
        len(set(counts.values())) == 1
        and ("g" in counts) != ("re" in counts or "im" in counts)
        and not ("err" in counts and ("errre" in counts or "errim" in counts))
        and grids <= 1
        and labels + several <= 1
        and REPEAT not in roles[:-1]
    )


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
            f"The columns {','.join(roles)} must name the values (g, or re and im) once for each "
            "spectrum, with at most one grid (such as tau or wn) and one kind of error (err, or "
            "errre and errim). For several spectra, either end with ... or name one column element."
        )
    return roles


def repeated(roles: list[str], width: int) -> list[str]:
    """Fill a table's width with the group that lies between the grid and a final "..."."""
    if roles[-1] != REPEAT:
        return roles
    first = next((i + 1 for i, role in enumerate(roles) if role in UNITS), 0)
    group = roles[first:-1]
    count, left = divmod(width - first, max(len(group), 1))
    if left or count < 1 or not _is_complete(roles[:first] + group * 2):
        raise ValueError(
            f"The {width - first} columns after the grid are no whole number of groups "
            f"{','.join(group)}. Name one spectrum's columns between the grid and the dots."
        )
    return roles[:first] + group * count


def from_header(cells: list[str]) -> Roles:
    """Return the roles in a header, or none unless it names every column and they make sense."""
    names: list[str] = []
    suffixes: dict[str, list[str | None]] = {}
    for cell in cells:
        role, parts = _role(cell), _SUFFIX.fullmatch(cell.strip())
        if role is None and parts:
            role = _role(parts[1])
            suffixes.setdefault(parts[2] or parts[3], []).append(role)
        names.append(role or "?")
    if {"wn", "tau"} & set(names):  # An index beside the grid adds nothing.
        names = [SKIP if name in ("n", "l") else name for name in names]
    several = len(suffixes) > 1
    alike = len({tuple(group) for group in suffixes.values()}) <= 1
    # In "tau G G_exact", the values come twice and yet are not two spectra.
    accounted = max(map(names.count, ("g", "re", "im"))) == max(len(suffixes), 1)
    if "?" in names or not (alike and accounted and _is_complete(names)):
        return Roles([])
    return Roles(names, tuple(suffixes) if several else None)
