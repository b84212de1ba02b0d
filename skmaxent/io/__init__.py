"""Readers for the files of Monte Carlo codes, and writers for the way back.

In come file names. Out goes a `GreenData`, and nothing is ever unpickled. The names outside
`__all__` are offered to the command, and are not public.
"""

from ._data import GreenData
from ._export import Encoder as Encoder
from ._export import encoder_for as encoder_for
from ._hdf5 import read_hdf5
from ._numpy import read_numpy
from ._programs.alf import read_alf
from ._programs.dcore import read_dcore
from ._programs.smoqy import read_smoqy
from ._programs.triqs import read_triqs
from ._programs.w2dynamics import read_w2dynamics
from ._read import FORMATS as FORMATS
from ._read import Request as Request
from ._read import find_format as find_format
from ._read import read_any as read_any
from ._read import read_curve as read_curve
from ._saving import check_target as check_target
from ._saving import write_all as write_all
from ._tables import read_bins, read_table
from ._writers import write_dcore, write_edmft, write_triqs

__all__ = [
    "GreenData",
    "read_alf",
    "read_bins",
    "read_dcore",
    "read_hdf5",
    "read_numpy",
    "read_smoqy",
    "read_table",
    "read_triqs",
    "read_w2dynamics",
    "write_dcore",
    "write_edmft",
    "write_triqs",
]
