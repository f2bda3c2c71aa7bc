"""Assertions on the order, which add paths or refine until the verdict is clear or the budget ends."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from harness.base.listener import listener
from harness.base.values import Array, count, number
from harness.checks.claim import Claim
from harness.checks.verdict import Remedy, Verdict, judge
from harness.equation.problem import Problem
from harness.errors import Inconclusive, OrderMismatch, Unsupported
from harness.studies.order import Request, strong_request, weak_request
from harness.studies.plan import Plan
from harness.studies.study import Study, curve
from harness.studies.tally import Tally

MOST_PATHS = 2**16
WORK_BUDGET = 1e9  # path-step-components in one round: about a minute on one core
ROUNDS = 3  # the first plan, and two refinements of what the caller left open
REFINE = 4
PATIENCE = 16  # times the first paths, after which refining, if it would help, is cheaper than more paths
STIFF = 2  # h|A| beyond which explicit Euler is unstable


def assert_strong_order(
    problem: Problem,
    order: float,
    tolerance: float = 0.05,
    alpha: float = 1e-6,
    at_least: bool = False,
    *,
    max_paths: int | None = None,
    effort: float = 1,
    **options: Any,
) -> Study:
    """Return the study if the slope lies within order ± tolerance; the options are those of `strong_order`.

    Raises `OrderMismatch` if it lies outside or the scheme diverges, and `Inconclusive` if the data cannot
    tell. A slope outside the band passes, and one inside fails, with nominal probability at most `alpha`.

    Unless `paths` is given, the paths double up to `max_paths`; `effort` scales the first and the default
    last number. Steps and reference, unless given, are refined when they are what stands in the way.
    """
    __tracebackhide__ = True
    claim = Claim(order, tolerance, at_least)
    return _asserted(decide(strong_request(problem, **options), claim, alpha, max_paths, effort))


def assert_weak_order(
    problem: Problem,
    test_function: Callable[[Array], Any],
    order: float,
    tolerance: float = 0.05,
    alpha: float = 1e-6,
    at_least: bool = False,
    *,
    max_paths: int | None = None,
    effort: float = 1,
    **options: Any,
) -> Study:
    """As `assert_strong_order`, for the error that `weak_order` measures."""
    __tracebackhide__ = True
    claim = Claim(order, tolerance, at_least)
    return _asserted(decide(weak_request(problem, test_function, **options), claim, alpha, max_paths, effort))


def _asserted(verdict: Verdict) -> Study:
    __tracebackhide__ = True
    if tell := listener.get():
        tell(verdict)
    if verdict.outcome == "pass":
        return verdict.study
    error = (OrderMismatch if verdict.outcome == "fail" else Inconclusive)(str(verdict))
    error.study = verdict.study
    raise error


def decide(
    request: Request, claim: Claim, alpha: float = 1e-6, max_paths: int | None = None, effort: float = 1
) -> Verdict:
    """Every look that could take place, in any round, gets its share of alpha."""
    alpha, effort = number("alpha", alpha, 0, 1), number("effort", effort, 0, 1e6)
    max_paths = None if max_paths is None else count("max_paths", max_paths, least=2)
    # A given reference limits the levels too, so it leaves nothing to refine.
    left_open: set[Remedy] = set()
    if request.choices.reference_steps is None and request.choices.steps is None:
        left_open.add("steps")
    if request.choices.reference_steps is None and (request.choices.reference_scheme or not request.problem.linear):
        left_open.add("reference")
    rounds = ROUNDS if left_open else 1

    def one_round(request: Request, position: int) -> Verdict:
        job = request.job()
        looks = [request.paths] if request.paths else _looks(job.plan, max_paths, effort)
        if position > 1 and looks[0] * job.plan.work > WORK_BUDGET * effort:
            raise Unsupported("it would exceed the work budget, which effort raises.")
        # A dense covariance may be too large to refine, so such a study uses all its paths first.
        patience = PATIENCE * looks[0] if position < rounds and not request.choices.grid else math.inf
        tally = Tally(job, request.seed, request.execution, looks[0])
        for paths in looks:
            if paths > tally.paths:
                tally.extend(paths)
            share = alpha / rounds / len(looks)
            verdict = judge(tally.checked_study(), claim.order, claim.tolerance, share, claim.at_least)
            if "paths" not in verdict.remedies or request.paths:
                return verdict
            if paths >= patience and _finer(request, verdict, left_open):
                return verdict
        if curve(verdict.study).fitted().half_width(share) < claim.tolerance / 2:
            # Precise, yet undecided: the slope is near the band's edge, and may drift too slowly to show it.
            verdict = replace(verdict, remedies=(*verdict.remedies, "steps"))
        return replace(verdict, reason=f"{verdict.reason} The budget (max_paths) ended at {looks[-1]} paths.")

    verdict = one_round(request, 1)
    for next_round in range(2, rounds + 1):
        if not (finer := _finer(request, verdict, left_open)):
            break
        try:
            verdict = one_round(finer, next_round)
        except Unsupported as limit:
            return replace(verdict, reason=f"{verdict.reason} That was not done here: {limit}")
    return verdict


def _finer(request: Request, verdict: Verdict, left_open: set[Remedy]) -> Request | None:
    """The request for the next round, if something that the caller left open stands in the way."""
    study, claim, remedies = verdict.study, verdict.claim, left_open.intersection(verdict.remedies)
    if study.h[0] * study.norm_A > STIFF and study.order < claim.order - 2 * claim.tolerance:
        remedies.discard("steps")  # they might earn a pass by leaving the range that a stiff problem is there to test
    if study.h[-1] * study.slowest_rate > REFINE ** (ROUNDS - 1):
        remedies.discard("steps")  # the rounds would not reach the slowest time scale
    if not remedies:
        return None
    steps = study.steps if "reference" in remedies else REFINE * study.steps
    return replace(
        request, choices=replace(request.choices, steps=steps, reference_steps=REFINE * study.reference_steps)
    )


def _looks(plan: Plan, max_paths: int | None, effort: float) -> list[int]:
    """Powers of two, which are whole numbers of chunks, and then the budget itself."""
    first = max(plan.chunks.size, 2 ** round(math.log2(plan.default_paths * effort)))
    if max_paths is None:
        affordable = effort * min(MOST_PATHS, WORK_BUDGET / plan.work)
        max_paths = max(4 * first, 2 ** math.floor(math.log2(affordable)))
    doublings = (first * 2**j for j in range(max_paths.bit_length()))
    return [*(paths for paths in doublings if paths < max_paths), max_paths]
