"""Time and memory of reading text bins at 10 and at 100 MB.

python examples/benchmarks/reading.py
"""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from cases import markdown
from skmaxent.io import read_bins

ROW = np.random.default_rng(0).random(200)
BINS = {
    "rows": " ".join(f"{value:.15e}" for value in ROW) + "\n",
    "blocks": "".join(f"({value:.15E}, 0.5D-03)\n" for value in ROW) + "\n",
    "indexed": "".join(f"{{0}} {j} {value:.15e}\n" for j, value in enumerate(ROW)),
}


def read(path: Path, layout: str) -> tuple[float, float]:
    """Return the seconds, and the growth of the process's peak memory in MB (on Linux)."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.perf_counter()
    read_bins(path, layout)
    seconds = time.perf_counter() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def cost(path: Path, layout: str, size: int) -> tuple[float, float]:
    """Write a file of this many bytes, and read it in a fresh process."""
    template = BINS[layout]
    with path.open("w") as stream:
        stream.writelines(template.format(i) for i in range(size // len(template)))
    with ProcessPoolExecutor(1) as pool:
        return pool.submit(read, path, layout).result()


def main() -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for layout in BINS:
            small, large = (cost(Path(folder, "bins"), layout, size) for size in (10**7, 10**8))
            rows[layout] = {
                "time ratio": large[0] / small[0],
                "memory ratio": large[1] / small[1],
                "at 100 MB": f"{large[0]:.0f} s, {large[1]:.0f} MB",
            }
    print(markdown(pd.DataFrame(rows).T))


if __name__ == "__main__":
    main()
