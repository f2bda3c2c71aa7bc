"""Gather evidence until the rule gives a verdict, or the budget ends."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from harness.base.floats import usual_errors
from harness.base.values import count, number, shown
from harness.checks.advice import advise, drifting, more_pairs, obstacles, precise
from harness.checks.claim import Claim, band_of
from harness.checks.diagnosis import diagnose, plainest
from harness.checks.rounds import Rounds
from harness.checks.rule import looks_below, possible, weigh
from harness.checks.standing import standing
from harness.checks.verdict import Verdict, judge, without_slope
from harness.engine.progress import progress_bar
from harness.equation.problem import Problem, channels_of, multiplier, parts
from harness.errors import BadType, CoarseStepsWarning, Unsupported
from harness.studies.order import REFINE, Request
from harness.studies.study import with_causes, with_views
from harness.studies.view import Remedy, View
from harness.views.lookout import MOST_FINE, Lookout
from harness.views.probes import Probes
from harness.views.reading import shows_wrong_limit
from harness.views.source import Need, Source

WORK_BUDGET = 5e8  # path-step-components in a verdict: about a minute on one core
BUDGET_WIDTH = 50  # components, beyond which the budget grows with them
VARYING_COST = 2.5  # of a step with b(t), whose profile is fitted on each, beside one with a constant b
MULTIPLIED_COST = 1.5  # of one with a g, whose reference has four stages
MOST_PAIRS = 2**14  # of one look, which bounds the readings that share alpha
WARNING_ROUNDS = 3  # doublings that are spent on a slow window which can only bring a warning

Looks = Callable[[], tuple[Lookout, list[tuple[Source, Need]]]]


@dataclass(frozen=True)
class Limits:
    """How far a verdict may go. See `assert_strong_order`."""

    max_paths: int | None = None
    effort: float = 1
    windows: bool | None = None
    max_seconds: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "effort", number("effort", self.effort, 0, 1e6))
        if self.max_paths is not None:
            object.__setattr__(self, "max_paths", count("max_paths", self.max_paths, least=2))
        if self.max_seconds is not None:
            object.__setattr__(self, "max_seconds", number("max_seconds", self.max_seconds, above=0))
        if not isinstance(self.windows, bool | np.bool_ | None):
            raise BadType(f"windows must be True, False or None, got {shown(self.windows)}")


@usual_errors
def decide(request: Request, claim: Claim, alpha: float = 1e-6, limits: Limits | None = None) -> Verdict:
    with progress_bar("fbm-harness: paths", request.execution.progress) as progress:
        request = replace(request, execution=replace(request.execution, progress=progress))
        return _Inquiry(request, claim, number("alpha", alpha, 0, 1), limits or Limits()).run()


@usual_errors
def decide_once(request: Request, claim: Claim, alpha: float, windows: bool | None, looks: Looks) -> Verdict:
    """On a request with its plan and paths fixed, and on these looks alone."""
    return _Inquiry(request, claim, number("alpha", alpha, 0, 1), Limits(windows=windows)).run_once(looks)


def _step_cost(problem: Problem) -> float:
    """Beside a step with a constant b."""
    if not (g := multiplier(problem)):
        return VARYING_COST if parts(problem).diffusion.varies else 1
    entries = 1 if g.flat else min(problem.m, problem.M)  # of g, for each component that is counted
    return MULTIPLIED_COST * (1 + entries / 8) * (1 + int(channels_of(problem).ito.sum()) / 4)


class _Inquiry:
    def __init__(self, request: Request, claim: Claim, alpha: float, limits: Limits) -> None:
        self.claim, self.alpha, self.limits = claim, alpha, limits
        self.deadline = time.monotonic() + (limits.max_seconds or math.inf)
        problem, choices = request.survey.problem, request.choices
        self.room = WORK_BUDGET * limits.effort * max(1, problem.m / BUDGET_WIDTH, problem.M / BUDGET_WIDTH)
        self.room /= _step_cost(problem)
        self.looking = limits.windows is not False and claim.order < math.inf
        self.all_views = self.looking and (bool(limits.windows) or (choices.steps is None and choices.grid is None))
        self.rounds = Rounds(request, limits.max_paths, limits.effort, self.room, not self.all_views)
        self.lookout = Lookout(Probes(request, self.rounds.steps))
        self.ending = ""

    def run(self) -> Verdict:
        self._more_paths()
        if verdict := self._without_slope():
            return verdict
        unfinished = False
        if self.looking and self.rounds.judged.status != "exact":
            first = Need(factor=2 * self.limits.effort)
            unfinished = self._late() or not all(
                self._extend(s, first, free=True) for s in self.lookout.first_sources()
            )
        while not (verdict := self._without_slope()):
            views = self._views()
            decided = weigh(views, self.claim, self.alpha).outcome != "inconclusive"
            if decided or self._late() or not self._improve(obstacles(views, self.claim, self.alpha)):
                return self._verdict(views, unfinished)
        return verdict

    def run_once(self, looks: Looks) -> Verdict:
        self._more_paths()
        if verdict := self._without_slope():
            return verdict
        if self.looking:
            self.lookout, needs = looks()
            for source, need in needs:
                self.lookout.extend(source, need, math.inf)
        self.room = 0
        return self._verdict(self._views(), unfinished=False)

    def _without_slope(self) -> Verdict | None:
        verdict = None if self.rounds.too_coarse else without_slope(self.rounds.judged, self.claim, self.alpha)
        return verdict and replace(verdict, study=replace(self.rounds.study, diagnosis=verdict.study.diagnosis))

    def _views(self) -> list[View]:
        others = self.lookout.views()
        if self.all_views:
            return standing(self.rounds, others, self.claim, self.alpha)
        limits = [view for view in others if view.decisive and shows_wrong_limit(view)]
        return [self.rounds.view(shared=self.looking), *limits]

    def _verdict(self, views: list[View], unfinished: bool) -> Verdict:
        study, claim = self.rounds.study, self.claim
        study = with_views(replace(study, notes=(*study.notes, *self.lookout.notes)), views)
        study = with_causes(study, self.lookout.causes() if self.looking else [])
        verdict = judge(study, claim.order, claim.tolerance, self.alpha, claim.at_least)
        if unfinished and verdict.outcome != "fail":
            return replace(verdict, outcome="inconclusive", reason=f"Not all views were taken.{self.ending}")
        if verdict.outcome == "inconclusive":
            return replace(verdict, reason=verdict.reason + self.ending)
        if verdict.outcome == "pass" and not self.all_views:
            return self._warned(verdict)
        return verdict

    def _warned(self, verdict: Verdict) -> Verdict:
        """The claim holds on the given steps; say so if finer ones will not keep it."""
        low, study = band_of(self.claim).low, verdict.study
        for _ in range(WARNING_ROUNDS):
            suspects = [view for view in self.lookout.views() if view.decisive and looks_below(view, low)]
            if slow := [view for view in suspects if possible(view, self.alpha).high < low]:
                diagnosis = diagnose(plainest(slow), study, self.claim)
                note = f"The claim holds on these steps, but not on all finer ones. {diagnosis}"
                warnings.warn(note, CoarseStepsWarning, stacklevel=7)
                return replace(verdict, study=replace(study, notes=(*study.notes, note)))
            if not self._extend_all(self.lookout.needs([(view, 2) for view in suspects])):
                break
        return verdict

    def _improve(self, views: list[View]) -> bool:
        """Take the next step for each view that stands in the way. False if there is none."""
        self.ending, stepped, sampled = "", False, []
        for view in views:
            remedies = advise(view, self.rounds.judged, self.claim, self.alpha).remedies
            exact = precise(view.curves[-1].fitted(), self.claim, self.alpha / view.shares)
            if view.place == "whole":
                stepped = stepped or self._improve_whole(remedies, exact)
                continue
            needs_steps = "paths" not in remedies or (exact and self._finer_is_better(view))
            if needs_steps and self._extend_all(self._other_steps(view)):
                return True
            sampled.append((view, more_pairs(view, self.claim, self.alpha)))
        return self._extend_all(self.lookout.needs(sampled)) or stepped

    def _finer_is_better(self, view: View) -> bool:
        """Than more pairs, for a slope that is precise already. With a g it is their scatter that hides a drift."""
        return view.place == "fine" and (drifting(view) or not multiplier(self.rounds.request.survey.problem))

    def _other_steps(self, view: View) -> list[tuple[Source, Need]]:
        if view.place == "window":
            return self.lookout.around(view)
        steps = REFINE * round(view.lengths[-1] / view.curves[-1].h[-1])
        return [(fine, Need()) for fine in self.lookout.add_fine(steps, view.drive)] if steps <= 2 * MOST_FINE else []

    def _improve_whole(self, remedies: tuple[Remedy, ...], exact: bool) -> bool:
        rounds, claim = self.rounds, self.claim
        affordable = not rounds.exhausted and (self.limits.max_paths is not None or rounds.next_work <= self.room)
        if exact and not affordable:  # yet undecided: the slope is near the band's edge, and may drift slowly
            remedies = (*remedies, "steps")
        finer = [remedy for remedy in ("reference", "steps") if remedy in remedies and rounds.can_refine(remedy)]
        if rounds.loses_order and rounds.judged.order < claim.order - 2 * claim.tolerance:
            finer = [remedy for remedy in finer if remedy != "steps"]  # they would leave the stiff range
            self.ending = (
                " Exponential Euler does much better on these steps: the scheme may lose order under stiffness."
            )
        if "paths" in remedies and affordable and not (finer and rounds.impatient):
            return self._more_paths()
        if "paths" in remedies and not rounds.request.paths:
            self.ending = f" The budget (max_paths) ended at {rounds.study.paths} paths."
        if not finer:
            return False
        try:
            rounds.refine(finer[0], self.room)
            return self._more_paths()
        except Unsupported as limit:
            self.ending += f" That was not done here: {limit}"
            return False

    def _more_paths(self) -> bool:
        self.room -= self.rounds.next_work
        self.rounds.extend(self.deadline)
        return True

    def _extend_all(self, needs: list[tuple[Source, Need]]) -> bool:
        """Whether any was extended."""
        return sum(self._extend(*need) for need in needs) > 0

    def _extend(self, source: Source, need: Need, *, free: bool = False) -> bool:
        if self._late():
            return False
        if not free and source.cost(need) > self.room / 2:
            need = need._replace(factor=2)
        if not free and (
            source.cost(need) > self.room or source.pairs(need.measure) >= MOST_PAIRS * self.limits.effort
        ):
            self.lookout.forget_unused(source)
            self.ending = " The work budget, which effort raises, ended first."
            return False
        self.room -= source.cost(need)
        self.lookout.extend(source, need, self.deadline)
        return True

    def _late(self) -> bool:
        if late := time.monotonic() > self.deadline:
            self.ending = f" The time limit, max_seconds = {self.limits.max_seconds:g}, ended first."
        return late
