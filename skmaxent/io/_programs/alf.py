"""The time-displaced bins of ALF, from data.h5 or from its text files."""

import re
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._data.jackknife import jackknife_bins
from ..._utils.limits import check_bins_size, check_size
from ..._utils.paths import PathLike, quoted
from ..._utils.typing import Array
from .._data import GreenData, after_warm_up, as_data
from .._hdf5 import choose, is_hdf5, load, open_hdf5, text_of
from .._text.dialect import parse_number
from .._text.parser import parse
from .._text.streams import first_bytes

# Round-off in a momentum: one on a wall of the zone belongs to its upper side, as in ALF.
_ON_WALL, _AT_ORIGIN = 1e-7, 1e-8
_ANALYSED = re.compile(rb"[ \t]*\d+[ \t]+\d+[ \t]+[-+.\dEeD]+[ \t]+\d+[ \t]+[A-Z]\w*[ \t]*\r?\n")
_BINS_PER_POINT = 2  # A covariance from fewer is too noisy to invert, and its diagonal is safer.
_INFO_BYTES = 10_000  # The channel is among the first lines of an _info file.
_CHANNELS = {"P": "fermion", "P_PH": "fermion", "PH": "boson", "PH_C": "boson", "PP": "boson"}
_OBSERVABLES = {"Green": "fermion", "Spin": "boson", "Den": "boson"}


class _Raw(NamedTuple):
    """Sign-weighted values (bin, k, orbital at τ, orbital at 0, τ) and their backgrounds."""

    name: str
    values: Array
    background: Array
    sign: Array
    momenta: Array
    dtau: float
    channel: str


def _momenta(lattice: Any) -> Array:
    """Return the first Brillouin zone's momenta in ALF's order. data.h5 does not store them."""
    cell, box = (np.array([lattice[name + "1"], lattice[name + "2"]], float) for name in "aL")
    zone, step = (2 * np.pi * np.linalg.inv(vectors).T for vectors in (cell, box))
    step *= np.sign(np.linalg.det(cell @ box.T))  # ALF divides by the determinant's modulus.
    reach = int(np.abs(np.round(zone @ box.T / (2 * np.pi))).max())
    check_size("values", 20 * reach**2)
    k = np.array(list(product(range(-reach, reach + 1), repeat=2))) @ step
    walls = np.array([zone[0], zone[1], zone[1] - zone[0], zone[1] + zone[0]])
    height, limit = k @ walls.T - _ON_WALL, (walls**2).sum(axis=1) / 2
    return k[(np.abs(height) <= limit).all(axis=1)]


def observables(file: Any) -> list[str]:
    """Return the time-displaced observables in an HDF5 file."""
    return [name for name in file if f"{name}/back" in file and name.endswith("_tau")]


def _from_hdf5(path: PathLike, observable: str | None) -> _Raw:
    with open_hdf5(path, "ALF's") as file:
        name = choose(observable, observables(file), "the observable", path)
        group = file[name]
        projective = any(
            part.attrs.get("projector") for part in file.get("parameters", {}).values()
        )
        return _Raw(
            name,
            load(group["obser"], as_data(3), pairs=True).transpose(0, 4, 2, 1, 3),
            load(group["back"], pairs=True),
            load(group["sign"]),
            _momenta(group["lattice"].attrs),
            float(np.ravel(group.attrs["dtau"])[0]),
            "T0" if projective else text_of(group.attrs.get("Channel", "")),
        )


def _check_head(head: Array) -> None:
    if head.size == 5:
        n_orbitals, n_k, n_tau = map(int, head[1:4])
        check_size("points", n_tau)
        check_size("values", n_tau * n_k * n_orbitals**2)


def _from_text(path: PathLike) -> _Raw:
    text = parse(path, check_head=_check_head)
    text.check_words()
    head = text.row(0).real
    if head.size != 5 or not (head[1:] > 0).all() or (head[1:4] % 1).any():
        raise text.error(text.lines[0], "ALF's time-displaced bins start: sign Norb Nk Ntau dtau.")
    n_orbitals, n_k, n_tau = (int(count) for count in head[1:4])
    block = n_tau * n_orbitals**2
    length = 1 + n_orbitals + n_k * (1 + block)

    # Each bin is the header, the backgrounds, and for each momentum its kx ky and its values.
    position = np.arange(text.widths.size) % min(length, text.widths.size + 1)
    is_momentum = (position > n_orbitals) & ((position - 1 - n_orbitals) % (1 + block) == 0)
    wrong = text.widths != np.where(position == 0, 5, 1 + is_momentum)
    if wrong.any():
        raise text.error(text.lines[np.argmax(wrong)], "this line does not fit the bin's header.")
    if left := text.widths.size % length:
        raise text.error(
            text.lines[-left],
            f"the last bin is cut off: it has {left} of {length} lines. Delete it.",
        )
    check_bins_size(text.widths.size // length, n_tau)
    bins = text.values.reshape(text.widths.size // length, -1)
    text.check_finite(bins, text.lines[::length])
    body = bins[:, 5 + n_orbitals :].reshape(len(bins), n_k, 2 + block)
    values = body[..., 2:].reshape(len(bins), n_k, n_tau, n_orbitals, n_orbitals)
    info = Path(f"{path}_info")
    notes = first_bytes(info, _INFO_BYTES).decode("latin-1") if info.is_file() else ""
    channel = re.search(r"Channel\s*:\s*(\S+)", notes)
    return _Raw(
        Path(path).name,
        np.moveaxis(values, 2, -1),
        bins[:, 5 : 5 + n_orbitals],
        bins[:, 0].real,
        body[0, :, :2].real,
        float(head[4]),
        channel[1] if channel else "",
    )


def _statistics(channel: str, observable: str) -> str | None:
    by_name = (kind for name, kind in _OBSERVABLES.items() if observable.startswith(name))
    return _CHANNELS.get(channel.upper(), next(by_name, None))


def is_analysed(path: PathLike) -> bool:
    """Return whether a file starts as ALF's g_dat does: Ntau, bins, β, Norb and the channel."""
    return bool(_ANALYSED.match(first_bytes(path, 200)))


def _read_analysed(path: PathLike) -> GreenData:
    """Read rows of τ, mean and error, which one line for each entry of a covariance may follow."""
    text = parse(path)
    *counts, channel = text.words.pop(1)
    n_tau, n_bins, beta = (parse_number(count).real for count in counts[:3])
    text.check_words()
    is_row = np.arange(text.widths.size) < n_tau
    if (
        text.widths.size not in (n_tau, n_tau * (1 + n_tau))
        or (text.widths != 1 + 2 * is_row).any()
    ):
        raise text.error(
            1, f"{n_tau:.0f} rows of τ, mean and error should follow. The file may be cut off."
        )
    table = text.table(is_row)[0].real
    text.check_finite(table, text.lines)
    (grid, mean, errors), source = table.T, "its errors"
    if not is_row.all() and n_bins >= _BINS_PER_POINT * n_tau:
        errors, source = text.table(~is_row)[0].real.reshape(grid.size, -1), "its covariance"
    halved = channel.upper() != "T0" and abs(2 * grid[-1] - beta) <= 2 * np.diff(grid).max(
        initial=0
    )
    return GreenData(
        mean[None],
        errors=errors,
        grid=grid,
        beta=np.inf if channel.upper() == "T0" else beta,
        statistics=_statistics(channel, Path(path).resolve().parent.name),
        domain="tau",
        description=f"ALF's analysis of {n_bins:.0f} bins in the channel {channel}, with {source}",
        axes=(),
        lines=text.lines[None, is_row],
        implied={"symmetric": True} if halved and "PH" in channel.upper() else {},
    )


def read_alf(path: PathLike, observable: str | None = None, *, skip: int = 0) -> GreenData:
    """Read a time-displaced observable of ALF as jackknife bins (n_bins, k, orbital, orbital, τ).

    As in ALF's own analysis, the values are divided by the mean sign, and the product of the
    backgrounds is subtracted at k = 0. The mean over k is the local function. A projective run
    has an infinite β.

    Parameters
    ----------
    path : path
        data.h5, a text file such as Green_tau, or the analysis's g_dat, which gives a mean.
    observable : str, optional
        The group in data.h5, such as "Green_tau".
    skip : int
        The number of warm-up bins to drop.

    Returns
    -------
    GreenData
        With `sign` (n_bins,) and `momenta` (n_k, 2).

    Examples
    --------
    Two bins of one orbital, one momentum and two times, as text:

    >>> from pathlib import Path
    >>> lines = ["1.0 1 1 2 0.5", "(0.0, 0.0)", "0.0 0.0", "(0.5, 0.0)", "(0.5, 0.0)"]
    >>> _ = Path("Green_tau").write_text(chr(10).join(2 * lines))
    >>> read_alf("Green_tau").bins.shape
    (2, 1, 1, 1, 2)
    """
    if is_analysed(path):
        data = _read_analysed(path)
        return replace(data, bins=after_warm_up(skip, data.bins)[0])
    raw = _from_hdf5(path, observable) if is_hdf5(path) else _from_text(path)
    n_k, n_tau = raw.values.shape[1], raw.values.shape[-1]
    if len(raw.momenta) != n_k:
        raise ValueError(f"{quoted(path)} has {n_k} momenta, but its lattice {len(raw.momenta)}.")
    at_origin = np.abs(raw.momenta).max(axis=1).reshape(-1, 1, 1, 1) < _AT_ORIGIN

    def connected(values: Array, background: Array, sign: Array) -> Array:
        product = np.outer(background, background)[..., None] / sign**2
        return values / sign - n_k * at_origin * product

    values, background, sign = after_warm_up(skip, raw.values, raw.background, raw.sign)
    return GreenData(
        jackknife_bins(connected, values, background, sign),
        grid=raw.dtau * np.arange(n_tau),
        beta=np.inf if raw.channel.upper() == "T0" else raw.dtau * (n_tau - 1),
        statistics=_statistics(raw.channel, raw.name),
        domain="tau",
        sign=sign,
        momenta=raw.momenta,
        axes=("k", "orbital", "orbital"),
        description=f"ALF, {quoted(raw.name)} by momentum and orbitals",
    )
