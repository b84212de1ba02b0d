"""The momenta on a path through the Brillouin zone, and their distances along it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from typing import Any

import numpy as np

from .._utils.checks import check_real
from .._utils.delivery import announce
from .._utils.findings import Finding
from .._utils.paths import quoted
from .._utils.typing import Array
from .._utils.wording import say
from ..exceptions import ContinuationWarning
from ._data import GreenData, blocks_of, parts_of, stack_parts
from ._elements import ALL, take

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_COMPONENT = re.compile(rf"([+-]?)(?=[\d.p]){_NUMBER}?(\*?pi)?(?:/{_NUMBER})?")
# A momentum is on a line within this share of the least distance between two of them. More would
# take in its neighbours, and less would refuse corners that were typed with few digits.
_NEAR = 0.02
_LARGEST_DIVISOR = 12  # Of π, in a corner's name. Larger ones read worse than a decimal.

_Stop = tuple[int, float, Array]  # The momentum's index, its distance and its place.


def _component(text: str) -> float:
    found = _COMPONENT.fullmatch(text.strip().lower().replace("π", "pi"))
    if found is None or float(found[4] or 1) == 0:
        raise ValueError(
            say(
                "<<A path|--path>> takes corners such as 0,0 pi,0 2pi/3,-1.5, and cannot read "
                "{text}.",
                text=quoted(text),
            )
        )
    sign, factor, pi, divisor = found.groups()
    return float(sign + (factor or "1")) * (np.pi if pi else 1) / float(divisor or 1)


def _corners(given: Sequence[Any]) -> Array:
    """Return the corners, (n_corners, n_components)."""
    corners = [
        [*map(_component, each.split(","))] if isinstance(each, str) else np.ravel(each).tolist()
        for each in given
    ]
    if len(corners) < 2 or any(a == b or len(a) != len(b) for a, b in pairwise(corners)):
        raise ValueError(
            say(
                "<<A path|--path>> needs two or more corners with equally many components, each "
                "different from the one before, such as 0,0 pi,0 pi,pi 0,0."
            )
        )
    return check_real("corners", corners)


def _name(corner: Any) -> str:
    """Return a corner as it would be typed."""
    if isinstance(corner, str):
        return corner
    words = []
    for k in np.ravel(corner):
        share = Fraction(k / np.pi).limit_denominator(_LARGEST_DIVISOR)
        word = re.sub(r"^(-?)1pi", r"\1pi", f"{share.numerator}pi/{share.denominator}")
        words.append(word.removesuffix("/1") if k and np.isclose(k, np.pi * share) else f"{k:g}")
    return ",".join(words)


def _shifts(momenta: Array) -> Array:
    """Return 0, and the nearest reciprocal vectors if the momenta fill a zone of side 2π."""
    axes = [np.unique(column.round(5)) for column in momenta.T]
    filled = np.prod([axis.size for axis in axes]) == len(momenta) and all(
        np.allclose(np.diff(axis), 2 * np.pi / axis.size, atol=1e-4) for axis in axes
    )
    steps = [(0, -1, 1) if filled and axis.size > 1 else (0,) for axis in axes]
    return 2 * np.pi * np.array([*product(*steps)])


def _route(words: list[str], corners: Array, momenta: Array) -> tuple[list[_Stop], Array]:
    """Return the stops on the lines between the corners, and the corners' distances."""
    given, needed = corners.shape[1], momenta.shape[1]
    if given > needed or momenta[:, given:].any():
        raise ValueError(f"The file's momenta have {needed} components, and the path has {given}.")
    corners = np.pad(corners, [(0, 0), (0, needed - given)])
    apart = np.linalg.norm(momenta - momenta[0], axis=1)
    near = _NEAR * apart[apart > 0].min(initial=np.pi)
    places = (_shifts(momenta)[:, None] + momenta).reshape(-1, needed)
    ends = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
    stops: list[_Stop] = []
    for (first, last), (start, end) in zip(pairwise(corners), pairwise(ends), strict=True):
        direction = (last - first) / (end - start)
        along = np.clip((places - first) @ direction, 0, end - start)
        on = np.linalg.norm(places - first - np.outer(along, direction), axis=1) < near
        for i in sorted(np.flatnonzero(on), key=lambda i: along[i]):
            if not stops or start + along[i] > stops[-1][1] + 2 * near:
                stops.append((int(i) % len(momenta), float(start + along[i]), places[i]))
    missed = []
    for word, corner in dict(zip(words, corners, strict=True)).items():
        apart = np.linalg.norm(places - corner, axis=1)
        if apart.min() >= near:
            nearest = ",".join(f"{k:g}" for k in places[apart.argmin()].round(4) + 0)
            missed.append(
                f"The file has no momentum at the corner {word}; the nearest is {nearest}."
            )
    if len({index for index, _, _ in stops}) < 2:
        raise ValueError(" ".join(["Fewer than two momenta lie on the path.", *missed]))
    if missed:
        announce([Finding(ContinuationWarning, " ".join(missed), kind="corner missed")])
    return stops, ends


def along(data: GreenData, corners: str | Sequence[Any]) -> GreenData:
    """Return what `GreenData.along` describes."""
    given = corners.split() if isinstance(corners, str) else list(corners)
    titles = [each.rpartition("=")[0] if isinstance(each, str) else "" for each in given]
    given = [each.rpartition("=")[2] if isinstance(each, str) else each for each in given]
    places, words = _corners(given), [_name(corner) for corner in given]
    if all(block.momenta is None for block in blocks_of(data).values()):
        raise ValueError(
            say(
                "<<A path|--path>> needs data that state their momenta, as ALF's do, or an .npz "
                'with "momenta". Without it, `element="all"` takes them in the file\'s order.'
            )
        )
    if data.momenta is None or data.bins.shape[1:-1][:1] != (len(data.momenta),):
        raise ValueError(say("The path chooses the momenta, so `element` must start with all."))
    rest = [ALL] * (data.bins.ndim - 3)
    parts = parts_of(data) or [(str(k), take(data, [k, *rest])) for k in range(len(data.momenta))]
    momenta, which = np.unique(data.momenta, axis=0, return_inverse=True)
    stops, ends = _route(words, places, momenta)
    names = [word.lower().replace("*", "").replace("pi", "π").replace("-", "−") for word in words]
    names = [f"({name.replace(',', ', ')})" if "," in name else name for name in names]
    names = [title or name for title, name in zip(titles, names, strict=True)]
    marks = tuple(zip(ends.tolist(), names, strict=True))
    on_path = [
        (label, replace(part, momenta=place[None], distances=np.array([distance]), corners=marks))
        for index, distance, place in stops
        for label, part in (parts[i] for i in np.flatnonzero(which.ravel() == index))
    ]
    return replace(stack_parts(on_path, "k"), description=data.description)
