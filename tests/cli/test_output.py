"""The command's files are written all or none, and its labels are distinct and harmless."""

import os
from argparse import Namespace
from pathlib import Path
from urllib.parse import unquote

import pytest

from skmaxent._cli._output import deliver
from skmaxent._utils.paths import plain_label


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("A.csv").write_text("old table")
    Path("A.h5").write_text("old export")
    return contents()


def three_files(output="A.csv", plot="A.png", export="A.h5"):
    deliver(Namespace(output=output, plot=plot), "table", b"image", [], others={export: b"export"})


def test_all_are_written_and_reported(old, capsys):
    three_files()
    assert contents() == {"A.csv": b"table", "A.png": b"image", "A.h5": b"export"}
    assert capsys.readouterr().out.count("wrote") == 3


@pytest.mark.parametrize("output", ["A.csv", None])
@pytest.mark.parametrize("which", ["plot", "export"])
def test_one_unwritable_file_leaves_all(old, capsys, which, output):
    with pytest.raises(OSError, match=r"Cannot write .?gone"):
        three_files(output, **{which: "gone/A.png"})
    assert contents() == old and capsys.readouterr().out == ""


@pytest.mark.parametrize("failure", [PermissionError(1, "Not permitted"), KeyboardInterrupt()])
def test_files_are_put_back_if_the_last_cannot_be_replaced(old, monkeypatch, failure):
    replace, changed = Path.replace, Path("A.csv").stat().st_mtime_ns

    def refuse_export(source, target):
        if target.name == "A.h5":
            raise failure
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", refuse_export)
    with pytest.raises((OSError, KeyboardInterrupt)):
        three_files()
    assert contents() == old and Path("A.csv").stat().st_mtime_ns == changed


def test_a_read_only_folder_leaves_the_old_table(run):
    Path("A.csv").write_text("old")
    Path("locked").mkdir(mode=0o555)
    if os.access("locked", os.W_OK):
        pytest.skip("This user may write anywhere.")
    status, _, err = run("fit G.npy --beta 10 -o A.csv --plot locked/A.png")
    assert status == 2 and "read-only" in err and Path("A.csv").read_text() == "old"


def test_two_flags_cannot_share_a_file(run):
    assert (
        "--output and --export are the same file" in run("fit G.npy -o A.csv --export ./A.csv")[2]
    )


@pytest.mark.parametrize("label", ["3z2-r2", "d(xy)", "d[xy]", "K'", "Γ", "up_0", "-0.5", "-1e-05"])
def test_usual_labels_are_unchanged(label):
    assert plain_label(label) == label


@pytest.mark.parametrize(
    "label", ["=1+1", "+A1", "-1-A1", "@x", "'x", "a,=b", "a;b", 'a"b', "a#b", "\tx", "-1\n", "%3D"]
)
def test_other_labels_are_harmless_and_can_be_recovered(label):
    plain = plain_label(label)
    assert plain[0] not in "=+-@'" and not set(plain) & set(',;"#\t\n ')
    assert unquote(plain) == label
