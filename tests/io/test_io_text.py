"""Text as people save it gives the clean file's numbers, or an error that names the line."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skmaxent._utils import limits
from skmaxent.datasets import make_bins
from skmaxent.io import read_bins, read_table

DATA = make_bins(n_bins=4, n_points=8, random_state=0)
TAU = make_bins(n_bins=4, n_points=8, domain="tau", random_state=0)
G, WN, ERR = DATA.bins[0], DATA.grid, np.linspace(1e-3, 2e-3, 8)


@pytest.fixture
def save(tmp_path):
    names = (tmp_path / f"file{i}.dat" for i in itertools.count())

    def save(content, encoding="utf-8"):
        path = next(names)
        path.write_bytes((content if isinstance(content, str) else lines(content)).encode(encoding))
        return path

    return save


def lines(rows):
    return "".join(" ".join(f"{value:.15e}" for value in row) + "\n" for row in rows)


def random_file(rng):
    """Write random numbers in a random combination of habits. Return the text and the numbers."""

    def pick(*options):
        return options[rng.integers(len(options))]

    count = int(rng.integers(2, 12))
    table = rng.normal(size=(count, 4)) * 10.0 ** rng.integers(-120, 3, size=(count, 4))
    table[:, 0], table[:, 3] = np.cumsum(rng.uniform(0.1, 1, count)), np.abs(table[:, 3])
    delimiter, mark = pick(
        (" ", "."), ("  \t", "."), (",", "."), (", ", "."), (";", "."), (";", ","), ("\t", ",")
    )
    exponent, quote = pick("e", "E", "D", "d"), pick("", "", '"') * (delimiter in ",;")
    style = pick("plain", "python", "pair") if mark == "." else pick("plain", "python")

    def number(value, sign=""):
        return f"{value:{sign}.16e}".replace("e", exponent).replace(".", mark)

    def row(w, real, imag, err):
        middle = {
            "plain": [number(real), number(imag)],
            "python": [pick("{}{}j", "({}{}j)").format(number(real), number(imag, "+"))],
            "pair": [pick("({},{})", "( {} , {} )").format(number(real), number(imag))],
        }[style]
        cells = [quote + cell + quote for cell in (number(w), *middle, number(err))]
        return (
            delimiter.join(cells) + pick("", "", " ", " # note, 1.5; x") + pick("\n", "\n", "\n\n")
        )

    names = ["wn", *(["re", "im"] if style == "plain" else ["g"]), "err"]
    head = pick("", "# run 7, U=2.5\n", "Results of 3 May; U = 2,5\n", "2026 run\n\n")
    head += pick("", pick(str.upper, str.title)(delimiter.join(names)) + "\n")
    text = head + "".join(row(*values) for values in table)
    return pick(text, text.rstrip() + " ").replace("\n", pick("\n", "\r\n", "\r")), table


@pytest.mark.parametrize("seed", range(10))
def test_any_habit_gives_the_same_numbers(save, seed):
    rng = np.random.default_rng(seed)
    for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32") * 8:
        text, table = random_file(rng)
        data = read_table(save(text, encoding), "wn,re,im,err")
        found = [data.grid, data.bins[0].real, data.bins[0].imag, data.errors]
        assert_array_equal(np.transpose(found), table, err_msg=text)


@pytest.mark.parametrize("seed", range(5))
def test_a_damaged_row_is_named_by_its_line(save, seed):
    rng = np.random.default_rng(seed)
    for damage in ("1.5x", "****", "nan", "", "1 2", "1_0", "1.2.3", "--1", "#N/A", "#DIV/0!") * 3:
        cells = [
            [f"{value:.6f}" for value in row] for row in zip(WN, G.real, G.imag, ERR, strict=True)
        ]
        row, column = rng.integers(8), rng.integers(4)
        cells[row][column] = damage
        text = "# comment\n" + "".join(" ".join(line) + "\n" for line in cells)
        with pytest.raises(ValueError, match=f"line {row + 2}:"):
            read_table(save(text), "wn,re,im,err")


def test_a_file_cut_anywhere_in_its_last_row_is_refused(save):
    text = lines(zip(WN, G.real, G.imag, ERR, strict=True)).rstrip()
    assert_allclose(read_table(save(text)).errors, ERR)
    for cut in range(1, len(text.rpartition("\n")[2])):
        with pytest.raises(ValueError, match="line 8:"):
            read_table(save(text[:-cut]))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1.0-100\n2.5D+00\n", [1e-100, 2.5]),
        ("0,5\n\u22121,25\n", [0.5, -1.25]),
        ("1 + 2im,\n3.0 - 1.5i,\n", [1 + 2j, 3 - 1.5j]),
        ("# Messung \xfc\n1.5\n2.5\n", [1.5, 2.5]),
    ],
)
def test_single_spellings(save, text, values):
    encoding = "latin-1" if "\xfc" in text else "utf-8"
    assert_array_equal(read_table(save(text, encoding), "g").bins, [values])


@pytest.mark.parametrize(
    "text", ["1,5;1.234,5\n2,5;3,5\n3,5;1,0\n", "1.5,,2.0\n2.5,1.0,2.0\n3.5,1.0,2.0\n"]
)
def test_thousands_marks_and_empty_cells_are_not_guessed(save, text):
    with pytest.raises(ValueError, match="line 1:"):
        read_table(save(text), "tau,g")


def test_columns_from_the_header_or_the_only_layout_that_suits(save):
    data = read_table(save("# Im_G, omega_n, ERROR\n" + lines(zip(G.imag, WN, ERR, strict=True))))
    assert_allclose(data.bins, [1j * G.imag])
    assert data.params["beta"] == 10 and (data.statistics, data.domain) == ("fermion", "matsubara")
    assert_allclose(read_table(save(zip(WN, G.real, G.imag, strict=True))).bins, [G])
    times = save(zip(TAU.grid, TAU.bins[0], ERR, strict=True))
    assert (
        read_table(times, beta=10).domain == "tau" and read_table(times, "tau,g,err").beta is None
    )
    assert read_table(save("# beta = 10\n" + times.read_text())).beta == 10
    with pytest.raises(ValueError, match="tau,g,err or wn,g,err"):
        read_table(times)
    with pytest.raises(ValueError, match=r"header .* says tau,err,g"):
        read_table(save("tau err g\n" + times.read_text()), "tau,g,err")


def test_remarks_and_an_index_beside_the_numbers(tmp_path):
    frame = pd.DataFrame({"tau": TAU.grid, "g": TAU.bins[0], "err": ERR, "note": "checked"})
    frame.to_csv(tmp_path / "G.csv")
    for columns in (None, "tau,g,err", "_,tau,g,err,_"):
        assert_allclose(read_table(tmp_path / "G.csv", columns).bins, TAU.bins[:1])


def test_five_columns_are_never_guessed(save):
    path = save(zip(WN, G.real, ERR, G.imag, 2 * ERR, strict=True))
    with pytest.raises(ValueError, match="wn,re,im,errre,errim or wn,re,errre,im,errim"):
        read_table(path)
    with pytest.raises(ValueError, match="line 1: a negative error"):
        read_table(path, "wn,re,im,errre,errim")
    assert_allclose(read_table(path, "wn,re,errre,im,errim").errors, ERR * (1 + 2j))
    for columns, message in [
        ("wn,re,im", "5 columns, but 3"),
        ("wn,x", "Unknown"),
        ("wn,err", "must name"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_table(path, columns)


def test_separate_errors_and_covariance(save):
    path = save(zip(WN, G.real, G.imag, strict=True))
    assert_allclose(read_table(path, errors=save(ERR[:, None])).errors, ERR)
    assert_allclose(
        read_table(path, errors=save(zip(WN, ERR, 2 * ERR, strict=True))).errors, ERR * (1 + 2j)
    )
    matrix = np.outer(ERR, ERR) + np.diag(ERR)
    triangle = [(i, j, matrix[i, j]) for i, j in zip(*np.triu_indices(8), strict=True)]
    for rows in (matrix, triangle):
        assert_allclose(read_table(path, covariance=save(rows)).errors, matrix)
    with pytest.raises(ValueError, match="not the data's grid"):
        read_table(path, errors=save(zip(2 * WN, ERR, strict=True)))
    with pytest.raises(ValueError, match="square table of size 8 or 16"):
        read_table(path, covariance=save(matrix[:5]))


def test_bins_as_rows(save, tmp_path):
    assert_allclose(read_bins(save(TAU.bins), "rows").bins, TAU.bins)
    assert_allclose(read_bins(save(DATA.bins.view(float)), "rows", "re,im").bins, DATA.bins)
    np.savetxt(tmp_path / "numpy.txt", DATA.bins)
    pd.DataFrame(DATA.bins).to_csv(tmp_path / "pandas.csv")
    pd.DataFrame(DATA.bins).to_csv(tmp_path / "no_index.csv", index=False)
    for name in ("numpy.txt", "pandas.csv", "no_index.csv"):
        assert_allclose(read_bins(tmp_path / name, "rows").bins, DATA.bins)


def blocks(marker, with_grid):
    tables = (zip(TAU.grid, row, strict=True) if with_grid else row[:, None] for row in TAU.bins)
    return "".join(marker.format(i + 1) + lines(table) for i, table in enumerate(tables))


def indexed():
    return "4 8\n" + "".join(
        f"{i} {j} {value:.16f}\n" for (i, j), value in np.ndenumerate(TAU.bins)
    )


@pytest.mark.parametrize(
    ("layout", "columns", "text"),
    [
        ("blocks", "tau,g", blocks("\n\nbins: {}\n", True)),
        ("blocks", "tau,g", blocks("", True)),
        ("blocks", "g", blocks("{}\n", False)),
        ("blocks", "g", blocks("\n", False)),
        ("blocks", "g", blocks("# bin {}\n", False)),
        ("indexed", None, indexed()),
    ],
    ids=["marked", "joined", "numbered", "blank", "commented", "indexed"],
)
def test_blocks_and_indices_with_a_cut_off_last_bin(save, layout, columns, text):
    grid = save("8 10.0 0.1\n" + lines(enumerate(TAU.grid)))
    data = read_bins(save(text), layout, columns, grid=grid)
    assert_allclose(data.bins, TAU.bins)
    assert_allclose(data.grid, TAU.grid)
    assert data.beta == 10
    kept = text.splitlines(keepends=True)[:-3]
    with pytest.raises(ValueError, match=f"line {len(kept) - 4}: the last bin is cut off"):
        read_bins(save("".join(kept)), layout, columns)


def test_bins_are_not_taken_for_one_long_mean(save):
    with pytest.raises(ValueError, match=r"line 9: the grid point 0 appears again.*read_bins"):
        read_table(save(blocks("", True)), "tau,g")
    with pytest.raises(ValueError, match=r"announces \[4, 8\]"):
        read_bins(save("".join(indexed().splitlines(keepends=True)[:-8])), "indexed")


def test_one_file_for_each_bin_in_natural_order(tmp_path):
    for number, row in zip((1, 2, 10, 11), DATA.bins, strict=True):
        np.savetxt(tmp_path / f"G.{number}.dat", np.column_stack([WN, row.real, row.imag]))
    data = read_bins(tmp_path / "G.*.dat", "files")
    assert_allclose(data.bins, DATA.bins)
    assert data.beta == 10
    np.savetxt(tmp_path / "G.12.dat", np.column_stack([WN, G.real, G.imag])[:5])
    with pytest.raises(ValueError, match=r"G\.12\.dat' has shape \(5,\)"):
        read_bins(tmp_path / "G.*.dat", "files")
    with pytest.raises(FileNotFoundError, match="No file matches"):
        read_bins(tmp_path / "H*", "files")


@pytest.mark.parametrize(
    ("text", "message"), [("", "no rows"), ("just words\n", "no rows"), ("1 2\n\0\0\1", "binary")]
)
def test_files_without_a_table(save, text, message):
    with pytest.raises(ValueError, match=message):
        read_table(save(text))


def test_an_oversized_file_is_refused_unread(save, monkeypatch):
    monkeypatch.setitem(limits.LIMITS, "bytes of text", (10, ""))
    with pytest.raises(ValueError, match="bytes of text exceed the limit"):
        read_table(save("\0" * 11))
