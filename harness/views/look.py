"""A look: the scheme on halving steps over one interval, on pairs of paths with opposite noise.

Half the sum of a pair is even in the noise, and holds what the drift does. Half the difference is odd, and holds
what the noise does. So a small fault in one part cannot hide behind the ordinary error of the other.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.base.values import Array, substream
from harness.equation.grid import Grid
from harness.equation.problem import Problem, parts, without_caches
from harness.noise.record import Noise, coarsen, grid_of, mapped, swap
from harness.noise.sampler import Sampler
from harness.schemes import SchemeFunction
from harness.schemes.running import run


class Pairs(NamedTuple):
    """The axes end in (parts, pairs, pieces, columns): the even and the odd part of each change over a piece."""

    differences: Array  # (levels - 1, ...): each level less the next finer one
    motion: Array  # the reference, or else the finest level
    against: tuple[Array, Array] | None  # the finest level less the reference, and that less itself on fewer steps


@dataclass(frozen=True, eq=False)
class Look:
    """The work on one chunk of pairs."""

    problem: Problem
    levels: tuple[Grid, ...]
    scheme: SchemeFunction
    reference: SchemeFunction | None
    """None saves its cost, where only the differences between levels are wanted."""
    states: Array | None
    """The starts to pick from; None for the problem's own."""
    marks: tuple[float, ...]
    """The ends of the pieces, as shares of the interval."""
    columns: Callable[[Array], Array]
    """From states (..., m) to what is measured."""

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(without_caches(self.problem), self.levels[-1])

    def __call__(self, seed: np.random.SeedSequence, pairs: int) -> Pairs:
        draw, operator = self._sampler.draw(seed, pairs), parts(self._sampler.problem).operator
        u0 = draw.u0 if self.states is None else np.random.default_rng(substream(seed, 2)).choice(self.states, pairs)
        noises = [draw.noise]
        for grid in self.levels[-2::-1]:
            noises.insert(0, coarsen(noises[0], grid, operator))
        noises, u0 = [mapped(noise, _mirrored) for noise in noises], np.vstack([u0, u0])
        with np.errstate(all="ignore"):  # a pair that is not finite is left out later
            V = np.array([self._marked(self.scheme, u0, noise) for noise in noises])
            differences, start = _changes(V[:-1] - V[1:]), self.columns(u0)[:, None]
            if not self.reference:
                return Pairs(differences, _changes(V[-1] - start), None)
            coarser, U = (self._marked(self.reference, u0, noise) for noise in (noises[-3], noises[-1]))
            return Pairs(differences, _changes(U - start), (_changes(V[-1] - U), _changes(U - coarser)))

    def _marked(self, scheme: SchemeFunction, u0: Array, noise: Noise) -> Array:
        indices = np.rint(np.multiply(self.marks, grid_of(noise).n)).astype(int)
        return self.columns(run(scheme, self._sampler.problem, u0, noise)[0][:, indices])


def _mirrored(array: Array) -> Array:
    return swap(np.concatenate([swap(array), -swap(array)], axis=1))


def _changes(values: Array) -> Array:
    """(..., 2, pairs, pieces, columns) from (..., paths, marks, columns)."""
    plus, minus = np.split(np.diff(values, axis=-2, prepend=0), 2, axis=-3)
    return np.stack([plus + minus, plus - minus], axis=-4) / 2
