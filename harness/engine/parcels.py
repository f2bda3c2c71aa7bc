"""Send a job to another process, and make sure that it runs there the code that it runs here."""

import functools
import io
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import numpy as np

from harness.errors import BadInput

ADVICE = (
    "Put the scheme and the problem in a module that `import` finds from any folder, and make what cannot be pickled, "
    "such as a ctypes library or a lock, at the top of that module. Or use workers=1."
)
AGREEMENT = 1e-7  # of a sample's largest value; another processor may round in another way
CACHED = type(functools.cache(len))

_stamps: dict[str, tuple[int, ...]] = {}  # in a worker: its modules' files, as they were when it first had them


class OldCode(BadInput):
    """A worker holds other code than the process that sent the job."""


def packed(job: object) -> bytes:
    """A job with a method `sample` takes along what that gives here, if it gives the same twice."""
    sample, again = (getattr(job, "sample", lambda: None)() for _ in range(2))
    pickler = _Pickler(buffer := io.BytesIO())
    try:
        # The id keeps two studies from sharing a cache.
        pickler.dump((uuid.uuid4(), job, sample if _agree(sample, again) else None))
    except Exception as error:
        raise BadInput(f"the problem or the scheme cannot be sent to workers ({error}). {ADVICE}") from error
    finally:
        for module in pickler.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


@functools.lru_cache(maxsize=1)
def unpacked(payload: bytes) -> Any:
    """A worker keeps the latest job, and with it the factored covariance."""
    if changed := [file for file, stamp in _stamps.items() if _stamp(file) != stamp]:
        raise OldCode(f"{changed[0]} has changed since the workers imported it. Restart them.")
    try:
        _, job, sample = pickle.loads(payload)
    except Exception as error:
        raise OldCode(f"the workers cannot load the problem or the scheme ({error!r}). {ADVICE}") from error
    if sample is not None and not _agree(sample, job.sample()):
        raise OldCode(
            "the scheme or the problem gives other values on the workers than here. They import its module from the "
            "file: reload it here if that has changed, restart an executor, and set none of its variables from outside."
        )
    return job


def note_modules() -> None:
    for module in list(sys.modules.values()):
        if isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str) and file not in _stamps:
            _stamps[file] = _stamp(file)


def _stamp(file: str) -> tuple[int, ...]:
    with suppress(OSError):
        return (status := os.stat(file)).st_mtime_ns, status.st_size
    return ()


def _agree(first: Any, second: Any) -> bool:
    if first is None or second is None or np.shape(first) != np.shape(second):
        return False
    size = np.abs(np.nan_to_num(first, posinf=0, neginf=0)).max(axis=0)
    return bool(np.isclose(first, second, rtol=0, atol=AGREEMENT * size, equal_nan=True).all())


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """What a new process could not import by name, as in pytest's importlib mode, goes as code."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value, self._importable = list[Any](), functools.cache(_importable)

    def reducer_override(self, thing: Any) -> Any:
        name = getattr(thing, "__module__", None) if isinstance(thing, FunctionType | type | CACHED) else None
        if isinstance(name, str) and not self._importable(name):
            if isinstance(thing, CACHED):
                return _cached, (thing.__wrapped__, thing.cache_parameters())
            if name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self.by_value.append(sys.modules[name])
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _importable(name: str) -> bool:
    top = name.partition(".")[0]
    if name == "__main__" or name not in sys.modules:
        return False
    if top == "harness" or top in sys.stdlib_module_names or not (file := getattr(sys.modules[name], "__file__", "")):
        return True
    spec = next(filter(None, (finder.find_spec(top, None) for finder in sys.meta_path)), None)
    homes = (spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    return any(Path(file).resolve().is_relative_to(Path(home).resolve()) for home in homes)
