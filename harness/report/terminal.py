"""Text and a progress bar on the terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from harness.report.entry import Entry
from harness.report.text import printable

COLOURS = {"pass": "green", "fail": "red", "error": "red", "inconclusive": "yellow", "measured": "cyan"}


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(f"fbm-harness: {text}"), file=sys.stderr, flush=True)


def headline(outcome: str, text: str) -> None:
    line = Text.assemble((outcome.upper(), f"bold {COLOURS[outcome]}"), " ", printable(text))
    Console(soft_wrap=True).print(line)


def show(entry: Entry) -> None:
    headline(entry.outcome, entry.name)
    blocks = ["\n".join(entry.all_lines), *map(str, entry.all_tables.values())]
    if entry.command and entry.outcome in ("fail", "inconclusive"):
        blocks.append(f"Repeat with: {entry.command}")
    say("  " + "\n\n".join(blocks).replace("\n", "\n  ").replace("\n  \n", "\n\n") + "\n")


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields a function of (paths done, paths wanted). Off a terminal, nothing is drawn."""
    columns = TextColumn("{task.description}", markup=False), BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda done, wanted: None
        return
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(printable(label), total=None)
        yield lambda done, wanted: bar.update(task, completed=done, total=wanted)
