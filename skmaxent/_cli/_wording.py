"""The library's messages as the command gives them: with flags, and counted as the file counts."""

import re
from collections.abc import Callable
from typing import Any

_FLAGS = {
    **{name: name for name in ("alpha", "beta", "lam", "omega", "norm", "offset", "grid", "tol")},
    **{name: name for name in ("statistics", "domain", "symmetric", "skip", "ineq", "columns")},
    "moments": "moment",
    "max_iter": "max-iter",
    "default_model": "default-model",
    "block_size": "block-size",
    "points_axis": "points-axis",
    "n_resamples": "bootstrap",
    "random_state": "seed",
    "quantity": "dataset",
    "size": "rebin",
}
_NAME = rf"(?<![-\w/'])(?<!the )(?<!more )({'|'.join(_FLAGS)})\b(?![/'])"
# Where a message tells the user what to do, or starts with the culprit, a name is a parameter.
_ADVICE = re.compile(
    r"^\w+(?= (must|is -?\d))|"
    r"\b(?:[Cc]heck|Pass|[Ll]ower|Raise|Supply|Leave|Add it to|compare with)\b[^.;:]*"
)
_PHRASES = {
    r"Pass -G or G\.conj\(\)": "Pass --negate or --conjugate",
    r"Check the sign of the data": "Check the sign of the data (--negate, --conjugate)",
    r"Pass Re \+ 1j\*Im": "Name both parts with --columns",
    r"Pass G_bins\.mean\(axis=0\), or leave errors out": (
        "Give --element if these are several spectra, or leave --errors out"
    ),
    r"errors belongs": "--errors belongs",
    r"fit\(G, errors=\.\.\.\)": "--errors",
    r" \(n_(samples|features) = \d+\)": "",
    r"Rebin\((?:size=)?(\d+)\)": r"--rebin \1",
    r"with Rebin\b": "with --rebin",
    r"Drop warm-up bins": "Drop warm-up bins with --skip",
    r"Average consecutive bins first": "Average consecutive bins before saving them",
    r", and predict interpolates between them": "",
    r'use read_bins with the layout "blocks" or "indexed" \(--format\)': (
        "use --format blocks or --format indexed"
    ),
    r"use read_bins \(--format\)": "use --format",
    r"\b(?:columns|key) \((--columns|--dataset)\)": r"\1",
    r'In the layout "rows", columns is': "With --format rows, --columns is",
    r"transpose them|Transpose it": "pass --points-axis 0",
    r" After a cut-off such as [^:]*: a Pipeline does not\.": "",
    r"; after a cut-off, cut the grid too": "",
    r"Pass ωn = \(2n\+1\)π/β and not n, or set": "Name its column n in --columns, or set",
    r"If grid is τ/β, multiply it by beta": "If its column is τ/β, name it tau/beta in --columns",
    r"Save jackknife_bins\(np\.divide, bins, sign\)": "Save jackknife bins of their ratio",
    r"the times as grid": "the times, in a column or as --grid",
    r"(^|\. )G_bins\b": r"\1The input",
    r"\bG_bins\b": "the input",
    r"\bsymmetric=True": "--symmetric",
    r'\b(errors|offset|domain|statistics|covariance|solver)="(\w+)"': r"--\1 \2",
}
_LIST = r"\d+(?: \(\d+σ\))?(?:, \d+(?: \(\d+σ\))?)*"


def _flagged(advice: re.Match[str]) -> str:
    return re.sub(_NAME, lambda name: f"--{_FLAGS[name[1]]}", advice[0])


def in_flags(message: str) -> str:
    """Return a message on one line, with flags in place of Python's names."""
    message = " ".join(message.split())
    for pattern, replacement in _PHRASES.items():
        message = re.sub(pattern, replacement, message)
    return _ADVICE.sub(_flagged, message)


def _each(numbers: str, rename: Callable[[int], object]) -> str:
    return re.sub(r"(?<![(\d])\d+", lambda number: str(rename(int(number[0]))), numbers)


def renumbered(message: str, points: tuple[str, Any], bins: tuple[str, Any]) -> str:
    """Name a fit's columns and bins as the file does. Each pair is a noun, and the numbers."""

    def point(match: re.Match[str]) -> str:
        return f"{points[0]}{match[1] or ''} {_each(match[2], points[1].__getitem__)}"

    def bin_(match: re.Match[str]) -> str:
        joint = bins[0] if match[1].startswith("Outlying") else bins[0].strip(":")
        return f"{match[1]}{joint} {_each(match[2], bins[1].__getitem__)}"

    def entry(match: re.Match[str]) -> str:
        where = f"{points[0].removesuffix('s')} {points[1][int(match[2])]}"
        return f"first at {where}" + f" of bin{bins[0].strip(':')} {bins[1][int(match[1])]}" * (
            len(bins[1]) > 1
        )

    message = re.sub(rf"\bcolumns( are)? ({_LIST})", point, message)
    message = re.sub(rf"\b(Outlying bins|^Bins):? ({_LIST})", bin_, message)
    return re.sub(r"first at index \[(\d+), (\d+)\]", entry, message)
