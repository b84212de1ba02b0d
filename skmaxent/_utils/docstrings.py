"""Parts of docstrings that are written once, and shown wherever they hold."""

import inspect
import re
from collections.abc import Callable
from typing import Any, TypeVar

_T = TypeVar("_T", bound=Callable[..., Any])


def _sections(thing: Any) -> dict[str, str]:
    """Return a docstring's sections by title. The opening text has an empty one."""
    parts = ["", *re.split(r"\n\n(\w+)\n-+\n", inspect.cleandoc(thing.__doc__ or ""))]
    return dict(zip(parts[::2], parts[1::2], strict=True))


def _entries(section: str) -> dict[str, str]:
    """Return a section's entries, each under its first name."""
    return {found[1]: found[0] for found in re.finditer(r"(?m)^\**(\w+).*(?:\n .*)*", section)}


def borrows(*sources: Any) -> Callable[[_T], _T]:
    """Complete a docstring with the parameters, result and attributes that it leaves out.

    Each is taken from the first source that describes it.
    """

    def complete(thing: _T) -> _T:
        docs = [_sections(each) for each in (thing, *sources)]
        parameters, attributes = (
            _entries("\n".join(doc.get(title, "") for doc in reversed(docs)))
            for title in ("Parameters", "Attributes")
        )
        names = [name for name in inspect.signature(thing).parameters if name in parameters]
        sections = {
            "Parameters": "\n".join(parameters[name] for name in names),
            "Returns": next((doc["Returns"] for doc in docs if "Returns" in doc), ""),
            "Attributes": "\n".join(attributes.values()),
        }
        opening = docs[0].pop("")
        sections |= {name: text for name, text in docs[0].items() if name not in sections}
        parts = [f"{name}\n{'-' * len(name)}\n{text}" for name, text in sections.items() if text]
        thing.__doc__ = "\n\n".join([opening, *parts])
        return thing

    return complete
