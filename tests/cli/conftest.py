import shlex

import numpy as np
import pytest

from skmaxent._cli import main
from writers import MATSUBARA, TAU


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
