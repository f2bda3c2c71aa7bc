"""All tests that increments on unit steps are fGn, and what a failure usually means."""

import math
from itertools import pairwise

import numpy as np
import scipy
import scipy.special

from harness.base.values import Array
from harness.exact.whitening import whitened
from harness.laws.spectrum import frequency_tests
from harness.laws.whiteness import Test, octaves, whiteness

LONGEST = 1024  # steps that are tested together; a longer path is tested at both ends, and on sums of its steps
FIT_NUMBERS, MOST_FIT_NUMBERS = 2**20, 2**23  # from which a diagnosis is made, of the steps tested together and of all
FIT_ALPHA = 1e-3  # at which a slip is ruled out as the whole cause
FAR_OFF = 1.25  # a scale that is named before any other fault
SAME_SCALE = 0.005
PATHS_GIVEN = "These look like paths. Give their increments, np.diff(paths)."
DEPENDENT = "The paths are not independent"
TRANSPOSED = "They look transposed: each row must be a path."
NOT_STATIONARY = (
    "The covariance is wrong, and not stationary, as with a Riemann-Liouville process or a transposed Cholesky factor"
)
WRONG_COVARIANCE = "The covariance is wrong, as when the correlations are cut off or the spectrum is approximated"


def fgn_tests(x: Array, hurst: float) -> list[Test]:
    return [*_in_parts(x, hurst), *frequency_tests(x, hurst)]


def joint_p_value(tests: list[Test]) -> float:
    """Bonferroni's, with weights."""
    return min(1.0, min(test.p_value / test.weight for test in tests) * sum(test.weight for test in tests))


def _in_parts(x: Array, hurst: float) -> list[Test]:
    """Sums of r steps are fGn again."""
    n = x.shape[1]
    if n <= LONGEST:
        return whiteness(whitened(x, hurst)[0])
    r = -(-n // LONGEST)
    views = {
        "at the start": x[:, :LONGEST],
        f"counted from step {n - LONGEST}": x[:, -LONGEST:],
        f"on sums of {r} steps": np.add.reduceat(x, np.arange(0, n, r), axis=1)[:, : n // r] / r**hurst,
    }
    return [
        test._replace(finding=f"{where}, {test.finding}") for where, y in views.items() for test in _in_parts(y, hurst)
    ]


def diagnosis(x: Array, hurst: float, T: float, alpha: float) -> str:
    """A usual slip is named if undoing it leaves nothing that the tests see."""
    (paths, n), some = x.shape, _some(x)

    def fits(y: Array, H: float = hurst) -> bool:
        return bool(y.size and y.any()) and joint_p_value(fgn_tests(y / _scale(y, H), H)) >= FIT_ALPHA

    if not x.any():
        return "All values are zero."
    if fits(some):
        if not _is_within_noise(_scale(some, hurst), some):
            return wrong_scale(_scale(some, hurst), hurst, T, n)
    elif n > 2 and fits(np.diff(some)):
        return PATHS_GIVEN
    elif fits(some, fitted := _fitted_hurst(some[:, :LONGEST])):
        scale = _scale(some, fitted) * (T / n) ** (hurst - fitted)
        return f"H is off: they look like fGn with H = {fitted:.3f}, at {scale:.3g} times its size."
    elif paths > 2 and _rows_are_correlated(some) and fits(_some(x.T)):
        return TRANSPOSED
    size = float(np.sqrt(np.mean(some**2)))
    if 1 / FAR_OFF < size < FAR_OFF:
        return _plainest(x, hurst, alpha)
    factor = f"{size:.3g} times their right size" + f", too small by a factor of {1 / size:.3g}" * (size < 0.5)
    return f"The increments are {factor}. Beside that: {_plainest(x / size, hurst, alpha)}"


def wrong_scale(scale: float, hurst: float, T: float, n: int) -> str:
    """A Riemann-Liouville process differs from fBm in little else that a sample shows."""
    gamma = math.gamma(hurst + 0.5)
    late = gamma / math.sqrt(math.gamma(2 * hurst + 1) * math.sin(math.pi * hurst))
    size = f"the increments are {scale:.4g} times their right size"
    usual = {"steps of length 1": (n / T) ** hurst, "T = 1": T**-hurst, "a factor √h": (T / n) ** (0.5 - hurst)}
    if causes := [name for name, each in usual.items() if each != 1 and abs(scale / each - 1) < 4 * SAME_SCALE]:
        return f"The scale is wrong: {size}, as for {causes[0]}."
    span = round(T * scale ** (1 / hurst))
    if span not in (0, T) and abs((span / T) ** hurst / scale - 1) < SAME_SCALE and span <= 10:
        return f"The scale is wrong: {size}, as for T = {span}."
    if hurst != 0.5 and any(abs(scale / late / each - 1) < SAME_SCALE for each in (1, (2 * hurst) ** 0.5, 1 / gamma)):
        return (
            f"This looks like a Riemann-Liouville process, which is not stationary: {size}, as its late ones are. "
            "Rescaling would hide that, and not mend it."
        )
    return f"The scale is wrong: {size}."


def _plainest(x: Array, hurst: float, alpha: float) -> str:
    """Each fault disturbs the tests of those that come after it."""
    tests = fgn_tests(x / _scale(_some(x), hurst), hurst)
    level = alpha / sum(test.weight for test in tests)
    seen = sorted(test for test in tests if test.p_value < level * test.weight) or [min(tests)]
    first = {test.aspect: test for test in reversed(seen)}
    of_covariance = [test for test in seen if test.aspect in ("time", "memory", "frequency")]
    if "copies" in first:
        return f"{DEPENDENT}: {first['copies'].finding}."
    if "mean" in first and (_has_mean(x) or not of_covariance):
        return f"The mean is not zero, or the paths have a part in common: {first['mean'].finding}."
    if of_covariance and not _is_reversible(_some(x), hurst):
        return f"{NOT_STATIONARY}: {first.get('time', of_covariance[0]).finding}."
    if of_covariance:
        broad = next((test for test in of_covariance if test.aspect != "frequency"), None)
        findings = [test.finding for test in sorted(filter(None, (broad, first.get("frequency"))))]
        return f"{WRONG_COVARIANCE}: {'; '.join(findings)}."
    if "paths" in first:
        return f"{DEPENDENT}: {first['paths'].finding}."
    return f"The values are not Gaussian: {seen[0].finding}."


def _some(x: Array) -> Array:
    return x[: max(2, min(FIT_NUMBERS // min(x.shape[1], LONGEST), MOST_FIT_NUMBERS // x.shape[1]))]


def _scale(x: Array, hurst: float) -> float:
    return float(np.sqrt(np.mean(whitened(x[:, :LONGEST], hurst)[0] ** 2))) or 1.0


def _is_within_noise(scale: float, x: Array) -> bool:
    return abs(scale - 1) < 3 / math.sqrt(2 * x[:, :LONGEST].size)


def _rows_are_correlated(x: Array) -> bool:
    return len(x) > 5 and _is_not_centred(np.mean(x[:-1:2] * x[1::2], axis=1, keepdims=True))


def _has_mean(x: Array) -> bool:
    """Whatever the covariance."""
    return _is_not_centred(np.column_stack([x[:, :LONGEST], x.sum(axis=1)]))


def _is_reversible(x: Array, hurst: float) -> bool:
    """A stationary Gaussian sequence looks the same from either end."""
    n = min(x.shape[1], LONGEST)

    def powers(y: Array) -> Array:
        z = whitened(y[:, :n], hurst)[0]
        blocks = [np.mean(z[:, a:b] ** 2, axis=1) for a, b in pairwise(octaves(n))]
        return np.column_stack([*blocks, (z @ (np.arange(n) + 0.5) ** -0.5) ** 2, y[:, 0] ** 2])

    return not _is_not_centred(powers(x) - powers(x[:, ::-1]))


def _is_not_centred(values: Array) -> bool:
    """Student's test on each column."""
    t = np.abs(values.mean(axis=0)) / (values.std(axis=0) + 1e-300) * math.sqrt(len(values) - 1)
    return bool(2 * scipy.special.stdtr(len(values) - 1, -t.max()) * len(t) < FIT_ALPHA)


def _fitted_hurst(x: Array) -> float:
    """By maximum likelihood, with the scale left free."""

    def misfit(hurst: float) -> float:
        z, log_deviation = whitened(x, hurst)
        return math.log(np.mean(z**2) + 1e-300) / 2 + log_deviation

    return float(scipy.optimize.minimize_scalar(misfit, bounds=(0.001, 0.999), method="bounded").x)
