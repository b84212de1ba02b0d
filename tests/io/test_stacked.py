"""Tables in which a column of labels tells several spectra apart."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skmaxent.io import read_table

WN = np.pi / 10 * np.arange(1, 12, 2)
G = 1 / (1j * WN - np.array([[0.5], [-1.0]]))


def stacked(folder, labels=("xy", "yz"), column=0, delimiter=",", remarks=((), ()), title=""):
    rows = [("element", ["wn", "re", "im", *remarks[0]])]
    for label, values in zip(labels, G, strict=True):
        for w, g in zip(WN, values, strict=True):
            rows.append((label, [f"{w:.8f}", f"{g.real:.8f}", f"{g.imag:.8f}", *remarks[1]]))
    lines = [delimiter.join([*row[:column], label, *row[column:]]) for label, row in rows]
    (folder / "G.csv").write_text(title + "\n".join(lines) + "\n", encoding="utf-8")
    return folder / "G.csv"


@pytest.mark.parametrize("delimiter", [",", "; ", "\t"])
@pytest.mark.parametrize("column", [0, 1, 3])
@pytest.mark.parametrize(
    "labels",
    [
        ("3z2-r2", "x2-y2"),
        ("d(xy)", "d[xy]"),
        ("K", "K'"),
        ("3d1", "2j"),
        ("+1/2", "-1/2"),
        ("alpha", "beta"),
        ("↑", "↓"),
        ("1", "1a"),
        ('"(0, pi)"', '"d xy"'),
    ],
)
def test_labels_are_kept_as_written(tmp_path, labels, column, delimiter):
    data = read_table(stacked(tmp_path, labels, column, delimiter))
    assert data.labels == tuple(label.strip('"') for label in labels)
    assert_allclose(data.bins[0], G, atol=1e-8)


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize("column", [0, 3])
def test_a_last_column_of_remarks(tmp_path, column, delimiter):
    remarks = ["My notes"], ["seen 2 times"]
    data = read_table(stacked(tmp_path, column=column, delimiter=delimiter, remarks=remarks))
    assert data.labels == ("xy", "yz")
    assert_allclose(data.bins[0], G, atol=1e-8)


def test_an_unknown_column_of_numbers_is_not_guessed(tmp_path):
    with pytest.raises(ValueError, match="Name"):
        read_table(stacked(tmp_path, remarks=(["weight"], ["0.5"])))


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("title", ["beta = 10\n", "beta: 10\n", "# beta = 10\n"])
def test_a_setting_above_the_table_is_no_label(tmp_path, title, column):
    data = read_table(stacked(tmp_path, column=column, title=title))
    assert (data.beta, data.labels) == (10, ("xy", "yz"))


@pytest.mark.parametrize("column", [0, 1, 3])
@pytest.mark.parametrize("row", [0, 3])
@pytest.mark.parametrize("part", [WN, G[0].real, G[0].imag])
def test_the_bad_cell_is_blamed(tmp_path, part, row, column):
    path = stacked(tmp_path, column=column)
    path.write_text(path.read_text().replace(f"{part[row]:.8f}", "n/a", 1))
    with pytest.raises(ValueError, match=f"line {row + 2}: .?n/a.? is not a number"):
        read_table(path, np.insert(np.array(["wn", "re", "im"], object), column, "element"))


@pytest.mark.parametrize("labels", [("xy", "Ni 3d"), ("Ni 4s", "Ni 3d")])
def test_a_label_of_two_words_is_quoted_as_written(tmp_path, labels):
    with pytest.raises(ValueError, match="'Ni 3d' is not a number"):
        read_table(stacked(tmp_path, labels))
