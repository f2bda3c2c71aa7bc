"""A look that can be given more pairs, and the series that it shows so far."""

import math
from dataclasses import dataclass

import numpy as np

from harness.base.values import Array
from harness.engine.loop import Chunks, Engine
from harness.engine.workers import Execution
from harness.studies.plan import STEP_OVERHEAD
from harness.views.look import Look
from harness.views.series import Key, Rounding, Series, Sizes, series_of, sizes_of

RESOLVED = 0.5  # h times the fastest rate
FIRST_PAIRS = 32
PAIR_WORK = 5  # a pair, in paths of a study on the finest level: two paths, on all levels and two references
SMALL_WORK = 2**21  # numbers in a chunk, up to which more pairs cost little beside Python's own time


@dataclass(frozen=True, eq=False)
class _Work:
    look: Look
    rounding: Rounding
    units: Array | None

    def __call__(self, seed: np.random.SeedSequence, pairs: int) -> Sizes:
        problem, steps = self.look.problem, np.array([grid.n for grid in self.look.levels], dtype=float)
        return sizes_of(self.look(seed, pairs), steps, problem.T - problem.t0, self.rounding, self.units)


class Source:
    """On steps that do not resolve every time scale, components are pooled in `units` and only the error is read."""

    def __init__(
        self,
        look: Look,
        rounding: Rounding,
        units: Array,
        rate: float,
        seed: np.random.SeedSequence,
        execution: Execution,
    ) -> None:
        self.look, self.length, self._units = look, look.problem.T - look.problem.t0, units
        self._h = np.array([grid.h[0] for grid in look.levels])
        self._unresolved = int(np.count_nonzero(self._h * rate > RESOLVED))
        self.resolved = len(self._h) - self._unresolved >= 4
        numbers = 2 * look.levels[-1].n * max(look.problem.m, look.problem.M)
        size = min(Chunks.fitting(numbers).size, max(FIRST_PAIRS, min(128, SMALL_WORK // numbers)))
        self._chunks = Chunks(1 << size.bit_length() - 1, numbers)
        self._parts: list[Sizes] = []
        work = _Work(look, rounding, None if self.resolved else units)
        self._engine = Engine(work, self._parts.append, seed, self._chunks, execution)
        self.series: dict[Key, Series] = {}
        self.motions = np.empty((2, 0))

    @property
    def pairs(self) -> int:
        return self._engine.paths

    @property
    def next_pairs(self) -> int:
        return 2 * self.pairs or max(FIRST_PAIRS, self._chunks.size)

    @property
    def next_work(self) -> float:
        """Of `extend`, in path-step-components."""
        width = self._chunks.numbers / 2 + self.look.levels[-1].n * STEP_OVERHEAD / 2 / self._chunks.size
        return PAIR_WORK * (self.next_pairs - self.pairs) * width

    def extend(self, deadline: float = math.inf) -> None:
        self._engine.extend(self.next_pairs, deadline)
        self.series = {}
        for key in self._parts[0].values:
            values = np.concatenate([part.values[key] for part in self._parts], axis=1)
            floors = np.concatenate([part.floors[key] for part in self._parts], axis=1)
            skipped = self._unresolved if key.measure == "difference" else 0
            if len(values) - skipped >= 3:
                h = self._h[len(self._h) - len(values) + skipped :]
                self.series[key] = series_of(key, values[skipped:], floors[skipped:], h)
        motions = np.concatenate([part.motions for part in self._parts], axis=1)
        self.motions = np.median(np.where(np.isfinite(motions), motions, 0), axis=1)

    def motion(self, key: Key) -> float:
        """How far this part moves the solution, in the units of the component that it moves most."""
        return float((self.motions[int(key.part == "noise")] / (self._units if self.resolved else 1)).max())
