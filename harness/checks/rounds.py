"""The study behind a verdict: it is given more paths, finer steps or a finer reference."""

import math
from dataclasses import replace

from harness.checks.rule import SHOWN
from harness.checks.whole import FEWEST_PATHS, whole_view
from harness.equation.problem import multiplier
from harness.errors import BadInput, Unsupported
from harness.schemes import BUILT_IN
from harness.studies.divergence import too_coarse
from harness.studies.norms import StrongNorm
from harness.studies.order import REFINE, Request
from harness.studies.plan import FEWEST_STEPS, Plan
from harness.studies.study import Study, curve
from harness.studies.tally import Tally
from harness.studies.view import Remedy, View

MOST_PATHS = 2**16  # of a study, however cheap it is
ROUNDS = 3  # the first plan, and two refinements of what the caller left open
VERY_WIDE = 1024  # components, from which a stiff study starts small too
PATIENCE = 16  # times the first paths, after which refining, if it would help, is cheaper than more paths
CHEAP = 2.5e6  # path-step-components: a first look that costs less is not cut down
BLURRED = 0.02  # by which the reference may move a slope, before that is taken from neighbouring levels
CONTROLS = {False: "exponential_euler", True: "exponential_euler_increment"}  # without a g, and with one
WORSE = 3  # times exponential Euler's error, from which a slow rate on a stiff problem is the scheme's own doing


class Rounds:
    """`study` is as the user asked for it. `judged` holds each component against its own scale, so that no verdict
    depends on units. On a stiff problem exponential Euler runs beside the scheme, to show what the steps allow."""

    def __init__(self, request: Request, max_paths: int | None, effort: float, budget: float, alone: bool) -> None:
        survey, norm, choices = request.survey, request.norms[0], request.choices
        # Where finer steps are looked at too, the study can start small.
        self._start = 1.0 if alone else 1 / REFINE
        if not alone and choices.steps_open and not survey.stiff and not request.plan:
            usual = request.job().plan.levels[0].n
            request = replace(request, choices=replace(choices, refinement=max(self._start, FEWEST_STEPS / usual)))
        if not alone and survey.stiff and survey.problem.m > VERY_WIDE and not request.plan:
            request = replace(request, choices=replace(choices, fewest_steps=FEWEST_STEPS // REFINE))
        scaled = [replace(norm, units=survey.units)] if isinstance(norm, StrongNorm) and survey.problem.m > 1 else []
        multiplied = bool(multiplier(survey.problem))
        request = replace(request, choices=replace(request.choices, neighbours=multiplied))
        control = [BUILT_IN[CONTROLS[multiplied]]] if survey.stiff and choices.steps_open else []
        self.request = replace(request, norms=(norm, *scaled), schemes=(*request.schemes, *control))
        self._max_paths, self._effort, self._budget = max_paths, effort, budget
        self._open: set[Remedy] = {"steps"} if choices.steps_open else set()
        if choices.reference_steps is None and (choices.reference_scheme or multiplied or not survey.problem.linear):
            self._open.add("reference")
        self._rounds_left = self._rounds = ROUNDS if self._open else 1
        self.earlier: View | None = None  # the whole interval on the steps before the last refinement
        self._begin()

    def _begin(self) -> None:
        job = self.request.job()
        self._tally = Tally(job, self.request.seed, self.request.execution)
        self._looks, self.steps = self._looks_of(job.plan), [level.n for level in job.plan.levels]

    def _looks_of(self, plan: Plan) -> list[int]:
        """Powers of two, and then the most that are allowed."""
        if self.request.paths:
            return [self.request.paths]
        share = self._start if plan.default_paths * plan.work > CHEAP else 1
        first = 2 ** round(math.log2(plan.default_paths * share * self._effort))
        first = max(first, FEWEST_PATHS if self._start < 1 else plan.chunks.size)
        affordable = min(self._effort * MOST_PATHS, self._budget / plan.work)
        most = self._max_paths or max(4 * first, 2 ** math.floor(math.log2(affordable)))
        doublings = (first * 2**j for j in range(most.bit_length()))
        return [*(paths for paths in doublings if paths < most), most]

    @property
    def exhausted(self) -> bool:
        return self._tally.paths >= self._looks[-1]

    @property
    def impatient(self) -> bool:
        """A graded grid is costly to refine, so such a study uses all its paths first."""
        return self._tally.paths >= PATIENCE * self._looks[0] and not self.request.choices.grid

    @property
    def _next_paths(self) -> int:
        return next(paths for paths in self._looks if paths > self._tally.paths)

    @property
    def next_work(self) -> float:
        return (self._next_paths - self._tally.paths) * self._tally.job.plan.work

    def extend(self, deadline: float) -> None:
        paths, tally = self._next_paths, self._tally
        if tally.paths % tally.job.plan.chunks.size:  # part of a chunk cannot be added to
            self._tally = Tally(tally.job, tally.seed, self.request.execution)
        try:
            self._tally.extend(paths, deadline)
            self.study: Study = self._tally.checked_study()
        except BadInput:  # a solver or f may refuse where coarse steps lead
            survey, choices = self.request.survey, self.request.choices
            coarse = survey.span / self.steps[0] * survey.drift_rate > 1 / REFINE
            refinable = choices.refinement < 1 or (coarse and choices.refinement < REFINE**2)
            if self.request.plan or not (choices.steps_open and refinable):
                raise
            self.request = self.request.refined()
            self._begin()
            self.extend(deadline)
        self._scaled = self._tally.study(norm=-1) if len(self.request.norms) > 1 else self.study
        self.judged = self._by_neighbours() or self._scaled

    def _by_neighbours(self) -> Study | None:
        """Each level against the next finer one, if the reference blurs the slope and shows no slower one."""
        if not self._tally.job.plan.halved or self._scaled.status != "measured":
            return None
        beside = self._tally.study(-1, -1)
        own, other = curve(self._scaled).fitted(), curve(beside).fitted()
        agree = beside.status == "measured" and own.bounds(SHOWN)[1] >= other.bounds(SHOWN)[0]
        return beside if own.bias > BLURRED and agree else None

    @property
    def too_coarse(self) -> bool:
        """Whether the run diverged through steps that the harness picked."""
        if self.study.status == "reference diverged":
            return "reference" in self._open and self.request.survey.pilot.settled
        steps = self.study.steps[self.study.errors == math.inf].max(initial=0)
        return "steps" in self._open and too_coarse(self.request.survey, int(steps))

    @property
    def loses_order(self) -> bool:
        """Whether exponential Euler does much better on the same stiff steps."""
        return len(self.request.schemes) > 1 and bool(
            self._scaled.errors[-1] > WORSE * self._tally.study(1, -1).errors[-1]
        )

    def can_refine(self, remedy: Remedy) -> bool:
        reachable = self.study.h[-1] * self.study.slowest_rate <= REFINE ** (self._rounds_left - 1)
        return remedy in self._open and self._rounds_left > 1 and (remedy != "steps" or reachable)

    def refine(self, remedy: Remedy, room: float) -> None:
        """Begin again with finer steps or a finer reference, if the first look at them costs no more than `room`."""
        choices = self.request.choices
        finer = replace(
            self.request, choices=replace(choices, reference_refinement=REFINE * choices.reference_refinement)
        )
        finer = self.request.refined() if remedy == "steps" and choices.steps_open else finer
        plan = finer.job().plan
        if self._looks_of(plan)[0] * plan.work > room:
            raise Unsupported("it would exceed the work budget, which effort raises.")
        if remedy == "steps" and not (view := whole_view(self.judged)).flaw:
            self.earlier = view
        self._rounds_left -= self.study.status == "measured"
        self.request = finer
        self._begin()

    def view(self, *, shared: bool = False) -> View:
        """The whole interval as the only view, with half of alpha if that is `shared`."""
        view = replace(whole_view(self.judged), shares=self._rounds * len(self._looks) * (1 + shared))
        view = replace(view, measure="error" if self.judged is self._scaled else "difference")
        if self.too_coarse:
            cure: Remedy = "steps" if "steps" in self._open else "reference"
            return replace(view, flaw=f"{view.flaw} These steps are too coarse for the states reached.", cure=cure)
        return view
