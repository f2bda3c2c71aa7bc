"""Load a user's module by path, without clashing with any module of the same name."""

import atexit
import hashlib
import importlib
import os
import shutil
import sys
import tempfile
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType

from harness.base.files import read_text
from harness.catalogue.sources import note_sources
from harness.errors import BadInput

PACKAGE = "_fbm_harness_loaded"  # gives relative imports a home
NUMBA_CACHE = "NUMBA_CACHE_DIR"


def load_module(path: Path) -> tuple[ModuleType, str]:
    """Run the file afresh. Returns it, and a digest of its source.

    Afterwards it and the neighbours that it imported are taken out of `sys.modules`. Two folders can then each have
    their own `helpers`, and cloudpickle sends the code to workers instead of a name that they could not import.
    """
    source = read_text(path, python=True)
    path = path.resolve()
    module, package = ModuleType(f"{PACKAGE}.{path.stem.replace('.', '_')}"), ModuleType(PACKAGE)
    module.__file__, module.__package__, package.__path__ = str(path), PACKAGE, [str(path.parent)]
    above_packages = next(folder for folder in path.parents if not (folder / "__init__.py").exists())
    roots = [
        root for root in dict.fromkeys(map(str, (path.parent, above_packages, Path.cwd()))) if root not in sys.path
    ]
    outer = {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] == PACKAGE}
    before = set(sys.modules)
    sys.modules.update({PACKAGE: package, module.__name__: module})
    sys.path.extend(roots)  # last, so that a case named like a library does not hide it
    importlib.invalidate_caches()
    try:
        with _no_caches():
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        cause = error.msg if isinstance(error, SyntaxError) else error
        raise BadInput(f"{_place(path, error)}: {type(error).__name__}: {cause}") from error
    finally:
        new = sorted(set(sys.modules) - before)
        own = [name for name in new if name.partition(".")[0] == PACKAGE or _found_in(name, roots)]
        note_sources(file for name in own if (file := getattr(sys.modules[name], "__file__", None)))
        for name in own:
            del sys.modules[name]
        sys.modules.update(outer)
        sys.path[:] = [entry for entry in sys.path if entry not in roots]
    return module, hashlib.sha256(source.encode()).hexdigest()


@contextmanager
def _no_caches() -> Iterator[None]:
    """No bytecode is left, which an edit in the same second would not outdate. And numba caches in a folder of its
    own: it notes the module's name, which a plain import or a later run could not find."""
    bytecode, given, folder = sys.dont_write_bytecode, os.environ.get(NUMBA_CACHE), None
    with suppress(OSError):  # with nowhere to write, no cache can be harmed
        folder = os.path.join(tempfile.gettempdir(), f"fbm-harness-{uuid.uuid4().hex}")
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    configured = getattr(sys.modules.get("numba.core.config"), "CACHE_DIR", given or "")
    try:
        sys.dont_write_bytecode = True
        _cache_numba_in(folder, folder or configured)
        yield
    finally:
        sys.dont_write_bytecode = bytecode
        _cache_numba_in(given, configured)


def _cache_numba_in(variable: str | None, setting: str) -> None:
    """The variable counts if numba is yet to be imported, and else the setting."""
    os.environ.pop(NUMBA_CACHE, None)
    os.environ.update({} if variable is None else {NUMBA_CACHE: variable})
    if config := sys.modules.get("numba.core.config"):
        vars(config)["CACHE_DIR"] = setting


def _found_in(name: str, roots: list[str]) -> bool:
    top = name.partition(".")[0]
    spec = getattr(sys.modules.get(top), "__spec__", None)
    if spec is None or top in ("harness", "fbm_harness"):
        return False
    homes = spec.submodule_search_locations or [spec.origin or ""]
    return any(str(Path(home).parent) in roots for home in homes)


def _place(path: Path, error: BaseException) -> str:
    if isinstance(error, SyntaxError) and error.lineno:
        return f"{error.filename}, line {error.lineno}"
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
    return f"{path}, line {lines[-1]}" if lines else str(path)
