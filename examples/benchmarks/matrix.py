"""Matrices with an exact A_ij(ω): coupled levels, and two bands beside ana_cont.

python examples/benchmarks/matrix.py [--orbitals 3] [--seeds 4] [--peer]
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.utils import Bunch

import peer
from cases import markdown
from skmaxent import MatrixContinuation, MaxEntContinuation
from skmaxent._kernels.kernel import Kernel, default_grid
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins

NOISE = 1e-4
KINDS: dict[str, dict[str, Any]] = {
    "mean": {},
    "estimated errors": {},
    "correlated bins": {},
    "norm": {"norm": 1},
    "self-energy": {"offset": "auto"},
    "tau": {"domain": "tau"},
    "legendre": {"domain": "legendre"},
    "boson": {"statistics": "boson"},
    "boson in tau": {"statistics": "boson", "domain": "tau"},
}


def coupled_levels(kind: str, seed: int, width: float, n: int = 3, noise: float = 1e-5) -> Bunch:
    """The first n of 2n + 1 levels with Gaussian lines, and complex hoppings for an odd seed."""
    rng, size, omega = np.random.default_rng(seed), 2 * n + 1, np.linspace(-10, 10, 2001)
    hopping = rng.normal(size=(size, size, 2)) @ [1, 1j * (seed % 2)]
    levels, vectors = np.linalg.eigh(hopping + hopping.conj().T)
    lines = np.exp(-(((omega - 2 * levels[:, None] / levels.std()) / width) ** 2) / 2)
    x = np.einsum("ik,kw,jk->ijw", vectors[:n], lines, vectors[:n].conj())
    x /= width * np.sqrt(2 * np.pi)
    model = MaxEntContinuation(20, **KINDS[kind])
    setting = model.statistics, model.domain
    kernel = Kernel(20, default_grid(80, 20, *setting), *setting)
    exact = 0.01 * x @ kernel(omega).T * (-1 if kind == "tau" else 1)
    offset = (hopping + hopping.conj().T)[:n, :n] * (kind == "self-energy")
    exact += offset[..., None]
    count = 100 if kind == "correlated bins" else 1
    scatter = rng.normal(size=(count, *exact.shape, 2)) @ [1, 1j]
    if count > 1:
        scatter = (scatter + np.roll(scatter, 1, -1) + 0.5 * np.roll(scatter, 2, -1)) / 1.5
    errors = None if count > 1 else "auto" if kind == "estimated errors" else noise
    data = Bunch(bins=exact + noise * count**0.5 * scatter, errors=errors, noise=noise, x=x)
    return Bunch(**data, model=model, omega=omega, kernel=kernel, offset=offset, exact=exact)


def judge_levels(data: Bunch, fit: MatrixContinuation) -> dict[str, float]:
    """Return the error, the diagonal weights' largest miss, and χ²/N of the predicted spectrum."""
    omega = data.omega + 1e-9
    x = fit.predict(omega) / (omega if data.kernel.is_bosonic else 1)
    miss = fit.predict_imaginary() - data.bins.mean(axis=0)
    return {
        "error": 0.01 * np.linalg.norm(x - data.x, "nuc", axis=(0, 1)).sum() / len(x),
        "weight": np.abs(0.01 * x.sum(axis=-1).diagonal() - 1).max(),
        "chi2": np.mean(np.abs(miss) ** 2) / 2 / data.noise**2,
    }


def rotated_model(seed: int, twisted: bool = False, phase: float = 0.0) -> Bunch:
    """Two bands along orthogonal vectors; if twisted, with a third along another direction."""
    rng = np.random.default_rng(seed)
    angle = rng.uniform(0.3, 1.2)
    angles = [angle, angle + np.pi / 2, angle + 0.7][: 2 + twisted]
    shapes = rng.permutation(["gaussians", "band_edge", "narrow_broad", "skewed", "van_hove"])
    exact = spectrum = np.zeros(1)
    for theta, shape in zip(angles, shapes, strict=False):
        band = make_bins(str(shape), n_bins=1, random_state=rng)
        vector = np.array([np.cos(theta), np.sin(theta) * np.exp(1j * phase)])
        projector = np.outer(vector, vector.conj())[..., None]
        exact, spectrum = exact + projector * band.exact, spectrum + projector * band.spectrum
    bins = exact + NOISE * 10 * rng.normal(size=(100, *exact.shape, 2)) @ [1, 1j]
    return Bunch(bins=bins, exact=exact, grid=band.grid, omega=band.omega, spectrum=spectrum)


def peer_spectrum(data: Bunch) -> Array:
    """Continue the diagonal, then the real off-diagonal with the default model √(A₀₀A₁₁)."""
    mean, trace = data.bins.mean(axis=0), np.trace(data.spectrum).real
    mesh, _ = peer.expert_setup(
        Bunch(truth=trace / np.trapezoid(trace, data.omega), omega=data.omega, symmetric=False)
    )

    def solve(values: Array, model: Array, error: float, offdiag: bool) -> Array:
        options = {"model": model, "stdev": np.full(values.size, error), "offdiag": offdiag}
        result, _ = peer.solve(data.grid, mesh, values, "freq_fermionic", 10, "chi2kink", **options)
        return np.asarray(result.A_opt)

    bell = np.exp(-(mesh**2) / 8) / np.sqrt(8 * np.pi)
    first, second = (solve(mean[i, i], bell, NOISE, False) for i in (0, 1))
    mixed = solve(
        (mean[0, 1] + mean[1, 0]) / 2, np.sqrt(first * second) + 1e-6, NOISE / 2**0.5, True
    )
    rows = [np.interp(data.omega, mesh, row, 0, 0) for row in (first, mixed, mixed, second)]
    return np.reshape(rows, (2, 2, -1))


def judge(data: Bunch, spectrum: Array) -> dict[str, float]:
    errors = np.trapezoid(np.abs(spectrum - data.spectrum), data.omega)
    lowest = np.linalg.eigvalsh(np.moveaxis(spectrum, -1, 0)).min()
    return {"diagonal": errors.trace() / 2, "off-diagonal": errors[0, 1], "lowest": lowest}


def levels_table(n: int, seeds: int) -> pd.DataFrame:
    table = {}
    for kind in KINDS if n <= 3 else ["mean"]:
        for width in 0.1, 0.8:
            rows = []
            for seed in range(200, 200 + seeds):
                data, start = coupled_levels(kind, seed, width, n), time.process_time()
                fit = MatrixContinuation(data.model).fit(data.bins, errors=data.errors)
                rows.append({"seconds": time.process_time() - start, **judge_levels(data, fit)})
            worst = {"error": gmean, "weight": "max", "chi2": "max", "seconds": "median"}
            table[f"{kind}, width {width}"] = pd.DataFrame(rows).agg(worst)
    return pd.DataFrame(table).T


def peer_table() -> pd.DataFrame:
    peer.require()
    table = {}
    for twisted in (False, True):
        models = [rotated_model(300_000 + i, twisted) for i in range(10)]
        fit = MatrixContinuation(MaxEntContinuation(10)).fit
        for name, spectra in {
            "skmaxent": [fit(data.bins).predict(data.omega) for data in models],
            "ana_cont": [peer_spectrum(data) for data in models],
        }.items():
            rows = pd.DataFrame(map(judge, models, spectra))
            table[f"{'twisted' if twisted else 'rotated'}, {name}"] = {
                **rows[["diagonal", "off-diagonal"]].agg(gmean),
                "lowest eigenvalue": round(rows.lowest.min(), 6) + 0.0,
            }
    return pd.DataFrame(table).T


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orbitals", type=int, default=3)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--peer", action="store_true")
    a = parser.parse_args()
    warnings.simplefilter("ignore")
    print(markdown(peer_table() if a.peer else levels_table(a.orbitals, a.seeds)))


if __name__ == "__main__":
    main()
