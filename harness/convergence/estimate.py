"""The rule: from curves to an interval for the order. docs/verdicts.md is this file in words.

Each curve is of a quantity that bounds the claimed error from below, or that shows the terms which win as h goes to 0.
So each can lower the order and none can raise it: the order is the least of their rates.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.convergence.curve import THE_ERROR, Curve
from harness.convergence.terms import Cause

LIKELY = 0.02  # two-sided, so each end is at 99%: what counts as shown, where alpha does not apply
PACE = 0.5  # slopes are taken to settle like h to this power
STEADY = 0.03  # a slope that is shown to have further than this to go is no rate yet
FEWEST_LEVELS = 3  # that can show whether a slope drifts
CANCELLATION = 0.1  # by which terms of opposite sign can hold a slope too low, and steady
RESOLUTION = 0.005  # to which a slope on a few levels gives the rate, however small its sampling error


class Interval(NamedTuple):
    low: float
    high: float


UNKNOWN = Interval(-math.inf, math.inf)


@dataclass(frozen=True)
class Evidence:
    """The measurements behind an estimate. They are saved with the study."""

    curves: tuple[Curve, ...] = ()
    failure: str = ""
    """Why it has no order: it raised or was not finite on steps that leave no excuse, or its noise is not fBm."""
    complete: bool = True
    """Whether every kind of experiment has been run."""
    rounds: int = 1
    """How often the estimate may be read as the work goes on. The readings divide alpha among them."""
    candidates: int = 1
    """How many curves were read. Any one could give the upper end, so they divide that end's alpha too."""
    scope: str = ""
    """What the experiments could have seen."""
    causes: tuple[Cause, ...] = ()


class Estimate(NamedTuple):
    order: float
    interval: Interval
    slowest: Curve | None
    """The curve whose slope is `order`."""
    rates: list[tuple[Curve, Interval]]
    """Each curve, with its own interval."""


Rates = list[tuple[Curve, Interval]]


def estimate(evidence: Evidence, alpha: float) -> Estimate:
    """The upper end is the least of all curves' upper ends. The lower end is the least of those that count."""
    if evidence.failure:
        return Estimate(-math.inf, Interval(-math.inf, -math.inf), None, [])
    curves = _with_slowest_as_main([settled(curve) for curve in evidence.curves if curve.role != "superseded"])
    rates = [(curve, rate(curve, alpha / evidence.rounds, evidence.candidates)) for curve in curves]
    rates = [(curve, _stretched(bounds, _possible_rate(curve, rates))) for curve, bounds in rates]
    high = min((bounds.high for _, bounds in rates), default=math.inf)

    # A slope that is shown to lie above the upper end is taken to be on its way there.
    rates = [(curve, _raised(bounds, high) if at_least(curve) > high else bounds) for curve, bounds in rates]

    # An optional curve is mostly too noisy to bound anything from below. It counts once it looks slower.
    low = min((bounds.low for curve, bounds in rates if curve.role != "optional"), default=-math.inf)
    rates = [
        (curve, _raised(bounds, high) if curve.role == "optional" and likely_below(curve) >= min(low, high) else bounds)
        for curve, bounds in rates
    ]

    # The slowest curve may still be falling, even if that is not shown.
    slowest = _slowest(rates, high)
    if slowest and slowest.place != "study":
        heading = slowest.heading(PACE)
        rates.append((slowest, Interval(heading.value - heading.standard_error, math.inf)))

    # Nothing outranks the claimed norm's own slope.
    for own in map(settled, own_curves(evidence)):
        slope = own.fitted()
        rates.append((own, Interval(slope.value + slope.bias - slope.standard_error, math.inf)))

    low = min([low, *(bounds.low for _, bounds in rates)]) if evidence.complete else -math.inf
    order = min(_latest_slope(slowest), high) if slowest else math.nan
    return Estimate(order, Interval(low, high), slowest, rates)


def _latest_slope(curve: Curve) -> float:
    """Its slope, or as much more as its finest local order is shown to be."""
    finest = curve.local()[-1]
    return max(curve.fitted().value, finest.value - finest.half_width(LIKELY))


def _with_slowest_as_main(curves: list[Curve]) -> list[Curve]:
    """If it is shown to be slower than all main ones. A norm mixes the parts of the error, so it comes after them."""

    def precedence(curve: Curve) -> tuple[bool, float]:
        is_main = curve.role == "main" and not curve.flaw
        return curve.quantity.part == "norm", curve.fitted().bounds(LIKELY)[0] if is_main else at_most(curve)

    eligible = [curve for curve in curves if curve.role != "optional" or curve.noise != "fbm"]
    slowest = min(eligible, key=precedence, default=None)
    return [replace(curve, role="main") if curve is slowest else curve for curve in curves]


def _possible_rate(curve: Curve, rates: Rates) -> float:
    """What a norm on much finer steps cannot refute: the error's own slope there, or a window's that is just above."""
    if (curve.place, curve.quantity.part) != ("finer", "norm"):
        return -math.inf
    errors = [each for each, _ in rates if (each.experiment, each.quantity) == (curve.experiment, THE_ERROR)]
    possible = [each.fitted().value - each.fitted().bias for each in errors if each.h[-1] == curve.h[-1]]
    window = _slowest([row for row in rates if row[0].place == "window"], math.nan)
    if window and window.fitted().value < curve.fitted().value + CANCELLATION:
        possible.append(window.fitted().value)
    return max(possible, default=-math.inf)


def _slowest(rates: Rates, high: float) -> Curve | None:
    """Of those that count or give the upper end. One that has no upper end comes last."""
    readable = [(curve, bounds) for curve, bounds in rates if not curve.flaw]
    deciding = [(curve, bounds) for curve, bounds in readable if curve.role != "optional" or bounds.high == high]
    deciding.sort(key=lambda row: (row[1].high == math.inf, at_most(row[0])))
    return deciding[0][0] if deciding else None


def _stretched(bounds: Interval, high: float) -> Interval:
    return Interval(bounds.low, max(bounds.high, high))


def _raised(bounds: Interval, low: float) -> Interval:
    return Interval(max(bounds.low, low), bounds.high)


def settled(curve: Curve) -> Curve:
    """The coarsest levels are left out for as long as the slope is shown to drift."""
    while not curve.flaw and len(curve.h) > FEWEST_LEVELS and abs(drift(curve)) > STEADY:
        curve = curve.on_levels(slice(1, None))
    return curve


def rate(curve: Curve, alpha: float, candidates: int = 1) -> Interval:
    """The interval of the fitted slope, stretched to the finest local orders and to where they are heading."""
    if curve.flaw:
        return UNKNOWN
    slope = curve.fitted()
    alpha_below = alpha if curve.role == "main" else max(alpha, LIKELY)
    low, high = slope.bounds(alpha_below)[0], slope.bounds(alpha / candidates)[1]
    for local in curve.local()[-2:]:
        reach = local.half_width(LIKELY)
        low, high = min(low, local.value + reach), max(high, local.value - reach)
    heading = curve.heading(PACE)
    low = min(low, heading.value + heading.half_width(LIKELY))
    if curve.place == "study":  # which speaks for its own steps
        high = max(high, heading.value - heading.half_width(LIKELY))
        if drift(curve) < 0:  # and whose slope, if it falls, is at least as low as its finest local order may be
            low = min(low, curve.local()[-1].bounds(LIKELY)[0])
    else:
        # Means are read on coarse steps alone, where a rise is usual. So it must be ruled out, and not just unseen.
        reach = heading.half_width(LIKELY) if curve.place == "means" else heading.standard_error
        high = max(high, heading.value + max(reach, RESOLUTION) + slope.bias)
        low, high = min(low, slope.value - RESOLUTION), max(high, slope.value + RESOLUTION)
    if is_flat(curve):
        if min(curve.local()[-1].value, heading.value) < curve.flat / 2:
            low, high = min(low, 0), max(high, 0)
    elif drift(curve) > STEADY:  # a slope that still rises bounds the order only from below
        low, high = max(low, curve.local()[-1].bounds(alpha_below)[0]), math.inf
    return Interval(low, high if curve.asymptotic else math.inf)


def drift(curve: Curve) -> float:
    """How far the slope is shown to have still to rise; or, if negative, to fall."""
    change = replace(curve.drift(PACE), bias=0)
    low, high = change.bounds(LIKELY)
    return max(low, 0) + min(high, 0)


def at_most(curve: Curve) -> float:
    """What its slope is shown to lie below."""
    return math.inf if curve.flaw else curve.fitted().bounds(LIKELY)[1]


def likely_below(curve: Curve) -> float:
    """Its slope and a standard error: enough of a doubt to ask for more paths."""
    slope = curve.fitted()
    return math.inf if curve.flaw else slope.value + slope.bias + slope.standard_error


def at_least(curve: Curve) -> float:
    """What its slope and its finest local order are shown to lie above."""
    return -math.inf if curve.flaw else min(slope.bounds(LIKELY)[0] for slope in (curve.fitted(), curve.local()[-1]))


def is_flat(curve: Curve) -> bool:
    """Whether it is an error that does not fall: the mark of an inconsistent scheme."""
    is_error = curve.quantity.measure in ("error", "gap", "distance", "restart")
    return is_error and all(local.value < curve.flat for local in curve.local())


def own_curves(evidence: Evidence) -> list[Curve]:
    """The claimed norm of the error and of the difference, on the finest steps that cover the whole interval."""
    own = [curve for curve in evidence.curves if curve.quantity.part == "norm" and curve.place != "window"]
    own = [curve for curve in own if curve.noise == "fbm" and curve.role != "superseded" and not curve.flaw]
    finest = min((curve.h[-1] for curve in own), default=0)
    return [curve for curve in own if curve.h[-1] == finest]
