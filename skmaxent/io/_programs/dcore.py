"""DCore's self-energy: from SEED_sigma_iw.npz or sigma.dat, and to post/sigma_w.npz."""

import io
import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._kernels.kernel import check_beta
from ..._utils.checks import check_even
from ..._utils.findings import listing
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from ..._utils.wording import say
from .._data import MOST_LISTED, GreenData, matsubara_kind, stack_parts
from .._numpy import npz_keys, read_numpy
from .._retarded import Delivery, as_matrix, delivered, listed
from .._saving import save
from .._text.parser import parse
from .._text.streams import first_bytes, text_pieces

_TITLE = b"# Local self energy at imaginary frequency"
_COLUMN = re.compile(r"# \[\d+\] Re\(Sigma_\{shell=(\d+), spin=(\w+), \d+, \d+\}\)")


def is_dcore(path: PathLike) -> bool:
    """Return whether a file is one of the two."""
    start = first_bytes(path, len(_TITLE))
    return start == _TITLE or (start[:2] == b"PK" and {"data0", "iwn"} <= set(npz_keys(path)))


def _from_npz(path: PathLike) -> tuple[Array, float | None, dict[str, Array]]:
    keys, blocks, size = npz_keys(path), {}, 0
    for key in takewhile(keys.__contains__, (f"data{i}" for i in range(len(keys)))):
        blocks[key] = read_numpy(path, key, points_axis=0).bins
        check_size("values", size := size + blocks[key].size)
    try:
        frequencies = read_numpy(path, "iwn")
    except ValueError:  # On TRIQS's back end this is a pickle, which is never opened.
        first = read_numpy(path, "data0", points_axis=0)
        if first.beta is None:
            raise
        count = first.bins.shape[-1]
        return (2 * np.arange(count) + 1 - count) * np.pi / first.beta, first.beta, blocks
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
                source={"program": "dcore", "n_blocks": len(blocks)},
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
    return stack_parts([*parts.items()], "block")


def dcore_bytes(omega: Array, blocks: list[Delivery]) -> bytes:
    """Return the content of a sigma_w.npz."""
    arrays: dict[str, Any] = {
        f"data{i}": np.moveaxis(as_matrix(block.values), -1, 0).copy()
        for i, block in enumerate(blocks)
    }
    np.savez(stream := io.BytesIO(), omega=omega, **arrays)
    return stream.getvalue()


def write_dcore(path: PathLike, omega: ArrayLike, blocks: Iterable[Any]) -> None:
    """Write Σ(ω), with its static part, as the post/sigma_w.npz that dcore_spectrum reads.

    Parameters
    ----------
    path : path
        The file to write.
    omega : array (n_omega,)
        Evenly spaced frequencies.
    blocks : list
        One entry for each shell and spin, in DCore's order. Each is a fitted estimator, or its
        retarded values: (n_omega,), (n, n_omega) for a diagonal, or (n, n, n_omega).

    Returns
    -------
    None
        Nothing is written unless all values are finite and causal.

    Examples
    --------
    >>> omega = np.linspace(-10, 10, 401)
    >>> sigma = 2 + 4 / (omega + 0.5j)
    >>> write_dcore("sigma_w.npz", omega, [sigma, sigma])
    >>> np.load("sigma_w.npz")["data1"].shape
    (401, 1, 1)
    """
    points, blocks = check_even(omega), listed(blocks, "blocks")
    found = [delivered(block, points, f"Block {i}") for i, block in enumerate(blocks)]
    save(path, dcore_bytes(points, found))
