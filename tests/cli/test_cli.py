"""The command, as a user runs it."""

import csv
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import simpson

import writers
from skmaxent import MaxEntContinuation, __version__, smeared_band
from skmaxent._cli import main
from skmaxent.io import read_alf
from skmaxent.preprocessing import Rebin
from support import output, peaks
from writers import MATSUBARA, TAU


def test_table_to_spectrum(run):
    status, out, err = run("fit G.dat --beta 10 --columns tau,g,err --output A.csv")
    assert (status, err) == (0, "") and "chi2" in out
    model = MaxEntContinuation(10, domain="tau").fit(TAU.bins.mean(axis=0), errors=1e-4)
    assert list(output()) == ["omega", "A"]
    assert_allclose(output().A, model.spectrum_, atol=1e-6)
    text = Path("A.csv").read_text(encoding="utf-8")
    assert text.startswith(f"# skmaxent {__version__}\n")
    assert "# beta = 10.0\n" in text and '# alpha = "auto"\n' in text
    assert run("fit G.dat --beta 10 --columns tau,g,err")[1] == text


def test_the_summary_and_the_table_say_what_the_data_prove(run):
    status, out, _ = run("fit G.npy --beta 10 --omega -6 6 25 --bounds -o A.csv")
    assert status == 0 and "the data require 2 of the 2 drawn" in out and "resolution" in out
    table = output()
    band = smeared_band(MaxEntContinuation(10), MATSUBARA.bins, table.omega)
    for name in "low", "high", "estimate", "width":
        assert_allclose(table[f"smeared_{name}"], band[name], atol=1e-4)


def test_flags_reach_the_estimator(run):
    flags = "--alpha 50 --lam 2 --omega -6e0 6 61 --norm 1 --moment 1 0.255 --offset -1e-5"
    flags += " --covariance diagonal --default-model flat --difference central --solver cg"
    assert (
        run(f"fit G.npy --beta 10 --skip 2 --rebin 2 --cutoff 12 {flags} --retarded -o A.csv")[0]
        == 0
    )
    model = MaxEntContinuation(
        10,
        alpha=50,
        lam=2,
        omega=np.linspace(-6, 6, 61),
        norm=1,
        moments={1: 0.255},
        offset=-1e-5,
        covariance="diagonal",
        default_model="flat",
        difference="central",
        solver="cg",
    ).fit(Rebin(2).fit_transform(MATSUBARA.bins[2:, :12]))
    assert_allclose(output().A, model.spectrum_)
    assert_allclose(output().retarded_re, model.predict_retarded(model.omega_).real)


def test_search_band_and_plot(run):
    status, out, _ = run(
        "fit G.npy --beta 10 --search --folds 2 --bootstrap 3 -o A.csv --plot A.svg"
    )
    assert status == 0 and "chose lam" in out and "<svg" in Path("A.svg").read_text()
    assert (output().A_low <= output().A_high).all() and output().A_std.max() > 0


def test_warnings_are_printed_and_recorded(run):
    status, _, err = run(
        "fit G.dat --beta 10 --columns tau,g,_ --errors 1e-5 -o A.csv --bootstrap 2"
    )
    assert status == 0 and err.count("skmaxent: warning: χ²") == 1
    assert "# warning   χ²" in Path("A.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("write", "flags", "weight"),
    [
        (lambda: writers.w2dynamics("run.h5"), "--element 1,mean", 3),
        (lambda: writers.triqs("run.h5"), "--dataset 'run_*/down'", 2),
        (lambda: writers.smoqy(Path()), "--element 0,1,0", 4),
        (lambda: writers.alf_text(Path("Green_tau")), "--element 0,1,1", 4),
    ],
    ids=["w2dynamics", "triqs", "smoqy", "alf"],
)
def test_format_beta_and_domain_come_from_the_file(run, write, flags, weight):
    assert run(f"fit '{write()}' {flags} -o A.csv")[0] == 0
    table = output()
    assert np.trapezoid(table.A, table.omega) == pytest.approx(weight, rel=0.01)
    assert_allclose(peaks(table.omega.to_numpy(), table.A.to_numpy()), [-2, 2.1], atol=0.2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("fit", "FILE"),
        ("fit missing.dat", "No file matches 'missing.dat'"),
        ("fit .", "directory"),
        ("fit /dev/null", "a pipe"),
        ("fit G.dat --columns tau,g,err", "Pass --beta"),
        ("fit G.dat", "tau,g,err or wn,g,err"),
        ("fit G.dat --beta ten", "--beta"),
        ("fit G.dat --beta 5 --columns tau,g,err", "outside [0, beta]"),
        ("fit G.npy --beta 10 --errors auto", "one mean row"),
        ("fit G.dat --beta 10 --search", "needs bins"),
        ("fit G.dat --beta 10 --cutoff 5", "for Matsubara"),
        ("fit G.dat --beta 10 --columns tau,g,err --domain matsubara", "the file's data are tau"),
        ("fit G.dat --beta 10 --errors missing.dat", "missing.dat"),
        ("fit G.npy --beta -1", "beta must be"),
        ("fit G.npy --beta 10 --alpha best", "alpha must be"),
        ("fit G.npy --beta 10 --columns g", "does not apply"),
        ("fit G.npy --beta 10 --element 0", "--element"),
        ("fit G.npy --beta 10 --jobs 0", "--jobs must be"),
        ("fit G.npy --beta 10 --skip 12", "leaves too few"),
        ("fit G.npy --beta 10 --omega 1 -1 5", "MIN < MAX"),
        ("fit G.npy --beta 10 --omega -1 1 1e12", "exceed the limit"),
        ("fit G.npy --beta 10 --search 0 1 5", "above 0"),
        ("fit G.npy --beta 10 --search --lam 1", "--lam cannot"),
        ("fit G.npy --beta 10 --bootstrap 1", "--bootstrap must be"),
        ("fit G.npy --beta 10 --default-model bell", "or a file"),
        ("fit G.npy --beta 10 -o nowhere/A.csv", "existing folder"),
        ("fit G.npy --beta 10 --plot A.xyz", "must end in"),
        ("fit G.npy --beta 10 -o A.png --plot ./A.png", "same file"),
    ],
)
def test_a_mistake_gets_one_line_and_writes_nothing(run, line, message):
    status, out, err = run(line)
    assert status == 2 and out == "" and message in err and err.count("\n") == 1
    assert sorted(os.listdir()) == ["G.dat", "G.npy"]


@pytest.mark.parametrize("target", ["G.dat", "./G.dat", "link", "hard", "err.dat"])
def test_an_input_is_never_overwritten(run, target):
    np.savetxt("err.dat", np.full(21, 1e-4))
    os.symlink("G.dat", "link")
    os.link("G.dat", "hard")
    before = Path(target).read_bytes()
    status, _, err = run(f"fit G.dat --beta 10 --errors err.dat -o {target}")
    assert status == 2 and "is an input" in err and Path(target).read_bytes() == before


def test_a_failed_write_keeps_the_old_output(run, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    Path("A.csv").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, _, err = run("fit G.npy --beta 10 -o A.csv")
    assert status == 2 and "No space left" in err and Path("A.csv").read_text() == "old"
    assert sorted(os.listdir()) == ["A.csv", "G.dat", "G.npy"]


def test_a_file_name_stays_text(run):
    name = 'a,=1+1;@b\n9,9\t=2 "$x^$".npy'
    os.rename("G.npy", name)
    assert run(["fit", name, "--beta", "10", "-o", "A.csv"])[0] == 0
    lines = Path("A.csv").read_text(encoding="utf-8").splitlines()
    assert all(line.startswith("#") for line in lines[: lines.index("omega,A")])
    for delimiter in ",;\t":
        cells = [cell for row in csv.reader(lines, delimiter=delimiter) for cell in row]
        assert not any(cell.startswith(("=", "@")) for cell in cells)


def test_demo_as_a_module_on_an_ascii_console(tmp_path):
    environment = {
        **os.environ,
        "PYTHONIOENCODING": "ascii",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    command = [sys.executable, "-m", "skmaxent", "demo"]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert result.returncode == 0 and "chose lam" in result.stdout and result.stderr == ""
    assert (tmp_path / "skmaxent_demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "weight"),
    [
        ("anderson_lattice/G_cc_imag.txt --columns wn,im --errors 1e-4", 0.945),
        ("attractive_hubbard/green.npz", 1),
        (
            "attractive_hubbard/dos.bins.out --format indexed "
            "--grid attractive_hubbard/tgrids.out --domain tau",
            1,
        ),
        ("dca_hubbard/green.npz", 1),
        ("iqist_histogram/green.npz", 1),
        ("alps_u2/G_tau --beta 2", 1),
        ("alps_u2/Gomegain --columns wn,re,errre,im,errim", 1),
        ("omegamaxent_tutorial/fermion_G.dat --errors omegamaxent_tutorial/fermion_error.dat", 1),
        (
            "omegamaxent_tutorial/boson_G.dat --columns wn,g "
            "--errors omegamaxent_tutorial/boson_error.dat",
            1,
        ),
        (
            "srvo3_self_energy/siw.npy --beta 38 "
            "--errors srvo3_self_energy/siw_err.npy --offset auto",
            4.77,
        ),
        ("alf_spin/SpinZ_tau --element mean --symmetric --skip 1", None),
    ],
)
def test_real_files(real_data, tmp_path, monkeypatch, line, weight):
    monkeypatch.chdir(real_data)
    assert main(["fit", *line.split(), "-o", str(tmp_path / "A.csv")]) == 0
    table = output(tmp_path / "A.csv")
    if weight is None:  # The static susceptibility, from the file's own χ(τ).
        weight = simpson(
            read_alf(line.split()[0], skip=1).bins.mean(axis=(0, 1)).real.ravel(), dx=0.1
        )
    unknown = table.get("A_over_omega", table.A)
    assert np.trapezoid(unknown, table.omega) == pytest.approx(weight, rel=0.02)


@pytest.mark.parametrize("flags", ["--columns tau,g,_", "--columns tau,g,err --errors auto"])
def test_errors_are_estimated_and_the_command_says_so(run, flags):
    status, out, _ = run(f"fit G.dat --beta 10 {flags} --bootstrap 3 -o A.csv --plot A.png")
    assert status == 0 and "errors    estimated from the scatter" in out
    model = MaxEntContinuation(10, domain="tau").fit(TAU.bins.mean(axis=0), errors="auto")
    assert_allclose(output().A, model.spectrum_, atol=1e-4)


@pytest.mark.parametrize(
    "line",
    [
        "--help",
        "fit --help",
        "fit",
        "fit G.dat --domain time",
        "fit none.dat",
        "fit G.dat --lam big",
    ],
)
def test_help_and_mistakes_need_no_scikit_learn(run, line):
    code = (
        "import atexit, sys; from skmaxent._cli import main; "
        "atexit.register(lambda: print('sklearn' in sys.modules)); sys.exit(main())"
    )
    done = subprocess.run([sys.executable, "-c", code, *line.split()], capture_output=True)
    assert done.returncode == (0 if "help" in line else 2)
    assert done.stdout.split()[-1] == b"False"


def test_a_choice_at_the_edge_is_named(run):
    assert "edge" in run("fit G.npy --beta 10 --search 1e-6 1e-5 2 --folds 2 -o A.csv")[1]
    assert "edge" not in run("fit G.npy --beta 10 --search --folds 2 -o A.csv")[1]
    status, out, err = run("demo -o A.csv")
    assert (status, err) == (0, "") and "edge" not in out
    assert len(peaks(output().omega.to_numpy(), output().A.to_numpy())) == 3
