"""One chunk of paths: all levels and the reference on one noise, reduced to small sums."""

import copy
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from harness._input import Array, substream
from harness.errors import SchemeError
from harness.grid import Grid
from harness.noise.record import Noise, coarsen, swap
from harness.noise.sampler import Sampler
from harness.problem import Problem
from harness.schemes._scheme import BuiltIn, SchemeFunction
from harness.schemes.running import first_beyond, run
from harness.studies.eigenbasis import Rotated
from harness.studies.norms import Norm
from harness.studies.plan import Plan

BATCHES = 128  # path i is summed into batch i mod 128; the batches' spread gives every standard error
DIVERGED = 100  # times the largest value of the reference, on any path of the chunk
OVERFLOWING = 1e150  # squares of larger values leave the float range


@dataclass
class LevelSums:
    """Of one scheme on one level. For each norm: sums by batch, and totals against the coarser reference."""

    batches: list[Array] = field(default_factory=list)
    against_check: list[Array] = field(default_factory=list)
    diverged_at: float | None = None
    failure: SchemeError | None = None
    written: set[str] = field(default_factory=set)


@dataclass
class ChunkSums:
    levels: list[list[LevelSums]]  # by scheme, then by level
    sizes: list[float]  # by norm
    reference_diverged_at: float | None = None


@dataclass(frozen=True)
class Job:
    plan: Plan
    schemes: tuple[SchemeFunction, ...]
    norms: tuple[Norm, ...]
    seed: int

    @cached_property
    def problem(self) -> Problem:
        """A copy has no cached factorisations, whose last bits depend on the number of BLAS threads."""
        return copy.copy(self.plan.problem)

    @cached_property
    def sampler(self) -> Sampler:
        plan = self.plan
        rotate = isinstance(plan.reference, BuiltIn) and Rotated.serves(self.problem)
        return Sampler(Rotated(self.problem) if rotate else self.problem, plan.fine, exact=plan.reference is None)

    def __call__(self, index: int, paths: int) -> ChunkSums:
        plan, problem = self.plan, self.sampler.problem
        draw = self.sampler.draw(substream(np.random.SeedSequence(self.seed), index), paths)
        U = draw.exact if plan.reference is None else run(plan.reference, problem, draw.u0, draw.noise)[0]
        assert U is not None
        references = [_on_levels(U, plan.fine, plan.levels)]
        if any(first_beyond(values, OVERFLOWING) is not None for values in references[0]):
            return ChunkSums([], [], float(plan.fine.t[first_beyond(U, OVERFLOWING)]))
        del U  # only its values on the levels are needed

        u0, noises = draw.u0, [draw.noise]
        if plan.reference and plan.check:
            noises.append(coarsen(draw.noise, plan.check, problem._flow))
            references.append(_on_levels(run(plan.reference, problem, u0, noises[-1])[0], plan.check, plan.levels))
        for grid in reversed(plan.levels):
            source = next(noise for noise in reversed(noises) if grid.positions_in(noise._grid) is not None)
            noises.append(coarsen(source, grid, problem._flow))
        noises = noises[::-1][: len(plan.levels)]
        if isinstance(problem, Rotated):
            u0, noises = problem.back(u0[:, None])[:, 0], list(map(problem.noise_back, noises))
            with np.errstate(invalid="ignore"):  # the coarser reference may have diverged
                references = [list(map(problem.back, levels)) for levels in references]

        bound = DIVERGED * np.abs(references[0][-1]).max() or OVERFLOWING
        levels = [
            [
                self._level(scheme, u0, noise, targets, bound)
                for noise, *targets in zip(noises, *references, strict=True)
            ]
            for scheme in self.schemes
        ]
        return ChunkSums(levels, [norm.size(references[0][-1]) for norm in self.norms])

    def _level(self, scheme: SchemeFunction, u0: Array, noise: Noise, targets: list[Array], bound: float) -> LevelSums:
        try:
            V, written = run(scheme, self.problem, u0, noise)
        except SchemeError as failure:
            return LevelSums(failure=failure)
        if (k := first_beyond(V, bound)) is not None:
            return LevelSums(diverged_at=float(noise._grid.t[k]), written=written)
        sums = LevelSums(written=written)
        with np.errstate(over="ignore", invalid="ignore"):  # `Tally.study` refuses sums that are out of range
            for norm in self.norms:
                columns = norm.columns(V, targets[0], noise._grid)
                if len(columns) > BATCHES:
                    padded = np.pad(columns, ((0, -len(columns) % BATCHES), (0, 0)))
                    columns = padded.reshape(-1, BATCHES, columns.shape[1]).sum(axis=0)
                sums.batches.append(columns)
                for U in targets[1:]:
                    usable = np.isfinite(U).all()
                    totals = norm.columns(V, U, noise._grid).sum(axis=0) if usable else columns[0] * np.nan
                    sums.against_check.append(totals)
        return sums


def _on_levels(U: Array, grid: Grid, levels: tuple[Grid, ...]) -> list[Array]:
    return [swap(swap(U)[level.positions_in(grid)]) for level in levels]
