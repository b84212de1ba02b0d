"""A self-energy in closed form, and DMFT programs' files of it."""

import os
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

BETA = 10.0
WN = (2 * np.arange(48) + 1) * np.pi / BETA


def sigma(z, n=1, mixing=0):
    """Return (n, n, n_z): constants 1, 2, … and a semicircle of weight 2, coupled by `mixing`."""
    upper = mixing * np.triu(np.ones((n, n)), 1)
    band = (z - np.sqrt(z - 2) * np.sqrt(z + 2)) * np.ones((n, n, 1))
    return (
        np.diag(1.0 + np.arange(n))[..., None]
        + (np.eye(n) + upper + upper.conj().T)[..., None] * band
    )


def both_signs(block):
    """Return the values at −WN and WN, with the frequencies first."""
    return np.moveaxis(np.concatenate([block.conj().swapaxes(0, 1)[..., ::-1], block], -1), -1, 0)


def dcore_npz(blocks):
    arrays = {f"data{i}": both_signs(block) for i, block in enumerate(blocks)}
    np.savez("run_sigma_iw.npz", beta=BETA, iwn=1j * np.concatenate([-WN[::-1], WN]), **arrays)
    return "run_sigma_iw.npz"


def dcore_text(blocks):
    header = ["Local self energy at imaginary frequency", "[Column] Data", "[1] Frequency"]
    columns = [np.concatenate([-WN[::-1], WN])]
    for b, block in enumerate(blocks):
        for i, j in np.ndindex(block.shape[:2]):
            name = f"Sigma_{{shell={b // 2}, spin={('up', 'down')[b % 2]}, {i}, {j}}}"
            for part, take in ("Re", np.real), ("Im", np.imag):
                columns.append(take(both_signs(block)[:, i, j]))
                header.append(f"[{len(columns)}] {part}({name})")
    np.savetxt("sigma.dat", np.transpose(columns), header="\n".join(header))
    return "sigma.dat"


def triqs_archive(functions):
    """Store BlockGfs, each a dict of blocks, by their paths."""
    with h5py.File("run.h5", "w") as file:
        for path, blocks in functions.items():
            for i, (name, block) in enumerate(blocks.items()):
                file[f"{path}/block_names/{i}"] = name
                gf, values = file.create_group(f"{path}/{name}"), both_signs(block)
                gf["data"] = np.stack([values.real, values.imag], -1)
                gf["mesh/beta"], gf["mesh/statistic"] = BETA, "F"
                gf.attrs["Format"], gf["mesh"].attrs["Format"] = "Gf", "MeshImFreq"
                gf["data"].attrs["__complex__"] = "1"
            file[path].attrs["Format"] = "BlockGf"
    return "run.h5"


def environment(variable, **settings):
    """Return a function that runs programs in the environment that a variable names, or skip."""
    folder = os.environ.get(variable)
    if not folder:
        pytest.skip(f"{variable} is not set")
    programs = Path(folder).absolute() / "bin"

    def client(program, *arguments):
        path = f"{programs}{os.pathsep}{os.environ['PATH']}"
        env = {**os.environ, "PATH": path, "PYTHONPATH": "", **settings}
        done = subprocess.run(
            [programs / program, *arguments], env=env, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return client
