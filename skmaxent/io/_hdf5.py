"""Arrays from HDF5 files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._utils.checks import check_number
from .._utils.extras import import_extra
from .._utils.findings import listing
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._data import GreenData, check_array_size, first_bytes
from ._numpy import as_bins


def is_hdf5(path: PathLike) -> bool:
    """Return whether a file has HDF5's signature, at its start or after a user block."""
    start = first_bytes(path, 4104)
    return any(start[at : at + 8] == b"\x89HDF\r\n\x1a\n" for at in (0, 512, 1024, 2048, 4096))


@contextmanager
def open_hdf5(path: PathLike, writer: str) -> Iterator[Any]:
    """Open a file, and report a missing or misshapen entry as not being in the writer's layout."""
    h5py = import_extra("h5py", "hdf5")
    if not is_hdf5(path):
        raise ValueError(f"{quoted(path)} is not an HDF5 file.")
    try:
        with h5py.File(path, "r") as file:
            yield file
    except (KeyError, IndexError, AttributeError, TypeError) as error:
        raise ValueError(f"{quoted(path)} does not have {writer} layout: {error}") from None
    except OSError as error:
        raise OSError(f"{quoted(path)} is damaged, or still being written: {error}") from None


def entries(group: Any) -> dict[str, Any]:
    """Return everything below a group by its path, without following links."""
    found: dict[str, Any] = {}
    group.visititems(found.__setitem__)
    return found


def text_of(value: Any) -> str:
    """Return a stored string, however it is wrapped and padded."""
    value = np.ravel(value)[0]
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")


def load(dataset: Any, pairs: bool = False) -> Array:
    """Return a dataset's numbers, after checking its size. `pairs` marks a last axis of re, im."""
    fields = dataset.dtype.names
    dtype = dataset.dtype[0] if fields and len(fields) == 2 else dataset.dtype
    check_array_size(dataset.shape, dtype, f"The dataset {quoted(dataset.name)}")
    values = np.asarray(dataset[()])
    if fields:
        values = values[fields[0]] + 1j * values[fields[1]]
    elif pairs or "__complex__" in dataset.attrs:
        values = values[..., 0] + 1j * values[..., 1]
    return values


def choose(name: str | None, candidates: list[str], what: str, path: PathLike) -> str:
    """Return the named candidate, or the only one; otherwise list them."""
    if name is None and len(candidates) == 1:
        return candidates[0]
    if name is None or name.strip("/") not in candidates:
        raise ValueError(
            f"Name {what} (--dataset). {quoted(path)} has "
            f"{listing(map(quoted, candidates), 12) or 'none'}."
        )
    return name.strip("/")


def read_hdf5(
    path: PathLike,
    dataset: str | None = None,
    *,
    errors: str | None = None,
    grid: str | None = None,
) -> GreenData:
    """Read bins (n_bins, ..., n_points), or a mean (n_points,), from a named dataset.

    β is taken from an attribute or a dataset "beta" at the data or in a group above. Complex
    numbers may be a compound of two fields, or a last axis of two with
    the attribute ``__complex__``.

    Parameters
    ----------
    path : path
        The file.
    dataset : str, optional
        The path of the data within it. Not needed if there is only one dataset.
    errors, grid : str, optional
        The paths of the errors of a mean, and of the grid (n_points,).

    Returns
    -------
    GreenData
        With `bins` (n_bins, ..., n_points).

    Examples
    --------
    >>> import h5py
    >>> with h5py.File("run.h5", "w") as file:
    ...     file["results/G"] = [[0.5, 0.1, 0.5], [0.4, 0.2, 0.6]]
    ...     file.attrs["beta"] = 10.0
    >>> read_hdf5("run.h5", "results/G").beta
    10.0
    """
    with open_hdf5(path, "the expected") as file:
        datasets = [name for name, entry in entries(file).items() if hasattr(entry, "dtype")]

        def get(name: str | None, what: str) -> Any:
            linked = name is not None and hasattr(file.get(name), "dtype")
            return file[name if linked else choose(name, datasets, what, path)]

        node = main = get(dataset, "the dataset")
        while (
            "beta" not in node.attrs and node.name != "/" and (node is main or "beta" not in node)
        ):
            node = node.parent
        beta = (
            node.attrs["beta"]
            if "beta" in node.attrs
            else load(node["beta"])
            if "beta" in node
            else None
        )
        return GreenData(
            bins=as_bins(load(main), quoted(main.name)),
            errors=None if errors is None else load(get(errors, "the errors' dataset")),
            grid=None if grid is None else load(get(grid, "the grid's dataset")),
            beta=None if beta is None else check_number("beta", beta, "> 0"),
            description=f"the dataset {quoted(main.name)}",
        )
