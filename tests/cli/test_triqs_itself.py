"""Archives that TRIQS itself writes go through the command, and TRIQS reads the export."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

from dmft import environment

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
