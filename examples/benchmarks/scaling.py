"""Time and memory of an automatic fit when one size grows tenfold, as ratios in one run.

python examples/benchmarks/scaling.py
"""

import timeit
import tracemalloc
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from cases import markdown
from skmaxent import MaxEntContinuation
from skmaxent._utils.typing import Array
from skmaxent.datasets import make_bins

SERIES: dict[str, tuple[str, dict[str, Any]]] = {
    "mesh": ("mesh", {}),
    "frequencies, 100 bins": ("n_points", {}),
    "frequencies, 100 bins, correlated": ("n_points", {"correlation": 0.9}),
    "bins, 64 frequencies, diagonal": ("n_bins", {"covariance": "diagonal"}),
    "bins, 5000 frequencies": ("n_bins", {"n_points": 5000}),
    "bins, 5000 frequencies, correlated": ("n_bins", {"n_points": 5000, "correlation": 0.9}),
    "frequencies, 5000 bins, full": ("n_points", {"n_bins": 5000, "covariance": "full"}),
}


def cost(mesh: int | None = None, covariance: str = "auto", **sizes: Any) -> tuple[float, int]:
    """Return the best of five times in seconds, and the peak of allocated bytes."""
    bins = make_bins("kondo", noise=1e-4, random_state=0, **sizes).bins
    if sizes.get("correlation"):  # A common mode, so that the estimate needs its principal axes.
        bins += np.outer(
            bins[:, 0].real - bins[:, 0].real.mean(), np.cos(np.arange(len(bins.T)) ** 2)
        )
    omega = None if mesh is None else np.linspace(-8, 8, mesh)
    model = MaxEntContinuation(10, omega=omega, covariance=covariance)
    seconds = min(timeit.repeat(lambda: model.fit(bins), number=1, repeat=5))
    tracemalloc.start()
    model.fit(bins)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def special_ratios() -> None:
    """Print the cost of a long mean without errors, and of data that are nearly exact."""

    def seconds(values: Array, errors: Any) -> float:
        model = MaxEntContinuation(10)
        return min(timeit.repeat(lambda: model.fit(values, errors=errors), number=1, repeat=7))

    ratios, usual = [], []
    for shape in ("kondo", "gap", "hubbard", "two_gaussians", "semicircle"):
        data = make_bins(shape, n_bins=1, n_points=4000, noise=1e-4, random_state=0)
        ratios.append(seconds(data.bins, "auto") / seconds(data.bins[:, :100], "auto"))
        usual.append(seconds(data.bins[:, :100], 1e-4))
    print(f"\nEstimated errors, 4000 frequencies over 100: {min(ratios):.1f} to {max(ratios):.1f}")
    ratios = []
    for seed in range(5):
        rng = np.random.default_rng(seed)
        exact = np.mean(1 / (1j * data.grid[:100, None] - rng.uniform(-3, 3, 4)), axis=1)
        values = exact + 1e-10 * (rng.standard_normal((100, 2)) @ [1, 1j])
        ratios.append(seconds(values, 1e-10) / np.median(usual))
    print(
        f"Four poles at an error of 1e-10 over a usual fit: {min(ratios):.1f} to {max(ratios):.1f}"
    )


def retarded_ratio() -> float:
    """Return the time of the retarded function on a fit's own 50,000 points, over the fit's."""
    model = MaxEntContinuation(10, omega=np.linspace(-8, 8, 50_000))
    bins = make_bins(noise=1e-4, random_state=0).bins
    fit = timeit.timeit(lambda: model.fit(bins), number=3)
    return timeit.timeit(lambda: model.predict_retarded(model.omega_), number=3) / fit


def main() -> None:
    rows = {}
    with threadpool_limits(1):
        for name, (size, fixed) in SERIES.items():
            sizes = (10, 100, 1000) if fixed.get("covariance") == "full" else (50, 500, 5000)
            seconds, peak = np.array([cost(**{**fixed, size: value}) for value in sizes]).T
            rows[name] = {
                "sizes": ", ".join(map(str, sizes)),
                "time ratios": "{:.1f}, {:.1f}".format(*seconds[1:] / seconds[:-1]),
                "memory ratios": "{:.1f}, {:.1f}".format(*peak[1:] / peak[:-1]),
                "largest": f"{seconds[-1]:.2f} s, {peak[-1] / 1e6:.0f} MB",
            }
        print(markdown(pd.DataFrame(rows).T))
        special_ratios()
        print(f"The retarded function on 50,000 points over their fit: {retarded_ratio():.1f}")

    ratios = []
    for _ in range(9):
        with threadpool_limits(1):
            single = cost()[0]
        ratios.append(cost()[0] / single)
    print(f"\nA small fit with default BLAS threading over one thread: {np.median(ratios):.2f}")


if __name__ == "__main__":
    main()
