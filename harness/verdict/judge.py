"""A verdict: the order's interval against the claim's band, and nothing else."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from harness.base.values import number
from harness.convergence.advice import advice, obstacles
from harness.convergence.curve import Remedy
from harness.convergence.design import Need
from harness.convergence.diagnosis import diagnose, diagnosed
from harness.convergence.estimate import UNKNOWN, Estimate, Interval
from harness.convergence.find import FoundOrder, study_of
from harness.convergence.study import Study, estimate_of, evidence_of, order_text
from harness.verdict.claim import Claim, band_of

Outcome = Literal["pass", "fail", "inconclusive"]

EDGE = 0.01  # an order this close to an end of the band is rarely decided


@dataclass(frozen=True)
class Verdict:
    """`interval` is the one that decided. `remedies` is what could settle an open verdict, the best first."""

    outcome: Outcome
    reason: str
    claim: Claim
    alpha: float
    study: Study
    remedies: tuple[Remedy, ...] = ()
    interval: tuple[float, float] = UNKNOWN

    def __str__(self) -> str:
        finding, *lines = explanation(self)
        return "\n".join(
            [f"{self.outcome}: claimed {self.claim}. {finding}", *lines, "", *details(self), str(self.study)]
        )


def details(verdict: Verdict) -> list[str]:
    """What `explanation` leaves out of its reason."""
    return [] if verdict.outcome == "inconclusive" else [order_text(verdict.study, verdict.alpha)]


def explanation(verdict: Verdict) -> list[str]:
    """In plain words: the finding, and then what a pass covers, or what to do about any other verdict."""
    study, found = verdict.study, estimate_of(verdict.study, verdict.alpha)
    seen = order_text(study, verdict.alpha)
    rest = verdict.reason.removeprefix(seen).strip()  # the scope, or the advice
    if verdict.outcome == "pass":
        stand_in = f", with {found.slowest.scheme} standing in" if found.slowest and found.slowest.scheme else ""
        measured = f"Measured {found.order:z.3f}{stand_in}."
        return [measured if found.order < math.inf else "The error is at rounding level.", rest]
    if verdict.outcome == "fail":
        diagnosis = diagnose(study, found, band_of(verdict.claim).low)
        return list(filter(None, [f"{study.scheme} {diagnosis.finding}.", *diagnosis.lines, rest]))
    next_step = rest or "Raise the effort, or the tolerance."
    if min(abs(found.order - edge) for edge in band_of(verdict.claim)) < EDGE:
        next_step = (
            f"The order is about {found.order:.2f}, on the edge of what the claim allows, so more work may not decide. "
            f"Claim that order, or change the tolerance. Otherwise: {next_step}"
        )
    return ["The measurements neither confirm nor refute that.", f"Seen: {seen}", f"Next step: {next_step}"]


def outcome_of(interval: Interval, claim: Claim) -> Outcome:
    """An exact scheme has no slope that could be too steep."""
    band = band_of(claim)
    if band.low <= interval.low and interval.high <= band.high:
        return "pass"
    if interval.high < band.low or band.high < interval.low < math.inf:
        return "fail"
    return "inconclusive"


def nearest_verdict(found: Estimate, claim: Claim) -> Interval:
    """Where the interval would have to lie for the verdict that the estimate points to."""
    band = band_of(claim)
    if outcome_of(found.interval, claim) != "inconclusive" or found.order == math.inf:
        return found.interval
    if found.order < band.low:
        return Interval(-math.inf, math.nextafter(band.low, -math.inf))
    if found.order > band.high:
        return Interval(math.nextafter(band.high, math.inf), math.inf)
    return band


def open_needs(study: Study, claim: Claim, alpha: float) -> list[Need]:
    """What stands in the way of that verdict."""
    found = estimate_of(study, alpha)
    return obstacles(found, nearest_verdict(found, claim))


def judge(
    study: Study | FoundOrder, order: float, tolerance: float = 0.05, alpha: float = 1e-6, at_least: bool = False
) -> Verdict:
    """The verdict that this study supports, with no further paths. See `assert_strong_order`.

    A study from an assertion or `find_order` is judged on all their experiments; any other, on its own steps alone.
    """
    study = study_of(study)
    claim, alpha = Claim(order, tolerance, at_least), number("alpha", alpha, 0, 1)
    found, study, evidence = estimate_of(study, alpha), replace(study, diagnosis=""), evidence_of(study)
    outcome, sentences, remedies = outcome_of(found.interval, claim), [order_text(study, alpha)], tuple[Remedy, ...]()
    if outcome == "pass":
        sentences.append(evidence.scope)
    elif outcome == "fail":
        study = diagnosed(study, found, band_of(claim).low)
        sentences.append(evidence.scope if found.order > claim.order else "")
    elif found.order == math.inf:
        sentences.append("To measure an order, put part of the drift in f.")
    else:
        for need in open_needs(study, claim, alpha)[:1]:
            sentences.append(advice(need, study))
            remedies = need.remedies
        sentences.append("" if evidence.complete else "Not all experiments were run.")
    return Verdict(outcome, " ".join(filter(None, sentences)), claim, alpha, study, remedies, found.interval)


def slower_term(verdict: Verdict, in_the_limit: Study) -> Verdict:
    """A pass on given steps, with a note if the claim would fail in the limit as too high."""
    beyond = judge(in_the_limit, verdict.claim.order, verdict.claim.tolerance, verdict.alpha, at_least=True)
    if beyond.outcome != "fail" or verdict.claim.order == math.inf:
        return verdict
    note = f"The claim holds on these steps, but not on all finer ones. {beyond.study.diagnosis}"
    return replace(verdict, study=replace(verdict.study, notes=(*verdict.study.notes, note)))
