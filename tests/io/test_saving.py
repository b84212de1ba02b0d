"""No writer replaces a run's data. An earlier result is replaced, and keeps its mode."""

import gzip
import stat
from pathlib import Path

import numpy as np
import pytest

from dmft import WN, dcore_npz, dcore_text, sigma, triqs_archive
from skmaxent.io import write_dcore, write_edmft, write_triqs

OMEGA = np.linspace(-8, 8, 41)
ONE, RETARDED = sigma(1j * WN), sigma(OMEGA + 0.3j)[0, 0]
TABLE = np.transpose([WN, ONE[0, 0].real - 1, ONE[0, 0].imag])


def saved(name, save, *arguments, **options):
    save(name, *arguments, **options)
    return name


def edmft(name):
    return saved(name, np.savetxt, TABLE, header="s_oo= [2.0]\nEdc= [1.0]")


DATA = {
    "archive": lambda: triqs_archive({"Sigma_iw": {"up": ONE}}),
    "dcore": lambda: dcore_npz([ONE]),
    "dcore's text": lambda: dcore_text([ONE]),
    "edmft": lambda: edmft("sig.inp"),
    "table": lambda: saved("other.csv", np.savetxt, TABLE, delimiter=",", header="wn,re,im"),
    "npy": lambda: saved("other.npy", np.save, TABLE),
    "npz": lambda: saved("other.npz", np.savez, bins=TABLE),
    "tagged": lambda: saved(Path("corr"), Path.write_text, "pion 0.5 0.2 0.1\n"),
    "gzip": lambda: saved(Path("other.gz"), Path.write_bytes, gzip.compress(b"0 0.5\n1 0.2\n")),
}
WRITERS = [
    lambda path: write_dcore(path, OMEGA, [RETARDED]),
    lambda path: write_triqs(path, OMEGA, {"up": RETARDED}),
    lambda path: write_edmft(path, OMEGA, [RETARDED], edmft("Sig.average")),
]


@pytest.mark.parametrize("kind", DATA)
def test_data_are_refused_as_a_target_by_every_writer(run, kind):
    path = Path(DATA[kind]())
    before = path.read_bytes()
    for flag in "--export", "-o":
        status, _, err = run(f"fit {edmft('Sig.average')} {flag} {path}")
        assert status == 2 and "would be lost" in err
    for write in WRITERS:
        with pytest.raises(ValueError, match="would be lost"):
            write(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize("write", WRITERS)
def test_an_earlier_result_is_replaced_and_stays_private(run, write):
    write("result")
    Path("result").chmod(0o600)
    write("result")
    assert run("fit G.npy --beta 10 -o result")[0] == 0
    write("result")
    assert stat.S_IMODE(Path("result").stat().st_mode) == 0o600
