"""A link: paths of neighbouring levels on one noise. It gives the payoff on the first, and its changes to the next."""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from harness.base.values import OVERFLOWING, Array
from harness.convergence.experiment import Drawn, Experiment, Sample
from harness.convergence.run import Run
from harness.engine.loop import Chunks
from harness.equation.grid import Grid
from harness.equation.problem import Problem, parts
from harness.errors import Diverged
from harness.noise.record import swap
from harness.noise.sampler import Solved
from harness.schemes import SchemeFunction, scheme_name
from harness.schemes.running import run
from harness.simulators.simulator import Calls
from harness.weak.controls import NoiseControls
from harness.weak.payoffs import Payoffs
from harness.weak.tally import Tally

CHUNK_NUMBERS, FEWEST_PAIRS, MOST_PAIRS = 2**20, 128, 2**13  # enough that Python's own time is a small share
REFERENCE_COST = 4  # of a step, beside one of the scheme


class Unstable(Diverged):
    """`steps` is the level on which it happened, or 0 for the reference."""

    steps = 0


@dataclass(frozen=True, eq=False)
class Link(ABC):
    """Called with a chunk's seed and samples, it tallies them. It is of the levels from `first` on.

    A sample's columns are the first level's payoffs, the changes to each further level, the user's controls on each
    level, and the noise's. The single paths have the last level's payoffs, and the changes to it.
    """

    first: int
    payoffs: Payoffs

    @property
    @abstractmethod
    def levels(self) -> int: ...

    @property
    @abstractmethod
    def cost(self) -> float:
        """Of one path on all its levels, in steps of one component."""

    @property
    @abstractmethod
    def chunks(self) -> Chunks: ...

    @property
    @abstractmethod
    def paths_each(self) -> int:
        """In a sample."""

    @abstractmethod
    def draw(self, seed: np.random.SeedSequence, samples: int) -> tuple[list[tuple[Array, Array]], Array]:
        """The times and the paths of each level; and the noise's controls for each sample."""

    def __call__(self, seed: np.random.SeedSequence, samples: int) -> Tally:
        start, (runs, free) = time.perf_counter(), self.draw(seed, samples)
        values, controls = zip(*(self.payoffs(t, V) for t, V in runs), strict=True)
        changes = [values[0], *(finer - coarser for coarser, finer in pairwise(values))]
        columns = np.hstack([*changes, *controls]).reshape(self.paths_each, samples, -1).mean(axis=0)
        return Tally.of(np.hstack([columns, free]), np.hstack([values[-1], changes[-1]]), time.perf_counter() - start)


@dataclass(frozen=True, eq=False)
class Coupled(Link):
    """The scheme on an experiment's levels, in antithetic pairs. If `referenced`, the reference comes after them:
    on its coarser grid, if it has one, and then on the fine one."""

    experiment: Experiment
    scheme: SchemeFunction
    referenced: bool = False

    @property
    def _runs(self) -> list[tuple[SchemeFunction | None, Grid]]:
        """None stands for the exact solution."""
        experiment = self.experiment
        grids = (*experiment.checks, experiment.fine) if self.referenced else ()
        reference = next(iter(experiment.reference.schemes), None)
        return [*((self.scheme, grid) for grid in experiment.levels), *((reference, grid) for grid in grids)]

    @property
    def levels(self) -> int:
        return len(self._runs)

    @property
    def cost(self) -> float:
        return sum(
            self.experiment.width * grid.n * (1 if each is self.scheme else REFERENCE_COST) for each, grid in self._runs
        )

    @property
    def chunks(self) -> Chunks:
        usual, numbers = self.experiment.chunks, self.experiment.fine.n * self.experiment.width
        return replace(usual, size=int(np.clip(CHUNK_NUMBERS // numbers, min(usual.size, FEWEST_PAIRS), MOST_PAIRS)))

    @property
    def paths_each(self) -> int:
        return 2

    def sample(self) -> Array | None:
        """By which a worker can tell whether it has the same code."""
        return Run(self.experiment, (self.scheme,), ()).sample()

    @cached_property
    def _controls(self) -> NoiseControls:
        return NoiseControls(self.experiment.problem, self._grids)

    @property
    def _grids(self) -> tuple[Grid, ...]:
        return tuple(grid for _, grid in self._runs)

    def draw(self, seed: np.random.SeedSequence, samples: int) -> tuple[list[tuple[Array, Array]], Array]:
        experiment, runs = self.experiment, []
        drawn = experiment.sampler.draw(seed, samples)
        sample = Sample(experiment, Drawn(drawn.u0, [drawn.noise]))
        for scheme, grid in self._runs:
            if scheme is None:
                runs.append((grid.t[-1:], _exact_ends(experiment.own_problem, drawn)))
                continue
            V = run(scheme, experiment.own_problem, sample.u0, sample.noise(grid))[0]
            runs.append((grid.t, _finite(V, scheme_name(scheme), grid.n, is_scheme=len(runs) < len(experiment.levels))))
        return runs, self._controls([swap(sample.noise(grid).dB)[:, :samples] for grid in self._grids])


@dataclass(frozen=True, eq=False)
class Simulated(Link):
    """One level of code that draws its own noise. Nothing can be coupled to it."""

    problem: Problem
    simulator: Calls
    steps: int

    @property
    def levels(self) -> int:
        return 1

    @property
    def cost(self) -> float:
        return self.steps * self.problem.m * self.simulator.slowness

    @property
    def chunks(self) -> Chunks:
        return self.simulator.chunks(self.steps, self.problem)

    @property
    def paths_each(self) -> int:
        return 1

    def draw(self, seed: np.random.SeedSequence, samples: int) -> tuple[list[tuple[Array, Array]], Array]:
        V = np.concatenate([self.checked(*call) for call in self.simulator.calls(self.steps, samples, seed)])
        t = np.linspace(self.problem.t0, self.problem.T, self.steps + 1)
        return [(t, _finite(V, self.simulator.name, self.steps))], np.empty((samples, 0))

    def checked(self, given: dict[str, Array], paths: int) -> Array:
        return self.simulator.solution(given, self.problem, paths, self.steps, whole=self.payoffs.path)


def _exact_ends(problem: Problem, drawn: Solved) -> Array:
    """Of a linear problem, on this noise and on its opposite. Halfway between them is the end with no noise."""
    assert problem.linear
    U, step = drawn.U[:, -1], parts(problem).operator.plus(problem.linear.C).step(problem.T - problem.t0)
    return np.vstack([U, 2 * (step.exp(drawn.u0) + step.h_phi1(problem.linear.c)) - U])[:, None]


def _finite(V: Array, name: str, steps: int, *, is_scheme: bool = True) -> Array:
    if V.min() > -OVERFLOWING and V.max() < OVERFLOWING:
        return V
    lost = int((~(np.abs(V) < OVERFLOWING)).any(axis=(1, 2)).sum())
    error = Unstable(f"{name} diverged on {steps} steps: {lost} of {len(V)} paths are not finite. Try finer steps.")
    error.steps = steps * is_scheme
    raise error
