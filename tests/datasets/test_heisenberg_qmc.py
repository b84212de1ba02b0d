"""The Monte Carlo of the Heisenberg ring agrees with its diagonalisation, and that with physics."""

import numpy as np
import pytest
from scipy import stats

from heisenberg_qmc import ring


@pytest.mark.parametrize(("averaged", "second_bond"), [(True, 1.0), (False, 0.5)])
def test_bins_scatter_about_the_exact_answer(averaged, second_bond):
    run = ring(6, 4.0, second_bond=second_bond, n_tau=16, n_bins=450, sweeps=60, averaged=averaged)
    n, points = len(run.bins), 9 if averaged else 16
    for residuals in (run.bins - run.exact)[..., :points].swapaxes(0, 1):
        mean = residuals.mean(axis=0)
        chi2 = n * mean @ np.linalg.solve(np.cov(residuals.T), mean)
        hotelling = chi2 * (n - points) / (points * (n - 1))
        assert 0.001 < stats.f.sf(hotelling, points, n - points) < 0.999
    assert np.array_equal(run.bins, run.bins[..., ::-1]) == averaged


def test_separate_dimers_have_one_pole_at_their_coupling():
    run = ring(4, 40.0, second_bond=0.0, n_bins=1, sweeps=1)
    assert run.poles == pytest.approx([-1, 1])
    strength = (1 - np.cos(run.momenta)) / 4
    assert run.structure[:, 1] == pytest.approx(strength)
    assert run.weights == pytest.approx(np.outer(strength, [1, 1]))


def test_norm_is_the_static_susceptibility():
    run = ring(6, 2.0, n_tau=400, n_bins=1, sweeps=1)
    assert run.weights.sum(axis=1) == pytest.approx(np.trapezoid(run.exact, run.grid), rel=1e-4)


def test_the_seed_fixes_the_bins():
    first, same, other = (ring(4, n_bins=3, sweeps=5, seed=seed).bins for seed in (1, 1, 2))
    assert np.array_equal(first, same) and not np.array_equal(first, other)


@pytest.mark.parametrize("bad", [{"sites": 5}, {"sites": 20}, {"beta": 0}, {"second_bond": -1}])
def test_rings_that_cannot_be_solved_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        ring(**bad)
