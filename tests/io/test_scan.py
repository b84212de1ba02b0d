"""The fast reading of many lines agrees with Python's `float`, and with reading line by line."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmaxent.io import read_bins
from skmaxent.io._text.dialect import Dialect, parse_number, split_comment
from skmaxent.io._text.scan import scan

MANY = "1.5 2.5\n" * 1500  # Enough for the fast conversion.


@pytest.mark.parametrize("form", ["%.18e", "%+.16E", "%.17g", "%.60f"])
def test_every_digit_is_kept(tmp_path, form):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100, 50)) * 10.0 ** rng.integers(-30, 30, (100, 50))
    np.savetxt(tmp_path / "G.dat", values, form)
    assert_array_equal(read_bins(tmp_path / "G.dat", "rows").bins, values)


def test_no_word_is_read_otherwise_than_by_python():
    words = ["".join(word) for size in range(1, 5) for word in product("1.e+-", repeat=size)]
    for word in [*words, "1e999", "1e-999", "4e-324", "1.0-100", "1.0+100", "1.2.3", "9" * 400]:
        found = scan(f"{MANY}{word}\n", Dialect(None, False))
        try:
            expected = [float(word)]
        except ValueError:
            expected = []
        assert found.values[3000:].tolist() == expected, word
        assert found.unread[-1] == (not expected), word


DIALECTS = [Dialect(*pair) for pair in product((None, ",", ";"), (False, True))]
DIALECTS += [Dialect(None, False, 0, 1), Dialect(",", False, 0, 1), Dialect(";", False, 1, 2)]


@pytest.mark.parametrize("dialect", DIALECTS, ids=str)
def test_a_line_is_read_as_it_would_be_alone_or_left_unread(dialect):
    rng = np.random.default_rng(0)
    parts = ["1", "-2.5", "3,5", "4D-1", "(1,2)", "(1, 2)", "(1;2)", "1+2j", "(1-2j)", '"7"']
    parts += [" ", " ", " ", " ", "\t", ",", ",", ";", ";", "(", ")", '"', "j", "x", "# 1", " ! 1"]
    parts += ["#a", "#N/A", "!x", "//", "/", "e", "ok", '"ok"', "1-2i", '"(1,2)"', '"1+2j"']
    lines = ["".join(rng.choice(parts, rng.integers(1, 7))) for _ in range(20_000)]
    found = scan("\n".join(lines) + "\n", dialect)
    rows = np.split(found.values, np.cumsum(found.widths))
    assert (found.widths > 0).sum() > 200
    for line, row, unread in zip(lines, rows, found.unread, strict=False):
        if not unread:
            cells = dialect.split(split_comment(line)[0])
            assert row.tolist() == [parse_number(cell) for cell in cells], line
