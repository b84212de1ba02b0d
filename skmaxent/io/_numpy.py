"""NumPy's .npy and .npz files, read without unpickling."""

import tokenize
import zipfile
import zlib
from dataclasses import replace
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from .._kernels.kernel import DOMAINS, STATISTICS, check_beta
from .._utils.checks import check_option, check_real
from .._utils.delivery import announce
from .._utils.findings import Finding, listing
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from .._utils.wording import say
from ..exceptions import ContinuationWarning
from ._data import MOST_LISTED, GreenData, SizeCheck, as_data, as_errors, check_array
from ._grids import on_grid
from ._text.streams import first_bytes, open_binary, random_access

_DAMAGE = (EOFError, SyntaxError, tokenize.TokenError, zipfile.BadZipFile, zlib.error)
_BESIDE_DATA = "grid", "beta", "statistics", "domain", "errors", "momenta"


def is_npy(path: PathLike) -> bool:
    """Return whether a file starts as a .npy file does."""
    return first_bytes(path, 6) == b"\x93NUMPY"


def _read_array(stream: IO[bytes], what: str, check: SizeCheck | None, text: bool = False) -> Array:
    """Read an array after its header has passed the checks."""
    try:
        first = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(
            stream
        )
    except (ValueError, *_DAMAGE) as error:
        raise ValueError(f"{what} is not a NumPy array: {error}") from None
    if not (text and dtype.kind in "SU" and shape in ((), (1,)) and dtype.itemsize < 1000):
        check_array(shape, dtype, what, check)
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except (ValueError, *_DAMAGE) as error:
        raise ValueError(f"{what} is cut off or damaged: {error}") from None


def load_npy(path: PathLike, check: SizeCheck | None = None) -> Array:
    """Return the numbers in a .npy file."""
    with open_binary(path) as stream:
        return _read_array(stream, quoted(path), check)


def as_bins(values: Array, what: str, points_axis: int) -> Array:
    """Return an array with a first axis of bins. A vector is one mean."""
    if values.ndim == 0 or values.size == 0:
        raise ValueError(f"{what} has shape {values.shape}, and so holds no Green function.")
    return np.atleast_2d(np.moveaxis(values, points_axis, -1))


def like_bins(errors: Array | None, shape: tuple[int, ...], points_axis: int) -> Array | None:
    """Return errors with their points last, if they were stored as values of this shape were."""
    if errors is None or errors.shape != shape:
        return errors
    return np.moveaxis(errors, points_axis, -1)


def _as_momenta(values: Array, shape: tuple[int, ...]) -> Array:
    """Return a row for each momentum. They follow the bins, or in a mean come first."""
    if values.ndim not in (1, 2) or values.size == 0 or len(values) not in shape[:-1][:2]:
        raise ValueError(
            f"They have shape {values.shape}, and the data {shape}. Save one number or row for "
            "each momentum, and the data as (n_bins, n_momenta, ..., n_points)."
        )
    return check_real("momenta", values).reshape(len(values), -1)


def _read_archive(
    archive: zipfile.ZipFile, path: PathLike, key: str | None, points_axis: int
) -> GreenData:
    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]

    def get(name: str, text: bool = False, check: SizeCheck | None = None) -> Any:
        if name not in names:
            return None
        with archive.open(name + ".npy") as stream:
            value = _read_array(stream, f"{quoted(name)} in {quoted(path)}", check, text)
        return value.astype(str) if text else value

    others = [name for name in names if name not in _BESIDE_DATA]
    key = key or ("bins" if "bins" in names else others[0] if len(others) == 1 else None)
    if key is None or key not in names:
        raise ValueError(
            say(
                "{path} holds {names}. Name the data with `key`.",
                path=quoted(path),
                names=quoted(listing(names, MOST_LISTED)),
            )
        )
    if "sign" in names:
        raise ValueError(
            f"{quoted(path)} has a sign, but does not say whether the bins are weighted with it. "
            "Save jackknife_bins(np.divide, bins, sign), or the bins alone."
        )
    beta, statistics, domain = get("beta"), get("statistics", True), get("domain", True)
    values = get(key, check=as_data(points_axis))
    data = GreenData(
        bins=as_bins(values, quoted(key), points_axis),
        errors=like_bins(get("errors", check=as_errors), values.shape, points_axis),
        beta=None if beta is None else check_beta(beta),
        statistics=None
        if statistics is None
        else check_option("statistics", statistics, STATISTICS),
        domain=None if domain is None else check_option("domain", domain, DOMAINS),
        description=f"the array {quoted(key)}",
    )
    if "momenta" in names:
        try:
            data = replace(data, momenta=_as_momenta(get("momenta"), data.bins.shape))
        except ValueError as error:  # Only a path needs them.
            message = f"The momenta in {quoted(path)} are left out. {error}"
            announce([Finding(ContinuationWarning, message, kind="momenta left out")])
    return on_grid(data, get("grid"), f"The grid in {quoted(path)}")


def read_numpy(path: PathLike, key: str | None = None, *, points_axis: int = -1) -> GreenData:
    """Read bins (n_bins, ..., n_points), or a mean (n_points,), from a .npy or .npz file.

    In a .npz file the data are under `key`: by default "bins", or the only other array. Entries
    named "grid", "beta", "statistics", "domain" and "errors" are read too, and "momenta", (n_k,)
    or (n_k, n_components), for the axis after the bins.

    Parameters
    ----------
    path : path
        The file.
    key : str, optional
        The entry of a .npz file that holds the data.
    points_axis : int
        The axis of the points, such as 0 for an array stored as (n_points, n_bins).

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
        values = load_npy(path, as_data(points_axis))
        return GreenData(as_bins(values, quoted(path), points_axis), description="a NumPy array")
    try:
        with random_access(path) as source, zipfile.ZipFile(source) as archive:
            return _read_archive(archive, path, key, points_axis)
    except (*_DAMAGE, NotImplementedError, RuntimeError) as error:
        raise ValueError(f"{quoted(path)} is not an intact .npy or .npz file: {error}") from None


def npz_keys(path: PathLike) -> list[str]:
    """Return the entries of a .npz file, and none for any other."""
    try:
        with random_access(path) as source, zipfile.ZipFile(source) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]
    except zipfile.BadZipFile:
        return []
