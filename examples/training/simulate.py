"""The cases on which train.py fits the default model's network.

Each is a random spectrum with noisy data, taken through a real fit as far as the network.
"""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn
from unittest.mock import patch

import numpy as np
from numpy.random import Generator
from threadpoolctl import threadpool_limits

from prior import OMEGA, WEIGHTS, draw_spectrum, log_uniform
from skmaxent import MaxEntContinuation
from skmaxent._default_model import estimate
from skmaxent._default_model.features import N_MODES, Cells
from skmaxent._kernels.kernel import Kernel, default_grid
from skmaxent._utils.typing import Array

BLOCK = 2000  # Seeds to a file.
LEAST_YIELD = 0.9  # If a smaller share of the fits reaches the network, something is broken.


def _draw_kernel(rng: Generator, statistics: str) -> Kernel:
    """Draw the temperature and a grid, which is thinned where that saves time."""
    beta, in_tau = log_uniform(rng, 1.5, 160), rng.random() < 0.3
    beta = log_uniform(rng, 160, 1000) if rng.random() < 0.04 else beta
    count = int(np.clip(beta * log_uniform(rng, 1, 5), 24, 100))
    if not in_tau and rng.random() < 0.06:  # Only the lowest frequencies.
        count = int(log_uniform(rng, 5, 40) + beta / 8)
        return Kernel(beta, default_grid(count, beta, statistics, "matsubara"), statistics)
    if in_tau:
        ends = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        grid = beta * (ends if beta > 30 else np.linspace(0, 1, count + count // 2))
        return Kernel(beta, grid, statistics, "tau")
    grid = default_grid(max(count, int(3 * beta)), beta, statistics, "matsubara")
    index = np.round(20 * np.sinh(np.linspace(0, np.arcsinh((grid.size - 1) / 20), count)))
    return Kernel(beta, grid[np.unique(index.astype(int))], statistics)


def _draw_data(rng: Generator, kernel: Kernel, weight: Array) -> tuple[Array, Array]:
    """Return a noisy mean, and errors that are about right."""
    exact = kernel(OMEGA[weight > 1e-13]) @ weight[weight > 1e-13]
    level = log_uniform(rng, *((5e-9, 2e-7) if rng.random() < 0.03 else (2e-7, 2e-2)))
    size = np.abs(exact) / np.abs(exact).max() + 1e-3
    errors = level * size ** rng.choice([0, 0, 0.5, 1])
    real, imaginary = rng.standard_normal((2, exact.size)) * errors * rng.lognormal(0, 0.12)
    return exact + (real + 1j * imaginary if kernel.is_complex else real), errors


def _draw_mesh(rng: Generator, weight: Array) -> Array:
    """Return a mesh such as a user might give."""
    low, high = np.interp([0.001, 0.999], np.cumsum(weight), OMEGA)
    reach, scale = max(-low, high) * log_uniform(rng, 1.15, 3), log_uniform(rng, 0.3, 3)
    mesh: Array = scale * np.sinh(np.linspace(-1, 1, 301) * np.arcsinh(reach / scale))
    return mesh


class _Reached(Exception):
    """Ends a fit where it would ask the network, and carries the cells."""


def _cells(estimator: MaxEntContinuation, mean: Array, errors: Array) -> Cells | None:
    """Return what a fit shows the network, or None if it refuses the data or does without."""

    def stop(cells: Cells) -> NoReturn:
        raise _Reached(cells)

    with patch.object(estimate, "_network_estimate", stop), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            estimator.fit(mean[None], errors=errors)
        except _Reached as reached:
            cells: Cells = reached.args[0]
            return cells
        except ValueError:
            pass
    return None


def draw_case(seed: int) -> dict[str, Array] | None:
    """Return the network's inputs, the true shares of the cells and the noise in each mode."""
    rng = np.random.default_rng([9, seed])
    bosonic = rng.random() < 0.35
    symmetric = rng.random() < (0.85 if bosonic else 0.12)
    weight = WEIGHTS * draw_spectrum(rng, even=symmetric or rng.random() < 0.12)
    kernel = _draw_kernel(rng, "boson" if bosonic else "fermion")
    mean, errors = _draw_data(rng, kernel, weight)
    kind = {name: getattr(kernel, name) for name in ("beta", "grid", "statistics", "domain")}
    estimator = MaxEntContinuation(**kind, symmetric=symmetric)
    estimator.omega = _draw_mesh(rng, weight) if rng.random() < 0.25 else None
    estimator.norm = 1.0 if rng.random() < 0.1 else None
    cells = _cells(estimator, mean, errors)
    if cells is None or cells.scales.noise > 3:
        return None

    problem, scales = cells.problem, cells.scales
    below = np.cumsum(weight) - weight / 2
    truth = (1 + symmetric) * np.diff(np.interp(cells.edges, OMEGA, below)) / scales.mass
    rows, data = problem.least_squares()
    residual = data - rows @ (
        np.diff(np.interp(cells.bounds, OMEGA, below)) / np.diff(cells.bounds)
    )
    # In the best-measured modes the residual is the discretisation's, and the noise is negligible.
    noise = np.clip(cells.rotation @ residual / scales.noise**0.5, -4, 4)
    inputs, missing = cells.inputs, (0, N_MODES - noise.size)
    return inputs._asdict() | {
        "features": inputs.features.astype(np.float16),
        "modes": np.pad(inputs.modes, [missing, (0, 0)]),
        "gains": np.pad(inputs.gains, missing, constant_values=1e-6),
        "noise": np.pad(noise * (inputs.gains < 1e5), missing).astype(np.float32),
        "truth": truth.astype(np.float32),
        "folded": np.array(symmetric),
    }


def _path(folder: Path, block: int) -> Path:
    return folder / f"cases-{block:03}.npz"


def write_block(folder: Path, block: int) -> None:
    """Simulate one block of cases, unless the folder has it."""
    if (path := _path(folder, block)).exists():
        return
    with threadpool_limits(1):
        cases = [case for seed in range(BLOCK) if (case := draw_case(block * BLOCK + seed))]
    if len(cases) < LEAST_YIELD * BLOCK:
        raise RuntimeError(f"Only {len(cases)} of {BLOCK} fits reached the network.")
    arrays: dict[str, Any] = {name: [case[name] for case in cases] for name in cases[0]}
    np.savez(partial := path.with_suffix(".partial.npz"), **arrays)
    partial.replace(path)
    print(f"{path.name}: {len(cases)} cases", flush=True)


def load_blocks(folder: Path, blocks: Iterable[int]) -> dict[str, Array]:
    """Return these blocks of cases as one table."""
    parts = [dict(np.load(_path(folder, block))) for block in blocks]
    return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}
