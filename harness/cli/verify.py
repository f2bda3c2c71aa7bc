"""fbm-harness verify"""

import itertools
import warnings
from argparse import Namespace
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

from harness.base.unstated import CASE_SCHEME
from harness.base.values import number
from harness.catalogue.case import Case, Variant, broken_declaration, claim_for, origin_of, scheme_for
from harness.cli import choosing
from harness.cli.tasks import Task, entry_of, entry_of_order, work_through
from harness.convergence.find import find_order
from harness.convergence.order import strong_request
from harness.engine.progress import Progress
from harness.equation.problem import beyond_the_paper
from harness.errors import BadInput, CoarseStepsWarning
from harness.report.entry import Entry
from harness.schemes import Scheme, get_scheme, scheme_name
from harness.schemes.scheme import Outside
from harness.theory.assumptions import beyond_the_theorem, conclusion, findings_table
from harness.verdict.claim import Claim
from harness.verdict.decide import decide


def verify(arguments: Namespace) -> int:
    with ExitStack() as stack:
        tasks, broken = _tasks(arguments, stack)
        title = f"fbm-harness: {', '.join(sorted({task.scheme for task in tasks}))}"
        return work_through(tasks, title, arguments, broken=broken)


def _tasks(arguments: Namespace, stack: ExitStack) -> tuple[list[Task], list[BadInput]]:
    Claim(1.0 if arguments.order is None else arguments.order, arguments.tolerance)  # refused once, not per case
    number("--alpha", arguments.alpha, 0, 1)
    choosing.limits(arguments)
    variants, broken = choosing.chosen_variants(arguments)
    given = [CASE_SCHEME] if arguments.scheme is CASE_SCHEME else [[name] for name in dict.fromkeys(arguments.scheme)]
    each = [
        (own := Namespace(**{**vars(arguments), "scheme": scheme}), *choosing.scheme_or_program(own))
        for scheme in given
    ]
    options, reference_digest = choosing.study_options(arguments)
    options |= stack.enter_context(choosing.machines(arguments))
    tasks = []
    for variant, (own, chosen, digest) in itertools.product(variants, each):
        scheme, command = scheme_for(variant.case, chosen), choosing.repeat_command(own, variant)
        key = choosing.work_key(command, [origin_of(variant.case).digest, digest, reference_digest])
        if isinstance(scheme, Outside):  # there is no telling which files a program reads
            key = ""
        run, label = partial(verified, variant, scheme, own, options), scheme_name(get_scheme(scheme))
        name = f"{variant}-{label}" if len(each) > 1 else str(variant)
        tasks.append(Task(name, variant.case.description, command, key, run, choosing.subject_of(own, variant), label))
    return tasks, broken


def verified(
    variant: Variant, scheme: Scheme, arguments: Namespace, options: dict[str, Any], progress: Progress
) -> Entry:
    """The verdict on the order. The assumptions fail it only where they contradict the case's own statements."""
    options = {**options, "steps": choosing.steps_for(variant, scheme, options["steps"])}
    if arguments.order is None and variant.case.order is None:
        return _measured(variant, scheme, arguments, {"progress": progress, **options})
    if arguments.order is None:
        order, at_least, source = claim_for(variant, scheme, options["steps"])
    else:
        order, at_least, source = arguments.order, False, "from --order"
    claim = Claim(order, arguments.tolerance, at_least or arguments.at_least)
    request = strong_request(variant.problem, scheme, progress=progress, **options)
    with warnings.catch_warnings(action="ignore", category=CoarseStepsWarning):  # the study's notes say it
        verdict = decide(request, claim, arguments.alpha, choosing.limits(arguments))
    entry = entry_of(verdict, f"({source})", variant.problem)
    details = [*entry.details, *_published(variant.case)]
    if beyond_the_paper(variant.problem):
        return replace(entry, details=[*details, beyond_the_theorem(variant.problem)])
    found = variant.assumptions()
    entry = replace(entry, details=[*details, conclusion(found)], tables={"assumptions": findings_table(found)})
    if contradiction := broken_declaration(variant.case, found):
        return replace(entry, outcome="fail", lines=[f"{contradiction} See the table with -v.", *entry.lines])
    return entry


def _measured(variant: Variant, scheme: Scheme, arguments: Namespace, options: dict[str, Any]) -> Entry:
    found = find_order(variant.problem, scheme, alpha=arguments.alpha, **vars(choosing.limits(arguments)), **options)
    entry = entry_of_order(found, arguments.alpha, variant.problem)
    lines = ["The case claims no strong order, so it is only measured.", *entry.lines]
    return replace(entry, lines=lines, details=[*entry.details, *_published(variant.case)])


def _published(case: Case) -> list[str]:
    return [f"{title}: {text}." for title, text in (("Source", case.source), ("Conditions", case.conditions)) if text]
