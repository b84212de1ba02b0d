"""What `skmaxent fit` does: read, and continue one spectrum or many."""

from argparse import Namespace
from pathlib import Path

from .._utils.findings import Finding
from ._input import load
from ._many import run_many
from ._path import route
from ._single import run_one


def run(a: Namespace, paths: list[Path], findings: list[Finding]) -> None:
    """Carry out the flags. `findings` is where the warnings gather meanwhile."""
    elements, export = load(a, paths)
    if a.path is not None:
        momenta = elements[0].data.momenta
        assert momenta is not None
        if elements[0].momentum is None:
            raise ValueError("--path chooses the momenta, so --element must start with all.")
        path = route(a.path, momenta)
        taken = dict.fromkeys(index for index, _, _ in path.stops)
        run_many(
            a, [each for k in taken for each in elements if each.momentum == k], findings, path
        )
    elif elements[0].label is None:
        run_one(a, elements[0].data, findings)
    else:
        run_many(a, elements, findings, export=export)
