"""A look that can be given more pairs, and the series that it shows so far."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from harness.base.values import Array, substream
from harness.engine.loop import Chunks, Engine
from harness.engine.workers import Execution
from harness.equation.problem import channels_of, multiplier
from harness.equation.spectral import entries
from harness.studies.plan import STEP_OVERHEAD
from harness.studies.view import LIMITS, Measure, Place
from harness.views.look import ERROR_LEVELS, Look
from harness.views.series import Key, Rounding, Series, Sizes, in_groups, series_of, sizes_of

RESOLVED, SETTLED = 0.5, 1 / 16  # h times the fastest rate
FEWEST_FIRST, MOST_FIRST = 32, 64  # pairs of the first look
BLOCKS = 32  # of neighbouring components, in a wide problem
SMALL_WORK = 2**20  # numbers in a chunk, up to which more pairs cost little beside Python's own time
LARGEST_FACTOR = 16  # by which the pairs grow at once
# Of a path on all levels, beside one of a study with that reference.
PATH_WORK = {"difference": 1.3, "average": 1.3, "error": 2.0, "restart": 2.5}


class Need(NamedTuple):
    """So many times the pairs, for this measure. Of a first look, 2 asks for the usual number."""

    measure: Measure = "error"
    factor: float = 2
    pairs: int = 0
    """Exactly so many more, in place of the factor."""


@dataclass(frozen=True, eq=False)
class _Work:
    look: Look
    rounding: Rounding
    units: Array
    pooled: int
    limits: bool = True

    def __call__(self, seed: np.random.SeedSequence, pairs: int) -> Sizes:
        problem, steps = self.look.problem, np.array([grid.n for grid in self.look.levels], dtype=float)
        found = self.look(seed, pairs, limits=self.limits)
        return sizes_of(found, steps, problem.T - problem.t0, self.rounding, self.units, self.pooled)


class Source:
    """On steps that do not resolve every time scale, components are pooled in `units` and only the error is read.

    If `blocked`, they are pooled in blocks on any steps.
    """

    def __init__(
        self,
        look: Look,
        place: Place,
        rounding: Rounding,
        units: Array,
        rate: float,
        seed: np.random.SeedSequence,
        execution: Execution,
        *,
        blocked: bool,
    ) -> None:
        self.look, self.length = look, look.problem.T - look.problem.t0
        self._h = np.array([grid.h[0] for grid in look.levels])
        self._unresolved = int(np.count_nonzero(self._h * rate > RESOLVED))
        self.resolved = len(self._h) - self._unresolved >= 4
        # Levels on which a transient may linger are left out too, while five remain.
        self._skipped = max(self._unresolved, min(int((self._h * rate > SETTLED).sum()), len(self._h) - 5))
        self._numbers = 2 * look.levels[-1].n * look.substeps * max(look.problem.m, look.problem.M)
        pooled = -(-len(units) // BLOCKS) if blocked else 0
        self._work = _Work(look, rounding, units, pooled if self.resolved else len(units))
        self._units, self._fewest = np.ones(1) if self._work.pooled else units, FEWEST_FIRST // (1 + blocked)
        self.seed, self._execution = seed, execution
        self._chunks = Chunks.fitting(self._numbers, entries(look.problem.A).size)
        self._grouped = place == "window" and look.drive == "fbm" and bool(multiplier(look.problem))
        self.place, self._parts = place, list[Sizes]()
        self.series: dict[Key, Series] = {}
        self.motions = np.empty((2, 0))

    def pairs(self, measure: Measure = "difference") -> int:
        having = [part for part in self._parts if any(key.measure == measure for key in part.values)]
        return sum(part.motions.shape[1] for part in having)

    def _added(self, need: Need) -> int:
        """A power of two in all, so that there are few possible looks to share alpha."""
        if need.pairs:
            return need.pairs
        if not self._parts:
            first = int(need.factor / 2 * min(MOST_FIRST, SMALL_WORK // self._numbers))
            return 1 << max(self._fewest, first).bit_length() - 1
        have = self.pairs(need.measure)
        return int(2 ** math.ceil(math.log2(have * min(max(need.factor, 2), LARGEST_FACTOR)))) - have

    def cost(self, need: Need) -> float:
        """Of `extend`, in path-step-components."""
        added, steps = self._added(need), self.look.levels[-1].n
        chunks = -(-added // self._chunks.size)
        return PATH_WORK[need.measure] * (
            added * self._numbers / math.sqrt(self.look.substeps) + chunks * steps * STEP_OVERHEAD
        )

    def extend(self, need: Need, deadline: float) -> None:
        work = replace(self._work, limits=need.measure in LIMITS)
        seed, added = substream(self.seed, len(self._parts)), self._added(need)
        Engine(work, self._parts.append, seed, self._chunks, self._execution).extend(added, deadline)
        for key in self._parts[-1].values:
            values = np.concatenate([part.values[key] for part in self._parts if key in part.values], axis=1)
            floors = np.concatenate([part.floors[key] for part in self._parts if key in part.values], axis=1)
            if self._grouped and key.part != "mean" and key.measure not in LIMITS:
                values, floors = in_groups(values, floors)
            skipped = 0 if key.measure in LIMITS else self._skipped
            if len(values) - skipped >= 3:
                h = self._h[len(self._h) - len(values) + skipped :]
                self.series[key] = series_of(key, values[skipped:], floors[skipped:], h)
        with np.errstate(all="ignore"):
            self.motions = np.exp(np.ma.masked_invalid(np.log(self._parts[0].motions)).mean(axis=1).filled(-np.inf))

    def component(self, key: Key, column: int) -> int:
        """That of a column; in a block, the one whose error is largest."""
        first = next(part for part in self._parts if key in part.values)
        return int(first.leaders[key][column]) if key in first.leaders else column

    @property
    def disagreement(self) -> float:
        """The difference between the two coarsest levels that are read, in units, that one pair in ten exceeds."""
        level = min(self._skipped, len(self._h) - ERROR_LEVELS)
        drift, noise = (self._parts[0].values[Key(part, "difference", 0)][level] for part in ("drift", "noise"))
        sizes = np.linalg.norm(np.hypot(drift, noise) / self._units, axis=-1)
        return float(np.sort(sizes)[-len(sizes) // 10])

    def motion(self, key: Key) -> float:
        """How far this part moves the solution, in the units of the component that it moves most.

        Where g is rough, what is even in the noise overtakes the drift on short enough windows, so its scale is used.
        """
        hurst = channels_of(self.look.problem).roughest
        if key.part != "noise" and hurst < 0.5 and multiplier(self.look.problem) and self.look.drive == "fbm":
            return float(self.length ** (2 * hurst))
        return float((self.motions[int(key.part == "noise")] / self._units).max())
