"""Mistakes in the flags that show without reading the data."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from .._utils.checks import check_count, check_number_or_option
from .._utils.extras import import_extra
from .._utils.limits import check_size
from .._utils.paths import expand, quoted
from ._choices import ALPHA_RULES, DEFAULT_MODELS

_PICTURES = ".png", ".pdf", ".svg"


def span(flag: str, values: list[float]) -> tuple[float, float, int]:
    """Return a flag's MIN MAX N."""
    if not (
        len(values) == 3
        and -np.inf < values[0] < values[1] < np.inf
        and values[2] >= 2
        and values[2] % 1 == 0
    ):
        raise ValueError(f"{flag} takes MIN MAX N, with MIN < MAX and a whole N of 2 or more.")
    check_size("mesh points", int(values[2]))
    return values[0], values[1], int(values[2])


def check_targets(a: Namespace, inputs: list[Path]) -> None:
    """Refuse names to write to that are an input, each other, or no picture's."""
    flags: dict[Path, str] = {}
    for flag in ("output", "plot", "export", "numbers"):
        if (name := getattr(a, flag, None)) is None:
            continue
        target, adding = Path(name), flag == "export" and a.append
        if (
            target.exists()
            and not adding
            and any(p.exists() and target.samefile(p) for p in inputs)
        ):
            cure = ", or add to a TRIQS archive with --append" * (flag == "export")
            raise ValueError(f"{quoted(target)} is an input. Choose another name{cure}.")
        if (first := flags.setdefault(target.resolve(), flag)) != flag:
            raise ValueError(f"--{first} and --{flag} are the same file.")
    if a.plot is not None:
        if Path(a.plot).suffix.lower() not in _PICTURES:
            raise ValueError(f"--plot must end in {', '.join(_PICTURES)}; got {quoted(a.plot)}.")
        import_extra("matplotlib", "plot")


def check_flags(a: Namespace) -> None:
    """Refuse flags that cannot be carried out."""
    paths = [path for name in a.files for path in expand(name)]
    named = a.errors, a.covariance_file, a.grid, a.default_model, f"{paths[0]}_info"
    inputs = paths + [Path(name) for name in named if isinstance(name, str)]
    check_targets(a, inputs)
    if a.export is not None and (a.element not in (None, "all") or a.path):
        raise ValueError("--export writes all elements, so it takes no --element or --path.")
    for name, bound, options in (
        ("alpha", "> 0", ["auto", *ALPHA_RULES]),
        ("lam", ">= 0", ["auto"]),
        ("offset", "", ["auto"]),
        ("edge", "", ["pole"]),
    ):
        if getattr(a, name) is not None:
            check_number_or_option(f"--{name}", getattr(a, name), bound, options)
    for name in "bounds", "bootstrap", "covariance_file", "numbers", "path", "structure_factor":
        if a.matrix and getattr(a, name) is not None:
            raise ValueError(
                f"--matrix takes no --{name.replace('_', '-')}. That works for the diagonal "
                "elements: use --element all in its place."
            )
    if a.append and a.export is None:
        raise ValueError("--append needs --export with the archive's name.")
    if a.output_grid is not None:
        span("--output-grid", a.output_grid)
    if a.jobs == 0:
        raise ValueError("--jobs must be 1 or more, or -1 for all cores; got 0.")
    if a.omega is not None:
        span("--omega", a.omega)
    if a.default_model not in (None, *DEFAULT_MODELS) and not Path(a.default_model).is_file():
        raise ValueError(
            f"--default-model is {', '.join(DEFAULT_MODELS)} or a file; got "
            f"{quoted(a.default_model)}."
        )
    if a.search is not None:
        check_count("--folds", a.folds, 2)
        if a.lam is not None:
            raise ValueError("--search chooses lam, so --lam cannot be given too.")
        if a.search and span("--search", a.search)[0] <= 0:
            raise ValueError("--search spaces its values geometrically, so MIN must be above 0.")
