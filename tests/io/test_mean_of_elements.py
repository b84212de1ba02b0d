"""`element="mean"` averages spins and orbitals in every format, and never their off-diagonal."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmft
import writers
from skmaxent import io

G = writers.MATSUBARA


def test_blocks_of_triqs(tmp_path):
    data = io.read(writers.triqs(tmp_path / "G.h5"), dataset="run_*", element="mean")
    assert_allclose(data.bins, 1.5 * G.bins)


def test_bands_and_spins_of_w2dynamics(tmp_path):
    assert_allclose(
        io.read(writers.w2dynamics(tmp_path / "G.h5"), element="mean").bins, 2.5 * G.bins
    )


def test_momenta_and_orbitals_of_alf(tmp_path):
    data = io.read(writers.alf_hdf5(tmp_path / "data.h5"), element="mean")
    assert_allclose(
        data.bins.mean(axis=0), 8.5 * np.average(writers.TAU.bins, 0, writers.SIGN), atol=1e-5
    )


@pytest.mark.parametrize("header", ["", "s_oo= [2.0, 2.0]\nEdc= [1.0, 1.0]"])
def test_columns_of_a_table_and_of_edmft(tmp_path, header):
    g = G.bins[0]
    table = np.column_stack([G.grid, g.real, g.imag, 3 * g.real, 3 * g.imag])
    np.savetxt(tmp_path / "sig.inp", table, header=header)
    data = io.read(tmp_path / "sig.inp", columns=None if header else "wn,re,im,...", element="mean")
    assert_allclose(data.bins, [2 * g])


@pytest.mark.parametrize("write", [dmft.dcore_npz, dmft.dcore_text])
def test_spins_and_orbitals_of_dcore(tmp_path, monkeypatch, write):
    monkeypatch.chdir(tmp_path)
    up = dmft.sigma(1j * dmft.WN, 2, mixing=0.3)
    assert_allclose(io.read(write([up, 3 * up]), element="mean").bins, [np.trace(up)])
