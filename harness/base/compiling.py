"""Compile a loop with numba, which takes half a second to load: import this only where that pays."""

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        loop: Callable[..., Any] = numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # no folder for the cache can be written
        loop = numba.njit(nogil=True)(function)
    return loop
