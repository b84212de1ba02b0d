"""The `skmaxent` command.

In come flags and files. Out go a CSV table, a picture, a summary and an exit status.
"""

import os
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from .._utils.findings import collecting
from ._arguments import make_parser
from ._checks import check_flags


def _demo(output: str | None, plot: str | None) -> list[str]:
    """Return the arguments of the fit that the demo stands for."""
    bins = Path(__file__).parents[1] / "datasets" / "anderson.npz"
    arguments = ["fit", str(bins), "--search", "0.01", "1000", "11"]
    arguments += [f"--output={output or os.devnull}"]
    if plot is None and find_spec("matplotlib") is None:
        print("No plot without Matplotlib: pip install matplotlib", file=sys.stderr)
        return arguments
    return [*arguments, f"--plot={plot or 'skmaxent_demo.png'}"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):  # Messages have Greek letters, and consoles may not.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    parser = make_parser()
    arguments = parser.parse_args(argv)
    if arguments.command == "demo":
        arguments = parser.parse_args(_demo(arguments.output, arguments.plot))
    try:
        paths = check_flags(arguments)
        from ._job import run  # Only now, since scikit-learn takes a second to import.

        with collecting() as findings:
            run(arguments, paths, findings)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        print(
            f"skmaxent: error: {' '.join(str(error).split()) or 'Out of memory.'}", file=sys.stderr
        )
        return 2
    except KeyboardInterrupt:
        return 130
    for finding in findings:
        print(f"skmaxent: warning: {finding.message}", file=sys.stderr)
    return 0
