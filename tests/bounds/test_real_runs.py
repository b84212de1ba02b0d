"""Bounds from few bins of a real Monte Carlo run hold as often as they claim."""

import numpy as np
import pytest
from scipy import stats

import real_runs
from heisenberg_qmc import ring
from skmaxent import MaxEntContinuation, bounds

GROUPS = 80
# Intervals that hold 95% of the time fall short of this count once in 200 runs.
FEWEST = stats.binom.ppf(0.005, GROUPS, 0.95)
QUANTITIES = {"norm": np.ones_like, "window": real_runs.gaussian(1.0, 0.5)}

# A few of so many groups look odd by chance. Their bounds count like the others.
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def chain():
    return ring(8, 5.0, n_tau=40, n_bins=20 * GROUPS, sweeps=80, seed=0)


def held(chain, n_bins, f, end, true_covariance=False):
    """Count the disjoint groups, at q = π/2 and π in turn, whose bounds hold the exact value."""
    model = MaxEntContinuation(
        chain.beta, statistics="boson", domain="tau", grid=chain.grid[:end], symmetric=True
    )
    count = 0
    for group in range(GROUPS):
        q = (1, 3)[group % 2]
        bins = chain.bins[group * n_bins : (group + 1) * n_bins, q, :end]
        if true_covariance:
            errors = np.cov(chain.bins[:, q, :end].T) / n_bins
            found = bounds(model, bins.mean(axis=0), f, errors=errors)
        else:
            found = bounds(model, bins, f)
        count += found.low <= chain.weights[q] @ f(chain.poles) <= found.high
    return count


def test_bounds_hold_under_the_true_covariance(chain):
    assert held(chain, 10, QUANTITIES["norm"], 21, true_covariance=True) >= FEWEST


@pytest.mark.parametrize(("n_bins", "end"), [(10, 21), (10, 41), (20, 21), (20, 41)])
def test_bounds_hold_from_few_bins_with_or_without_their_mirror_image(chain, n_bins, end):
    counts = {name: held(chain, n_bins, f, end) for name, f in QUANTITIES.items()}
    assert min(counts.values()) >= FEWEST, counts


def test_benchmark_prints_a_row_for_each_kind_of_solver_output(real_data, capsys, monkeypatch):
    monkeypatch.setattr(real_runs, "COUNTS", (10,))
    real_runs.main(["--only", "cthyb", "--cthyb", str(real_data / "cthyb"), "--trials", "1"])
    printed = capsys.readouterr().out
    assert all(f"| {kind} | " in printed for kind in real_runs.IMPURITIES)
