"""A spectrum on an even grid of the user's choice."""

import numpy as np
import pytest

from skmaxent._kernels.spectrum import Spectrum

GRID = np.linspace(-2, 2, 41)


def line(centre, folded=False, bosonic=False):
    return Spectrum(centre + np.array([-1e-3, 0, 1e-3]), np.array([0, 1e3, 0]), folded, bosonic)


def test_a_line_between_two_points_keeps_weight_and_place():
    values = line(0.53).binned(GRID)(GRID)
    assert values.min() >= 0
    assert np.trapezoid([values, GRID * values], GRID) == pytest.approx([1, 0.53])


def test_bosons_keep_both_weights():
    binned = line(0.53, True, True).binned(GRID)
    assert binned.mass == pytest.approx(2)
    assert np.trapezoid(binned(GRID)[20:], GRID[20:]) == pytest.approx(0.53)


def test_the_real_part_belongs_to_the_written_imaginary_part():
    retarded = line(0.53).binned(GRID).retarded(GRID)
    written = Spectrum(GRID, -retarded.imag / np.pi, False, False)
    np.testing.assert_allclose(retarded, written.retarded(GRID), atol=1e-10)


def test_the_real_part_feels_weight_outside():
    np.testing.assert_allclose(line(5).binned(GRID).retarded(GRID), 1 / (GRID - 5), rtol=1e-3)
    assert line(5).share_outside(-2, 2) == 1
    assert line(2).share_outside(-2, 2) == pytest.approx(0.5)
    assert line(1, True, True).share_outside(0, 2) == 0
