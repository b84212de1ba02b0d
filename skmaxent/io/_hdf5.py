"""Arrays from HDF5 files."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._kernels.kernel import check_beta
from .._utils.extras import import_extra
from .._utils.findings import listing
from .._utils.limits import check_size
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._data import MOST_LISTED, GreenData, SizeCheck, as_data, as_errors, check_array
from ._grids import on_grid
from ._numpy import as_bins, like_bins
from ._text.streams import first_bytes, random_access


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
        with random_access(path) as source, h5py.File(source, "r") as file:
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


def load(dataset: Any, check: SizeCheck | None = None, pairs: bool = False) -> Array:
    """Return a dataset's numbers, after checking its size. `pairs` marks a last axis of re, im."""
    fields, pairs = dataset.dtype.names, pairs or "__complex__" in dataset.attrs
    dtype = dataset.dtype[0] if fields and len(fields) == 2 else dataset.dtype
    shape = dataset.shape[:-1] if pairs and dataset.shape[-1:] == (2,) else dataset.shape
    check_array(shape, dtype, f"The dataset {quoted(dataset.name)}", check)
    values = np.asarray(dataset[()])
    if fields:
        values = values[fields[0]] + 1j * values[fields[1]]
    elif pairs:
        values = values[..., 0] + 1j * values[..., 1]
    return values


def choose(name: str | None, candidates: list[str], what: str, path: PathLike) -> str:
    """Return the named candidate, or the only one; otherwise list them."""
    if name is None and len(candidates) == 1:
        return candidates[0]
    if name is None or name.strip("/") not in candidates:
        raise ValueError(
            f"Name {what} (--dataset). {quoted(path)} has "
            f"{listing(map(quoted, candidates), MOST_LISTED) or 'none'}."
        )
    return name.strip("/")


def _load_grid(dataset: Any) -> Array:
    """Return a vector, which Julia may have stored as a LinRange."""
    if {"start", "stop", "len"} <= set(dataset.dtype.names or ()) and dataset.shape == ():
        start, stop, count = (dataset[()][name] for name in ("start", "stop", "len"))
        check_size("points", int(count))
        return np.linspace(start, stop, int(count))
    return load(dataset)


def _beta_near(dataset: Any) -> float | None:
    """Return the β in an attribute or a dataset beside the data, or in a group above."""
    node = dataset
    while True:
        for name in "beta", "β":
            if name in node.attrs:
                return check_beta(node.attrs[name])
            if node is not dataset and name in node:
                return check_beta(load(node[name]))
        if node.name == "/":
            return None
        node = node.parent


def read_hdf5(
    path: PathLike,
    dataset: str | None = None,
    *,
    errors: str | None = None,
    grid: str | None = None,
    points_axis: int = -1,
) -> GreenData:
    """Read bins (n_bins, ..., n_points), or a mean (n_points,), from a named dataset.

    β is taken from an attribute or a dataset "beta" or "β" at the data or in a group above. Complex
    numbers may be a compound of two fields, or a last axis of two with the attribute
    ``__complex__``.

    Parameters
    ----------
    path : path
        The file.
    dataset : str, optional
        The path of the data within it. Not needed if there is only one dataset.
    errors, grid : str, optional
        The paths of the errors of a mean, and of the grid (n_points,), which may be stored as iωn.
    points_axis : int
        The axis of the points, such as 0 for an array stored as (n_points, n_bins).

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

        main = get(dataset, "the dataset")
        values = load(main, as_data(points_axis))
        stated = None if errors is None else load(get(errors, "the errors' dataset"), as_errors)
        data = GreenData(
            bins=as_bins(values, quoted(main.name), points_axis),
            errors=like_bins(stated, values.shape, points_axis),
            beta=_beta_near(main),
            description=f"the dataset {quoted(main.name)}",
        )
        points = None if grid is None else _load_grid(get(grid, "the grid's dataset"))
        return on_grid(data, points, f"The grid in {quoted(path)}")


def format_of(entry: Any) -> str:
    """Return the type that TRIQS has stored in a group, or an empty string."""
    return text_of(entry.attrs.get("Format", entry.attrs.get("TRIQS_HDF5_data_scheme", "")))


def is_gf(entry: Any) -> bool:
    """Return whether an entry is a single TRIQS Green function."""
    return not hasattr(entry, "dtype") and format_of(entry).startswith("Gf") and "mesh" in entry


def only_real_axis(group: Any) -> bool:
    """Return whether a group holds nothing but TRIQS's functions of real frequency."""
    if hasattr(group, "dtype"):
        return False
    found = {"": group} | {f"{name}/": entry for name, entry in entries(group).items()}
    own = tuple(n for n, e in found.items() if is_gf(e) and format_of(e["mesh"]) == "MeshReFreq")
    return all(
        name.startswith(own) or "/block_names" in f"/{name}"
        for name, entry in found.items()
        if hasattr(entry, "dtype")
    )
