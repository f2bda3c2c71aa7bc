"""Paths as a simulator reports them, checked against the problem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.base.rounding import SINGLE, printed_rounding
from harness.base.values import Array, real_array, squeezed
from harness.convergence.pilot import straight_noise
from harness.equation.grid import make_grid
from harness.equation.problem import Problem
from harness.errors import BadInput, Unsupported
from harness.noise.record import Noise
from harness.simulators import remainders

NAMES = ("dB", "B", "V", "t", "u0", *remainders.ARRAYS)
SAME_TIME = 0.02  # of a step, or else 1e-4 of the time: it may have been printed with few digits
FEWEST_FOR_TIES = 256  # paths, among which even ties are no chance
FIXED_SEED = "Set the seed once, before all paths are drawn, or not at all."


@dataclass(frozen=True)
class Batch:
    """u0 is (paths, m), and dB (paths, n, M). V is (paths, n+1, m), or (paths, 1, m) for the end value alone."""

    u0: Array
    dB: Array
    V: Array
    remainder: Array
    """Of the integral that it `reports`, (paths, n); (paths, 0) if it reports none."""
    reports: str = ""

    def __len__(self) -> int:
        return len(self.V)

    def __getitem__(self, rows: slice) -> "Batch":
        return Batch(self.u0[rows], self.dB[rows], self.V[rows], self.remainder[rows], self.reports)

    def noise(self, problem: Problem) -> Noise:
        """As it is reported, and linear within each step in all else."""
        noise = straight_noise(problem, make_grid(problem, self.steps), self.dB)
        return remainders.with_remainder(problem, self.reports, noise, self.remainder) if self.reports else noise

    @property
    def steps(self) -> int:
        return int(self.dB.shape[1])

    @property
    def whole(self) -> bool:
        return bool(self.V.shape[1] > 1)


def joined(batches: Sequence[Batch]) -> Batch:
    if len({each.whole for each in batches}) > 1:
        raise BadInput("V must be the whole path in all runs of one step count, or the end value in all")
    require_alike(batches)
    names = "u0", "dB", "V", "remainder"
    u0, dB, V, remainder = (np.concatenate([getattr(each, name) for each in batches]) for name in names)
    return Batch(u0, dB, V, remainder, batches[0].reports)


def require_alike(batches: Sequence[Batch]) -> None:
    if len(reports := {each.reports for each in batches}) > 1:
        raise BadInput(f"{max(reports)} must be in all runs, or in none")


def as_batch(given: Mapping[str, object], problem: Problem, paths: int, n: int) -> Batch:
    """From so many paths of n steps. Axes of size 1 may be left out."""
    values = {name: real_array(name, given[name], finite=name != "V") for name in NAMES if name in given}
    if "t" in values:
        _require_grid(values["t"], problem, n)
    dB, V = _increments(values, paths, n, problem.M), solution(values["V"], problem, paths, n)
    if len(names := [name for name in remainders.ARRAYS if name in values]) > 1:
        raise BadInput("a run must have near or volterra, whichever the scheme is built on, but not both")
    remainder = _remainder(names[0], values[names[0]], dB, problem) if names else np.empty((paths, 0))
    return Batch(_starts(values.get("u0"), V, problem), dB, V, remainder, "".join(names))


def _remainder(name: str, values: Array, dB: Array, problem: Problem) -> Array:
    paths, n, _ = dB.shape
    if name == "volterra" and _fits(values, (paths, n + 1)):
        if values.reshape(paths, -1)[:, 0].any():
            raise BadInput(f"volterra has n + 1 = {n + 1} values, so it must start at 0, but it does not")
        values = values.reshape(paths, -1)[:, 1:]
    if not _fits(values, (paths, n)):
        hint = _transposed(values, (paths, n)) or ". It is the one integral that drives the kernel"
        raise BadInput(f"{name} must have the shape (paths, n) = {(paths, n)}, got {values.shape}{hint}")
    return remainders.remainder(problem, name, values.reshape(paths, n), dB)


def require_noise(given: Mapping[str, object]) -> None:
    if "V" not in given:
        raise BadInput(f"a run must have V, got only: {', '.join(map(str, given)) or 'nothing'}")
    if "dB" not in given and "B" not in given:
        raise BadInput(
            "a run must have its noise too: the increments dB, or the path B. With V alone only the law can be "
            "tested, by harness.assert_converges_in_law."
        )


def require_distinct(values: Array) -> None:
    """Of (paths, ...) values that are random."""
    rows = values.reshape(len(values), -1)[:, -8:]
    if rows.any() and (distinct := len(np.unique(rows, axis=0))) < len(rows):
        raise BadInput(f"only {distinct} of {len(rows)} paths differ, as with a fixed seed. {FIXED_SEED}")


def unrepeated(V: Array) -> Array:
    """Right paths may tie, as on a lattice. But they do not all come up equally often."""
    _, counts = np.unique(V[:, -1, 0], return_counts=True)
    if len(V) >= FEWEST_FOR_TIES and len(counts) > 2 and counts.min() > 1 >= np.ptp(counts):
        raise BadInput(f"the same {len(counts)} paths come again and again among its {len(V)}. {FIXED_SEED}")
    return V


def solution(V: Array, problem: Problem, paths: int, n: int) -> Array:
    whole, end = (paths, n + 1, problem.m), (paths, problem.m)
    if _fits(V, whole) or _fits(V, end):
        return V.reshape(paths, -1, problem.m)
    hint = _transposed(V, whole) or _transposed(V, end)
    if not hint and _fits(V, (paths, n, problem.m)):
        hint = f". It has one value too few: {n} steps have {n + 1} times, and V must begin with u0"
    wanted = f"(paths, n+1, m) = {whole}, or (paths, m) = {end} for the end value alone"
    raise BadInput(f"V must have the shape {wanted}, got {V.shape}{hint}")


def _increments(values: dict[str, Array], paths: int, n: int, M: int) -> Array:
    steps, times = (paths, n, M), (paths, n + 1, M)
    if "dB" in values:
        if _fits(dB := values["dB"], steps):
            return dB.reshape(steps)
        hint = _transposed(dB, steps) or ". The argument counts steps, and not times" * _fits(dB, (paths, n - 1, M))
        if _fits(values["V"], steps) and not hint:
            hint = ". V has that shape: the two may be swapped"
        elif _fits(dB, times) and not dB.reshape(times)[:, 0].any():
            hint = ". It starts at 0, like a path: name it B"
        raise BadInput(f"dB must have the shape (paths, n, M) = {steps}, got {dB.shape}{hint}")
    if _fits(B := values["B"], steps):
        if B.reshape(steps)[:, 0].any():
            return np.diff(B.reshape(steps), axis=1, prepend=0)
        raise BadInput(f"B starts at 0 and has {n} values, so it is of {n - 1} steps, and not of {n}")
    if not _fits(B, times):
        wanted = f"(paths, n+1, M) = {times}, or one time fewer without the zero"
        raise BadInput(f"B must have the shape {wanted}, got {B.shape}{_transposed(B, times) or _transposed(B, steps)}")
    if B.reshape(times)[:, 0].any():
        raise BadInput(f"B has n + 1 = {n + 1} values, so it must start at 0, but it does not")
    return np.diff(B.reshape(times), axis=1)


def _starts(u0: Array | None, V: Array, problem: Problem) -> Array:
    """A random start is taken as it is reported."""
    shape, own = (len(V), problem.m), problem.u0 if isinstance(problem.u0, np.ndarray) else None
    if u0 is not None and not (_fits(u0, shape) or _fits(u0, shape[1:]) or u0.size == 1):
        raise BadInput(f"u0 must have the shape (paths, m) = {shape}, or be one start, got {u0.shape}")
    stated = {"the problem's u0": own, "u0": None if u0 is None else u0.reshape(-1, min(u0.size, problem.m))}
    stated["the first value of V"] = V[:, 0] if V.shape[1] > 1 else None
    starts = [(name, np.broadcast_to(start, shape)) for name, start in stated.items() if start is not None]
    if not starts:
        raise BadInput("the problem's start is random, so a run whose V is the end value alone must have u0 too")
    (name, first), *others = starts
    size = np.abs(first).max(axis=0)
    for other_name, other in others:
        slack = printed_rounding(V[np.isfinite(V)], size) + 4 * SINGLE * size
        if len(wrong := np.argwhere(~(np.abs(other - first) <= slack))):
            where = tuple(wrong[0])
            which = f" in component {where[1]}. V is the problem's state, in its order" * (problem.m > 1)
            raise BadInput(f"{other_name} must be {name}, {first[where]:.9g}, got {other[where]:.9g}{which}")
    return np.array(first)


def _require_grid(t: Array, problem: Problem, n: int) -> None:
    if t.size % (n + 1):
        raise BadInput(f"t must have n + 1 = {n + 1} times for {n} steps, got the shape {t.shape}")
    t, wanted = t.reshape(-1, n + 1), np.linspace(problem.t0, problem.T, n + 1)
    wrong = np.abs(t - wanted) > np.maximum(SAME_TIME * (wanted[1] - wanted[0]), 1e-4 * np.abs(wanted))
    if wrong[:, [0, -1]].any():
        interval = f"t0 = {problem.t0:g} to T = {problem.T:g}"
        raise BadInput(f"t must go from the problem's {interval}, got {t[0, 0]:g} to {t[0, -1]:g}")
    if wrong.any():
        raise Unsupported("t must have equal steps: noise on other grids cannot be refined")


def _fits(array: Array, shape: tuple[int, ...]) -> bool:
    return squeezed(array.shape) == squeezed(shape)


def _transposed(array: Array, shape: tuple[int, ...]) -> str:
    return ". It is transposed" * (sorted(squeezed(array.shape)) == sorted(squeezed(shape)))
