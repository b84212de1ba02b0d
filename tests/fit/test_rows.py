"""Rows that are no bins, copies and outliers: each is named rightly, and its cure helps."""

import warnings

import numpy as np
import pytest

from skmaxent import MaxEntContinuation
from skmaxent.datasets import make_bins
from skmaxent.io import read
from skmaxent.preprocessing import jackknife_bins

DISTINCT = "distinct functions as bins"
WN, TAU = np.pi / 10 * np.arange(1, 80, 2), np.linspace(0, 10, 41)


def found(bins, beta=10, **settings):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        model = MaxEntContinuation(beta, **settings).fit(bins)
    return {finding.kind: finding.message for finding in model.findings_}


def levels(energies, domain="matsubara"):
    e = np.asarray(energies, float)[:, None]
    rows = np.exp(-TAU * e) / (1 + np.exp(-10 * e)) if domain == "tau" else 1 / (1j * WN - e + 0.5j)
    noise = np.random.default_rng(0).normal(0, 1e-4, (2, *rows.shape))
    return rows + noise[0] + (0 if domain == "tau" else 1j * noise[1])


@pytest.mark.parametrize("domain", ["matsubara", "tau"])
@pytest.mark.parametrize("energies", [[-3, -1, 0, 0, 1, 3], np.linspace(-2, 2, 24)])
def test_momenta_are_no_bins(energies, domain):
    kinds = found(levels(energies, domain), domain=domain)
    assert DISTINCT in kinds and not {"outlying bins", "autocorrelated bins"} & set(kinds)


def test_iterations_that_drift_are_no_bins():
    assert DISTINCT in found(2 + 4 * levels(2 * 0.7 ** np.arange(6)), offset="auto")


def test_the_command_names_the_call_for_momenta_and_that_works(run):
    np.save("G.npy", levels([-2, -1, 0, 1, 2])[:, None, None] * np.eye(2)[..., None])
    assert "give all,0,0." in run("fit G.npy --beta 10")[2]
    assert "--element all,0,0" in run("fit G.npy --beta 10 --element 0,0")[2]
    status, out, err = run("fit G.npy --beta 10 --element all,0,0 -o A.csv")
    assert status == 0 and "different functions" not in out + err


@pytest.mark.parametrize("n", [5, 20])
@pytest.mark.parametrize("noise", ["factor", "loud", "smooth", "sign"])
def test_noisy_bins_are_bins(noise, n):
    rng, bins = np.random.default_rng(n), make_bins(domain="tau", n_bins=n, random_state=1).bins
    white = rng.normal(size=bins.shape)
    noisy = {
        "factor": bins * rng.normal(1, 0.1, (n, 1)),
        "loud": bins + 0.1 * white,
        "smooth": bins + 0.02 * white.cumsum(axis=1),
        "sign": bins * rng.normal(1, 0.6, (n, 1)) + 0.05 * white,
    }
    assert DISTINCT not in found(noisy[noise], domain="tau")


@pytest.mark.parametrize("n", [5, 12])
@pytest.mark.parametrize("name", ["doped_siw", "mott_siw"])
def test_short_real_runs_are_bins(real_data, name, n):
    data = np.load(real_data / f"cthyb/{name}.npz")
    assert DISTINCT not in found(data["bins"][:n, 0], float(data["beta"]), offset="auto")


def test_heavy_tails_are_no_faulty_bins_and_the_cures_help(real_data):
    bins = np.load(real_data / "cthyb/doped_siw_long.npz")["bins"]
    kinds = found(bins, 20, offset="auto")
    assert "heavy tails" in kinds and "outlying bins" not in kinds
    assert "No positive" not in kinds.get("misfit", "")
    assert not any(" 1 times" in message for message in kinds.values())
    assert not found(bins[:, :100], 20, offset="auto")
    runs = np.load(real_data / "cthyb/doped_giw.npz")
    sigma = jackknife_bins(lambda G: runs["g0_inverse"] - 1 / G, runs["bins"][:, 0])
    assert not found(sigma, 20, offset="auto")


def test_all_of_a_warm_up_is_named_at_once(data):
    data.bins[:3] += np.array([[1.0], [0.1], [0.015]])
    assert "bins 0, 1" in (message := found(data.bins)["outlying bins"]) and "2 lie" in message
    assert not found(data.bins[3:])


def test_counts_that_agree_by_chance_are_no_copies():
    exact = make_bins(domain="tau", n_points=9, random_state=0).exact
    counts = np.random.default_rng(4).poisson(25 * np.abs(exact), (800, 9))
    assert len(np.unique(counts, axis=0)) < len(counts)
    assert "duplicate bins" not in found(counts, domain="tau")
    assert "duplicate bins" in found(np.tile(counts, (2, 1)), domain="tau")


def test_an_unconverged_first_iteration_is_named_and_dropping_it_helps(real_data):
    loop = read(real_data / "cthyb/bethe_metal_loop.h5", dataset="Sigma-*").select("down")
    assert "bin 0" in found(loop.bins, 20, offset="auto")["outlying bins"]
    assert not found(loop.bins[1:], 20, offset="auto")
