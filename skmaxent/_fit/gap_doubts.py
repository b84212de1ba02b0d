"""What a fit says of a gap and its poles, and whether the data bear that assumption out."""

from collections.abc import Iterator

import numpy as np

from .._kernels.poles import fit_positive
from .._kernels.spectrum import Spectrum
from .._utils.findings import Finding, doubt
from .._utils.wording import listing, say
from ..exceptions import MisfitWarning
from .hyperparameters import Hyperparameters
from .preparation import PreparedFit
from .report import Note

# A gap is lost if it is narrower than so many thermal scales π/β. Metals fit with one about half as
# wide. More would also doubt real gaps of a few temperatures.
_NARROWEST = 2.5
_CONTRADICTED = 30  # The χ² that a gap may cost against free poles. Less would blame it by chance.


def describe_gap(
    params: Hyperparameters, gap: tuple[float, float] | None, spectrum: Spectrum
) -> Iterator[Note]:
    """Give the gap and the poles."""
    if gap is None:
        return
    ends = f"{gap[0]:.5g} to {gap[1]:.5g}"
    start = "a pole" if params.edge == "pole" else f"the power {params.edge}"
    origin = "as given" if params.gap else f"fitted, assuming that the spectrum begins with {start}"
    yield Note("gap", f"no weight from {ends} ({origin})", f"gap from {ends}")
    if spectrum.poles:
        poles = listing(f"{weight:.4g} at {omega:.5g}" for omega, weight in spectrum.lines)
        yield Note("poles", f"weights in A: {poles}", f"poles of weight {poles}")


def diagnose_gap(params: Hyperparameters, prepared: PreparedFit) -> Iterator[Finding]:
    """Warn if the data need weight in the gap, or cannot tell it from none."""
    if (gap := prepared.discretisation.basis.gap) is None:
        return
    given = [f"`{name}`" for name in ("gap", "edge") if getattr(params, name) is not None]
    leave = f"Leave {' and '.join(given)} out, and look at the plain fit."
    kernel, fit = prepared.data.kernel, prepared.consistent.pole_fit
    least = prepared.information.least_chi2
    allowed = fit.chi2 + _CONTRADICTED * prepared.pole_level.variance
    if least > allowed:  # Known moments or a given mesh may be to blame, so try without them.
        outside = fit.poles[(fit.poles <= gap[0]) | (fit.poles >= gap[1])]
        rows = fit.likelihood.rows(np.r_[outside, prepared.problem.mesh])
        least = fit_positive(rows, fit.likelihood.data)[1] + fit.likelihood.chi2_rest
    if least > allowed:
        yield doubt(
            MisfitWarning,
            "gap contradicted",
            "The assumed gap does not fit: with no weight from {gap[0]:.3g} to {gap[1]:.3g}, χ² is "
            "at least {least:.4g}, and without a gap {free:.4g}.",
            [leave],
            least=least,
            free=fit.chi2,
            about_data=False,
            gap=gap,
        )
    elif np.ptp(gap) * (1 + (kernel.is_ground and gap[0] == 0)) < _NARROWEST * kernel.thermal_scale:
        yield doubt(
            MisfitWarning,
            "gap not resolved",
            "The assumed gap does not fit these data: from {gap[0]:.3g} to {gap[1]:.3g}, it is so "
            "narrow against the {limit} that a metal would give the same.",
            [leave],
            limit=say("inverse of the longest time" if kernel.is_ground else "temperature"),
            about_data=False,
            gap=gap,
        )
