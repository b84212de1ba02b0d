"""Checks of single arguments. Each error names the argument and what it may be."""

from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from .typing import Array, Seed
from .wording import Bins, Points, parameter, say

_EVEN = 1e-6  # Of a step. More would let values be written at the wrong frequencies.


def _unwrap(value: Any) -> Any:
    """Take the number out of a 0-d array, which is how np.load returns a scalar."""
    return value.item() if isinstance(value, np.ndarray) and value.size == 1 else value


def check_option(name: str, value: Any, options: Collection[str], also: str = "") -> str:
    """Return value if it is one of the options."""
    value = _unwrap(value)
    if not (isinstance(value, str) and value in options):
        listed = ", ".join(map(repr, options))
        raise ValueError(parameter(name) + f" must be {also}one of {listed}; got {value!r}.")
    return value


def check_number(name: str, value: Any, bound: str = "", otherwise: str = "") -> float:
    """Return value if it is a finite real number within the bound: "", "> 0" or ">= 0"."""
    value = _unwrap(value)
    real = isinstance(value, Real) and not isinstance(value, bool) and np.isfinite(float(value))
    if not (real and {"": True, "> 0": value > 0, ">= 0": value >= 0}[bound]):
        wanted = " ".join(filter(None, ["a finite real number", bound, otherwise]))
        raise ValueError(parameter(name) + f" must be {wanted}; got {value!r}.")
    return float(value)


def check_number_or_option(
    name: str, value: Any, bound: str, options: Collection[str]
) -> float | str:
    """Return value if it is a number within the bound or one of the options."""
    if isinstance(value, str) and value in options:
        return value
    return check_number(name, value, bound, "or " + ", ".join(map(repr, options)))


def check_count(name: str, value: Any, minimum: int = 1) -> int:
    """Return value if it is an integer of at least minimum."""
    if not (isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= minimum):
        raise ValueError(parameter(name) + f" must be an integer >= {minimum}; got {value!r}.")
    return int(value)


def check_flag(name: str, value: Any) -> bool:
    """Return value if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(parameter(name) + f" must be True or False; got {value!r}.")
    return bool(value)


def _place(name: str, index: list[int]) -> str:
    if name == "G_bins" and len(index) == 2:
        return say(
            "at <<index {index}|{point} of {bin}>>",
            index=index,
            point=Points(index[1:]),
            bin=Bins(index[:1]),
        )
    return f"at index {index}"


def check_finite(name: str, value: Any) -> Array:
    """Return value as a float64 or complex128 array without NaN or infinity."""
    if hasattr(value, "toarray"):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray().")
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries; drop those bins or columns first.")
    try:
        array = np.asarray(value)
        if array.dtype.kind in "OUS":
            array = array.astype(complex)
            array = array if array.imag.any() else array.real
        array = np.asarray(array, dtype=complex if array.dtype.kind == "c" else float, order="C")
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"The {name} argument must be a rectangular array of numbers, or of strings that "
            f"spell a number: {error}"
        ) from None
    finite = np.isfinite(array)
    if not finite.all():
        where = [int(i) for i in np.argwhere(np.atleast_1d(~finite))[0]]
        raise ValueError(
            say("{name} contains NaN or infinity, first ", name=parameter(name))
            + _place(name, where)
            + f" ({np.count_nonzero(~finite)} in all). Remove or repair those entries."
        )
    return array


def check_real(name: str, value: Any) -> Array:
    """Return value as a finite float64 array."""
    array = check_finite(name, value)
    if np.iscomplexobj(array):
        raise ValueError(
            parameter(name) + " must be real; got complex values. Pass the real numbers alone."
        )
    return array


def check_points(omega: Any) -> Array:
    """Return the real frequencies at which to predict: a number, a vector or one column."""
    points = check_real("omega", omega)
    if points.ndim == 2 and points.shape[1] == 1:
        points = points[:, 0]
    if points.ndim > 1:
        raise ValueError(
            f"omega must be a 1-D array of real frequencies; got shape {points.shape}. "
            "Reshape your data: bins go to fit and score, real frequencies to predict."
        )
    return points


def check_generator(random_state: Seed) -> np.random.Generator:
    """Return a Generator from a seed, a Generator or a RandomState."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    return np.random.default_rng(random_state)


def check_even(omega: Any) -> Array:
    """Return frequencies that increase in even steps."""
    points = check_real("omega", omega)
    if points.ndim == 1 and points.size > 1:
        even, step = np.linspace(points[0], points[-1], points.size, retstep=True)
        if step > 0 and np.abs(points - even).max() <= _EVEN * step:
            return even
    raise ValueError("omega must increase in even steps, as from np.linspace(-10, 10, 2001).")


def check_increasing(omega: Any) -> Array:
    """Return frequencies that increase."""
    points = check_real("omega", omega)
    if not (points.ndim == 1 and points.size > 1 and (np.diff(points) > 0).all()):
        raise ValueError("omega must be a vector of two or more increasing frequencies.")
    return points


def check_interval(name: str, value: Any) -> tuple[float, float]:
    """Return two numbers in rising order, which may be infinite."""
    ends = list(value) if np.ndim(value) == 1 else []
    if not (len(ends) == 2 and all(isinstance(end, Real) for end in ends) and ends[0] < ends[1]):
        raise ValueError(
            parameter(name) + f" must be a pair (low, high) with low < high; got {value!r}."
        )
    return float(ends[0]), float(ends[1])


def check_confidence(confidence: Any) -> float:
    """Return a probability between 0 and 1."""
    if not check_number("confidence", confidence, "> 0") < 1:
        raise ValueError(f"confidence must be between 0 and 1, such as 0.95; got {confidence!r}.")
    return float(confidence)
