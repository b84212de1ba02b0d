"""The map from a spectrum to the real vector of one measurement."""

from dataclasses import dataclass, replace

from .._data.interpolation import Interpolation
from .._data.layout import Layout
from .._data.whitening import Whitening
from .._kernels.kernel import Kernel
from .._kernels.quadrature import ChebyshevSeries
from .._utils.typing import Array
from .likelihood import Likelihood


@dataclass(frozen=True)
class ForwardMap:
    """data = nodes(coefficients @ ∫ series(ω) x(ω) dω), before their sign and offset."""

    series: ChebyshevSeries
    nodes: Interpolation
    coefficients: Array

    @classmethod
    def of(cls, kernel: Kernel, layout: Layout, reach: float) -> "ForwardMap":
        """Expand a kernel on all ω that it tells apart, and at least to `reach`."""
        series = kernel.series(max(kernel.reach, reach))
        nodes = Interpolation(kernel, layout)
        return cls(series, nodes, series.expand(nodes.kernel))

    def __call__(self, moments: Array) -> Array:
        """Return the data, along the first axis, of the integrals of the series' terms."""
        return self.nodes(self.coefficients @ moments)

    def likelihood(self, whitening: Whitening, mean: Array) -> Likelihood:
        """Return the χ² of a mean."""
        matrix = self.nodes.reducer(whitening, mean)(self.coefficients)
        return Likelihood.compress(self.series, matrix)

    def shortened(self, reach: float) -> tuple["ForwardMap", Array]:
        """Return the map on a narrower range, and the matrix that converts coefficients to it."""
        short = replace(self.series, reach=reach)
        conversion = short.expand(self.series)
        return replace(self, series=short, coefficients=self.coefficients @ conversion), conversion
