"""The small network that turns a pilot solution into a default model.

It was fitted to random spectra by examples/training/train.py, which runs this same code on PyTorch
tensors. Any leading axes of the arrays are a batch.
"""

from collections.abc import Callable, Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from .._utils.typing import Array
from .features import N_CELLS, NetworkInput

# Each layer's reach in cells, and the layers that are told the misfit so far. They and the numbers
# in `predict_masses` are the architecture: after any change, train it again.
DISTANCES = (1, 2, 4, 8, 1, 3, 9, 1, 2, 1)
CHECKS = (2, 4, 6, 8)


def _neighbours(distance: int, folded: bool) -> Array:
    """Return the matrices that add and subtract the two cells at this distance."""
    left = np.eye(N_CELLS, k=-distance)
    if folded:
        left[:distance, :distance] = np.eye(distance)[::-1]
    right = np.eye(N_CELLS, k=distance)
    return np.array([right + left, right - left], dtype=np.float32)


@cache
def neighbour_matrices(folded: bool) -> Array:
    """Return those matrices for all layers, (n_layers, 2, n_cells, n_cells)."""
    return np.array([_neighbours(distance, folded) for distance in DISTANCES])


@cache
def shipped_weights() -> dict[str, Array]:
    """Return the weights that come with the package."""
    with (files(__package__) / "network.npz").open("rb") as stream, np.load(stream) as stored:
        return {name: stored[name].astype(np.float32) for name in stored}


def layer(xp: Any, state: Any, mixers: tuple[Any, Any, Any], weights: list[Any]) -> Any:
    """Return a change of each cell's state, from its own, its neighbours' and the measured part.

    Left and right enter alike, so mirrored data give exactly the mirrored answer.
    """
    (total, difference, measured), (even, odd, bias, mix) = mixers, weights
    a = xp.concatenate([state, total @ state, measured @ state], -1) @ even + bias
    b = difference @ state @ odd
    return (xp.maximum(a + b, 0) + xp.maximum(a - b, 0)) @ mix


def predict_masses(
    xp: Any,
    weights: Mapping[str, Any],
    inputs: NetworkInput,
    neighbours: Any,
    layer: Callable[..., Any] = layer,
) -> Any:
    """Return the spectrum's share in each cell. `xp` is NumPy or PyTorch.

    Before the layers in CHECKS, a provisional answer is compared with the pilot in the directions
    that the data measure, and the state is told the difference.
    """

    def read(state: Any, head: Any) -> Any:
        return inputs.widths * xp.exp(xp.clip(2 * state @ head - 2, -40, 8))

    root, gains = xp.sqrt(inputs.masses)[..., None], inputs.gains[..., None]
    basis = inputs.modes.mT * root
    measured = basis @ (basis.mT * (gains / (gains + 10)))
    filters = xp.concatenate([gains / (gains + 1e2), gains / (gains + 1e4)], -1)
    state = inputs.features @ weights["enter"] + weights["enter_bias"]
    layers = zip(*(weights[name] for name in ("even", "odd", "bias", "mix")), strict=True)
    for i, own in enumerate(layers):
        if i in CHECKS:
            j = CHECKS.index(i)
            missing = (inputs.pilot - read(state, weights["heads"][j]))[..., None] / root
            missing = basis @ (basis.mT @ missing * filters) / root
            state = state + xp.arcsinh(5 * missing) @ weights["feedback"][j]
        state = state + layer(xp, state, (*neighbours[i], measured), own)
    return read(state, weights["heads"][-1])
