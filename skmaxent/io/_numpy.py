"""NumPy's .npy and .npz files, read without unpickling."""

import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._kernels.kernel import DOMAINS, STATISTICS
from .._utils.checks import check_number, check_option
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._data import GreenData, check_array_size, first_bytes

_DAMAGE = (EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)


def is_npy(path: PathLike) -> bool:
    """Return whether a file starts as a .npy file does."""
    return first_bytes(path, 6) == b"\x93NUMPY"


def _read_array(stream: IO[bytes], what: str, text: bool = False) -> Array:
    """Read an array after its header has passed the checks."""
    try:
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
    except (ValueError, *_DAMAGE) as error:
        raise ValueError(f"{what} is not a NumPy array: {error}") from None
    if not (text and dtype.kind in "SU" and shape in ((), (1,)) and dtype.itemsize < 1000):
        check_array_size(shape, dtype, what)
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except (ValueError, *_DAMAGE) as error:
        raise ValueError(f"{what} is cut off or damaged: {error}") from None


def load_npy(path: PathLike) -> Array:
    """Return the numbers in a .npy file."""
    with Path(path).open("rb") as stream:
        return _read_array(stream, quoted(path))


def as_bins(values: Array, what: str) -> Array:
    """Return an array with a first axis of bins. A vector is one mean."""
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"{what} has shape {values.shape}, and so holds no Green function.")
    return np.atleast_2d(values)


def _read_archive(archive: zipfile.ZipFile, path: PathLike, key: str | None) -> GreenData:
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

    def get(name: str, text: bool = False) -> Any:
        if name not in names:
            return None
        with archive.open(name + ".npy") as stream:
            value = _read_array(stream, f"{quoted(name)} in {quoted(path)}", text)
        return value.astype(str) if text else value

    others = [n for n in names if n not in ("grid", "beta", "statistics", "domain", "errors")]
    key = key or ("bins" if "bins" in names else others[0] if len(others) == 1 else None)
    if key is None or key not in names:
        raise ValueError(
            f"{quoted(path)} holds {quoted(', '.join(names))}. Name the data with key (--dataset)."
        )
    if "sign" in names:
        raise ValueError(
            f"{quoted(path)} has a sign, but does not say whether the bins are weighted with it. "
            "Save jackknife_bins(np.divide, bins, sign), or the bins alone."
        )
    beta, statistics, domain = get("beta"), get("statistics", True), get("domain", True)
    return GreenData(
        bins=as_bins(get(key), quoted(key)),
        errors=get("errors"),
        grid=get("grid"),
        beta=None if beta is None else check_number("beta", beta, "> 0"),
        statistics=None
        if statistics is None
        else check_option("statistics", statistics, STATISTICS),
        domain=None if domain is None else check_option("domain", domain, DOMAINS),
        description=f"the array {quoted(key)}",
    )


def read_numpy(path: PathLike, key: str | None = None) -> GreenData:
    """Read bins (n_bins, ..., n_points), or a mean (n_points,), from a .npy or .npz file.

    In a .npz file the data are under `key`: by default "bins", or the only other array. Entries
    named "grid", "beta", "statistics", "domain" and "errors" are read too.

    Parameters
    ----------
    path : path
        The file.
    key : str, optional
        The entry of a .npz file that holds the data.

    Returns
    -------
    GreenData
        With `bins` (n_bins, ..., n_points).

    Examples
    --------
    >>> np.savez("G.npz", bins=np.ones((20, 41)), beta=4.0)
    >>> read_numpy("G.npz").params
    {'beta': 4.0}
    """
    if is_npy(path):
        return GreenData(as_bins(load_npy(path), quoted(path)), description="a NumPy array")
    try:
        with zipfile.ZipFile(path) as archive:
            return _read_archive(archive, path, key)
    except (*_DAMAGE, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"{quoted(path)} is not an intact .npy or .npz file: {error}") from None
