"""The one function from an experiment and a scheme to errors, on one chunk of paths.

Half the sum of a pair's errors is even in the noise, and holds what the drift does. Half the difference is odd, and
holds what the noise does. So a small fault in one part cannot hide behind the ordinary error of the other.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.base.values import OVERFLOWING, Array
from harness.convergence.experiment import Experiment, Sample, Solutions
from harness.convergence.norms import Norm
from harness.convergence.sums import Blown, Errors, Key, Sums
from harness.equation.domain import undefined_term
from harness.equation.grid import Grid
from harness.equation.problem import channels_of, multiplier, parts
from harness.errors import BadInput, SchemeError
from harness.noise.record import straight, swap
from harness.schemes import stand_in
from harness.schemes.running import first_beyond, run
from harness.schemes.scheme import BuiltIn, Outside, SchemeFunction

SAMPLED_TIMES = 17  # later on, rounding may have grown
DIVERGED = 100  # times the largest value of the reference, on any path of the chunk

Compared = dict[str, list[tuple[Grid, Array, Array]]]


@dataclass(frozen=True)
class Run:
    """Called with a chunk's seed and paths, it gives their errors."""

    experiment: Experiment
    schemes: tuple[SchemeFunction, ...]
    norms: tuple[Norm, ...]
    referenced: bool = True
    """If not, only the differences between levels are taken, which saves the reference's cost."""

    def __call__(self, seed: np.random.SeedSequence, paths: int) -> Errors:
        with np.errstate(all="ignore"):  # what is not finite is reported as such
            errors = self._errors(Sample(self.experiment, self.experiment.source(self.experiment, seed, paths)))
        if errors.faults and not self.referenced:  # only the reference can tell whose fault it is
            return replace(self, referenced=True)(seed, paths)
        return errors

    def sample(self) -> Array | None:
        """A few values of the user's code, (rows, m), by which a worker can tell whether it has the same."""
        problem, grid, rng = self.experiment.problem, self.experiment.levels[0], np.random.default_rng(0)
        dB = rng.standard_normal((2, grid.n, problem.M)) * grid.h[:, None] ** channels_of(problem).hurst
        noise = straight(grid, channels_of(problem), dB, lambda: dB @ problem.b(problem.t0).T)
        schemes = (*self.schemes, *self.experiment.reference.schemes)
        own: list[SchemeFunction] = [stand_in(problem)]
        own += [each for each in schemes if not isinstance(each, BuiltIn | Outside)]
        with suppress(BadInput):  # the experiment itself will say so
            u0 = parts(problem).start.draw(rng, 2)
            runs = [run(each, problem, u0, noise)[0] for each in own]
            return np.vstack([V[:, :SAMPLED_TIMES].reshape(-1, problem.m) for V in runs])
        return None

    def _errors(self, sample: Sample) -> Errors:
        experiment, errors, bound = self.experiment, Errors(), OVERFLOWING
        references = sample.references() if self.referenced else []
        control = [sample.on_the_same_steps()] if self.referenced and experiment.controlled else []
        lost = _lost_paths(references, len(sample.u0), experiment.paired)
        if lost.any() and experiment.place == "study":
            return Errors(reference_fault=self._reference_fault(sample))
        errors.lost = int(lost.sum())
        if references:
            for U in (U for reference in references + control for U in reference.values()):
                U[lost] = 0
            finest = references[0][experiment.steps[-1]]
            errors.sizes = np.array([norm.size(finest) for norm in self.norms])
            bound = DIVERGED * np.abs(finest).max() or OVERFLOWING

        for index, scheme in enumerate(self.schemes):
            solutions: Solutions = {}
            for n, grid in {grid.n: grid for grid in (*experiment.levels, *experiment.halved)}.items():
                try:
                    V, written = run(scheme, experiment.own_problem, sample.u0, sample.noise(grid))
                except SchemeError as error:
                    errors.faults[index, n] = error
                    continue
                errors.written |= {(index, name) for name in written}
                V[lost] = 0
                if (k := first_beyond(V, bound)) is None:
                    solutions[n] = V
                else:
                    errors.faults[index, n] = Blown(float(grid.t[k]))
            compared = self._compared(solutions, references, control)
            if references and experiment.beside_the_nearest and len(solutions) > len(experiment.levels):
                nearest = sample.nearest(solutions[experiment.steps[0]], self.norms[-1].units[: experiment.problem.m])
                compared["distance"] = [(grid, solutions[grid.n], nearest[grid.n]) for grid in experiment.levels]
            for key, x in self._values(sample, compared):
                errors.sums[key._replace(scheme=index)] = Sums.of(x)
        return errors

    def _values(self, sample: Sample, compared: Compared) -> Iterator[tuple[Key, Array]]:
        """Each quantity, (paths, columns)."""
        for measure, levels in compared.items():
            # With a kernel, what does not last of an error sets the order. A slip shows sooner without it.
            modes, lasting = {}, not (self.experiment.problem.kernel and measure == "difference")
            for grid, V, U in levels:
                for index, norm in enumerate(self.norms if measure not in ("gap", "distance") else ()):
                    x = norm.columns(V, U, grid)
                    key = Key(grid.n, measure, norm=index)
                    if self.experiment.paired:
                        yield key, np.mean(np.split(x, 2), axis=0)
                    else:
                        yield key, x if sample.weights is None else sample.weights[:, None] * x
                        if sample.marked is not None:
                            yield key._replace(part="worst"), _within(sample.marked, x)
                if self.experiment.paired:
                    stride = grid.n if self.experiment.noise == "signs" else 1  # their products cancel only at the end
                    modes[grid.n] = self.norms[-1].slow_modes(V[:, ::stride], U[:, ::stride], lasting=lasting)
            for powers in self.experiment.eliminations(measure):
                for n, x in _eliminated(modes, powers).items():
                    yield from self._parts(Key(n, measure, eliminated=powers), x, sample.marked)

    def _compared(self, V: Solutions, references: list[Solutions], control: list[Solutions]) -> Compared:
        """For each measure, the two solutions that it compares on each level, at all the level's times."""
        experiment, compared = self.experiment, {}
        levels = [grid for grid in experiment.levels if grid.n in V]
        compared["difference"] = [
            (grid, V[grid.n], V[half.n][:, ::2])
            for grid, half in zip(experiment.levels, experiment.halved, strict=False)
            if grid.n in V and half.n in V
        ]
        first = experiment.levels[0]
        if experiment.place != "study" and levels:
            finest = V[levels[-1].n][:, :: levels[-1].n // first.n]
            compared["motion"] = [(first, finest, np.broadcast_to(finest[:, :1], finest.shape))]
        if not references:
            return compared
        U, *coarser = references
        compared["error"] = [(grid, V[grid.n], U[grid.n]) for grid in levels]
        compared["gap"] = [(grid, V[grid.n], each[grid.n]) for each in control for grid in levels]
        if experiment.place == "study":
            compared["check"] = [(grid, V[grid.n], check[grid.n]) for check in coarser for grid in levels]
        else:
            compared["reference"] = [(first, check[first.n], U[first.n]) for check in coarser]
        return compared

    def _parts(self, key: Key, modes: Array, marked: Array | None) -> Iterator[tuple[Key, Array]]:
        """From the slow modes of pairs, (modes, paths, components)."""
        plus, minus = np.split(modes, 2, axis=1)
        even, odd, starts = (plus + minus) / 2, (plus - minus) / 2, self.norms[-1].blocks
        for part, x in (("even", even), ("odd", odd)):
            yield key._replace(part=part), np.add.reduceat(np.square(x).sum(axis=0), starts, axis=1)
        mean = even[0][:, starts]
        yield key._replace(part="mean"), mean if marked is None else _within(marked, mean)

    def _reference_fault(self, sample: Sample) -> Blown:
        """From a second run, which a user's reference need not repeat."""
        experiment, fine = self.experiment, self.experiment.fine
        U = sample.solution()(np.arange(fine.n + 1))
        if (k := first_beyond(U, OVERFLOWING)) is None or not multiplier(experiment.problem):
            return Blown(float(fine.t[-1 if k is None else k]))
        before = swap(experiment.frame.back(U[:, max(k - 1, 0) :][:, :1]))[0]
        dB = sample.noise(fine).dB[:, max(k - 1, 0)]
        return Blown(float(fine.t[k]), undefined_term(experiment.problem, before, fine.t[k], fine.h[k - 1], dB))


def _lost_paths(references: list[Solutions], paths: int, paired: bool) -> NDArray[np.bool_]:
    """Those on which the reference is not finite, and their opposites."""
    lost = np.zeros(paths, bool)
    for U in references[0].values() if references else ():
        if first_beyond(U, OVERFLOWING) is not None:
            lost |= ~(np.abs(U) < OVERFLOWING).all(axis=(1, 2))
    return np.asarray(lost | np.roll(lost, paths // 2) if paired else lost)


def _within(marked: Array, x: Array) -> Array:
    """Values whose mean is that of x over the marked paths."""
    return np.asarray(x * marked[:, None] / (marked.mean() or 1))


def _eliminated(values: dict[int, Array], powers: tuple[float, ...]) -> dict[int, Array]:
    """Richardson elimination, on the finer level of each two. It leaves a constant term as it is."""
    for power in powers:
        ratio = 2**power
        values = {n: (ratio * x - values[n // 2]) / (ratio - 1) for n, x in values.items() if n // 2 in values}
    return values
