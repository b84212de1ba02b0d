"""
A magnon and its continuum
==========================

A cold Heisenberg ring with alternating bonds has a gap. At q = π its spectrum begins with a sharp
magnon, and the rest of the weight lies well above it. The plain fit gives the magnon a width that
it does not have. ``edge="pole"`` assumes a δ peak at the edge, and finds its place and weight. The
weight comes out a little low, since the fitted continuum begins at the pole and the true one does
not. The bins come from ``heisenberg_qmc.py``, which also diagonalises the ring.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import skmaxent
from skmaxent import MaxEntContinuation
from skmaxent.plotting import SpectrumDisplay

# The Monte Carlo program lies beside this script, in a clone.
sys.path.append(str(Path(skmaxent.__file__).parents[1] / "examples"))
from heisenberg_qmc import ring

run = ring(10, 20.0, second_bond=0.5, n_tau=80, n_bins=100, sweeps=400)
half = run.grid <= run.beta / 2
bins = run.bins[:, -1, half]
plain = MaxEntContinuation(
    beta=run.beta, statistics="boson", domain="tau", grid=run.grid[half], symmetric=True
)
sharp = MaxEntContinuation(**plain.get_params() | {"edge": "pole"})

exact = run.poles * run.weights[-1]  # The weights in A.
magnon = exact.argmax()
figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for axes, model, title in zip(panels, (plain, sharp), ("Plain fit", 'edge="pole"'), strict=True):
    SpectrumDisplay.from_estimator(model.fit(bins), np.linspace(0, 3.5, 701), bounds=False, ax=axes)
    lines = run.poles[exact > 0.005]
    axes.plot(lines, 0 * lines, "k^", clip_on=False, label="exact poles")
    axes.set_title(title)
    axes.legend(fontsize="small")
figure.savefig("magnon.png")

print("fitted pole and weight:", sharp.poles_[-1].round(4))
print("exact:", np.round([run.poles[magnon], exact[magnon]], 4))
