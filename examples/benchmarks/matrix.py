"""Two-band models with an exact A_ij(ω), beside ana_cont's off-diagonal method.

python examples/benchmarks/matrix.py
"""

import warnings

import numpy as np
import pandas as pd
from scipy.stats import gmean
from sklearn.utils import Bunch

import peer
from cases import markdown
from skmaxent import MatrixContinuation, MaxEntContinuation
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins

NOISE = 1e-4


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


def main() -> None:
    peer.require()
    warnings.simplefilter("ignore")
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
    print(markdown(pd.DataFrame(table).T))


if __name__ == "__main__":
    main()
