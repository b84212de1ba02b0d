"""G(iω) at zero temperature, on frequencies that belong to no β."""

import numpy as np
import pytest
from scipy.special import wofz

from skmaxent import MaxEntContinuation

OMEGA = np.linspace(-8, 8, 1601)
PEAKS = [(0.6, -1.5), (0.4, 2.0)]
SPECTRUM = sum(weight * np.exp(-((OMEGA - at) ** 2)) for weight, at in PEAKS) / np.sqrt(np.pi)


def fitted(grid, statistics="fermion", shift=0.0, **params):
    green = -1j * np.sqrt(np.pi) * sum(weight * wofz(1j * grid - at) for weight, at in PEAKS)
    exact = 1 - 1j * grid * green if statistics == "boson" else green
    noise = np.random.default_rng(0).normal(0, 1e-4, (30, 2 * grid.size)).view(complex)
    model = MaxEntContinuation(beta=np.inf, grid=grid, statistics=statistics, **params)
    return model.fit(exact + shift + noise)


@pytest.mark.parametrize(
    ("statistics", "grid"),
    [
        ("fermion", np.linspace(0.05, 20, 80)),
        ("fermion", np.geomspace(1e-4, 50, 60)),
        ("boson", np.linspace(0, 20, 80) ** 2 / 20),
    ],
)
def test_both_sides_of_the_spectrum_are_found(statistics, grid):
    model = fitted(grid, statistics)
    omega = OMEGA + 1e-3
    found = model.predict(omega) / (omega if statistics == "boson" else 1)
    assert np.trapezoid(np.abs(found - SPECTRUM), OMEGA) < 0.1


def test_a_self_energy_has_a_quasiparticle_weight():
    assert "Z = 0." in str(fitted(np.linspace(0.05, 20, 80), shift=1.0, offset="auto").summary())
