"""The rule: the order is the slowest rate among the views of the error."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from harness.checks.claim import Claim, band_of
from harness.studies.slopes import Curve
from harness.studies.view import View

Outcome = Literal["pass", "fail", "inconclusive"]

SHOWN, RULED_OUT = 0.01, 0.05  # levels at which a drift of the slopes counts against a pass, and against a fail
SUSPECT = 1e-3  # level at which a view looks too slow, and so must be settled
LOCAL_SLACK = 2  # tolerances beyond the band, that a slope between two neighbouring levels may lie


class Range(NamedTuple):
    low: float
    high: float


class Ruling(NamedTuple):
    """With the views that decided it or, if it is inconclusive, those that stand in the way."""

    outcome: Outcome
    views: list[View]


def weigh(views: Sequence[View], claim: Claim, alpha: float) -> Ruling:
    """Fail if one view is surely too slow, or all are surely too fast.

    Pass if all are fast enough and one is slow enough. "All" means the needed views, and any other that looks slow.
    """
    low, high = band_of(claim)
    decisive = [view for view in views if view.decisive and not view.flaw]
    if slow := [view for view in decisive if possible(view, alpha).high < low]:
        return Ruling("fail", slow)

    not_fast = [view for view in counted(views, high) if not possible(view, alpha).low > high]
    if decisive and not not_fast and high < math.inf:
        return Ruling("fail", [min(decisive, key=lambda view: possible(view, alpha).high)])

    doubtful = [view for view in counted(views, low) if not likely(view, alpha, claim.tolerance).low >= low]
    best = min(decisive, key=lambda view: likely(view, alpha, claim.tolerance).high, default=None)
    bounded = high == math.inf or (best is not None and likely(best, alpha, claim.tolerance).high <= high)
    if bounded and not doubtful:
        return Ruling("pass", [best] if best else counted(views, low))

    if suspects := [view for view in doubtful if view.decisive and not view.flaw and looks_below(view, low)]:
        return Ruling("inconclusive", suspects)
    inside = [view for view in decisive if view.rate <= high]
    if bounded or inside:
        nearest = [] if bounded else [min(inside, key=lambda view: likely(view, alpha, claim.tolerance).high)]
        return Ruling("inconclusive", doubtful + nearest)
    return Ruling("inconclusive", not_fast or counted(views, high))


def counted(views: Sequence[View], edge: float) -> list[View]:
    return [view for view in views if view.needed or looks_below(view, edge)]


def looks_below(view: View, edge: float) -> bool:
    return view.curves[-1].fitted().bounds(SUSPECT / view.shares)[1] + view.allowance < edge


def likely(view: View, alpha: float, tolerance: float) -> Range:
    """The interval of the slope, stretched to wherever the slopes are shown to drift. A pass rests on it."""
    if view.flaw:
        return Range(-math.inf, math.inf)
    ranges = [
        _likely(curve, alpha / view.shares, SHOWN / view.rivals, LOCAL_SLACK * tolerance) for curve in view.curves
    ]
    return Range(ranges[-1].low + view.allowance, max(each.high for each in ranges) + view.allowance)


def possible(view: View, alpha: float) -> Range:
    """The interval of the slope, stretched to wherever a drift is not ruled out. A fail rests on it."""
    if view.flaw or not view.resolved:
        return Range(-math.inf, math.inf)
    ranges = [_possible(curve, alpha / view.shares, straight=view.place != "whole") for curve in view.curves]
    return Range(ranges[-1].low + view.allowance, max(each.high for each in ranges) + view.allowance)


def _likely(curve: Curve, alpha: float, shown: float, slack: float) -> Range:
    low, high = curve.fitted().bounds(alpha)
    heading = replace(curve.extrapolated(), bias=0).bounds(shown)  # even if the reference is the cause
    local = [slope.bounds(shown) for slope in curve.local()]
    return Range(
        min(low, heading[1], *(bounds[1] + slack for bounds in local)),
        max(high, heading[0], *(bounds[0] - slack for bounds in local)),
    )


def _possible(curve: Curve, alpha: float, *, straight: bool) -> Range:
    """Slopes overshoot as steps leave the stiff range, and take any value where two terms cross, so each counts.

    Over the whole interval, slopes that fall are what a small wrong term looks like as it comes out.
    """
    local = [slope.bounds(RULED_OUT) for slope in curve.local()]
    ends = [curve.fitted().bounds(alpha), curve.extrapolated().bounds(RULED_OUT)]
    return Range(
        min(low for low, _ in ends + local), max(high for _, high in ends + (local if straight else local[-1:]))
    )
