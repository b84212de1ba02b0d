"""The units in which α, λ and the network's input depend on no choice of the user's."""

from typing import NamedTuple


class Scales(NamedTuple):
    """A spectrum's weight m, mean and spread σ, and the noise level s², by which χ² is divided.

    `thermal` is the kernel's thermal scale, and `bosonic` whether the unknown is A/ω.
    """

    mass: float
    mean: float
    spread: float
    thermal: float
    bosonic: bool
    noise: float

    @property
    def alpha(self) -> float:
        """The unit s²/m of α, since S scales with the weight."""
        return self.noise / self.mass

    @property
    def lam(self) -> float:
        """The unit s²σ³/m² of λ, since ∫x′² scales as m²/σ³."""
        return self.noise * self.spread**3 / self.mass**2
