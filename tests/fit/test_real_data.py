"""Other people's Monte Carlo data, with defaults, against what is known about them."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skmaxent import MaxEntContinuation, chi2_scorer
from skmaxent.datasets import load_anderson
from skmaxent.exceptions import BinsWarning, ContinuationWarning, MisfitWarning
from support import OMEGA, distance, moment, peaks, warns_of


def load(path, **params):
    with np.load(path) as data:
        kind = {key: data[key] for key in ("beta", "grid", "statistics", "domain")}
        return MaxEntContinuation(**kind, **params), data["bins"]


def test_search_on_the_shipped_bins():
    search = GridSearchCV(
        MaxEntContinuation(10), {"lam": np.logspace(-2, 3, 6)}, scoring=chi2_scorer
    ).fit(load_anderson().bins)
    assert_allclose(peaks(OMEGA, search.predict(OMEGA)), [-2, 0, 2], atol=0.5)
    # The sum rules: unit weight, and a second moment of U²/4 + V².
    assert moment(search.best_estimator_, 0) == pytest.approx(1, abs=1e-3)
    assert moment(search.best_estimator_, 2) == pytest.approx(4.36, rel=0.01)


def test_anderson_lattice_has_three_peaks(real_data):
    real, imag = (
        np.loadtxt(real_data / f"anderson_lattice/G_cc_{part}.txt")[:, 1]
        for part in ("real", "imag")
    )
    model = MaxEntContinuation(10).fit(real + 1j * imag, errors=1e-4)
    assert_allclose(peaks(OMEGA, model.predict(OMEGA)), [-2, 0, 2], atol=0.2)
    assert moment(model, 0) == pytest.approx(0.945, abs=0.003)
    assert model.chi2_ / 100 == pytest.approx(0.8, abs=0.1)


def test_dca_hubbard_has_its_known_moments(real_data):
    model, bins = load(real_data / "dca_hubbard/green.npz")
    with pytest.warns(ContinuationWarning) as record:
        model.fit(bins)
    assert any(w.category is BinsWarning and re.search("bins? 66", str(w.message)) for w in record)
    assert moment(model, 0) == pytest.approx(1, abs=1e-3)
    assert moment(model, 1) == pytest.approx(1.82, abs=0.01)
    assert moment(model, 2) == pytest.approx(23.5, rel=0.03)
    assert len(peaks(model.omega_, model.spectrum_)) <= 4


def test_attractive_hubbard_is_gapped_with_its_known_moments(real_data):
    model, bins = load(real_data / "attractive_hubbard/green.npz")
    spectrum = model.fit(bins).predict(OMEGA)
    assert moment(model, 0) == pytest.approx(1, abs=0.01)
    assert moment(model, 2) == pytest.approx(8, rel=0.05)
    assert model.predict(0.0) < 0.05 * spectrum.max()
    assert np.abs(spectrum - spectrum[::-1]).sum() < 0.15 * spectrum.sum()


@pytest.mark.parametrize("symmetric", [False, True])
def test_attractive_hubbard_has_a_spin_gap(real_data, symmetric):
    model, bins = load(real_data / "attractive_hubbard/spin.npz", symmetric=symmetric)
    with warns_of("outlying bins", BinsWarning, match="bins? 14"):
        ratio = model.fit(bins).predict_over_omega(OMEGA)
    # ∫A/ω dω is the static susceptibility ∫χ(τ)dτ; the grid stops one step before β.
    assert np.trapezoid(ratio, OMEGA) == pytest.approx(0.05 * bins.mean(axis=0).sum(), rel=0.02)
    assert model.predict_over_omega(0.0) < 0.15 * ratio.max()
    assert len(peaks(OMEGA, ratio)) == 2


def test_alps_domains_agree(real_data):
    w, real, d_real, imag, d_imag = np.loadtxt(real_data / "alps_u2/Gomegain").T
    tau, green, d_green = np.loadtxt(real_data / "alps_u2/G_tau").T
    with warns_of("errors too large", MisfitWarning):
        first = MaxEntContinuation(2, grid=w).fit(real + 1j * imag, errors=d_real + 1j * d_imag)
        second = MaxEntContinuation(2, domain="tau", grid=tau).fit(green, errors=d_green)
    assert distance(first, second) < 0.06


def test_omegamaxent_fermion(real_data):
    data, errors, exact = (
        np.loadtxt(real_data / f"omegamaxent_tutorial/fermion_{name}.dat").T
        for name in ("G", "error", "spectrum")
    )
    model = MaxEntContinuation(20).fit(data[1] + 1j * data[2], errors=errors[1] + 1j * errors[2])
    assert np.trapezoid(np.abs(model.predict(exact[0]) - exact[1] / (2 * np.pi)), exact[0]) < 0.05


def test_omegamaxent_boson(real_data):
    data, errors, exact = (
        np.loadtxt(real_data / f"omegamaxent_tutorial/boson_{name}.dat").T
        for name in ("G", "error", "spectrum")
    )
    model = MaxEntContinuation(20, statistics="boson", symmetric=True).fit(
        data[1], errors=errors[1]
    )
    difference = model.predict_over_omega(exact[0]) - exact[1] / np.pi
    assert 2 * np.trapezoid(np.abs(difference), exact[0]) < 0.05


@pytest.mark.parametrize("offset", ["auto", 2.9169])
def test_srvo3_self_energy(real_data, offset):
    sigma, errors, hartree = (
        np.load(real_data / f"srvo3_self_energy/{name}.npy")
        for name in ("siw", "siw_err", "hartree")
    )
    model = MaxEntContinuation(38, offset=offset).fit(sigma, errors=errors)
    assert model.offset_ == pytest.approx(hartree, abs=1e-3)
    # A Fermi liquid: little scattering at ω = 0, and the slope that the first frequency implies.
    below, centre, above = model.predict_retarded([-0.1, 0, 0.1])
    assert -0.1 < centre.imag < 0
    assert (above - below).real / 0.2 == pytest.approx(sigma[0].imag * 38 / np.pi, rel=0.3)


@pytest.mark.parametrize("searched", [False, True])
def test_iqist_end_points_are_named_and_give_no_comb(real_data, searched):
    model, bins = load(real_data / "iqist_histogram/green.npz")
    if searched:
        model = GridSearchCV(model, {"lam": [1e-2, 1, 1e2]}, scoring=chi2_scorer, cv=3)
    with pytest.warns(ContinuationWarning) as record:
        spectrum = model.fit(bins).predict(OMEGA)
    assert any(re.search(r"columns 0 \(\d+σ\), 341 \(\d+σ\) are", str(w.message)) for w in record)
    assert len(peaks(OMEGA, spectrum)) <= 4 and spectrum.max() < 1
    assert np.trapezoid(spectrum, OMEGA) == pytest.approx(1, abs=0.04)
