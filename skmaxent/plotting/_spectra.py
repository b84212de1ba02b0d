"""Displays of spectra."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimators.batch import BatchContinuation
from .._estimators.continuation import result_of
from .._fit.result import FittedSpectrum
from .._uncertainty.bootstrap import BootstrapResult
from .._uncertainty.proven import band_of_fit, telling_points
from .._utils.checks import check_flag, check_points
from .._utils.typing import Array
from ._base import Display, fitted_model, warnings_of

_HEADROOM = 0.15  # Of the height, for the legend.
_CROSSES = 17  # More crowd the picture, and take longer.


def _crosses(result: FittedSpectrum, points: Array, bounds: Any) -> Bunch | None:
    """Return the bounds to draw, with the fit's own averages, in the units of A."""
    if not isinstance(bounds, Bunch):
        if bounds is None or not check_flag("bounds", bounds) or result.evidence is None:
            return None
        centres = telling_points(result, points.min(), points.max(), _CROSSES)
        bounds = band_of_fit(result, centres)
    omega, width = np.atleast_1d(bounds.omega, bounds.width)
    if not omega.size:
        return None
    factor = omega if result.kernel.is_bosonic else 1
    with np.errstate(invalid="ignore"):
        low, high = np.sort(
            [factor * np.atleast_1d(bounds[end]) for end in ("low", "high")], axis=0
        )
    fit, estimate = factor * result.spectrum.smeared(omega, width), factor * bounds.estimate
    return Bunch(
        **{
            **bounds,
            "omega": omega,
            "width": width,
            "low": low,
            "high": high,
            "estimate": estimate,
            "fit": fit,
        }
    )


def _draw_crosses(ax: Any, bounds: Bunch) -> None:
    """Draw the bounds. Wide and infinite ones run out of the picture, and do not stretch it."""
    omega, width, low, high, middle = np.atleast_1d(
        bounds.omega, bounds.width, bounds.low, bounds.high, bounds.estimate
    )
    ends = np.concatenate([low, high, ax.get_ylim()])
    far = 2 * np.abs(ends[np.isfinite(ends)]).max()
    shown = np.isfinite(low) & np.isfinite(high)
    ax.update_datalim(
        np.column_stack([np.tile(omega[shown], 2), np.append(low[shown], high[shown])])
    )
    bottom, top = ax.dataLim.intervaly
    ax.update_datalim([(omega[0], top + _HEADROOM * (top - bottom))])
    limits = ax.dataLim.frozen()
    label = f"{100 * bounds.get('confidence', 0.95):.3g}% bounds, smeared"
    arms = np.clip([middle - low, high - middle], 0, 2 * far)
    ax.errorbar(omega, middle, arms, width, "none", ecolor="C1", elinewidth=1, label=label)
    if "fit" in bounds:
        ax.plot(omega, bounds.fit, ".", color="0.2", ms=4, label="spectrum, smeared")
    ax.dataLim.set(limits)
    ax.autoscale_view()


class SpectrumDisplay(Display):
    """A(ω), with its default model, the bounds that the data prove, and a band of noise.

    Each bound is a cross. The true spectrum, averaged under a Gaussian whose standard deviation is
    the horizontal arm, lies within the vertical one. A dot shows that average of the drawn curve.

    Parameters
    ----------
    omega, spectrum : arrays (n_omega,)
        The curve.
    default_model : array (n_omega,), optional
        Drawn dotted.
    band : three arrays (n_band,), optional
        The frequencies and the lower and upper limits.
    bounds : Bunch, optional
        As from `smeared_band`. Its `fit`, if it has one, gives the dots.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> SpectrumDisplay.from_estimator(MaxEntContinuation(beta=10).fit(bins)).ax_.get_ylabel()
    'A(ω)'
    """

    def __init__(
        self,
        omega: Array,
        spectrum: Array,
        default_model: Array | None = None,
        band: tuple[Array, Array, Array] | None = None,
        bounds: Bunch | None = None,
    ) -> None:
        self.omega, self.spectrum = omega, spectrum
        self.default_model, self.band, self.bounds = default_model, band, bounds

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        omega: ArrayLike | None = None,
        *,
        band: BootstrapResult | Bunch | None = None,
        level: float = 0.68,
        bounds: Bunch | bool = True,
        ax: Any = None,
        **style: Any,
    ) -> "SpectrumDisplay":
        """Draw a fitted estimator, Pipeline or search; by default where it has weight.

        Parameters
        ----------
        estimator : MaxEntContinuation, or a Pipeline or search around one
            Fitted.
        omega : array (n_omega,), optional
            Where to draw.
        band : BootstrapResult, optional
            Its interval is shaded. A result of `smeared_band` is taken for `bounds`.
        level : float
            The share of the resamples in that interval.
        bounds : result of `smeared_band`, or bool
            By default the 95% bounds of the fitted data at some frequencies. For bosons they
            are those of A/ω, and are drawn times ω.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        SpectrumDisplay
            The display, drawn.
        """
        model = fitted_model(estimator)
        result = result_of(model)
        points = result.spectrum.occupied_mesh() if omega is None else check_points(omega)
        band, bounds = (None, band) if isinstance(band, Bunch) else (band, bounds)
        default = np.interp(points, model.omega_, model.default_model_, 0, 0)
        limits: Any = None if band is None else (band.omega, *band.interval(level))
        display = cls(
            points, model.predict(points), default, limits, _crosses(result, points, bounds)
        )
        display.warnings = warnings_of(model)
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        (line,) = ax.plot(self.omega, self.spectrum, **{"label": "spectrum", **style})
        if self.band is not None:
            ax.fill_between(*self.band, color=line.get_color(), alpha=0.3, lw=0, label="noise")
        if self.default_model is not None:
            ax.plot(self.omega, self.default_model, ":", color="0.3", label="default model")
        if self.bounds is not None:
            _draw_crosses(ax, self.bounds)
        ax.set(xlabel="ω", ylabel="A(ω)")
        ax.legend(fontsize="x-small", ncols=1 if self.bounds is None else 2)


class SpectralMapDisplay(Display):
    """A(k, ω) along a path of momenta, as a colour map. Failed elements stay blank.

    Parameters
    ----------
    k : array (n_k,)
        The positions along the path.
    omega : array (n_omega,)
        Real frequencies.
    spectra : array (n_k, n_omega)
        The values.

    Attributes
    ----------
    ax_, figure_ : matplotlib Axes and Figure
        Where it was last drawn.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> batch = BatchContinuation(MaxEntContinuation(beta=10)).fit(np.stack([bins, bins], axis=1))
    >>> SpectralMapDisplay.from_estimator(batch, np.linspace(-4, 4, 81)).spectra.shape
    (2, 81)
    """

    def __init__(self, k: Array, omega: Array, spectra: Array) -> None:
        self.k, self.omega, self.spectra = k, omega, spectra

    @classmethod
    def from_estimator(
        cls,
        batch: BatchContinuation,
        omega: ArrayLike,
        *,
        k: ArrayLike | None = None,
        ax: Any = None,
        **style: Any,
    ) -> "SpectralMapDisplay":
        """Draw a fitted batch. Its elements, row by row, lie at k: by default 0, 1, 2 and so on.

        Parameters
        ----------
        batch : BatchContinuation
            Fitted.
        omega : array (n_omega,)
            Where to draw.
        k : array (n_k,), optional
            The positions of the elements.
        ax : matplotlib Axes, optional
            By default those of a new figure.
        **style
            Passed to the main artist.

        Returns
        -------
        SpectralMapDisplay
            The display, drawn.
        """
        points = check_points(omega)
        spectra = batch.predict(points).reshape(-1, points.size)
        positions = np.arange(len(spectra)) if k is None else np.asarray(k)
        if positions.shape != (len(spectra),):
            raise ValueError(f"k needs {len(spectra)} positions; got shape {positions.shape}.")
        display = cls(positions, points, spectra)
        warned = [found for found in map(warnings_of, np.ravel(batch.estimators_)) if found]
        if warned:
            display.warnings = [f"{len(warned)} of {len(spectra)} fits warned. {warned[0][0]}"]
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        options = {"shading": "nearest", "cmap": "magma", **style}
        image = ax.pcolormesh(self.k, self.omega, self.spectra.T, **options)
        ax.figure.colorbar(image, ax=ax, label="A(k, ω)")
        ax.set(xlabel="k", ylabel="ω")
