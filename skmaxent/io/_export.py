"""The way back: the fits of a file's data, in the layout of the program that wrote it."""

import math
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from .._estimators.batch import BatchContinuation
from .._estimators.matrix import MatrixContinuation, results_of
from .._kernels.fidelity import doubts
from .._utils.checks import check_even, check_increasing
from .._utils.delivery import announce
from .._utils.findings import Finding, doubt
from .._utils.paths import PathLike, plain_label, quoted
from .._utils.typing import Array
from .._utils.wording import listing, say
from ..exceptions import ContinuationWarning
from ._data import GreenData, blocks_of, constant_of
from ._hdf5 import is_hdf5
from ._programs.dcore import dcore_bytes
from ._programs.edmft import edmft_bytes, edmft_grids
from ._programs.triqs import export_triqs
from ._retarded import Delivery, diagonal_spectra, innermost, of_fit, on_diagonal
from ._saving import check_target, save

# The next program finds its bands on this grid, and Σ does not show how wide they are. The grid
# reaches at least so far, which suits eV or a hopping of 1. More takes that program longer.
_LEAST_REACH = 10
_CUT_OFF = 1e-3  # Of any spectrum's weight, beyond the grid. Less widens it for faint tails.
_STEP = 0.5  # Times the temperature. More raises −Im Σ at its minimum, and less takes longer.
_FEWEST_STEPS, _MOST_STEPS = 500, 5000  # On each side of zero.
# Off-diagonal elements count from this share of the diagonal ones. Less would warn of noise.
_SIGNIFICANT = 0.02
_AVERAGED = 8  # Points that are averaged for that. More hide a change of sign, and fewer no noise.
_FINER = 4  # So many times as many steps are taken where those lose something.
# A fit belongs to other data if it misses them by this share of their size, and by so many of its
# errors. Less would repeat the warnings of a fit that is merely poor.
_FOREIGN, _FOREIGN_ERRORS = 0.05, 20

_Block = tuple[str, GreenData, list[Any]]  # Its name, its data, and its matrix fit or scalar ones.


def _coupling(data: GreenData) -> float:
    """Return the largest off-diagonal element, as a share of what varies on the diagonal."""
    if data.bins.ndim != 4 or data.grid is None or not np.isfinite(data.bins).all():
        return 0
    order = np.argsort(np.abs(data.grid))
    mean = data.bins.mean(axis=0)[..., order]
    if data.domain == "tau":
        pieces = np.array_split(mean, min(_AVERAGED, order.size), axis=-1)
        sizes = np.abs([piece.mean(axis=-1) for piece in pieces]).max(axis=0)
    else:  # Higher frequencies and orders are mostly noise.
        mean = mean[..., :_AVERAGED]
        if (data.domain, data.statistics) == ("matsubara", "fermion"):
            mean = mean - np.eye(len(mean))[..., None] * mean.real
        sizes = np.abs(mean).mean(axis=-1)
    scale = np.sqrt(np.outer(sizes.diagonal(), sizes.diagonal()))
    shares = np.divide(sizes, scale, out=np.zeros_like(scale), where=scale > 0)
    return float((shares - np.diag(shares.diagonal())).max())


def _left_out(blocks: list[_Block]) -> Iterator[Finding]:
    """Warn of off-diagonal elements that an export of the diagonal lacks."""
    shares = {
        plain_label(name): _coupling(data)
        for name, data, fits in blocks
        if not isinstance(fits[0], MatrixContinuation) and constant_of(data) is None
    }
    if names := [name for name, share in shares.items() if share > _SIGNIFICANT]:
        yield doubt(
            ContinuationWarning,
            "off-diagonal elements",
            "The off-diagonal elements of {names} reach {share:.0%} of the diagonal ones, but are "
            "exported as zero.",
            ["<<Use MatrixContinuation|Pass --matrix>> to continue them too."],
            names=listing(names),
            share=max(shares.values()),
        )


def _diagonal(data: GreenData) -> list[GreenData]:
    """Return the data of each spectrum of a block."""
    bins = np.einsum("biip->bip", data.bins) if data.bins.ndim == 4 else data.bins
    each = bins.reshape(len(bins), -1, bins.shape[-1]).swapaxes(0, 1)
    return [replace(data, bins=own) for own in each]


def _foreign(blocks: list[_Block]) -> Iterator[Finding]:
    """Warn of fits that do not give the data back whose place they take."""
    for name, data, fits in blocks:
        whole = isinstance(fits[0], MatrixContinuation)
        for i, (fit, part) in enumerate(
            zip(fits, [data] if whole else _diagonal(data), strict=True)
        ):
            if data.grid is None or fit is None:
                continue
            results = results_of(fit)
            own, theirs = np.nonzero(
                np.isclose(results[0].kernel.grid[:_AVERAGED, None], data.grid)
            )
            mean = part.bins.mean(axis=0)[..., theirs]
            miss = np.abs(fit.predict_imaginary()[..., own] - mean)
            errors = np.max([result.errors.used[own] for result in results], axis=0)
            if (miss > _FOREIGN * np.abs(mean).max(initial=0) + _FOREIGN_ERRORS * errors).any():
                yield doubt(
                    ContinuationWarning,
                    "lost in delivery",
                    "The fit for {place}{name} misses those data by {miss:.3g}, so the export "
                    "does too.",
                    ["Check the fits' order, and that no constant or sign was taken off before."],
                    place=f"element {i} of " * (not whole),
                    name=plain_label(name) or "the file",
                    miss=miss.max(),
                )
                return


def check_export(path: PathLike, like: GreenData, append: bool) -> dict[str, GreenData]:
    """Return the blocks that were read, or say why they cannot be exported to this file."""
    blocks, program = blocks_of(like), like.source.get("program")
    if program is None:
        raise ValueError(
            say(
                "<<export|--export>> writes for DCore, TRIQS and eDMFT, and the input is from none "
                "of them. For a table use <<tabulate|--retarded and --output-grid>>."
            )
        )
    if like.source.get("n_blocks", len(blocks)) != len(blocks):
        raise ValueError(say("DCore needs all its blocks, so its export takes no `dataset`."))
    for name, data in blocks.items():
        if program == "triqs" and (shape := data.bins.shape[1:-1]) not in ((), shape[:1] * 2):
            raise ValueError(f"An export needs square matrices, but {quoted(name)} is {shape}.")
    if append and not (program == "triqs" and os.path.isfile(path) and is_hdf5(path)):
        raise ValueError(say("`append` needs data from TRIQS, and an archive to add them to."))
    if not append:
        check_target(path)
    return blocks


def _flattened(estimator: Any, orders: list[list[str]], diagonal: bool) -> list[Any]:
    """Return the scalar and matrix fits in order, with None for one that is missing.

    A dict is put in that of the `orders` which has its keys. With `diagonal`, a batch over whole
    matrices gives only their diagonals.
    """
    estimator = innermost(estimator)
    if isinstance(estimator, Mapping):
        keys = next((order for order in orders if set(order) == set(estimator)), estimator)
        estimator = [estimator[key] for key in keys]
    if hasattr(estimator, "fit"):
        check_is_fitted(estimator)
    if isinstance(estimator, BatchContinuation):
        fits = estimator.estimators_
        square = diagonal and fits.ndim >= 2 and fits.shape[-1] == fits.shape[-2]
        estimator = list((fits.diagonal(0, -2, -1) if square else fits).flat)
    if isinstance(estimator, list | tuple):
        return [fit for each in estimator for fit in _flattened(each, orders, diagonal)]
    return [estimator]


def _size(fit: Any) -> int:
    return len(fit.vectors_[0]) if isinstance(fit, MatrixContinuation) else 1


def _matched(estimator: Any, like: GreenData, blocks: dict[str, GreenData]) -> list[_Block]:
    """Share the fits out among the blocks."""
    sizes, matched = [len(_diagonal(data)) for data in blocks.values()], []
    orders = [list(blocks), list(like.labels or ())]
    if len(fits := _flattened(estimator, orders, False)) > sum(sizes):
        fits = _flattened(estimator, orders, True)
    mismatch = ValueError(
        f"An export needs fits of all diagonal elements, in blocks of {listing(sizes)}; got fits "
        f'of {listing(map(_size, fits)) or "none"}. Fit a BatchContinuation to select("all"), or '
        "pass a list with one MatrixContinuation for each block."
    )
    if sum(map(_size, fits)) != sum(sizes):
        raise mismatch
    for (name, data), size in zip(blocks.items(), sizes, strict=True):
        count = 1 if _size(fits[0]) == size else size
        own, fits = fits[:count], fits[count:]
        if sum(map(_size, own)) != size:
            raise mismatch
        for i, (fit, part) in enumerate(zip(own, _diagonal(data), strict=False)):
            if fit is None and constant_of(part) is None:
                raise ValueError(
                    f"The fit of element {i} of {quoted(name or 'the file')} failed, so nothing "
                    "was exported."
                )
        matched.append((name, data, own))
    return matched


def _values(data: GreenData, fits: list[Any], omega: Array) -> Delivery:
    """Return one block at ω + i0, in the convention of its file."""
    if data.statistics == "boson" and data.source.get("conjugate"):  # The file has χ(−z).
        found = _plain_values(data, fits, -omega[::-1])
        found = found._replace(values=found.values[..., ::-1].conj())
    else:
        found = _plain_values(data, fits, omega)
    negated = data.statistics == "boson" and data.source.get("negate")
    return found._replace(values=-found.values) if negated else found


def _plain_values(data: GreenData, fits: list[Any], omega: Array) -> Delivery:
    if data.bins.ndim == 4 and (matrix := constant_of(data)) is not None:
        return Delivery(matrix[..., None] + 0j * omega, np.zeros(len(matrix)), [])
    parts = []
    for fit, part in zip(fits, _diagonal(data), strict=False):
        if (constant := constant_of(part)) is None or isinstance(fit, MatrixContinuation):
            parts.append(of_fit(fit, omega))
        else:
            parts.append(Delivery(constant + 0j * omega, constant.real[None], []))
    return parts[0] if data.bins.ndim == 2 or parts[0].values.ndim > 1 else on_diagonal(parts)


def _grids(blocks: list[_Block], uneven: bool) -> list[Array]:
    """Return frequencies around zero that hold all spectra, and finer ones."""
    fits = [fit for _, _, own in blocks for fit in own if fit is not None]
    results, reach = [result for fit in fits for result in results_of(fit)], _LEAST_REACH
    beta = max((np.pi / result.kernel.thermal_scale for result in results), default=1)
    spectra = [spectrum for fit in fits for spectrum in diagonal_spectra(fit)]
    while any(spectrum.share_outside(-reach, reach) > _CUT_OFF for spectrum in spectra):
        reach += _LEAST_REACH * math.ceil(reach / 100)
    if uneven:
        return edmft_grids(reach, beta)
    steps = math.ceil(min(max(reach * beta / _STEP, _FEWEST_STEPS), _MOST_STEPS) - 1e-6)
    return [np.linspace(-reach, reach, 2 * n + 1) for n in (steps, _FINER * steps)]


def export(
    path: PathLike,
    estimator: Any,
    like: GreenData,
    omega: ArrayLike | None = None,
    *,
    append: bool = False,
) -> Array:
    """Write the retarded function for the program that wrote the data: DCore, TRIQS or eDMFT.

    What is written is taken back to the imaginary axis, and a warning says if it is no longer the
    fit. An archive or a solver's data is never replaced.

    Parameters
    ----------
    path : path
        The file to write.
    estimator : fitted estimator, or a list or dict of them
        The fits of all diagonal elements in the order of ``select("all")``, as one
        `BatchContinuation` or one by one, or a `MatrixContinuation` for each block. An element that
        is constant is exported so, and needs no fit.
    like : GreenData
        What `read` returned, or a selection from it.
    omega : array (n_omega,), optional
        The frequencies: evenly spaced, except for eDMFT. By default they follow from the fits.
    append : bool
        Add the functions to the TRIQS archive `path`, beside those that were read, and change
        nothing else there. solid_dmft needs that.

    Returns
    -------
    array (n_omega,)
        The frequencies that were written.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.io import read
    >>> iwn = 1j * np.pi * np.arange(-99, 100, 2) / 10
    >>> np.savez("run_sigma_iw.npz", beta=10.0, iwn=iwn, data0=(2 + 1 / (iwn - 1))[:, None, None])
    >>> data = read("run_sigma_iw.npz").select()
    >>> model = MaxEntContinuation(**data.params, **data.implied).fit(data.bins, errors=1e-4)
    >>> export("sigma_w.npz", model, like=data)[[0, -1]]
    array([-10.,  10.])
    """
    blocks = _matched(estimator, like, check_export(path, like, append))
    program = like.source["program"]
    check = check_increasing if program == "edmft" else check_even
    for points in _grids(blocks, program == "edmft") if omega is None else [check(omega)]:
        found = [_values(data, fits, points) for _, data, fits in blocks]
        if not (lost := doubts((x for each in found for x in each.losses), "The export")):
            break
    announce([*_left_out(blocks), *_foreign(blocks), *lost])
    if program == "triqs":
        export_triqs(path, points, found, [data.source for _, data, _ in blocks], append)
    elif program == "dcore":
        save(path, dcore_bytes(points, found))
    else:
        save(path, edmft_bytes(points, found, like.source))
    return points
