import os
import shlex
from pathlib import Path

import numpy as np
import pytest

from skmaxent._cli import main
from skmaxent.datasets import make_bins
from writers import MATSUBARA, TAU

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's Monte Carlo data, which the project does not ship."""
    folder = os.environ.get("SKMAXENT_DATA")
    if not folder:
        pytest.skip("SKMAXENT_DATA is not set")
    return Path(folder).resolve()


@pytest.fixture
def data():
    """The paper's two Gaussians at β = 10, in 40 bins of 32 frequencies."""
    return make_bins(n_bins=40, n_points=32, noise=2e-4, random_state=0)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in a folder with G.dat and G.npy. Return the status and both streams."""
    monkeypatch.chdir(tmp_path)
    np.savetxt("G.dat", np.column_stack([TAU.grid, -TAU.bins.mean(axis=0), np.full(21, 1e-4)]))
    np.save("G.npy", MATSUBARA.bins)

    def run(line):
        try:
            status = main(shlex.split(line) if isinstance(line, str) else line)
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
