"""Work through tasks, showing and saving each result as it comes."""

import traceback
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from harness.base.floats import usual_errors
from harness.base.memory import out_of_memory
from harness.catalogue.sources import sources
from harness.cli.recording import TRANSIENT, Recording
from harness.convergence.diagnosis import diagnose
from harness.convergence.find import FoundOrder
from harness.convergence.study import curve, error_table, estimate_of, order_text
from harness.engine.progress import Progress, progress_bar
from harness.engine.workers import SideBySide
from harness.equation.problem import Problem
from harness.errors import BadInput, Diverged
from harness.report import terminal
from harness.report.entry import Entry, exit_status
from harness.report.folder import Folder, page_of
from harness.report.text import equation_text, printable
from harness.verdict.judge import Verdict, details, explanation


@dataclass(frozen=True)
class Task:
    """A result replaces only one on the same `subject`. `scheme` tells it from others of its name.

    `key` changes with all that is known to decide the result. A task without one is never resumed.
    """

    name: str
    description: str
    command: str
    key: str
    run: Callable[[Progress], Entry]
    subject: str = ""
    scheme: str = ""
    needs_the_earlier: bool = False
    """Whether it reads the results before it, and so runs in this process."""


def work_through(
    tasks: Sequence[Task],
    title: str,
    arguments: Namespace,
    *,
    broken: Sequence[BadInput] = (),
    entries: list[Entry] | None = None,
    workers: int = 1,
) -> int:
    """The exit status of the worst outcome. A task that goes wrong stops no other. The results go to `entries`.

    Several `workers` take a whole task each.
    """
    out, entries, results = arguments.out, [] if entries is None else entries, len(broken) + len(tasks)
    if arguments.resume and out is None:
        raise BadInput("--resume needs --out, the folder of the run to go on with")
    recording = Recording(Folder(out, title, subfolders=arguments.subfolders), results) if out else None

    def finish(entry: Entry, scheme: str = "", *, resumed: bool = False) -> None:
        try:  # saved first, in case nobody reads the terminal any more; shown even if it cannot be saved
            entry = recording.add(entry, scheme, resumed=resumed) if recording else entry
        finally:
            entries.append(entry)
            terminal.show(entry, verbose=arguments.verbose, alone=results == 1)

    for number, error in enumerate(broken, start=1):
        finish(Entry(f"module {number} that did not load", "error", [str(error)], subject=TRANSIENT))
    tasks = [replace(task, subject=task.subject or task.name) for task in tasks]
    saved = [_finished(task, recording if arguments.resume else None) for task in tasks]
    left = [task for task, entry in zip(tasks, saved, strict=True) if not entry]
    apart = [task for task in left if not task.needs_the_earlier] if workers > 1 else []
    with SideBySide([partial(_unwatched, task) for task in apart], workers) as elsewhere:
        for number, (task, entry) in enumerate(zip(tasks, saved, strict=True), start=1):
            if entry:
                terminal.say(f"Resumed: {entry.name} is already finished.")
            elif task in apart:
                task = replace(task, run=partial(_awaited, elsewhere, number - 1, len(tasks)))
            finish(entry or _result(task, f"[{number}/{len(tasks)}]"), task.scheme, resumed=bool(entry))

    terminal.show_closing(entries)
    outcomes = [entry.outcome for entry in entries] + ["error"] * (recording.undrawn if recording else 0)
    if out:
        terminal.say(f"Report: {page_of(out)}")
        if "error" in outcomes and any(task.key for task in tasks):
            terminal.say("The same command with --resume does again only what went wrong.")
    return exit_status(outcomes)


def entry_of(verdict: Verdict, whose: str, problem: Problem | None = None) -> Entry:
    """`whose` follows the claim, and says where it is from."""
    finding, *lines = filter(None, explanation(verdict))
    return Entry(
        "",
        verdict.outcome,
        [f"Claimed {verdict.claim} {whose}. {finding}", *lines],
        study=verdict.study,
        equation=equation_text(problem) if problem else "",
        details=details(verdict),
        claim=str(verdict.claim),
        alpha=verdict.alpha,
    )


def entry_of_order(found: FoundOrder, alpha: float, problem: Problem) -> Entry:
    """With no claim, only a scheme that does not converge fails."""
    study, equation = found.study, equation_text(problem)
    if not study.diagnosis:
        finding = order_text(study, alpha)
        lines = list(filter(None, [finding, found.summary.removeprefix(finding).strip()]))
        return Entry("", "measured", lines, study=study, equation=equation, alpha=alpha)
    diagnosis = diagnose(study, estimate_of(study, alpha), curve(study).flat)
    lines = [f"{study.scheme} {diagnosis.finding}.", *diagnosis.lines]
    return Entry("", "fail", lines, study=study, equation=equation, details=[found.summary], alpha=alpha)


def _finished(task: Task, recording: Recording | None) -> Entry | None:
    return recording.resumable(task.subject, task.name, task.scheme, task.key) if recording else None


def _unwatched(task: Task) -> Entry:
    return usual_errors(task.run)(lambda done, wanted: None)


def _awaited(elsewhere: SideBySide[Entry], done: int, tasks: int, progress: Progress) -> Entry:
    progress(done, tasks)
    return elsewhere.take()


def _result(task: Task, position: str) -> Entry:
    sources()  # as they are before the work
    try:
        with progress_bar(printable(f"{position} {task.name}"), at_once=True) as progress:
            entry = usual_errors(task.run)(progress)
    except MemoryError as error:
        entry = Entry("", "error", [out_of_memory(error)])
    except BadInput as error:
        entry = Entry("", "error", [str(error)])
        if study := getattr(error, "study", None):
            entry = replace(entry, tables={"errors": error_table(study)})
    except Diverged as error:
        entry = Entry("", "fail", [str(error)])
    except BrokenPipeError:
        raise
    except Exception as error:
        traceback.print_exc()
        entry = Entry("", "error", [f"{type(error).__name__}: {error}"])
    given = {name: getattr(task, name) for name in ("name", "description", "command", "key", "subject")}
    return replace(entry, **given, sources=sources() if task.key else {})
