"""Samples of a simulator and of the true solution, and the gaps between their laws."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from harness.base.values import OVERFLOWING, Array, substream
from harness.convergence.experiment import Sample
from harness.convergence.levels import Choices, experiment_on
from harness.convergence.survey import Survey
from harness.engine.loop import gather
from harness.engine.workers import Execution
from harness.equation.grid import Positions
from harness.equation.problem import Problem
from harness.errors import Inconclusive
from harness.simulators.simulator import Calls

PILOT_PATHS, REFERENCE_PATHS = 2**11, 2  # the second, in multiples of the simulator's paths
MOST_COMPONENTS = 8  # that are tested, evenly spaced
CLIP = 4  # standard deviations: bounded statistics have light tails, whatever those of the solution
LEAST_SCALE = 0.05  # of a component's spread: one with little or no noise is not magnified


class Means(NamedTuple):
    """Of each statistic."""

    values: Array
    variances: Array
    """Of those values. None counts as less than for a standard normal."""

    @classmethod
    def of(cls, statistics: Array) -> "Means":
        return cls(statistics.mean(axis=0), np.maximum(statistics.var(axis=0), 1) / len(statistics))


class Statistics:
    """Of some components at T, and at the middle if the whole path is known: z, z², z³ and products, where z is the
    value in standard deviations from the middle of the true law. They are scaled to variance 1 for a normal z."""

    def __init__(self, survey: Survey, pilot: Array, times: list[float]) -> None:
        low, self._centre, high = np.quantile(pilot, scipy.stats.norm.cdf([-1, 0, 1]), axis=0)
        components = _components(survey.problem)
        self._scale = np.maximum((high - low) / 2, LEAST_SCALE * np.tile(survey.spread[components], len(times)))
        self._pairs = np.triu_indices(pilot.shape[1], 1)
        self.values = [f"{f'U[{i}]' if survey.problem.m > 1 else 'U'} at t = {t:g}" for t in times for i in components]
        self.names = [f"{kind} of {value}" for kind in ("mean", "spread", "skewness") for value in self.values]
        self.names += [
            f"covariance of {self.values[i]} and {self.values[j]}" for i, j in zip(*self._pairs, strict=True)
        ]

    def __call__(self, values: Array) -> Array:
        z = np.clip(np.nan_to_num((values - self._centre) / self._scale, nan=CLIP), -CLIP, CLIP)
        return np.hstack([z, z**2 / 2**0.5, (z**3 - 3 * z) / 6**0.5, z[:, self._pairs[0]] * z[:, self._pairs[1]]])


class Samples:
    """Each is drawn when it is first needed. `counts` are the first levels."""

    def __init__(
        self,
        survey: Survey,
        simulator: Calls,
        seed: np.random.SeedSequence,
        execution: Execution,
        counts: list[int],
    ) -> None:
        self.survey, self.simulator, self._seed, self._execution = survey, simulator, seed, execution
        self._drawn, problem = defaultdict[int, list[Array]](list), survey.problem
        whole = self._solution(*simulator.first_calls(counts[0])[0], counts[0]).shape[1] > 1
        self._halves = whole and not any(n % 2 for n in counts)
        self._experiment = experiment_on(survey, [], Choices(reference_steps=_reference_steps(counts[-1])), [2])
        work, chunks = self._reference, self._experiment.chunks
        pilot, coarser = np.concatenate(gather(work, PILOT_PATHS, substream(seed, 0), chunks, execution), axis=1)
        if not (np.abs(pilot) < OVERFLOWING).all():
            raise Inconclusive("the reference diverged: the solution may blow up, or need finer steps")
        times = [problem.t0 + survey.span / 2] * self._halves + [problem.T]
        self.statistics = Statistics(survey, pilot, times)
        change = self.statistics(pilot) - self.statistics(coarser)
        gain = max(map(self._experiment.gain, self._experiment.checks), default=1.0)
        self.reference_error: Array = np.abs(change.mean(axis=0)) / gain

    def gap(self, weights: dict[int, float], paths: int) -> Means:
        """The weighted sum of the gaps on these step counts."""
        terms = [(weight, self._means(n, paths)) for n, weight in weights.items()]
        terms.append((-sum(weights.values()), self._means(0, REFERENCE_PATHS * paths)))
        values, variances = np.sum([[w * each.values, w**2 * each.variances] for w, each in terms], axis=0)
        return Means(values, variances)

    def margin(self, gap: Means, level: float) -> Array:
        """What sampling and the reference's own error may account for."""
        return np.asarray(scipy.stats.norm.isf(level / 2) * np.sqrt(gap.variances) + self.reference_error)

    def lost(self, n: int) -> int:
        """The paths of n steps that are not finite."""
        return int((~(np.abs(np.vstack(self._drawn[n])) < OVERFLOWING).all(axis=1)).sum())

    def finding(self, index: int, gap: Means) -> str:
        name = self.statistics.names[index]
        return f"the {name} is off by {self.size(index, gap)}" + " standard deviations" * name.startswith("mean")

    def size(self, index: int, gap: Means) -> str:
        if self.statistics.names[index].startswith("spread"):
            true = max(self._means(0, 1).values[index], 1e-3)
            return f"{max(1 + gap.values[index] / true, 0) ** 0.5 - 1:+.1%}"
        return f"{gap.values[index]:+.2g}"

    def _means(self, n: int, paths: int) -> Means:
        """On at least so many paths of n steps; 0 stands for the reference."""
        drawn = self._drawn[n]
        if (missing := paths - sum(map(len, drawn))) > 0:
            seed = substream(substream(self._seed, 1 + n), len(drawn))
            chunks = self.simulator.chunks(n, self.survey.problem) if n else self._experiment.chunks
            work = partial(self._simulated, n) if n else lambda *task: self._reference(*task)[0]
            drawn += gather(work, missing, seed, chunks, self._execution)
        return Means.of(self.statistics(np.vstack(drawn)))

    def _simulated(self, n: int, seed: np.random.SeedSequence, paths: int) -> Array:
        return np.vstack([self._picked(self._solution(*call, n)) for call in self.simulator.calls(n, paths, seed)])

    def _solution(self, given: dict[str, Array], paths: int, n: int) -> Array:
        return self.simulator.solution(given, self.survey.problem, paths, n)

    def _reference(self, seed: np.random.SeedSequence, paths: int) -> Array:
        """Its values, and those of its coarser run."""
        experiment = self._experiment
        with np.errstate(all="ignore"):
            sample = Sample(experiment, experiment.source(experiment, seed, paths))
            runs = [self._picked(each[2]) for each in sample.references()]
        return np.array([runs[0], runs[-1]])

    def _picked(self, V: Array) -> Array:
        """(paths, values) from (paths, times, m)."""
        times = [V.shape[1] // 2] * self._halves + [-1]
        return V[:, times][..., _components(self.survey.problem)].reshape(len(V), -1)


def _reference_steps(finest: int) -> int:
    """A power of two. It is of higher order than most schemes, and its own error is measured."""
    return max(32, 1 << (finest - 1).bit_length())


def _components(problem: Problem) -> Positions:
    return np.unique(((np.arange(MOST_COMPONENTS) + 0.5) * problem.m / MOST_COMPONENTS).astype(np.intp))
