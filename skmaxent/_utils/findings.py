"""Reasons to doubt a fit."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .wording import joined, listing, say

__all__ = ["Finding", "doubt", "grouped", "listing"]


class Finding(NamedTuple):
    """A warning's class and message, and whether it holds for any α, λ, mesh and default model.

    The `kind` is the same whatever the figures and cures, which a message from `doubt` keeps.
    Foreign warnings, and pickles from before format 0.4.0, have no kind and a plain message.
    """

    category: type[Warning]
    message: str
    about_data: bool = True
    kind: str = ""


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
    return Finding(category, message, about_data, kind)


def grouped(findings: Mapping[Any, list[Finding]], noun: str) -> list[Finding]:
    """Merge many fits' findings of one kind, and name the fits by key.

    Those without a kind are merged if they differ in nothing but numbers.
    """
    groups: dict[tuple[type[Warning], str], dict[Any, Finding]] = {}
    for key, found in findings.items():
        for finding in found:
            kind = finding.kind or re.sub(r"-?\d[\d.e+-]*", "0", finding.message)
            groups.setdefault((finding.category, kind), {}).setdefault(key, finding)
    merged = []
    for group in groups.values():
        first = next(iter(group.values()))
        where = f"In {len(group)} of {len(findings)} {noun} ({listing(group)})"
        where += "; for the first: " if len(group) > 1 else ": "
        merged.append(first._replace(message=joined([where, first.message], "")))
    return merged
