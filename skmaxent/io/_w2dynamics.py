"""The HDF5 files of w2dynamics."""

import re
from typing import Any

import numpy as np

from .._utils.checks import check_count, check_option
from .._utils.limits import check_size
from .._utils.paths import PathLike, natural_order, quoted
from .._utils.typing import Array
from ._data import GreenData, as_data, stack_bins
from ._hdf5 import load, open_hdf5

_DOMAINS = {"giw": "matsubara", "siw": "matsubara", "gtau": "tau", "gleg": "legendre"}
_AXES = {"matsubara": "iw", "tau": "taubin"}
_QUANTITIES = [name + full for name in _DOMAINS for full in ("", "-full")]


def _steps(file: Any, path: PathLike) -> list[str]:
    """Return the statistics steps, or the last iteration. "-last" only links to one of these."""
    stat, dmft = (
        sorted((name for name in file if re.fullmatch(rf"{kind}-\d+", name)), key=natural_order)
        for kind in ("stat", "dmft")
    )
    if not (stat or dmft):
        raise ValueError(f"{quoted(path)} has no stat-NNN or dmft-NNN group: no step has finished.")
    return stat or dmft[-1:]


def _contents(step: Any, atom: str) -> str:
    held = [name for name in _QUANTITIES if f"{atom}/{name}/value" in step]
    atoms = [name for name in step if name.startswith("ineq-")]
    return (
        f"{atom} holds {', '.join(held) or 'nothing'}"
        + f", and the atoms number {len(atoms)}" * (atoms != [atom])
    )


def _errors(atom: Any, quantity: str) -> Array | None:
    """Return a quantity's errors, or those of its full matrix. A serial run has 0 or NaN."""
    if f"{quantity}/error" in atom:
        errors = load(atom[quantity]["error"])
    elif f"{quantity}-full/error" in atom:
        errors = np.einsum("abab...->ab...", load(atom[f"{quantity}-full/error"]))
    else:
        return None
    return errors if np.isfinite(errors).all() and errors.any() else None


def read_w2dynamics(path: PathLike, quantity: str = "giw", *, ineq: int = 1) -> GreenData:
    """Read a w2dynamics run: its `stat-NNN` steps as bins, or else its last iteration as a mean.

    Parameters
    ----------
    path : path
        The HDF5 file, of version 2.
    quantity : "giw", "siw", "gtau", "gleg", or one of them with "-full"
        The bins have shape (n_bins, band, spin, n_points), with band and spin twice for "-full".
        Only the positive frequencies are kept.
    ineq : int
        The inequivalent atom, counted from 1.

    Returns
    -------
    GreenData
        With one bin for each step. A mean has the `errors` that the file holds for it.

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
    atom = f"ineq-{check_count('ineq', ineq):03d}"
    entry = f"{atom}/{check_option('quantity', quantity, _QUANTITIES)}/value"
    domain = _DOMAINS[quantity.removesuffix("-full")]
    with open_hdf5(path, "w2dynamics's (version 2)") as file:
        steps = _steps(file, path)
        if missing := [step for step in steps if entry not in file[step]]:
            raise ValueError(
                f"{quoted(path)} has no {entry} in {missing[0]}; "
                f"{_contents(file[missing[0]], atom)}. Check the quantity and ineq; the last step "
                "of an interrupted run has to be deleted."
            )
        check_size("values", len(steps) * file[steps[0]][entry].size)
        bins = stack_bins([load(file[step][entry], as_data()) for step in steps], steps)
        contents = _contents(file[steps[0]], atom)
        if np.isnan(bins).all() or not bins.any():
            raise ValueError(
                f"{entry} in {quoted(path)} is {'NaN' if bins.any() else 'zero'} throughout: the "
                f"run did not measure it, as with worm sampling. Pass another quantity: {contents}."
            )
        errors = _errors(file[steps[0]][atom], quantity) if len(steps) == 1 else None
        grid = (
            load(file[".axes"][_AXES[domain]])
            if domain in _AXES
            else np.arange(1.0 * bins.shape[-1])
        )
        keep = grid > 0 if domain == "matsubara" else grid >= 0
        source = f"{len(steps)} steps" if len(steps) > 1 else steps[0]
        return GreenData(
            bins[..., keep],
            errors=None if errors is None else errors[..., keep],
            grid=grid[keep],
            beta=float(file[".config"].attrs["general.beta"]),
            statistics="fermion",
            domain=domain,
            description=f"w2dynamics, {entry} of {source} ({contents})",
            axes=("band", "spin") * (1 + quantity.endswith("-full")),
            implied={"offset": "auto"} if quantity.startswith("siw") else {},
        )
