"""What of the user's own a result may rest on: their modules, and the files that their code opens.

If that code starts a process or opens a connection, there is no telling, and the result is never resumed.
"""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from types import FrameType
from typing import Any

OURS = tuple(str(Path(__file__).parents[2] / name) + os.sep for name in ("harness", "fbm_harness"))
SYSTEM = ("/proc/", "/sys/", "/dev/", "<")  # the last is for code that has no file
UNTRACKED = {"another process": "cannot be tracked"}  # no file has this digest
ESCAPES = {"subprocess.Popen", "os.system", "os.exec", "os.spawn", "os.posix_spawn", "socket.connect"}  # audit events

_seen: dict[str, str] = {}  # each file's digest when it was last loaded, or first met
_commands: list[FrameType] = []  # the callers of `watching`


@contextmanager
def watching() -> Iterator[None]:
    """For the length of a command, which may not be the first in its process."""
    for file in _seen.keys() - _loaded():
        del _seen[file]
    _listen()
    _commands.append(sys._getframe(2))
    try:
        yield
    finally:
        _commands.pop()


def note_sources(files: Iterable[str]) -> None:
    """These have just been loaded."""
    _seen.update({file: _digest(file) for file in files})


def sources() -> dict[str, str]:
    note_sources(_loaded() - _seen.keys())
    return dict(_seen)


def unchanged(recorded: Mapping[str, str]) -> bool:
    return all(_digest(file) == digest for file, digest in recorded.items())


def installed() -> list[tuple[str, int]]:
    """Each installed package, and when it was installed."""
    records = (record for folder in _libraries() for record in Path(folder).glob("*.dist-info"))
    return sorted({(record.name, record.stat().st_mtime_ns) for record in records})


@cache
def _listen() -> None:
    """Python cannot remove such a hook, so there is only one."""
    _libraries()
    sys.addaudithook(_heard)


def _heard(event: str, arguments: tuple[Any, ...]) -> None:
    if not _commands:
        return
    if event in ESCAPES and _called_by_the_user():
        _seen.update(UNTRACKED)
    elif event in ("open", "ctypes.dlopen") and isinstance(arguments[0], str | bytes | os.PathLike):
        file = os.path.abspath(os.fsdecode(arguments[0]))
        only_written = event == "open" and arguments[2] & os.O_WRONLY
        if file not in _seen and not only_written and _is_the_users(file) and _called_by_the_user():
            _seen[file] = ""  # reading it for its digest is heard too
            note_sources([file])


def _called_by_the_user() -> bool:
    frame: FrameType | None = sys._getframe()
    while frame and frame not in _commands:
        if _is_the_users(frame.f_code.co_filename):
            return True
        frame = frame.f_back
    return False


def _loaded() -> set[str]:
    files = (getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values()))
    return {file for file in files if isinstance(file, str) and _is_the_users(file)}


def _is_the_users(file: str) -> bool:
    return not file.startswith((*_libraries(), *OURS, *SYSTEM)) and "__pycache__" not in file


@cache
def _libraries() -> tuple[str, ...]:
    return *map(sysconfig.get_path, ("stdlib", "platstdlib")), *site.getsitepackages(), site.getusersitepackages()


def _digest(file: str) -> str:
    with suppress(OSError, ValueError):
        if os.path.isfile(file):
            with open(file, "rb") as content:
                return hashlib.file_digest(content, "sha256").hexdigest()
    return ""
