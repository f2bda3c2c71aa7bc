"""The versions that a result depends on."""

import platform
from functools import cache
from importlib import metadata


@cache
def library_versions() -> tuple[tuple[str, str], ...]:
    libraries = [(name, metadata.version(name)) for name in ("fbm-harness", "numpy", "scipy", "mpmath", "numba")]
    return ("python", platform.python_version()), *libraries
