"""Simulate spectra, and train the default model's network on them from scratch. Needs PyTorch.

    python examples/training/train.py skmaxent/_default_model/network.npz

Seeds are fixed and each job has one thread, so a machine always gives the same weights. An
interrupted run goes on where it was when the command is repeated.
"""

import argparse
import hashlib
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import torch
from joblib import Parallel, delayed
from threadpoolctl import threadpool_limits

import simulate
import skmaxent
from loss import Tensors, losses
from skmaxent._default_model.network import CHECKS, DISTANCES

WIDTH, HIDDEN = 48, 64
BLOCKS, STEPS, BATCH = 120, 48_000, 64  # More of each give a better network, and take longer.
# The highest learning rate, and the decay of the weights. A higher rate learns faster and ends
# noisier. More decay learns less by heart, and fits less closely.
RATE, DECAY = 0.003, 0.07
WARM_UP = 0.01  # The share of the steps over which the rate rises. It then falls to zero.
SAVE_EVERY = 2000  # Steps.
MATRICES = ("even", "odd", "mix")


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


def report(label: str, weights: Tensors, held_out: Tensors) -> None:
    """Print the loss and the error on the held-out cases, and the processor time so far."""
    with torch.no_grad():
        loss, error = losses(weights, held_out)
    minutes = time.process_time() / 60
    print(f"{label}: loss {loss:.4f}, error {error:.4f}, {minutes:.1f} min", flush=True)


def train(cases: Tensors, held_out: Tensors, n_steps: int, checkpoint: Path) -> Tensors:
    """Return the weights after the last step, going on from the checkpoint if there is one."""
    torch.manual_seed(0)
    weights, done = initial_weights(cases["features"].shape[-1]), 0
    others = [w for name, w in weights.items() if name not in MATRICES]
    optimisers = (
        Muon([weights[name] for name in MATRICES], RATE),
        torch.optim.Adam(others, RATE / 4),
    )
    if checkpoint.exists():
        done, stored, states = torch.load(checkpoint)
        for optimiser, state in zip(optimisers, states, strict=True):
            optimiser.load_state_dict(state)
        for name, values in stored.items():
            weights[name].detach().copy_(values.detach())

    rng, count = np.random.default_rng(0), len(cases["truth"])
    order = np.concatenate([rng.permutation(count) for _ in range(1 + n_steps * BATCH // count)])
    for step in range(done + 1, n_steps + 1):
        rows = torch.from_numpy(order[(step - 1) * BATCH : step * BATCH])
        losses(weights, {name: values[rows] for name, values in cases.items()})[0].backward()
        finite = torch.nn.utils.clip_grad_norm_(weights.values(), 1).isfinite()
        share = min(step / WARM_UP, n_steps + 1 - step) / n_steps
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = share * optimiser.defaults["lr"]
            if finite:
                optimiser.step()
            optimiser.zero_grad()
        if step % SAVE_EVERY == 0 or step == n_steps:
            partial = checkpoint.with_suffix(".partial")
            torch.save((step, weights, [o.state_dict() for o in optimisers]), partial)
            partial.replace(checkpoint)
            report(f"step {step}", weights, held_out)
    return weights


def load_cases(folder: Path, blocks: Iterable[int]) -> Tensors:
    """Return these blocks of cases as one table."""
    return {name: torch.from_numpy(v) for name, v in simulate.load_blocks(folder, blocks).items()}


def digest(sources: Iterable[Path]) -> str:
    """Return a name for this code, so that nothing is taken from a run of other code."""
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(sources))).hexdigest()[:12]


def main() -> None:
    parser = argparse.ArgumentParser(description="Train the default model's network from scratch.")
    parser.add_argument("output", type=Path)
    parser.add_argument("--cache", type=Path, default=Path("build/training"))
    parser.add_argument("--blocks", type=int, default=BLOCKS, help=f"of {simulate.BLOCK} cases")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument(
        "--jobs", type=int, default=-1, help="processes that simulate; by default all"
    )
    arguments = parser.parse_args()
    blocks, steps, here = arguments.blocks, arguments.steps, Path(__file__).parent
    package = digest(Path(skmaxent.__file__).parent.rglob("*.py"))
    folder = arguments.cache / f"{package}-{digest([here / 'prior.py', here / 'simulate.py'])}"
    folder.mkdir(parents=True, exist_ok=True)
    checkpoint = folder / f"weights-{digest(here.glob('*.py'))}-{blocks}-{steps}.pt"

    Parallel(arguments.jobs)(delayed(simulate.write_block)(folder, i) for i in range(blocks + 1))
    held_out, cases = load_cases(folder, [0]), load_cases(folder, range(1, blocks + 1))
    with threadpool_limits(1):
        torch.set_num_threads(1)
        torch.set_flush_denormal(True)
        weights = train(cases, held_out, steps, checkpoint)
        torch.set_flush_denormal(False)
    np.savez(arguments.output, **{name: w.detach().half().numpy() for name, w in weights.items()})


if __name__ == "__main__":
    main()
