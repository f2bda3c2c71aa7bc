"""Standard normal draws."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np

from harness.base.values import Array
from harness.compiled.switch import can_use, is_loaded

COMPILED_FROM = 2_000_000  # draws in one request; smaller ones do not pay for loading numba


class Normals:
    """One stream, from which about `total` draws will be taken.

    The compiled loop is NumPy's algorithm on NumPy's generator, so the choice between them changes no bit.
    """

    def __init__(self, seed: np.random.SeedSequence, total: int) -> None:
        self._rng = np.random.Generator(np.random.SFC64(seed))
        self._loop: Callable[[Array, Array], None] | None = None
        if (total >= COMPILED_FROM or is_loaded("ziggurat")) and can_use("ziggurat"):
            from harness.compiled.ziggurat import compiled_loop, state_of

            self._loop = partial(compiled_loop(), state_of(self._rng))

    def fill(self, out: Array, scale: Array | None = None) -> None:
        """Fill `out` in pairs, the halves of a complex number; `scale` has one factor a pair, and is repeated."""
        if not out.flags.c_contiguous:
            raise ValueError("out must be contiguous, or a copy of it would be filled")
        scale = np.ones(1) if scale is None else scale.ravel()
        out = out.reshape(-1, 2 * len(scale))
        if self._loop:
            self._loop(out, scale)
        else:
            self._rng.standard_normal(out=out)
            out *= scale if len(scale) == 1 else np.repeat(scale, 2)

    def weighted(self, out: Any, weights: Any) -> None:
        """Fill a complex `out` with normals times real or complex weights, which are repeated."""
        if np.isrealobj(weights):
            self.fill(out.view(float), weights)
        else:
            self.fill(out.view(float))
            out *= weights


class Mixture:
    """One stream for each seed."""

    def __init__(self, seeds: Sequence[np.random.SeedSequence], total: int) -> None:
        self._sources = [Normals(seed, total) for seed in seeds]

    def fill(self, buffers: Any, weights: Iterable[Any]) -> Any:
        """The sum of each stream's complex normals times its weights, in buffers[0]. Two streams need buffers[1]."""
        for r, (weight, source) in enumerate(zip(weights, self._sources, strict=True)):
            source.weighted(z := buffers[min(r, 1)], weight)
            if r:
                buffers[0] += z
        return buffers[0]
