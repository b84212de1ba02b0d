"""The fast reading of many lines agrees with Python's `float`, and with reading line by line."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skmaxent.io import read_bins
from skmaxent.io._text.cells import read_lines
from skmaxent.io._text.dialect import Dialect, parse_number, split_comment, without_comments


@pytest.mark.parametrize("form", ["%.18e", "%+.16E", "%.17g", "%.60f"])
def test_every_digit_is_kept(tmp_path, form):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100, 50)) * 10.0 ** rng.integers(-30, 30, (100, 50))
    np.savetxt(tmp_path / "G.dat", values, form)
    assert_array_equal(read_bins(tmp_path / "G.dat", "rows").bins, values)


def check_as_alone(lines, dialect):
    """Compare each line with its cells, parsed one by one. Return how many lines are rows."""
    found = read_lines(without_comments("\n".join(lines)), dialect)
    ends = np.cumsum(found.widths)
    assert len(ends) == len(lines) and ends[-1] == found.values.size
    for i, line in enumerate(lines):
        cells, part = (
            dialect.split(split_comment(line)[0]),
            slice(ends[i] - found.widths[i], ends[i]),
        )
        try:
            expected = [parse_number(cell) for cell in cells]
        except ValueError:
            expected = []
            assert found.words[i] == cells, line
        assert found.values[part].tolist() == expected, line
        assert found.is_complex[part].tolist() == [isinstance(v, complex) for v in expected], line
    return np.count_nonzero(found.widths)


@pytest.mark.parametrize("form", ["2 {}", "({},2)", "(2,{})", "({})", "1j ({})", "{}j"])
def test_no_word_is_read_otherwise_than_alone(form):
    words = ["".join(word) for size in range(1, 5) for word in product("1.e+-", repeat=size)]
    for word in [*words, "1e999", "4e-324", "1.0-100", "1.2.3", "9" * 400, "1_0", "0x1", "1Q2"]:
        assert check_as_alone(["1.5 2.5", form.format(word)], Dialect(None, False))


DIALECTS = [Dialect(*pair) for pair in product((None, ",", ";"), (False, True))]
DIALECTS += [Dialect(None, False, 0, 1), Dialect(",", False, 0, 1), Dialect(";", False, 1, 2)]


@pytest.mark.parametrize("dialect", DIALECTS, ids=str)
def test_a_line_is_read_as_it_would_be_alone(dialect):
    rng = np.random.default_rng(0)
    parts = ["1", "-2.5", "3,5", "4D-1", "(1,2)", "(1, 2)", "(1;2)", "1+2j", "(1-2j)", '"7"']
    parts += [" ", " ", " ", " ", "\t", ",", ",", ";", ";", "(", ")", '"', "j", "x", "# 1", " ! 1"]
    parts += ["#a", "#N/A", "!x", "//", "/", "e", "ok", '"ok"', "1-2i", '"(1,2)"', '"1+2j"']
    lines = ["".join(rng.choice(parts, rng.integers(1, 7))) for _ in range(5000)]
    assert check_as_alone(lines, dialect) > 50
    for line in lines[:1000]:  # By itself, a line may pass for a table.
        check_as_alone([line, "", " "], dialect)
        check_as_alone([line], dialect)
