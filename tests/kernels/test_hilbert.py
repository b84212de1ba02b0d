"""The Kramers-Kronig transform on long meshes, against closed forms."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.special import dawsn, xlogy

from skmaxent._kernels.hilbert import principal_value


def test_a_triangle_is_exact_on_any_mesh():
    rng = np.random.default_rng(0)
    mesh = np.union1d([-1, 0, 1], np.append(rng.uniform(-1, 1, 3000) ** 5, rng.normal(size=999)))
    omega = np.concatenate([mesh, rng.normal(0, 3, 2000)])
    exact = sum(c * xlogy(omega - at, np.abs(omega - at)) for c, at in ((1, -1), (-2, 0), (1, 1)))
    assert_allclose(
        principal_value(mesh, np.maximum(1 - np.abs(mesh), 0), omega), exact, atol=1e-11
    )


def test_a_gaussian_gives_dawsons_function():
    mesh = np.linspace(-8, 8, 20_001)
    assert_allclose(
        principal_value(mesh, np.exp(-(mesh**2)), mesh), 2 * np.pi**0.5 * dawsn(mesh), atol=1e-6
    )
