"""The HDF5 files of w2dynamics."""

import re
from typing import Any

import numpy as np

from ..._utils.checks import check_count, check_option
from ..._utils.delivery import announce
from ..._utils.findings import doubt
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, natural_order, quoted
from ..._utils.typing import Array
from ...exceptions import BinsWarning
from .._data import GreenData, as_data, stack_bins
from .._hdf5 import load, open_hdf5

_DOMAINS = {"giw": "matsubara", "siw": "matsubara", "gtau": "tau", "gleg": "legendre"}
_AXES = {"matsubara": "iw", "tau": "taubin"}
_QUANTITIES = [name + full for name in _DOMAINS for full in ("", "-full")]
# A histogram is too coarse if its end cells exceed their centres by this share. A lower one warns
# of smaller distortions, and more often of noise.
_COARSE = 0.003


def _finished(file: Any, names: list[str], link: str) -> list[str]:
    """Return the steps up to the one that "-last" links to. A killed run leaves another open."""
    if names and (last := file.get(link)) is not None:
        ends = [i + 1 for i, name in enumerate(names) if file[name] == last]
        return names[: ends[0]] if ends else names
    if names and not any(f"{names[-1]}/ineq-001/{name}" in file for name in _QUANTITIES):
        return names[:-1]
    return names


def _steps(file: Any, path: PathLike) -> tuple[list[str], list[str]]:
    """Return the finished statistics steps or else the last iteration, and the unfinished steps."""
    steps: list[str] = []
    unfinished = []
    for kind in "dmft", "stat":
        names = sorted((n for n in file if re.fullmatch(rf"{kind}-\d+", n)), key=natural_order)
        done = _finished(file, names, f"{kind}-last")
        steps = (done if kind == "stat" else done[-1:]) or steps
        unfinished += names[len(done) :]
    if not steps:
        raise ValueError(f"{quoted(path)} has no finished stat-NNN or dmft-NNN step.")
    return steps, unfinished


def _histogram(bins: Array, width: float) -> str:
    """Say what averaging over cells of τ does to a spectrum, and warn if the data show it."""
    effect = (
        f"averages over cells of width Δτ = {width:.3g}, which multiplies the spectrum by "
        f"sinh(ωΔτ/2)/(ωΔτ/2): 1% too much at |ω| = {0.49 / width:.3g}, and 10% at "
        f"{1.53 / width:.3g}"
    )
    if bins.shape[-1] >= 3:
        # An average exceeds the value at the centre by 1/24 of the second difference.
        mean = bins.real.reshape(-1, bins.shape[-1]).mean(axis=0)
        ends = (mean + mean[::-1])[:3]
        if np.diff(ends, 2)[0] / 24 * np.sign(ends[0]) > _COARSE * abs(ends[0]):
            statement = "gtau is a histogram too coarse for this spectrum. It holds {effect}."
            cure = '<<Read "giw"|Pass --dataset giw>>, or run w2dynamics with a larger Ntau.'
            announce([doubt(BinsWarning, "histogram", statement, [cure], effect=effect)])
    return f", a histogram of {effect}"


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
    if atom[quantity]["value"].dtype.kind == "c":
        # The file has √(var Re + var Im), and a fit takes each part's.
        errors = errors / np.sqrt(2)
    return errors if np.isfinite(errors).all() and errors.any() else None


def read_w2dynamics(path: PathLike, quantity: str = "giw", *, ineq: int = 1) -> GreenData:
    """Read a w2dynamics run: its `stat-NNN` steps as bins, or else its last iteration as a mean.

    A step that has not finished is left out. "gtau" holds averages over cells of width Δτ, so its
    spectrum comes out multiplied by sinh(ωΔτ/2)/(ωΔτ/2). Coarse cells draw a warning.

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
        With one bin for each step. A mean has the `errors` that the file holds for it; those of
        complex values are divided by √2, to be the real and the imaginary part's.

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
        steps, unfinished = _steps(file, path)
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
        source += "".join(f", without the unfinished {step}" for step in unfinished)
        beta = float(file[".config"].attrs["general.beta"])
        cells = _histogram(bins, beta / grid.size) if domain == "tau" else ""
        return GreenData(
            bins[..., keep],
            errors=None if errors is None else errors[..., keep],
            grid=grid[keep],
            beta=beta,
            statistics="fermion",
            domain=domain,
            description=f"w2dynamics, {entry} of {source} ({contents}){cells}",
            axes=("band", "spin") * (1 + quantity.endswith("-full")),
            implied={"offset": "auto"} if quantity.startswith("siw") else {},
        )
