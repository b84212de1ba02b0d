"""The unmodified output of w2dynamics, TRIQS, eDMFT and ALF, with no cut-off and no guess."""

import warnings

import h5py
import numpy as np
import pytest

from skmaxent import MaxEntContinuation
from skmaxent.exceptions import ContinuationWarning, MisfitWarning
from skmaxent.io import read_alf, read_triqs, read_w2dynamics
from support import OMEGA, distance, moment, peaks, warns_of


@pytest.fixture(scope="module")
def folder(real_data):
    return real_data / "solver_files"


@pytest.mark.parametrize("spin", [0, 1])
def test_w2dynamics_gives_one_spectrum_from_frequencies_and_times(folder, spin):
    first, second = (
        MaxEntContinuation(**data.params).fit(data.bins[:, 0, spin])
        for data in (read_w2dynamics(folder / "w2dynamics_bethe.hdf5", q) for q in ("giw", "gtau"))
    )
    assert distance(first, second) < 0.15
    assert len(peaks(OMEGA, first.predict(OMEGA))) == 3


@pytest.mark.parametrize("spin", ["up", "down"])
@pytest.mark.parametrize("name", ["G_iw", "G_iw_raw", "G_tau"])
def test_triqs_has_three_peaks(folder, name, spin):
    data = read_triqs(folder / "triqs_bethe.h5", f"{name}/{spin}")
    model = MaxEntContinuation(**data.params).fit(data.bins[0, 0, 0].squeeze(), errors="auto")
    assert len(peaks(OMEGA, model.predict(OMEGA))) == 3
    assert moment(model, 0) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("orbital", "their_z"), list(enumerate([0.39, 0.32, 0.27, 0.27, 0.27])))
def test_edmft_keeps_its_lowest_frequencies(folder, orbital, their_z):
    table = np.loadtxt(folder / "edmft_Sig.average")
    sigma = table[:, 1 + 2 * orbital] + 1j * table[:, 2 + 2 * orbital]
    with warnings.catch_warnings():  # Some orbitals have a smooth bias at high frequencies.
        warnings.simplefilter("ignore", MisfitWarning)
        model = MaxEntContinuation(100, offset="auto").fit(sigma, errors="auto")
    assert model.predict_imaginary()[:5].imag == pytest.approx(sigma[:5].imag, rel=0.1)
    slope = np.diff(model.predict_retarded([-0.01, 0.01]).real)[0] / 0.02
    assert 1 / (1 - slope) == pytest.approx(their_z, abs=0.1)


@pytest.mark.parametrize("block", ["up_0", "up_1", "up_2"])
def test_sr2ruo4_self_energy_has_no_spikes(folder, block):
    with h5py.File(folder / "triqs1_sr2ruo4.h5") as file:
        sigma = file[f"S_iw/{block}/data"][1025:, 0, 0] @ [1, 1j]
    model = MaxEntContinuation(37.5, offset="auto").fit(sigma, errors="auto")
    spectrum = model.predict(OMEGA)
    assert len(peaks(OMEGA, spectrum)) <= 3 and spectrum.max() < 0.6
    # The file's own tail, a fit of four moments, tends to Σ∞ + norm/iωn.
    assert moment(model, 0) == pytest.approx(-sigma[-1].imag * model.grid_[-1], rel=0.07)


def test_alf_conserved_spin_keeps_its_weight(folder):
    data = read_alf(folder / "alf_square.h5", "SpinZ_tau")
    bins = data.bins[:, np.ptp(data.bins.real.mean(axis=0)[:, 0, 0], axis=-1).argmin(), 0, 0].real
    with warns_of("weak data", ContinuationWarning):
        model = MaxEntContinuation(**data.params, symmetric=True).fit(bins)
    norm = np.trapezoid(model.predict_over_omega(model.omega_), model.omega_)
    assert norm == pytest.approx(data.beta * bins.mean(), rel=0.03)


def test_dcore_self_energy_has_its_sum_rule(real_data):
    with np.load(real_data / "round_trip/dcore/square_sigma_iw.npz") as file:
        model = MaxEntContinuation(10, grid=file["iwn"].imag, offset="auto")
        model.fit(file["data0"][:, 0, 0], errors="auto")
    assert moment(model, 0) == pytest.approx(3.896, rel=0.02)
    assert "a term -6" in model.summary()


def equivalent_means(folder):
    """Yield the parameters, and the means of spins or orbitals that symmetry makes equal."""
    for name, quantities in ("bethe", ["giw", "gtau"]), ("prnio2", ["giw", "siw"]):
        for quantity in quantities:
            data = read_w2dynamics(folder / f"w2dynamics_{name}.hdf5", quantity)
            offset = "auto" if quantity == "siw" else 0
            yield {**data.params, "offset": offset}, data.bins[:, 0].mean(axis=0)
    for name in "G_iw", "G_iw_raw", "G_tau", "G_l", "Sigma_iw", "Sigma_iw_raw":
        spins = [read_triqs(folder / "triqs_bethe.h5", f"{name}/{spin}") for spin in ("up", "down")]
        offset = "auto" if name.startswith("Sigma") else 0
        yield {**spins[0].params, "offset": offset}, [data.bins.squeeze() for data in spins]
    table = np.loadtxt(folder / "edmft_Sig.average")
    yield {"beta": 100, "offset": "auto"}, (table[:, 7::2] + 1j * table[:, 8::2]).T


@pytest.mark.filterwarnings("ignore:.*are to blame")  # Dyson's equation made a spike in a raw Σ.
def test_equivalent_spins_and_orbitals_get_like_errors_and_spectra(folder):
    ratios = []
    for params, means in equivalent_means(folder):
        a, b = (MaxEntContinuation(**params).fit(mean, errors="auto") for mean in means)
        both = np.isfinite(a.errors_ * b.errors_)
        ratios.append(abs(np.mean(np.log(a.errors_[both] / b.errors_[both]))))
        assert moment(a, 0) == pytest.approx(moment(b, 0), rel=0.15)
        assert distance(a, b) < 0.35
    assert np.mean(np.array(ratios) < np.log(2)) >= 0.9
