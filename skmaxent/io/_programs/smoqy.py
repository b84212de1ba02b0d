"""The time-displaced correlations of SmoQyDQMC.jl."""

import re
from typing import Any, NamedTuple

import numpy as np

from ..._data.jackknife import jackknife_bins
from ..._utils.checks import check_option
from ..._utils.delivery import announce
from ..._utils.findings import doubt, listing
from ..._utils.limits import check_size
from ..._utils.paths import PathLike, Paths, expand, quoted
from ..._utils.typing import Array
from ...exceptions import BinsWarning
from .._data import GreenData, SizeCheck, after_warm_up, as_data
from .._hdf5 import choose, load, open_hdf5

_GROUPS = [f"CORRELATIONS/{kind}/TIME-DISPLACED" for kind in ("STANDARD", "COMPOSITE")]
_BOSONS = re.compile(r"phonon_greens|(?!.*(green|state|dos))(density|spin_|pair|bond|current)")
# The means of a correlation's two operators, as sums over entries of LOCAL.
_UP, _DOWN, _SPIN = {"density_up": 1}, {"density_dn": 1}, {"density_up": 1, "density_dn": -1}
_OPERATORS = {
    "density": ({"density": 1}, {"density": 1}),
    "density_upup": (_UP, _UP),
    "density_dndn": (_DOWN, _DOWN),
    "density_updn": (_UP, _DOWN),
    "density_dnup": (_DOWN, _UP),
    "spin_z": (_SPIN, _SPIN),
    "phonon_greens": ({"X": 1}, {"X": 1}),
}
_WITH_MEAN = ("density", "bond", "phonon_greens")  # No symmetry makes these operators' means zero.
# (Im G / STD)² is rounding below the first bound, and a signal if its mean over τ is above the
# second. Noise gives about ½ at most. A wider range takes more weak signals for noise.
_ROUNDING, _SIGNAL = 1e-12, 4.0


class _Run(NamedTuple):
    """One file's values (bin, pair, L_1 … L_D, τ) and its operators' means (bin, 2, pair).

    Bins are weighted by their `sign`. stats.h5 has one mean with `errors`, and a sign of 1.
    """

    name: str
    standard: bool
    beta: float
    pairs: list[tuple[int, int]]
    values: Array
    means: Array | None
    sign: Array
    errors: Array | None


def _by_bin(entry: Any, check: SizeCheck | None = None) -> Array:
    """Return an entry in Julia's order of axes, which h5py reverses. A mean is one bin."""
    return load(entry, check).T if hasattr(entry, "dtype") else load(entry["MEAN"]).T[None]


def _means(file: Any, name: str, pairs: list[tuple[int, int]]) -> Array | None:
    """Return the means of both operators for each pair, if the file has them."""
    operators = _OPERATORS.get(name, ())
    if not (pairs and operators) or any(f"LOCAL/{k}" not in file for o in operators for k in o):
        return None
    sums = [sum(w * _by_bin(file["LOCAL"][k]) for k, w in terms.items()) for terms in operators]
    # The pair (b, a) stands for ⟨O_a(τ) O_b(0)⟩, and counts from 1.
    ids = np.array(pairs).T[::-1] - 1
    return np.stack([np.take(s, i, axis=1) for s, i in zip(sums, ids, strict=True)], axis=1)


def _errors_of_real_part(mean: Array, std: Array, pairs: list[tuple[int, int]]) -> Array:
    """Return the error of Re G (pair, L_1 … L_D, τ) from STD = √(var Re G + var Im G).

    Where Im G is only noise, (Im G / STD)² estimates its share of the variance. Noise is correlated
    in τ, so a pair's momenta or distances share one estimate. Elsewhere STD stays, an upper bound.
    """
    squares = np.divide(mean.imag, std, out=np.zeros(std.shape), where=std > 0) ** 2
    noise = (squares > _ROUNDING) & (squares.mean(axis=-1, keepdims=True) < _SIGNAL)
    errors: Array = std.astype(float)
    for i, noisy in enumerate(noise):
        if noisy.any() and (not pairs or pairs[i][0] == pairs[i][1]):
            errors[i, noisy] *= np.sqrt(1 - min(squares[i, noisy].mean(), 0.5))
    return errors


def _read_run(path: PathLike, correlation: str | None, space: str, skip: int) -> _Run:
    with open_hdf5(path, "SmoQyDQMC's") as file:
        found = {key: group for group in _GROUPS for key in file.get(group, ())}
        name = choose(correlation, list(found), "the correlation", path)
        standard, group = found[name] == _GROUPS[0], file[found[name]][name]
        entry = group[space.upper()]

        def by_pair(array: Array) -> Array:
            return np.moveaxis(array, -1, 1) if standard else array[:, None]

        values = by_pair(_by_bin(entry, as_data(int(standard), -1)))
        pairs = [(int(b), int(a)) for b, a in group.attrs.get("ID_PAIRS", ()) if standard]
        if len(pairs) not in (0, values.shape[1]):
            raise ValueError(f"{quoted(path)} lists {len(pairs)} pairs but has {values.shape[1]}.")
        if hasattr(entry, "dtype"):
            sign, errors = load(file["GLOBAL/sgn"]), None
        else:
            std = by_pair(load(entry["STD"]).T[None])[0].real
            if std.shape != values.shape[1:]:
                raise ValueError(f"MEAN and STD differ in shape in {quoted(path)}. Read the bins.")
            sign, errors = np.ones(1), _errors_of_real_part(values[0], std, pairs)
        values, sign = after_warm_up(skip, values, sign)
        means = _means(file, name, pairs)
        means = None if means is None else means[skip:]
        beta = float(file.attrs["BETA"] if "BETA" in file.attrs else file["BETA"][()])
    return _Run(name, standard, beta, pairs, values, means, sign, errors)


def _joined(paths: Paths, correlation: str | None, space: str, skip: int) -> tuple[_Run, int]:
    """Return the bins of all ranks, and the number of files."""
    runs: list[_Run] = []
    for path in expand(paths):
        runs.append(run := _read_run(path, runs[0].name if runs else correlation, space, skip))
        first = runs[0]
        if len(runs) > 1 and (run.errors is not None or first.errors is not None):
            raise ValueError("stats.h5 holds means. Read it alone, or read bins/bins_pID-*.h5.")
        if len({(r.values.shape[1:], r.beta, *r.pairs) for r in (first, run)}) > 1:
            raise ValueError(f"{quoted(path)} has another β, lattice or pairs than the first file.")
        check_size("values", sum(each.values.size for each in runs))
    means = [run.means for run in runs if run.means is not None]
    whole = runs[0]._replace(
        values=np.concatenate([run.values for run in runs]),
        means=np.concatenate(means) if len(means) == len(runs) else None,
        sign=np.concatenate([run.sign for run in runs]),
    )
    return whole, len(runs)


def _connected(run: _Run, space: str) -> Array:
    """Divide by the sign, and subtract ⟨O⟩⟨O⟩: at every distance, or N times at k = 0."""
    weight = np.ones(run.values.shape[2:-1])
    if space == "momentum":
        weight.flat[0], weight.flat[1:] = weight.size, 0

    def estimate(values: Array, means: Array, sign: Array) -> Array:
        product = np.multiply.outer(means[0] * means[1] / sign**2, weight)
        return values / sign - product[..., None]

    means = np.zeros((len(run.sign), 2, 1)) if run.means is None else run.means
    if run.errors is not None:
        return estimate(run.values[0], means[0], run.sign[0])[None]
    return jackknife_bins(estimate, run.values, means, run.sign)


def _disconnected_note(run: _Run) -> str:
    """Say what became of the disconnected part, and warn if one is bound to remain."""
    if run.means is not None:
        return ", less its disconnected part"
    if _statistics(run.name) == "fermion":
        return ""
    if run.name.startswith(_WITH_MEAN):
        statement = (
            "{name} keeps its disconnected part ⟨O⟩⟨O⟩, as no ⟨O⟩ was found for it. That is a "
            "constant in τ at k = 0 and at every distance, and becomes a false peak at ω = 0."
        )
        cure = "Subtract it, or continue only other momenta."
        announce([doubt(BinsWarning, "disconnected", statement, [cure], name=quoted(run.name))])
    return ", with no disconnected part subtracted"


def _chosen_pairs(run: _Run, off_diagonal: bool) -> tuple[Any, str]:
    """Return the index of the pairs to keep, and a note that names them."""
    if not run.pairs:
        return slice(None) if run.standard else 0, ""
    keep = [i for i, (b, a) in enumerate(run.pairs) if off_diagonal or a == b]
    if not keep:
        statement = "Only off-diagonal pairs were measured, whose spectra need not be positive."
        cure = "Measure the diagonal ones too, such as (1, 1)."
        announce([doubt(BinsWarning, "off-diagonal pairs", statement, [cure])])
        keep = list(range(len(run.pairs)))
    left = listing(pair for i, pair in enumerate(run.pairs) if i not in keep)
    note = f", pairs {listing(run.pairs[i] for i in keep)}"
    return keep, note + f" without the off-diagonal {left}" * bool(left)


def _statistics(name: str) -> str | None:
    """Return what a correlation's name settles. Users name the composite ones freely."""
    if name in ("greens", "greens_up", "greens_dn"):
        return "fermion"
    return "boson" if _BOSONS.match(name) else None


def read_smoqy(
    path: Paths,
    correlation: str | None = None,
    *,
    space: str = "momentum",
    skip: int = 0,
    off_diagonal: bool = False,
) -> GreenData:
    """Read a time-displaced correlation as jackknife bins (n_bins, pair, L_1, …, L_D, τ).

    The values are divided by the mean sign. A composite correlation has no axis of pairs. The
    densities, "spin_z" and "phonon_greens" lose their disconnected part ⟨O⟩⟨O⟩.

    Parameters
    ----------
    path : path, glob or list of paths
        The merged files `bins/bins_pID-*.h5`, one for each MPI rank. Their bins are joined.
        Or "stats.h5", which gives a mean with the estimated errors of its real part. Those include
        the disconnected part's noise.
    correlation : str, optional
        Such as "greens" or "spin_z". Not needed if there is only one.
    space : "momentum" or "position"
        Which of the two stored forms to read.
    skip : int
        The number of warm-up bins to drop from each file.
    off_diagonal : bool
        Whether to keep pairs of different orbitals or bonds, whose spectra need not be positive.

    Returns
    -------
    GreenData
        Bins come with their `sign` (n_bins,). The `description` names the pairs.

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
    run, n_files = _joined(path, correlation, space, skip)
    keep, pairs = _chosen_pairs(run, off_diagonal)
    cells = [f"{'k' if space == 'momentum' else 'r'}{i + 1}" for i in range(run.values.ndim - 3)]
    source = f"{n_files} files" if run.errors is None else "its means"
    return GreenData(
        _connected(run, space)[:, keep],
        errors=None if run.errors is None else run.errors[keep],
        grid=np.linspace(0, run.beta, run.values.shape[-1]),
        beta=run.beta,
        statistics=_statistics(run.name),
        domain="tau",
        sign=run.sign if run.errors is None else None,
        axes=(*["pair"] * run.standard, *cells),
        description=f"SmoQyDQMC, {quoted(run.name)} in {space} space from {source}"
        + _disconnected_note(run)
        + pairs,
    )
