"""What TRIQS, solid_dmft and eDMFT store, grids stored as iωn, and spectra in blocks."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import writers
from skmaxent import MaxEntContinuation, io
from skmaxent.exceptions import ContinuationWarning
from skmaxent.io._programs.triqs import read_triqs_blocks
from support import kinds

BETA = 10.0
WN = np.pi / BETA * np.arange(1, 60, 2)


def pole(energy, wn=WN):
    return 1 / (1j * wn - energy)


def archive(folder, energies, blocks=()):
    """Store a pole under each name, as a Gf or as the blocks of a BlockGf."""
    with h5py.File(folder / "run.h5", "w") as file:
        for name, energy in energies.items():
            group = file.create_group(name)
            group.attrs["Format"] = "BlockGf"
            for each in [group.create_group(block) for block in blocks] or [group]:
                writers.triqs_gf(each, pole(energy), "MeshImFreq", positive_freq_only=1)
    return folder / "run.h5"


def test_solid_dmft_s_iterations_are_bins_and_its_impurities_are_not(tmp_path):
    names = {f"DMFT_results/it_{i}/Sigma_freq_{site}": site for i in (1, 2, 3) for site in (0, 1)}
    path = archive(tmp_path, names, ["up_0", "up_1"])
    parts = read_triqs_blocks(path, "DMFT_results/it_*/Sigma_freq_*")
    assert list(parts) == [f"Sigma_freq_{site}/up_{block}" for site in "01" for block in "01"]
    assert_allclose(parts["Sigma_freq_1/up_0"].bins, [pole(1)] * 3)
    with pytest.warns(ContinuationWarning, match="different impurities"):
        io.read_triqs(path, "DMFT_results/it_1/Sigma_freq_*/up_0")


@pytest.mark.parametrize(
    "names",
    [
        ("Sigma_iw/ite1/sh0", "Sigma_iw/ite1/sh1"),
        ("imp_0/G", "imp_1/G"),
        ("G_site0", "G_site1"),
        ("U2.0/G", "U2.5/G"),
        ("G0_iw", "G_iw"),
    ],
)
def test_numbers_that_count_no_runs(tmp_path, names):
    parts = read_triqs_blocks(archive(tmp_path, dict.fromkeys(names, 0.5)), "*")
    assert [len(part.bins) for part in parts.values()] == [1, 1]


@pytest.mark.parametrize("name", ["run_{}/G", "G_iw_{}", "G_imp_{}", "U4/G-{}", "rank{}/G", "G/{}"])
def test_numbered_runs_are_bins(tmp_path, name):
    path = archive(tmp_path, {name.format(i): 0.5 + 1e-3 * i for i in range(8, 12)})
    assert [len(part.bins) for part in read_triqs_blocks(path, "*").values()] == [4]


def test_a_warning_if_numbered_functions_differ_widely(tmp_path):
    data = io.read(archive(tmp_path, {"G_0": 0.2, "G_1": 2.0}), dataset="G_*").select("mean")
    with pytest.warns(ContinuationWarning) as record:
        MaxEntContinuation(BETA).fit(data.bins)
    assert "distinct functions as bins" in kinds(record)


def test_legendre_coefficients_at_two_temperatures_are_no_bins(tmp_path):
    with h5py.File(tmp_path / "G.h5", "w") as file:
        for i in 1, 2:
            writers.triqs_gf(file.create_group(f"run{i}"), np.ones(9), "MeshLegendre", beta=5.0 * i)
    with pytest.raises(ValueError, match="another beta"):
        io.read_triqs(tmp_path / "G.h5", "run*")


def dlr(folder, values, mesh, **fields):
    with h5py.File(folder / "dlr.h5", "w") as file:
        writers.triqs_gf(file.create_group("G"), values, mesh, **fields)
    return io.read_triqs(folder / "dlr.h5")


@pytest.mark.filterwarnings("ignore:The data determine only")
@pytest.mark.parametrize(("statistic", "odd"), [(b"F", 1), (b"B", 0)])
def test_dlr_frequencies(tmp_path, statistic, odd):
    n = np.array([-170, -41, -15, -7, -4, -2, -1, 0, 1, 2, 5, 9, 24, 77], dtype=np.int32)
    wn = (2 * n + odd) * np.pi / BETA
    data = dlr(tmp_path, pole(1, wn), "MeshDLRImFreq", statistic=statistic, **{"dlr_if/if": n})
    assert_allclose(data.grid, wn)
    G = data.bins[0] * (1 if odd else -1) + np.random.default_rng(0).normal(0, 1e-3, (14, 2)) @ [
        1,
        1j,
    ]
    model = MaxEntContinuation(**data.params).fit(G, errors=1e-3)
    assert_allclose(model.predict_imaginary(), G, atol=5e-3)
    with pytest.raises(ValueError, match="14 values on a mesh of 13"):
        dlr(tmp_path, pole(1, wn), "MeshDLRImFreq", **{"dlr_if/if": n[1:]})


def test_dlr_times_of_the_second_half_count_back_from_beta(tmp_path):
    nodes = {"dlr_it/it": [0.001, 0.1, 0.45, -0.3, -0.002]}
    data = dlr(tmp_path, np.full(5, -0.5), "MeshDLRImTime", **nodes)
    assert_allclose(data.grid, [0.01, 1, 4.5, 7, 9.98])
    assert data.domain == "tau"
    with pytest.raises(ValueError, match=r"Store it on .*MeshDLRImFreq"):
        dlr(tmp_path, np.ones(5), "MeshDLR", **nodes)


@pytest.mark.parametrize("columns", [None, "wn,re,im,..."])
@pytest.mark.parametrize("spread", [0, 1])
@pytest.mark.parametrize("s_oo", ["s_oo= [1.5]", "s_oo=[1.5, 2]", "s_oo = [ 1e-3, -2.5, 3, 4 ]"])
def test_edmft_s_standard_deviations_are_no_orbitals(tmp_path, s_oo, spread, columns):
    sigma = np.array([pole(i) for i in range(s_oo.count(",") + 1)])
    means = [part for row in sigma for part in (row.real, row.imag)]
    table = np.column_stack([WN, *means, *[np.full(WN.size, 1e-3)] * len(means) * spread])
    np.savetxt(tmp_path / "sig.inpx", table, header=s_oo + "\nEdc= [1.0]")
    data = io.read_table(tmp_path / "sig.inpx", columns)
    assert_allclose(data.bins.reshape(sigma.shape), sigma)
    assert data.errors is None
    assert ("standard deviations" in data.description) == spread


def with_stored_grid(folder, kind, grid):
    G = pole(0.5)
    if kind == "hdf5":
        with h5py.File(folder / "G.h5", "w") as file:
            file["G"], file["z"] = G, grid
        return io.read_hdf5(folder / "G.h5", "G", grid="z")
    if kind == "npz":
        np.savez(folder / "G.npz", bins=G, grid=grid)
        return io.read_numpy(folder / "G.npz")
    if kind in ("z.npy", "z.txt"):
        (np.save if kind == "z.npy" else np.savetxt)(folder / kind, grid)
        np.savetxt(folder / "G.dat", [G])
        return io.read_bins(folder / "G.dat", "rows", grid=folder / kind)
    np.savetxt(folder / "G.dat", np.column_stack([grid, G]))
    np.savetxt(folder / "err.dat", np.column_stack([grid, np.full(WN.size, 1e-3)]))
    data = io.read_table(folder / "G.dat", kind, errors=folder / "err.dat")
    assert data.errors.dtype == float
    return data


@pytest.mark.parametrize("kind", ["hdf5", "npz", "z.npy", "z.txt", "wn,g", None])
def test_a_grid_stored_as_i_omega(tmp_path, kind):
    data = with_stored_grid(tmp_path, kind, 1j * WN)
    assert_allclose(data.grid, WN)
    assert_allclose(data.bins[0], pole(0.5))
    assert (data.beta, data.statistics, data.domain) == (BETA, "fermion", "matsubara")
    with pytest.raises(ValueError, match="both real and imaginary"):
        with_stored_grid(tmp_path, kind or "wn,g", WN + 0.01j)


def in_blocks(folder, tables, between="\n\n"):
    texts = ["".join(" ".join(map(str, row)) + "\n" for row in table) for table in tables]
    (folder / "G.dat").write_text(between.join(texts))
    return folder / "G.dat"


def table(*energies):
    return np.column_stack([WN, *(p for e in energies for p in (pole(e).real, pole(e).imag))])


@pytest.mark.parametrize("between", ["\n", "\n\n# orbital 1\n", "# next\n"])
def test_spectra_in_blocks(tmp_path, between):
    tables = [np.column_stack([table(i), np.full(WN.size, 1.0 + i)]) for i in range(3)]
    data = io.read_table(in_blocks(tmp_path, tables, between), "wn,re,im,err")
    assert data.labels == ("0", "1", "2")
    assert_allclose(data.bins[0], [pole(i) for i in range(3)])
    assert_allclose(data.errors[:, 0], [1, 2, 3])
    assert_allclose(data.grid, WN)


def test_blocks_with_spectra_side_by_side(tmp_path):
    data = io.read_table(in_blocks(tmp_path, [table(0, 1), table(2, 3)]), "wn,re,im,...")
    assert data.labels == ("0_0", "0_1", "1_0", "1_1")
    assert_allclose(data.bins[0], [pole(i) for i in range(4)])


def test_blocks_that_are_cut_off_or_look_like_bins(tmp_path):
    with pytest.raises(ValueError, match="29 rows where the others have 30"):
        io.read_table(in_blocks(tmp_path, [table(0), table(1)[:-1]]))
    with pytest.raises(ValueError, match="If the file holds bins"):
        io.read_table(in_blocks(tmp_path, [table(1 + 1e-3 * i) for i in range(20)]))
    assert len(io.read_table(in_blocks(tmp_path, [table(i / 5) for i in range(20)])).labels) == 20


def test_loud_noise_does_not_make_bins_distinct(tmp_path):
    noise = np.random.default_rng(0).normal(size=(6, WN.size, 3)) * [0, 1, 1]
    with pytest.raises(ValueError, match="If the file holds bins"):
        io.read_table(in_blocks(tmp_path, table(1) + noise))
