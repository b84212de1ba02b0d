"""Messages that are written once, and read in Python's terms or in the command's.

`say` takes a template and its figures. A template is always our own text. Whatever comes from the
user is a figure, and figures are never searched or rewritten. A template may hold

    {name:.3g}              a figure, as in str.format: a number, a text, `Points` or `Bins`
    `lam`, `offset="auto"`  a parameter, which the command shows as its flag
    <<in Python|at a shell>>  words that differ in more than a name
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

_EITHER = re.compile(r"<<(.*?)\|(.*?)>>")
_PARAMETER = re.compile(r'`([^`=]+)(?:="?([^`"]*)"?)?`')


class Points(NamedTuple):
    """Columns of a fit's data, each with a remark if there are any."""

    indices: Sequence[int]
    remarks: Sequence[str] = ()


class Bins(NamedTuple):
    """Rows of a fit's data."""

    indices: Sequence[int]


class Text(str):
    """A message in Python's terms that keeps what it was made from.

    It survives `+`, and `str` of an exception that carries it. An f-string leaves only its words.
    """

    template: str
    figures: dict[str, Any]

    def __str__(self) -> str:
        return self

    def __add__(self, other: str) -> "Text":
        return joined([self, other], "")

    def __radd__(self, other: str) -> "Text":
        return joined([other, self], "")


class Counting(NamedTuple):
    """What a reader calls one point or bin and several, and the numbers if not 0, 1, and so on."""

    one: str
    several: str
    numbers: Any = None

    def name(self, indices: Sequence[int], remarks: Sequence[str] = ()) -> str:
        """Return the noun and the first few numbers."""
        items = [str(i if self.numbers is None else self.numbers[i]) for i in indices]
        if remarks:
            items = [f"{item} ({remark})" for item, remark in zip(items, remarks, strict=True)]
        return f"{self.one if len(items) == 1 else self.several} {listing(items)}"


@dataclass(frozen=True)
class Voice:
    """A reader's terms. With `flags` for the parameters it is the command's, and else Python's."""

    flags: Mapping[str, str] = field(default_factory=dict)
    points: Counting = Counting("column", "columns")  # noqa: RUF009
    bins: Counting = Counting("bin", "bins")  # noqa: RUF009

    def __call__(self, message: str) -> str:
        """Return a message in these terms. One that `say` did not make stays as it is."""
        return (
            self.fill(message.template, message.figures) if isinstance(message, Text) else message
        )

    def fill(self, template: str, figures: Mapping[str, Any]) -> str:
        """Put a template into words, and only then the figures into it."""
        template = _EITHER.sub(lambda match: match[2 if self.flags else 1], template)
        template = _PARAMETER.sub(self._parameter, template)
        return template.format_map({name: self._figure(value) for name, value in figures.items()})

    def _parameter(self, match: re.Match[str]) -> str:
        if (flag := self.flags.get(match[1])) is None:
            return match[0].strip("`")
        if match.start() == 0 or match.string.endswith(". ", 0, match.start()):
            flag = flag[0].upper() + flag[1:]
        return flag if match[2] in (None, "True") else f"{flag} {match[2]}"

    def _figure(self, value: Any) -> Any:
        if isinstance(value, Points):
            return self.points.name(*value)
        if isinstance(value, Bins):
            return self.bins.name(*value)
        return self(value) if isinstance(value, Text) else value


def say(template: str, /, **figures: Any) -> Text:
    """Return a message that any `Voice` can put into its own terms."""
    text = Text(Voice().fill(template, figures))
    text.template, text.figures = template, figures
    return text


def parameter(name: str) -> Text:
    """Return one of our parameters' names as a figure."""
    return name if isinstance(name, Text) else say(f"`{name}`")


def joined(parts: Iterable[str], between: str = " ") -> Text:
    """Join messages and plain texts, and skip the empty ones."""
    figures = {f"part{i}": part for i, part in enumerate(parts) if part}
    return say(between.join(f"{{{name}}}" for name in figures), **figures)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join the first few items, and count the rest."""
    texts = [str(item) for item in items]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" * (len(texts) > most))
