"""fbm-harness verify"""

import warnings
from argparse import Namespace
from functools import partial
from typing import Any

from harness.base.values import number
from harness.catalogue.case import Variant, broken_declaration, source_of
from harness.checks.claim import Claim, default_claim
from harness.checks.inquiry import Limits, decide
from harness.cli import choosing
from harness.cli.tasks import Task, work_through
from harness.engine.progress import Progress
from harness.errors import CoarseStepsWarning
from harness.report.entry import Entry
from harness.schemes import SchemeFunction, scheme_name
from harness.studies.order import strong_request
from harness.theory.assumptions import conclusion, findings_table


def verify(arguments: Namespace) -> int:
    Claim(1.0 if arguments.order is None else arguments.order, arguments.tolerance)  # refused once, not per case
    number("--alpha", arguments.alpha, 0, 1)
    _limits(arguments)
    variants, broken = choosing.chosen_variants(arguments)
    scheme, scheme_digest = choosing.chosen_scheme(arguments.scheme)
    options, reference_digest = choosing.study_options(arguments)
    with choosing.machines(arguments) as machines:
        tasks = []
        for variant in variants:
            command = choosing.repeat_command(arguments, variant)
            key = choosing.work_key(command, [source_of(variant.case).digest, scheme_digest, reference_digest])
            run = partial(verified, variant, scheme, arguments, {**options, **machines})
            tasks.append(Task(str(variant), variant.case.description, command, key, run))
        title = f"fbm-harness: {scheme_name(scheme)}"
        return work_through(tasks, title, arguments.out, resume=arguments.resume, broken=broken)


def verified(
    variant: Variant, scheme: SchemeFunction, arguments: Namespace, options: dict[str, Any], progress: Progress
) -> Entry:
    """The verdict on the order. The assumptions fail it only where they contradict the case's own statements."""
    options = {**options, "steps": options.get("steps") or variant.case.steps}
    if arguments.order is None:
        order, at_least, source = default_claim(variant.problem, scheme, variant.order, options["steps"])
    else:
        order, at_least, source = arguments.order, False, "from --order"
    claim = Claim(order, arguments.tolerance, at_least or arguments.at_least)
    request = strong_request(variant.problem, scheme, progress=progress, **options)
    with warnings.catch_warnings(action="ignore", category=CoarseStepsWarning):  # the study's notes say it
        verdict = decide(request, claim, arguments.alpha, _limits(arguments))
    found = variant.assumptions()
    lines = [f"Claimed {claim} ({source}). {verdict.reason}", conclusion(found)]
    if verdict.study.diagnosis:
        lines.insert(1, verdict.study.diagnosis)
    if contradiction := broken_declaration(variant.case, found):
        lines.insert(0, contradiction)
    outcome = "fail" if contradiction else verdict.outcome
    return Entry("", outcome, lines, tables={"assumptions": findings_table(found)}, study=verdict.study)


def _limits(arguments: Namespace) -> Limits:
    return Limits(arguments.max_paths, arguments.effort, arguments.windows, arguments.max_seconds)
