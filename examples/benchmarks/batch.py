"""A batch of 1,000 momenta on one and on two workers, and its memory at two sizes.

python examples/benchmarks/batch.py
"""

import time
import tracemalloc
import warnings

import numpy as np

from skmaxent import BatchContinuation, MaxEntContinuation
from skmaxent._utils.typing import Array


def band(n_momenta: int) -> Array:
    """Return 50 bins of a cosine band with a self-energy pole, on 64 frequencies at β = 10."""
    z = 1j * (2 * np.arange(64) + 1) * np.pi / 10
    energy = -2 * np.cos(np.linspace(0, np.pi, n_momenta))[:, None]
    sigma = 2 / (z + 1j * np.sqrt(9 - z**2))
    noise = np.random.default_rng(0).normal(size=(50, n_momenta, 64, 2)) @ [1, 1j]
    result: Array = 1 / (z - energy - sigma) + 1e-3 * noise
    return result


def main() -> None:
    warnings.simplefilter("ignore")
    bins, seconds = band(1000), []
    for n_jobs in (1, 2, 2):
        start = time.perf_counter()
        BatchContinuation(MaxEntContinuation(10), n_jobs=n_jobs).fit(bins)
        seconds.append(time.perf_counter() - start)
    serial, cold, warm = seconds
    print(
        f"One worker: {serial:.1f} s. Two are {serial / cold:.2f} times as fast with their "
        f"start-up, and {serial / warm:.2f} times once they run."
    )
    for count in (100, 1000):
        tracemalloc.start()
        batch = BatchContinuation(MaxEntContinuation(10)).fit(bins[:, :count])
        kept, peak = (size / 1e6 for size in tracemalloc.get_traced_memory())
        tracemalloc.stop()
        print(
            f"{batch.estimators_.size} momenta: data of {bins[:, :count].nbytes / 1e6:.1f} MB, "
            f"the fits {kept:.1f} MB, and the work {peak - kept:.1f} MB more."
        )


if __name__ == "__main__":
    main()
