"""Work through tasks, showing and saving each result as it comes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harness.engine.progress import Progress, progress_bar
from harness.errors import BadInput, Diverged
from harness.report import terminal
from harness.report.entry import Entry, exit_status
from harness.report.folder import PAGE, Folder
from harness.report.text import printable
from harness.studies.study import error_table


@dataclass(frozen=True)
class Task:
    name: str
    description: str
    command: str
    key: str
    run: Callable[[Progress], Entry]


def work_through(
    tasks: Sequence[Task], title: str, out: Path | None, *, resume: bool = False, broken: Sequence[BadInput] = ()
) -> int:
    """The exit status of the worst outcome. A task that goes wrong stops no other."""
    if resume and out is None:
        raise BadInput("--resume needs --out, the folder of the run to go on with")
    folder = Folder(out, title) if out else None
    entries: list[Entry] = []

    def finish(entry: Entry) -> None:
        entries.append(entry)
        try:  # saved first, in case nobody reads the terminal any more; shown even if it cannot be saved
            if folder:
                folder.add(entry, pending=len(broken) + len(tasks) - len(entries))
        finally:
            terminal.show(entry)

    for number, error in enumerate(broken, start=1):
        finish(Entry(f"module {number} that did not load", "error", [str(error)]))
    taken: Counter[str] = Counter()
    for number, task in enumerate(tasks, start=1):
        taken[task.name.casefold()] += 1  # two modules may name their cases alike
        if (copy := taken[task.name.casefold()]) > 1:
            task = replace(task, name=f"{task.name} ({copy})")
        finish((_saved(folder, task) if folder and resume else None) or _result(task, f"[{number}/{len(tasks)}]"))

    if len(entries) > 1:
        for entry in entries:
            if entry.outcome not in ("pass", "measured"):
                terminal.headline(entry.outcome, entry.name)
        terminal.say(", ".join(f"{n} {outcome}" for outcome, n in Counter(e.outcome for e in entries).items()))
    if out:
        terminal.say(f"Report: {out / PAGE}")
    return exit_status([entry.outcome for entry in entries])


def _saved(folder: Folder, task: Task) -> Entry | None:
    try:
        entry = folder.finished(task.name, task.key)
    except BadInput as error:
        terminal.complain(f"{error}. Running it again.")
        return None
    if entry:
        terminal.say(f"Resumed: {task.name} is already finished.")
    return entry


def _result(task: Task, position: str) -> Entry:
    try:
        with progress_bar(printable(f"{position} {task.name}"), at_once=True) as progress:
            entry = task.run(progress)
    except (BadInput, MemoryError) as error:
        entry = Entry("", "error", [str(error) or "out of memory"])
        if study := getattr(error, "study", None):
            entry = replace(entry, tables={"errors": error_table(study)})
    except Diverged as error:
        entry = Entry("", "fail", [str(error)])
    return replace(entry, name=task.name, description=task.description, command=task.command, key=task.key)
