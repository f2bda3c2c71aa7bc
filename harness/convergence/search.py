"""The sequential test: run experiments until the order's interval is where it is wanted, or the budget ends."""

import itertools
import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from harness.base.values import count, number, shown
from harness.convergence import design, hard_coded, work
from harness.convergence.curve import PLACES, Curve, Remedy
from harness.convergence.estimate import Estimate, Evidence, Interval
from harness.convergence.evidence import gather, loses_order, of_study, with_notes
from harness.convergence.experiment import Experiment
from harness.convergence.levels import FEWEST_STEPS, default_paths
from harness.convergence.measurement import Measurement
from harness.convergence.norms import StrongNorm
from harness.convergence.order import REFINE, Request
from harness.convergence.probes import Probes
from harness.convergence.reading import Reading, excess_rounding
from harness.convergence.reference import is_slow
from harness.convergence.run import Run
from harness.convergence.study import FEWEST_PATHS, Study, estimate_of, with_evidence
from harness.convergence.tabulate import checked_study
from harness.equation.problem import multiplier
from harness.errors import BadInput, BadType
from harness.schemes import BUILT_IN

ROUNDS = 32  # in which the estimate is read, at most
MOST_PATHS = 2**16  # of one experiment
VERY_WIDE = 1024  # components, from which a stiff study starts on coarse steps too

Wanted = Callable[[Estimate], Interval]  # where the interval would have to lie for the work to stop


@dataclass(frozen=True)
class Limits:
    """How far a search may go. See `assert_strong_order`."""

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


class Search:
    """`ending` says why it stopped short, if it did."""

    def __init__(self, request: Request, limits: Limits) -> None:
        choices = request.choices
        self.limits, self.survey = limits, request.survey
        self.in_the_limit = choices.steps is None and choices.grid is None if limits.windows is None else limits.windows
        self.ending, self.notes, self.others = "", list[str](), list[Measurement]()
        self._refined, self._readings, self._excess = set[Measurement](), dict[Measurement, Reading](), 1.0
        self.deadline = time.monotonic() + (limits.max_seconds or math.inf)
        self._spent, self._numbers = 0.0, itertools.count(1)
        self._begin_study(self._first_request(request))
        self.probes = Probes(self.request, self.study.experiment.steps[1])
        self._stages = [] if limits.windows is False else [self._on_windows, self._on_the_interval]

    def run(self, wanted: Wanted, alpha: float, rounds: int = ROUNDS) -> Study:
        """The study, with the evidence of all experiments."""
        for _ in range(rounds - 1):
            evidence = self.evidence()
            found = estimate_of(with_evidence(self.table(), evidence), alpha)
            low, high = wanted(found)
            if (low <= found.interval.low and found.interval.high <= high) or not self._advance(found, wanted(found)):
                return self.result(evidence)
        return self.result(self.evidence())

    def table(self) -> Study:
        return checked_study(self.study, self.survey)

    def own_curves(self) -> list[Curve]:
        return of_study(self.study, self.survey)

    def evidence(self) -> Evidence:
        for measured in self.others:
            if measured not in self._readings:
                self._readings[measured] = Reading(measured, self.probes.rounding, self._excess)
        readings = [self._readings[each] for each in self.others]
        evidence = gather(self.study, self.own_curves(), readings, self.probes, in_the_limit=bool(self.in_the_limit))
        return replace(evidence, complete=not self._stages, rounds=ROUNDS)

    def result(self, evidence: Evidence) -> Study:
        return with_notes(self.table(), self.others, self.probes, evidence, self.notes)

    def out_of_time(self) -> bool:
        if late := time.monotonic() > self.deadline:
            self.ending = f"The time limit, max_seconds = {self.limits.max_seconds:g}, ended first."
        return late

    def _advance(self, found: Estimate, wanted: Interval) -> bool:
        """Do the next piece of work. False if there is none."""
        if self.out_of_time():
            return False
        errors = self.study.errors  # windows may show why a scheme diverged, and cost far less than a finer study
        diverged = any(scheme == 0 for scheme, _ in errors.faults) and self._on_windows not in self._stages
        if errors.reference_fault or diverged:
            return any(self._improve(need) for need in design.needs(found, Interval(math.inf, math.inf))[0])
        if self._stages:
            self._stages.pop(0)()
            return True
        below, above = design.needs(found, wanted)
        done = set[int]()  # each experiment is improved once in a round
        for need in sorted(below, key=lambda need: -need.factor):
            if need.curve.experiment not in done and self._improve(need):
                done.add(need.curve.experiment)
        above.sort(key=self._cost)
        return any(need.curve.experiment in done or self._improve(need) for need in above) or bool(done)

    def _cost(self, need: design.Need) -> float:
        """Finer steps are a last resort: they may not help."""
        measured = self._measurement_of(need.curve)
        factor = need.factor if need.remedies[:1] == ("paths",) else 64
        return work.work(measured.run.experiment, int(measured.paths * min(max(factor - 1, 1), 1e6)), self.probes)

    def _improve(self, need: design.Need) -> bool:
        measured = self._measurement_of(need.curve)
        return any(self._remedy(measured, remedy, need) for remedy in need.remedies)

    def _remedy(self, measured: Measurement, remedy: Remedy, need: design.Need) -> bool:
        if remedy == "paths":
            return self._more_paths(measured, need)
        if measured is self.study:
            return self._refine_study(remedy)
        if (
            remedy == "reference"
            or measured in self._refined
            or not (finer := design.refined(measured.experiment, self.probes))
        ):
            return False
        self._refined.add(measured)
        finer = work.screening_later(finer, measured)
        first = work.first_paths(finer, self.probes, self.limits.effort)
        paths = max(FEWEST_PATHS // 2, first, min(measured.paths // 8, 1024))
        return self._affords(finer, paths) and self._add(finer, paths)

    def _more_paths(self, measured: Measurement, need: design.Need) -> bool:
        is_study, most = measured is self.study, int(MOST_PATHS * self.limits.effort)
        referenced = is_study or need.curve.quantity.measure != "difference"
        if is_study:
            most = self.request.paths or self.limits.max_paths or most
        if measured.paths >= most:
            if is_study and not self.request.paths:
                self.ending = f"The budget (max_paths) ended at {measured.paths} paths."
            return False
        doublings = math.ceil(math.log2(min(max(need.factor, 2), design.LARGEST_FACTOR)))
        factors = [2**k for k in range(doublings, 0, -1)] + [1.5, 1.25]  # the last two use up the budget
        had, experiment = measured.paths_with_reference if referenced else measured.paths, measured.run.experiment
        for factor in factors:
            added = min(int(had * (factor - 1)), most - measured.paths)
            kept = 2 * added if factor > 2 else 0  # a leap leaves work for what the next reading shows
            if (is_study and self.limits.max_paths) or self._affords(experiment, added + kept, referenced=referenced):
                self._spent += work.charge(experiment, added, self.probes, referenced=referenced)
                measured.extend(measured.paths + added, self.deadline, referenced=referenced)
                self._readings.pop(measured, None)
                return True
        return False

    def _measurement_of(self, curve: Curve) -> Measurement:
        return next(each for each in (self.study, *self.others) if each.number == curve.experiment)

    def _on_windows(self) -> None:
        self.notes.append(hard_coded.note_on(self.probes.placement))
        for experiment in design.first_windows(self.probes):
            self._add_first(experiment)
        self._excess = excess_rounding(self.others, self.probes.rounding)

    def _on_the_interval(self) -> None:
        if self.probes.placement or not self.request.choices.grid:  # else the scheme may be tied to that grid
            try:
                experiments = list(design.first_on_the_interval(self.probes, self.study.experiment.steps[-1]))
            except BadInput as error:
                self.notes.append(f"Much finer steps were not used: {error}")
                return
            for experiment in experiments:
                self._add_first(experiment)

    def _add_first(self, experiment: Experiment) -> None:
        paths = work.first_paths(experiment, self.probes, self.limits.effort)
        if experiment.place == "finer":
            experiment = work.screening(experiment, paths, self.probes, self.limits.effort)
        self._add(experiment, paths)

    def _add(self, experiment: Experiment, paths: int) -> bool:
        """One that the sampler or f refuses is left out, with a note."""
        probes, schemes = self.probes, self.request.schemes
        run = Run(experiment, schemes if experiment.place == "finer" else schemes[:1], (probes.norm,))
        measured = Measurement(run, self.request.seed, self.request.execution, next(self._numbers))
        referenced = design.needs_reference(experiment, probes)
        self._spent += work.charge(experiment, paths, probes, referenced=referenced)
        try:
            measured.extend(paths, self.deadline, referenced=referenced)
        except BadInput as error:
            self.notes.append(f"Some experiments on {PLACES[experiment.place]} were left out: {error}")
            return False
        measured.run = replace(run, experiment=work.screening_later(experiment, measured))
        self.others.append(measured)
        return True

    def _affords(self, experiment: Experiment, paths: int, *, referenced: bool = True) -> bool:
        needed = work.charge(experiment, paths, self.probes, referenced=referenced)
        if self._spent + needed > work.budget(self.probes, self.limits.effort):
            self.ending = "The work budget, which effort raises, ended first."
            return False
        return True

    def _first_request(self, request: Request) -> Request:
        """Where finer steps are run too, the study can start on coarse ones."""
        survey, choices = request.survey, request.choices
        if self.in_the_limit and choices.steps_open and not survey.stiff:
            usual = request.experiment().steps[0]
            choices = replace(choices, refinement=max(1 / REFINE, FEWEST_STEPS / usual))
        if self.in_the_limit and survey.stiff and survey.problem.m > VERY_WIDE:
            choices = replace(choices, fewest_steps=FEWEST_STEPS // REFINE)
        return judged_request(replace(request, choices=choices))

    def _begin_study(self, request: Request) -> None:
        """A solver or f may refuse where coarse steps lead, so those are picked again."""
        self.request, self.study = request, request.measurement()
        paths = default_paths(self.study.experiment) / (REFINE if self.in_the_limit else 1)
        paths = max(work.power_of_two(max(paths * self.limits.effort, 1)), FEWEST_PATHS)
        try:
            self.study.extend(request.paths or min(paths, self.limits.max_paths or paths), self.deadline)
            checked_study(self.study, self.survey)
        except BadInput:
            choices = request.choices
            coarse = self.survey.span / self.study.experiment.steps[0] * self.survey.drift_rate > 1 / REFINE
            if not choices.steps_open or not (choices.refinement < 1 or (coarse and choices.refinement < REFINE**2)):
                raise
            self._begin_study(request.refined())

    def _refine_study(self, remedy: Remedy) -> bool:
        """Begin again with finer steps or a finer reference, as far as the caller left them open."""
        request, choices = self.request, self.request.choices
        if remedy == "steps" and loses_order(self.study, self.survey):
            self.ending = (
                "Exponential Euler does much better on these steps: the scheme may lose order under stiffness."
            )
            return False
        if remedy == "steps" and choices.steps_open:
            finer = request.refined()
        elif (
            choices.reference_steps is None
            and self.study.experiment.reference.schemes
            and (remedy == "reference" or self.study.errors.reference_fault)
        ):
            finer = replace(
                request, choices=replace(choices, reference_refinement=REFINE * choices.reference_refinement)
            )
        else:
            return False
        if finer.choices.refinement * finer.choices.reference_refinement > REFINE**2:
            return False
        with suppress(BadInput):  # beyond the memory or the sampler
            if self._affords(experiment := finer.experiment(), FEWEST_PATHS):
                self._spent += work.charge(experiment, FEWEST_PATHS, self.probes)
                self._begin_study(finer)
                return True
        return False


def judged_request(request: Request) -> Request:
    """With each component in its own unit too, so that no verdict depends on units.

    On a stiff problem exponential Euler runs beside the scheme, to show what the steps allow.
    """
    survey, (norm,), multiplied = request.survey, request.norms, bool(multiplier(request.survey.problem))
    scaled = [replace(norm, units=survey.units)] if isinstance(norm, StrongNorm) and survey.problem.m > 1 else []
    control = BUILT_IN["exponential_euler_increment" if multiplied else "exponential_euler"]
    controls = [control] if survey.stiff and request.schemes[0] is not control and not survey.problem.kernel else []
    choices = replace(request.choices, neighbours=is_slow(survey.problem))
    return replace(request, norms=(norm, *scaled), schemes=(*request.schemes, *controls), choices=choices)
