"""The command `fbm-harness`."""

import importlib
import io
import os
import sys
import traceback
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from harness.catalogue.sources import watching
from harness.cli.arguments import make_parser
from harness.errors import BadInput, Diverged

RESUMABLE = ("verify", "reproduce")
BAD_INPUT = 2
INTERRUPTED = 130  # the shell's convention for Ctrl-C
CLOSED_PIPE = 141  # and for a reader that has left


def main(argv: Sequence[str] | None = None) -> int:
    """Exit status: 0 all passed, 1 a check failed, 2 bad input, 3 inconclusive."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # a console may lack ± or a user's letters
    arguments = make_parser().parse_args(argv)
    try:
        module, function = arguments.run.split(":")  # imported late, so that --help is quick
        with watching():
            return int(getattr(importlib.import_module(f"harness.cli.{module}"), function)(arguments))
    except KeyboardInterrupt:
        _complain(f"interrupted.{_kept(arguments)}")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python reports it again at exit
        return CLOSED_PIPE
    except (BadInput, Diverged) as error:
        _refuse(arguments, str(error))
    except MemoryError as error:
        from harness.base.memory import out_of_memory

        _refuse(arguments, out_of_memory(error) + _kept(arguments))
    except OSError as error:
        _refuse(arguments, f"{error}.{_kept(arguments)}")
    except Exception as error:  # Python's own status, 1, would read as a verdict
        traceback.print_exc()
        _refuse(arguments, f"{type(error).__name__}: {error}")
    return BAD_INPUT


def _kept(arguments: Namespace) -> str:
    if arguments.out and arguments.command in RESUMABLE:
        return " Finished results are saved; the same command with --resume goes on from there."
    return ""


def _refuse(arguments: Namespace, cause: str) -> None:
    from harness.cli.recording import record_refusal

    _complain(cause)
    if arguments.command != "export":  # whose --out is no report
        with suppress(OSError, BadInput):  # the folder itself may be the cause
            record_refusal(arguments.out, cause)


def _complain(text: str) -> None:
    from harness.report.terminal import complain

    complain(text)
