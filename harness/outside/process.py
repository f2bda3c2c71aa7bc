"""Run a command so that nothing of it is left behind."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, NamedTuple

import psutil

SHOWN_BYTES, SHOWN_LINES = 2000, 12


class Ending(NamedTuple):
    """`fault` is empty if the command ended with status 0."""

    fault: str
    last_words: str


def run_command(words: Sequence[str], folder: str, timeout: float | None) -> Ending:
    # Files, since a pipe that a grandchild keeps open would block.
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        try:
            child = subprocess.Popen(
                words, cwd=folder, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
            )
        except FileNotFoundError as error:
            here = os.sep not in words[0] and os.path.isfile(os.path.join(folder, words[0]))
            hint = f"; for the one in this folder, write ./{words[0]}" * here
            return Ending(f"could not be started: {error.filename!r} was not found{hint}", "")
        except (OSError, ValueError) as error:
            return Ending(f"could not be started: {error}", "")
        try:
            fault = _fault(child.wait(timeout))
        except subprocess.TimeoutExpired:
            fault = f"was stopped at its timeout of {timeout:g} s"
        finally:
            _stop(child)
        return Ending(fault, _tail("stderr", errors) or _tail("stdout", output))


def _fault(status: int) -> str:
    if status < 0:
        return f"was ended by signal {-status} ({signal.strsignal(-status)})"
    return f"ended with status {status}" if status else ""


def _stop(child: subprocess.Popen[bytes]) -> None:
    """Its group holds the orphans too, and its descendants those that left the group."""
    descendants = []
    if child.returncode is None:
        with suppress(psutil.Error):
            descendants = psutil.Process(child.pid).children(recursive=True)
    if hasattr(os, "killpg"):
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, signal.SIGKILL)
    child.kill()
    for each in descendants:
        with suppress(psutil.Error):
            each.kill()
    child.wait()


def _tail(name: str, file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - SHOWN_BYTES))
    lines = file.read().decode(errors="replace").strip().splitlines()[-SHOWN_LINES:]
    return "\n    ".join([f"\nThe end of its {name}:", *lines]) if lines else ""
