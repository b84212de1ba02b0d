"""Readers for the files of Monte Carlo codes, and writers for the way back.

In come file names, and out goes a `GreenData`; nothing is ever unpickled. In come fits, and out go
tables and the files of the next program. The names outside `__all__` are not public: with them the
command refuses a bad target before it fits, and writes all its files or none.
"""

from ._data import GreenData
from ._data import constant_of as constant_of
from ._export import check_export as check_export
from ._export import export
from ._hdf5 import read_hdf5
from ._numpy import read_numpy
from ._programs.alf import read_alf
from ._programs.dcore import read_dcore, write_dcore
from ._programs.edmft import write_edmft
from ._programs.smoqy import read_smoqy
from ._programs.triqs import read_triqs, write_triqs
from ._programs.w2dynamics import read_w2dynamics
from ._read import FORMATS as FORMATS
from ._read import read
from ._read import read_curve as read_curve
from ._saving import check_target as check_target
from ._saving import held_back as held_back
from ._saving import write_all as write_all
from ._tables import read_bins, read_table
from ._tabulate import tabulate

__all__ = [
    "GreenData",
    "export",
    "read",
    "read_alf",
    "read_bins",
    "read_dcore",
    "read_hdf5",
    "read_numpy",
    "read_smoqy",
    "read_table",
    "read_triqs",
    "read_w2dynamics",
    "tabulate",
    "write_dcore",
    "write_edmft",
    "write_triqs",
]
