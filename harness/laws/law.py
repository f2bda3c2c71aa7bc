"""Assertions that samples have a given Gaussian law."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy
import scipy.special

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.values import EPS, OVERFLOWING, Array, Seed, count, number, real_array, seed_sequence, shown
from harness.engine.loop import Chunks, gather
from harness.engine.progress import Progress
from harness.engine.workers import Execution
from harness.equation.drift import Linear
from harness.equation.grid import Grid, make_grid
from harness.equation.problem import Problem, noise_at
from harness.equation.start import Gaussian
from harness.errors import BadInput, BadType, Inconclusive, LawMismatch
from harness.exact.laws import joint_law, linear_parts
from harness.laws.whiteness import distance_from_uniform, variance_p_value
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.schemes.running import Solver

DEGENERATE = 1e-6  # a variance below this share of the largest is known to too few digits to be tested
MEAN_ACCURACY = 1e-9  # of the law's mean, relative to its size
ROUNDING = 1e-13  # of the mean's size: the least spread that can be told from the rounding of the samples
MISS_RATE = 1e-3  # at which the detectable faults are stated
MOST_PIECES = 8  # the exact law is put together from about so many intervals, each of which must be resolved
CHUNK_NUMBERS = 2**21  # in one array of a chunk, 16 MB; a seed's paths depend on it


class Law(NamedTuple):
    """`least` is the variance below which each component counts as having none."""

    mean: Array
    cov: Array
    least: Array
    names: list[str]


@dataclass(frozen=True)
class LawCheck:
    """A check that passed, and the faults that it would have caught 999 times in 1,000."""

    paths: int
    alpha: float
    tests: int
    smallest_p_value: float
    detectable_variance: float
    """The relative error in the variance of one component."""
    detectable_mean: float
    """The error in one mean, in standard deviations."""
    distance: float | None = None
    """From `assert_fgn` with `rtol`: the largest relative error in the variance of any linear statistic."""


@usual_errors
def assert_exact_law(
    problem: Problem,
    scheme: Scheme = "exponential_euler",
    steps: Any = 8,
    paths: int = 100_000,
    alpha: float = 1e-6,
    seed: Seed = 0,
    *,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> LawCheck:
    """Assert that a scheme's samples of a linear problem have the exact joint law at four grid times.

    The scheme is given the same equation with C moved from f into A, on which exponential schemes make no
    error at any step. Any other scheme fails until its bias is below the detectable size. A scheme with
    the exact law fails with probability at most `alpha`; the defaults catch a variance that is 5% off.
    The last three options are those of `strong_order`.
    """
    __tracebackhide__ = True
    _, f, _ = linear_parts(problem)
    if problem.kernel:
        raise BadInput(
            "assert_exact_law does not apply to an equation with a kernel. Use assert_gaussian with exact_law."
        )
    function, paths, stream = get_scheme(scheme), count("paths", paths, least=2), seed_sequence(seed)
    folded, grid = problem.replace(A=problem.A + f.C, f=Linear(0, f.c)), make_grid(problem, steps)
    require_memory(200 * problem.m * (paths + grid.n), "assert_exact_law with so many paths and steps")
    times = sorted({1, max(1, grid.n // 2), max(1, grid.n - 1), grid.n})  # neighbours show the noise's memory
    cuts = np.union1d(times, np.arange(0, grid.n, -(-grid.n // MOST_PIECES)))
    mean, cov = joint_law(problem, Grid.from_times(grid.t[cuts]))
    kept = np.repeat(np.isin(cuts[1:], times), problem.m)
    mean, cov = mean[kept], cov[np.ix_(kept, kept)]
    solver, numbers = Solver(folded, grid, function), grid.n * max(problem.m, problem.M)
    size = max(1, CHUNK_NUMBERS // numbers)

    def at_times(seed: np.random.SeedSequence, paths: int) -> Array:
        return solver.paths(seed, paths)[:, times].reshape(paths, -1)

    samples = gather(at_times, paths, stream, Chunks(size, numbers, size), Execution(workers, executor, progress))
    names = [f"U[{i}] at t = {grid.t[k]:g}" for k in times for i in range(problem.m)]
    subject = f"{scheme_name(function)} on {grid.n} steps (seed {shown(seed)})"
    # A variance far below the largest may be rounding, unless noise enters that component directly.
    direct = np.tile(
        np.square(noise_at(problem, mean, grid.t[times[0]])).sum(axis=1) * grid.h[0] ** (2 * problem.hurst), len(times)
    )
    least = DEGENERATE**2 * np.where(direct > 0, np.minimum(direct, np.diag(cov).max()), np.diag(cov).max())
    return _check(np.vstack(samples), Law(mean, cov, least, names), alpha, subject)


@usual_errors
def assert_gaussian(samples: Any, law: Gaussian, alpha: float = 1e-6) -> LawCheck:
    """Assert that independent samples (paths, m) have this law. If they do, it fails with probability <= alpha."""
    __tracebackhide__ = True
    if not isinstance(law, Gaussian):
        raise BadType(f"law must be a harness.Gaussian, got {shown(law)}")
    samples, m = real_array("samples", samples, finite=False), len(law.mean)
    if samples.ndim != 2 or samples.shape[1] != m or len(samples) < 2:
        raise BadInput(f"samples must have shape (paths, m) with m = {m} and paths >= 2, got {samples.shape}")
    variances, names = np.diag(law.cov), [f"component {i}" for i in range(m)]
    least = np.where(variances > EPS**2 * variances.max(), 0, DEGENERATE**2 * variances.max())
    return _check(samples, Law(law.mean, law.cov, least, names), alpha, "the samples")


def _check(samples: Array, law: Law, alpha: float, subject: str) -> LawCheck:
    """Each test has an exact null distribution, and they share alpha equally."""
    __tracebackhide__ = True
    (mean, cov, least, names), alpha, paths = law, number("alpha", alpha, 0, 1), len(samples)
    if not np.all(np.abs(samples) < OVERFLOWING):
        raise LawMismatch(f"{subject}: diverged, some values are not finite")
    # Units in which each component has variance 1, unless it hardly varies beside the others or its mean.
    scale = np.sqrt(np.max([np.diag(cov), least, (ROUNDING * mean) ** 2 / DEGENERATE, 0 * mean + 1e-300], axis=0))
    # Where the mean is known less well than the samples could test it, a shift within its accuracy is forgiven.
    slack = MEAN_ACCURACY * np.where(np.diag(cov) > least, np.abs(mean), np.abs(mean).max())
    forgiven = np.where(10 * slack * np.sqrt(paths) > scale, np.clip((samples - mean).mean(axis=0), -slack, slack), 0)
    centred, correlation = (samples - mean - forgiven) / scale, cov / np.outer(scale, scale)
    variances, axes = np.linalg.eigh(correlation)
    flat = variances < DEGENERATE * max(1, variances[-1])
    if (spread := np.abs(centred @ axes[:, flat]).max(initial=0)) > 12 * np.sqrt(DEGENERATE * max(1, variances[-1])):
        raise LawMismatch(f"{subject}: they stray by {spread:.3g} standard deviations where the law has no spread")

    varying = np.flatnonzero(np.diag(correlation) > DEGENERATE)
    white = centred @ (axes[:, ~flat] / np.sqrt(variances[~flat]))
    results = [
        *_one_by_one(centred[:, varying] / np.sqrt(np.diag(correlation)[varying]), [names[i] for i in varying]),
        *_one_by_one(white, [f"principal axis {i}" for i in range(white.shape[1], 0, -1)]),
        *_together(white),
    ]
    if not results and np.diag(cov).max() > 0:
        raise Inconclusive(f"{subject}: the law's spread is lost in the rounding of its mean. Start nearer to 0.")
    p_value, fault = min(results, default=(1.0, ""))
    level = alpha / max(1, len(results))
    if p_value < level:
        raise LawMismatch(
            f"{subject}: not the exact law. {fault} (p = {p_value:.1e}, the least of {len(results)} tests on "
            f"{paths} paths at alpha = {alpha:g})"
        )
    shift = detectable_shift(level) / np.sqrt(paths)
    return LawCheck(paths, alpha, max(1, len(results)), p_value, detectable_variance(paths, level), float(shift))


def detectable_variance(size: int, level: float) -> float:
    """The relative error that a test of so many squares would see."""
    chi2 = scipy.stats.chi2(size)
    return float(chi2.isf(level / 2) / chi2.ppf(MISS_RATE) - 1)


def detectable_shift(level: float) -> float:
    """In standard errors."""
    return float(scipy.stats.norm.isf(level / 2) + scipy.stats.norm.isf(MISS_RATE))


def _one_by_one(z: Array, names: list[str]) -> Iterator[tuple[float, str]]:
    """The mean, the variance and the shape of columns that should be standard normal."""
    paths = len(z)
    for column, name in zip(z.T, names, strict=True):
        mean, ratio = column.mean(), np.mean(column**2)
        yield (
            float(2 * scipy.special.ndtr(-abs(mean) * np.sqrt(paths))),
            f"The mean of {name} is off by {mean:.3g} standard deviations.",
        )
        yield variance_p_value(ratio, paths), f"The variance of {name} is {ratio:.4g} times the exact one."
        p_value, distance = distance_from_uniform(scipy.special.ndtr(column))
        yield p_value, f"The distribution of {name} is {distance:.3g} from normal."


def _together(white: Array) -> Iterator[tuple[float, str]]:
    """A correlation between two axes shows in the variance of their sum."""
    paths, size = white.shape
    moments = white.T @ white / paths
    for i, j in zip(*np.triu_indices(size, 1), strict=True):
        ratio = (moments[i, i] + moments[j, j]) / 2 + moments[i, j]
        fault = f"The covariance of principal axes {size - j} and {size - i} is {moments[i, j]:.3g}, not 0."
        yield variance_p_value(ratio, paths), fault
