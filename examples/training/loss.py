"""What the default model's network is trained to minimise."""

from types import SimpleNamespace
from typing import Any

import numpy as np
import torch

from skmaxent._default_model.features import NetworkInput
from skmaxent._default_model.network import layer, neighbour_matrices, predict_masses

FINAL_ALPHA = 3000
NEIGHBOURS = torch.tensor(np.stack([neighbour_matrices(False), neighbour_matrices(True)], axis=2))

# The derivative of relu costs a fraction of that of maximum.
QUICK = SimpleNamespace(concatenate=torch.cat, maximum=lambda x, zero: x.relu())

Tensors = dict[str, Any]


def refit(default: Any, cases: Tensors) -> Any:
    """Return the maximum-entropy solution under this default model, to first order."""
    modes, gains = cases["modes"], cases["gains"]
    misfit = (modes @ (cases["truth"] - default)[..., None])[..., 0] + cases["noise"] / gains.sqrt()
    matrix = (modes * default[:, None]) @ modes.mT
    ridge = FINAL_ALPHA / gains + 1e-4 * (1 + matrix.diagonal(dim1=1, dim2=2))
    multipliers = torch.linalg.solve_ex(matrix + torch.diag_embed(ridge), misfit)[0]
    return default * (1 + (multipliers[:, None] @ modes)[:, 0])


def false_dips(heights: Any, truth: Any, folded: Any) -> Any:
    """Return about 1 where there is a clear dip and the truth has none nearby, and else 0."""

    def depths(values: Any) -> Any:
        left, right = values.cummax(1)[0], values.flip(1).cummax(1)[0].flip(1)
        left = torch.where(folded[:, None], right[:, :1], left)
        return (torch.minimum(left, right) - values) / values.amax(1, keepdim=True)

    allowed = torch.nn.functional.max_pool1d(depths(truth), 7, stride=1, padding=3)
    return ((10 * depths(heights)).tanh() - (25 * allowed).tanh()).relu().amax(1)


def losses(weights: Tensors, cases: Tensors) -> tuple[Any, Any]:
    """Return the loss, and the geometric mean of the error ∫|A − A_true| after the refit.

    The absolute error asks for the median of the spectra that such data allow. The relative entropy
    keeps weight wherever one of them has some. The other terms ask for the true slopes, and
    for no ripples or false peaks. None rewards contrast as such, since ripples would earn it.
    """
    view = NetworkInput(*(cases[name].float() for name in NetworkInput._fields))
    folded = cases["folded"].long()
    neighbours = [[kind.index_select(0, folded) for kind in pair] for pair in NEIGHBOURS.bfloat16()]

    def quick_layer(xp: Any, state: Any, mixers: Any, own: Any) -> Any:
        mixers, own = ([part.bfloat16() for part in parts] for parts in (mixers, own))
        return layer(QUICK, state.bfloat16(), mixers, own)

    default = predict_masses(torch, weights, view, neighbours, quick_layer)
    truth, fitted = cases["truth"], refit(default, cases)
    before, after = ((masses - truth).abs().sum(1) for masses in (default, fitted))
    entropy = (default - truth + truth * ((truth + 1e-6) / (default + 1e-6)).log()).sum(1)

    def variation(masses: Any) -> Any:
        return (masses / view.widths).diff(dim=1).abs().sum(1) / (truth / view.widths).amax(1)

    ripples: Any = sum((variation(m) - variation(truth)).relu() for m in (default, fitted))
    loss = 0.3 * (before + 0.025).log() + 0.7 * (after + 0.025).log() + after
    loss = loss + 0.3 * entropy / (before.detach() + 0.1)
    loss = loss + 0.25 * (variation(fitted - truth) + 0.25).log()
    loss = loss + 0.5 * (ripples + 0.3).log()
    for masses in default, fitted:
        loss = loss + 0.35 * false_dips(masses / view.widths, truth / view.widths, cases["folded"])
    return loss.mean(), after.detach().log().mean().exp()
