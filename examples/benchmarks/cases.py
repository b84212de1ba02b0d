"""The benchmark's problems, and how a continued spectrum is judged."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import find_peaks
from sklearn.utils import Bunch

from skmaxent import MaxEntContinuation
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins
from unseen import UNSEEN_SHAPES, draw_unseen

TUNING_SHAPES = (
    "gaussians",
    "kondo",
    "gap",
    "semicircle",
    "narrow_broad",
    "lorentzians",
    "band_edge",
    "pseudogap",
    "hubbard",
    "skewed",
    "van_hove",
    "quasiparticle",
    "superconductor",
    "two_gaussians",
    "dirac",
    "polaron",
    "edge_singularity",
)
KINDS = [("fermion", "matsubara"), ("fermion", "tau"), ("boson", "matsubara"), ("boson", "tau")]
NOISE_KINDS = ("white", "white", "neighbour", "smooth")
FIRST_SEED = {"tune": 0, "report": 1_200_000}


@dataclass(frozen=True)
class Case:
    """One problem. Everything else about it is drawn from the seed."""

    shape: str
    seed: int
    statistics: str = "fermion"
    domain: str = "matsubara"

    def make(self) -> Bunch:
        """Draw β, the noise, the numbers of bins and points, and the bins."""
        rng = np.random.default_rng(self.seed)
        beta, noise, n_bins = np.exp(rng.uniform(*np.log([[2, 1e-6, 20], [100, 1e-2, 1000]])))
        kind = str(rng.choice(NOISE_KINDS))
        n_points = int(np.clip(beta * rng.uniform(2, 4), 32, 256))
        symmetric = self.statistics == "boson"
        source = draw_unseen(self.shape, rng) if self.shape in UNSEEN_SHAPES else self.shape
        even = _even_part(make_bins(source, random_state=rng)) if symmetric else None
        data = make_bins(
            even or source,
            beta=beta,
            n_bins=int(n_bins),
            n_points=n_points if self.domain == "matsubara" else 2 * n_points + 1,
            noise=noise,
            correlation=rng.uniform(0.5, 0.95) if kind == "neighbour" else 0.0,
            statistics=self.statistics,
            domain=self.domain,
            random_state=rng,
        )
        if kind == "smooth":
            data.bins = data.exact + _smooth_noise(data, noise, rng)
        data.update(noise=noise, kind=kind, symmetric=symmetric, truth=data.spectrum)
        if even:
            data.update(bins=data.bins.real, truth=even(data.omega))
        return data


def _even_part(data: Bunch) -> Callable[[Array], Array]:
    """Return a shape as the A/ω of an odd bosonic spectrum, the only kind ana_cont takes."""
    return lambda omega: np.interp(omega, data.omega, (data.spectrum + data.spectrum[::-1]) / 2)


def estimator_for(data: Bunch, **params: Any) -> MaxEntContinuation:
    """Return the estimator that is told only what kind of data these are."""
    kind = {key: data[key] for key in ("beta", "statistics", "domain", "symmetric")}
    offset = "auto" if data.get("offset") else 0.0
    return MaxEntContinuation(**{**kind, "grid": data.grid, "offset": offset, **params})


def _smooth_noise(data: Bunch, noise: float, rng: np.random.Generator) -> Array:
    """Noise as a determinant code makes it: long-ranged, and falling with the signal."""
    n_bins, n_points = data.bins.shape
    position = np.log1p(np.arange(n_points)) if data.domain == "matsubara" else data.grid
    centres = np.linspace(position[0], position[-1], 12)
    modes = np.exp(-0.5 * ((position - centres[:, None]) / (centres[1] - centres[0])) ** 2)
    draws = rng.standard_normal((n_bins, 12, 2)) @ [1, 1j]
    smooth = draws @ (modes / np.linalg.norm(modes, axis=0))
    smooth = smooth if data.domain == "matsubara" else smooth.real
    envelope = np.sqrt(np.abs(data.exact) / np.abs(data.exact).max() + 1e-3)
    rough = data.bins - data.exact
    result: Array = envelope * (0.95 * noise * np.sqrt(n_bins) * smooth + 0.3 * rough)
    return result


def make_cases(split: str, per_shape: int, statistics: str, domain: str) -> list[Case]:
    """Return the cases on which rules may be tuned, or those on which results are reported."""
    shapes = (*TUNING_SHAPES, *(UNSEEN_SHAPES if split == "report" else ()))
    first = FIRST_SEED[split] + 20_000 * (statistics == "boson") + 40_000 * (domain == "tau")
    return [
        Case(shape, first + 1000 * i + j, statistics, domain)
        for i, shape in enumerate(shapes)
        for j in range(per_shape)
    ]


def count_peaks(values: Array) -> int:
    """Count the maxima whose prominence exceeds 3% of the highest value."""
    # Of two equal maxima, each would have the full prominence, however slight the dip between.
    values = values * np.linspace(1, 1 + 1e-9, values.size)
    return len(find_peaks(np.pad(values, 1), prominence=0.03 * values.max())[0])


def judge(data: Bunch, estimate: Array) -> dict[str, float]:
    """Return ∫|estimate − truth| and the surplus of peaks, for an estimate on data.omega."""
    error = float(np.trapezoid(np.abs(estimate - data.truth), data.omega))
    return {"error": error, "surplus": count_peaks(estimate) - count_peaks(data.truth)}


def markdown(table: pd.DataFrame) -> str:
    """Format a table, with three significant digits."""
    cells = table.map(lambda value: f"{value:.3g}" if isinstance(value, float) else str(value))
    rows = [["", *table.columns], ["---"] * (1 + table.shape[1]), *cells.itertuples()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)
