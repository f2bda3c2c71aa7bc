"""The experiment in space, as a study and its evidence, and what the usual search may add to it.

The order in space is that of the limit h -> 0. Exponential Euler takes each mode's noise exactly, so it shows that
limit on few steps, and stands in for any scheme that converges to the same solution.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from harness.base.values import Array, count, frozen
from harness.base.versions import library_versions
from harness.convergence import design
from harness.convergence.curve import FLAT, Curve, Quantity
from harness.convergence.estimate import Estimate, Evidence, Interval
from harness.convergence.find import searching
from harness.convergence.levels import Choices
from harness.convergence.measurement import Means
from harness.convergence.order import REFINE, Request
from harness.convergence.search import ROUNDS, Limits, Search
from harness.convergence.study import (
    AT_ROUNDING,
    FEWEST_PATHS,
    Status,
    Study,
    estimate_of,
    own_steps,
    with_evidence,
    with_tails,
)
from harness.convergence.sums import BATCHES
from harness.convergence.survey import Survey
from harness.convergence.terms import Cause
from harness.errors import BadInput
from harness.schemes import get_scheme, scheme_name
from harness.space.distances import Distances, Pair, Solution
from harness.space.family import ROOT_IN_B, Member
from harness.space.plan import Plan

OURS = "exponential_euler"
CLOSE = 0.02  # share of each error, within which a scheme's distance from ours does not matter
ROUNDING = 1e-12  # of the solution's size
IN_TIME = (4, 8, 16, 32)  # the steps on the whole interval, where a scheme's order in time is found
BUDGET = 2**27  # paths times steps times the reference's modes
TOO_ROUGH = "The noise, the start or f is too rough for more, or the family has an error of that order."
NO_LIMIT = f"The members do not converge. The equation may have no solution in L², or f may differ by size. {ROOT_IN_B}"


class InSpace:
    """On so many steps in time; and on a quarter of them, which shows what those steps do."""

    def __init__(self, plan: Plan, steps: int) -> None:
        self.plan, self.steps, self._coarse = plan, steps, steps // REFINE
        self.is_ours = plan.request.schemes[0] is get_scheme(OURS)
        largest = Solution(False, plan.reference, steps)
        self._triangle = [(Solution(False, 2 * plan.sizes[-1], steps), largest)]
        pairs = [*self._triangle, *self._from_ours()]
        for n in (steps, self._coarse):
            pairs += [*self._errors(n), *self._differences(n), *self._own_errors(n)]
        self.distances: Distances = plan.distances(OURS, pairs)

    def _errors(self, n: int) -> list[Pair]:
        return [(Solution(False, m, n), Solution(False, self.plan.reference, n)) for m in self.plan.sizes]

    def _differences(self, n: int) -> list[Pair]:
        return [(Solution(False, m, n), Solution(False, 2 * m, n)) for m in self.plan.sizes]

    def _own_errors(self, n: int) -> list[Pair]:
        reference = Solution(False, self.plan.reference, self.steps)
        return [(Solution(not self.is_ours, m, n), reference) for m in self.plan.sizes]

    def _from_ours(self) -> list[Pair]:
        return [(Solution(not self.is_ours, m, self.steps), Solution(False, m, self.steps)) for m in self.plan.sizes]

    @property
    def from_ours(self) -> float:
        """The scheme's largest distance from ours, as a share of the error in space."""
        rounding = ROUNDING * self.distances.errors.sizes[0] + 1e-300
        with np.errstate(invalid="ignore"):
            shares = self.distances.sizes(self._from_ours()) / (
                self.distances.sizes(self._errors(self.steps)) + rounding
            )
        return float(np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max())

    def ours(self) -> Study:
        errors = self.distances.of(self._errors(self.steps))
        return self._study(errors, self._of_the_reference(errors.sizes) + self._of_the_steps(self._errors))

    def differences(self) -> Study:
        return self._study(self.distances.of(self._differences(self.steps)), self._of_the_steps(self._differences))

    def own(self) -> Study:
        """All that the steps change may be the error in time."""
        errors = self.distances.of(self._own_errors(self.steps))
        with np.errstate(all="ignore"):
            in_time = np.abs(self.distances.sizes(self._own_errors(self._coarse)) / errors.sizes - 1)
        return self._study(errors, self._of_the_reference(errors.sizes) + in_time)

    def curve(self, study: Study) -> Curve:
        """Against the mesh width 1/(m + 1) of finite differences. A sum of modes is nearest a power of m + 1/2."""
        first, *_, last = self.distances.pairs.members.values()
        is_galerkin = np.allclose(first.rates, last.rates[first.modes_in(last)], rtol=1e-9, atol=0)
        return replace(own_steps(study), h=1 / (study.steps + (0.5 if is_galerkin else 1)), place="sizes")

    def _of_the_steps(self, pairs: Callable[[int], list[Pair]]) -> Array:
        """Our error in time is of order 1/2 or more. What all sizes share of it moves no slope."""
        with np.errstate(all="ignore"):
            change = np.log(self.distances.sizes(pairs(self._coarse)) / self.distances.sizes(pairs(self.steps)))
            return np.asarray(np.abs(change - change.mean()))

    def _of_the_reference(self, errors: Array) -> Array:
        """Its own error adds to the others at the angle between the last difference and the error beyond that."""
        *_, before, last = self.distances.sizes(self._differences(self.steps))
        whole, beyond = self.distances.sizes([self._errors(self.steps)[-1], *self._triangle])
        with np.errstate(all="ignore"):
            rate = np.log(before / last) / math.log(self.plan.sizes[-1] / self.plan.sizes[-2])
            cosine = min(abs(whole**2 - last**2 - beyond**2) / (2 * last * beyond), 1) if beyond else 1
            share = self.plan.beyond_the_reference(whole, rate) / errors
            return np.asarray(np.sqrt(1 + 2 * cosine * share + share**2) - 1)

    def _study(self, found: Means, shifts: Array) -> Study:
        plan, request, paths = self.plan, self.plan.request, self.distances.paths
        problem, (status, notes) = self.distances.pairs.members[plan.sizes[-1]].problem, self._status(found.sizes)
        study = Study(
            scheme=scheme_name(request.schemes[0]),
            status=status,
            steps=np.array(plan.sizes, dtype=np.int64),
            h=frozen(1 / np.array(plan.sizes)),
            errors=frozen(found.sizes),
            log_covariance=frozen(found.covariance),
            reference_shifts=frozen(np.nan_to_num(shifts, nan=np.inf, posinf=np.inf)),
            notes=notes,
            norm=request.norms[0].name,
            moment=request.norms[0].moment,
            paths=paths,
            batches=min(BATCHES, paths),
            seed=request.seed,
            reference=OURS,
            reference_steps=plan.reference,
            time_steps=self.steps,
            uniform=True,
            hurst=problem.hurst,
            m=problem.m,
            M=problem.M,
            t0=problem.t0,
            T=problem.T,
            norm_A=0.0,
            slowest_rate=0.0,
            versions=dict(library_versions()),
        )
        return with_tails(study, found.tails)

    def _status(self, errors: Array) -> tuple[Status, tuple[str, ...]]:
        blown = self.distances.diverged(each for each in self.distances.pairs.solutions if each.steps == self.steps)
        if ours := [each.size for each in blown if not each.own]:
            return "reference diverged", (f"The reference diverged at the size {ours[-1]}. Give more steps.",)
        if np.isinf(errors).any():
            return "diverged", (f"The scheme diverged at the size {blown[-1].size}, on {self.steps} steps.",)
        lost = errors <= ROUNDING * self.distances.errors.sizes[0]
        if lost.all():
            return "exact", ("The errors are at rounding level: the smallest size holds the whole solution.",)
        if lost.any():
            return "rounding", (AT_ROUNDING,)
        return "measured", ()


class OnWindows(Search):
    """Windows resolve every mode, which is what shows whether a scheme solves this equation."""

    def _on_the_interval(self) -> None:
        return


class SpaceSearch(Search):
    """More paths, larger sizes and more steps, as far as the caller left them open."""

    def __init__(self, request: Request, limits: Limits, plan: Plan, steps: int | None, *, sizes_open: bool) -> None:
        self.limits, self.request, self.ending, self.others = limits, request, "", []
        self.deadline, self._left = time.monotonic() + (limits.max_seconds or math.inf), BUDGET * limits.effort
        self._sizes_open, self._steps_open = sizes_open, steps is None
        if isinstance(steps, list | tuple):
            raise BadInput(f"steps must be one number, got {steps}. The levels are sizes; or see space_and_time.")
        if steps is not None and count("steps", steps) % REFINE:
            raise BadInput(f"steps must be a multiple of {REFINE}, since a quarter of them are run too; got {steps}")
        self._begin(InSpace(replace(plan, request=request), steps or plan.usual_steps))

    def _begin(self, experiment: InSpace) -> None:
        self._experiment = experiment
        self._extend(self.request.paths or min(FEWEST_PATHS, self.limits.max_paths or FEWEST_PATHS))

    def _extend(self, paths: int) -> None:
        distances = self._experiment.distances
        self._left -= (paths - distances.paths) * distances.cost
        distances.extend(paths, self.deadline)

    @cached_property
    def _timed(self) -> Member:
        """The last member when the order in time was first needed. That is not found again on larger sizes."""
        return self._experiment.distances.pairs.members[self._experiment.plan.sizes[-1]]

    @cached_property
    def _in_time(self) -> Interval:
        """The scheme's order in time on that member, as far as it takes to tell whether it converges."""

        def wanted(found: Estimate) -> Interval:
            return Interval(-math.inf, FLAT) if found.order < FLAT else Interval(FLAT / 2, math.inf)

        problem = self._timed.problem
        request = replace(self.request, survey=Survey(problem), choices=Choices(IN_TIME), paths=FEWEST_PATHS)
        with searching(request, replace(self.limits, max_paths=None, windows=True), OnWindows) as search:
            return estimate_of(search.run(wanted, 1e-6), 1e-6).interval

    def _stands_in(self) -> bool:
        experiment = self._experiment
        return experiment.from_ours <= CLOSE or (math.isfinite(experiment.from_ours) and self._in_time.low > 0)

    def table(self) -> Study:
        experiment = self._experiment
        if experiment.from_ours <= CLOSE:
            return replace(experiment.ours(), errors=experiment.own().errors)
        size, study = self._timed.size, experiment.ours() if self._stands_in() else experiment.own()
        if study.status != "measured":
            return study
        if self._stands_in():
            note = (
                f"On {experiment.steps} steps the scheme's error in time is up to {experiment.from_ours:.2g} times "
                f"that in space. It converges in time, with an order of at least {self._in_time.low:.2f} at the size "
                f"{size}, so these are its errors in the limit h -> 0, which {OURS} gives."
            )
        else:
            note = f"At the size {size} the scheme {self._doubt()}, so these errors include those in time."
        return replace(study, notes=(*study.notes, note))

    def _is_inconsistent(self) -> bool:
        return -math.inf < self._in_time.high < FLAT

    def _doubt(self) -> str:
        return (
            "converges in time to another equation" if self._is_inconsistent() else "is not shown to converge in time"
        )

    def evidence(self) -> Evidence:
        study = self.table()
        if study.status == "diverged" and self._steps_open:  # they were our choice, and no fault of the scheme
            flaw = f"{study.notes[0]} One that is explicit in A needs h|A| below 2: give more steps, or smaller sizes."
            return Evidence((replace(own_steps(study), flaw=flaw, cure="reference"),))
        if study.status != "measured":
            return Evidence((own_steps(study),))
        curves = [self._experiment.curve(study)]
        if self._stands_in():
            differences = self._experiment.curve(self._experiment.differences())
            curves = [replace(differences, quantity=Quantity("difference")), replace(curves[0], role="optional")]
        elif not self._is_inconsistent():
            curves = [replace(curves[0], flaw=f"{study.notes[-1]} Judge its order in time first.", cure=None)]
        elif curves[0].cure == "reference":
            curves = [replace(curves[0], flaw=f"{study.notes[-1]} They hide the order in space: give more steps.")]
        slope = curves[0].fitted().value
        text = (TOO_ROUGH if slope > FLAT / 4 else NO_LIMIT) if self._stands_in() else study.notes[-1]
        causes = (Cause(slope, text),) if math.isfinite(slope) else ()
        scope = f"Checked on {study.paths:,} paths, up to the size {study.steps[-1]}. The order is that of those sizes."
        return Evidence(tuple(curves), rounds=ROUNDS, candidates=len(curves), scope=scope, causes=causes)

    def result(self, evidence: Evidence) -> Study:
        return with_evidence(self.table(), evidence)

    def _advance(self, found: Estimate, wanted: Interval) -> bool:
        if self.out_of_time():
            return False
        below, above = design.needs(found, wanted)
        return any(self._remedied(remedy) for need in (*below, *above) for remedy in need.remedies)

    def _remedied(self, remedy: str) -> bool:
        plan, steps, paths = self._experiment.plan, self._experiment.steps, self._experiment.distances.paths
        if remedy == "paths":
            if self.request.paths or 2 * paths > (self.limits.max_paths or math.inf):
                return False
            if affordable := self._within_budget(paths * self._experiment.distances.cost):
                self._extend(2 * paths)
            return affordable
        if not (self._sizes_open if remedy == "steps" else self._steps_open):
            return False
        finer = InSpace(plan.doubled(), steps) if remedy == "steps" else InSpace(plan, REFINE * steps)
        if affordable := self._within_budget((self.request.paths or FEWEST_PATHS) * finer.distances.cost):
            self._begin(finer)
        return affordable

    def _within_budget(self, work: float) -> bool:
        self.ending = "The work budget, which effort raises, ended first." * (work > self._left)
        return work <= self._left
