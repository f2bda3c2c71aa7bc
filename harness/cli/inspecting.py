"""fbm-harness list, assumptions and new"""

import keyword
from argparse import Namespace
from functools import partial
from pathlib import Path

from harness.base.files import write_atomically
from harness.base.table import Table
from harness.catalogue.case import Case, Variant, broken_declaration
from harness.cli import choosing
from harness.cli.tasks import Task, work_through
from harness.engine.progress import Progress
from harness.equation.problem import beyond_the_paper
from harness.errors import BadInput
from harness.report import terminal
from harness.report.entry import Entry, Outcome
from harness.schemes import BUILT_IN
from harness.theory.assumptions import beyond_the_theorem, conclusion, findings_table, unchecked

TEMPLATE = '''\
"""dU = (-3U + cos U) dt + dB^H, U(0) = 1, on [0, 1].

Say here what the case is there to catch.
"""

import numpy as np

import harness


@harness.case(order=1, parameters={{"hurst": (0.6, 0.9)}})
def {name}(hurst: float = 0.7) -> harness.Problem:
    return harness.Problem(A=-3, f=np.cos, b=1, u0=1, hurst=hurst, T=1)
'''


def list_cases(arguments: Namespace) -> int:
    cases, errors = choosing.chosen_cases(arguments)
    rows = [
        (
            case.name,
            _order_text(case),
            ", ".join(case.tags),
            " ".join(f"{name}={','.join(map(str, values))}" for name, values in case.parameters.items()),
            " ".join(case.description.partition("\n\n")[0].split()),
        )
        for case in cases
    ]
    terminal.say(str(Table(dict.fromkeys(("case", "order", "tags", "tested at", "equation"), ""), rows)))
    terminal.say(f"\nSchemes: {', '.join(BUILT_IN)}")
    if not arguments.cases and not arguments.tag:
        terminal.say("For the published orders, also with noise that depends on the state: --tag literature")
        terminal.say("For rough volatility and Caputo equations: --tag memory")
        terminal.say("For payoffs with known values: --tag bias")
        terminal.say("For orders in space: --tag space")
        terminal.say("For PDEs with thousands of modes: --tag large")
    for error in errors:
        terminal.complain(str(error))
    return 2 if errors else 0


def _order_text(case: Case) -> str:
    if case.order is None:
        return "unknown"
    return "by problem" if callable(case.order) else f"{case.order:g}".replace("inf", "exact")


def assumptions(arguments: Namespace) -> int:
    variants, broken = choosing.chosen_variants(arguments)
    tasks = [Task(str(variant), "", "", "", partial(_checked, variant)) for variant in variants]
    return work_through(tasks, "", arguments, broken=broken)


def _checked(variant: Variant, progress: Progress) -> Entry:
    """It passes if the assumptions that are refuted are just those that the case declares."""
    if beyond_the_paper(variant.problem):
        return Entry("", "fail", [beyond_the_theorem(variant.problem)])
    found, declared = variant.assumptions(), variant.case.breaks
    lines = [conclusion(found)]
    outcome: Outcome = "inconclusive" if unchecked(found) else "pass"
    if contradiction := broken_declaration(variant.case, found):
        outcome, lines = "fail", [contradiction, *lines]
    elif set(found.violated) - set(declared):
        outcome = "fail"
    elif declared:
        lines.append("The case declares this.")
    return Entry("", outcome, lines, tables={"assumptions": findings_table(found)})


def new(arguments: Namespace) -> int:
    path = Path(arguments.name.removesuffix(".py") + ".py")
    name = path.stem
    if not name.isidentifier() or keyword.iskeyword(name) or name in ("np", "numpy", "harness"):
        raise BadInput(f"NAME must be a Python name that the module does not use itself, such as my_case, got {name!r}")
    if path.exists():
        raise BadInput(f"{path} exists already; it was left as it is")
    path.parent.mkdir(parents=True, exist_ok=True)
    write_atomically(path, TEMPLATE.format(name=name).encode())
    terminal.say(f"Wrote {path}. Run it with: fbm-harness verify {path}")
    return 0
