"""A small table of results, as plain text or HTML."""

import html
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

Escape = Callable[[str], str]


@dataclass(frozen=True)
class Table:
    """`columns` maps each heading to a format; "" marks a column of text. NaN shows as a blank."""

    columns: dict[str, str]
    rows: Sequence[Sequence[Any]]

    def cells(self) -> list[list[str]]:
        return [
            [
                "" if isinstance(value, float) and math.isnan(value) else format(value, spec)
                for value, spec in zip(row, self.columns.values(), strict=True)
            ]
            for row in self.rows
        ]

    def __str__(self) -> str:
        lines = [list(self.columns), *self.cells()]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        layout = [f"{'>' if spec else '<'}{width}" for spec, width in zip(self.columns.values(), widths, strict=True)]
        return "\n".join("  ".join(map(format, line, layout)).rstrip() for line in lines)

    def html(self, before: Sequence[str] = (), after: Sequence[str] = (), text: Escape = html.escape) -> str:
        """The table between paragraphs. `text` turns each cell into HTML, and must escape it."""
        sides = ["right" if spec else "left" for spec in self.columns.values()]

        def row(tag: str, cells: Sequence[str]) -> str:
            pairs = zip(cells, sides, strict=True)
            return "<tr>" + "".join(f'<{tag} style="text-align:{s}">{text(c)}</{tag}>' for c, s in pairs) + "</tr>"

        def paragraphs(lines: Sequence[str]) -> str:
            return "".join(f"<p>{text(line)}</p>" for line in lines)

        body = row("th", list(self.columns)) + "".join(row("td", cells) for cells in self.cells())
        return f"{paragraphs(before)}<table>{body}</table>{paragraphs(after)}"
