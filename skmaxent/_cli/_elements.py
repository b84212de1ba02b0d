"""From --element and --matrix to the spectra that a file's further axes hold."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._data.covariance import FEWEST_BINS
from .._utils.findings import listing
from .._utils.limits import check_size
from ..io import GreenData
from ._output import plain_label

ALL, MEAN = "all", "mean"
_ALIKE = 0.1  # Rows that differ by under this share of their size look like bins of one function.
Choice = int | str


class Element(NamedTuple):
    """The data of one spectrum or one matrix. A `label` is None unless many were asked for.

    `along` names the axis of momenta on which it lies, if any. `name` is for a legend, such as
    "band 0, spin 1", if the file names its axes. `momentum` is its index in `data.momenta`.
    """

    label: str | None
    data: GreenData
    along: str | None = None
    name: str = ""
    momentum: int | None = None


def _as_mean(data: GreenData, words: list[str], has_errors: bool, matrix: bool) -> GreenData:
    """Give a plain array an axis of one bin, if its own first axis is meant to be indexed."""
    bins, n_indexed = data.bins, len(words) or 2 * matrix
    if data.axes is not None or len(bins) == 1 or n_indexed != bins.ndim - 1:
        return data
    alike = np.abs(bins - bins.mean(axis=0)).max() < _ALIKE * np.abs(bins).max()
    if len(bins) >= FEWEST_BINS and alike and not has_errors:
        raise ValueError(
            f"The first axis, of {len(bins)}, looks like bins, and --element takes no entry for "
            "those. If it holds several spectra, add --errors auto or their errors."
        )
    return replace(data, bins=bins[None], lines=None)


def _choices(data: GreenData, words: list[str], matrix: bool) -> list[Choice]:
    """Return an index, MEAN or ALL for each axis between the bins and the points."""
    sizes = data.bins.shape[1:-1]
    rest = sizes[len(words) :]
    if matrix or words[-1:] == [ALL] or (data.labels and not words):
        words = words + [ALL] * len(rest)
    elif all(size == 1 for size in rest):
        words = words + ["0"] * len(rest)
    if words == [ALL] and not sizes:
        return []
    if data.labels and words and words[0] in data.labels:
        words = [str(data.labels.index(words[0])), *words[1:]]
    elif data.labels and words and words[0] not in (ALL, MEAN):
        raise ValueError(f"--element must be all or one of the labels {listing(data.labels, 20)}.")
    valid = len(words) == len(sizes) and all(
        word in (ALL, MEAN) or (word.isdecimal() and int(word) < size)
        for word, size in zip(words, sizes, strict=True)
    )
    if not valid:
        axes = ", ".join(data.axes or ()) or f"further axes ({len(sizes)})"
        raise ValueError(
            f"The data have shape {data.bins.shape}: bins, {axes}, and points. "
            "Give --element an index from 0, 'mean' or 'all' for each further axis"
            + (f", such as {','.join('0' * len(sizes))}, or just all." if sizes else ".")
            + f" They are from {data.description}."
        )
    return [word if word in (ALL, MEAN) else int(word) for word in words]


def _pairs(data: GreenData, choices: list[Choice], matrix: bool) -> list[tuple[int, int]]:
    """Return the axes that are a matrix's rows and columns, as far as both are taken whole."""
    names, n = data.axes or (), len(choices)
    pairs = [(i, j) for j in range(len(names)) for i in range(j) if names[i] == names[j]]
    if matrix and not pairs and n >= 2 and data.axes is None:
        pairs = [(n - 2, n - 1)]
    sizes = data.bins.shape[1:-1]
    pairs = [(i, j) for i, j in pairs if choices[i] == choices[j] == ALL and sizes[i] == sizes[j]]
    if matrix and not pairs:
        raise ValueError(
            f"--matrix needs two equal orbital axes that --element leaves whole, but the data "
            f"have shape {data.bins.shape}. For w2dynamics take a "
            "dataset that ends in -full."
        )
    if matrix and len({axis for pair in pairs for axis in pair}) < 2 * len(pairs):
        raise ValueError(
            "--matrix needs rows and columns, but the file does not say how its orbital indices "
            "pair up. Fix all but two with --element, such as all,0,0,all, or leave --matrix out "
            "for the elements whose indices are all equal."
        )
    return pairs


def _take(data: GreenData, index: list[Choice]) -> GreenData:
    """Index or average the further axes. Those marked ALL stay, and become one square matrix."""
    sizes, n_points = data.bins.shape[1:-1], data.bins.shape[-1]
    where = tuple(slice(None) if isinstance(i, str) else i for i in index)
    kept = [i for i in index if isinstance(i, str)]
    averaged = tuple(1 + axis for axis, i in enumerate(kept) if i == MEAN)
    bins, errors, lines = data.bins[(slice(None), *where)], data.errors, data.lines
    bins = bins.mean(axis=averaged) if averaged else bins
    shape = (math.isqrt(bins[0].size // n_points),) * 2 * (ALL in kept) + (n_points,)
    if errors is not None and sizes and errors.shape[-len(sizes) - 1 :] == data.bins.shape[1:]:
        # The elements' errors may be correlated. Their mean is the most that they can add up to.
        errors = errors.reshape(1, *data.bins.shape[1:])[(slice(None), *where)]
        errors = errors.mean(axis=averaged).reshape(shape)
    if lines is not None:
        first: Any = slice(None), *(i if isinstance(i, int) else 0 for i in index)
        lines = np.broadcast_to(lines, data.bins.shape)[first]
    note = f", element {','.join(map(str, index))}" * bool(sizes)
    if data.labels and isinstance(index[0], int):
        note = f", element {plain_label(data.labels[index[0]])}"
    if data.momenta is not None and isinstance(index[0], int):
        note += f" at k = {(data.momenta[index[0]].round(4) + 0).tolist()}"
    bins = bins.reshape(len(bins), *shape)
    return replace(data, bins=bins, errors=errors, lines=lines, description=data.description + note)


def _split(name: str, data: GreenData, words: list[str], matrix: bool) -> Iterator[Element]:
    """Yield the elements of one array. Of a matrix, only the diagonal has positive spectra."""
    choices, sizes = _choices(data, words, matrix), data.bins.shape[1:-1]
    pairs = _pairs(data, choices, matrix)
    bound = {axis for pair in pairs for axis in (pair if matrix else pair[1:])}
    free = [axis for axis, choice in enumerate(choices) if choice == ALL and axis not in bound]
    check_size("spectra", math.prod(sizes[axis] for axis in free))
    names = [(data.axes or ("",) * len(sizes))[axis] for axis in free if sizes[axis] > 1]
    along = ", ".join(names) if names and all(axis[:1] == "k" for axis in names) else None
    for values in product(*(range(sizes[axis]) for axis in free)):
        chosen = dict(zip(free, values, strict=True))
        parts = [
            data.labels[i] if data.labels and axis == 0 else str(i)
            for axis, i in chosen.items()
            if sizes[axis] > 1
        ]
        for row, column in [] if matrix else pairs:  # In order, so that a chain of them holds.
            chosen[column] = chosen[row]
        index = [chosen.get(axis, choice) for axis, choice in enumerate(choices)]
        label = plain_label("_".join(filter(None, [name, *parts])))
        named = data.axes and not (data.labels or along)
        places = (
            [f"{axis} {part}" for axis, part in zip(names, parts, strict=True)] if named else []
        )
        legend = ", ".join(filter(None, [name, *places])) if places else ""
        momentum = None if data.momenta is None else chosen.get(0)
        yield Element(label, _take(data, index), along, legend, momentum)


def select(
    parts: dict[str, GreenData], element: str | None, matrix: bool, has_errors: bool
) -> list[Element]:
    """Return the spectra or matrices that the flags ask for. Several parts are all taken."""
    words = [word.strip() for word in element.split(",")] if element else []
    elements: list[Element] = []
    for name, data in parts.items():
        data = _as_mean(data, words, has_errors or data.errors is not None, matrix)
        own = words or [ALL] * (len(parts) > 1)
        elements += _split(name if len(parts) > 1 else "", data, own, matrix)
    if len(elements) == 1 and not (matrix or ALL in words):
        return [elements[0]._replace(label=None)]
    return [each._replace(label=each.label or "0" * (not matrix)) for each in elements]
