"""Errors of fitted edges and poles, on synthetic spectra and on a cold, dimerised ring.

    python examples/benchmarks/edges.py [--seed 0] [--cases 60]

Seed 0 is for tuning, and seed 100 for the manual. Each fit is told the true kind of edge.
"""

import argparse
import sys
import time
import warnings
from collections.abc import Iterator
from itertools import cycle, islice, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cases import markdown
from skmaxent import MaxEntContinuation
from skmaxent._kernels.kernel import Kernel
from skmaxent._utils.typing import Array

sys.path.append(str(Path(__file__).parents[1]))
from heisenberg_qmc import ring

BETA = 25.0
TIMES = np.linspace(0, BETA, 201)
SETTINGS: dict[str, dict[str, Any]] = {
    "ground state": {"beta": np.inf, "domain": "tau", "grid": TIMES[:81]},
    "boson, τ": {"domain": "tau", "grid": TIMES[:101], "statistics": "boson", "symmetric": True},
    "fermion, τ": {"domain": "tau", "grid": TIMES},
    "fermion, Matsubara": {"grid": (2 * np.arange(100) + 1) * np.pi / BETA},
}
EDGES, NOISES = ("pole", -0.5, "pole", 0.0, 0.5), (1e-4, 1e-5, 1e-6)
CELLS = np.linspace(0, 3, 1001) ** 2  # Distances from the edge.


def side(edge: Any, rng: np.random.Generator) -> tuple[Array, Array]:
    """Return positions and weights that add up to 1. The first are the edge and its pole."""
    gap, distance = rng.uniform(0.5, 1.5), (CELLS[1:] + CELLS[:-1]) / 2
    u = distance / rng.uniform(0.6, 1.5)
    shapes = (
        1 / (1 + u**2) ** 3,
        np.maximum(1 - u / 3, 0),
        (1 + 3 * u) * np.exp(-2.5 * u),
        np.exp(-2 * u) + 0.4 * np.exp(-3 * (u - 1.6) ** 2),
        (u < 2) / np.sqrt(distance + 2 * gap),  # With the power −½, the Heisenberg chain's.
    )
    pole, power = (rng.uniform(0.2, 0.8), 0) if edge == "pole" else (0, edge)
    weights = np.diff(CELLS ** (1 + power)) * shapes[rng.integers(len(shapes))]
    return gap + np.r_[0, distance], np.r_[pole, (1 - pole) * weights / weights.sum()]


def trials(seed: int, count: int) -> Iterator[dict[str, Any]]:
    """Yield the errors of each edge of so many spectra."""
    rng = np.random.default_rng(seed)
    for noise, edge, name in islice(cycle(product(NOISES, EDGES, SETTINGS)), count):
        settings = {"beta": BETA, **SETTINGS[name]}
        sides, kernel = {1: side(edge, rng)}, Kernel(**settings)
        if name.startswith("fermion"):
            share, (omega, weights) = rng.uniform(0.3, 0.7), side(edge, rng)
            sides = {0: (-omega, share * weights), 1: (sides[1][0], (1 - share) * sides[1][1])}
        G = sum(kernel(w) @ (2 * A / w if kernel.is_bosonic else A) for w, A in sides.values())
        real, imaginary = rng.normal(0, noise, (2, kernel.grid.size))
        G = G + (real + 1j * imaginary if kernel.is_complex else real)
        seconds = []
        for assumed in None, edge:
            start = time.process_time()
            model = MaxEntContinuation(**settings, edge=assumed).fit(G, errors=noise)
            seconds.append(time.process_time() - start)
        for end, (omega, weights) in sides.items():
            yield {
                "data": name,
                "noise": f"{noise:g}",
                "begins with": str(edge),
                "edge, %": 100 * abs(np.array(model.gap_)[end] / omega[0] - 1),
                "weight": abs(model.poles_[-end, 1] - weights[0]) if weights[0] else np.nan,
                "time over a plain fit's": seconds[1] / seconds[0],
            }


def magnon(seed: int) -> str:
    """Compare the ring's lowest pole at q = π with the exact one."""
    run = ring(10, 20.0, second_bond=0.5, n_tau=80, n_bins=100, sweeps=800, seed=seed)
    model = MaxEntContinuation(
        run.beta, statistics="boson", domain="tau", grid=run.grid[:41], symmetric=True, edge="pole"
    )
    exact = run.poles * run.weights[-1]
    found = model.fit(run.bins[:, -1, :41]).poles_[-1]
    return f"ring: {found.round(4)} for {np.round([run.poles[exact.argmax()], exact.max()], 4)}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=60)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        table = pd.DataFrame(trials(options.seed, options.cases))
    for column in "data", "begins with", "noise":
        print(markdown(table.groupby(column).median(numeric_only=True).round(3)), end="\n\n")
    print(markdown(table.quantile([0.5, 0.9, 1], numeric_only=True).round(3)), end="\n\n")
    print(len(table), "edges;", magnon(options.seed))


if __name__ == "__main__":
    main()
