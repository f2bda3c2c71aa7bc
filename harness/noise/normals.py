"""Standard normal draws."""

from collections.abc import Callable
from functools import cache

import numpy as np

from harness.base.values import Array

COMPILED_FROM = 2_000_000  # draws in one request; smaller ones do not pay for loading numba

Fill = Callable[[np.random.Generator, Array, Array], None]


class Normals:
    """One stream, from which about `total` draws will be taken.

    The compiled loop is NumPy's algorithm on NumPy's generator, so the choice between them changes no bit.
    """

    def __init__(self, seed: np.random.SeedSequence, total: int) -> None:
        self._rng = np.random.Generator(np.random.SFC64(seed))
        self._fill = _compiled() if total >= COMPILED_FROM else _numpy

    def fill(self, out: Array, scale: Array | None = None) -> None:
        """Fill `out` in pairs, the halves of a complex number; `scale` has one factor a pair, and is repeated."""
        if not out.flags.c_contiguous:
            raise ValueError("out must be contiguous, or a copy of it would be filled")
        scale = np.ones(1) if scale is None else scale.ravel()
        self._fill(self._rng, out.reshape(-1, 2 * len(scale)), scale)


def _numpy(rng: np.random.Generator, out: Array, scale: Array) -> None:
    rng.standard_normal(out=out)
    out *= scale if len(scale) == 1 else np.repeat(scale, 2)


def _loop(rng: np.random.Generator, out: Array, scale: Array) -> None:
    for row in range(len(out)):
        for j in range(len(scale)):
            out[row, 2 * j] = rng.standard_normal() * scale[j]
            out[row, 2 * j + 1] = rng.standard_normal() * scale[j]


@cache
def _compiled() -> Fill:
    import numba

    compiled: Fill = numba.njit(cache=True, nogil=True)(_loop)
    return compiled
