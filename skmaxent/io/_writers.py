"""Retarded functions in the layouts that DCore, TRIQS and eDMFT read."""

import io
import os
import re
from collections.abc import Iterable, Mapping
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.kernel import STATISTICS
from .._utils.checks import check_even, check_finite, check_option
from .._utils.extras import import_extra
from .._utils.paths import PathLike, quoted
from .._utils.typing import Array
from ._hdf5 import entries, is_hdf5, open_hdf5, text_of
from ._programs.triqs import is_gf
from ._saving import save
from ._text.streams import text_pieces

_ROUND_OFF = 1e-10  # Of the largest value. More would let a function pass that is not causal.


def _retarded(function: Any, omega: Array, name: str, bosonic: bool = False) -> Array:
    """Return causal values (n_omega,) or (n, n, n_omega), from an array or a fitted estimator."""
    while hasattr(function, "best_estimator_") or hasattr(function, "steps"):
        function = function[-1] if hasattr(function, "steps") else function.best_estimator_
    if hasattr(function, "predict_retarded"):
        is_batch, function = hasattr(function, "failures_"), function.predict_retarded
        values = function(omega, binned=True)
        if is_batch and values.ndim > 2:
            raise ValueError(
                f"{name} is a batch of shape {values.shape[:-1]}. A batch stands for the diagonal "
                "of one block, and needs one axis. Use MatrixContinuation for a whole matrix."
            )
    else:
        values = function
    values = check_finite(name, values).astype(complex)
    if values.ndim == 2:
        values = np.eye(len(values))[..., None] * values
    if not values.size or values.shape not in (omega.shape, (*values.shape[:1] * 2, omega.size)):
        raise ValueError(
            f"{name} has shape {np.shape(function)}, but needs the {omega.size} frequencies last: "
            "(n_omega,), (n, n_omega) for a diagonal, or (n, n, n_omega)."
        )
    matrices = np.moveaxis(_matrix(values), -1, 0)
    loss = np.linalg.eigvalsh(0.5j * (matrices - matrices.conj().swapaxes(1, 2)))
    loss = loss * -np.sign(omega)[:, None] if bosonic else loss
    if loss.min() < -_ROUND_OFF * np.abs(values).max():
        raise ValueError(
            f"{name} is not causal: at ω = {omega[loss.min(axis=1).argmin()]:.4g} its imaginary "
            f"part has the wrong sign, by {-loss.min():.3g}. Pass the function at ω + i0, or the "
            "fitted estimator."
        )
    return values


def _matrix(values: Array) -> Array:
    return values[None, None] if values.ndim == 1 else values


def _listed(functions: Any, name: str) -> list[Any]:
    if isinstance(functions, Mapping):
        functions = functions.values()
    if not isinstance(functions, Iterable) or not (listed := list(functions)):
        raise ValueError(f"{name} must be a list with at least one entry, such as [model].")
    return listed


def dcore_bytes(omega: ArrayLike, blocks: Any) -> bytes:
    """Return the content of a sigma_w.npz."""
    points, stream = check_even(omega), io.BytesIO()
    arrays: dict[str, Any] = {
        f"data{i}": np.moveaxis(_matrix(_retarded(block, points, f"Block {i}")), -1, 0).copy()
        for i, block in enumerate(_listed(blocks, "blocks"))
    }
    np.savez(stream, omega=points, **arrays)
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
    save(path, dcore_bytes(omega, blocks))


def _group(parent: Any, name: str, form: str) -> Any:
    group = parent.create_group(name)
    group.attrs["Format"] = form
    return group


def _store_gf(parent: Any, name: str, omega: Array, values: Array) -> None:
    group, values = _group(parent, name, "Gf"), np.moveaxis(values, -1, 0)
    group["data"] = np.stack([values.real, values.imag], axis=-1)
    group["data"].attrs["__complex__"] = "1"
    mesh = _group(group, "mesh", "MeshReFreq")
    mesh["min"], mesh["max"], mesh["size"] = omega[0], omega[-1], np.int64(omega.size)
    if values.ndim == 3:
        indices, n = _group(group, "indices", "GfIndices"), values.shape[1]
        text = import_extra("h5py", "hdf5").string_dtype("utf-8", len(str(n - 1)) + 1)
        indices["left"] = indices["right"] = np.array([b"%d" % i for i in range(n)], dtype=text)


def triqs_bytes(omega: ArrayLike, functions: Mapping[str, Any], bosonic: bool) -> bytes:
    """Return an archive with a BlockGf for each function that is a mapping, and else a Gf."""
    points, stream = check_even(omega), io.BytesIO()
    with import_extra("h5py", "hdf5").File(stream, "w") as file:
        for name, function in functions.items():
            if not isinstance(function, Mapping):
                _store_gf(file, name, points, _retarded(function, points, quoted(name), bosonic))
                continue
            group = _group(file, name, "BlockGf")
            names = _group(group, "block_names", "List")
            if not function:
                raise ValueError(f"{quoted(name)} has no blocks. Pass at least one.")
            for i, (block, each) in enumerate(function.items()):
                if not isinstance(block, str) or block in ("", ".", "block_names") or "/" in block:
                    raise ValueError(f'{quoted(block)} cannot name a block. Use one like "up_0".')
                names[str(i)] = block
                values = _retarded(each, points, f"The block {quoted(block)}", bosonic)
                _store_gf(group, block, points, _matrix(values))
    return stream.getvalue()


def _holds_more(path: PathLike, name: str) -> bool:
    """Return whether an archive has anything but a real-frequency function of this name."""
    with open_hdf5(path, "TRIQS's") as file:
        found, own = entries(file), name.strip("/") + "/"
        meshes = {text_of(g["mesh"].attrs.get("Format", "")) for g in found.values() if is_gf(g)}
        others = [n for n in found if not (own.startswith(f"{n}/") or n.startswith(own))]
        return bool(others) or meshes != {"MeshReFreq"}


def write_triqs(
    path: PathLike,
    omega: ArrayLike,
    function: Any,
    name: str = "Sigma_w",
    *,
    statistics: str = "fermion",
) -> None:
    """Write a new TRIQS archive with a Gf or BlockGf on a MeshReFreq, static part included.

    Parameters
    ----------
    path : path
        The file to write. An archive that holds anything else is refused, and left as it is.
    omega : array (n_omega,)
        Evenly spaced frequencies.
    function : estimator, array or dict of them
        A fitted estimator, or its retarded values: (n_omega,), (n, n_omega) for a diagonal, or
        (n, n, n_omega). A dict by the blocks' names makes a BlockGf of matrices.
    name : str
        Its name in the archive.
    statistics : "fermion" or "boson"
        Which sign is causal: Im ≤ 0 for fermions, and that of ω for bosons.

    Returns
    -------
    None
        Nothing is written unless all values are finite and causal.

    Examples
    --------
    >>> omega = np.linspace(-10, 10, 401)
    >>> sigma = 2 + 4 / (omega + 0.5j)
    >>> write_triqs("Sigma_w.h5", omega, {"up": sigma, "down": sigma})
    """
    bosonic = check_option("statistics", statistics, STATISTICS) == "boson"
    if os.path.isfile(path) and is_hdf5(path) and _holds_more(path, name):
        raise ValueError(f"{quoted(path)} holds other data, which would be lost. Name a new file.")
    save(path, triqs_bytes(omega, {name: function}, bosonic))


def edmft_header(path: PathLike) -> tuple[list[str], int] | None:
    """Return the header lines of eDMFT's self-energy and its number of orbitals, or None."""
    lines = [line.strip() for line in next(text_pieces(path), "").splitlines() if line.strip()]
    header = list(takewhile(lambda line: line.startswith("#"), lines))
    if len(header) == len(lines) or not any(re.match(r"#\s*s_oo", line) for line in header):
        return None
    return header, len(lines[len(header)].split()) // 2


def edmft_bytes(omega: ArrayLike, orbitals: Any, source: PathLike) -> bytes:
    """Return the content of a Sig.out."""
    points, stream = check_even(omega), io.BytesIO()
    if (found := edmft_header(source)) is None:
        raise ValueError(f"{quoted(source)} does not start with eDMFT's s_oo. Pass Sig.average.")
    columns = []
    for i, each in enumerate(
        [orbitals] if hasattr(orbitals, "failures_") else _listed(orbitals, "orbitals")
    ):
        values = _matrix(_retarded(each, points, f"Orbital {i}"))
        if values[~np.eye(len(values), dtype=bool)].any():
            raise ValueError(
                "Sig.out has no place for a matrix. Pass one function for each column."
            )
        columns += [part for column in np.diagonal(values).T for part in (column.real, column.imag)]
    if len(columns) != 2 * found[1]:
        raise ValueError(
            f"{quoted(source)} has {found[1]} orbitals, and Sig.out needs them all; got "
            f"{len(columns) // 2}."
        )
    table = np.column_stack([points, *columns])
    np.savetxt(stream, table, "%.16e", header="\n".join(found[0]), comments="", encoding="utf-8")
    return stream.getvalue()


def write_edmft(path: PathLike, omega: ArrayLike, orbitals: Any, source: PathLike) -> None:
    """Write eDMFT's Sig.out. As in Sig.average, Σ lacks the s_oo that stands in the header.

    Parameters
    ----------
    path : path
        The file to write.
    omega : array (n_omega,)
        Evenly spaced frequencies.
    orbitals : BatchContinuation, list of estimators, or array (n_orbitals, n_omega)
        The fits of all columns of `source`, or their retarded values.
    source : path
        The Sig.average that was continued. Its header lines are copied.

    Returns
    -------
    None
        Nothing is written unless all values are finite and causal.

    Examples
    --------
    >>> np.savetxt("Sig.average", [[0.1, 0.0, -6.7]], header="s_oo= [2.0]\\nEdc= [1.5]")
    >>> omega = np.linspace(-10, 10, 401)
    >>> write_edmft("Sig.out", omega, [4 / (omega + 0.5j)], "Sig.average")
    >>> np.loadtxt("Sig.out").shape
    (401, 3)
    """
    if os.path.exists(path) and os.path.samefile(path, source):
        raise ValueError(f"{quoted(path)} is the source. Write to Sig.out.")
    save(path, edmft_bytes(omega, orbitals, source))
