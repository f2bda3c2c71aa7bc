"""The loop over chunks of paths. A study hands it the work on one chunk, and its way of merging."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import substream
from harness.engine.progress import progress_bar
from harness.engine.workers import Execution

Part = TypeVar("Part")
Work = Callable[[np.random.SeedSequence, int], Part]  # (the chunk's own seed, its paths)

CHUNK_NUMBERS = 2**23  # in one array of a chunk, 64 MB
LARGEST_CHUNK = 512  # paths; more would gain little speed, and leave a second core idle
PER_ENTRY, LARGEST_NUMBERS = 64, 2**26  # or so many for each entry of a dense A, up to 512 MB
MATRICES = 60  # of the size of a dense A: the propagators of each level, and those of the noise
ARRAYS = 4  # that a chunk holds at once: its noise, its paths and their copies


@dataclass(frozen=True)
class Chunks:
    """How paths are cut up. It depends on the work alone, so a seed's bits do not depend on the workers.

    Chunk i has `size` paths of `numbers` numbers each, and draws from child i·stride of the seed.
    """

    size: int
    numbers: int
    stride: int = 1
    shared: int = 0
    """The numbers that a process holds for all its chunks."""

    @classmethod
    def fitting(cls, numbers: int, matrix: int = 0) -> "Chunks":
        """The largest power of two that fits. A dense matrix with so many entries is read once a step for all paths,
        so a large one asks for more of them."""
        room = min(max(CHUNK_NUMBERS, PER_ENTRY * matrix), LARGEST_NUMBERS)
        size = min(LARGEST_CHUNK, 1 << max(0, (room // numbers).bit_length() - 1))
        return cls(size, numbers, shared=MATRICES * matrix)


class Engine(Generic[Part]):
    """Merges parts in the order of their paths, wherever they were made. `paths` counts those merged."""

    def __init__(
        self,
        work: Work[Part],
        merge: Callable[[Part], None],
        seed: np.random.SeedSequence,
        chunks: Chunks,
        execution: Execution,
    ) -> None:
        self._merge, self._seed, self._chunks, self._execution = merge, seed, chunks, execution
        self._run = execution.runner(work)
        self.paths = 0

    def extend(self, paths: int, deadline: float = math.inf) -> None:
        """Go on to `paths` in all. The first n are always those of a run of n paths.

        It stops early after the first chunk that ends beyond the deadline, a time of `time.monotonic`.
        """
        size, stride = self._chunks.size, self._chunks.stride
        if self.paths % size:
            raise ValueError(f"a run can go on only from a whole number of chunks of {size}, not from {self.paths}")
        starts = range(self.paths, paths, size)
        held, processes = min(paths, size), max(1, min(len(starts), self._execution.local_processes))
        needed = 8 * (ARRAYS * held * self._chunks.numbers + self._chunks.shared * (not self.paths))
        require_memory(needed, f"{held} paths of so many steps", "Use fewer steps or workers.", processes=processes)
        tasks = ((substream(self._seed, start // size * stride), min(size, paths - start)) for start in starts)
        with progress_bar("paths", self._execution.progress) as report:
            report(self.paths, paths)
            for part in self._run(tasks):
                self._merge(part)
                self.paths = min(paths, self.paths + size)
                report(self.paths, paths)
                if time.monotonic() > deadline and self.paths > 1:
                    break


def gather(
    work: Work[Part], paths: int, seed: np.random.SeedSequence, chunks: Chunks, execution: Execution
) -> list[Part]:
    """The parts of all chunks, in their order."""
    gathered: list[Part] = []
    Engine(work, gathered.append, seed, chunks, execution).extend(paths)
    return gathered
