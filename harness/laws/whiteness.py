"""Tests that an array (paths, n) holds independent standard normals. Each p-value is exact, or an upper bound."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import scipy
import scipy.fft
import scipy.special

from harness.base.values import Array

Aspect = Literal["copies", "paths", "mean", "time", "memory", "frequency", "shape"]

SHORT_LAGS = 32  # each of these is tested, and then powers of two
ALL_PAIRS = 1024  # paths that are each held against every other
COPY = 0.9999  # a correlation between two paths that no wrong covariance brings about
START_TERMS = 3  # powers of log t, in which a missing past is looked for
TAILS = (3.0, 4.0, 6.0)  # standard deviations, beyond which the values are counted


class Test(NamedTuple):
    p_value: float
    aspect: Aspect
    finding: str
    weight: float = 1
    """Its share of alpha, beside the others'."""


def whiteness(z: Array) -> list[Test]:
    return [*_between_paths(z), *_in_time(z), *_memory(z), *_shape(z)]


def variance_p_value(ratio: float, size: int) -> float:
    """Of a mean of so many squares."""
    return 2 * float(min(scipy.special.chdtr(size, size * ratio), scipy.special.chdtrc(size, size * ratio)))


def distance_from_uniform(values: Array) -> tuple[float, float]:
    """Massart's bound on its p-value, which holds for any number of values; and the Kolmogorov-Smirnov distance."""
    offsets = np.sort(values) - np.arange(len(values)) / len(values)
    distance = float(max(offsets.max(), 1 / len(values) - offsets.min()))
    return 2 * float(np.exp(-2 * len(values) * distance**2)), distance


def _variance(values: Array, aspect: Aspect, subject: str) -> Test:
    ratio = float(np.mean(values**2))
    return Test(variance_p_value(ratio, values.size), aspect, f"{subject} is {ratio:.3g} times what it should be")


def _correlation(first: Array, second: Array, aspect: Aspect, subject: str) -> Test:
    """Their sums and differences have the same variance, whatever the scale."""
    sums, differences = (np.vdot(each, each) for each in (first + second, first - second))
    share = float(sums / (sums + differences)) if sums + differences else 0.5
    p_value = 2 * float(scipy.special.betainc(first.size / 2, first.size / 2, min(share, 1 - share)))
    return Test(p_value, aspect, f"{subject} is off by {2 * share - 1:+.2g}")


def octaves(n: int) -> list[int]:
    return [0, *(2**j for j in range((n - 1).bit_length())), n]


def _between_paths(z: Array) -> Iterator[Test]:
    (paths, n), half = z.shape, len(z) // 2
    if paths < 2:
        return
    for first, second in ((z[: 2 * half : 2], z[1::2]), (z[:-1][1::2], z[2::2]), (z[:half], z[half : 2 * half])):
        if first.size:
            yield _correlation(first, second, "paths", "the correlation between paths that are drawn together")
    yield _variance(z.sum(axis=0) / paths**0.5, "mean", "the square of the mean over the paths")
    shift = float(z.mean())
    finding = f"the mean of all values is {shift:.2g} standard deviations"
    yield Test(2 * float(scipy.special.ndtr(-abs(shift) * z.size**0.5)), "mean", finding)
    if n < 3:
        return
    # Less its own mean, a path points in a uniformly random direction. Copies become neighbours when they are sorted.
    centred = z - z.mean(axis=1, keepdims=True)
    unit = centred / np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-300)
    order = np.abs(unit[:, 0]).argsort()
    i, j = np.hstack([np.triu_indices(min(paths, ALL_PAIRS), 1), np.sort([order[:-1], order[1:]], axis=0)])
    among = (unit[:ALL_PAIRS] @ unit[:ALL_PAIRS].T)[i[: 1 - paths], j[: 1 - paths]]
    cosines = np.concatenate([among, np.sum(unit[order[:-1]] * unit[order[1:]], axis=1)])
    k = int(np.abs(cosines).argmax())
    one_pair = scipy.special.betainc((n - 2) / 2, 0.5, max(1 - cosines[k] ** 2, 1e-15))
    aspect: Aspect = "copies" if abs(cosines[k]) > COPY else "paths"
    finding = f"paths {i[k]} and {j[k]} have the correlation {cosines[k]:.3g}"
    yield Test(min(1.0, float(one_pair) * paths * (paths - 1) / 2), aspect, finding)


def _in_time(z: Array) -> Iterator[Test]:
    n = z.shape[1]
    yield _variance(z, "time", "the variance")
    ranges = [*pairwise(octaves(n)), *((n - b, n - a) for a, b in pairwise(octaves(n)))]
    for a, b in dict.fromkeys(ranges):
        steps = f"step {a}" if b == a + 1 else f"steps {a} to {b - 1}"
        yield _variance(z[:, a:b], "time", f"the variance of {steps}, given those before,")
    # A past that is missing shows in a few directions, which are spread evenly over the logarithm of time.
    k = np.arange(n) + 0.5
    directions = np.linalg.qr(np.vander(np.log(k), min(n, START_TERMS), increasing=True) / np.sqrt(k)[:, None])[0]
    for terms in range(1, directions.shape[1] + 1):
        yield _variance(z @ directions[:, :terms], "time", "the variance of what fades from the start")
    each = np.mean(z**2, axis=0)
    for step in (int(each.argmin()), int(each.argmax())):
        test = _variance(z[:, step], "time", f"the variance of step {step}, given those before,")
        yield test._replace(p_value=min(1.0, n * test.p_value))


def _memory(z: Array) -> Iterator[Test]:
    n, by_step = z.shape[1], np.ascontiguousarray(z.T)
    for lag in sorted({*range(1, min(SHORT_LAGS + 1, n)), *octaves(n)[1:-1], n - 1} - {0}):
        k = np.flatnonzero(np.arange(n - lag) // lag % 2 == 0)  # so that no step is in two pairs
        yield _correlation(by_step[k], by_step[k + lag], "memory", f"the partial correlation at lag {lag}")
    modes = scipy.fft.dct(z, norm="ortho", axis=1)
    for a, b in pairwise(octaves(n)):
        yield _variance(modes[:, a:b], "memory", f"the power in changes over about {n / b:.0f} steps")
        yield _variance(modes[:, :b], "memory", f"the power in changes over {n / b:.0f} steps or more")


def _shape(z: Array) -> Iterator[Test]:
    for values, subject in (
        (scipy.special.ndtr(z.ravel()), "the values"),
        (scipy.special.chdtr(z.shape[1], np.sum(z**2, axis=1)), "the paths' sums of squares"),
    ):
        p_value, distance = distance_from_uniform(values)
        yield Test(min(1.0, p_value), "shape", f"the distribution of {subject} is {distance:.2g} from the right one")
    for edge in TAILS:
        seen, law = int(np.sum(np.abs(z) > edge)), scipy.stats.binom(z.size, 2 * scipy.special.ndtr(-edge))
        finding = f"{seen} values are beyond {edge:g} standard deviations, where {law.mean():.3g} are expected"
        yield Test(min(1.0, 2 * float(min(law.cdf(seen), law.sf(seen - 1)))), "shape", finding)
