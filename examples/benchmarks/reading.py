"""Time and memory of reading text bins at 10 and at 100 MB.

python examples/benchmarks/reading.py
"""

import tempfile
import time
import tracemalloc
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


def cost(path: Path, layout: str, size: int) -> tuple[float, float]:
    """Return the seconds and the peak of allocated bytes."""
    template = BINS[layout]
    path.write_text("".join(template.format(i) for i in range(size // len(template))))
    start = time.perf_counter()
    read_bins(path, layout)
    seconds = time.perf_counter() - start
    tracemalloc.start()
    read_bins(path, layout)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak


def main() -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for layout in BINS:
            small, large = (cost(Path(folder, "bins"), layout, size) for size in (10**7, 10**8))
            rows[layout] = {
                "time ratio": large[0] / small[0],
                "memory ratio": large[1] / small[1],
                "at 100 MB": f"{large[0]:.0f} s, {large[1] / 1e6:.0f} MB",
            }
    print(markdown(pd.DataFrame(rows).T))


if __name__ == "__main__":
    main()
