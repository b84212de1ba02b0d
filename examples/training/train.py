"""Fit the default model's network to the cases that simulate.py has written. Needs PyTorch.

python examples/training/train.py cases skmaxent/_default_model/network.npz
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch

from skmaxent._default_model.features import NetworkInput
from skmaxent._default_model.network import (
    CHECKS,
    DISTANCES,
    layer,
    neighbour_matrices,
    predict_masses,
)

WIDTH, HIDDEN, BATCH, HELD_OUT = 48, 64, 128, 2000
RATE, DECAY = 0.002, 0.05
FINAL_ALPHA = 3000
MATRICES = ("even", "odd", "mix")
NEIGHBOURS = torch.tensor(np.stack([neighbour_matrices(False), neighbour_matrices(True)], axis=2))

# The derivative of relu costs a fraction of that of maximum.
QUICK = SimpleNamespace(concatenate=torch.cat, maximum=lambda x, zero: x.relu())

Tensors = dict[str, Any]


def initial_weights(n_features: int) -> Tensors:
    """Return random weights that start the network near a constant."""
    n = len(DISTANCES)
    shapes = {
        "enter": ((n_features, WIDTH), n_features**-0.5),
        "enter_bias": ((WIDTH,), 0),
        "even": ((n, 3 * WIDTH, HIDDEN), 0.7 * (3 * WIDTH) ** -0.5),
        "odd": ((n, WIDTH, HIDDEN), 0.7 * WIDTH**-0.5),
        "bias": ((n, HIDDEN), 0),
        "mix": ((n, HIDDEN, WIDTH), 0.12 * HIDDEN**-0.5),
        "heads": ((len(CHECKS) + 1, WIDTH), 1e-3),
        "feedback": ((len(CHECKS), 2, WIDTH), 0.05),
    }
    return {name: (size * torch.randn(s)).requires_grad_() for name, (s, size) in shapes.items()}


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
    keeps weight wherever one of them has some. A median is flatter than each of them, so the terms
    in the slopes ask for the true contrast, but not for ripples or false peaks.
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
    blur = (variation(truth) - variation(fitted)).relu()
    loss = 0.3 * (before + 0.025).log() + 0.7 * (after + 0.025).log() + after
    loss = loss + 0.3 * entropy / (before.detach() + 0.1)
    loss = loss + 0.25 * (variation(fitted - truth) + 0.25).log()
    loss = loss + 0.5 * (ripples + 0.3).log() + 0.5 * (blur + 0.3).log()
    for masses in default, fitted:
        loss = loss + 0.35 * false_dips(masses / view.widths, truth / view.widths, cases["folded"])
    return loss.mean(), after.detach().log().mean().exp()


class Muon(torch.optim.Optimizer):
    """Jordan et al.'s orthogonalised momentum, for stacks of matrices; PyTorch's takes only one."""

    def __init__(self, stacks: Iterable[Any], lr: float) -> None:
        super().__init__(stacks, {"lr": lr})

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        rate = self.param_groups[0]["lr"]
        for stack in self.param_groups[0]["params"]:
            momentum = self.state[stack].setdefault("momentum", torch.zeros_like(stack))
            x = stack.grad.lerp(momentum.lerp_(stack.grad, 0.05), 0.95)
            tall = x.shape[1] > x.shape[2]
            x = x.mT if tall else x
            x = (x / (x.norm(dim=(1, 2), keepdim=True) + 1e-12)).bfloat16()
            for _ in range(5):
                square = x @ x.mT
                x = 3.4445 * x + (2.0315 * square @ square - 4.775 * square) @ x
            stack.mul_(1 - rate * DECAY).sub_(x.mT if tall else x, alpha=rate)


def train(cases: Tensors, n_steps: int, output: Path, start: Path | None = None) -> None:
    """Fit the weights, and save them with the held-out error at every twentieth of the way."""
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    weights = initial_weights(cases["features"].shape[-1])
    if start is not None:
        weights = {
            name: torch.tensor(w).float().requires_grad_() for name, w in np.load(start).items()
        }
    optimisers = [
        Muon([weights[name] for name in MATRICES], RATE),
        torch.optim.Adam([w for name, w in weights.items() if name not in MATRICES], RATE / 4),
    ]
    held_out = {name: values[:HELD_OUT] for name, values in cases.items()}
    for step in range(1, n_steps + 1):
        rows = torch.randint(HELD_OUT, len(cases["truth"]), (BATCH,))
        losses(weights, {name: values[rows] for name, values in cases.items()})[0].backward()
        finite = torch.nn.utils.clip_grad_norm_(weights.values(), 1).isfinite()
        for optimiser in optimisers:
            share = min(step / 200, 1.003 - step / n_steps)
            optimiser.param_groups[0]["lr"] = share * optimiser.defaults["lr"]
            if finite:
                optimiser.step()
            optimiser.zero_grad()
        if (n_steps - step) % max(1, n_steps // 20) == 0:
            with torch.no_grad():
                print(step, "loss {:.4f}, error {:.4f}".format(*losses(weights, held_out)))
                np.savez(output, **{name: w.half().numpy() for name, w in weights.items()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("--steps", type=int, default=27_000)
    parser.add_argument("--start", type=Path, help="weights to go on from, in place of random ones")
    arguments = parser.parse_args()
    parts = [np.load(path) for path in sorted(arguments.cases.glob("*.npz"))]
    cases = {
        name: torch.tensor(np.concatenate([part[name] for part in parts])) for name in parts[0]
    }
    train(cases, arguments.steps, arguments.output, arguments.start)


if __name__ == "__main__":
    main()
