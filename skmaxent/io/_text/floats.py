"""Many words as correctly rounded floats.

SciPy's Matrix Market reader converts four times as fast as Python. That of pandas is as fast, but
changes last digits, and drops those that follow many zeros.
"""

from array import array
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from io import BytesIO
from typing import Any

import numpy as np
from scipy.io import mminfo, mmread
from threadpoolctl import ThreadpoolController

from ..._utils.typing import Array

_HEADER = b"%%%%MatrixMarket matrix array complex general\n%d 1\n"
_FEW = 2000  # Fewer words do not repay the reader's start.


@cache
def _readers() -> list[Any]:
    mminfo(BytesIO(_HEADER % 1))  # Loads the library, which the controller must find.
    return list(ThreadpoolController().select(internal_api="scipy_mmio").lib_controllers)


@contextmanager
def _one_thread() -> Iterator[None]:
    """Keep the reader from starting a thread on every core. The controller's `limit` is slow."""
    with ExitStack() as stack:
        for reader in _readers():
            stack.callback(reader.set_num_threads, reader.get_num_threads())
            reader.set_num_threads(1)
        yield


def _one_by_one(text: Array) -> Array:
    words = text.tobytes().split()
    values, converted = array("d"), map(float, words)
    while len(values) < len(words):
        try:
            values.extend(converted)
        except ValueError:
            values.append(np.nan)
    return np.asarray(values)


def to_floats(text: Array, starts: Array, stops: Array) -> Array:
    """Convert the words in these ranges of bytes, with NaN for one that is no number.

    The words consist of digits, signs, points and "e", and each is followed by a space.
    """
    if starts.size < _FEW:
        return _one_by_one(text)
    lines = text.copy()
    lines[stops] = ord("\n")
    signed = starts[text[starts] == ord("+")]  # The reader takes no leading plus.
    lines[signed[(text[signed + 1] >= ord(".")) & (text[signed + 1] <= ord("9"))]] = ord(" ")
    # It ignores what follows its last number. An imaginary part shows whether a word was used up.
    body = lines[: stops[-1] + 1].tobytes().replace(b"\n", b" inf\n")
    try:
        with _one_thread():
            pairs = mmread(BytesIO(_HEADER % starts.size + body)).ravel()
    except (ValueError, OverflowError):
        return _one_by_one(text)
    return np.where(np.isinf(pairs.imag) & (pairs.imag > 0), pairs.real, np.nan)
