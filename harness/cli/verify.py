"""fbm-harness verify"""

import warnings
from argparse import Namespace
from functools import partial
from typing import Any

from harness.base.unstated import CASE_SCHEME
from harness.base.values import number
from harness.catalogue.case import Case, Variant, broken_declaration, claim_for, origin_of, scheme_for
from harness.checks.claim import Claim
from harness.checks.inquiry import Limits, decide
from harness.cli import choosing
from harness.cli.tasks import Task, work_through
from harness.engine.progress import Progress
from harness.equation.problem import beyond_the_paper
from harness.errors import BadInput, CoarseStepsWarning
from harness.report.entry import Entry
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.studies.order import strong_request
from harness.theory.assumptions import beyond_the_theorem, conclusion, findings_table


def verify(arguments: Namespace) -> int:
    Claim(1.0 if arguments.order is None else arguments.order, arguments.tolerance)  # refused once, not per case
    number("--alpha", arguments.alpha, 0, 1)
    _limits(arguments)
    variants, broken = choosing.chosen_variants(arguments)
    scheme, scheme_digest = _scheme(arguments)
    options, reference_digest = choosing.study_options(arguments)
    with choosing.machines(arguments) as machines:
        tasks = []
        for variant in variants:
            command = choosing.repeat_command(arguments, variant)
            key = choosing.work_key(command, [origin_of(variant.case).digest, scheme_digest, reference_digest])
            run = partial(verified, variant, scheme_for(variant.case, scheme), arguments, {**options, **machines})
            tasks.append(Task(str(variant), variant.case.description, command, key, run))
        names = {scheme_name(get_scheme(scheme_for(variant.case, scheme))) for variant in variants}
        title = f"fbm-harness: {', '.join(sorted(names))}"
        return work_through(tasks, title, arguments.out, resume=arguments.resume, broken=broken)


def verified(
    variant: Variant, scheme: Scheme, arguments: Namespace, options: dict[str, Any], progress: Progress
) -> Entry:
    """The verdict on the order. The assumptions fail it only where they contradict the case's own statements."""
    options = {**options, "steps": options.get("steps") or variant.case.steps}
    if arguments.order is None:
        order, at_least, source = claim_for(variant, scheme, options["steps"])
    else:
        order, at_least, source = arguments.order, False, "from --order"
    claim = Claim(order, arguments.tolerance, at_least or arguments.at_least)
    request = strong_request(variant.problem, scheme, progress=progress, **options)
    with warnings.catch_warnings(action="ignore", category=CoarseStepsWarning):  # the study's notes say it
        verdict = decide(request, claim, arguments.alpha, _limits(arguments))
    lines = [f"Claimed {claim} ({source}). {verdict.reason}", verdict.study.diagnosis, _published(variant.case)]
    lines = list(filter(None, lines))
    if beyond_the_paper(variant.problem):
        return Entry("", verdict.outcome, [*lines, beyond_the_theorem(variant.problem)], study=verdict.study)
    lines.append(conclusion(found := variant.assumptions()))
    if contradiction := broken_declaration(variant.case, found):
        lines.insert(0, contradiction)
    outcome = "fail" if contradiction else verdict.outcome
    return Entry("", outcome, lines, tables={"assumptions": findings_table(found)}, study=verdict.study)


def _scheme(arguments: Namespace) -> tuple[Scheme, str]:
    if arguments.program is None:
        if given := [name for name in ("format", "needs", "timeout") if getattr(arguments, name) is not None]:
            raise BadInput(f"--{given[0]} is for a --program, and none was given")
        return choosing.chosen_scheme(arguments.scheme)
    if arguments.scheme is not CASE_SCHEME:
        raise BadInput("--program and --scheme exclude each other")
    return choosing.chosen_program(arguments)


def _published(case: Case) -> str:
    return " ".join(
        f"{title}: {text}." for title, text in (("Source", case.source), ("Conditions", case.conditions)) if text
    )


def _limits(arguments: Namespace) -> Limits:
    return Limits(arguments.max_paths, arguments.effort, arguments.windows, arguments.max_seconds)
