"""The user's own code that a result may rest on: every module so far that is no installed library's."""

import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

_seen: dict[str, str] = {}  # each file's digest when it was last loaded, or first met


def note_sources(files: Iterable[str]) -> None:
    """These have just been loaded."""
    _seen.update({file: _digest(file) for file in files})


def forget_unloaded() -> None:
    """At the start of a command, which may not be the first in its process."""
    for file in _seen.keys() - _loaded():
        del _seen[file]


def sources() -> dict[str, str]:
    note_sources(_loaded() - _seen.keys())
    return dict(_seen)


def _loaded() -> set[str]:
    libraries = (
        *map(sysconfig.get_path, ("stdlib", "platstdlib")),
        *site.getsitepackages(),
        site.getusersitepackages(),
    )
    files = (getattr(module, "__dict__", {}).get("__file__") for module in list(sys.modules.values()))
    ours = tuple(str(Path(__file__).parents[2] / name) for name in ("harness/", "fbm_harness/"))
    return {file for file in files if isinstance(file, str) and not file.startswith((*libraries, *ours))}


def unchanged(recorded: Mapping[str, str]) -> bool:
    return all(_digest(file) == digest for file, digest in recorded.items())


def _digest(file: str) -> str:
    with suppress(OSError, ValueError):
        if Path(file).is_file():
            return hashlib.sha256(Path(file).read_bytes()).hexdigest()
    return ""
