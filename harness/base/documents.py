"""Our JSON documents: records as strict JSON, and back again as their annotations say."""

import json
import math
import types
import typing
from collections.abc import Collection
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from harness.base.files import read_text, write_atomically
from harness.base.values import Array, count, frozen, number, shown
from harness.errors import BadInput

NOT_FINITE = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan}  # JSON has no numbers for these
LARGEST_COUNT = 2**62  # in an array of 64-bit integers


class OtherDocument(BadInput):
    """A file is none of ours."""


class NewerFormat(BadInput):
    """A document is from a later release."""


def write_json(path: Path, document: dict[str, Any], optional: Collection[str] = ()) -> None:
    """The `optional` fields of a record are left out where they have their default."""
    write_atomically(path, (json.dumps(_plain(document, optional), indent=1, allow_nan=False) + "\n").encode())


def read_json(path: Path, format: str, newest: int) -> dict[str, Any]:
    """One of our documents, whose "version" is then a whole number that this release reads."""
    text = read_text(path).strip().rstrip("\x1a")  # DOS tools end a file with Ctrl-Z
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        if not text or (text.startswith("{") and (format in text or len(text) < 40)):
            raise BadInput(f"{path} is cut off or damaged: it is not complete JSON ({error})") from None
        raise OtherDocument(f"{path} is not a saved {format}: it is not JSON") from None
    if not isinstance(document, dict) or document.get("format") != format:
        raise OtherDocument(f'{path} is not a saved {format}: it lacks "format": "{format}"')
    try:
        version = count("version", document.get("version"))
    except BadInput as error:
        raise BadInput(f"{path} is damaged: {error}") from None
    if version > newest:
        raise NewerFormat(
            f"{path} has the newer format {version}; this release reads up to {newest}. Upgrade fbm-harness."
        )
    return {**document, "version": version}


def typed(name: str, value: Any, kind: Any, optional: Collection[str] = ()) -> Any:
    """A value from JSON as this annotation says, or an error that names it. `optional` is as for `write_json`."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if kind is Any or (origin is Literal and value in inner):
        return value
    if origin in (typing.Union, types.UnionType):
        return None if value is None and type(None) in inner else typed(name, value, inner[0], optional)
    if kind is int:
        return count(name, value, least=0)
    if kind is float:
        return NOT_FINITE[value] if isinstance(value, str) and value in NOT_FINITE else number(name, value)
    if kind in (Array, NDArray[np.int64]) and isinstance(value, list):
        return _array(name, value, float if kind == Array else int)
    if origin in (list, tuple) and isinstance(value, list):
        return origin(typed(name, item, inner[0], optional) for item in value)
    if origin is dict and isinstance(value, dict):
        return {key: typed(name, item, inner[1], optional) for key, item in value.items()}
    if _is_record(kind) and isinstance(value, dict):
        return _record(name, value, kind, optional)
    if type(value) is kind:
        return value
    choices = f": it must be one of {', '.join(inner)}" if origin is Literal else ""
    raise BadInput(f"{name} cannot be {shown(value)}{choices}")


def _record(name: str, content: dict[str, Any], kind: Any, optional: Collection[str]) -> Any:
    values = {}
    for field, annotation in _annotations(kind).items():
        key = field.lstrip("_")
        if key in content:
            values[field] = typed(key, content[key], annotation, optional)
        elif not (key in optional and hasattr(kind, field)):
            raise BadInput(f"{name} lacks {key}")
    return kind(**values)


def _array(name: str, value: list[Any], kind: type) -> Any:
    try:
        table = np.array(value, dtype=object)
    except ValueError:
        raise BadInput(f"{name} must be a regular array of numbers") from None
    entries = [typed(name, entry, kind) for entry in table.ravel()]
    if kind is int and max(entries, default=0) >= LARGEST_COUNT:
        raise BadInput(f"{name} is out of range")
    return frozen(np.array(entries, dtype=np.int64 if kind is int else float).reshape(table.shape))


def _plain(value: Any, optional: Collection[str]) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    kind: Any = type(value)
    if _is_record(kind):
        usual = {field for field in optional if hasattr(kind, field) and getattr(value, field) == getattr(kind, field)}
        value = {field.lstrip("_"): getattr(value, field) for field in _annotations(kind) if field not in usual}
    if isinstance(value, dict):
        return {key: _plain(item, optional) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, optional) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def _is_record(kind: Any) -> bool:
    """A dataclass or a named tuple."""
    return is_dataclass(kind) or hasattr(kind, "_fields")


@cache
def _annotations(kind: Any) -> dict[str, Any]:
    hints = typing.get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)} if is_dataclass(kind) else hints
