"""χ² on a long grid, reduced piece by piece, against the sum over all its points."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmaxent._data.interpolation import Interpolation
from skmaxent._data.layout import Layout
from skmaxent._data.whitening import Whitening
from skmaxent._kernels.kernel import STATISTICS, Kernel, default_grid


@pytest.mark.parametrize("both_signs", [False, True])
@pytest.mark.parametrize("domain", ["matsubara", "tau"])  # Legendre orders are all kept.
@pytest.mark.parametrize("statistics", STATISTICS)
def test_reduced_rows_give_the_same_chi2(statistics, domain, both_signs):
    rng = np.random.default_rng(0)
    grid = default_grid(1500, 30, statistics, domain)
    grid = (
        rng.permutation(np.union1d(grid, -grid if domain == "matsubara" else grid))
        if both_signs
        else grid
    )
    kernel = Kernel(30, grid, statistics, domain)
    layout, poles = Layout.of(kernel, rng.normal(size=grid.size)), np.sinh(np.linspace(-7, 7, 31))
    nodes, dense = Interpolation(kernel, layout), layout.stack(kernel(poles).T).T
    assert nodes.kernel.grid.size < grid.size / 3
    assert (np.abs(nodes(nodes.kernel(poles)) - dense) < 1e-12 * np.abs(dense).max(axis=0)).all()

    sigma, below, weights, data = rng.uniform(0.5, 2, (4, len(dense)))
    below[layout.columns.size - 1] = 0  # The real and the imaginary part are no neighbours.
    whitening = Whitening(sigma, sigma.size, 1 / sigma, below[:-1]).weighted(weights)
    whitening = whitening.without(rng.normal(size=(2, sigma.size)))
    short = nodes.reducer(whitening, data)(nodes.kernel(poles))
    assert len(short) < len(dense) / 3
    for x in rng.uniform(size=(3, poles.size)):
        chi2 = np.sum(whitening(dense @ x - data) ** 2)
        assert_allclose(np.sum((short @ np.append(x, -1)) ** 2), chi2, rtol=1e-10)
