"""Time and memory of reading 100 MB of text, beside pandas on a plain table of that size.

python examples/benchmarks/reading.py
"""

import resource
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cases import markdown
from skmaxent.io import read_alf, read_bins, read_table

SIZE = 10**8
ROW = np.random.default_rng(0).random(200)
rows, blocks = (partial(read_bins, layout=layout) for layout in ("rows", "blocks"))
stacked = partial(read_table, columns="element,tau,g,err")


def lines(template: str) -> str:
    """Return a line for each point. "{{0}}" in the template becomes the number of the bin."""
    return "".join(template.format(j=j, x=x) for j, x in enumerate(ROW))


PLAIN = lines("{x:.15e} ") + "\n"
# One bin's text, and the reader.
LAYOUTS: dict[str, tuple[str, Callable[[Path], Any]]] = {
    "Rows": (PLAIN, rows),
    "Rows, quoted CSV": (lines('"{x:.15e}",') + "\n", rows),
    "Rows, semicolons and decimal commas": (lines("{x:.15e};").replace(".", ",") + "\n", rows),
    "Rows of `(1+2j)`": (lines("({x:.15e}+{x:.15e}j) ") + "\n", rows),
    "`bin index value`": (lines("{{0}} {j} {x:.15e}\n"), partial(read_bins, layout="indexed")),
    "Blocks with markers": (
        "bin: {0}\n" + lines("{j}.5 {x:.15e}\n"),
        partial(blocks, columns="tau,g"),
    ),
    "Blocks with remarks": (lines("{j}.5,{x:.15e},checked\n"), partial(blocks, columns="tau,g")),
    "Blocks of Fortran `(re, im)`": (lines("({x:.15E}, 0.5D-03)\n") + "\n", blocks),
    "ALF's text": (
        "1.0 1 1 200 0.1\n(0.0,0.0)\n0.0 0.0\n" + lines(" ({x:.15E},{x:.15E})\n"),
        read_alf,
    ),
    "Stacked table with comments": (lines("{{0}} {j}.5 {x:.15e} {x:.15e} # checked\n"), stacked),
    "Stacked table, labelled by words": (lines("k{{0}} {j}.5 {x:.15e} {x:.15e}\n"), stacked),
}


def timed(read: Callable[[Path], Any], path: Path) -> tuple[float, float]:
    """Return the processor's seconds, and the growth of the peak memory in MB (on Linux)."""
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    read(path)
    seconds = time.process_time() - start
    return seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1000


def cost(path: Path, template: str, read: Callable[[Path], Any]) -> tuple[float, float]:
    """Write a file, and return the quickest of three readings, each in a fresh process."""
    with path.open("w") as stream:
        stream.writelines(template.format(i) for i in range(SIZE // len(template.format(1000))))
    runs = []
    for _ in range(3):
        with ProcessPoolExecutor(1) as pool:
            runs.append(pool.submit(timed, read, path).result())
    return min(runs)


def main() -> None:
    table = {}
    with tempfile.TemporaryDirectory() as folder:
        path, by_pandas = Path(folder, "bins"), partial(pd.read_csv, sep=r"\s+", header=None)
        for name, layout in LAYOUTS.items():
            reference, (seconds, memory) = cost(path, PLAIN, by_pandas)[0], cost(path, *layout)
            table[name] = {"over pandas": seconds / reference, "seconds": seconds, "MB": memory}
    print(markdown(pd.DataFrame(table).T))


if __name__ == "__main__":
    main()
