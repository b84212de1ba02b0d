"""The map from a spectrum on the real axis to data on the imaginary one.

In come β, a grid and real frequencies. Out go kernel values, their integrals over a mesh, and
`Spectrum`, a piecewise linear function that knows its transforms.
"""

from .kernel import Kernel  # Pickles of format 0.1.0 look for it here.

__all__ = ["Kernel"]
