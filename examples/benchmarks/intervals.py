"""How often the 95% intervals of `measure` and `peaks` hold the truth, and how wide they are.

    SKMAXENT_DATA=folder python examples/benchmarks/intervals.py [published edges rings cthyb Z]

Nothing is ever tuned on these cases. A peak's true numbers are those between the fit's own minima.
Of a spectrum of poles, only integrals are asked. Writes intervals_NAME.csv into the current folder.
"""

import argparse
import sys
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import edges
from cases import estimator_for, markdown
from published import folder, make_published_cases
from skmaxent import MaxEntContinuation, measure, peaks
from skmaxent._kernels.quasiparticles import quasiparticles
from skmaxent._kernels.spectrum import Spectrum
from skmaxent._utils.typing import Array
from skmaxent.preprocessing import jackknife_bins

sys.path.append(str(Path(__file__).parents[1]))
from heisenberg_qmc import ring

Records = Iterator[dict[str, Any]]
SEED, BINS = 100, 20


def numbers(model: Any, bins: Array, truth: dict[str, float], errors: Any = None) -> Records:
    """Yield a record for each number whose true value is given."""
    table = measure(model, bins, errors=errors, random_state=SEED)
    for name, value in truth.items():
        number = name.removesuffix("_low").removesuffix("_high")
        yield {"number": number, "truth": value, **table.loc[name, ["estimate", "low", "high"]]}


def peak_numbers(model: Any, bins: Array, omega: Array, weights: Array, top: Any = None) -> Records:
    """Yield records for each peak. `top` is the true function, if it has values."""
    for _, peak in peaks(model, bins, random_state=SEED).iterrows():
        inside = (omega >= peak.start) & (omega <= peak.stop)
        truth = {"weight": weights[inside].sum()}
        if truth["weight"] > 0:
            centre = np.average(omega[inside], weights=weights[inside])
            variance = np.average((omega[inside] - centre) ** 2, weights=weights[inside])
            truth["width"] = variance**0.5
            if not (model.symmetric and peak.start < 0):  # Else symmetry gives them.
                truth["centre"] = centre
                if top is not None:
                    truth["position"] = omega[inside][top[inside].argmax()]
        for name, value in truth.items():
            found = {"estimate": peak[name], "low": peak[f"{name}_low"]}
            yield {"number": name, "truth": value, **found, "high": peak[f"{name}_high"]}


def labelled(data: str, case: Any, *parts: Records) -> Records:
    return ({"data": data, "case": case, **record} for part in parts for record in part)


def published() -> Records:
    for case in make_published_cases():
        if case.beta == 20:
            data = case.make()
            model, weights = estimator_for(data), data.truth * np.gradient(data.omega)
            truth = {"norm": weights.sum(), "at_zero": np.interp(0, data.omega, data.truth)}
            yield from labelled(
                f"Published, {case.statistics}s",
                f"{case.name}, {case.domain}",
                numbers(model, data.bins, truth),
                peak_numbers(model, data.bins, data.omega, weights, data.truth),
            )


def gapped() -> Records:
    """Take each kind of edge in each kind of data once, and the noises in turn."""
    rng = np.random.default_rng(SEED)
    kinds = [(edge, name) for edge in edges.EDGES for name in edges.SETTINGS]
    for i, (edge, name) in enumerate(kinds):
        settings, noise = {"beta": edges.BETA, **edges.SETTINGS[name]}, edges.NOISES[i % 3]
        sides, kernel = {"high": edges.side(edge, rng)}, edges.Kernel(**settings)
        if name.startswith("fermion"):
            share, (omega, weights) = rng.uniform(0.3, 0.7), edges.side(edge, rng)
            above = sides["high"][0], (1 - share) * sides["high"][1]
            sides = {"low": (-omega, share * weights), "high": above}
        unknown = [(w, 2 * A / w if kernel.is_bosonic else A) for w, A in sides.values()]
        real, imaginary = rng.normal(0, noise, (2, kernel.grid.size))
        G = sum(kernel(w) @ x for w, x in unknown) + real
        truth = {"norm": sum(x.sum() for _, x in unknown)}
        for side, (omega, weights) in sides.items():
            truth[f"gap_{side}"] = omega[0]
            if edge == "pole":
                truth[f"pole_weight_{side}"] = weights[0]
        model = MaxEntContinuation(**settings, edge=edge)
        found = numbers(model, G + 1j * imaginary if kernel.is_complex else G, truth, noise)
        yield from labelled("Poles and edges", f"{name}, {edge}, {noise:g}", found)


def ring_model(run: Any, **settings: Any) -> MaxEntContinuation:
    grid = run.grid[: run.grid.size // 2 + 1]
    return MaxEntContinuation(
        run.beta, statistics="boson", domain="tau", grid=grid, symmetric=True, **settings
    )


def rings() -> Records:
    """Give each momentum bins of its own, and so each case of the cold ring."""
    for sites, beta, bond, n_tau in (12, 8.0, 1.0, 64), (10, 4.0, 0.5, 32):
        count = BINS * sites // 2
        run = ring(sites, beta, second_bond=bond, n_tau=n_tau, n_bins=count, sweeps=200, seed=SEED)
        for q, group in enumerate(np.split(run.bins, sites // 2)):
            model, bins = ring_model(run), group[:, q, : n_tau // 2 + 1]
            yield from labelled(
                "Rings",
                f"{sites} sites, momentum {q}",
                numbers(model, bins, {"norm": run.weights[q].sum()}),
                peak_numbers(model, bins, run.poles, run.weights[q]),
            )
    run = ring(10, 20.0, second_bond=0.5, n_tau=80, n_bins=5 * BINS, sweeps=400, seed=SEED)
    lines = run.poles * run.weights[-1]
    truth = {"gap_high": run.poles[lines.argmax()], "pole_weight_high": lines.max()}
    for i, bins in enumerate(np.split(run.bins[:, -1, :41], 5)):
        yield from labelled("Cold ring", i, numbers(ring_model(run, edge="pole"), bins, truth))


def cthyb() -> Records:
    """Split the 60 runs of each file in three, and take the spins in turn."""
    for name in "doped_giw", "doped_gl", "half_gtau", "doped_siw", "mott_siw":
        run = dict(np.load(folder().parent / "cthyb" / f"{name}.npz"))
        beta, sigma = float(run["beta"]), "constant" in run
        poles, weights = run["poles"].astype(float), run["weights"].astype(float)
        model = MaxEntContinuation(
            beta, grid=run["grid"], domain=str(run["domain"]), offset="auto" if sigma else 0.0
        )
        truth = {"norm": weights.sum()}
        if sigma:
            truth["offset"] = float(run["constant"])
        for i, group in enumerate(np.split(run["bins"], len(run["bins"]) // BINS)):
            yield from labelled(
                "CT-HYB, Σ" if sigma else "CT-HYB, G",
                f"{name} {i}",
                numbers(model, group[:, i % 2], truth),
                peak_numbers(model, group[:, i % 2], poles, weights),
            )


def quasiparticle_weights() -> Records:
    """Ask the doped impurity's Σ for its Matsubara estimate, and smooth ones for Z and the rate.

    A Σ of few poles has no slope to speak of. So Fermi liquids get that impurity's real noise in G.
    """
    green, sigma = (np.load(folder().parent / "cthyb" / f"doped_{n}iw.npz") for n in "gs")
    beta, z, omega = float(green["beta"]), 1j * green["grid"], np.linspace(-12, 12, 4801)
    model, noise = MaxEntContinuation(beta, offset="auto"), green["bins"] - green["exact"]
    first = {"Z_matsubara": 1 / (1 - sigma["exact"][0].imag / z[0].imag)}
    for i, (start, spin) in enumerate(product(range(0, len(noise), BINS), (0, 1))):
        chosen = slice(start, start + BINS), spin
        yield from labelled("CT-HYB, Σ", i, numbers(model, sigma["bins"][chosen], first))
        A = (0.03 + 0.1 * (1 + i) * omega**2) * np.exp(-(omega**2) / 3)
        exact = np.trapezoid(A / (z[:, None] - omega), omega)
        truth = quasiparticles(Spectrum(omega, A, False, False), np.pi / beta)._asdict()
        del truth["reason"]
        G = 2 / (z - exact + np.sqrt(z - exact - 2) * np.sqrt(z - exact + 2))
        bins = exact + 1 / G - jackknife_bins(np.reciprocal, G + noise[chosen])
        yield from labelled("Smooth Σ, real noise", i, numbers(model, bins, truth))


def main() -> None:
    sets = {"published": published, "edges": gapped, "rings": rings, "cthyb": cthyb}
    sets["Z"] = quasiparticle_weights
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(sets), help=", ".join(sets))
    warnings.simplefilter("ignore")
    for name in parser.parse_args().names:
        records = pd.DataFrame(sets[name]())
        records.to_csv(f"intervals_{name}.csv", index=False)
        records["holds"] = records.truth.between(records.low, records.high)
        records["half"] = (records.high - records.low) / 2
        table = records.groupby(records.data + ": " + records.number).agg(
            hold=("holds", "sum"), of=("holds", "size"), half_width=("half", "median")
        )
        print(markdown(table), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
