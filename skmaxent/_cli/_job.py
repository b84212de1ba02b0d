"""What `skmaxent fit` does: read, and continue one spectrum or many."""

from argparse import Namespace
from pathlib import Path

from .._utils.findings import Finding
from ._input import load
from ._many import run_many
from ._single import run_one


def run(a: Namespace, paths: list[Path], findings: list[Finding]) -> None:
    """Carry out the flags. `findings` is where the warnings gather meanwhile."""
    elements = load(a, paths)
    if elements[0].label is None:
        run_one(a, elements[0].data, findings)
    else:
        run_many(a, elements, findings)
