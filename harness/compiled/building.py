"""The decorators with which a loop is compiled."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def compiled(function: Callable[..., Any], signature: str | None = None) -> Callable[..., Any]:
    try:
        loop: Callable[..., Any] = numba.njit(signature, cache=True, nogil=True)(function)
    except RuntimeError:  # no folder for the cache can be written
        loop = numba.njit(signature, nogil=True)(function)
    return loop


def compiled_for(signature: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """For a loop that gets arrays of several layouts. Two processes that cache a version for each at the same moment
    could leave one under the other's name."""
    return partial(compiled, signature=signature)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """A part of other loops."""
    part: Callable[..., Any] = numba.njit(inline="always")(function)
    return part
