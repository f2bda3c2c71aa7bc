"""How much the slope over the whole interval counts, on steps that the harness chose."""

import math
from dataclasses import replace

from harness.checks.claim import Claim, band_of
from harness.checks.rounds import Rounds
from harness.checks.rule import likely
from harness.checks.whole import FEWEST_PATHS
from harness.studies.study import paths_for_tails
from harness.studies.view import View
from harness.views.reading import TRANSIENT, WRONG_LIMIT

SLACK = 0.05  # by how much a slope over the interval may be too low, where windows give the rate itself
RESOLVED = 1  # coarsest h times the fastest rate, from which a slope may stand alone


def standing(rounds: Rounds, others: list[View], claim: Claim, alpha: float) -> list[View]:
    """The whole interval and the other views, each in its standing.

    Windows hide what builds up over the interval, so the study or the finer steps must show the rate too:
    the one that is nearer to doing so. On a stiff problem it is the study, whose steps are the point.
    """
    survey, view = rounds.request.survey, rounds.view(shared=True)
    if survey.stiff and rounds.loses_order:
        return [view, *others]
    largest = rounds.judged.errors[0] / (survey.units[0] if survey.problem.m == 1 else 1)
    saturated = rounds.study.norm != "weak" and survey.saturated(largest)
    resolved = bool(rounds.study.h[0] * survey.fastest_rate <= RESOLVED) and not saturated
    alone = not any(other.decisive and other.measure == "difference" for other in others)
    settled = view.resolved and (resolved or (rounds.earlier is not None and not saturated))
    view = replace(view, resolved=settled) if alone else replace(view, decisive=False, allowance=SLACK)
    if rounds.earlier and resolved and not alone:  # a slope that finer steps repeat is no transient
        view = replace(view, curves=rounds.earlier.curves + view.curves, lengths=2 * view.lengths, decisive=True)
    fine = next((other for other in others if other.part == "all"), None)
    if survey.stiff or not fine or rounds.study.paths < FEWEST_PATHS or "diverged" in rounds.study.status:
        return [view, *others]
    low, rival = band_of(claim).low, replace(fine, needed=True, decisive=False, allowance=SLACK)
    if _shortfall(view, low, alpha) < _shortfall(rival, low, alpha):
        return [view, *others]
    allowance = TRANSIENT
    if paths_for_tails(rounds.judged) > rounds.study.paths:
        # A few paths carry the error. Finer steps tell a fault on them, which stays, from an unstable point.
        if rounds.can_refine("steps"):
            view = replace(view, cure="steps")
        elif rounds.request.choices.refinement > 1 and survey.sensitive:
            allowance = max(TRANSIENT, low - WRONG_LIMIT)
    return [replace(view, needed=False, allowance=allowance), rival, *others]


def _shortfall(view: View, low: float, alpha: float) -> float:
    """By what factor the view's interval must shrink to clear `low`; inf if its slopes do not."""
    slope = view.curves[-1].fitted()
    room = slope.value + view.allowance - slope.bias - low
    if view.flaw or room <= 0 or likely(replace(view, shares=1), 1, SLACK).low < low:
        return math.inf
    return slope.half_width(alpha / view.shares) / room
