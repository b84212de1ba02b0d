"""Small files in the layouts of other programs, with known content."""

import h5py
import numpy as np

from skmaxent.datasets import make_bins

MATSUBARA = make_bins(n_bins=12, n_points=16, noise=1e-4, random_state=0)
TAU = make_bins(n_bins=12, n_points=21, noise=1e-4, domain="tau", random_state=0)
SIGN = np.linspace(0.5, 0.52, 12)
MOMENTA = np.pi * np.array([[0, 0], [0, 1], [1, 0], [1, 1]])


def pairs(values):
    return np.stack([values.real, values.imag], axis=-1)


def both_signs(values):
    return np.concatenate([values[..., ::-1].conj(), values], axis=-1)


def w2dynamics(path):
    """Band b and spin s hold (1 + b + 2s) times the bins."""
    factors = np.array([[1, 3], [2, 4]])[..., None]
    with h5py.File(path, "w") as file:
        file.create_group(".config").attrs["general.beta"] = 10.0
        file[".axes/iw"] = np.concatenate([-MATSUBARA.grid[::-1], MATSUBARA.grid])
        file[".axes/taubin"] = (np.arange(21) + 0.5) * 10 / 21
        file["dmft-001/ineq-001/giw/value"] = np.zeros((2, 2, 32), complex)
        for i, (giw, gtau) in enumerate(zip(MATSUBARA.bins, TAU.bins, strict=True), start=1):
            file[f"stat-{i:03d}/ineq-001/giw/value"] = factors * both_signs(giw)
            file[f"stat-{i:03d}/ineq-001/gtau/value"] = factors * gtau
        file["stat-last"] = h5py.SoftLink("/stat-012")
    return path


def triqs_gf(group, values, mesh, old=False, **fields):
    tag = "TRIQS_HDF5_data_scheme" if old else "Format"
    group.attrs[tag] = "Gf"
    group["data"] = pairs(values)
    group["data"].attrs["__complex__"] = "1"
    group.create_group("mesh").attrs[tag] = np.bytes_(mesh)
    for name, value in {"beta": 10.0, "statistic": b"F", "size": len(values), **fields}.items():
        group[f"mesh/{'domain/' * (old and name in ('beta', 'statistic'))}{name}"] = value


def triqs(path):
    with h5py.File(path, "w") as file:
        for i, row in enumerate(MATSUBARA.bins):
            file.create_group(f"run_{i}").attrs["Format"] = "BlockGf"
            for name, factor in (("up", 1), ("down", 2)):
                values = factor * both_signs(row)[:, None, None]
                triqs_gf(
                    file.create_group(f"run_{i}/{name}"), values, "MeshImFreq", positive_freq_only=0
                )
    return path


def alf_values():
    """Return connected values (bin, k, at τ, at 0, τ), what ALF measures, and the background."""
    connected = TAU.bins[:, None, None, None] * np.arange(1, 17).reshape(4, 2, 2, 1) + 0j
    background = np.array([0.3, 0.7]) + 0j
    measured = connected.copy()
    measured[:, 0] += 4 * np.outer(background, background)[..., None]
    return connected, measured * SIGN.reshape(-1, 1, 1, 1, 1), np.outer(SIGN, background)


def alf_hdf5(path, projector=0):
    _, measured, background = alf_values()
    with h5py.File(path, "w") as file:
        file.create_group("parameters/var_model_generic").attrs["projector"] = projector
        group = file.create_group("Den_tau")
        group.attrs.update(dtau=0.5, Channel=np.bytes_("PH  "))
        group.create_group("lattice").attrs.update(
            a1=[1.0, 0], a2=[0, 1.0], L1=[2.0, 0], L2=[0, 2.0]
        )
        group["obser"] = pairs(measured.transpose(0, 3, 2, 4, 1))
        group["back"], group["sign"] = pairs(background), SIGN
    return path


def alf_text(path):
    lines = []
    for sign, measured, background in zip(SIGN, *alf_values()[1:], strict=True):
        lines += [f"{sign:.16f} 2 4 21 0.5", *(f" ( {b.real:.16f} , 0.0 )" for b in background)]
        for k, values in zip(MOMENTA, measured, strict=True):
            lines += [f"{k[0]} {k[1]}"]
            lines += [f" ( {v.real:.16E} , 0.0 )" for v in values.transpose(2, 0, 1).ravel()]
    path.write_text("\n".join(lines) + "\n")
    return path


def smoqy(folder):
    """Pair p at (k1, k2) holds (1 + 6p + 3 k1 + k2) times the bins, in two ranks' files."""
    values = (SIGN[:, None] * TAU.bins)[:, None, None, None] * np.arange(1, 13).reshape(2, 2, 3, 1)
    for rank, part in enumerate((slice(0, 6), slice(6, 12))):
        with h5py.File(folder / f"bins_pID-{rank}.h5", "w") as file:
            file.attrs["BETA"] = 10.0
            file["GLOBAL/sgn"] = SIGN[part] + 0j
            name = "CORRELATIONS/STANDARD/TIME-DISPLACED/greens/MOMENTUM"
            file[name] = values[part].transpose(1, 4, 3, 2, 0) + 0j
    return folder / "bins_pID-*.h5"
