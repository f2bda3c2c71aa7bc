"""Judge a user's sampler of fractional Gaussian noise."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from harness.base.floats import usual_errors
from harness.base.memory import require_memory
from harness.base.tracebacks import describe
from harness.base.values import Array, Seed, number, real_array, seed_sequence
from harness.equation.calls import parameters_of
from harness.errors import BadInput, Inconclusive, LawMismatch
from harness.exact.whitening import whitened
from harness.laws.battery import LONGEST, diagnosis, fgn_tests, joint_p_value
from harness.laws.covariance import linear_map
from harness.laws.distance import cause, distance
from harness.laws.law import MISS_RATE, LawCheck, detectable_shift, detectable_variance

WANTED_PATHS, MOST_NUMBERS = 1000, 2**26  # a function is called until it has given either, and enough for a pass
FEWEST_PATHS, LARGEST_UNSEEN = 100, 0.1  # for a pass; and the error in the variance that must then have shown
MOST_WEIGHT = 500  # of all tests together
DOUBTFUL, CERTAIN, MORE = 1e-3, 1e-100, 8  # between these p-values, a function is asked for so many times the paths
ONE_STEP = "one step says nothing of H. Is the array transposed? Each row must be a path."


@usual_errors
def assert_fgn(
    sampler: Any, hurst: float, T: float = 1.0, alpha: float = 1e-6, *, rtol: float | None = None, seed: Seed = 0
) -> LawCheck:
    """Assert that (paths, steps) increments are those of independent fBms, on equal steps over a time T.

    `sampler` may be a function that gives some, or one path. It takes no arguments, or one named rng, made from `seed`.
    Raises `LawMismatch`, for a right sampler with probability at most `alpha`; or `Inconclusive` on too little data.

    With `rtol` nothing is sampled: the function's law is that of `exact_covariance`. No linear statistic's variance may
    be off by more than this share, and the result's `distance` is the largest share by which one is.
    """
    __tracebackhide__ = True
    hurst, T, alpha = number("hurst", hurst, 0, 1), number("T", T, above=0), number("alpha", alpha, 0, 1)
    if rtol is not None:
        return _exactly(sampler, hurst, T, number("rtol", rtol, above=0))
    if not callable(sampler):
        return by_sampling(_increments(sampler), hurst, T, alpha)
    if (rng := parameters_of(sampler).get("rng")) and rng.default is rng.empty:
        sampler = partial(sampler, rng=np.random.default_rng(seed_sequence(seed)))
    first = _called(sampler)
    if np.array_equal(first, second := _called(sampler)):  # a fixed seed is no fault of its law
        again = " A function that gives the same values twice is not called again."
        return by_sampling(first, hurst, T, alpha, again)
    n, most = first.shape[1], MOST_NUMBERS // first.shape[1]
    given = _drawn(sampler, [first, second], max(min(WANTED_PATHS, most), _enough(n, alpha / MOST_WEIGHT)))
    if len(given) < most and CERTAIN < _p_value(given, hurst, T) < DOUBTFUL:
        given = _drawn(sampler, np.split(given, len(given) // len(first)), min(MORE * len(given), most))
    return by_sampling(given, hurst, T, alpha)


def by_sampling(x: Array, hurst: float, T: float, alpha: float, remark: str = "") -> LawCheck:
    """`x` is scaled in place."""
    __tracebackhide__ = True
    (paths, n), subject = x.shape, f"not fGn with H = {hurst:g} and T = {T:g}"
    with np.errstate(over="ignore"):
        x /= (T / n) ** hurst
    if not _is_finite(x):
        raise LawMismatch(f"{subject}: some values are not finite, or far too large")
    tests, amount = fgn_tests(x, hurst), f"{paths} paths of {n} steps"
    if (p_value := joint_p_value(tests)) < alpha:
        raise LawMismatch(
            f"{subject}. {diagnosis(x, hurst, T, alpha)} "
            f"(p ≤ {max(p_value, 1e-300):.1e} over {len(tests)} tests on {amount}, at alpha = {alpha:g})"
        )
    level, normal = alpha / sum(test.weight for test in tests), scipy.stats.norm
    unseen = detectable_variance(paths * min(n, LONGEST), level)
    if n == 1:
        raise Inconclusive(ONE_STEP)
    if paths < FEWEST_PATHS or unseen > LARGEST_UNSEEN:
        wanted = _enough(n, level)
        raise Inconclusive(
            f"no fault was seen, but {amount} are too few to rule one out: give {wanted} or more.{remark}"
        )
    shift = math.sqrt(scipy.stats.chi2(min(n, LONGEST)).isf(level / 2)) + normal.isf(MISS_RATE)
    return LawCheck(paths, alpha, len(tests), min(tests).p_value, unseen, float(shift) / math.sqrt(paths))


def _exactly(sampler: Any, hurst: float, T: float, rtol: float) -> LawCheck:
    __tracebackhide__ = True
    mean, factor, shape = linear_map(sampler)
    paths, n = _increments(mean.reshape(shape)).shape
    if n == 1:
        raise Inconclusive(ONE_STEP)
    factor = factor.reshape(-1, paths, n) / (T / n) ** hurst
    found = distance(factor, hurst)
    shift = float(np.linalg.norm(whitened(mean.reshape(paths, n) / (T / n) ** hurst, hurst)[0]))
    if found <= rtol and shift <= rtol:
        return LawCheck(0, 0.0, 1, 1.0, rtol, rtol, found)
    why = cause(factor, hurst, T) if found > rtol else f"The mean is off by {shift:.3g} standard deviations."
    error = LawMismatch(f"not fGn with H = {hurst:g} and T = {T:g}. {why} (distance {found:.3g}, at rtol = {rtol:g})")
    error.distance = found
    raise error


def _enough(n: int, level: float) -> int:
    """Paths for a pass."""
    return max(FEWEST_PATHS, math.ceil(2.4 * (detectable_shift(level) / LARGEST_UNSEEN) ** 2 / min(n, LONGEST)))


def _is_finite(x: Array) -> bool:
    return bool(x.min() > -1e100 and x.max() < 1e100)


def _p_value(given: Array, hurst: float, T: float) -> float:
    with np.errstate(over="ignore"):
        x = given / (T / given.shape[1]) ** hurst
    return joint_p_value(fgn_tests(x, hurst)) if _is_finite(x) else 0.0


def _increments(value: Any) -> Array:
    array = real_array("the sampler's increments", value, finite=False)
    if array.ndim not in (1, 2) or not array.size:
        raise BadInput(f"the sampler's increments must have shape (paths, steps), got shape {array.shape}")
    return np.atleast_2d(array)


def _called(sampler: Callable[[], Any]) -> Array:
    try:
        value = sampler()
    except Exception as error:
        raise BadInput(f"sampler must be a function of no arguments, but it raised {describe(error)}") from error
    return _increments(value)


def _drawn(sampler: Callable[[], Any], earlier: list[Array], paths: int) -> Array:
    """At least so many, beginning with those of the earlier calls."""
    shape = earlier[0].shape
    calls = -(-paths // shape[0])
    require_memory(8 * (calls + 40) * math.prod(shape), f"{paths} paths of {shape[1]} steps")
    found = np.empty((calls, *shape))
    for i in range(calls):
        if (batch := earlier[i] if i < len(earlier) else _called(sampler)).shape != shape:
            raise BadInput(f"sampler must give the same shape each time, got {shape} and {batch.shape}")
        found[i] = batch
    return found.reshape(-1, shape[1])
