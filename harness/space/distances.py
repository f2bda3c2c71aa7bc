"""The distances between runs that differ in their scheme, their size and their steps, on one noise."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.base.values import OVERFLOWING, Array
from harness.convergence.measurement import Means, means
from harness.convergence.norms import StrongNorm
from harness.convergence.run import DIVERGED
from harness.convergence.sums import Blown, Errors, Key, Sums
from harness.engine.loop import Chunks, Engine
from harness.engine.workers import Execution
from harness.equation.grid import make_grid
from harness.equation.problem import parts, without_caches
from harness.noise.record import coarsen
from harness.schemes import SchemeFunction
from harness.schemes.running import first_beyond, run_at
from harness.space.family import Member
from harness.space.shells import CoupledSampler


class Solution(NamedTuple):
    """By the user's scheme if it is `own`, and else by ours."""

    own: bool
    size: int
    steps: int


Pair = tuple[Solution, Solution]  # the second has no fewer modes or steps


@dataclass(frozen=True, eq=False)
class Pairs:
    """Called with a chunk's seed and paths, it gives each pair's distance, under the key of its position."""

    members: dict[int, Member]
    schemes: tuple[SchemeFunction, SchemeFunction]
    """Ours, and the user's."""
    norm: StrongNorm
    pairs: tuple[Pair, ...]

    @cached_property
    def solutions(self) -> list[Solution]:
        """The reference first."""
        return sorted({each for pair in self.pairs for each in pair}, key=lambda x: (x.own, -x.size, -x.steps))

    @cached_property
    def _sampler(self) -> CoupledSampler:
        largest, steps = self.members[self.solutions[0].size], self.solutions[0].steps
        return CoupledSampler(list(self.members.values()), make_grid(largest.problem, steps))

    def __call__(self, seed: np.random.SeedSequence, paths: int) -> Errors:
        errors, noise_of, found, bound = Errors(), self._sampler.draw(seed, paths), {}, OVERFLOWING
        for size, member in reversed(self.members.items()):
            problem, noise = without_caches(member.problem), noise_of(member)
            for each in (each for each in self.solutions if each.size == size):
                grid, u0 = make_grid(problem, each.steps), np.tile(member.u0, (paths, 1))
                own = noise if each.steps == len(noise.h) else coarsen(noise, grid, parts(problem).operator)
                times = np.arange(grid.n * (self.norm.name == "final"), grid.n + 1)
                with np.errstate(all="ignore"):
                    V = member.coefficients(run_at(self.schemes[each.own], problem, u0, own, times))
                if (k := first_beyond(V, bound)) is not None:
                    errors.faults[self.solutions.index(each), each.steps] = Blown(float(grid.t[times[k]]))
                    continue
                found[each] = V
                if each == self.solutions[0]:
                    errors.sizes, bound = np.array([self.norm.size(V)]), DIVERGED * np.abs(V).max() or bound
        for i, (first, second) in enumerate(self.pairs):
            if first in found and second in found:
                small, large = self.members[first.size], self.members[second.size]
                apart = found[second][:, :: second.steps // first.steps].copy()
                apart[..., small.modes_in(large)] -= found[first]
                zero, grid = np.zeros((1, 1, 1)), make_grid(small.problem, first.steps)
                errors.sums[Key(i)] = Sums.of(self.norm.columns(apart, zero, grid))
        return errors


class Distances:
    """Of these pairs, on as many paths as it has been extended to."""

    def __init__(self, pairs: Pairs, seed: int, execution: Execution) -> None:
        self.pairs, self.errors, reference = pairs, Errors(), pairs.solutions[0]
        self.cost = pairs.members[reference.size].problem.m * reference.steps
        """Of one path."""
        fitting = Chunks.fitting(4 * self.cost)
        chunks = Chunks(min(fitting.size, 128), fitting.numbers)
        self._engine = Engine(pairs, self.errors.add, np.random.SeedSequence(seed), chunks, execution)

    @property
    def paths(self) -> int:
        return self._engine.paths

    def extend(self, paths: int, deadline: float = math.inf) -> None:
        self._engine.extend(paths, deadline)

    def diverged(self, solutions: Iterable[Solution]) -> list[Solution]:
        return [each for each in solutions if (self.pairs.solutions.index(each), each.steps) in self.errors.faults]

    def of(self, pairs: Sequence[Pair]) -> Means:
        """A pair with a run that diverged is infinitely far apart."""
        whole = [i for i, pair in enumerate(pairs) if not self.diverged(pair)]
        sizes, covariance, tails = np.full(len(pairs), np.inf), np.zeros((len(pairs), len(pairs))), 1.0
        if whole:
            sums = [self.errors.sums[Key(self.pairs.pairs.index(pairs[i]))] for i in whole]
            sizes[whole], covariance[np.ix_(whole, whole)], tails = means(sums, self.pairs.norm.moment)
        return Means(sizes, covariance, tails)

    def sizes(self, pairs: Sequence[Pair]) -> Array:
        return self.of(pairs).sizes
