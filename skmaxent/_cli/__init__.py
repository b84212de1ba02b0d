"""The `skmaxent` command.

In come flags and files. Out go a CSV table, a picture, a summary and an exit status.
"""

import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib.util import find_spec

from .._utils.delivery import collecting
from .._utils.findings import Finding
from ._arguments import make_parser
from ._checks import check_flags, check_targets
from ._wording import in_flags

_NO_MEMORY = "Out of memory. Save fewer bins or points, or run where more memory is allowed."


def _carry_out(a: Namespace, findings: list[Finding]) -> str | None:
    """Check the flags, and only then import scikit-learn. Return what was left undone, if any."""
    if a.command == "demo":
        if a.plot is None and find_spec("matplotlib") is not None:
            a.plot = "skmaxent_demo.png"
        a.output = a.output or os.devnull
        check_targets(a, [])
        from ._demo import run_demo

        run_demo(a, findings)
        return None
    check_flags(a)
    from ._job import run

    return run(a, findings)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):  # Messages have Greek letters, and consoles may not.
        getattr(stream, "reconfigure", lambda **_: None)(errors="backslashreplace")
    arguments = make_parser().parse_args(argv)
    try:
        with collecting() as findings:
            failure = _carry_out(arguments, findings)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (ValueError, OSError, ImportError, MemoryError) as error:
        message = _NO_MEMORY if isinstance(error, MemoryError) else in_flags(str(error))
        print(f"skmaxent: error: {message}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    for finding in findings:
        print(f"skmaxent: warning: {in_flags(finding.message)}", file=sys.stderr)
    if failure is not None:
        print(f"skmaxent: error: {failure}", file=sys.stderr)
    return 0 if failure is None else 2
