"""Many spectra side by side, as a colour map."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.ndimage import convolve1d, median_filter
from sklearn.utils.validation import check_is_fitted

from .._estimators.batch import BatchContinuation
from .._estimators.continuation import result_of
from .._estimators.wrapped import final_estimator
from .._kernels.spectrum import Spectrum
from .._utils.checks import check_flag, check_increasing, check_points
from .._utils.docstrings import borrows
from .._utils.extras import import_extra
from .._utils.typing import Array
from ._base import SCATTERING, Display, is_odd, is_self_energy, warnings_of

Curve = tuple[Array, Array]  # Frequencies, and the values between which straight lines run.
Corners = Mapping[float, str] | Sequence[tuple[float, str]]

_ROWS = 300  # No line is drawn thinner than one of so many rows. More could fall between pixels.
_VISIBLE, _MARGIN = 0.01, 0.05  # Of a spectrum's peak, and of the range in which that is exceeded.
# A line of under half so many points is a pole, if it is so many times as high as all else. Lower
# values would also cut off a resolved peak.
_POLE_POINTS, _POLE_HEIGHT = 9, 10
# The quantile of the peaks that saturates the colours, and its least share of the highest. Less of
# either brightens the weak momenta, and flattens the strong.
_BRIGHTEST, _DEEPEST = 0.75, 1e-3
_POWER = 0.4  # Colour follows this power of the value. Less shows a fainter continuum, and noise.
_USUAL = {"0": "Γ", "π": "X", "(0, 0)": "Γ", "(π, 0)": "X", "(0, π)": "Y", "(π, π)": "M"}
_POSITION = ["position", "position_low", "position_high"]


def height_of(values: Array) -> float:
    """Return the largest size, but for a pole's, beside which the continuum would vanish."""
    size = np.abs(values)
    rest = median_filter(size, _POLE_POINTS).max()
    return float(2 * rest if 0 < _POLE_HEIGHT * rest < size.max() else size.max())


def occupied(curves: Sequence[Curve], odd: bool) -> tuple[float, float]:
    """Return the range in which any of the curves can be seen. Of an odd A, it starts at 0."""
    heights = [height_of(values) for _, values in curves]
    levels = _VISIBLE * np.maximum(heights, np.median(heights))  # One may be nothing but noise.
    seen = np.concatenate([w[np.abs(y) >= at] for (w, y), at in zip(curves, levels, strict=True)])
    known = np.concatenate([omega for omega, _ in curves])
    low, high = 0 if odd and seen.max() > 0 else seen.min(), seen.max()
    margin = _MARGIN * (high - low) or 1
    return max(low - margin * (not odd), known.min()), min(high + margin, known.max())


@borrows(Display)
class SpectralMapDisplay(Display):
    """A(k, ω) or S(q, ω) along a path of momenta, as a colour map. Failed elements stay blank.

    Colour follows the power 0.4 of the value, and the highest lines saturate it, so that a
    continuum shows beside a mode. `plot` takes another `vmax`, or a `norm` such as "linear".

    Parameters
    ----------
    k : array (n_k,)
        The positions along the path.
    omega : array (n_omega,)
        Real frequencies.
    spectra : array (n_k, n_omega)
        The values.
    corners : dict or pairs, optional
        Positions along the path with their names, such as ``{0: "Γ", 3.14: "X"}`` or the `corners`
        of `GreenData.along`. Those of a square lattice or chain get their letters Γ, X, Y and M.
    dispersion : DataFrame, optional
        What `peaks` returns for the batch. Each `position` is drawn with its interval, and hollow
        if the data do not require the peak.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> batch = BatchContinuation(MaxEntContinuation(beta=10)).fit(np.stack([bins, bins], axis=1))
    >>> SpectralMapDisplay.from_estimator(batch, np.linspace(-4, 4, 81)).spectra.shape
    (2, 81)
    """

    quantity = "A(k, ω)"  # The label of the colour bar.
    corners: Corners = ()
    dispersion: pd.DataFrame | None = None

    def __init__(
        self,
        k: Array,
        omega: Array,
        spectra: Array,
        *,
        corners: Corners = (),
        dispersion: pd.DataFrame | None = None,
    ) -> None:
        self.k, self.omega, self.spectra = k, omega, spectra
        self.corners, self.dispersion = corners, dispersion

    @classmethod
    @borrows(Display.plot)
    def from_estimator(
        cls,
        batch: BatchContinuation,
        omega: ArrayLike | None = None,
        *,
        k: ArrayLike | None = None,
        corners: Corners = (),
        dispersion: pd.DataFrame | None = None,
        structure_factor: bool = False,
        ax: Any = None,
        **style: Any,
    ) -> "SpectralMapDisplay":
        """Draw a fitted batch. Its elements, row by row, lie at k: by default 0, 1, 2 and so on.

        Parameters
        ----------
        batch : BatchContinuation
            Fitted.
        omega : array (n_omega,), optional
            The rows; by default where there is weight, and for an odd A at ω ≥ 0. They share the
            weight out, so that no pole or narrow line is lost between them.
        k : array (n_k,), optional
            The positions of the elements. Those at one position, such as orbitals, are added.
        corners : dict or pairs, optional
            Positions with their names, as in the class.
        dispersion : DataFrame, optional
            What `peaks` returns for the batch.
        structure_factor : bool
            Whether to draw a boson's S in place of A.
        """
        check_is_fitted(batch)
        shape, of_S = batch.estimators_.shape, check_flag("structure_factor", structure_factor)
        fits = np.ravel(batch.estimators_)
        positions = np.arange(fits.size) if k is None else np.asarray(k)
        if positions.shape != fits.shape:
            raise ValueError(f"k needs {fits.size} positions; got shape {positions.shape}.")
        results = {i: result_of(final_estimator(f)) for i, f in enumerate(fits) if f is not None}
        curves = {}
        for i, result in results.items():
            spectrum, beta = result.spectrum.with_narrow_lines(), result.kernel.beta
            mesh = spectrum.outline
            curves[i] = mesh, spectrum.structure_factor(mesh, beta) if of_S else spectrum(mesh)
        points = None if omega is None else check_increasing(np.unique(check_points(omega)))
        display = cls(**binned_curves(curves, positions, points, is_odd(result), dispersion, shape))
        display.corners = corners
        if result.kernel.is_bosonic:
            display.quantity = "S(q, ω)" if of_S else "A(q, ω)"
        elif all(map(is_self_energy, results.values())):
            display.quantity = SCATTERING
        warned = [found for found in map(warnings_of, fits) if found]
        if warned:
            display.warnings = [f"{len(warned)} of {fits.size} fits warned. {warned[0][0]}"]
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        window = np.ones(-(-len(self.omega) // _ROWS) | 1)
        values = convolve1d(np.asarray(self.spectra, float), window / window.size, mode="nearest")
        options = {"shading": "nearest", "rasterized": True, **_colours(values, style)}
        image = ax.pcolormesh(self.k, self.omega, values.T, **options)
        extend = "max" if (values > image.norm.vmax).any() else "neither"
        bar = ax.figure.colorbar(image, ax=ax, label=self.quantity, extend=extend)
        if "norm" not in style:  # Even ticks would leave the faint half of the colours without any.
            ticks = [float(f"{x:.1g}") for x in image.norm.inverse(np.linspace(0, 1, 7))]
            low, high = image.get_clim()
            bar.set_ticks([x for x in np.unique(ticks) if low <= x <= high])
            bar.formatter = import_extra("matplotlib.ticker", "plot").FormatStrFormatter("%g")
        ax.set(xlabel="q" if "(q" in self.quantity else "k", ylabel="ω")
        ax.set_ylim(np.min(self.omega), np.max(self.omega))
        if corners := dict(self.corners):
            letters = (_USUAL.get(str(name).replace("−", ""), "") for name in corners.values())
            names = [f"{a}\n{b}".strip() for a, b in zip(letters, corners.values(), strict=True)]
            ax.set_xticks([*corners], names)
            ax.grid(axis="x", color="0.6", lw=0.6, ls=":")
        if self.dispersion is not None:
            table = _by_element(self.dispersion, (len(self.k),))
            for required, rows in table.groupby("required"):
                at, low, high = rows[_POSITION].to_numpy().T
                of = rows["of"].iloc[0].replace("omega", "ω")
                marks = {"fmt": "o", "ms": 5, "capsize": 3, "color": "c", "elinewidth": 1.2}
                marks["label"] = f"peak of {of}" + ", not required by the data" * (not required)
                marks["mfc"] = "c" if required else "none"
                ax.errorbar(np.asarray(self.k)[rows.index], at, [at - low, high - at], **marks)
                ax.legend(fontsize="x-small")


def _colours(values: Array, style: dict[str, Any]) -> dict[str, Any]:
    """Return the style, with a colour map and a scale where it names none."""
    rows = np.nan_to_num(values[~np.isnan(values).all(axis=1)])
    if not rows.any():
        return {"cmap": "magma", **style}
    highest = np.abs(rows).max()
    top = max(np.quantile([*map(height_of, rows)], _BRIGHTEST), _DEEPEST * highest)
    signed = rows.min() < -_VISIBLE * top
    style = {"cmap": "RdBu_r" if signed else "magma", **style}
    if "norm" not in style:
        top = style.pop("vmax", None) or top
        limits = style.pop("vmin", -top * signed), top
        scale = [lambda x, p=p: np.sign(x) * np.abs(x) ** p for p in (_POWER, 1 / _POWER)]
        style["norm"] = import_extra("matplotlib.colors", "plot").FuncNorm(scale, *limits)
    return style


def _by_element(dispersion: Any, shape: tuple[int, ...]) -> pd.DataFrame:
    """Return a batch's peaks, indexed by their elements counted row by row."""
    try:
        table: pd.DataFrame = dispersion[[*_POSITION, "required", "of"]]
        levels = [name != "peak" for name in table.index.names]
        elements = table.index.to_frame().to_numpy()[:, levels].T
        return table.set_axis(np.ravel_multi_index(tuple(elements), shape))
    except (IndexError, KeyError, TypeError, ValueError):
        raise ValueError(
            f"dispersion must be what peaks returns for this batch, whose shape is {shape}."
        ) from None


def binned_curves(
    curves: Mapping[int, Curve],
    positions: Array,
    omega: Array | None,
    odd: bool,
    dispersion: pd.DataFrame | None,
    shape: tuple[int, ...] = (),
) -> dict[str, Any]:
    """Return a map's arguments from the curves of the elements that did not fail."""
    if omega is None:
        omega = np.linspace(*occupied([*curves.values()], odd), _ROWS)
    columns, k = pd.factorize(positions)
    spectra = np.zeros((k.size, omega.size))
    for i, column in enumerate(columns):
        curve = Spectrum(*curves[i], False, False) if i in curves else None
        spectra[column] += np.nan if curve is None else curve.binned(omega)(omega)
    if dispersion is not None:
        dispersion = _by_element(dispersion, shape or positions.shape)
        dispersion = dispersion.set_axis(columns[dispersion.index])
    return {"k": k, "omega": omega, "spectra": spectra, "dispersion": dispersion}
