"""A problem's own units and time scales, from a pilot run.

Every figure here scales with the units of the components and of time, so whatever is built on them does not
depend on those units.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from harness.base.memory import require_memory
from harness.base.rounding import NUDGES, relative_rounding
from harness.base.values import Array
from harness.convergence.jacobians import largest_rate, secants
from harness.convergence.pilot import PATHS, Pilot, increments, pilot_noise, pilot_paths, run_pilot
from harness.equation.domain import Domain, find_domain, values_or_nan
from harness.equation.operator import WIDE, perron_root
from harness.equation.problem import (
    Problem,
    by_column,
    channels_of,
    memory_of,
    multiplier,
    noise_at,
    parts,
    regularity,
    timed,
    without_caches,
)
from harness.equation.spectral import Spectral
from harness.noise.record import Noise
from harness.schemes import BUILT_IN, SchemeFunction, piecewise_linear, product_trapezoid
from harness.schemes.confined_trapezoid import ConfinedTrapezoid

NUDGE = 1e-5  # of the spread, for measuring the rounding of f
PARTING, SENSITIVE = 5e-3, 20  # a share of the spread between two starts, and a growth of it that counts
ROUGH = 0.15  # below this regularity, over a tenth of the variance lies within one of 2,048 steps
JACOBIAN_STATES = 64
TIMES, FEW = 257, 8  # at which a coefficient that depends on t is sampled; and the times or states where a few will do
STIFF_RATIO = 64  # of A's fastest rate to the slow rate, from which default steps leave it unresolved on purpose
RESOLVED = 1  # h times the fastest rate, up to which a right scheme shows its order
UNSTABLE = 2  # h times a rate, beyond which explicit Euler grows
SAFE = 16  # steps in the fastest time scale, on which no sound scheme is unstable
GROWTH = 4  # of h·rate²·(T - t0): explicit Euler lets an oscillation grow by e to half of that
LONGEST_RESOLVED = 2048  # time scales of A in the interval, beyond which no default steps resolve it


class Survey:
    """Each figure is computed when it is first read."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.span = without_caches(problem), problem.T - problem.t0
        self.starts = parts(problem).start.draw(np.random.default_rng(0), PATHS)
        self.times = problem.t0 + self.span * ((np.arange(TIMES) + 0.382) / TIMES if timed(problem) else np.zeros(1))
        self._wide, self._memory = problem.m > WIDE, memory_of(problem)
        usual = piecewise_linear.SCHEME if multiplier(problem) else BUILT_IN["exponential_trapezoid"]
        self._free_scheme = product_trapezoid.SCHEME if self._memory else usual

    @cached_property
    def _free(self) -> Pilot:
        return run_pilot(self.problem, self._free_scheme, self.starts)

    @cached_property
    def confined(self) -> ConfinedTrapezoid | None:
        """The reference to use if additive noise takes the paths near a wall of f's domain."""
        if self.problem.linear or multiplier(self.problem) or self._memory:
            return None
        low, high = self._free.low, self._free.high
        domain: Domain = find_domain(self.problem, self.starts[0], low - (high - low) / 2, high + (high - low) / 2)
        inside = (domain.room(self.starts) > 0).all()
        return ConfinedTrapezoid(domain, self._free.spread) if domain.walled and inside else None

    @property
    def scheme(self) -> SchemeFunction:
        """One that is right on this problem."""
        return self.confined or self._free_scheme

    @cached_property
    def pilot(self) -> Pilot:
        return run_pilot(self.problem, self.confined, self.starts) if self.confined else self._free

    @cached_property
    def spread(self) -> Array:
        """How far each component moves, (m,)."""
        return self.pilot.spread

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
        values, time = _finite(self.drift_values(self.pilot.states)), 1 / self.slow_rate
        forcing = np.subtract(*np.quantile(values, [0.99, 0.01], axis=0))
        reach = by_column(self.noise_sizes, time ** channels_of(self.problem).hurst)
        noise = np.linalg.norm(self.noise_sizes * reach, axis=2).max(axis=0)
        return np.asarray(np.maximum(self.spread, self._memory.reach(time) * np.maximum(time * forcing, noise)))

    def drift_values(self, states: Array) -> Array:
        """f on the states, at times from all over the interval."""
        times = self._few_times(parts(self.problem).drift.varies)[: len(states)]
        groups = zip(np.array_split(states, len(times)), times, strict=True)
        return np.vstack([values_or_nan(self.problem, u, t) for u, t in groups])

    @cached_property
    def drift_size(self) -> Array:
        """How large each component of f gets, (m,); where it is zero, what would move the solution."""
        size = np.quantile(np.abs(_finite(self.drift_values(self.pilot.states))), 0.99, axis=0)
        return np.where(size > 0, size, self.spread / self.span)

    @cached_property
    def drift_rounding(self) -> float:
        """The relative rounding of f."""
        states = np.random.default_rng(0).choice(self.pilot.states, PATHS)
        runs = np.array([self.drift_values(states + NUDGE * j * self.spread) for j in NUDGES])
        return relative_rounding(runs, self.drift_size)

    @cached_property
    def noise_sizes(self) -> Array:
        """b as `noise_at` gives it, or the RMS of g on a few states: (times, m, M), with one time if t is not in it."""
        problem, times = self.problem, self.times if parts(self.problem).diffusion.varies else self.times[:1]
        require_memory(32 * len(times) * noise_at(problem, self.starts[0], problem.t0).size, "a survey of the noise")
        if not (g := multiplier(problem)):
            return np.array([noise_at(problem, self.starts[0], t) for t in times.tolist()])
        with np.errstate(all="ignore"):
            return np.sqrt([np.square(_finite(g.sizes(self._few_states, t))).mean(axis=0) for t in times.tolist()])

    @cached_property
    def forcing(self) -> Array:
        """(times, entries): each entry of f on a few states that changes with t, as a share of its range."""
        if not parts(self.problem).drift.varies:
            return np.zeros((len(self.times), 0))
        values = _finite(np.array([values_or_nan(self.problem, self._few_states, t) for t in self.times.tolist()]))
        changing = np.ptp(values, axis=0) > NUDGE * np.abs(values).max(axis=0)
        return np.asarray(values[:, changing] / np.ptp(values[:, changing], axis=0))

    @cached_property
    def slowest_rate(self) -> float:
        """What a step must resolve before an order shows: the slowest mode of A, and f, which is explicit."""
        # A wide secant, which a kink at u0 cannot inflate.
        functions = [partial(self.problem.f, t=t) for t in self._few_times(self.forcing.size > 0)]
        if self._wide:
            of_f = max(largest_rate(f, self.starts[:1], self._shifts) for f in functions)
        else:
            f = self.problem.linear
            slopes = [np.asarray(f.C)] if f else [secants(each, self.starts[0], self._shifts) for each in functions]
            of_f = np.abs(np.linalg.eigvals(slopes)).max()
        of_A = np.abs(parts(self.problem).operator.eigenvalues).min()
        of_forcing = np.abs(np.diff(self.forcing, axis=0)).sum(axis=0).max(initial=0) / self.span
        return float(max(self._memory.rate(max(of_A, of_f)), of_forcing))

    @property
    def _shifts(self) -> Array:
        return np.asarray(0.1 * (self.spread + np.abs(self.starts[0])))

    @property
    def slow_rate(self) -> float:
        return max(self.slowest_rate, 1 / self.span)

    @cached_property
    def _steepest_drift(self) -> Array:
        return np.abs(self.problem.linear.C) if self.problem.linear else self._steepest(self.problem.f)

    @cached_property
    def drift_rate(self) -> float:
        """The fastest rate of f, on the states that paths reach."""
        if not self._wide:
            return self._memory.rate(perron_root(self._steepest_drift))
        states = np.vstack([np.random.default_rng(0).choice(self.pilot.states, PATHS), self.starts[:1]])
        functions = [partial(self.problem.f, t=t) for t in self._few_times(parts(self.problem).drift.varies)]
        return self._memory.rate(max(largest_rate(f, states, 1e-3 * self.spread) for f in functions))

    @cached_property
    def _noise_rate(self) -> float:
        """The inverse of the time in which the noise changes g by its own size, within a factor of two."""
        if not (g := multiplier(self.problem)):
            return 0.0
        signs, slopes = np.random.default_rng(0).choice([-1.0, 1.0], self.problem.M), {}
        for hurst in channels_of(self.problem).groups:
            slopes[hurst] = self._steepest(partial(g.kick, dB=signs * (channels_of(self.problem).hurst == hurst)))

        def change(time: float) -> float:
            by_noise = np.sum([time**hurst * slope for hurst, slope in slopes.items()], axis=0)
            return perron_root(self._memory.reach(time)[:, None] * by_noise)

        time = self.span
        while change(time) > 1:
            time /= 2
        return 1 / time

    @cached_property
    def fastest_rate(self) -> float:
        """Of A, f and the noise, and of their change with t: a step far below its inverse resolves everything."""
        b, peaks = self.noise_sizes, np.abs(self.noise_sizes).max(axis=0)
        change = max(
            np.abs(np.diff(x, axis=0)).max(initial=0) for x in (b[:, peaks > 0] / peaks[peaks > 0], self.forcing)
        )
        if self._wide or isinstance(self.problem.A, Spectral):
            of_drift = self._memory.rate(parts(self.problem).operator.least_norm) + self.drift_rate
        else:
            of_drift = self._memory.rate(perron_root(np.abs(self.problem.A) + self._steepest_drift))
        return max(of_drift, self._noise_rate, float(change) * TIMES / self.span, self._memory.own_rate, 1 / self.span)

    @cached_property
    def sensitive(self) -> bool:
        """Whether paths that start close together move far apart, so that errors may stall at the solution's size."""
        paths = partial(pilot_paths, self.problem, self.scheme, increments(self.problem, self.pilot.steps))
        nudge = PARTING * self.spread * np.random.default_rng(0).choice([-1, 1], self.starts.shape)
        with np.errstate(all="ignore"):
            apart = (paths(self.starts + nudge) - paths(self.starts)) / self.units
        return not np.abs(apart).max() < SENSITIVE * PARTING

    @property
    def saturated(self) -> bool:
        """Whether a g feeds on a solution that moves so much within any step that errors on fBm may stall likewise."""
        return bool(self._memory and multiplier(self.problem) and regularity(self.problem) < ROUGH)

    @property
    def matrix_rate(self) -> float:
        """The fastest mode of A."""
        return self._memory.rate(float(np.abs(parts(self.problem).operator.eigenvalues).max()))

    @property
    def stiff(self) -> bool:
        return self.matrix_rate > min(STIFF_RATIO * self.slow_rate, LONGEST_RESOLVED / self.span)

    def resolves(self, h: float) -> bool:
        return bool(h * self.fastest_rate <= RESOLVED)

    def too_coarse(self, steps: int) -> bool:
        """Whether a right scheme may diverge on so many steps. A stiff A is no excuse, but beside a kernel."""
        h, rate = self.span / steps, self.fastest_rate
        if self.stiff and not self._memory and h * self.matrix_rate > UNSTABLE and h * self.drift_rate <= 1:
            return False
        return h * rate * max(SAFE, rate * self.span / GROWTH) > 1

    def noise(self, steps: int) -> Noise:
        """The pilot's noise for `starts`, on any number of equal steps."""
        return pilot_noise(self.problem, increments(self.problem, steps))

    @cached_property
    def _few_states(self) -> Array:
        return np.random.default_rng(0).choice(self.pilot.states, FEW)

    def _few_times(self, varies: bool) -> list[float]:
        return list(self.times[:: TIMES // FEW if varies else TIMES].tolist())

    def _steepest(self, function: Callable[..., Array]) -> Array:
        """The largest derivative in u on a sample of the states and times, entry by entry."""
        require_memory(40 * self.problem.m**2, f"the derivatives of f or g with {self.problem.m:,} components")
        rng, steepest = np.random.default_rng(0), np.zeros((self.problem.m, self.problem.m))
        for u in (*rng.permutation(self.pilot.states)[:JACOBIAN_STATES], self.starts[0]):
            slopes = secants(partial(function, t=float(rng.choice(self.times))), u, 1e-3 * self.spread)
            steepest = np.maximum(steepest, np.abs(slopes))
        return steepest


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)
