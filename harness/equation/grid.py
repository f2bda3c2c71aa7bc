"""Time grids, and how one lies inside another."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.base.memory import require_memory
from harness.base.rounding import SINGLE, is_single
from harness.base.values import Array, count, frozen, number, real_array
from harness.equation.problem import Problem
from harness.errors import BadInput

ROUNDING_ULPS = 8  # times that differ by no more are the same time, computed in two ways
LEAST_STEP_ULPS = 1000  # a shorter step could not be told from that rounding
LEAST_STEP_SHARE = 1e-30  # of the interval; keeps the covariances in the float range

Positions = NDArray[np.intp]  # increasing indices of a grid's times


@dataclass(frozen=True, eq=False)
class Grid:
    """Times t (n+1,) and steps h (n,). On a uniform grid all h are equal, whatever t's rounding."""

    t: Array
    h: Array
    uniform: bool

    @classmethod
    def from_times(cls, t: Array) -> "Grid":
        h, mean = np.diff(t), (t[-1] - t[0]) / (len(t) - 1)
        uniform = bool(np.abs(h - mean).max() <= _rounding(t))
        return cls(frozen(t), frozen(np.full_like(h, mean) if uniform else h), uniform)

    @property
    def n(self) -> int:
        return len(self.h)

    def inside(self, finer: "Grid") -> bool:
        return self._positions(finer) is not None

    def positions_in(self, finer: "Grid") -> Positions:
        """The indices of this grid's times in a finer one that has them all."""
        if (positions := self._positions(finer)) is None:
            raise ValueError(f"a grid of {self.n} steps has times that the one of {finer.n} lacks")
        return positions

    def _positions(self, finer: "Grid") -> Positions | None:
        if self.uniform and finer.uniform:
            return None if finer.n % self.n else np.arange(self.n + 1) * (finer.n // self.n)
        nearest = np.searchsorted(finer.t[:-1] + finer.h / 2, self.t)
        found = np.abs(finer.t[nearest] - self.t).max() <= _rounding(finer.t)
        return nearest if found and np.diff(nearest).all() else None


def make_grid(problem: Problem, steps: Any, name: str = "steps", *, to_end: bool = True) -> Grid:
    """The grid for a number of equal steps, or for the times themselves."""
    t0, T = problem.t0, problem.T
    if not isinstance(steps, list | tuple | range) and not getattr(steps, "ndim", 0):
        n = count(name, steps)
        require_memory(16 * n, f"the grid of {name}")
        t = np.linspace(t0, T, n + 1)
    else:
        t = real_array(name, steps)
        if t.ndim != 1 or len(t) < 2:
            raise BadInput(f"{name} must be a count, or two or more times in a row, got shape {t.shape}")
        if len(wrong := np.flatnonzero(np.diff(t) <= 0)):
            raise BadInput(f"{name} must be increasing times, got {t[wrong[0] + 1]} after {t[wrong[0]]}")
        slack = _rounding(np.array([t0, T]))
        # Times that were summed step by step, or in single precision, miss the ends by more.
        summed = max(len(t) * slack / ROUNDING_ULPS, 4 * SINGLE * max(abs(t0), abs(T)) * is_single(t))
        misses = abs(t[0] - t0), abs(t[-1] - T)
        if slack < max(misses) <= min(summed, np.diff(t).min() / 100) and (to_end or t[-1] > T or misses[0] > slack):
            t = t0 + (t - t[0]) * ((T - t0) / (t[-1] - t[0]))
        if abs(t[0] - t0) > slack or t[-1] > T + slack or (to_end and t[-1] < T - slack):
            end = "at" if to_end else "no later than"
            raise BadInput(f"{name} must start at t0 = {t0} and end {end} T = {T}, got {t[0]} to {t[-1]}")
    least = np.maximum(LEAST_STEP_ULPS * np.spacing(np.abs(t[1:])), LEAST_STEP_SHARE * (T - t0))
    if len(wrong := np.flatnonzero(np.diff(t) < least)):
        k = wrong[0]
        raise BadInput(
            f"{name} must leave steps of at least {least[k]:.3g} near t = {t[k]}, or they are lost in "
            f"rounding; got {t[k + 1] - t[k]:.3g}"
        )
    return Grid.from_times(t)


def time_within(problem: Problem, name: str, value: Any) -> float:
    """A time in [t0, T]; one that rounding has put just outside is that end."""
    t, slack = number(name, value), _rounding(np.array([problem.t0, problem.T]))
    if not problem.t0 - slack <= t <= problem.T + slack:
        raise BadInput(f"{name} must be in [t0, T] = [{problem.t0}, {problem.T}], got {t}")
    return min(max(t, problem.t0), problem.T)


def _rounding(t: Array) -> float:
    return float(ROUNDING_ULPS * np.spacing(np.abs(t).max()))
