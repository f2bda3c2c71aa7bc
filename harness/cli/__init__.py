"""The command `fbm-harness`."""

import importlib
import io
import os
import sys
import traceback
from collections.abc import Sequence

from harness.catalogue.sources import forget_unloaded
from harness.cli.arguments import make_parser
from harness.errors import BadInput, Diverged

BAD_INPUT = 2
INTERRUPTED = 130  # the shell's convention for Ctrl-C
CLOSED_PIPE = 141  # and for a reader that has left


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 all passed, 1 a check failed, 2 bad input, 3 inconclusive."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack ± or a user's letters
    arguments = make_parser().parse_args(argv)
    forget_unloaded()
    try:
        module, function = arguments.run.split(":")  # imported late, so that --help is quick
        return int(getattr(importlib.import_module(f"harness.cli.{module}"), function)(arguments))
    except KeyboardInterrupt:
        _complain(f"interrupted.{_kept(arguments)}")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python reports it again at exit
        return CLOSED_PIPE
    except (BadInput, Diverged) as error:
        _complain(str(error))
    except (OSError, MemoryError) as error:
        _complain(f"{error or 'out of memory'}.{_kept(arguments)}")
    except Exception:  # Python's own status, 1, would read as a verdict
        traceback.print_exc()
    return BAD_INPUT


def _kept(arguments: object) -> str:
    if getattr(arguments, "out", None) and hasattr(arguments, "resume"):
        return " Finished results are saved; the same command with --resume goes on from there."
    return ""


def _complain(text: str) -> None:
    from harness.report.terminal import complain

    complain(text)
