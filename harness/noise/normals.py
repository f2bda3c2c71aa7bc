"""Standard normal draws."""

from collections.abc import Callable
from functools import cache

import numpy as np

from harness._input import Array

COMPILED_FROM = 3_000_000  # draws in one request; smaller ones do not pay for loading numba


def normal_source(seed: np.random.SeedSequence, total: int) -> Callable[[Array], None]:
    """A function that fills contiguous arrays with the next draws of one stream, about `total` in all.

    The compiled loop is NumPy's algorithm on NumPy's generator, so the choice changes no bit.
    """
    rng = np.random.Generator(np.random.SFC64(seed))
    draw = _compiled() if total >= COMPILED_FROM else _numpy

    def fill(out: Array) -> None:
        assert out.flags.c_contiguous  # else reshape would fill a copy
        draw(rng, out.reshape(-1))

    return fill


def _numpy(rng: np.random.Generator, out: Array) -> None:
    rng.standard_normal(out=out)


def _loop(rng: np.random.Generator, out: Array) -> None:
    for i in range(out.size):
        out[i] = rng.standard_normal()


@cache
def _compiled() -> Callable[[np.random.Generator, Array], None]:
    import numba

    compiled: Callable[[np.random.Generator, Array], None] = numba.njit(cache=True, nogil=True)(_loop)
    return compiled
