"""fbm-harness reproduce: the experiments of Chen, Shen and Yu as printed, then verdicts on finer steps."""

import multiprocessing
import os
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import loky

from harness.base.memory import free_memory
from harness.base.table import Table
from harness.base.values import count
from harness.catalogue.case import Variant, origin_of
from harness.catalogue.finding import load_case
from harness.cli import choosing
from harness.cli.arguments import make_parser
from harness.cli.tasks import Task, work_through
from harness.cli.verify import verified
from harness.convergence.norms import strong_norm
from harness.convergence.order import Request
from harness.convergence.study import error_table
from harness.convergence.sweeps import Sweep
from harness.convergence.tabulate import tabulate
from harness.engine.progress import Progress
from harness.errors import BadInput
from harness.paper.section import Section
from harness.paper.writing import write_section
from harness.report.entry import Entry
from harness.report.text import equation_text
from harness.schemes import get_scheme

AS_PRINTED: dict[str, Any] = {"paths": 1000, "reference_steps": 2**11, "reference_scheme": "exponential_euler"}
SCALAR_STEPS = (2, 4, 8, 16, 32)
LAPLACIAN_STEPS = (4, 8, 16, 32, 64)  # the paper gives none, nor m
LAPLACIAN_RUNS = ((0.6, 0.1), (0.9, 0.1), (0.6, 1.0))  # (H, T): it prints the interval as "[0.1]"
MOST_WORKERS, EXPERIMENT_BYTES = 8, 2**30  # six experiments take nearly all the time, and up to so much memory each
SECTION = "scalar-section"
VERDICT_STEPS = "64,128,256,512"  # for the Laplacian with T = 1: half the default, and still fine enough to settle it


def reproduce(arguments: Namespace) -> int:
    seed = count("--seed", arguments.seed, least=0)
    scalar, laplacian = load_case("scalar_sin"), load_case("stiff_laplacian")
    scalars = [Variant(scalar, {"hurst": hurst}) for hurst in (0.6, 0.7, 0.8, 0.9)]
    stiff = [Variant(laplacian, {"hurst": hurst, "T": T}) for hurst, T in LAPLACIAN_RUNS]
    command, entries = f"fbm-harness reproduce --seed {seed}", list[Entry]()
    with choosing.machines(arguments, workers=_cores()) as machines:
        workers = machines.pop("workers", 1)  # each takes whole experiments; a cluster takes the chunks of each
        options = {"seed": seed, **machines}
        together = partial(_all_hurst, entries, arguments.out, command)
        tasks = [  # the short ones come last, to keep all workers busy until the end
            *(_printed(variant, SCALAR_STEPS, command, options) for variant in scalars),
            Task("scalar_sin-all_hurst", scalar.description, command, "", together, needs_the_earlier=True),
            *(_printed(variant, LAPLACIAN_STEPS, command, options) for variant in stiff),
            *(_verdict(variant, arguments, options) for variant in (*stiff, *scalars)),
        ]
        title = "Exponential Euler for stiff SDEs driven by fBm"
        return work_through(tasks, title, arguments, entries=entries, workers=workers)


def _cores() -> int:
    """One, where processes cannot be given the shared memory that they signal through."""
    try:
        multiprocessing.get_context("fork" if os.name == "posix" else None).Lock()
    except OSError:
        return 1
    return min(int(loky.cpu_count()), MOST_WORKERS, max(1, int(free_memory() // EXPERIMENT_BYTES)))


def _printed(variant: Variant, steps: tuple[int, ...], command: str, options: dict[str, Any]) -> Task:
    run, key = (
        partial(_as_printed, variant, steps, options),
        choosing.work_key(command, [origin_of(variant.case).digest]),
    )
    return Task(f"paper-{variant}", variant.case.description, command, key, run, scheme="exponential_euler")


def _verdict(variant: Variant, arguments: Namespace, options: dict[str, Any]) -> Task:
    given = ["--steps", VERDICT_STEPS, "--windows"] * (variant.values.get("T") == 1)
    own = make_parser().parse_args(["verify", "--seed", str(options["seed"]), "--out", str(arguments.out), *given])
    command, scheme = choosing.repeat_command(own, variant), "exponential_euler"
    run = partial(verified, variant, get_scheme(scheme), own, {**options, "steps": own.steps})
    key, subject = choosing.work_key(command, [origin_of(variant.case).digest]), choosing.subject_of(own, variant)
    return Task(str(variant), variant.case.description, command, key, run, subject, scheme)


def _all_hurst(entries: list[Entry], out: Path, command: str, _: Progress) -> Entry:
    if not (studies := tuple(entry.study for entry in entries if entry.study and entry.study.m == 1)):
        raise BadInput("none of the scalar experiments has a result to draw")
    rows = [(study.hurst, study.order, study.interval()[1] - study.order) for study in studies]
    table = Table({"H": "g", "slope": ".3f", "±95%": ".3f"}, rows)
    swept = Sweep("hurst", tuple(study.hurst for study in studies), studies)
    write_section(Section((swept,), ("exponential Euler",), slopes=(1,), command=command), out / SECTION)
    line = f"The paper's scalar set-up, all H in one figure. The folder {SECTION} has it ready for LaTeX."
    return Entry("", "measured", [line], tables={"slopes": table}, drawn=studies)


def _as_printed(variant: Variant, steps: tuple[int, ...], options: dict[str, Any], progress: Progress) -> Entry:
    norms = [strong_norm("final", 2), strong_norm("sup", 2)]
    request = Request.of(
        variant.problem, ["exponential_euler"], norms, steps=steps, progress=progress, **AS_PRINTED, **options
    )
    measured = request.measure()
    final, sup = (tabulate(measured, request.survey, norm=norm) for norm in (0, 1))
    line = f"On the paper's own steps the slope is {final.order:.3f} at T, and {sup.order:.3f} in the sup norm."
    return Entry(
        "",
        "measured",
        [line],
        tables={"sup-norm": error_table(sup)},
        study=final,
        details=["Those steps are too coarse for a verdict, which is given separately on finer ones."],
        equation=equation_text(variant.problem),
    )
