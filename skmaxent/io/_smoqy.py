"""The time-displaced bins of SmoQyDQMC.jl."""

import re

import numpy as np

from .._data.jackknife import jackknife_bins
from .._utils.checks import check_option
from .._utils.limits import check_size
from .._utils.paths import Paths, expand, quoted
from ._data import GreenData, after_warm_up, as_data
from ._hdf5 import choose, load, open_hdf5

_GROUPS = [f"CORRELATIONS/{kind}/TIME-DISPLACED" for kind in ("STANDARD", "COMPOSITE")]
_BOSONS = re.compile(r"phonon_greens|(?!.*(green|state|dos))(density|spin_|pair|bond|current)")


def _statistics(name: str) -> str | None:
    """Return what a correlation's name settles. Users name the composite ones freely."""
    if name in ("greens", "greens_up", "greens_dn"):
        return "fermion"
    return "boson" if _BOSONS.match(name) else None


def read_smoqy(
    path: Paths, correlation: str | None = None, *, space: str = "momentum", skip: int = 0
) -> GreenData:
    """Read a time-displaced correlation as jackknife bins (n_bins, pair, L_1, …, L_D, τ).

    The values are divided by the mean sign. A composite correlation has no axis of pairs.

    Parameters
    ----------
    path : path, glob or list of paths
        The merged files "bins/bins_pID-*.h5", one for each MPI rank. Their bins are joined.
    correlation : str, optional
        Such as "greens" or "spin_z". Not needed if there is only one.
    space : "momentum" or "position"
        Which of the two stored forms to read.
    skip : int
        The number of warm-up bins to drop from each file.

    Returns
    -------
    GreenData
        With `sign` (n_bins,).

    Examples
    --------
    With the least that such a file holds:

    >>> import h5py
    >>> with h5py.File("bins_pID-0.h5", "w") as file:
    ...     file.attrs["BETA"], file["GLOBAL/sgn"] = 4.0, np.ones(20)
    ...     file["CORRELATIONS/STANDARD/TIME-DISPLACED/greens/MOMENTUM"] = np.ones((1, 41, 8, 20))
    >>> read_smoqy("bins_pID-*.h5", "greens").bins.shape
    (20, 1, 8, 41)
    """
    space = check_option("space", space, ["momentum", "position"])
    parts, signs, betas = [], [], []
    for name in expand(path):
        with open_hdf5(name, "SmoQyDQMC's") as file:
            found = {key: group for group in _GROUPS for key in file.get(group, ())}
            correlation = choose(correlation, list(found), "the correlation", name)
            standard = found[correlation] == _GROUPS[0]
            # Julia's (bin, L_1 … L_D, τ, pair) appears reversed.
            values = load(
                file[found[correlation]][correlation][space.upper()],
                as_data(1 if standard else 0, -1),
            ).T
            if standard:
                values = np.moveaxis(values, -1, 1)
            values, sign = after_warm_up(skip, values, load(file["GLOBAL/sgn"]))
            betas.append(float(file.attrs["BETA"] if "BETA" in file.attrs else file["BETA"][()]))
        parts.append(values)
        signs.append(sign)
        if values.shape[1:] != parts[0].shape[1:] or betas[-1] != betas[0]:
            raise ValueError(f"{quoted(name)} has another β or lattice than the first file.")
        check_size("values", sum(part.size for part in parts))
    sign, label = np.concatenate(signs), str(correlation)
    n_dimensions = parts[0].ndim - 2 - standard
    cells = [f"{'k' if space == 'momentum' else 'r'}{i + 1}" for i in range(n_dimensions)]
    return GreenData(
        jackknife_bins(np.divide, np.concatenate(parts), sign),
        grid=np.linspace(0, betas[0], parts[0].shape[-1]),
        beta=betas[0],
        statistics=_statistics(label),
        domain="tau",
        sign=sign,
        axes=(*["pair"] * standard, *cells),
        description=f"SmoQyDQMC, {quoted(label)} in {space} space from {len(parts)} files",
    )
