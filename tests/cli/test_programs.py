"""Files as other programs wrote them go through the command, with only what they cannot say."""

import re
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import dmft
import writers
from skmaxent.io import read_alf
from support import OMEGA, output, peaks, spectra, weights


@pytest.fixture
def folder(real_data):
    return real_data / "solver_files"


@pytest.fixture
def fit(run, folder):
    """Continue a file of the folder into A.csv, and return the summary."""

    def fit(line):
        name, *flags = line.split()
        status, out, err = run(["fit", str(folder / name), *flags, "-o", "A.csv"])
        assert status == 0, err
        return out

    return fit


def apart(first, second):
    return np.abs(first - second).sum() / np.abs(second).sum()


@pytest.mark.parametrize(
    ("line", "count", "weight"),
    [
        ("w2dynamics_bethe.hdf5 --element 0,mean", 1, 1),
        ("w2dynamics_two_band.hdf5 --element all,mean", 2, 1),
        ("w2dynamics_prnio2.hdf5 --element all", 2, 1),
        ("triqs_anderson.h5 --dataset G_tau", 2, 1),
        ("triqs1_tau_kind.h5 --dataset up_xy", 1, 1),
        ("triqs1_ground_state.h5 --beta inf", 1, 0.5),
        ("alf_projective.h5 --dataset Green_tau --element mean", 1, 0.5),
        ("alps_boson.dat --columns wn,re,errre,im,errim", 1, 1.2011),
    ],
)
def test_sum_rules(fit, line, count, weight):
    norms = re.findall(r"norm +([\d.]+)", fit(line))
    assert len(spectra()) == count
    assert_allclose(np.array(norms, float), [weight] * count, rtol=0.02)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("triqs_bethe.h5", "'G_l/down', 'G_l/up', 'G_tau/down'"),
        ("triqs1_sr2ruo4.h5", "'S_iw/down_0'"),
        ("alf_square.h5", "'Den_tau', 'Green_tau'"),
        ("deac_greens.jld2", "'Gτ', 'Gτ_calc', 'Gω'"),
        ("w2dynamics_two_band.hdf5", "holds giw, siw, gtau"),
        ("w2dynamics_prnio2.hdf5 --dataset gtau --element all", "is NaN throughout"),
        ("edmft_Sig.out", "already on the real axis"),
        ("alps_legendre_spectrum.dat", "wrong sign"),
        ("spm_spectrum.dat", "does not say what they are"),
        ("deac_greens.jld2 --dataset Gτ --domain tau", "--points-axis 0"),
        ("deac_greens.jld2 --dataset Gω --points-axis 0", "--negate"),
    ],
)
def test_what_is_missing_is_named(run, folder, line, message):
    name, *flags = line.split()
    status, _, err = run(["fit", str(folder / name), *flags])
    assert status == 2 and message in err


def test_a_w2dynamics_self_energy_has_the_moments_that_the_file_states(fit, folder):
    out = fit("w2dynamics_prnio2.hdf5 --dataset siw --element 0,0")
    with h5py.File(folder / "w2dynamics_prnio2.hdf5") as file:
        constant, first = file["dmft-last/ineq-001/smom/value"][0, 0]
    found = dict(re.findall(r"^(norm|offset) +(\S+)", out, re.MULTILINE))
    assert float(found["offset"]) == pytest.approx(constant, rel=0.02)
    assert float(found["norm"]) == pytest.approx(-first, rel=0.02)
    assert "a mean with errors" in out and "quasiparticle weight Z = 0.2" in out


def test_a_full_w2dynamics_matrix_has_the_spins_on_its_diagonal(fit):
    fit("w2dynamics_prnio2.hdf5 --dataset giw-full --matrix --cutoff 100")
    assert weights() == pytest.approx({"0_0": 1, "0_1": 0, "1_0": 0, "1_1": 1}, abs=0.02)


def test_legendre_coefficients_and_times_of_one_run_agree(fit):
    fit("triqs_bethe.h5 --dataset G_[lt]*")
    found = spectra()
    for spin in "up", "down":
        assert apart(found[f"G_l/{spin}"], found[f"G_tau/{spin}"]) < 0.25
        assert len(peaks(OMEGA, found[f"G_l/{spin}"])) == 3


def test_one_susceptibility_on_three_meshes(fit):
    fit("triqs_boson_meshes.h5 --dataset chi_*")
    found = spectra()
    assert max(apart(found[name], found["chi_iw"]) for name in ("chi_l", "chi_tau")) < 0.05


def test_an_old_archive_gives_the_t2g_orbitals(fit):
    z = np.array(re.findall(r"Z = ([\d.]+)", fit("triqs1_sr2ruo4.h5 --dataset S_iw/up_*")), float)
    assert 0.2 < z[0] < z[1] == z[2] < 0.4  # xy is the heaviest, and xz and yz are equivalent.


def test_edmft_needs_no_flag(fit):
    z = np.array(re.findall(r"Z = ([\d.]+)", fit("edmft_Sig.average")), float)
    assert_allclose(z, [0.39, 0.32, 0.27, 0.27, 0.27], atol=0.08)  # Those of its own continuation.


def test_alf_s_analysis_is_the_mean_of_its_bins(fit, folder):
    bins = read_alf(folder / "alf_doped.h5", "Green_tau", skip=1).bins.mean(axis=1).real.squeeze()
    analysed = read_alf(folder / "alf_doped.g_dat")
    assert (np.abs(bins.mean(axis=0) - analysed.bins[0]) < analysed.errors).all()
    assert "times; fermions, beta = 4" in fit("alf_doped.g_dat")
    assert weights()[None] == pytest.approx(1, abs=0.02)


def test_every_momentum_of_a_half_filled_square_lattice(fit, folder):
    fit("alf_square.h5 --dataset Green_tau --element all --plot A.png")
    momenta = read_alf(folder / "alf_square.h5", "Green_tau").momenta
    means = [
        np.trapezoid(p.omega * p.A, p.omega) for _, p in output().groupby("element", sort=False)
    ]
    assert_allclose(means, -2 * np.cos(momenta).sum(axis=1), atol=0.25)  # The first moment is ε(k).


@pytest.mark.parametrize(
    ("line", "truth"),
    [
        ("alps_legendre.dat --beta 2 --domain legendre", "alps_legendre_spectrum.dat"),
        ("spm_Gtau.in --columns tau/beta,g,_", "spm_spectrum.dat"),
    ],
)
def test_the_spectrum_that_comes_with_the_file(fit, folder, line, truth):
    fit(line)
    assert apart(spectra()[None], np.interp(OMEGA, *np.loadtxt(folder / truth).T[:2], 0, 0)) < 0.05


@pytest.mark.parametrize("flags", ["Gτ --domain tau", "Gω --negate"])
def test_julia_s_arrays(fit, folder, flags):
    fit(f"deac_greens.jld2 --points-axis 0 --dataset {flags}")
    assert weights()[None] == pytest.approx(1, abs=0.02)


def test_the_manual_s_recipes(run, folder):
    sources = {
        "run.hdf5": "w2dynamics_two_band.hdf5",
        "archive.h5": "triqs_bethe.h5",
        "data.h5": "alf_square.h5",
        "Sig.average": "edmft_Sig.average",
        "Gtau.in": "spm_Gtau.in",
        "square_sigma_iw.npz": "../round_trip/dcore/square_sigma_iw.npz",
    }
    for name, source in sources.items():
        Path(name).symlink_to(folder / source)
    Path("post").mkdir()
    names = "dmft_output/Sigma_iw", "DMFT_results/last_iter/Sigma_freq_0"
    dmft.triqs_archive({name: {"up": dmft.sigma(1j * dmft.WN)} for name in names})
    Path("bins").mkdir()
    writers.smoqy(Path("bins"))
    page = (Path(__file__).parents[2] / "docs/recipes.md").read_text(encoding="utf-8")
    assert [run(line)[0] for line in re.findall(r"^skmaxent (.*)", page, re.MULTILINE)] == [0] * 9
