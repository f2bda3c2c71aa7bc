"""Read text as editors and shells save it, and write files all or nothing."""

import codecs
import importlib.util
import json
import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import Any

from harness.base.values import shown
from harness.errors import BadInput, BadType


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise BadType(f"path must be a string or a Path, got {shown(path)}")
    return Path(path)


def read_text(path: Path, *, python: bool = False, legacy: bool = False) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; Python source may declare its encoding.

    `legacy` is for a file of which only the ASCII matters: its other letters may be in any code page.
    """
    try:
        data = path.read_bytes()
    except (OSError, ValueError) as error:
        raise BadInput(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
    encoding = json.detect_encoding(data)
    try:
        if python and encoding == "utf-8":
            return importlib.util.decode_source(data)
        return codecs.decode(data, encoding, "replace" if legacy else "strict").lstrip("\ufeff")
    except (UnicodeDecodeError, SyntaxError) as error:
        cure = 'Save it as UTF-8, or name its encoding in a first line such as "# coding: cp1252".' * python
        raise BadInput(f"{path} is cut off, or is not text in UTF-8 or UTF-16 ({error}). {cure}".strip()) from None


def write_atomically(path: Path, data: bytes) -> None:
    """Afterwards the file holds the new data or the old, whatever interrupts the write."""
    path = path.resolve()  # a link keeps pointing to the result
    temporary = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            temporary.chmod(path.stat().st_mode)
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror}") from error
    finally:
        if temporary.parent.is_dir():
            temporary.unlink(missing_ok=True)


def scratch_folder() -> tempfile.TemporaryDirectory[str]:
    """Its name has the process's number, so that it can be removed if that is killed."""
    return tempfile.TemporaryDirectory(prefix=f"fbm-harness-{os.getpid()}-", ignore_cleanup_errors=True)


def remove_scratch(process: int | None) -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"fbm-harness-{process}-*"):
        shutil.rmtree(folder, ignore_errors=True)
