"""The time-displaced bins of SmoQyDQMC.jl."""

import numpy as np

from .._data.jackknife import jackknife_bins
from .._utils.checks import check_option
from .._utils.limits import check_size
from .._utils.paths import Paths, expand, quoted
from ._data import GreenData, after_warm_up
from ._hdf5 import choose, load, open_hdf5

_GROUPS = [f"CORRELATIONS/{kind}/TIME-DISPLACED" for kind in ("STANDARD", "COMPOSITE")]
_BOSONS = "density", "spin_", "pair", "bond", "current", "phonon_greens"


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
            # Julia's (bin, L_1 … L_D, τ, pair) appears reversed.
            values = load(file[found[correlation]][correlation][space.upper()]).T
            if found[correlation] == _GROUPS[0]:
                values = np.moveaxis(values, -1, 1)
            values, sign = after_warm_up(skip, values, load(file["GLOBAL/sgn"]))
            betas.append(float(file.attrs["BETA"] if "BETA" in file.attrs else file["BETA"][()]))
        parts.append(values)
        signs.append(sign)
        if values.shape[1:] != parts[0].shape[1:] or betas[-1] != betas[0]:
            raise ValueError(f"{quoted(name)} has another β or lattice than the first file.")
        check_size("values", sum(part.size for part in parts))
    sign, label = np.concatenate(signs), str(correlation)
    fermionic = label in ("greens", "greens_up", "greens_dn")
    return GreenData(
        jackknife_bins(np.divide, np.concatenate(parts), sign),
        grid=np.linspace(0, betas[0], parts[0].shape[-1]),
        beta=betas[0],
        statistics="fermion" if fermionic else "boson" if label.startswith(_BOSONS) else None,
        domain="tau",
        sign=sign,
        description=f"SmoQyDQMC, {quoted(label)} in {space} space from {len(parts)} files",
    )
