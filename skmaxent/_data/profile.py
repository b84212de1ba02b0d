"""How the noise of a mean depends on the frequency, as Dyson's equation has it.

A solver that measures G with even noise gives Σ the noise δG/G², with 1/|G| ≈ |ωn| + |Im Σ| + Γ.
Γ stands for the bath, and for the level's distance from the Fermi energy. One that measures the
scattering matrix gives G a noise that falls as the bare G², with 1/|G| ≈ |ωn| + Γ.
"""

import numpy as np

from .._utils.typing import Array

_WIDTHS = 2.0 ** np.arange(0, 10, 0.5)  # Trial Γ, in lowest frequencies. More only cost time.
# A profile must gain this log likelihood over even noise. Less finds fainter ones, and by chance.
_UNEVEN = 2.0
_LOWEST = 128  # Rows that judge a profile. More let high frequencies decide, and cost time.


def find_profile(frequency: Array, fitted: Array, system: Array, counted: Array) -> Array:
    """Return the likeliest relative variances of the rows [Re, Im] at these |ωn|.

    `system` has the columns that make up the `fitted` values, and then the residual. A fit follows
    its most precise rows, so that their residual says little of their noise. Each trial therefore
    fits the columns anew, and pays for that freedom (the restricted likelihood).
    """
    rows, n_fitted = np.flatnonzero(counted), system.shape[1] - 1
    rows = rows[np.argsort(frequency[rows], kind="stable")[:_LOWEST]]
    if rows.size <= 2 * n_fitted:
        return np.ones(counted.size)
    widths = frequency[frequency > 0].min() * _WIDTHS
    width, power = np.r_[1, widths, widths], np.repeat([0, 2, -2], [1, widths.size, widths.size])
    im_sigma = np.tile(np.abs(np.split(fitted, 2)[1]), 2)

    def errors(at: Array | slice, width: Array, power: Array) -> Array:
        result: Array = (1 + (frequency[at] + (power > 0) * im_sigma[at]) / width) ** power
        return result

    trials = errors(rows, width[:, None], power[:, None])
    system = np.column_stack([np.linalg.qr(system[rows, :-1])[0], system[rows, -1]])
    pivots = np.linalg.qr(system / trials[..., None], mode="r").diagonal(axis1=1, axis2=2)
    logs = np.log(np.abs(pivots) + np.finfo(float).tiny)
    costs = np.log(trials).sum(axis=1) + logs[:, :-1].sum(axis=1)
    best = np.argmin(costs + (rows.size - n_fitted) * logs[:, -1] + _UNEVEN * (power != 0))
    return errors(slice(None), width[best], power[best]) ** 2
