"""fbm-harness measure, compare, sweep and limit: they measure, and give no verdict."""

import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace

from harness.base.table import Table
from harness.catalogue.case import Variant, require_known, scheme_for
from harness.cli import choosing
from harness.cli.tasks import Task, entry_of_order, work_through
from harness.convergence import comparison, sweeps
from harness.convergence.find import find_order
from harness.convergence.levels import Choices, study_experiment
from harness.convergence.reference import is_slow
from harness.convergence.survey import Survey
from harness.engine.progress import Progress
from harness.equation.problem import Problem
from harness.errors import CoarseStepsWarning
from harness.report.entry import Entry
from harness.schemes import BUILT_IN, Scheme
from harness.theory.limit import ErrorLimit, error_limit, rms, steps_for_error

# Not Adams, the reference when the trapezoid scheme is under test; nor those that are there for a g.
ADDITIVE = [
    "exponential_euler",
    "exponential_trapezoid",
    "exponential_euler_increment",
    "euler",
    "linearly_implicit_euler",
]


def measure(arguments: Namespace) -> int:
    variant, (options, _) = choosing.chosen_variant(arguments), choosing.study_options(arguments)
    scheme = scheme_for(variant.case, choosing.scheme_or_program(arguments)[0])
    options |= {"steps": choosing.steps_for(variant, scheme, options["steps"]), **vars(choosing.limits(arguments))}

    def run(progress: Progress) -> Entry:
        with choosing.machines(arguments) as machines:
            given = {"progress": progress, **options, **machines}
            found = find_order(variant.problem, scheme, arguments.precision, arguments.alpha, **given)
        entry = entry_of_order(found, arguments.alpha, variant.problem)
        return entry if found.settled or entry.outcome == "fail" else replace(entry, outcome="inconclusive")

    return one_task(arguments, variant, f"measure-{variant}", run)


def compare(arguments: Namespace) -> int:
    variant, (options, _) = choosing.chosen_variant(arguments), choosing.study_options(arguments)
    given = [choosing.chosen_scheme(name)[0] for name in arguments.scheme or []]
    schemes, name = given or _usual_schemes(variant), f"compare-{variant}"
    options["steps"] = options["steps"] or variant.case.steps

    def run(progress: Progress) -> Entry:
        with choosing.machines(arguments) as machines:
            result = comparison.compare(variant.problem, schemes, progress=progress, **options, **machines)
        columns = {"scheme": "", **{f"seconds at {n}": ".2e" for n in result.studies[0].steps}}
        cost = Table(
            columns, [(s.scheme, *row) for s, row in zip(result.studies, result.seconds.tolist(), strict=True)]
        )
        raised = any(study.status == "raised" for study in result.studies)
        tables = {"errors": comparison.comparison_table(result), "cost": cost}
        return Entry(
            "",
            "error" if raised else "measured",
            comparison.comparison_lines(result),
            tables=tables,
            drawn=result,
            parts={f"-{i}-{s.scheme}": s for i, s in enumerate(result.studies, 1)},
        )

    return one_task(arguments, variant, name, run)


def _usual_schemes(variant: Variant) -> list[Scheme]:
    own, problem = variant.case.scheme, variant.problem
    usual = [
        name
        for name, scheme in BUILT_IN.items()
        if scheme.takes_g and scheme.takes_kernel == bool(problem.kernel) and scheme.applies(problem)
    ]
    usual = usual if is_slow(problem) else ADDITIVE
    return [*usual, *([own] if own not in usual and own != "exponential_euler" else [])]


def sweep(arguments: Namespace) -> int:
    variant, (options, _) = choosing.chosen_variant(arguments), choosing.study_options(arguments)
    scheme, parameter = scheme_for(variant.case, choosing.one_scheme(arguments)[0]), arguments.parameter
    values = [value for several in arguments.values for value in several]
    require_known(variant.case, [parameter])
    name, options["steps"] = f"sweep-{variant}-{parameter}", options["steps"] or variant.case.steps

    def run(progress: Progress) -> Entry:
        def member(**value: object) -> Problem:
            return Variant(variant.case, {**variant.values, **value}).problem

        with choosing.machines(arguments) as machines:
            result = sweeps.sweep(member, parameter, values, scheme=scheme, progress=progress, **options, **machines)
        each = {f"={value}": study for value, study in zip(result.values, result.studies, strict=True)}
        line = f"{result.studies[0].scheme} along {parameter}, in the {arguments.norm} norm, seed {arguments.seed}."
        lines, tables = [line, *sweeps.guesses(result)], {"sweep": sweeps.sweep_table(result)}
        return Entry("", "measured", lines, tables=tables, drawn=result, parts=each)

    return one_task(arguments, variant, name, run, parameter, *values)


def limit(arguments: Namespace) -> int:
    variant = choosing.chosen_variant(arguments)

    def run(progress: Progress) -> Entry:
        problem, paths, seed = variant.problem, arguments.paths, arguments.seed
        steps = sorted(
            arguments.steps or [level.n for level in study_experiment(Survey(problem), [], Choices()).levels]
        )
        limits: list[ErrorLimit] = []
        for n in steps:
            progress(len(limits) * paths, len(steps) * paths)
            limits.append(error_limit(problem, n, paths, seed))
        lines = [f"{limits[-1]}; seed {seed}.", "This is numerical evidence, not a proof."]
        if arguments.target is not None:
            with warnings.catch_warnings(action="ignore", category=CoarseStepsWarning):  # the line says it
                lines.append(str(steps_for_error(problem, arguments.target, paths, seed, progress=progress)))
        columns = {"steps": "d", "h|A|": ".3g", "RMS (U-V)/h": ".4f", "RMS Y": ".4f", "RMS gap": ".4f", "± s.e.": ".4f"}
        rows = [
            (x.steps, x.h * x.norm_A, rms(x.scaled_error)[0], x.constant, *rms(x.scaled_error - x.limit))
            for x in limits
        ]
        return Entry("", "measured", lines, tables={"limit": Table(columns, rows)}, drawn=limits)

    return one_task(arguments, variant, f"limit-{variant}", run)


def one_task(
    arguments: Namespace,
    variant: Variant,
    name: str,
    run: Callable[[Progress], Entry],
    *words: object,
    subject: Sequence[str] = (),
) -> int:
    """`words` follow the case in the command. They and `subject` tell this result from others."""
    command, about = (
        choosing.repeat_command(arguments, variant, *words),
        choosing.subject_of(arguments, variant, *words, *subject),
    )
    task = Task(name, variant.case.description, command, "", run, about)
    return work_through([task], f"fbm-harness {arguments.command}", arguments)
