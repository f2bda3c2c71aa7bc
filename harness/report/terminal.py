"""Results and complaints on the terminal."""

import sys
import textwrap
from collections import Counter
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

from harness.report.entry import SETTLED, Entry, closing_table, table_title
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


def show(entry: Entry, *, verbose: bool = False, alone: bool = False) -> None:
    """The answer; and the tables where something went wrong, or where they are all that a command measured."""
    finding, *lines = entry.answer
    headline(entry.outcome, f"{entry.name}: {finding}")
    settled, tables = entry.outcome in SETTLED, entry.all_tables
    if verbose:
        lines += entry.all_details
    elif entry.outcome == "measured" and not alone:
        lines, tables = [], {}
    elif settled and (entry.study or not alone):
        tables = {}
    elif entry.study:
        tables = {"errors": tables["errors"]}
    blocks = [f"{table_title(key)}\n{table}" for key, table in tables.items()]
    if entry.command and entry.outcome in ("fail", "inconclusive"):
        blocks.append(f"Repeat with: {entry.command}")
    for line in lines:
        say(textwrap.indent(line, "  "))
    for block in blocks:
        say("\n" + textwrap.indent(block, "  "))
    if blocks and not alone:
        say()


def show_closing(entries: Sequence[Entry]) -> None:
    """The table of claims and verdicts, unless a lone result has neither claim nor order."""
    if len(entries) > 1 or any(entry.study for entry in entries):
        say(f"\n{closing_table(entries)}")
    show_counts([entry.outcome for entry in entries])


def show_counts(outcomes: Sequence[str]) -> None:
    if len(outcomes) > 1:
        say(", ".join(f"{n} {outcome}" for outcome, n in Counter(outcomes).items()))
