"""One finished piece of work, as the terminal and the report show it."""

import typing
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from harness.base.documents import typed
from harness.base.table import Table
from harness.base.values import number
from harness.convergence.study import (
    Study,
    error_table,
    has_rates,
    heading,
    measured_text,
    rate_table,
    remarks,
    summary,
)
from harness.errors import BadInput
from harness.report.migration import migrated_result
from harness.report.storage import read_document, write_document
from harness.weak.table import Bias

Outcome = Literal["pass", "fail", "inconclusive", "error", "measured"]

STATUSES: dict[str, int] = {"fail": 1, "error": 2, "inconclusive": 3, "pass": 0, "measured": 0}  # the worst first
SETTLED = ("pass", "measured")  # the outcomes that ask nothing of the user
NOT_IN_THE_RESULT = ("tables", "study", "drawn", "parts")  # the fields of an entry that are saved apart, or not at all
TITLES = {
    "errors": "Errors by level",
    "sup-norm": "Errors by level, in the sup norm",
    "views": "The slowest rates of all experiments",
    "assumptions": "The theorem's assumptions",
    "cost": "Seconds for one path",
    "sweep": "Errors and orders along the parameter",
    "bias": "Means and biases by level",
    "levels": "Differences between levels",
    "joint": "Errors by size and steps",
    "limit": "The scaled error against its limit",
    "slopes": "Slopes at T, for each H",
}


@dataclass(frozen=True)
class Entry:
    """`lines` are the answer, the finding first, and `details` are for those who ask.

    `key` and `sources` identify all that the result depends on, and `subject` what it is about. `drawn` is what the
    figure shows, if not the study. `parts` are more studies, by what their files add to its name.
    """

    name: str
    outcome: Outcome
    lines: list[str]
    description: str = ""
    command: str = ""
    key: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    study: Study | None = None
    drawn: Any = None
    parts: Mapping[str, Study | Bias] = field(default_factory=dict)
    subject: str = ""
    equation: str = ""
    sources: dict[str, str] = field(default_factory=dict)
    details: list[str] = field(default_factory=list)
    claim: str = ""
    alpha: float | None = None
    """That of the order's interval; None where only the study's slope was measured."""
    subfolders: bool = False
    """Whether its figures and tables are in folders of their own."""

    @property
    def rank(self) -> int:
        return list(STATUSES).index(self.outcome)

    @property
    def answer(self) -> list[str]:
        """With the study's notes, which may limit what it means."""
        notes = self.study.notes if self.study else ()
        return [*self.lines, *(note for note in notes if not any(note in line for line in self.lines))]

    @property
    def all_details(self) -> list[str]:
        if not self.study:
            return self.details
        said = " ".join([*self.answer, *self.details])
        more = *remarks(self.study), heading(self.study), summary(self.study)
        return [*self.details, *(line for line in more if line not in said)]

    @property
    def measured(self) -> tuple[str, str]:
        """The order and its interval, as text."""
        if self.study and self.alpha:
            return measured_text(self.study, self.alpha)
        if self.study:
            return f"slope {self.study.order:.3f}" if self.study.status == "measured" else self.study.status, ""
        return "", ""

    @property
    def all_tables(self) -> dict[str, Table]:
        if not self.study:
            return self.tables
        views = {"views": rate_table(self.study)} if has_rates(self.study) else {}
        errors = {"errors": error_table(self.study)}
        return {**(views | errors if self.study.diagnosis else errors | views), **self.tables}


def table_title(key: str) -> str:
    return TITLES.get(key, key.capitalize())


def closing_table(entries: Iterable[Entry]) -> Table:
    """A column that says nothing is left out."""
    headings = "result", "claimed", "measured", "interval", "verdict"
    rows = [(entry.name, entry.claim, *entry.measured, entry.outcome) for entry in entries]
    used = [i for i in range(len(headings)) if any(row[i] for row in rows)]
    return Table({headings[i]: "" for i in used}, [[row[i] for i in used] for row in rows])


def _saved_fields() -> dict[str, Any]:
    return {name: kind for name, kind in typing.get_type_hints(Entry).items() if name not in NOT_IN_THE_RESULT}


def save_entry(path: Path, entry: Entry) -> None:
    # Lists, because tools that save JSON again may sort the keys of an object.
    tables = [[title, list(table.columns.items()), table.rows] for title, table in entry.tables.items()]
    result = {name: getattr(entry, name) for name in _saved_fields()}
    write_document(path, entry.study, result={**result, "tables": tables})


def load_entry(path: Path) -> Entry:
    study, document = read_document(path)
    if "result" not in document:
        return Entry(path.stem, "measured", [], study=study)
    try:
        result = migrated_result(document["result"], document["version"])
        values = {name: typed(name, result[name], kind) for name, kind in _saved_fields().items()}
        if values["alpha"] is not None:
            number("alpha", values["alpha"], 0, 1)
        tables = {typed("a title", title, str): _table(columns, rows) for title, columns, rows in result["tables"]}
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise BadInput(f"{path} is damaged: its result cannot be read ({error!r})") from None
    return Entry(**values, tables=tables, study=study)


def _table(columns: list[Any], rows: list[list[Any]]) -> Table:
    def value(cell: Any, spec: str) -> Any:
        if spec.endswith("d"):
            return int(cell)
        return typed("a table's cell", cell, float) if spec else cell

    formats = typed("the columns", dict(columns), dict[str, str])
    table = Table(formats, [[value(*pair) for pair in zip(row, formats.values(), strict=True)] for row in rows])
    str(table)  # a format that does not fit its cells raises now, and not when the page is written
    return table


def exit_status(outcomes: Sequence[str]) -> int:
    return next((status for outcome, status in STATUSES.items() if outcome in outcomes), 0)
