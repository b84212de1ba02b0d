"""Reasons to doubt a fit."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .wording import joined, listing, say

__all__ = ["Finding", "doubt", "grouped", "listing"]


class _Fields(NamedTuple):
    category: type[Warning]
    message: str
    about_data: bool
    kind: str


class Finding(_Fields):
    """A warning's class and message, and whether it holds for any α, λ, mesh and default model.

    The `kind` is the same whatever the figures and cures, which a message from `doubt` keeps.
    docs/trust.md lists the kinds.
    """

    def __new__(
        cls, category: type[Warning], message: str, about_data: bool = True, kind: str = ""
    ) -> "Finding":
        """Build one, also from a pickle of a format in which findings could lack a kind."""
        return super().__new__(cls, category, message, about_data, kind=kind or "other")

    def __init__(
        self, category: type[Warning], message: str, about_data: bool = True, *, kind: str
    ) -> None:
        """Demand a kind. Unpickling does not come here."""


def doubt(
    category: type[Warning],
    kind: str,
    statement: str,
    cures: Iterable[str | None] = (),
    *,
    about_data: bool = True,
    **figures: Any,
) -> Finding:
    """Return a finding. Its statement and cures are templates, and cures that are None drop out."""
    advice = joined(say(cure, **figures) for cure in cures if cure)
    message = say(statement + " {cures}" * bool(advice), cures=advice, **figures)
    return Finding(category, message, about_data, kind=kind)


def grouped(findings: Mapping[Any, list[Finding]], noun: str) -> list[Finding]:
    """Merge many fits' findings of one kind, and name the fits by key."""
    groups: dict[tuple[type[Warning], str], dict[Any, Finding]] = {}
    for key, found in findings.items():
        for finding in found:
            groups.setdefault((finding.category, finding.kind), {}).setdefault(key, finding)
    merged = []
    for group in groups.values():
        first = next(iter(group.values()))
        where = f"In {len(group)} of {len(findings)} {noun} ({listing(group)})"
        where += "; for the first: " if len(group) > 1 else ": "
        merged.append(first._replace(message=joined([where, first.message], "")))
    return merged
