"""The spectra or matrices that a file's blocks and further axes hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from .._utils.limits import check_size
from .._utils.paths import plain_label
from .._utils.wording import listing, say
from ._alike import look_like_bins
from ._data import GreenData, are_alike, blocks_of, parts_of, stack_parts

ALL, MEAN = "all", "mean"
_POOLED = "mean of the spectra"  # What a last "mean" stands for: of a matrix, only the diagonal.

Choice = int | str
Labelled = tuple[str, GreenData]


def _as_mean(data: GreenData, words: list[Choice], matrix: bool) -> GreenData:
    """Give a plain array an axis of one bin, if its own first axis is meant to be indexed."""
    bins, n_indexed = data.bins, len(words) or 2 * matrix
    if data.axes is not None or len(bins) == 1 or n_indexed != bins.ndim - 1:
        return data
    if data.errors is None and not data.source.get("mean") and look_like_bins(bins):
        raise ValueError(
            say(
                "The first axis, of {n}, looks like bins, and `element` takes no entry for those. "
                'If it holds several spectra, add `errors="auto"` or their errors.',
                n=len(bins),
            )
        )
    return replace(data, bins=bins[None], lines=None)


def _by_label(word: Choice, labels: tuple[str, ...]) -> Choice:
    """Return a label's index. "all" always means all, since that includes a label of that name."""
    if word in labels and word != ALL:
        return labels.index(word)
    if word not in (ALL, MEAN, *range(len(labels))):
        raise ValueError(
            say("`element` must be all or one of the labels {known}.", known=listing(labels, 20))
        )
    return word


def _choices(data: GreenData, words: list[Choice], matrix: bool) -> list[Choice]:
    """Return an index or a keyword for each axis between the bins and the points."""
    sizes = data.bins.shape[1:-1]
    if words in ([ALL], [MEAN]) and not sizes:
        return []
    if data.labels and words:
        words = [_by_label(words[0], data.labels), *words[1:]]
    rest = sizes[len(words) :]
    if matrix or words[-1:] == [ALL] or (data.labels and not words):
        words = words + [ALL] * len(rest)
    elif words[-1:] == [MEAN] and rest:
        words = words[:-1] + [_POOLED] * (1 + len(rest))
    elif all(size == 1 for size in rest):
        words = words + [0] * len(rest)
    words = [int(word) if str(word).isdecimal() else word for word in words]
    valid = len(words) == len(sizes) and all(
        word in (ALL, MEAN, _POOLED) or word in range(size)
        for word, size in zip(words, sizes, strict=True)
    )
    if not valid:
        raise ValueError(
            say(
                "The data have shape {shape}: bins, {axes}, and points. Give `element` an index "
                "from 0, 'mean' or 'all' for each further axis{example}.{first} They are from "
                "{source}.",
                shape=data.bins.shape,
                axes=", ".join(data.axes or ()) or f"further axes ({len(sizes)})",
                example=f", such as {','.join('0' * len(sizes))}, or just all" * bool(sizes),
                first=f" If the first axis holds no bins, give all{',0' * len(sizes)}."
                * (data.axes is None and len(data.bins) > 1),
                source=data.description,
            )
        )
    return words


def _pairs(data: GreenData, choices: list[Choice], matrix: bool) -> list[tuple[int, int]]:
    """Return the axes that are a matrix's rows and columns, as far as both are taken whole."""
    names, n, sizes = data.axes or (), len(choices), data.bins.shape[1:-1]
    pairs = [(i, j) for j in range(len(names)) for i in range(j) if names[i] == names[j]]
    if matrix and not pairs and n >= 2 and data.axes is None:
        pairs = [(n - 2, n - 1)]
    whole = [choice in (ALL, _POOLED) for choice in choices]
    pairs = [(i, j) for i, j in pairs if whole[i] and whole[j] and sizes[i] == sizes[j]]
    if matrix and not pairs:
        raise ValueError(
            say(
                "`matrix` needs two equal orbital axes that `element` leaves whole, but the data "
                "have shape {shape}. For w2dynamics take a dataset that ends in -full.",
                shape=data.bins.shape,
            )
        )
    if matrix and len({axis for pair in pairs for axis in pair}) < 2 * len(pairs):
        raise ValueError(
            say(
                "A matrix needs rows and columns, but the file does not say how its orbital "
                "indices pair up. Fix all but two with `element`, such as all,0,0,all, or leave "
                "`matrix` out for the elements whose indices are all equal."
            )
        )
    return pairs


def take(data: GreenData, index: Sequence[Choice]) -> GreenData:
    """Index or average the further axes. Those marked ALL stay."""
    sizes = data.bins.shape[1:-1]
    where: Any = slice(None), *(slice(None) if isinstance(i, str) else i for i in index)
    kept = [i for i in index if isinstance(i, str)]
    averaged = tuple(1 + axis for axis, i in enumerate(kept) if i == MEAN)
    bins, errors, lines, momenta = data.bins[where], data.errors, data.lines, data.momenta
    if errors is not None and sizes and errors.shape[-len(sizes) - 1 :] == data.bins.shape[1:]:
        # The elements' errors may be correlated. Their mean is the most that they can add up to.
        errors = errors.reshape(1, *data.bins.shape[1:])[where].mean(axis=averaged)[0]
    if lines is not None:
        first: Any = slice(None), *(i if isinstance(i, int) else 0 for i in index)
        lines = np.broadcast_to(lines, data.bins.shape)[first]
    note = f", element {','.join(map(str, index))}" * any(i != ALL for i in index)
    if data.labels and isinstance(index[0], int):
        note = f", element {plain_label(data.labels[index[0]])}"
    if momenta is not None and data.distances is None and len(momenta) == (*sizes, 0)[0]:
        momenta = momenta[index[0], None] if isinstance(index[0], int) else None
        note += "" if momenta is None else f" at k = {(momenta[0].round(4) + 0).tolist()}"
    return replace(
        data,
        bins=bins.mean(axis=averaged) if averaged else bins,
        errors=errors,
        lines=lines,
        momenta=momenta,
        labels=None,
        axes=data.axes and tuple(a for a, i in zip(data.axes, index, strict=True) if i == ALL),
        description=data.description + note,
    )


def _square(data: GreenData) -> GreenData:
    """Join the indices of a matrix's rows, such as band and spin, and those of its columns."""
    n_bins, *sizes, n_points = data.bins.shape
    shape = (*[math.isqrt(math.prod(sizes))] * 2, n_points)
    errors = data.errors
    if errors is not None and errors.shape == data.bins.shape[1:]:
        errors = errors.reshape(shape)
    bins = data.bins.reshape(n_bins, *shape)
    return replace(data, bins=bins, errors=errors, axes=("orbital", "orbital"))


def _average(parts: list[GreenData], whole: GreenData) -> GreenData:
    if len(parts) == 1:
        return parts[0]
    if not are_alike(parts):
        raise ValueError(say("These differ in shape or grid, so `element` cannot take their mean."))
    errors = None if parts[0].errors is None else np.mean([np.asarray(p.errors) for p in parts], 0)
    return replace(
        parts[0],
        bins=np.mean([part.bins for part in parts], axis=0),
        errors=errors,
        momenta=None,
        description=f"{whole.description}, the mean of {len(parts)} elements",
    )


def _split(name: str, data: GreenData, words: list[Choice], matrix: bool) -> Iterator[Labelled]:
    """Yield the elements of one array. Each one's source gets words for a legend, and its axis."""
    data = _as_mean(data, words, matrix)
    choices, sizes = _choices(data, words, matrix), data.bins.shape[1:-1]
    pairs = _pairs(data, choices, matrix)
    bound = {axis for pair in pairs for axis in (pair if matrix else pair[1:])}
    free, pooled = (
        [axis for axis, choice in enumerate(choices) if choice == kind and axis not in bound]
        for kind in (ALL, _POOLED)
    )
    check_size("spectra", math.prod(sizes[axis] for axis in free))
    names = [(data.axes or ("",) * len(sizes))[axis] for axis in free if sizes[axis] > 1]
    momenta = bool(names) and all(axis[:1] == "k" for axis in names)

    def element(values: tuple[int, ...]) -> GreenData:
        chosen = dict(zip(free + pooled, values, strict=True))
        for row, column in [] if matrix else pairs:  # In order, so that a chain of them holds.
            chosen[column] = chosen[row]
        part = take(data, [chosen.get(axis, choice) for axis, choice in enumerate(choices)])
        return _square(part) if matrix else part

    for values in product(*(range(sizes[axis]) for axis in free)):
        part = _average(
            [element(values + v) for v in np.ndindex(*(sizes[a] for a in pooled))], data
        )
        shown = [
            data.labels[i] if data.labels and axis == 0 else str(i)
            for axis, i in zip(free, values, strict=True)
            if sizes[axis] > 1
        ]
        facts = {"axis": ", ".join(names)} if momenta else {}
        if data.axes and shown and not (data.labels or momenta):
            places = (f"{axis} {i}" for axis, i in zip(names, shown, strict=True))
            facts["legend"] = ", ".join(filter(None, [name, *places]))
        yield "_".join(filter(None, [name, *shown])), replace(part, source=part.source | facts)


def _of_parts(data: GreenData, words: list[Choice], matrix: bool) -> list[Labelled]:
    """Apply the words to each part. The first is about the parts if it is a label, or to spare."""
    parts, which = parts_of(data), ALL if words != [MEAN] else MEAN
    n_axes = max(part.bins.ndim for part in data.parts) - 2
    if words and (len(words) > n_axes or words[0] in (data.labels or ())):
        which, words = _by_label(words[0], data.labels or ()), words[1:]  # type: ignore[assignment]
    if isinstance(which, int):
        parts = parts[which : which + 1]
    words = words or [MEAN if which == MEAN and not matrix else ALL]
    found = [[*_split(name * (len(parts) > 1), part, words, matrix)] for name, part in parts]
    if which != MEAN:
        return [each for part in found for each in part]
    if words == [MEAN] and not matrix:  # Each spectrum counts once, whatever its block's size.
        return [("", _average([each for _, each in _of_parts(data, [], False)], data))]
    return [("", _average([p for _, p in same], data)) for same in zip(*found, strict=True)]


def select(data: GreenData, element: Sequence[Choice], matrix: bool) -> GreenData:
    """Return what `GreenData.select` describes."""
    words: list[Choice] = []
    for each in element:
        whole = not isinstance(each, str) or each in (data.labels or ())
        words += [each] if whole else [word.strip() for word in str(each).split(",")]
    found = _of_parts(data, words, matrix) if data.parts else [*_split("", data, words, matrix)]
    chosen = found[0][1]
    if len(found) > 1 or (ALL in words and not matrix):
        labelled = [(label or str(i), part) for i, (label, part) in enumerate(found)]
        many = stack_parts(labelled, chosen.source.get("axis", "element"))
        chosen = replace(many, description=data.description)
    return replace(chosen, source=chosen.source | {"blocks": blocks_of(data)})
