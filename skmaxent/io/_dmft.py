"""The HDF5 files of w2dynamics and TRIQS."""

import re
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from .._kernels.kernel import default_grid
from .._utils.checks import check_count, check_option
from .._utils.limits import check_size
from .._utils.paths import PathLike, Paths, expand, natural_order, quoted
from ._data import GreenData, join_bins, stack_bins
from ._hdf5 import choose, entries, load, open_hdf5, text_of


def read_w2dynamics(path: PathLike, quantity: str = "giw", *, ineq: int = 1) -> GreenData:
    """Read the `stat-NNN` steps of a w2dynamics run as bins.

    Parameters
    ----------
    path : path
        The HDF5 file, of version 2.
    quantity : "giw", "siw", "gtau", or one of them with "-full"
        The bins have shape (n_bins, band, spin, n_points), with band and spin twice for "-full".
        Only the positive frequencies are kept.
    ineq : int
        The inequivalent atom, counted from 1.

    Returns
    -------
    GreenData
        With one bin for each step.

    Examples
    --------
    With the least that such a file holds:

    >>> import h5py
    >>> with h5py.File("run.hdf5", "w") as file:
    ...     file.create_group(".config").attrs["general.beta"] = np.pi
    ...     file[".axes/iw"] = wn = np.arange(-7.0, 8, 2)
    ...     for step in ("stat-001", "stat-002", "stat-003"):
    ...         file[f"{step}/ineq-001/giw/value"] = np.ones((1, 2, 1)) / (1j * wn)
    >>> read_w2dynamics("run.hdf5", "giw").bins.shape
    (3, 1, 2, 4)
    """
    names = [name + full for name in ("giw", "siw", "gtau") for full in ("", "-full")]
    entry = (
        f"ineq-{check_count('ineq', ineq):03d}/{check_option('quantity', quantity, names)}/value"
    )
    with open_hdf5(path, "w2dynamics's (version 2)") as file:
        # stat-last only links to one of these.
        steps = sorted(
            (name for name in file if re.fullmatch(r"stat-\d+", name)), key=natural_order
        )
        if not steps:
            raise ValueError(
                f"{quoted(path)} has no stat-NNN groups, which are the bins. Run w2dynamics with "
                "StatisticSteps of 5 or more."
            )
        if missing := [step for step in steps if entry not in file[step]]:
            raise ValueError(
                f"{quoted(path)} has no {entry} in {missing[0]}. Check the quantity and ineq; the "
                "last step of an interrupted run has to be deleted."
            )
        check_size("values", len(steps) * file[steps[0]][entry].size)
        bins = stack_bins([load(file[step][entry]) for step in steps], steps)
        domain = "tau" if quantity.startswith("gtau") else "matsubara"
        grid = load(file[".axes"]["taubin" if domain == "tau" else "iw"])
        return GreenData(
            bins[..., grid > 0],
            grid=grid[grid > 0],
            beta=float(file[".config"].attrs["general.beta"]),
            statistics="fermion",
            domain=domain,
            description=f"w2dynamics, {entry} of {len(steps)} steps",
        )


def triqs_format(entry: Any) -> str:
    """Return the type that TRIQS has stored in a group, or an empty string."""
    return text_of(entry.attrs.get("Format", entry.attrs.get("TRIQS_HDF5_data_scheme", "")))


def is_gf(entry: Any) -> bool:
    """Return whether an entry is a single TRIQS Green function."""
    return triqs_format(entry).startswith("Gf") and not hasattr(entry, "dtype") and "mesh" in entry


def _read_gf(group: Any) -> GreenData:
    mesh, values = group["mesh"], np.moveaxis(load(group["data"]), 0, -1)
    domain = {"MeshImFreq": "matsubara", "MeshImTime": "tau"}.get(triqs_format(mesh))
    if domain is None:
        raise ValueError(
            f"{quoted(group.name)} is on a {quoted(triqs_format(mesh))}. Store it on a MeshImFreq "
            "or a MeshImTime."
        )
    source = mesh.get("domain", mesh)
    beta, size = float(source["beta"][()]), values.shape[-1]
    statistics = {"F": "fermion", "B": "boson"}[text_of(source["statistic"][()])[:1]]
    grid = default_grid(size, beta, statistics, domain)
    halved = any(mesh[flag][()] for flag in ("positive_freq_only", "start_at_0") if flag in mesh)
    if domain == "matsubara" and not halved:
        values, grid = values[..., size // 2 :], grid[: size - size // 2]
    return GreenData(values[None], grid=grid, beta=beta, statistics=statistics, domain=domain)


def read_triqs(path: Paths, group: str | None = None) -> GreenData:
    """Read Green functions from TRIQS archives. Each one that matches is a bin.

    Parameters
    ----------
    path : path, glob or list of paths
        The archives.
    group : str, optional
        A Gf's path in the archive, such as "G_iw/up", or a pattern such as "run_*/G_iw/up". Not
        needed if there is only one. The bins have shape (n_bins, *target_shape, n_points), and
        only the frequencies from zero up.

    Returns
    -------
    GreenData
        With one bin for each Gf.

    Examples
    --------
    With the least that such a file holds:

    >>> import h5py
    >>> with h5py.File("run.h5", "w") as file:
    ...     file["G_tau/data"] = np.full((11, 1, 1), -0.5)
    ...     file["G_tau/mesh/beta"], file["G_tau/mesh/statistic"] = 10.0, "F"
    ...     file["G_tau"].attrs["Format"], file["G_tau/mesh"].attrs["Format"] = "Gf", "MeshImTime"
    >>> read_triqs("run.h5", "G_tau").bins.shape
    (1, 1, 1, 11)
    """
    parts: list[GreenData] = []
    names = []
    for archive in expand(path):
        with open_hdf5(archive, "TRIQS's") as file:
            found = sorted(
                (name for name, entry in entries(file).items() if is_gf(entry)), key=natural_order
            )
            matches = [name for name in found if group and fnmatchcase(name, group.strip("/"))]
            for name in matches or [choose(group, found, "the Gf's group", archive)]:
                parts.append(_read_gf(file[name]))
                names.append(f"{archive}:{name}")
                check_size("values", len(parts) * parts[0].bins.size)
    description = f"TRIQS, {len(parts)} Gf from {quoted(names[0])}"
    return replace(join_bins(parts, names), description=description)
