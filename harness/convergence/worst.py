"""Follow the worst paths: screen many on coarse steps, and refine the noise of those with the largest errors.

A third of the paths that are kept are picked at random, a third by their squared error, and a third by the inverse of
its rank. Each is weighted by the inverse of its chance, so that together they still give the claimed norm.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from harness.base.values import OVERFLOWING, Array, substream
from harness.convergence.experiment import Drawn, Experiment
from harness.convergence.norms import StrongNorm
from harness.convergence.pilot import straight_noise
from harness.convergence.sums import Errors, Key
from harness.errors import BadInput
from harness.noise.record import Noise, added, mapped, swap
from harness.noise.refinement import conditional_shift
from harness.noise.sampler import Sampler
from harness.schemes.running import run
from harness.schemes.scheme import SchemeFunction

WORST = 16  # paths, which are also read on their own
AT_ONCE = 2**19  # numbers that are screened in one call


@dataclass(frozen=True, eq=False)
class WorstPaths:
    """The source of an experiment's paths. A chunk screens so many on the coarsest level, or `ratio` times its own."""

    experiment: Experiment
    scheme: SchemeFunction
    norm: StrongNorm
    screened: int = 0
    ratio: int = 0

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.experiment.frame.problem, self.experiment.levels[0])

    def __call__(self, experiment: Experiment, seed: np.random.SeedSequence, paths: int) -> Drawn:
        screened = self.screened or self.ratio * paths
        size = min(screened, max(paths, AT_ONCE // (experiment.steps[0] * experiment.width)))
        found = [self._screen(substream(substream(seed, 3), i), size) for i in range(screened // size)]
        u0, dB, errors = (np.concatenate(each) for each in zip(*found, strict=True))

        ranked = np.argsort(-np.nan_to_num(errors, nan=np.inf), kind="stable")
        chances, rng = _chances(errors[ranked]), np.random.default_rng(substream(seed, 4))
        picked = rng.permutation(np.searchsorted(np.cumsum(chances)[:-1], (np.arange(paths) + rng.random()) / paths))
        rows = ranked[picked]

        weights, worst = 1 / (len(errors) * chances[picked]), (picked < WORST).astype(float)
        return Drawn(u0[rows], [refined(experiment, seed, dB[rows])], weights, worst)

    def _screen(self, seed: np.random.SeedSequence, paths: int) -> tuple[Array, Array, Array]:
        """Starts, increments, and how far the scheme gets from the reference on the same steps."""
        experiment, draw = self.experiment, self._sampler.draw(seed, paths)
        frame, (reference,) = experiment.frame, experiment.reference.schemes
        try:
            V = run(self.scheme, experiment.own_problem, frame.basis.back(draw.u0), mapped(draw.noise, frame.back))[0]
            U = frame.back(run(reference, frame.problem, draw.u0, draw.noise)[0])
        except BadInput as error:
            raise BadInput(f"among {paths} paths, {error}") from error
        return draw.u0, draw.noise.dB, np.abs(swap(V - U)).max(axis=0) @ (1 / self.norm.units)


def screening_gain(errors: Errors, steps: list[int]) -> float:
    """How many times the mean the worst paths still have, once their noise is refined; on the level where it is most.

    If a share 1/r of the paths carries the error, it is r. If the coarse steps say nothing of the fine ones, it is 1.
    """
    gains = [1.0]
    for n in steps:
        every, worst = (errors.sums.get(Key(n, "difference", part)) for part in ("norm", "worst"))
        if every and worst and every.mean.max() > 0:
            gains.append(float(worst.mean[every.mean.argmax()] / every.mean.max()))
    return max(gains)


def _chances(errors: Array) -> Array:
    """For errors that are ranked from the largest down."""
    squares = np.square(np.where(errors < OVERFLOWING, errors, 0))
    weights = [
        np.ones(len(errors)),
        squares if squares.any() else np.ones(len(errors)),
        1 / np.arange(1, len(errors) + 1),
    ]
    return np.asarray(np.mean([each / each.sum() for each in weights], axis=0))


def refined(experiment: Experiment, seed: np.random.SeedSequence, dB: Array) -> Noise:
    """Noise on the fine grid, given these increments on a level. The shift is taken as linear within each fine step."""
    problem, free = experiment.frame.problem, experiment.sampler.draw(seed, len(dB)).noise
    return added(free, straight_noise(problem, experiment.fine, conditional_shift(problem, free.dB, dB)))
