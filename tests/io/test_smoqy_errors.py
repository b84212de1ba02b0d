"""SmoQyDQMC's stats.h5 has the error of a complex mean, of which only the real part is fitted."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmaxent import io

SHAPE = 2, 61, 24  # As h5py sees them: pair, τ, k.
ERROR = 2e-3  # Of the real part.


def imaginary_noise(ratio):
    """Return Im G and STD, if Im G is `ratio` times as noisy as Re G."""
    noise = ERROR * ratio * np.random.default_rng(11).normal(size=SHAPE)
    return noise, ERROR * np.hypot(1, ratio) * np.ones(SHAPE)


@pytest.fixture
def read(tmp_path):
    def read(imag, std, pairs=((1, 1), (2, 2))):
        with h5py.File(tmp_path / "stats.h5", "w") as file:
            file.attrs["BETA"] = 3.0
            group = file.create_group("CORRELATIONS/STANDARD/TIME-DISPLACED/greens")
            group.attrs["ID_PAIRS"] = np.array(list(pairs), "i8,i8")
            group["MOMENTUM/MEAN"], group["MOMENTUM/STD"] = 0.4 + 1j * imag, std
        return io.read_smoqy(tmp_path / "stats.h5", off_diagonal=True).errors.swapaxes(1, 2)

    return read


@pytest.mark.parametrize("ratio", [0, 0.4, 1])
def test_each_pair_gets_the_error_of_its_real_part(read, ratio):
    ratios = np.array([ratio, 0.7])[:, None, None]
    assert_allclose(read(*imaginary_noise(ratios)), ERROR, rtol=0.05)


def test_real_momenta_and_signals_keep_their_errors_and_do_not_bias_the_others(read):
    imag, std = imaginary_noise(0.8)
    imag[..., :6], imag[..., 6:9], imag[..., 9:12] = 0, 1e-17, 0.05
    errors = read(imag, std)
    assert_array_equal(errors[..., :12], std[..., :12])
    assert_allclose(errors[..., 12:], ERROR, rtol=0.05)


def test_even_a_weak_signal_of_an_off_diagonal_pair_is_not_taken_for_noise(read):
    imag, std = imaginary_noise(0.8)
    imag[1] = std[1] / 2
    errors = read(imag, std, [(1, 1), (1, 2)])
    assert_allclose(errors[0], ERROR, rtol=0.05)
    assert_array_equal(errors[1], std[1])


def test_errors_fall_by_at_most_root_two_and_exact_points_stay_exact(read):
    std = np.full(SHAPE, ERROR)
    std[:, 0] = 0
    assert_allclose(read(1.5 * std, std), std / np.sqrt(2))


def test_errors_of_another_shape_are_refused(read):
    with pytest.raises(ValueError, match="MEAN and STD differ in shape"):
        read(np.zeros(SHAPE), np.ones((2, 61, 3)))
