"""From --path to the momenta on its lines, and their distances along it."""

import re
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from .._utils.delivery import announce
from .._utils.findings import Finding
from .._utils.paths import quoted
from .._utils.typing import Array
from ..exceptions import ContinuationWarning

_NUMBER = r"(\d+\.?\d*|\.\d+)"
_COMPONENT = re.compile(rf"([+-]?)(?=[\d.p]){_NUMBER}?(\*?pi)?(?:/{_NUMBER})?")
# A momentum is on a line within this share of the least distance between two of them. More would
# take in its neighbours, and less would refuse corners that were typed with few digits.
_NEAR = 0.02


class Route(NamedTuple):
    """Stops as (index of the momentum, distance, place), and corners as (distance, name)."""

    stops: list[tuple[int, float, Array]]
    corners: list[tuple[float, str]]


def _component(text: str) -> float:
    found = _COMPONENT.fullmatch(text.strip().lower().replace("π", "pi"))
    if found is None or float(found[4] or 1) == 0:
        raise ValueError(
            f"--path takes corners such as 0,0 pi,0 2pi/3,-1.5, and cannot read {quoted(text)}."
        )
    sign, factor, pi, divisor = found.groups()
    return float(sign + (factor or "1")) * (np.pi if pi else 1) / float(divisor or 1)


def corners_of(words: list[str]) -> Array:
    """Return the corners, (n_corners, n_components)."""
    corners = [[_component(part) for part in word.split(",")] for word in words]
    if len(corners) < 2 or any(a == b or len(a) != len(b) for a, b in pairwise(corners)):
        raise ValueError(
            "--path needs two or more corners with equally many components, each different from "
            "the one before, such as 0,0 pi,0 pi,pi 0,0."
        )
    return np.array(corners)


def _shifts(momenta: Array) -> Array:
    """Return 0, and the nearest reciprocal vectors if the momenta fill a zone of side 2π."""
    axes = [np.unique(column.round(5)) for column in momenta.T]
    filled = np.prod([axis.size for axis in axes]) == len(momenta) and all(
        np.allclose(np.diff(axis), 2 * np.pi / axis.size, atol=1e-4) for axis in axes
    )
    steps = [(0, -1, 1) if filled and axis.size > 1 else (0,) for axis in axes]
    return 2 * np.pi * np.array([*product(*steps)])


def route(words: list[str], momenta: Array) -> Route:
    """Return the momenta that lie on the lines between the corners, in that order."""
    corners = corners_of(words)
    given, needed = corners.shape[1], momenta.shape[1]
    if given > needed or momenta[:, given:].any():
        raise ValueError(f"The file's momenta have {needed} components, and --path has {given}.")
    corners = np.pad(corners, [(0, 0), (0, needed - given)])
    apart = np.linalg.norm(momenta - momenta[0], axis=1)
    near = _NEAR * apart[apart > 0].min(initial=np.pi)
    places = (_shifts(momenta)[:, None] + momenta).reshape(-1, needed)
    ends = np.cumsum([0, *np.linalg.norm(np.diff(corners, axis=0), axis=1)])
    stops: list[tuple[int, float, Array]] = []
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
        raise ValueError(" ".join(["Fewer than two momenta lie on --path.", *missed]))
    if missed:
        announce([Finding(ContinuationWarning, " ".join(missed), kind="corner missed")])
    names = [word.lower().replace("*", "").replace("pi", "π").replace("-", "−") for word in words]
    names = [f"({name.replace(',', ', ')})" if given > 1 else name for name in names]
    return Route(stops, [*zip(ends.tolist(), names, strict=True)])
