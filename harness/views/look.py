"""A look: the scheme on halving steps over one interval, on pairs of paths with opposite noise.

Half the sum of a pair is even in the noise, and holds what the drift does. Half the difference is odd, and holds
what the noise does. So a small fault in one part cannot hide behind the ordinary error of the other.

A look may also start the scheme afresh from its own state half-way. A right one then repeats itself, or nearly, on any
steps. So what it wrongly keeps from the start shows in the change, however large its ordinary error is.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from harness.base.values import Array, substream
from harness.equation.eigenbasis import Frame, eigenframe
from harness.equation.grid import Grid
from harness.equation.problem import Problem, parts, rebuilt, without_caches
from harness.noise.record import Noise, coarsen, grid_of, last_steps, mapped, swap
from harness.noise.sampler import Sampler
from harness.schemes import SchemeFunction
from harness.schemes.running import run
from harness.schemes.scheme import BuiltIn
from harness.studies.view import Drive

ERROR_LEVELS = 4  # the error and the restart are there to show a wrong limit, which is plainest on the finest levels


class Pairs(NamedTuple):
    """The axes end in (parts, pairs, pieces, columns): the even and the odd part of each change over a piece."""

    differences: Array  # (levels - 1, ...): each level less the next finer one
    averages: Array | None  # the same of their averages over each piece, if the norm sees more than the end
    motion: Array  # the reference, or else the finest level
    against: tuple[Array, Array] | None = None  # the finest level less the reference; a bound on that one's error
    restarted: tuple[Array, Array] | None = None  # (levels, ...): the scheme's change from a restart; the reference's


class Drawn(NamedTuple):
    """One path of each pair: the starts, and the noise on the finest levels. The others follow from it."""

    u0: Array
    noises: list[Noise]


class Run(NamedTuple):
    scheme: SchemeFunction
    noise: Noise
    marked: Array  # (paths, marks, columns)
    paths: Array
    frame: Frame  # of the noise and the paths


@dataclass(frozen=True, eq=False)
class Look:
    """The work on one chunk of pairs."""

    problem: Problem
    levels: tuple[Grid, ...]
    scheme: SchemeFunction
    reference: SchemeFunction
    pieces: int
    marks: tuple[float, ...]
    """The ends of the pieces that the norm sees, as shares of the interval."""
    columns: Callable[[Array], Array]
    """From states (..., m) to what is measured."""
    states: Array | None = None
    """The starts to pick from; None for the problem's own."""
    restart: float | None = None
    """The time at which the second half is run again, if it is."""
    substeps: int = 1
    """Of the finest level, for a scheme that reads areas."""
    reference_rate: float = 0.5
    drive: Drive = "fbm"
    kept: Callable[[int], Drawn] | None = None
    """Gives the next pairs, if they were drawn before."""
    turns: bool = False
    """Whether the noise is drawn in the eigenbasis of A, where the exponential schemes then run."""

    @cached_property
    def _sampler(self) -> Sampler:
        grid, r = self.levels[-1], self.substeps
        finer = Grid(np.linspace(grid.t[0], grid.t[-1], r * grid.n + 1), np.repeat(grid.h / r, r), uniform=True)
        return Sampler(self._frame.problem, finer if r > 1 else grid)

    @cached_property
    def _problem(self) -> Problem:
        return without_caches(self.problem)

    @cached_property
    def _frame(self) -> Frame:
        return eigenframe(self._problem) if self.turns else Frame(self._problem)

    def starts(self, seed: np.random.SeedSequence, pairs: int) -> Array:
        if self.states is None:
            return parts(self.problem).start.draw(np.random.default_rng(substream(seed, 0)), pairs)
        return np.random.default_rng(substream(seed, 2)).choice(self.states, pairs)

    def draw(self, seed: np.random.SeedSequence, pairs: int) -> Drawn:
        noise = self._sampler.draw(seed, pairs).noise
        if self.substeps > 1:
            noise = coarsen(noise, self.levels[-1], parts(self._problem).operator)
        return Drawn(self.starts(seed, pairs), [noise])

    def paired(self, drawn: Drawn) -> tuple[Array, list[Noise]]:
        """The starts and each level's noise: first the paths as drawn, and then their opposites."""
        noises = list(drawn.noises)
        for grid in reversed(self.levels[: -len(noises)]):
            noises.insert(0, coarsen(noises[0], grid, parts(self._frame.problem).operator))
        return np.vstack([drawn.u0, drawn.u0]), [mapped(noise, _mirrored) for noise in noises]

    def __call__(self, seed: np.random.SeedSequence, pairs: int, *, limits: bool) -> Pairs:
        """Without `limits` only the differences between levels are taken, which saves the reference's cost."""
        return self.measure(*self.paired(self.kept(pairs) if self.kept else self.draw(seed, pairs)), limits=limits)

    def measure(self, u0: Array, noises: list[Noise], *, limits: bool) -> Pairs:
        with np.errstate(all="ignore"):  # a pair that is not finite is left out later
            runs = [self.run(self.scheme, u0, noise) for noise in noises]
            V, start = np.array([each.marked for each in runs]), self.columns(u0)[:, None]
            between = changes(V[:-1] - V[1:]), self._averaged(runs) if len(self.marks) > 1 else None
            if not limits:
                return Pairs(*between, changes(V[-1] - start))
            coarser, U = (self.run(self.reference, u0, noise) for noise in (noises[-3], noises[-1]))
            against = changes(V[-1] - U.marked), changes(U.marked - coarser.marked) / (4**self.reference_rate - 1)
            found = Pairs(*between, changes(U.marked - start), against)
            if self.restart is None:
                return found
            first, *others = runs[-ERROR_LEVELS:]
            own = self._restarted(first, self.restart)
            if not own.any():  # the scheme has no memory
                return found._replace(restarted=(changes(np.array([own] * ERROR_LEVELS)), changes(own)))
            own = np.array([own, *(self._restarted(each, self.restart) for each in others)])
            return found._replace(restarted=(changes(own), changes(self._restarted(coarser, self.restart))))

    def run(self, scheme: SchemeFunction, u0: Array, noise: Noise) -> Run:
        frame = self._frame
        if frame.problem is not self._problem and (not isinstance(scheme, BuiltIn) or scheme.takes_g):
            frame, noise = Frame(self._problem), mapped(noise, frame.back)
        V = run(scheme, frame.problem, frame.basis.into(u0), noise)[0]
        return Run(scheme, noise, self.columns(frame.back(V[:, self._indices(grid_of(noise).n)])), V, frame)

    def _averaged(self, runs: list[Run]) -> Array:
        """A multistep scheme lags by its last increments, which hides a slower error that builds up. Averaged over
        all of a level's times, that lag adds up to a term in h², which can be cancelled."""
        finest, averages = swap(runs[-1].paths), []
        for own in (swap(each.paths)[1:] for each in runs[:-1]):
            ratio = len(finest[1:]) // len(own)
            by_piece = (own - finest[ratio::ratio]).reshape(self.pieces, -1, *own.shape[1:])
            averages.append(self.columns(runs[0].frame.back(swap(by_piece.mean(axis=1)))))
        return changes(-np.diff(averages, axis=0, append=0))

    def _restarted(self, first: Run, time: float) -> Array:
        """What a restart changes, at the marks."""
        (problem, noise), steps = second_half(first.frame.problem, first.noise, time), grid_of(first.noise).n
        again = run(first.scheme, problem, first.paths[:, steps // 2], noise)[0]
        later = self._indices(steps) - steps // 2
        once, twice = first.paths[:, self._indices(steps)], again[:, later.clip(0)]
        change = self.columns(first.frame.back(once)) - self.columns(first.frame.back(twice))
        return np.where((later > 0)[:, None], change, 0)

    def _indices(self, steps: int) -> NDArray[np.intp]:
        return np.rint(np.multiply(self.marks, steps)).astype(np.intp)


def halvings(finest: Grid, levels: int) -> tuple[Grid, ...]:
    """The coarsest first."""
    return tuple(Grid(finest.t[::r], r * finest.h[::r], uniform=True) for r in 2 ** np.arange(levels)[::-1])


def second_half(problem: Problem, noise: Noise, time: float) -> tuple[Problem, Noise]:
    """Moved to begin at this time."""
    whole = grid_of(noise)
    grid = Grid(time + whole.h[0] * np.arange(whole.n // 2 + 1), whole.h[whole.n // 2 :], uniform=True)
    return rebuilt(problem, t0=grid.t[0], T=grid.t[-1]), last_steps(noise, grid)


def _mirrored(array: Array) -> Array:
    return swap(np.concatenate([swap(array), -swap(array)], axis=1))


def changes(values: Array) -> Array:
    """(..., 2, pairs, pieces, columns) from (..., paths, marks, columns)."""
    plus, minus = np.split(np.diff(values, axis=-2, prepend=0), 2, axis=-3)
    return np.stack([plus + minus, plus - minus], axis=-4) / 2
