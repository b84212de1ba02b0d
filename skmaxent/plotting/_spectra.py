"""Displays of spectra."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from .._estimators.continuation import result_of
from .._estimators.wrapped import final_estimator
from .._fit.proven import is_proof
from .._uncertainty.bootstrap import BootstrapResult
from .._utils.checks import check_flag, check_points
from .._utils.docstrings import borrows
from .._utils.typing import Array
from ._band import draw_band, drawn_band, in_units_of_spectrum, panel_beneath
from ._base import SCATTERING, SPECTRUM, Display, draw_stems, is_odd, is_self_energy, warnings_of


@borrows(Display)
class SpectrumDisplay(Display):
    """A(ω) with its default model and a band of noise, and beneath it what the data prove.

    The data bound only averages of A. So the lower panel shows the spectrum smeared by Gaussians,
    and the band in which the true one lies when it is smeared alike. The confidence holds for each
    frequency by itself. Bars show the Gaussians' standard deviation σ. The two panels share the
    room of `ax`. A self-energy is labelled −Im Σ/π.

    Parameters
    ----------
    omega, spectrum : arrays (n_omega,)
        The curve.
    default_model : array (n_omega,), optional
        Drawn dotted.
    band : three arrays (n_band,), optional
        The frequencies and the lower and upper limits.
    bounds : Bunch, optional
        As from `smeared_band`. Its `fit`, if it has one, is the smeared spectrum.

    Attributes
    ----------
    bounds_ax_ : matplotlib Axes or None
        The lower panel, if there are bounds.

    Examples
    --------
    >>> from skmaxent import MaxEntContinuation
    >>> from skmaxent.datasets import make_bins
    >>> bins = make_bins("two_gaussians", beta=10, noise=1e-4, random_state=0).bins
    >>> SpectrumDisplay.from_estimator(MaxEntContinuation(beta=10).fit(bins)).ax_.get_ylabel()
    'A(ω)'
    """

    quantity = SPECTRUM  # The label of the curve's axis.
    _misfit = _bosonic = _from_zero = False
    _poles: Array = np.zeros((0, 2))
    _height = np.inf  # Where a divergence is cut off.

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
    @borrows(Display.plot)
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
            Where to draw. By default an odd A, that of a symmetric boson, is drawn at ω ≥ 0.
        band : BootstrapResult, optional
            Its interval is shaded. A result of `smeared_band` is taken for `bounds`.
        level : float
            The share of the resamples in that interval.
        bounds : result of `smeared_band`, or bool
            By default the 95% bounds of the fitted data, unless no spectrum fits those. For
            bosons they are those of A/ω, and are drawn times ω.
        """
        model = final_estimator(estimator)
        result = result_of(model)
        points = result.spectrum.occupied_mesh() if omega is None else check_points(omega)
        if from_zero := omega is None and is_odd(result):
            points = np.r_[0, points[points > 0]]
        band, bounds = (None, band) if isinstance(band, Bunch) else (band, bounds)
        default = np.interp(points, model.omega_, model.default_model_, 0, 0)
        limits: Any = None if band is None else (band.omega, *band.interval(level))
        wanted = isinstance(bounds, Bunch) or (bounds is not None and check_flag("bounds", bounds))
        misfit = wanted and result.evidence is not None and not is_proof(result)
        if wanted and not (isinstance(bounds, Bunch) or misfit or result.evidence is None):
            bounds = drawn_band(result, points.min(), points.max())
        smeared = None
        if isinstance(bounds, Bunch) and np.size(bounds.omega):
            smeared = in_units_of_spectrum(result, bounds)
        display = cls(points, model.predict(points), default, limits, smeared)
        display.warnings, display._misfit = warnings_of(model), misfit
        display._bosonic, display._poles = result.kernel.is_bosonic, model.poles_
        display._from_zero = from_zero
        if model.edge != "pole" and float(model.edge or 0) < 0:
            display._height = result.spectrum.height
        display.quantity = SCATTERING if is_self_energy(result) else SPECTRUM
        return display.plot(ax, **style)

    def _draw(self, ax: Any, **style: Any) -> None:
        (line,) = ax.plot(self.omega, self.spectrum, **{"label": "spectrum", **style})
        if self.band is not None:
            ax.fill_between(*self.band, color=line.get_color(), alpha=0.3, lw=0, label="noise")
        if self.default_model is not None:
            ax.plot(self.omega, self.default_model, ":", color="0.3", label="default model")
        ax.set(xlabel="ω", ylabel=self.quantity)
        if self._from_zero:
            ax.set_xlim(0, self.omega[-1])
        if np.abs(self.spectrum).max(initial=0) > self._height:
            ax.set_ylim(-self._height * (self.spectrum.min() < 0), self._height)
        draw_stems(ax, self._poles, line.get_color())
        title = "no bounds are proven:\nthe data do not fit" if self._misfit else None
        ax.legend(fontsize="x-small", title=title, title_fontsize="x-small")
        self.bounds_ax_ = None
        if self.bounds is not None:
            self.bounds_ax_ = panel_beneath(ax)
            draw_band(self.bounds_ax_, self.bounds, line.get_color(), not self._misfit)
            label = "ω × smeared A/ω" if self._bosonic else f"{self.quantity}, smeared"
            self.bounds_ax_.set(xlabel="ω", ylabel=label)
            ax.set_xlabel("")
