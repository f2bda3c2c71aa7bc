"""The verdict on an exported folder."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path

import numpy as np

from harness.base.floats import usual_errors
from harness.base.values import EPS
from harness.checks.advice import more_pairs, obstacles
from harness.checks.claim import Claim
from harness.checks.inquiry import decide_once
from harness.checks.verdict import Verdict
from harness.checks.whole import round_up
from harness.equation.eigenbasis import Frame
from harness.equation.grid import Grid
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.noise.sampler import Solved
from harness.outside.answers import Answers, Outputs
from harness.outside.export import request_of
from harness.outside.manifest import SAME_EQUATION, Manifest, Settings, fingerprint, kept
from harness.schemes.running import run_at
from harness.studies.order import REFINE, Request
from harness.studies.plan import make_plan
from harness.studies.reference import FinerScheme
from harness.studies.study import paths_for_tails, views_of
from harness.studies.view import Place
from harness.views import moving, terms
from harness.views.look import halvings
from harness.views.lookout import Lookout
from harness.views.probes import Probes
from harness.views.source import Need, Source

LEAST_GROWTH, MOST_GROWTH = 4, 64  # of the effort, from one export to the next


@usual_errors
def judge_folder(
    folder: Path, manifest: Manifest, problem: Problem, claim: Claim, alpha: float, **norm: object
) -> Verdict:
    states = np.array(kept(folder, "states"))
    then = kept(folder, "equation")
    now = fingerprint(problem, states) if states.shape[1:] == (problem.m,) else np.empty(0)
    rounding = 100 * EPS * np.abs(then[np.isfinite(then)]).max(initial=0)
    if now.shape != then.shape or not np.allclose(now, then, SAME_EQUATION, rounding, equal_nan=True):
        raise BadInput(f"the case's equation is not the one that was exported to {folder}: export it again")
    outputs, (study,) = Outputs(folder, manifest, problem), manifest.having("study")
    request = request_of(problem, manifest.settings, **norm)
    scheme = Answers(outputs, study, request.survey.scheme)
    scheme.nudged = outputs.single(*manifest.having("nudged"))
    choices = replace(request.choices, steps=study.levels, reference_steps=study.kept[0])
    plan = make_plan(request.survey, [scheme], choices)
    assert isinstance(plan.reference, FinerScheme)
    plan = replace(plan, reference=_KeptReference(plan.reference.scheme, plan.reference.rate, answers=scheme))
    request = replace(request, schemes=(scheme,), paths=study.paths, plan=plan)
    return decide_once(request, claim, alpha, manifest.settings.windows, partial(_looks, request, outputs))


def settling(verdict: Verdict, settings: Settings) -> Settings | None:
    """The export that should settle an inconclusive verdict, if any can."""
    study, remedies = verdict.study, set(verdict.remedies)
    if not remedies:
        return None
    if "paths" in remedies:
        views = [view for view in obstacles(views_of(study), verdict.claim, verdict.alpha) if not view.flaw]
        growths = [2 * more_pairs(view, verdict.claim, verdict.alpha) for view in views]
        growth = round_up(min(max(LEAST_GROWTH, 2 * paths_for_tails(study) / study.paths, *growths), MOST_GROWTH))
        settings = replace(settings, effort=growth * settings.effort, paths=None)
    if "steps" in remedies:
        steps = settings.steps and (REFINE * study.steps).tolist()
        reference_steps = settings.reference_steps and REFINE * settings.reference_steps
        settings = replace(settings, refine=REFINE * settings.refine, steps=steps, reference_steps=reference_steps)
    elif "reference" in remedies:
        settings = replace(settings, reference_steps=REFINE * study.reference_steps)
    return replace(settings, seed=settings.seed + 1)


@dataclass(frozen=True)
class _KeptReference(FinerScheme):
    """Runs on the folder's noise."""

    answers: Answers = field(kw_only=True)

    def frame(self, problem: Problem) -> Frame:
        return Frame(problem)

    def sampler(self, problem: Problem, grid: Grid) -> "_KeptSampler":
        return _KeptSampler(problem, self)


@dataclass(frozen=True)
class _KeptSampler:
    problem: Problem
    reference: _KeptReference

    def draw(self, seed: np.random.SeedSequence, paths: int) -> Solved:
        u0, (noise,) = self.reference.answers.draw(paths)
        return Solved(u0, noise, partial(run_at, self.reference.scheme, self.problem, u0, noise))


class _Answered(Probes):
    def __init__(self, request: Request, outputs: Outputs) -> None:
        super().__init__(request, outputs.manifest.having("study")[0].levels)
        self._outputs, self.substeps = outputs, 1

    @cached_property
    def placement(self) -> moving.Placement | None:
        if not (calls := self._outputs.manifest.having("placement")):
            return None
        first, scheme = calls[0], self._outputs.in_turn(calls)
        follows = moving.follows(self.request.survey, scheme, first.t0, self._outputs.starts(first)[::2], *first.levels)
        return moving.Placement(first.t0, self.states, "") if follows else None

    @cached_property
    def terms(self) -> terms.Terms:
        if not (calls := self._outputs.manifest.having("terms")) or (
            calls[0].T != self.problem.T and not self.placement
        ):
            return terms.Terms()
        first, outputs = calls[0], self._outputs
        place = first.moved(self.problem), first.grid(*first.levels)
        noise = outputs.noise(first, first.kept[0], slice(None), first.paths)
        with np.errstate(all="ignore"):
            return terms.fitted(outputs.in_turn(calls), *place, outputs.starts(first), noise)


def _looks(request: Request, outputs: Outputs) -> tuple[Lookout, list[tuple[Source, Need]]]:
    lookout, needs = Lookout(probes := _Answered(request, outputs)), []
    for part in outputs.manifest.having("window", "fine") if lookout.placement() else outputs.manifest.having("fine"):
        answers, finest = Answers(outputs, part, probes.reference), part.grid(part.levels[-1])
        fields = {"levels": halvings(finest, len(part.levels)), "restart": part.restart, "kept": answers.draw}
        fields["turns"] = False
        place: Place = "fine" if part.role == "fine" else "window"
        source = lookout.add(place, part.drive, part.moved(probes.problem), finest, scheme=answers, **fields)
        needs.append((source, Need(pairs=part.paths // 2)))
    return lookout, needs
