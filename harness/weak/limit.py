"""The limit of the means as the steps shrink, and the rate at which they near it."""

import math
from typing import NamedTuple

import numpy as np

from harness.base.values import Z95, Array, leading
from harness.convergence.curve import Curve, Quantity
from harness.convergence.estimate import FEWEST_LEVELS, LIKELY, STEADY, drift, settled

RESOLVED = 4  # standard errors, from which a mean is told from zero, and its logarithm is near enough to normal
ASSUMED_RATE = 0.5  # at which the bias is taken to fall, unless it is seen to fall more slowly
ROUGHEST = 0.15  # standard error of a rate, beyond which it is not extrapolated
SAMPLES = 1000  # the variances are from at least so many, which are the degrees of freedom


class Limit(NamedTuple):
    """`value` moves with the means by `weights`. `doubt` is its error beyond sampling, as a standard error."""

    value: float
    weights: Array
    doubt: float
    rate: float
    """That of the bias, if it is steady; else NaN."""
    remark: str


def curve_of(h: Array, values: Array, covariance: Array, quantity: Quantity) -> Curve | None:
    """Of the finest values that are resolved from zero and share their sign, if there are enough for a rate."""
    clear = (np.abs(values) > RESOLVED * np.sqrt(np.diag(covariance).clip(0))) & (
        np.sign(values) == np.sign(values[-1])
    )
    first = len(values) - leading(clear[::-1])
    if len(values) - first < FEWEST_LEVELS:
        return None
    kept = values[first:]
    return Curve(
        h=h[first:],
        log_errors=np.log(np.abs(kept)),
        covariance=covariance[first:, first:] / np.outer(kept, kept),
        shifts=np.zeros(len(kept)),
        degrees_of_freedom=SAMPLES,
        quantity=quantity,
    )


def is_steady(curve: Curve) -> bool:
    """Whether its slope is known well, is above 0, and is not shown to drift."""
    slope = curve.fitted()
    return slope.standard_error < ROUGHEST and slope.bounds(LIKELY)[0] > 0 and abs(drift(curve)) <= STEADY


def differences(h: Array, means: Array, covariance: Array) -> Curve | None:
    """From each level to the next. Their rate is that of the bias, if the steps shrink by one ratio."""
    ratios, weights = h[:-1] / h[1:], np.diff(np.eye(len(h)), axis=0)
    if len(h) <= FEWEST_LEVELS or np.ptp(ratios) > 1e-9:
        return None
    return curve_of(h[:-1], weights @ means, weights @ covariance @ weights.T, Quantity("difference"))


def limit_of(h: Array, means: Array, covariance: Array, expected: float | None) -> Limit:
    finest = np.eye(len(h))[-1]
    if expected is not None:
        curve = curve_of(h, means - expected, covariance, Quantity())
        steady = curve and is_steady(curve := settled(curve))
        return Limit(expected, 0 * finest, 0.0, curve.fitted().value if curve and steady else math.nan, "")
    if len(h) == 1:
        return Limit(float(means[0]), finest, math.inf, math.nan, "One level says nothing of the limit.")
    curve = differences(h, means, covariance)
    if curve and is_steady(settled(curve)):
        return _extrapolated(h, means, settled(curve))
    rate = ASSUMED_RATE if curve is None else min(ASSUMED_RATE, curve.fitted().bounds(0.05)[0])
    if rate <= 0:
        remark = "The differences between levels are not shown to fall, so nothing bounds the limit. Use finer steps."
        return Limit(float(means[-1]), finest, math.inf, math.nan, remark)

    # With a bias of C h^rate, each of the last two differences gives C.
    weights, powers = np.diff(np.eye(len(h)), axis=0)[-2:], (h / h[-1]) ** rate
    sizes = np.abs(weights @ means) + np.sqrt(np.diag(weights @ covariance @ weights.T).clip(0))
    bound = float((sizes / -(weights @ powers)).max())
    remark = (
        "The bias has no steady rate on these steps, so nothing is extrapolated. The limit is given as the finest "
        f"mean, whose bias is below about {bound:.1e} if it falls at least like h^{rate:.2g} from there on."
    )
    return Limit(float(means[-1]), finest, bound / Z95, math.nan, remark)


def _extrapolated(h: Array, means: Array, curve: Curve) -> Limit:
    """The last difference d is followed by d/(r^p - 1) in all. The rate p is itself a function of the means."""
    ratio, rate, levels = h[-2] / h[-1], curve.fitted().value, len(curve.h)
    to_differences = np.diff(np.eye(len(h)), axis=0)[-levels:]
    changes = to_differences @ means

    def tail(rate: float) -> float:
        return float(changes[-1] / (ratio**rate - 1)) if rate > 0 else math.inf

    of_rate = np.polyfit(np.log(curve.h), to_differences / changes[:, None], 1)[0]
    slope = -tail(rate) * math.log(ratio) / (1 - ratio**-rate)
    weights = np.eye(len(h))[-1] + to_differences[-1] / (ratio**rate - 1) + slope * of_rate
    # The rate may still move: as far as it is shown to, and as far as it did from the fit to the last local order.
    further = 2 * (curve.local()[-1].value - rate) * (curve.local()[-1].standard_error < STEADY)
    doubt = max(abs(tail(rate + change) - tail(rate)) for change in (drift(curve), further))
    remark = (
        f"The differences between levels fall steadily at the rate {rate:.2f}, from which the limit is extrapolated."
    )
    return Limit(float(means[-1]) + tail(rate), weights, doubt, rate, remark)
