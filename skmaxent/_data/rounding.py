"""The errors that data have from the digits they were stored with."""

import numpy as np

from .._utils.typing import Array

# The errors, relative to a value and to the largest, below which the kernel's integrals would show.
_RELATIVE, _ABSOLUTE = 1e-9, 1e-14
_MOST_DIGITS, _WHOLE = 12, 1e-2  # Double precision keeps a number of 12 digits that nearly whole.
_FEWEST_SAMPLES, _MOST_SAMPLES = 8, 40  # Fewer could end in zeros by chance; more only cost time.


def rounding_errors(values: Array) -> Array:
    """Return each value's error from fixed decimals, significant digits or single precision."""
    size = np.abs(values)
    step, sample = np.zeros(size.size), np.flatnonzero(size)
    sample = sample[:: 1 + sample.size // _MOST_SAMPLES]
    if np.unique(size[sample]).size >= _FEWEST_SAMPLES:
        if (np.frexp(size[sample])[0] * 2**24 % 1 == 0).all():
            step = np.ldexp(1.0 * (size > 0), np.frexp(size)[1] - 24)
        powers = 10.0 ** np.arange(_MOST_DIGITS + 1)[:, None]
        decade = 10 ** np.floor(np.log10(np.maximum(size, size[sample].min())))
        for unit in (np.full(size.size, decade.max()), decade):
            scaled = size[sample] / unit[sample] * powers
            whole = (np.abs(scaled - scaled.round()) < _WHOLE).all(axis=1) & (scaled > 0.5).all(
                axis=1
            )
            if whole.any():
                step = np.maximum(step, unit / powers[np.argmax(whole)])
    # An error that is uniform over one step has the variance step²/12.
    result: Array = np.maximum(step / np.sqrt(12), _RELATIVE * size + _ABSOLUTE * size.max())
    return result


def run_lengths(values: Array) -> Array:
    """Return how many neighbours share each value, itself too."""
    runs = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    result: Array = np.bincount(runs)[runs]
    return result
