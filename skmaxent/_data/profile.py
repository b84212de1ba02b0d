"""How the noise of a mean depends on the frequency, as Dyson's equation has it.

A solver that measures G with even noise gives Σ the noise δG/G², and 1/|G|² ≈ (ωn + |Im Σ|)² + Γ².
Γ stands for the bath, and for the level's distance from the Fermi energy. One that measures the
scattering matrix gives G a noise that falls as the bare |G|², or as 1/(ωn² + Γ²). Hybridisation
expansions and improved estimators of Σ give even noise, and interaction expansions falling noise.
"""

import numpy as np

from .._utils.typing import Array

_WIDTHS = 2.0 ** np.arange(0, 10, 0.25)  # Trial Γ, in lowest frequencies. More only cost time.
# The log likelihood that each factor e between the errors must gain. Less finds fainter profiles,
# and takes the errors of the first frequencies, which a fit can follow, as far too small.
_UNEVEN = 0.5
_LOWEST = 128  # Rows that judge a profile. More let high frequencies decide, and cost time.


def find_profile(frequency: Array, damping: Array, system: Array, counted: Array) -> Array:
    """Return the likeliest relative variances of the rows [Re, Im] at these |ωn|.

    `damping` is |Im Σ|, and `system` has the columns of a fit and then its residual. A fit follows
    its most precise rows, so that their residual says little of their noise. Each trial therefore
    fits the columns anew, and pays for that freedom (the restricted likelihood).
    """
    rows, n_fitted = np.flatnonzero(counted), system.shape[1] - 1
    rows = rows[np.argsort(frequency[rows], kind="stable")[:_LOWEST]]
    if rows.size <= 2 * n_fitted:
        return np.ones(counted.size)
    widths = frequency[frequency > 0].min() * _WIDTHS
    width, power = np.r_[1, widths, widths], np.repeat([0, 2, -2], [1, widths.size, widths.size])

    def errors(at: Array | slice, width: Array, power: Array) -> Array:
        result: Array = np.hypot(1, (frequency[at] + (power > 0) * damping[at]) / width) ** power
        return result

    trials = errors(rows, width[:, None], power[:, None])
    system = np.column_stack([np.linalg.qr(system[rows, :-1])[0], system[rows, -1]])
    pivots = np.diagonal(np.linalg.qr(system / trials[..., None], mode="r"), axis1=1, axis2=2)
    logs = np.log(np.abs(pivots) + np.finfo(float).tiny)
    costs = np.log(trials).sum(axis=1) + logs[:, :-1].sum(axis=1)
    costs += (rows.size - n_fitted) * logs[:, -1] + _UNEVEN * np.ptp(np.log(trials), axis=1)
    best = costs.argmin()
    return errors(slice(None), width[best], power[best]) ** 2
