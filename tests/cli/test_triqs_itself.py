"""TRIQS writes an archive, and TRIQS, DFTTools and solid_dmft read the command's export."""

import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from dmft import BETA, environment, sigma

WRITE = """
import numpy as np
from h5 import HDFArchive
from triqs import gf

def band(mesh):
    g = gf.Gf(mesh=mesh, target_shape=[1, 1])
    for point in mesh:
        z = complex(point.value) - 0.4
        g[point] = (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2
    return g

sparse = band(gf.MeshDLRImFreq(20, "Fermion", 10, 1e-10))
dlr = gf.make_gf_dlr(sparse)
legendre = gf.Gf(mesh=gf.MeshLegendre(20, "Fermion", 40), target_shape=[1, 1])
legendre.set_from_imtime(gf.make_gf_imtime(dlr, 20001))
functions = {
    "matsubara": band(gf.MeshImFreq(20, "Fermion", 500)),
    "tau": gf.make_gf_imtime(dlr, 401),
    "legendre": legendre,
    "sparse_matsubara": sparse,
    "sparse_tau": gf.make_gf_dlr_imtime(dlr),
}
with HDFArchive("run.h5", "w") as archive:
    archive["G_iw"] = gf.BlockGf(name_list=["up"], block_list=[functions["CHOSEN"]])
"""
READ = """
import json
from h5 import HDFArchive
from triqs import gf

G = HDFArchive("w.h5", "r")["G_w"]
assert isinstance(G, gf.BlockGf) and isinstance(G["up"].mesh, gf.MeshReFreq)
values = G["up"].data[:, 0, 0]
print(json.dumps([[w.value for w in G["up"].mesh], values.real.tolist(), values.imag.tolist()]))
"""


@pytest.mark.parametrize("mesh", ["matsubara", "tau", "legendre", "sparse_matsubara", "sparse_tau"])
def test_a_shifted_semicircle_comes_back_from_every_mesh(run, mesh):
    triqs = environment("SKMAXENT_TRIQS")
    triqs("python", "-c", WRITE.replace("CHOSEN", mesh))
    assert (
        run("fit run.h5 --dataset G_iw --errors 1e-5 --output-grid -5 5 101 --export w.h5")[0] == 0
    )
    omega, real, imag = np.array(json.loads(triqs("python", "-c", READ).splitlines()[-1]))
    z = omega - 0.4 + 1e-9j
    exact, away = (z - np.sqrt(z - 2) * np.sqrt(z + 2)) / 2, np.abs(np.abs(z) - 2) > 0.3
    assert_allclose(omega, np.linspace(-5, 5, 101), atol=1e-12)
    assert_allclose((real + 1j * imag)[away], exact[away], atol=0.05)


# The functions below are stored from closed forms. Each script leaves its results in found.npz.
START = f"""
import sys
import numpy as np
from h5 import HDFArchive
from triqs import gf

# DFTTools 4.0 runs unchanged on TRIQS 3.3, given two things of TRIQS 4: this module's new name,
# and a mesh's values as an array.
sys.modules["triqs.gfs"] = gf
Values = gf.mesh_point.MeshValueGenerator
Values.__array__ = lambda values, dtype=None, copy=None: np.array(list(values), dtype)
Values.__getitem__ = lambda values, index: np.array(values)[index]

def filled(mesh, function):
    values = function(np.array([complex(point.value) for point in mesh]))
    return gf.Gf(mesh=mesh, data=np.ascontiguousarray(np.moveaxis(values, -1, 0), complex))

def band(z):
    return z - np.sqrt(z - 2) * np.sqrt(z + 2)

beta = {BETA}
matsubara = gf.MeshImFreq(beta, "Fermion", 100)
"""
# Two impurities on a chain, in the input format of the H(k) converter: each has one d orbital.
K, MU, DC, BROADENING = np.arange(24) / 24, 0.6, 0.4, 0.2
HOPPING = -0.5 * (1 + np.exp(2j * np.pi * K))
H_K = np.multiply.outer(HOPPING, [[0, 1], [0, 0]]) + np.multiply.outer(
    HOPPING.conj(), [[0, 0], [1, 0]]
)
SHELLS = "2\n1 1 2 1\n2 2 2 1\n2\n1 1 2 1 0 0\n2 2 2 1 0 0\n1 1\n1 1"
DMFT_RUN = f"""
from triqs_dft_tools import HkConverter, SumkDFT

HkConverter("chain.hk", hdf_filename="run.h5").convert_dft_input()
sum_k = SumkDFT("run.h5", mesh=matsubara)
last = dict(chemical_potential_post={MU})
last["DC_pot"] = [dict(up=np.eye(1) * {DC}, down=np.eye(1) * {DC})] * 2
for i in range(2):
    Sigma = last[f"Sigma_freq_{{i}}"] = sum_k.block_structure.create_gf(ish=i, mesh=matsubara)
    for name, block in Sigma:
        block << filled(matsubara, lambda z: (1 + i + band(z))[None, None])
with HDFArchive("run.h5", "a") as archive:
    archive["DMFT_input"] = dict(block_structure=sum_k.block_structure, deg_shells=sum_k.deg_shells)
    archive.create_group("DMFT_results")
    archive["DMFT_results"].create_group("last_iter")
    for name, value in last.items():
        archive["DMFT_results/last_iter"][name] = value
"""
DENSITY_OF_STATES = f"""
from triqs_dft_tools import SumkDFTTools

Sigma = [HDFArchive("w.h5", "r")[f"DMFT_results/last_iter/Sigma_maxent_{{i}}"] for i in range(2)]
sum_k = SumkDFTTools("run.h5", mesh=Sigma[0].mesh)
sum_k.set_mu({MU})
sum_k.dc_imp = HDFArchive("run.h5", "r")["DMFT_results/last_iter/DC_pot"]
sum_k.set_Sigma(Sigma)
_, shells, _ = sum_k.density_of_states(broadening={BROADENING}, proj_type="wann")
A = [[shell[spin] for shell in shells] for spin in ("up", "down")]
np.savez("found.npz", omega=Sigma[0].mesh.values(), A=A)
"""
BANDS = f"""
from solid_dmft.postprocessing.plot_correlated_bands import get_dmft_bands
from triqs.lattice.tight_binding import TBLattice

t = np.array([[0, -0.5], [0, 0]])
hoppings = {{(0, 0, 0): t + t.T, (1, 0, 0): t, (-1, 0, 0): t.T}}
chain = TBLattice(np.eye(3).tolist(), hoppings=hoppings, orbital_positions=[(0, 0, 0)] * 2)
_, A, axis = get_dmft_bands(
    2, 0.0, TB_obj=chain, orbital_order_w90=[0, 1], eta={BROADENING},
    bands_path=[("G", "end")], G=[0, 0, 0], end=[{K[-1]}, 0, 0], n_k={K.size},
    with_sigma="calc", dmft_path="run.h5", it="last_iter", spin="up",
)
np.savez("found.npz", omega=axis["w_mesh"], A=A)
"""
# With the broadening, this grid resolves the peaks at the edges of Σ's band.
FIT_SIGMA = (
    "fit run.h5 --dataset 'DMFT_results/last_iter/Sigma_freq_*' --errors 1e-6 "
    "--output-grid -8 8 4001 --export "
)


@pytest.fixture
def script(run):
    """Return a function that runs a script under TRIQS, and returns the arrays that it saved."""
    triqs = environment("SKMAXENT_TRIQS", MPLBACKEND="agg")

    def script(text):
        triqs("python", "-c", START + text)
        if Path("found.npz").exists():
            with np.load("found.npz") as found:
                return dict(found)

    return script


@pytest.fixture
def dmft_run(script):
    """Write run.h5 with DFTTools' converter, and add a last iteration as solid_dmft does."""
    rows = np.stack([H_K.real, H_K.imag], axis=1).reshape(-1, 2)
    np.savetxt("chain.hk", rows, header=f"{K.size}\n2.0\n{SHELLS}", comments="")
    script(DMFT_RUN)


def exact_spectra(omega):
    """Return A(k, impurity, ω) of the chain with the closed form of Σ."""
    inverse = np.multiply.outer(omega + MU + DC + 1j * BROADENING, np.eye(2)) - H_K[:, None]
    G = np.linalg.inv(inverse - sigma(omega + 1e-12j, 2).T)
    return -np.einsum("kwii->kiw", G).imag / np.pi


def assert_same_spectra(omega, found, exact):
    def integral(A):
        return np.trapezoid(A, omega)

    fermi = 1 / (1 + np.exp(BETA * omega))
    assert_allclose(integral(found - exact), 0, atol=0.01, err_msg="weight")
    assert_allclose(integral((found - exact) * fermi), 0, atol=0.005, err_msg="filling")
    assert np.all(integral(np.abs(found - exact)) < 0.1 * integral(exact))


def contents(path):
    """Return the attributes and values of everything in an archive."""
    found = {}

    def add(name, entry):
        found[name] = dict(entry.attrs), entry[()] if isinstance(entry, h5py.Dataset) else None

    with h5py.File(path) as file:
        file.visititems(add)
    return found


def test_dfttools_finds_the_density_of_states(run, script, dmft_run):
    assert run(FIT_SIGMA + "w.h5")[0] == 0
    found = script(DENSITY_OF_STATES)
    assert_same_spectra(found["omega"], found["A"], exact_spectra(found["omega"]).mean(axis=0))


def test_solid_dmft_finds_its_bands_in_an_archive_that_has_lost_nothing(run, script, dmft_run):
    before = contents("run.h5")
    assert run(FIT_SIGMA + "run.h5 --append")[0] == 0
    after = contents("run.h5")
    assert_equal({name: after.pop(name) for name in before}, before)
    added = {"/".join(name.split("/")[:3]) for name in after}
    assert added == {f"DMFT_results/last_iter/Sigma_maxent_{i}" for i in range(2)}
    found = script(BANDS)
    assert_same_spectra(found["omega"], found["A"], exact_spectra(found["omega"]).sum(axis=1))


TWO_INDICES = """
blocks = [
    [filled(matsubara, lambda z: band(z - shift)[None, None] / 2) for shift in row]
    for row in ([-0.6, -0.2], [0.2, 0.6])
]
with HDFArchive("run.h5", "w") as archive:
    archive["G_iw"] = gf.Block2Gf(["up_0", "dn_0"], ["b", "a"], blocks)
"""
READ_TWO_INDICES = """
G = HDFArchive("w.h5", "r")["G_w"]
assert isinstance(G, gf.Block2Gf) and isinstance(G["up_0", "a"].mesh, gf.MeshReFreq)
names, values = zip(*((name, block.data[:, 0, 0]) for name, block in G))
np.savez("found.npz", names=names, G=values, omega=G["up_0", "a"].mesh.values())
"""


def test_a_block2gf_comes_back_with_each_block_in_its_place(run, script):
    script(TWO_INDICES)
    assert (
        run("fit run.h5 --dataset G_iw --errors 1e-5 --output-grid -5 5 201 --export w.h5")[0] == 0
    )
    found = script(READ_TWO_INDICES)
    assert found["names"].tolist() == [[s, o] for s in ("up_0", "dn_0") for o in "ba"]
    centres = np.trapezoid(-found["G"].imag / np.pi * found["omega"], found["omega"])
    assert_allclose(centres, [-0.6, -0.2, 0.2, 0.6], atol=0.02)


# TRIQS's own Fourier transform sets the sign: a band of phonons has a negative D(τ).
PHONONS = """
def phonons(z):
    return SIGN * (band(2 * z - 4) - band(2 * z + 4))[None, None]

D_tau = gf.make_gf_from_fourier(filled(gf.MeshImFreq(beta, "Boson", 1000), phonons), 10001)
assert np.all(SIGN * D_tau.data[[0, -1]].real < 0)
with HDFArchive("run.h5", "w") as archive:
    archive["D_tau"] = gf.Gf(mesh=gf.MeshImTime(beta, "Boson", 201), data=D_tau.data[::50].copy())
"""
READ_PHONONS = """
D = HDFArchive("w.h5", "r")["D_w"]
np.savez("found.npz", omega=D.mesh.values(), D=D.data[:, 0, 0])
"""


@pytest.mark.parametrize("sign", [1, -1], ids=["propagator", "susceptibility"])
def test_a_boson_comes_back_with_its_sign(run, script, sign):
    script(PHONONS.replace("SIGN", str(sign)))
    assert run("fit run.h5 --errors 1e-5 --output-grid -5 5 101 --export w.h5")[0] == 0
    found = script(READ_PHONONS)
    omega = found["omega"]
    exact = sign * (sigma(2 * omega - 4 + 1e-12j) - sigma(2 * omega + 4 + 1e-12j))[0, 0]
    away = np.abs(np.abs(np.abs(omega) - 2) - 1) > 0.25  # From the edges of the band.
    assert_allclose(found["D"][away], exact[away], atol=0.1 * np.abs(exact).max())
