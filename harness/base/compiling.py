"""Compile loops with numba. It takes half a second to load, so ask for it only where that pays."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any


def can_compile() -> bool:
    """Not under NUMBA_DISABLE_JIT, with which people debug loops of their own. NumPy and SciPy then do all."""
    import numba

    return not numba.config.DISABLE_JIT


def has_compiled() -> bool:
    """Whether the loading is paid for already."""
    return compiled.cache_info().currsize > 0


@cache
def compiled(function: Callable[..., Any], signature: str | None = None) -> Callable[..., Any]:
    import numba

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
    import numba

    part: Callable[..., Any] = numba.njit(inline="always")(function)
    return part
