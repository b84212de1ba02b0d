import os
from pathlib import Path

import pytest

from skmaxent.datasets import make_bins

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
