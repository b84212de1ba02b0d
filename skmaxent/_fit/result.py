"""All that a fitted estimator keeps."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._bounds.evidence import Evidence
from .._data.layout import Layout, as_kernel_values
from .._data.whitening import Whitening
from .._kernels.kernel import Kernel, check_grid
from .._kernels.spectrum import Spectrum
from .._utils.findings import Finding
from .._utils.typing import Array
from .summary import Line, laid_out, source_of, warning_lines


@dataclass(frozen=True)
class ColumnErrors:
    """The errors of the user's columns as `used`, and as `given` or `estimated`.

    Both are infinite for a column left out.
    """

    used: Array
    given: Array
    estimated: bool


@dataclass(frozen=True)
class FittedSpectrum:
    """A spectrum, its default model on the full mesh, and its relation to the data.

    data ≈ sign · transform + offset + slope · iωn, which is `values` as the real vector of
    `layout`. `metric` scores held-out bins.
    `residuals` are whitened, and their `chi2` should be about `expected`.
    The summary has the lines `outcome`, `notes` and `settings`. `gists` give the outcome in
    brief, and `treatments` what was done to errors and points.
    `from_gf` says that a Gf's mesh gave the kernel.
    `lam_unit` is that of `Scales`, if known. Fits from before format 0.3.0 have no `evidence`,
    and those from before 0.4.0 no lines but `notes`.
    """

    spectrum: Spectrum
    default_model: Array
    alpha: float
    lam: float
    df: float
    n_iter: int
    kernel: Kernel
    sign: float
    offset: float
    layout: Layout
    values: Array
    metric: Whitening
    n_bins: int
    residuals: Array
    chi2: float
    expected: float
    n_determined: int
    errors: ColumnErrors
    notes: list[tuple[str, str]]
    findings: list[Finding]
    lam_unit: float = math.nan
    evidence: Evidence | None = None
    slope: float = 0.0
    gap: tuple[float, float] | None = None
    outcome: Sequence[Line] = ()
    settings: Sequence[Line] = ()
    gists: Sequence[str] = ()
    treatments: Sequence[str] = ()
    from_gf: bool = False
    counts_peaks: bool = False  # Whether the summary does. Up to format 0.4.0 it did not.

    def imaginary(self, grid: Array | None) -> Array:
        """Return the model of the data on their own grid, or on another."""
        kernel = self.kernel
        if grid is not None:
            points = check_grid(grid, kernel.beta, kernel.statistics, kernel.domain)
            kernel = replace(kernel, grid=points, cell=0.0)
        values = self.sign * self.spectrum.transform(kernel) + self.offset * kernel.constant
        return values + 1j * self.slope * kernel.grid if self.slope else values

    def held_out_chi2(self, bins: Array) -> float:
        """Return the χ² per point of the mean of other bins, whose errors follow their number."""
        mean = as_kernel_values(bins, self.kernel).mean(axis=0)
        whitened = self.metric(self.layout.stack(mean) - self.values)
        share = len(bins) / self.n_bins if self.n_bins > 1 else 1
        return float(whitened @ whitened) * share / self.metric.expected

    def summary(self, more: Sequence[Line] = ()) -> str:
        """Return a readable account of the fit, with every reason to doubt it."""
        warnings = warning_lines(self.findings)
        if not self.outcome:
            return "\n".join(laid_out([*self._earlier_lines(), *self.notes, *warnings]))
        return "\n".join(laid_out([*warnings, *self.outcome, *more, *self.notes, *self.settings]))

    def _earlier_lines(self) -> list[Line]:
        """Return the lines with which a summary began before format 0.4.0."""
        kernel, mesh = self.kernel, self.spectrum.full_mesh
        kind = f"{kernel.statistics}, {kernel.domain}, beta = {kernel.beta:g}"
        source = source_of(self.n_bins, self.errors.estimated)
        return [
            ("data", f"{kind}; {source}, {kernel.grid.size} points"),
            ("mesh", f"{mesh.size} points on [{mesh[0]:.4g}, {mesh[-1]:.4g}]"),
            ("alpha", f"{self.alpha:.4g}"),
            ("lam", f"{self.lam:.4g}"),
            ("chi2", f"{self.chi2:.4g} (about {self.expected:.0f} expected)"),
            ("df", f"{self.df:.1f} (the data fix about {self.n_determined} numbers)"),
            ("norm", f"{self.spectrum.mass:.6g}"),
            *[("offset", f"{self.offset:.6g}")] * bool(self.offset),
        ]

    @classmethod
    def from_first_format(cls, state: dict[str, Any]) -> "FittedSpectrum":
        """Build one from an estimator's attributes of format 0.1.0, and remove the private ones.

        Such a fit used the errors that it was given.
        """
        private = "spectrum kernel sign layout values metric n_bins expected n_determined findings"
        public = "default_model alpha lam df n_iter offset residuals chi2"
        fields = {name: state.pop(f"_{name}") for name in private.split()}
        fields |= {name: state[f"{name}_"] for name in public.split()}
        errors = fields["layout"].by_column(fields["metric"].sigma, fields["kernel"].grid.size)
        return cls(**fields, errors=ColumnErrors(errors, errors, False), notes=[])
