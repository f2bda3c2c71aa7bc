"""The work on one chunk of paths: all levels and the reference on one noise, reduced to small sums."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from harness.base.values import Array
from harness.equation.eigenbasis import Frame
from harness.equation.grid import Grid, Positions
from harness.equation.problem import Problem, channels_of, parts, without_caches
from harness.errors import BadInput, SchemeError
from harness.noise.record import Noise, coarsen, grid_of, mapped, straight, swap
from harness.schemes import get_scheme
from harness.schemes.running import OVERFLOWING, first_beyond, run, run_at
from harness.schemes.scheme import BuiltIn, Outside, SchemeFunction
from harness.studies.norms import Norm
from harness.studies.plan import Plan
from harness.studies.reference import Solving
from harness.studies.sums import Blown, Level, Raised, Summed, Sums, by_batch

SAMPLED_TIMES = 17  # later on, rounding may have grown
DIVERGED = 100  # times the largest value of the reference, on any path of the chunk


@dataclass(frozen=True)
class Job:
    plan: Plan
    schemes: tuple[SchemeFunction, ...]
    norms: tuple[Norm, ...]

    @property
    def rows(self) -> tuple[SchemeFunction, ...]:
        """The schemes; then the first one again, against itself on halved steps, if the plan has those."""
        return self.schemes + self.schemes[: bool(self.plan.halved)]

    @cached_property
    def _problem(self) -> Problem:
        return without_caches(self.plan.problem)

    @cached_property
    def _frame(self) -> Frame:
        return self.plan.reference.frame(self._problem)

    @cached_property
    def _sampler(self) -> Solving:
        return self.plan.reference.sampler(self._frame.problem, self.plan.fine)

    def __call__(self, seed: np.random.SeedSequence, paths: int) -> Sums | Blown:
        plan, frame, operator = self.plan, self._frame, parts(self._frame.problem).operator
        draw = self._sampler.draw(seed, paths)
        references = [_on_levels(draw.at, plan.fine, plan.levels)]
        if any(first_beyond(values, OVERFLOWING) is not None for values in references[0]):
            k = first_beyond(draw.U, OVERFLOWING)  # a second run, which a user's reference need not repeat
            return Blown(float(plan.fine.t[-1 if k is None else k]))
        u0, noises = draw.u0, [draw.noise]
        del draw  # an exact solution is held at all times

        for scheme, grid in zip(plan.reference.schemes, plan.checks, strict=False):
            noises.append(coarsen(noises[0], grid, operator))
            references.append(_on_levels(partial(run_at, scheme, frame.problem, u0, noises[-1]), grid, plan.levels))
        for grid in reversed(plan.levels):
            source = next(noise for noise in reversed(noises) if grid.inside(grid_of(noise)))
            noises.append(coarsen(source, grid, operator))
        u0 = frame.basis.back(u0)
        halves = [mapped(coarsen(noises[0], grid, operator), frame.back) for grid in plan.halved]
        noises = [mapped(noise, frame.back) for noise in noises[::-1][: len(plan.levels)]]
        with np.errstate(invalid="ignore"):  # the coarser reference may have diverged
            references = [_turned_back(levels, plan.levels, frame) for levels in references]

        bound = DIVERGED * np.abs(references[0][-1]).max() or OVERFLOWING
        rows = {
            key: [self._level(scheme, u0, noise, U, bound) for noise, *U in zip(noises, *references, strict=True)]
            for key, scheme in {id(scheme): scheme for scheme in self.schemes}.items()
        }
        runs = [rows[id(scheme)] for scheme in self.schemes]
        if halves:
            runs.append([self._beside(u0, noise, half, bound) for noise, half in zip(noises, halves, strict=True)])
        return Sums(
            [[level for level, _ in row] for row in runs],
            [{name for _, written in row for name in written} for row in runs],
            np.array([norm.size(references[0][-1]) for norm in self.norms]),
        )

    def sample(self) -> Array | None:
        """A few values of the user's code, (rows, m), by which a worker can tell whether it has the same."""
        problem, grid, rng = self.plan.problem, self.plan.levels[0], np.random.default_rng(0)
        dB = rng.standard_normal((2, grid.n, problem.M)) * grid.h[:, None] ** channels_of(problem).hurst
        noise = straight(grid, channels_of(problem), dB, lambda: dB @ problem.b(problem.t0).T)
        own = [
            each for each in (*self.schemes, *self.plan.reference.schemes) if not isinstance(each, BuiltIn | Outside)
        ]
        with suppress(BadInput):  # the study itself will say so
            u0 = parts(problem).start.draw(rng, 2)
            runs = [run(each, problem, u0, noise)[0] for each in [get_scheme("exponential_euler_increment"), *own]]
            return np.vstack([V[:, :SAMPLED_TIMES].reshape(-1, problem.m) for V in runs])
        return None

    def _beside(self, u0: Array, noise: Noise, halved: Noise, bound: float) -> tuple[Level, set[str]]:
        try:
            finer = run(self.schemes[0], self._problem, u0, halved)[0]
        except SchemeError as error:
            return Raised(error), set()
        if (k := first_beyond(finer, bound)) is not None:
            return Blown(float(grid_of(halved).t[k])), set()
        return self._level(self.schemes[0], u0, noise, [finer[:, ::2]] * (1 + len(self.plan.checks)), bound)

    def _level(
        self, scheme: SchemeFunction, u0: Array, noise: Noise, references: list[Array], bound: float
    ) -> tuple[Level, set[str]]:
        grid, (U, *coarser) = grid_of(noise), references
        try:
            V, written = run(scheme, self._problem, u0, noise)
        except SchemeError as error:
            return Raised(error), set()
        if (k := first_beyond(V, bound)) is not None:
            return Blown(float(grid.t[k])), written
        sums = Summed([], [], [], [])
        with np.errstate(over="ignore", invalid="ignore"):  # `Tally.study` refuses sums that are out of range
            for norm in self.norms:
                columns = norm.columns(V, U, grid)
                unit = np.abs(columns).max() or 1.0  # the squares of high powers would overflow
                sums.batches.append(by_batch(columns))
                sums.lengths.append(unit * np.linalg.norm(columns / unit, axis=0))
                sums.masses.append(np.abs(columns).sum(axis=0))
                unknown = np.full(sums.batches[-1].shape[1], np.nan)
                totals = [norm.columns(V, W, grid).sum(axis=0) if np.isfinite(W).all() else unknown for W in coarser]
                sums.against_checks.append(np.array(totals))
        return sums, written


def _turned_back(values: list[Array], levels: tuple[Grid, ...], frame: Frame) -> list[Array]:
    """Once for all levels, if the finest has their times."""
    if all(level.inside(levels[-1]) for level in levels):
        U = swap(frame.back(values[-1]))
        return [swap(U[level.positions_in(levels[-1])]) for level in levels]
    return list(map(frame.back, values))


def _on_levels(at: Callable[[Positions], Array], grid: Grid, levels: tuple[Grid, ...]) -> list[Array]:
    """A solution on `grid` at each level's times. It is not stored at any other."""
    positions = [level.positions_in(grid) for level in levels]
    U = swap(at(wanted := np.unique(np.concatenate(positions))))
    return [swap(U[np.searchsorted(wanted, each)]) for each in positions]
