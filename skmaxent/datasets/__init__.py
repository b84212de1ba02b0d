"""Bins to try the estimator on: synthetic ones with a known spectrum, and real Monte Carlo data.

In come a shape and the kind of data. Out go bins with all that is known about them.
"""

from collections.abc import Callable
from importlib.resources import files

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._kernels.kernel import DOMAINS, STATISTICS, Kernel, check_beta, check_grid, default_grid
from .._kernels.quadrature import trapezoid_weights
from .._utils.checks import check_count, check_generator, check_number, check_option, check_real
from .._utils.typing import Array, Seed
from ._shapes import SHAPES as _SHAPES

__all__ = ["SHAPES", "load_anderson", "make_bins"]

SHAPES = tuple(_SHAPES)
"""The names that `make_bins` knows."""


def make_bins(
    spectrum: str | Callable[[Array], Array] = "two_gaussians",
    *,
    beta: float = 10.0,
    n_bins: int = 100,
    n_points: int = 64,
    noise: float = 1e-3,
    correlation: float = 0.0,
    statistics: str = "fermion",
    domain: str = "matsubara",
    grid: ArrayLike | None = None,
    random_state: Seed = None,
) -> Bunch:
    """Draw noisy bins of the Green function of a known spectrum.

    Parameters
    ----------
    spectrum : str or callable
        One of `SHAPES`, with unit weight, or a function of ω, which is sampled at 7001 points on
        −50 ≤ ω ≤ 50, most finely near 0. For bosons it gives A/ω. "two_gaussians" is
        0.45 N(−2, 0.4) + 0.55 N(2.1, 0.5); the other shapes draw their parameters at random.
        `list(skmaxent.datasets.SHAPES)` gives their names, such as "kondo", "gap" and "hubbard".
    beta : float
        The inverse temperature. If it is infinite, the spectrum lies at ω ≥ 0, and a named shape
        is folded onto that half.
    statistics, domain : str
        As in `MaxEntContinuation`.
    grid : array (n_points,), optional
        The ωn, τ or l. By default the first frequencies or orders, or 0…β evenly.
    n_bins, n_points : int
        The shape of the bins. A `grid` overrides `n_points`.
    noise : float
        The standard error of the bins' *mean*, for the real and for the imaginary part.
    correlation : float in [0, 1)
        The noise of columns j and k has the correlation ``correlation ** abs(j - k)``.
    random_state : int, Generator, RandomState or None
        Draws the shape's parameters and the noise.

    Returns
    -------
    Bunch
        `bins` (n_bins, n_points); `grid` and the noise-free data `exact`, (n_points,); `beta`,
        `statistics` and `domain`; and the true A as `spectrum` on the fine mesh `omega`.

    Examples
    --------
    >>> make_bins("kondo", domain="tau", n_bins=20, n_points=41, random_state=0).bins.shape
    (20, 41)
    """
    rng = check_generator(random_state)
    beta, noise = check_beta(beta), check_number("noise", noise, ">= 0")
    if not check_number("correlation", correlation, ">= 0") < 1:
        raise ValueError(f"correlation must be below 1; got {correlation!r}.")
    statistics = check_option("statistics", statistics, STATISTICS)
    domain = check_option("domain", domain, DOMAINS)
    if grid is None:
        grid = default_grid(check_count("n_points", n_points), beta, statistics, domain)
    points = check_real("grid", grid)
    if domain == "legendre" or beta == np.inf:
        points = check_grid(points, beta, statistics, domain)
    kernel = Kernel(beta, points, statistics, domain)

    scale = min(1, 100 / np.pi * kernel.thermal_scale if kernel.is_ground else 100 / beta)
    omega = scale * np.sinh(np.linspace(-1, 1, 7001) * np.arcsinh(50 / scale))
    weights = trapezoid_weights(omega)
    if callable(spectrum):
        density = check_real("spectrum(omega)", spectrum(omega))
    else:
        density = _SHAPES[check_option("spectrum", spectrum, SHAPES, "a callable or ")](omega, rng)
        density /= weights @ density
    if kernel.is_ground:
        density = density if callable(spectrum) else density + density[::-1]
        omega, density = np.abs(omega[omega.size // 2 :]), density[omega.size // 2 :]
        weights = trapezoid_weights(omega)
    pieces = np.array_split(np.arange(omega.size), 16)
    exact = np.sum([kernel(omega[i]) @ (weights * density)[i] for i in pieces], axis=0)

    shape = (check_count("n_bins", n_bins), exact.size)
    draws = rng.standard_normal(shape)
    if kernel.is_complex:
        draws = draws + 1j * rng.standard_normal(shape)
    for j in range(1, exact.size if correlation else 0):
        draws[:, j] = correlation * draws[:, j - 1] + np.sqrt(1 - correlation**2) * draws[:, j]
    return Bunch(
        bins=exact + noise * np.sqrt(n_bins) * draws,
        grid=kernel.grid,
        beta=beta,
        statistics=statistics,
        domain=domain,
        exact=exact,
        omega=omega,
        spectrum=omega * density if kernel.is_bosonic else density,
    )


def load_anderson() -> Bunch:
    """Return Monte Carlo bins of the f-electron G(iωn) of the periodic Anderson model.

    Half filling, U = 4, V = 0.6, β = 10, a Gaussian band, dynamical mean-field theory. The script
    examples/anderson_qmc.py made them.

    Returns
    -------
    Bunch
        `bins` (100, 50), `grid`, `beta`, `statistics` and `domain`.

    Examples
    --------
    >>> data = load_anderson()
    >>> data.bins.shape, data.beta
    ((100, 50), 10.0)
    """
    with (files(__name__) / "anderson.npz").open("rb") as stream, np.load(stream) as data:
        return Bunch(**{key: data[key] if data[key].ndim else data[key].item() for key in data})
