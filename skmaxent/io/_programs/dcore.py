"""DCore's self-energy on Matsubara frequencies: SEED_sigma_iw.npz, and sigma.dat."""

import re
import zipfile
from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import takewhile

import numpy as np

from ..._kernels.kernel import check_beta
from ..._utils.findings import listing
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .._data import MOST_LISTED, GreenData, matsubara_kind
from .._numpy import read_numpy
from .._text.parser import parse
from .._text.streams import first_bytes, random_access, text_pieces

_TITLE = b"# Local self energy at imaginary frequency"
_COLUMN = re.compile(r"# \[\d+\] Re\(Sigma_\{shell=(\d+), spin=(\w+), \d+, \d+\}\)")


def npz_keys(path: PathLike) -> list[str]:
    """Return the entries of a .npz file, and none for any other."""
    try:
        with random_access(path) as source, zipfile.ZipFile(source) as archive:
            return [name.removesuffix(".npy") for name in archive.namelist()]
    except zipfile.BadZipFile:
        return []


def is_dcore(path: PathLike) -> bool:
    """Return whether a file is one of the two."""
    start = first_bytes(path, len(_TITLE))
    return start == _TITLE or (start[:2] == b"PK" and {"data0", "iwn"} <= set(npz_keys(path)))


def _from_npz(path: PathLike) -> tuple[Array, float | None, dict[str, Array]]:
    keys, blocks, size = npz_keys(path), {}, 0
    for key in takewhile(keys.__contains__, (f"data{i}" for i in range(len(keys)))):
        blocks[key] = read_numpy(path, key, points_axis=0).bins
        check_size("values", size := size + blocks[key].size)
    frequencies = read_numpy(path, "iwn")
    return frequencies.bins.ravel().imag, frequencies.beta, blocks


def _from_text(path: PathLike) -> tuple[Array, float | None, dict[str, Array]]:
    table = parse(path, "points").numbers().real
    owners = [f"shell{shell}_{spin}" for shell, spin in _COLUMN.findall("".join(text_pieces(path)))]
    if not owners or table.shape[1] != 1 + 2 * len(owners):
        raise ValueError(
            f"{quoted(path)} has {table.shape[1]} columns, but its header names "
            f"{1 + 2 * len(owners)}. Let dcore_check write it again."
        )
    values, blocks = (table[:, 1::2] + 1j * table[:, 2::2]).T, {}
    for name in dict.fromkeys(owners):
        rows = values[[owner == name for owner in owners]]
        n = round(len(rows) ** 0.5)
        blocks[name] = rows.reshape(n, n, -1) if n * n == len(rows) else rows
    return table[:, 0], None, blocks


def read_dcore_blocks(path: PathLike, pattern: str | None) -> dict[str, GreenData]:
    """Return the blocks whose names match, or all, in DCore's order."""
    if not is_dcore(path):
        raise ValueError(
            f"{quoted(path)} is not DCore's self-energy on Matsubara frequencies. Pass "
            "SEED_sigma_iw.npz, or the sigma.dat of dcore_check."
        )
    grid, beta, blocks = (_from_npz if first_bytes(path, 2) == b"PK" else _from_text)(path)
    kind = matsubara_kind(grid)
    if kind is None or kind[0] != "fermion":
        raise ValueError(f"The frequencies in {quoted(path)} are not fermionic Matsubara ones.")
    parts = {}
    for name, values in blocks.items():
        if values.shape != (len(values), len(values), grid.size):
            raise ValueError(
                f"The block {name} of {quoted(path)} is not a square matrix at each of the "
                f"{grid.size} frequencies. Let DCore write the file again."
            )
        if fnmatchcase(name, pattern or "*"):
            parts[name] = GreenData(
                values[None, ..., grid > 0],
                grid=grid[grid > 0],
                beta=check_beta(beta or kind[1]),
                statistics="fermion",
                domain="matsubara",
                description=f"DCore's self-energy in {quoted(path)}",
                axes=("orbital", "orbital"),
                implied={"offset": "auto"},
            )
    if not parts:
        raise ValueError(
            f"{quoted(path)} has no block {quoted(pattern)}, but {listing(blocks, MOST_LISTED)}."
        )
    return parts


def read_dcore(path: PathLike, block: str | None = None) -> GreenData:
    """Read DCore's Σ(iωn), which includes its static part.

    Parameters
    ----------
    path : path
        SEED_sigma_iw.npz, or the sigma.dat that dcore_check writes.
    block : str, optional
        The name of a block or a pattern: "data0" in the first file, "shell0_*" in the second.
        Needed only if the shells differ in size.

    Returns
    -------
    GreenData
        With `bins` (1, n_blocks, n, n, n_points) at the positive frequencies. The blocks are each
        shell's spins in DCore's order, and `labels` has their names.

    Examples
    --------
    >>> iwn = 1j * np.pi * np.arange(-7, 8, 2) / 10
    >>> np.savez("run_sigma_iw.npz", beta=10.0, iwn=iwn, data0=(2 + 1 / iwn)[:, None, None])
    >>> read_dcore("run_sigma_iw.npz").bins.shape
    (1, 1, 1, 1, 4)
    """
    parts = read_dcore_blocks(path, block)
    if len({part.bins.shape for part in parts.values()}) > 1:
        raise ValueError(
            say(
                "The blocks of {path} differ in size. Name one with `block`: {names}.",
                path=quoted(path),
                names=listing(parts, MOST_LISTED),
            )
        )
    return replace(
        next(iter(parts.values())),
        bins=np.stack([part.bins for part in parts.values()], axis=1),
        axes=("block", "orbital", "orbital"),
        labels=tuple(parts),
    )
