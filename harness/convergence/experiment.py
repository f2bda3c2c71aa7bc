"""An experiment: an interval, starts, step counts and noise, and the paths that are drawn from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from harness.base.values import EPS, Array, substream
from harness.convergence.curve import NoiseKind, Place
from harness.convergence.reference import FinerScheme, Reference, Solving
from harness.engine.loop import Chunks
from harness.equation.eigenbasis import Frame
from harness.equation.grid import Grid, Positions
from harness.equation.problem import Problem, memory_of, parts, without_caches
from harness.equation.spectral import entries
from harness.noise.record import Noise, coarsen, grid_of, mapped, swap
from harness.schemes import SchemeFunction, integrated_euler, product_trapezoid, volterra_euler
from harness.schemes.running import run, run_at

CHECK_RATIO = 4  # the reference runs on steps so many times longer too, which shows its own error
WITH_KERNEL = 4  # times as many arrays: the moments of the noise, and the sums over the past

Solve = Callable[[Positions], Array]  # a solution at some of its grid's times, (paths, times, m)
Solutions = dict[int, Array]  # by level: (paths, n+1, m)


class Drawn(NamedTuple):
    """One chunk of paths, in the experiment's frame."""

    u0: Array
    noises: list[Noise]
    """On the fine grid; or one for each level, where the levels do not share a path."""
    weights: Array | None = None
    """Of the paths in a mean, if they were not all as likely to be drawn."""
    marked: Array | None = None
    """1 for the paths of a subset, else 0: the worst paths, or those from the common start."""
    solution: Solve | None = None


def exact_noise(experiment: "Experiment", seed: np.random.SeedSequence, paths: int) -> Drawn:
    """Of a pair's starts, half are the common one, since over many starts the sign of a mean would cancel."""
    draw = experiment.sampler.draw(seed, paths)
    if experiment.states is None:
        return Drawn(draw.u0, [draw.noise], solution=None if experiment.paired else draw.at)
    rng = np.random.default_rng(substream(seed, 2))
    common = rng.random(paths) < 0.5
    u0 = np.where(common[:, None], experiment.states[0], rng.choice(experiment.states, paths))
    return Drawn(experiment.frame.basis.into(u0), [draw.noise], marked=common.astype(float))


@dataclass(frozen=True, eq=False)
class Experiment:
    """The scheme runs on `levels`, and on `halved` for the difference between neighbouring levels.

    The noise is drawn on `fine`, where the reference runs. It runs on the grid in `checks` too, if there is one.
    """

    problem: Problem
    levels: tuple[Grid, ...]
    fine: Grid
    reference: Reference
    checks: tuple[Grid, ...] = ()
    halved: tuple[Grid, ...] = ()
    place: Place = "study"
    noise: NoiseKind = "fbm"
    states: Array | None = None
    """The starts to pick from, the common one first; None for the problem's own."""
    source: Callable[["Experiment", np.random.SeedSequence, int], Drawn] = exact_noise
    substeps: int = 1
    """Of the fine grid, for a scheme that reads areas."""
    turns: bool = True
    """Whether the noise may be drawn in the eigenbasis of A, where the reference then runs."""

    @property
    def paired(self) -> bool:
        """Whether each path is run with the opposite noise too."""
        return self.place in ("window", "whole")

    @property
    def controlled(self) -> bool:
        """Whether the reference also runs on each level, as a control variate for the mean.

        With additive noise ours have no bias as slow as their order, and share most of any scheme's spread.
        """
        return self.paired and self.noise == "fbm" and self.reference.unbiased

    @property
    def beside_the_nearest(self) -> bool:
        """With a kernel, the reference is too coarse to show a slip in a g. The nearest built-in scheme can."""
        return bool(self.problem.kernel) and (self.place, self.noise) == ("whole", "fbm")

    def gain(self, check: Grid) -> float:
        """The change between the reference's runs on that grid and on the fine one, over its error on the latter."""
        return float((self.fine.n / check.n) ** self.reference.rate - 1)

    def eliminations(self, measure: str) -> list[tuple[float, ...]]:
        """The powers of h that Richardson elimination removes, in turn.

        Beneath the first two of its expansion an error shows inconsistency, and beneath one a difference a slower rate.
        """
        if measure != "error":
            return [(), (1,), (2,)] if measure in ("difference", "gap") else [()]
        first, second = sorted({1, 2, memory_of(self.problem).least_alpha or 1})[:2]
        return [(), (first,), (first, second)]

    @property
    def length(self) -> float:
        return self.problem.T - self.problem.t0

    @property
    def steps(self) -> list[int]:
        return [grid.n for grid in self.levels]

    @property
    def width(self) -> int:
        return max(self.problem.m, self.problem.M)

    @property
    def chunks(self) -> Chunks:
        arrays = WITH_KERNEL if self.problem.kernel else 1
        return Chunks.fitting(self.fine.n * self.width * (1 + self.paired) * arrays, entries(self.problem.A).size)

    @cached_property
    def own_problem(self) -> Problem:
        """With caches of its own, so that what ran before changes no bit."""
        return without_caches(self.problem)

    @cached_property
    def frame(self) -> Frame:
        return self.reference.frame(self.own_problem) if self.turns else Frame(self.own_problem)

    @cached_property
    def sampler(self) -> Solving:
        return self.reference.sampler(self.frame.problem, self.fine, self.substeps)


def on_halvings(problem: Problem, fine: Grid, count: int, reference: Reference, place: Place) -> Experiment:
    """So many levels, each with half the steps of the next. `fine` is the last one's halving."""
    ratios = 2 ** np.arange(count, -1, -1)
    grids = tuple(Grid(fine.t[::r], r * fine.h[::r], uniform=True) for r in ratios.tolist())
    checks = tuple(grid for grid in grids if grid.n * CHECK_RATIO == fine.n)
    return Experiment(problem, grids[:-1], fine, reference, checks, grids[1:], place)


def on_plain_noise(experiment: Experiment, noise: NoiseKind) -> Experiment:
    """Each level has noise of its own, and is held against the reference on the same steps."""
    return replace(
        experiment, noise=noise, levels=(*experiment.levels, experiment.fine), halved=(), checks=(), turns=False
    )


class Sample:
    """One chunk as the scheme gets it. In pairs, the paths as drawn come first, and then their opposites."""

    def __init__(self, experiment: Experiment, drawn: Drawn) -> None:
        self._experiment, self._solution = experiment, drawn.solution
        self.weights, self.marked = drawn.weights, drawn.marked
        self._u0, self._noises = drawn.u0, list(drawn.noises)
        if experiment.paired:
            self._u0 = np.vstack([drawn.u0, drawn.u0])
            self._noises = [mapped(noise, _with_opposites) for noise in drawn.noises]
        self.u0 = experiment.frame.basis.back(self._u0)
        for grid in (*experiment.checks, *experiment.levels[::-1]):  # each from the one before, which is cheapest
            self._in_frame(grid)

    def noise(self, grid: Grid) -> Noise:
        return mapped(self._in_frame(grid), self._experiment.frame.back)

    def references(self) -> list[Solutions]:
        """The reference at each level's times; and then its coarser run, where that has them."""
        experiment = self._experiment
        if experiment.noise != "fbm":
            return [self.on_the_same_steps()]
        solvers = [self.solution(), *map(self._solve, experiment.checks)]
        grids = (experiment.fine, *experiment.checks)
        return [self._on_levels(solve, grid) for solve, grid in zip(solvers, grids, strict=True)]

    def on_the_same_steps(self) -> Solutions:
        """The reference on each level."""
        back = self._experiment.frame.back
        return {grid.n: back(self._solve(grid)(np.arange(grid.n + 1))) for grid in self._experiment.levels}

    def nearest(self, V: Array, units: Array) -> Solutions:
        """On each level, the built-in scheme for a kernel that is nearest to these paths of the coarsest."""

        def paths(scheme: SchemeFunction, grid: Grid) -> Array:
            return run(scheme, self._experiment.own_problem, self.u0, self.noise(grid))[0]

        def distance(scheme: SchemeFunction) -> float:
            apart = np.abs((paths(scheme, self._experiment.levels[0]) - V) / units).max(axis=1)
            return float(np.log(np.median(np.nan_to_num(apart, nan=np.inf), axis=0) + EPS).sum())

        scheme = min((product_trapezoid.SCHEME, integrated_euler.SCHEME, volterra_euler.SCHEME), key=distance)
        return {grid.n: paths(scheme, grid) for grid in self._experiment.levels}

    def solution(self) -> Solve:
        """The reference on the fine grid."""
        return self._solution or self._solve(self._experiment.fine)

    def _solve(self, grid: Grid) -> Solve:
        reference = self._experiment.reference
        assert isinstance(reference, FinerScheme)
        return partial(run_at, reference.scheme, self._experiment.frame.problem, self._u0, self._in_frame(grid))

    def _in_frame(self, grid: Grid) -> Noise:
        finer = [noise for noise in self._noises if grid.inside(grid_of(noise))]
        nearest = min(finer, key=lambda noise: grid_of(noise).n)
        if grid_of(nearest).n > grid.n:
            nearest = coarsen(nearest, grid, parts(self._experiment.frame.problem).operator)
            self._noises.append(nearest)
        return nearest

    def _on_levels(self, solve: Solve, grid: Grid) -> Solutions:
        """The solution is stored, and turned back from the frame, at no other time."""
        positions = {level.n: level.positions_in(grid) for level in self._experiment.levels if level.inside(grid)}
        wanted = np.unique(np.concatenate(list(positions.values())))
        U = swap(self._experiment.frame.back(solve(wanted)))
        return {n: swap(U[np.searchsorted(wanted, each)]) for n, each in positions.items()}


def _with_opposites(array: Array) -> Array:
    return swap(np.concatenate([swap(array), -swap(array)], axis=1))
