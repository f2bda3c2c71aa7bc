"""fbm-harness space"""

from argparse import Namespace

from harness.catalogue.case import Variant, require_known, scheme_for
from harness.cli import choosing
from harness.cli.measuring import one_task
from harness.cli.tasks import entry_of
from harness.convergence.search import Limits
from harness.convergence.study import summary
from harness.engine.progress import Progress
from harness.equation.problem import Problem
from harness.errors import BadInput
from harness.report.entry import Entry
from harness.space.joint import joint_table, space_and_time
from harness.space.order import space_order, space_verdict
from harness.verdict.claim import Claim


def space(arguments: Namespace) -> int:
    variant, steps = choosing.chosen_variant(arguments), arguments.steps or [None]
    require_known(variant.case, [arguments.parameter])
    options = {name: getattr(arguments, name) for name in ("sizes", "reference_size", "paths", "moment", "seed")}
    options |= {"scheme": scheme_for(variant.case, choosing.one_scheme(arguments)[0]), "norm": arguments.norm}
    if steps[1:] and arguments.order is not None:
        raise BadInput("--order is for one number of --steps: several give a table, and no verdict")

    def family(size: int) -> Problem:
        return variant.case(**{**variant.values, arguments.parameter: size})

    def run(progress: Progress) -> Entry:
        with choosing.machines(arguments) as machines:
            given = {**options, **machines, "progress": progress}
            if steps[1:]:
                found = space_and_time(family, steps=steps, **given)
                return Entry("", "measured", [found.setting], tables={"joint": joint_table(found)}, drawn=found)
            if (order := _claimed(arguments, variant)) is None:
                study = space_order(family, steps=steps[0], **given)
                return Entry("", "fail" if "diverged" in study.status else "measured", [summary(study)], study=study)
            claim = Claim(order, arguments.tolerance, arguments.at_least)
            limits = Limits(effort=arguments.effort, max_seconds=arguments.max_seconds)
            verdict = space_verdict(family, claim, arguments.alpha, limits, steps=steps[0], **given)
        return entry_of(verdict, "in space")

    kind = "space-and-time" if steps[1:] else "space"
    return one_task(arguments, variant, f"{kind}-{variant}", run, subject=[kind])


def _claimed(arguments: Namespace, variant: Variant) -> float | None:
    return variant.space_order if arguments.order is None else float(arguments.order)
