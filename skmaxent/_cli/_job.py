"""What `skmaxent fit` does: read, and continue one spectrum or many."""

from argparse import Namespace

from .. import io
from .._utils.delivery import announce
from .._utils.findings import Finding
from ..exceptions import ContinuationWarning
from ._many import run_many
from ._single import run_one

_READING = (
    "format columns dataset ineq points_axis grid errors covariance_file beta domain statistics "
    "skip negate conjugate rebin cutoff element path matrix"
)


def _check(a: Namespace, data: io.GreenData) -> None:
    """Refuse what the flags and the file leave open together."""
    if data.beta is None:
        raise ValueError(
            "The file does not state the inverse temperature. Pass --beta, or --beta inf."
        )
    if a.structure_factor and data.statistics != "boson":
        raise ValueError(
            "--structure-factor is for bosons, such as a spin or charge correlator, and these data "
            "are fermionic. " + ("Leave it out." if data.statistics else "Pass --statistics boson.")
        )
    if data.implied.get("symmetric") and data.domain == "matsubara" and not a.symmetric:
        message = (
            "Im G alone fixes only the even part of A, and that is what comes out. Pass "
            "--symmetric if the spectrum is even, or else the real part too."
        )
        announce([Finding(ContinuationWarning, message, kind="Im G alone")])


def run(a: Namespace, findings: list[Finding]) -> str | None:
    """Carry out the flags, and return what was left undone. The warnings gather in `findings`."""
    for name in filter(None, [a.output, a.plot, a.numbers]):
        io.check_target(name)
    data = io.read(a.files, **{name: getattr(a, name) for name in _READING.split()})
    _check(a, data)
    if a.export is not None:
        io.check_export(a.export, data, a.append)
    if not (a.element or a.path or a.matrix):
        data = data.select(*["all"] * (bool(a.export) or data.source.get("program") == "dcore"))
    if data.parts or a.matrix:
        return run_many(a, data, findings)
    run_one(a, data, findings)
    return None
