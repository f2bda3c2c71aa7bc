"""Text and a progress bar on the terminal."""

import sys

from rich.console import Console
from rich.text import Text

from harness.report.entry import Entry, table_title
from harness.report.text import printable

COLOURS = {"pass": "green", "fail": "red", "error": "red", "inconclusive": "yellow", "measured": "cyan"}


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def complain(text: str) -> None:
    print(printable(f"fbm-harness: {text}"), file=sys.stderr, flush=True)


def headline(outcome: str, text: str) -> None:
    line = Text.assemble((outcome.upper(), f"bold {COLOURS[outcome]}"), " ", printable(text))
    with (console := Console(soft_wrap=True)).capture() as captured:  # on a closed pipe, Rich would exit with 1
        console.print(line)
    print(captured.get(), end="", flush=True)


def show(entry: Entry) -> None:
    headline(entry.outcome, entry.name)
    blocks = ["\n".join(entry.all_lines), *(f"{table_title(key)}\n{table}" for key, table in entry.all_tables.items())]
    if entry.command and entry.outcome in ("fail", "inconclusive"):
        blocks.append(f"Repeat with: {entry.command}")
    say("  " + "\n\n".join(blocks).replace("\n", "\n  ").replace("\n  \n", "\n\n") + "\n")
