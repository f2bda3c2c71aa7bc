"""A pilot run: a few paths, which show the states that a problem reaches.

They use phi1(Ah) b ΔB for the convolution, which scales exactly with the units, and a fixed seed.
"""

from typing import Any, NamedTuple

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import OVERFLOWING, Array
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, multiplier, parts
from harness.errors import BadInput
from harness.noise.increments import fgn
from harness.noise.record import Noise, no_convolution, straight, swap
from harness.schemes import SchemeFunction
from harness.schemes.running import run

PATHS, TIMES = 16, 128  # of the states that are kept
FEWEST_TIMES, MOST_KEPT = 16, 2**21  # a wide problem keeps fewer, for about so many numbers
PILOT_STEPS = (32, 128, 512, 2048, 8192)  # tried in turn, until a run spreads as far as one on a quarter of its steps
MOST_NUMBERS = 2**24  # in one such run
ARRAYS = 6  # of that size, which it holds at once: its noise, its paths and their copies
SAME_SPREAD = 1.5  # a factor, within which two runs agree
LEAST_SPREAD = 1e-4  # of a component's size: one that hardly moves is not magnified until its rounding shows


class Pilot(NamedTuple):
    """Finite states (k, m) that paths reach, their range, and whether finer steps left that range as it was."""

    states: Array
    low: Array
    high: Array
    settled: bool
    steps: int = 0
    """For further runs, which are read at every step."""

    @property
    def spread(self) -> Array:
        """A component that stays at zero has no scale, and needs none."""
        spread = np.maximum(self.high - self.low, LEAST_SPREAD * np.maximum(np.abs(self.low), np.abs(self.high)))
        return np.where(spread > 0, spread, spread.max() or 1.0)


def run_pilot(problem: Problem, scheme: SchemeFunction, starts: Array) -> Pilot:
    times = min(TIMES, max(FEWEST_TIMES, MOST_KEPT // (PATHS * problem.m)))
    for n in (n for n in PILOT_STEPS if n >= times):
        size = 8 * ARRAYS * PATHS * n * max(problem.m, problem.M)
        require_memory(size, f"a pilot run with {problem.m:,} components", "Use fewer components.")
        dB = increments(problem, n)
        U = pilot_paths(problem, scheme, dB, starts)
        coarse = pilot_paths(problem, scheme, dB.reshape(PATHS, -1, 4, problem.M).sum(axis=2), starts)
        pilot, coarser = _reached(U[:, :: n // times], 0.01), _reached(coarse, 0.01)
        if (
            pilot.settled
            and coarser.settled
            and np.abs(np.log(pilot.spread / coarser.spread)).max() < np.log(SAME_SPREAD)
        ):
            return pilot._replace(steps=max(n, TIMES))
        if 4 * U.size > MOST_NUMBERS:
            break
    return _reached(U[:, :: n // times], 0.1)._replace(settled=False, steps=n)


def increments(problem: Problem, n: int) -> Array:
    """(PATHS, n, M), on equal steps."""
    dB = np.empty((PATHS, problem.M, n))
    for seed, (hurst, group) in enumerate(channels_of(problem).groups.items()):
        dB[:, group] = fgn(n, hurst, problem.T - problem.t0, PATHS * len(group), seed).reshape(PATHS, -1, n)
    return channels_of(problem).mixed(dB.swapaxes(1, 2))


def pilot_paths(problem: Problem, scheme: SchemeFunction, dB: Array, u0: Array) -> Array:
    try:
        return run(scheme, problem, u0, pilot_noise(problem, dB))[0]
    except BadInput:  # f refuses a state: the study itself will say so, if it meets one too
        return np.concatenate([u0[:, None], np.full((PATHS, dB.shape[1], problem.m), np.nan)], axis=1)


def pilot_noise(problem: Problem, dB: Array) -> Noise:
    return straight_noise(problem, Grid.from_times(np.linspace(problem.t0, problem.T, dB.shape[1] + 1)), dB)


def straight_noise(problem: Problem, grid: Grid, dB: Array) -> Noise:
    """Linear within each of the equal steps, with b(t) read at their middles."""

    def convolution() -> Array:
        if parts(problem).diffusion.varies:
            middles = (grid.t[:-1] + grid.h / 2).tolist()
            kicks = np.array([step @ problem.b(t).T for step, t in zip(swap(dB), middles, strict=True)])
        else:
            kicks = _times(swap(dB), problem.b(problem.t0))
        return swap(_times(kicks, problem.propagators(grid.h[0]).phi1))

    return straight(grid, channels_of(problem), dB, no_convolution if multiplier(problem) else convolution)


def _times(vectors: Array, matrix: Any) -> Array:
    """As one product, and not one for each step."""
    return np.asarray(vectors.reshape(-1, vectors.shape[-1]) @ matrix.T).reshape(*vectors.shape[:-1], -1)


def _reached(U: Array, outliers: float) -> Pilot:
    """The range leaves out this share of the states on each side, but never a start."""
    states = U.reshape(-1, U.shape[-1])
    finite = (np.abs(states) < OVERFLOWING).all(axis=1)
    kept = states[finite] if finite.any() else U[:, 0]
    low, high = np.quantile(kept, [outliers, 1 - outliers], axis=0)
    return Pilot(kept, np.minimum(low, U[:, 0].min(axis=0)), np.maximum(high, U[:, 0].max(axis=0)), bool(finite.all()))
