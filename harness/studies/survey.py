"""A problem's own units and time scales, from a few rough paths.

Every figure here scales with the units of the components and of time, so whatever is built on them does not
depend on those units. The paths use phi1(Ah) b ΔB for the noise, which scales exactly, and a fixed seed.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.base.rounding import NUDGES, relative_rounding
from harness.base.values import Array
from harness.equation.domain import Domain, find_domain, values_or_nan
from harness.equation.grid import Grid
from harness.equation.operator import perron_root
from harness.equation.problem import Problem, parts, without_caches
from harness.errors import BadInput
from harness.noise.increments import fgn
from harness.noise.record import Noise, swap
from harness.schemes import BUILT_IN, SchemeFunction
from harness.schemes.confined_trapezoid import ConfinedTrapezoid
from harness.schemes.running import OVERFLOWING, run

PATHS, TIMES = 16, 128  # of the states that are kept
PILOT_STEPS = (128, 512, 2048, 8192)  # tried in turn, until a run spreads as far as one on a quarter of its steps
MOST_NUMBERS = 2**24  # in one such run
SAME_SPREAD = 1.5
LEAST_SPREAD = 1e-4  # of a component's size: one that hardly moves is not magnified until its rounding shows
NUDGE = 1e-5  # of the spread, for measuring the rounding of f
PARTING, SENSITIVE = 1e-4, 20  # a share of the spread between two starts, and a growth of it that counts
LARGE_ERROR = 0.1
JACOBIAN_STATES = 64
STIFF_RATIO = 64  # of A's fastest rate to the slow rate, from which default steps leave it unresolved on purpose
LONGEST_RESOLVED = 2048  # time scales of A in the interval, beyond which no default steps resolve it


class Pilot(NamedTuple):
    """Finite states (k, m) that paths reach, their range, and whether finer steps left that range as it was."""

    states: Array
    low: Array
    high: Array
    settled: bool
    steps: int = 0


class Survey:
    """Each figure is computed when it is first read."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.span = without_caches(problem), problem.T - problem.t0
        self.starts = parts(problem).start.draw(np.random.default_rng(0), PATHS)

    @cached_property
    def _free(self) -> Pilot:
        return self._pilot(BUILT_IN["exponential_trapezoid"])

    @cached_property
    def confined(self) -> ConfinedTrapezoid | None:
        """The reference to use if the paths come near a wall of f's domain."""
        if self.problem.linear:
            return None
        low, high = self._free.low, self._free.high
        domain: Domain = find_domain(self.problem, self.starts[0], low - (high - low) / 2, high + (high - low) / 2)
        inside = (domain.room(self.starts) > 0).all()
        return ConfinedTrapezoid(domain, _spread(self._free)) if domain.walled and inside else None

    @cached_property
    def pilot(self) -> Pilot:
        return self._pilot(self.confined) if self.confined else self._free

    @cached_property
    def spread(self) -> Array:
        """How far each component moves, (m,)."""
        return _spread(self.pilot)

    @property
    def size(self) -> Array:
        """How large each component gets, (m,)."""
        return np.asarray(np.maximum(np.abs(self.pilot.low), np.abs(self.pilot.high)))

    @cached_property
    def units(self) -> Array:
        """What an error in each component is held against, (m,).

        It is the spread, or what f or the noise alone would move the component in the slow time, if that is more.
        So a fast component, which A keeps small, is not magnified.
        """
        values, time = values_or_nan(self.problem, self.pilot.states), 1 / self.slow_rate
        values = np.where(np.isfinite(values), values, 0.0)
        forcing = np.subtract(*np.quantile(values, [0.99, 0.01], axis=0))
        noise = np.sqrt(np.square(self.noise_sizes[1]).sum(axis=2)).max(axis=0)
        return np.asarray(np.max([self.spread, time * forcing, time**self.problem.hurst * noise], axis=0))

    @cached_property
    def drift_size(self) -> Array:
        """How large each component of f gets, (m,); where it is zero, what would move the solution."""
        values = np.abs(values_or_nan(self.problem, self.pilot.states))
        size = np.quantile(np.where(np.isfinite(values), values, 0), 0.99, axis=0)
        return np.where(size > 0, size, self.spread / self.span)

    @cached_property
    def drift_rounding(self) -> float:
        """The relative rounding of f."""
        states = np.random.default_rng(0).choice(self.pilot.states, PATHS)
        runs = np.array([values_or_nan(self.problem, states + NUDGE * j * self.spread) for j in NUDGES])
        return relative_rounding(runs, self.drift_size)

    @cached_property
    def noise_sizes(self) -> tuple[Array, Array]:
        """Times (k,), and b at each, (k, m, M)."""
        shares = (np.arange(257) + 0.382) / 257 if parts(self.problem).diffusion.varies else np.zeros(1)
        times = self.problem.t0 + self.span * shares
        return times, np.array([self.problem.b(t) for t in times.tolist()])

    @cached_property
    def slowest_rate(self) -> float:
        """What a step must resolve before an order shows: the slowest mode of A, and f, which is explicit."""
        if self.problem.linear:
            slope = self.problem.linear.C
        else:  # a wide secant, which a kink at u0 cannot inflate
            slope = self._secants(self.starts[:1], 0.1 * (self.spread + np.abs(self.starts[0])))[0]
        of_A = np.abs(parts(self.problem).operator.eigenvalues).min()
        return float(max(of_A, np.abs(np.linalg.eigvals(slope)).max()))

    @property
    def slow_rate(self) -> float:
        return max(self.slowest_rate, 1 / self.span)

    @cached_property
    def _steepest(self) -> Array:
        """The largest |f'| on a sample of the states, entry by entry."""
        if self.problem.linear:
            return np.abs(self.problem.linear.C)
        states = np.random.default_rng(0).permutation(self.pilot.states)[:JACOBIAN_STATES]
        steepest = np.zeros((self.problem.m, self.problem.m))
        for u in (*states, self.starts[0]):
            steepest = np.maximum(steepest, np.abs(self._secants(u[None], 1e-3 * self.spread)[0]))
        return steepest

    @cached_property
    def drift_rate(self) -> float:
        """The fastest rate of f, on the states that paths reach."""
        return perron_root(self._steepest)

    @cached_property
    def fastest_rate(self) -> float:
        """Of A, f and b(t): a step far below its inverse resolves everything."""
        times, b = self.noise_sizes
        peaks = np.abs(b).max(axis=0)
        of_b = (np.abs(np.diff(b, axis=0))[:, peaks > 0] / peaks[peaks > 0]).max(initial=0) * len(times) / self.span
        return max(perron_root(np.abs(self.problem.A) + self._steepest), float(of_b), 1 / self.span)

    @cached_property
    def sensitive(self) -> bool:
        """Whether paths that start close together move far apart, so that errors may stall at the solution's size."""
        scheme, dB = self.confined or BUILT_IN["exponential_trapezoid"], self._increments(self.pilot.steps)
        nudge = PARTING * self.spread * np.random.default_rng(0).choice([-1, 1], self.starts.shape)
        with np.errstate(all="ignore"):
            apart = (self._paths(scheme, dB, self.starts + nudge) - self._paths(scheme, dB, self.starts)) / self.units
        return not np.abs(apart).max() < SENSITIVE * PARTING

    @property
    def matrix_rate(self) -> float:
        """The fastest mode of A."""
        return float(np.abs(parts(self.problem).operator.eigenvalues).max())

    @property
    def stiff(self) -> bool:
        return self.matrix_rate > min(STIFF_RATIO * self.slow_rate, LONGEST_RESOLVED / self.span)

    def saturated(self, error: float) -> bool:
        """Whether an error of this length, in `units`, may have stopped growing with h only for being so large."""
        return not error < LARGE_ERROR * self.problem.m**0.5 and self.sensitive

    def _secants(self, u: Array, shifts: Array) -> Array:
        """(states, m, m); zero where f is not finite."""
        m = self.problem.m
        shifted = values_or_nan(self.problem, (u[:, None] + np.diag(shifts)).reshape(-1, m)).reshape(-1, m, m)
        with np.errstate(all="ignore"):
            slopes = (shifted - values_or_nan(self.problem, u)[:, None]).swapaxes(1, 2) / shifts
        return np.where(np.isfinite(slopes), slopes, 0.0)

    def _increments(self, n: int) -> Array:
        return (
            fgn(n, self.problem.hurst, self.span, PATHS * self.problem.M, seed=0).reshape(PATHS, -1, n).swapaxes(1, 2)
        )

    def _pilot(self, scheme: SchemeFunction) -> Pilot:
        for n in PILOT_STEPS:
            dB = self._increments(n)
            U = self._paths(scheme, dB, self.starts)
            coarse = self._paths(scheme, dB.reshape(PATHS, -1, 4, self.problem.M).sum(axis=2), self.starts)
            pilot, rough = _reached(U[:, :: n // TIMES], 0.01), _reached(coarse, 0.01)
            change = np.abs(np.log(_spread(pilot) / _spread(rough))).max()
            if pilot.settled and rough.settled and change < np.log(SAME_SPREAD):
                return pilot._replace(steps=n)
            if 4 * U.size > MOST_NUMBERS:
                break
        return _reached(U[:, :: n // TIMES], 0.1)._replace(settled=False, steps=n)

    def _paths(self, scheme: SchemeFunction, dB: Array, u0: Array) -> Array:
        try:
            return run(scheme, self.problem, u0, self._noise(dB))[0]
        except BadInput:  # f refuses a state: the study itself will say so, if it meets one too
            return np.concatenate([u0[:, None], np.full((PATHS, dB.shape[1], self.problem.m), np.nan)], axis=1)

    def noise(self, steps: int) -> Noise:
        """Rough noise for `starts`, on any number of equal steps."""
        return self._noise(self._increments(steps))

    def _noise(self, dB: Array) -> Noise:
        problem = self.problem
        grid = Grid.from_times(np.linspace(problem.t0, problem.T, dB.shape[1] + 1))

        def convolution() -> Array:
            if parts(problem).diffusion.varies:
                middles = (grid.t[:-1] + grid.h / 2).tolist()
                kicks = swap(np.array([step @ problem.b(t).T for step, t in zip(swap(dB), middles, strict=True)]))
            else:
                kicks = dB @ problem.b(problem.t0).T
            return np.asarray(kicks @ problem.propagators(grid.h[0]).phi1.T)

        return Noise(grid, lambda: dB, convolution)


def _reached(U: Array, outliers: float) -> Pilot:
    """The range leaves out this share of the states on each side, but never a start."""
    states = U.reshape(-1, U.shape[-1])
    finite = (np.abs(states) < OVERFLOWING).all(axis=1)
    kept = states[finite] if finite.any() else U[:, 0]
    low, high = np.quantile(kept, [outliers, 1 - outliers], axis=0)
    return Pilot(kept, np.minimum(low, U[:, 0].min(axis=0)), np.maximum(high, U[:, 0].max(axis=0)), bool(finite.all()))


def _spread(pilot: Pilot) -> Array:
    """A component that stays at zero has no scale, and needs none."""
    spread = np.maximum(pilot.high - pilot.low, LEAST_SPREAD * np.maximum(np.abs(pilot.low), np.abs(pilot.high)))
    return np.where(spread > 0, spread, spread.max() or 1.0)
