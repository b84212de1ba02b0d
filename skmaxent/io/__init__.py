"""Readers for the files of Monte Carlo codes. Each returns a `GreenData`, and none unpickles."""

from ._alf import read_alf
from ._bins import read_bins
from ._data import GreenData
from ._dmft import read_triqs, read_w2dynamics
from ._hdf5 import read_hdf5
from ._numpy import read_numpy
from ._smoqy import read_smoqy
from ._tables import read_table

__all__ = [
    "GreenData",
    "read_alf",
    "read_bins",
    "read_hdf5",
    "read_numpy",
    "read_smoqy",
    "read_table",
    "read_triqs",
    "read_w2dynamics",
]
