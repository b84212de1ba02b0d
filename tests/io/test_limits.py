"""What is too large is refused from its header, or in a pass that keeps nothing."""

import bz2
import gzip
import io
import lzma
import tracemalloc
import zipfile

import h5py
import numpy as np
import pytest
from numpy.lib import format as npy

from skmaxent._utils.limits import LIMITS
from skmaxent.io import read_alf, read_bins, read_hdf5, read_numpy, read_table
from skmaxent.io._data import as_errors

TOO_MANY = [((1_000_001, 100), "1,000,001 bins"), ((4, 200_001), "200,001 points")]


def refused(read, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"{message}.* exceed the limit"):
            read()
        assert tracemalloc.get_traced_memory()[1] < 3e7
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(("shape", "message"), TOO_MANY)
def test_arrays(tmp_path, shape, message):
    header, path = io.BytesIO(), tmp_path / "G"
    npy.write_array_header_1_0(header, {"descr": "<c16", "fortran_order": False, "shape": shape})
    for pack in bytes, gzip.compress:
        path.write_bytes(pack(header.getvalue()))
        refused(lambda: read_numpy(path), message)
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("bins.npy", header.getvalue())
    refused(lambda: read_numpy(path), message)
    with h5py.File(path, "w") as file:
        file.create_dataset("G", shape, complex)
    refused(lambda: read_hdf5(path), message)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize(
    ("start", "count", "read", "message"),
    [
        ("", 1_000_001, lambda path: read_bins(path, "rows"), "1,000,001 bins"),
        ("", 200_002, read_table, "200,001 points"),
        ("1000001 100\n", 1, lambda path: read_bins(path, "indexed"), "1,000,001 bins"),
        ("1.0 1 1 200001 0.1\n", 1, read_alf, "200,001 points"),
    ],
)
def test_text(tmp_path, pack, start, count, read, message):
    (tmp_path / "G").write_bytes(pack((start + "0.5 0.25 0.5\n" * count).encode()))
    refused(lambda: read(tmp_path / "G"), message)


def test_compressed_files_count_by_their_content(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bytes of text", (10**7, ""))
    monkeypatch.setitem(LIMITS, "bytes of a compressed archive", (10**7, ""))
    (tmp_path / "G").write_bytes(gzip.compress(b"1 2\n" * 10**6) * 3)
    refused(lambda: read_bins(tmp_path / "G", "blocks"), "bytes of text")
    (tmp_path / "G").write_bytes(gzip.compress(b"\x89HDF\r\n\x1a\n" * 10**6) * 3)
    refused(lambda: read_hdf5(tmp_path / "G"), "bytes of a compressed archive")


def test_what_is_at_a_limit_passes(tmp_path, monkeypatch):
    monkeypatch.setitem(LIMITS, "bins", (5, ""))
    (tmp_path / "G.csv").write_text("0,1,2\n" + "0.5,0.25,0.5\n" * 5)
    assert read_bins(tmp_path / "G.csv", "rows").bins.shape == (5, 3)

    monkeypatch.setitem(LIMITS, "values", (20, ""))  # A covariance has a limit of its own.
    np.savetxt(tmp_path / "G.dat", np.full(6, 0.5))
    np.savetxt(tmp_path / "C.dat", np.eye(6))
    np.save(tmp_path / "C.npy", np.eye(6))
    for name in "C.dat", "C.npy":
        assert read_table(tmp_path / "G.dat", "g", covariance=tmp_path / name).errors.shape == (
            6,
            6,
        )
    refused(lambda: as_errors((20_001, 20_001)), "20,001 rows")


@pytest.mark.parametrize(
    ("pack", "line"),
    [
        (gzip.compress, b"\n"),
        (gzip.compress, b"// 1 2\r\n"),
        (bz2.compress, b"# sweep 12\n"),
        (lzma.compress, b" ,,\n"),
    ],
)
def test_a_file_without_data_is_not_read_to_its_end(tmp_path, pack, line):
    """The end is cut off, which would be the error if it were reached."""
    (tmp_path / "G").write_bytes((pack(line * (100_000 // len(line))) * 200)[:-5])
    with pytest.raises(ValueError, match="blank lines, comments"):
        read_table(tmp_path / "G")
