"""One finished piece of work, as the terminal and the report show it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from harness.base.table import Table
from harness.errors import BadInput
from harness.report.storage import read_document, read_float, write_document
from harness.studies.study import Study, error_table, heading, remarks, summary, view_table, views_of

Outcome = Literal["pass", "fail", "inconclusive", "error", "measured"]

STATUSES: dict[str, int] = {"fail": 1, "error": 2, "inconclusive": 3, "pass": 0, "measured": 0}  # the worst first


@dataclass(frozen=True)
class Entry:
    """`key` identifies all that the result depends on. `drawn` is what the figure shows, if not the study."""

    name: str
    outcome: Outcome
    lines: list[str]
    description: str = ""
    command: str = ""
    key: str = ""
    tables: dict[str, Table] = field(default_factory=dict)
    study: Study | None = None
    drawn: Any = None

    @property
    def rank(self) -> int:
        return list(STATUSES).index(self.outcome)

    @property
    def all_lines(self) -> list[str]:
        if not self.study:
            return self.lines
        notes = [note for note in remarks(self.study) if not any(note in line for line in self.lines)]
        return [*self.lines, heading(self.study), summary(self.study), *notes]

    @property
    def all_tables(self) -> dict[str, Table]:
        if not self.study:
            return self.tables
        views = {"views": view_table(self.study)} if len(views_of(self.study)) > 1 else {}
        return {"errors": error_table(self.study), **views, **self.tables}


def save_entry(path: Path, entry: Entry, study: Study) -> None:
    # Lists, because tools that save JSON again may sort the keys of an object.
    tables = [[title, list(table.columns.items()), table.rows] for title, table in entry.tables.items()]
    write_document(path, study, result={**{name: getattr(entry, name) for name in SAVED}, "tables": tables})


def load_entry(path: Path) -> tuple[Entry, Study]:
    study, document = read_document(path)
    if "result" not in document:
        return Entry(path.stem, "measured", [], study=study), study
    try:
        result = document["result"]
        tables = {title: _table(dict(columns), rows) for title, columns, rows in result["tables"]}
        entry = Entry(**{name: result[name] for name in SAVED}, tables=tables, study=study)
        "".join([entry.name, entry.description, entry.command, entry.key, *entry.lines, *map(str, tables.values())])
        if entry.outcome not in STATUSES:
            raise ValueError(f"unknown outcome {entry.outcome!r}")
    except (KeyError, TypeError, ValueError) as error:
        raise BadInput(f"{path} is damaged: its result cannot be read ({error!r})") from None
    return entry, study


SAVED = ("name", "outcome", "lines", "description", "command", "key")


def _table(columns: dict[str, str], rows: list[list[Any]]) -> Table:
    def value(cell: Any, spec: str) -> Any:
        return int(cell) if spec == "d" else read_float("a table's cell", cell) if spec else cell

    return Table(columns, [[value(*pair) for pair in zip(row, columns.values(), strict=True)] for row in rows])


def exit_status(outcomes: list[str]) -> int:
    return next((status for outcome, status in STATUSES.items() if outcome in outcomes), 0)
