"""Reasons to doubt a fit."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple


class Finding(NamedTuple):
    """A warning's class and text, and whether it holds for any α, λ, mesh and default model."""

    category: type[Warning]
    message: str
    about_data: bool = True


_GIST_WORDS = 8  # Findings that start with so many equal words are one. More keeps more apart.


def grouped(findings: Mapping[Any, list[Finding]], noun: str) -> list[Finding]:
    """Merge many fits' findings that differ only in their numbers, and name the fits by key."""
    groups: dict[tuple[type[Warning], str], dict[Any, Finding]] = {}
    for key, found in findings.items():
        for finding in found:
            gist = " ".join(re.findall("[A-Za-z]{3,}", finding.message)[:_GIST_WORDS])
            groups.setdefault((finding.category, gist), {}).setdefault(key, finding)
    return [
        first._replace(
            message=f"In {len(group)} of {len(findings)} {noun} ({listing(group)}); for the first: "
            + first.message
        )
        for group in groups.values()
        for first in [next(iter(group.values()))]
    ]


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" * (len(texts) > most))
