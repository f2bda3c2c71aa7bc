"""The verdict on an exported folder."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import scipy

from harness.base.floats import usual_errors
from harness.base.values import EPS, Array
from harness.convergence import hard_coded, terms
from harness.convergence.curve import Place
from harness.convergence.evidence import gather, of_study, with_notes
from harness.convergence.experiment import on_halvings, on_plain_noise
from harness.convergence.measurement import Measurement
from harness.convergence.order import REFINE, Request
from harness.convergence.probes import Probes
from harness.convergence.reading import Reading, excess_rounding
from harness.convergence.run import Run
from harness.convergence.search import judged_request
from harness.convergence.study import paths_for_tails, round_up
from harness.convergence.tabulate import checked_study
from harness.equation.problem import Problem, parts
from harness.errors import BadInput, NotFinite
from harness.outside.answers import Answers, Outputs
from harness.outside.export import request_of
from harness.outside.manifest import SAME_EQUATION, Manifest, Settings, fingerprint, kept
from harness.verdict.claim import Claim
from harness.verdict.judge import Verdict, judge, open_needs, slower_term

FEWEST_STEPS = 16  # of a level that is read; format 1 has coarser ones
SAME_LAW = 1e-9  # the p-value below which a random start is another one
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
    _require_same_start(problem, outputs.starts(study))
    scheme = Answers(outputs, study)
    scheme.nudged = outputs.single(*manifest.having("nudged"))
    choices = replace(request.choices, steps=study.levels, reference_steps=study.kept[0])
    request = judged_request(replace(request, schemes=(scheme,), choices=choices))
    experiment = replace(request.experiment(), source=scheme.draw, turns=False)
    measured = Measurement(Run(experiment, request.schemes, request.norms), request.seed, request.execution)
    measured.extend(study.paths)

    settings, probes = manifest.settings, _Answered(request, outputs)
    others = list(_others(probes, outputs))
    excess = excess_rounding(others, probes.rounding)
    readings = [Reading(each, probes.rounding, excess) for each in others]
    notes = [hard_coded.note_on(probes.placement)] if others else []
    notes.append(outputs.note_on_age())

    def judged(*, in_the_limit: bool) -> Verdict:
        evidence = gather(measured, of_study(measured, probes.survey), readings, probes, in_the_limit=in_the_limit)
        found = with_notes(checked_study(measured, probes.survey), others, probes, evidence, notes)
        return judge(found, claim.order, claim.tolerance, alpha, claim.at_least)

    in_the_limit = settings.steps is None if settings.windows is None else settings.windows
    verdict = judged(in_the_limit=in_the_limit)
    if verdict.outcome == "pass" and others and not in_the_limit:
        return slower_term(verdict, judged(in_the_limit=True).study)
    return verdict


def _require_same_start(problem: Problem, exported: Array) -> None:
    """A random start is held against its law, component by component."""
    now = parts(problem).start.draw(np.random.default_rng(0), len(exported))
    if (now == now[0]).all():
        same = np.allclose(exported, now, SAME_EQUATION, 0)
    else:
        same = scipy.stats.ks_2samp(exported, now, method="asymp").pvalue.min() > SAME_LAW / problem.m
    if not same:
        raise BadInput("the case's u0 is not the one that was exported: export it again")


def settling(verdict: Verdict, settings: Settings) -> Settings | None:
    """The export that should settle an inconclusive verdict, if any can."""
    if not verdict.remedies:
        return None
    study, remedy = verdict.study, verdict.remedies[0]
    if remedy == "paths":
        growths = [
            2 * need.factor for need in open_needs(study, verdict.claim, verdict.alpha) if "paths" in need.remedies
        ]
        growth = round_up(min(max(LEAST_GROWTH, 2 * paths_for_tails(study) / study.paths, *growths), MOST_GROWTH))
        settings = replace(settings, effort=growth * settings.effort, paths=None)
    elif remedy == "steps":
        steps = settings.steps and (REFINE * study.steps).tolist()
        reference_steps = settings.reference_steps and REFINE * settings.reference_steps
        settings = replace(settings, refine=REFINE * settings.refine, steps=steps, reference_steps=reference_steps)
    else:
        settings = replace(settings, reference_steps=REFINE * study.reference_steps)
    return replace(settings, seed=settings.seed + 1)


class _Answered(Probes):
    def __init__(self, request: Request, outputs: Outputs) -> None:
        super().__init__(request, outputs.manifest.having("study")[0].levels[1])
        self._outputs = outputs

    @cached_property
    def placement(self) -> hard_coded.Placement | None:
        """The second half of the probe's starts are the problem's own."""
        if not (calls := self._outputs.manifest.having("placement")):
            return None
        first, starts = calls[0], self._outputs.starts(calls[0])[::2]
        moved = hard_coded.Placement(first.t0, self.states, "")
        with suppress(NotFinite):  # which is no sign that anything is hard-coded
            if hard_coded.follows(self.survey, self._outputs.in_turn(calls), first.t0, starts, *first.levels):
                return moved
            own = starts[len(starts) // 2 :]
            fixed = (own == own[0]).all()
            if fixed and hard_coded.follows(self.survey, self._outputs.in_turn(calls), first.t0, own, *first.levels):
                return hard_coded.placed(self.survey, first.t0, None)
            return None
        return moved

    @cached_property
    def affine_probe(self) -> Array | None:
        return next(map(self._outputs.single, self._outputs.manifest.having("affine")), None)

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


def _others(probes: Probes, outputs: Outputs) -> Iterator[Measurement]:
    placement, request = probes.placement, probes.request
    taken = outputs.manifest.having("window", "fine") if placement else outputs.manifest.having("fine")
    for number, part in enumerate(taken, start=1):
        if part.drive != "fbm" and not probes.plain_kinds:
            continue
        in_window = part.role == "window"
        own_start = probes.survey.starts[0] if in_window and placement and placement.states is None else None
        answers, fine = Answers(outputs, part, own_start), part.grid(part.levels[-1])
        levels = len([n for n in part.levels[:-1] if n >= FEWEST_STEPS])
        place: Place = "window" if in_window else "whole"
        experiment = on_halvings(part.moved(probes.problem), fine, levels, probes.reference, place)
        if part.drive != "fbm":
            experiment = on_plain_noise(experiment, "smooth" if part.drive == "zero" else part.drive)
        run = Run(replace(experiment, source=answers.draw, turns=False), (answers,), (probes.norm,))
        measured = Measurement(run, request.seed, request.execution, number)
        measured.extend(part.paths // 2, referenced=not in_window or probes.errors_in_windows)
        yield measured
