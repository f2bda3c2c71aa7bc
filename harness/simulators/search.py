"""The usual search, on the nearest built-in scheme, with a simulator's runs as further experiments."""

import math
import time
from dataclasses import replace

from harness.convergence.design import LARGEST_FACTOR, Need
from harness.convergence.estimate import Estimate, Evidence, Interval, at_most
from harness.convergence.levels import LEVELS
from harness.convergence.order import REFINE, Request
from harness.convergence.search import ROUNDS, Limits, Search, Wanted
from harness.convergence.study import FEWEST_PATHS, Study, estimate_of, evidence_of, round_up, with_evidence
from harness.engine.threads import one_thread
from harness.errors import LawMismatch
from harness.simulators.evidence import AGREES, distance_ratio, possible_rate, with_runs
from harness.simulators.level import STREAM, seed_of
from harness.simulators.levels import Levels, Source
from harness.simulators.nearest import slips
from harness.simulators.noise_test import require_fbm

ERROR_PATHS = 256  # on which the error is measured at first; the reference on their refined noise is costly
MOST_STEPS = 4096  # to which a simulator is taken unasked: its cost may grow like the cube of that
STUDY_ALPHA = 1e-6  # of the test of the noise, where no verdict is asked for
UNREPORTED = (
    "Its distance from {} is about that scheme's own error, as if it draws more than it reports, such as convolutions "
    "or areas. So nothing bounds its order from above."
)
WITH_KERNEL = 'If it is a hybrid scheme, let it return "near" too; or "volterra", if it draws that process exactly.'
CANCELLED = "It may lack a slow term of {}, which its own error does not show."
OUR_NOISE = "As a scheme that takes our noise, it could be run on the experiments that would tell."


class Runs(Source):
    """Whose `budget` is in steps of one path and component."""

    budget = 0.0

    def study(self, request: Request) -> Study:
        with one_thread():
            runs = Levels(self, request)
            require_fbm(request.survey.problem, runs.batches, STUDY_ALPHA)
            runs.measure()
            return runs.study()

    def search(self, request: Request, limits: Limits) -> Search:
        return RunsSearch(self, request, limits)


class RunsSearch(Search):
    def __init__(self, source: Runs, request: Request, limits: Limits) -> None:
        self._end, self._left = time.monotonic() + (limits.max_seconds or math.inf), source.budget * limits.effort
        self._runs, self._noise_fault, self._noise_slip = Levels(source, request), "", math.nan
        self._wishes = dict[str, str]()  # the runs that the last round lacked, by remedy
        self._slips = slips(self._runs.nearest, request.survey, self._runs.batches[-1])
        choices = replace(request.choices, reference_steps=None)
        super().__init__(replace(request, schemes=(self._runs.nearest,), paths=None, choices=choices), limits)

    def run(self, wanted: Wanted, alpha: float, rounds: int = ROUNDS) -> Study:
        runs = self._runs
        if not runs.levels:
            try:
                self._noise_slip = require_fbm(self.survey.problem, runs.batches, alpha / ROUNDS)
            except LawMismatch as error:
                self._noise_fault = str(error)
            runs.measure(runs.request.paths or ERROR_PATHS)
        study = super().run(wanted, alpha, rounds)
        sentences = [self._suspicion(study), self._doubt(study, alpha), self.ending, *self._wishes.values()]
        if not (runs.levels[0].open or self._wishes):
            sentences.append("More runs would not settle it.")
        self.ending = " ".join(filter(None, sentences))
        return study

    def _suspicion(self, study: Study) -> str:
        """At a slow order, a distance that does not fall is hard to tell from one that falls as it should."""
        curves = [curve for curve in evidence_of(study).curves if curve.place == "runs" and not curve.flaw]
        if not any(curve.fitted().value < curve.flat for curve in curves):
            return ""
        name = self._runs.nearest.name
        return f"Its distance from {name} does not seem to fall, which points to a slip: compare their steps."

    def _doubt(self, study: Study, alpha: float) -> str:
        """Why the nearest scheme's curves give no upper end, if they do not."""
        possible, name = possible_rate(self._runs), self._runs.nearest.name
        slopes = [at_most(curve) for curve, _ in estimate_of(study, alpha).rates if curve.scheme]
        if study.status != "measured" or min(slopes, default=math.inf) + AGREES >= possible:
            return ""
        may_report = self.survey.problem.kernel and not self._runs.batches[0].reports
        doubt = (UNREPORTED if possible == math.inf else CANCELLED).format(name)
        return f"{doubt} {WITH_KERNEL if may_report else OUR_NOISE}"

    def table(self) -> Study:
        return self._runs.study()

    def evidence(self) -> Evidence:
        if self._noise_fault:
            return Evidence(failure=self._noise_fault)
        return with_runs(super().evidence(), self._runs, self._slips, self._noise_slip)

    def result(self, evidence: Evidence) -> Study:
        return with_evidence(self.table(), evidence)

    def _advance(self, found: Estimate, wanted: Interval) -> bool:
        self._wishes.clear()
        return super()._advance(found, wanted)

    def _cost(self, need: Need) -> float:
        return super()._cost(need) if need.curve.scheme else 0.0

    def _improve(self, need: Need) -> bool:
        if need.curve.scheme:  # no work on it gives back an upper end that the simulator's own error has taken
            doubted = not need.curve.asymptotic and need.remedies == ("steps",) and distance_ratio(self._runs)
            return not doubted and super()._improve(need)
        remedies = {"paths": self._longer_runs, "steps": self._finer_run}
        return any(remedies[remedy](need) for remedy in need.remedies if remedy in remedies)

    def _longer_runs(self, need: Need) -> bool:
        """The levels with the fewest paths get more."""
        runs, factor = self._runs, min(max(need.factor, 2), LARGEST_FACTOR)
        pairs = [(level, level.error if need.curve.experiment == STREAM else level.distance) for level in runs.levels]
        wanted = max(round_up(factor * min(measured.paths for _, measured in pairs)), FEWEST_PATHS)
        most = runs.request.paths or self.limits.max_paths or wanted
        goals = [(each, min(wanted, most, wanted if level.open else len(level.first))) for level, each in pairs]
        goals = [(measured, paths) for measured, paths in goals if paths > measured.paths]
        if not goals and not runs.levels[0].open:
            short = [f"{level.steps:,}" for level in runs.levels if len(level.first) < wanted]
            self._wishes["paths"] = f"Add runs of {', '.join(short)} steps, until each has {wanted:,} paths." * bool(
                short
            )
        if not goals or not self._takes(sum((paths - each.paths) * each.experiment.steps[0] for each, paths in goals)):
            return False
        for measured, paths in goals:
            measured.extend(paths, self._end)
        return True

    def _finer_run(self, _: Need) -> bool:
        runs, finest = self._runs, self._runs.levels[-1]
        steps, paths = REFINE * finest.steps, max(len(finest.first) // 2, FEWEST_PATHS)
        if self.survey.saturated:  # no steps that can be run would bound the order
            return False
        if not (more := runs.source.more(runs.request, steps)):
            # Each round is made by hand, so ask at once for as many levels as can show that a slope has settled.
            counts = [f"{steps * REFINE**k:,}" for k in range(max(LEVELS - len(runs.levels), 1))]
            wish = f"runs of {' and '.join(counts)}" if counts[1:] else f"a run of {steps:,}"
            self._wishes["steps"] = f"Add {wish} steps, with {paths:,} paths or more."
            return False
        if runs.request.choices.steps is not None or steps > MOST_STEPS * self.limits.effort:
            return False
        if self._takes(paths * steps):
            runs.add(more(seed_of(runs.request, steps), runs.request.paths or paths), runs.request.paths or ERROR_PATHS)
        return runs.levels[-1] is not finest

    def _takes(self, steps: int) -> bool:
        """From the simulator's budget. Saved runs cost nothing."""
        needed = steps * self.survey.problem.m * self._runs.levels[0].open
        if needed > self._left:
            self.ending = "The simulator's budget, which effort raises, ended first."
            return False
        self._left -= needed
        return True
