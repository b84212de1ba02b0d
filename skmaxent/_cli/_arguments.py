"""The command's flags."""

import argparse
import re
from typing import Any, NoReturn

from .. import __version__
from ._choices import (
    ALPHA_RULES,
    COVARIANCES,
    DEFAULT_MODELS,
    DOMAINS,
    FORMATS,
    LINEAR_SOLVERS,
    STATISTICS,
    STRIDES,
)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working as soon as another flag starts the same way.
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(
            r"-(\.?\d|pi|π|inf)"
        )  # -1e-3 and -pi are values.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"skmaxent: error: {message}. See {self.prog} --help.\n")


def number_or_text(text: str) -> float | str:
    """Return a flag's value as a number if it is one."""
    try:
        return float(text)
    except ValueError:
        return text


def _add_input(add: Any) -> None:
    add("--format", choices=FORMATS, help="found from the content, except for text files of bins")
    add(
        "--columns",
        help="of a text table, such as tau,g,err, n,re,im or l,g; _ skips one. For several "
        "spectra: wn,re,im,... or element,wn,re,im",
    )
    add("--dataset", help="the .npz key, HDF5 dataset, TRIQS group or pattern, or the observable")
    add("--ineq", type=int, metavar="N", help="w2dynamics's inequivalent atom (default: 1)")
    add(
        "--element",
        metavar="I,J,…",
        help="an index, 'mean' or 'all' for each axis between bins and points; a last 'all' "
        "stands for the rest",
    )
    add(
        "--path",
        nargs="+",
        metavar="KX,KY",
        help="take the momenta on the lines between these corners, such as 0,0 pi,0 pi,pi 0,0",
    )
    add("--matrix", action="store_true", default=None, help="continue a whole orbital matrix")
    add("--points-axis", type=int, metavar="N", help="of an array; 0 if it is (points, bins)")
    add("--negate", action="store_true", default=None, help="the file holds -G")
    add("--conjugate", action="store_true", default=None, help="the file holds the conjugate of G")
    add(
        "--errors",
        type=number_or_text,
        help="of a mean: a number, a file, an HDF5 dataset, or auto (default if the file has none)",
    )
    add("--covariance-file", metavar="FILE", help="the covariance of a mean")
    add("--grid", metavar="FILE", help="a file or HDF5 dataset with the frequencies or times")
    add("--skip", type=int, default=0, metavar="N", help="drop N warm-up bins")
    add("--rebin", type=int, metavar="N", help="average each N consecutive bins")
    add("--cutoff", type=int, metavar="N", help="keep the N lowest Matsubara frequencies")


def _add_estimator(add: Any) -> None:
    add(
        "--beta",
        type=float,
        help="the inverse temperature, unless the file has it; inf: ground state",
    )
    add("--statistics", choices=STATISTICS, help="default: from the file, or fermion")
    add("--domain", choices=DOMAINS, help="default: from the file, or matsubara")
    add("--alpha", type=number_or_text, help=f"a number, auto (default), {', '.join(ALPHA_RULES)}")
    add("--lam", type=number_or_text, help="a number, or auto (default)")
    add("--omega", type=float, nargs=3, metavar=("MIN", "MAX", "N"), help="an even real mesh")
    add("--default-model", help=f"{', '.join(DEFAULT_MODELS)}, or a file with rows: omega D")
    add("--covariance", choices=COVARIANCES, help="how it is estimated from bins")
    add("--symmetric", action="store_true", default=None, help="even A (fermions), odd A (bosons)")
    add("--norm", type=float, help="impose the spectrum's weight")
    add(
        "--moment",
        type=float,
        nargs=2,
        action="append",
        metavar=("ORDER", "VALUE"),
        help="impose a moment",
    )
    add(
        "--offset",
        type=number_or_text,
        help="a constant in the data, or auto (default for a known Σ)",
    )
    add(
        "--gap",
        type=float,
        nargs="+",
        metavar="END",
        help="no weight in (-END, END), or between two ends",
    )
    add("--edge", type=number_or_text, help="how the spectrum begins at a gap: pole, or a power")
    add(
        "--fit-range",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="fit only the points whose τ, |ωn| or l lies in this range",
    )
    add("--difference", choices=STRIDES, help="the finite differences of the penalty")
    add("--solver", choices=LINEAR_SOLVERS, help="the linear solver of the Newton steps")
    add("--tol", type=float, help="the relative accuracy of the minimum")
    add("--max-iter", type=int, metavar="N", help="the most Newton steps")


def _add_resampling(add: Any) -> None:
    add(
        "--search",
        type=float,
        nargs="*",
        metavar="MIN MAX N",
        help="take the largest lam that held-out bins accept (default: a grid from the data)",
    )
    add("--folds", type=int, default=5, metavar="N", help="of the search (default: 5)")
    add("--bootstrap", type=int, metavar="N", help="add an error band from N resamples")
    add("--block-size", type=int, default=1, metavar="N", help="resample blocks of N bins")
    add("--seed", type=int, default=0, help="of --bootstrap and --numbers (default: 0)")
    add("--jobs", type=int, metavar="N", help="parallel workers for spectra, searches or resamples")


def make_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command."""
    parser = _Parser(prog="skmaxent", description="Maximum-entropy analytic continuation.")
    parser.add_argument("--version", action="version", version=f"skmaxent {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    fit = commands.add_parser(
        "fit",
        help="continue a file to one spectrum or many",
        usage="skmaxent fit FILE [FILE ...] [options]",
        epilog="Example: skmaxent fit G.dat --beta 37.5 --columns tau,g,err --output A.csv",
    )
    fit.add_argument("files", nargs="+", metavar="FILE", help="the data, or one file for each bin")
    _add_input(fit.add_argument_group("input").add_argument)
    _add_estimator(fit.add_argument_group("estimator").add_argument)
    _add_resampling(fit.add_argument_group("search and errors").add_argument)
    output = fit.add_argument_group("output").add_argument
    output("--output", "-o", metavar="FILE", help="the CSV file (default: standard output)")
    output(
        "--output-grid",
        type=float,
        nargs=3,
        metavar=("MIN", "MAX", "N"),
        help="write on these even frequencies, keeping the weight of narrow lines",
    )
    output(
        "--structure-factor",
        action="store_true",
        default=None,
        help="for bosons, add S = A/(1 - exp(-βω))",
    )
    output(
        "--export",
        metavar="FILE",
        help="the retarded function for the program that wrote the input: DCore, TRIQS or eDMFT",
    )
    output(
        "--append",
        action="store_true",
        default=None,
        help="add the export to that TRIQS archive, as solid_dmft needs, and change nothing else",
    )
    output("--retarded", action="store_true", help="add the function at ω + i0")
    output(
        "--bounds",
        action="store_true",
        default=None,
        help="add 95%% bounds on A under Gaussians, and their widths",
    )
    output(
        "--numbers",
        metavar="FILE",
        help="a CSV file of the norm, Z, a gap, the peaks and more, with 95%% intervals",
    )
    output("--plot", metavar="FILE", help="a .png, .pdf or .svg picture, with the bounds")

    demo = commands.add_parser("demo", help="search lam on the shipped Monte Carlo bins, and plot")
    demo.add_argument("--output", "-o", metavar="FILE", help="also write the spectrum as CSV")
    demo.add_argument("--plot", metavar="FILE", help="default: skmaxent_demo.png")
    demo.set_defaults(retarded=False, bounds=None, output_grid=None)
    return parser
