"""Names and docstrings come from users. Wherever they go, they stay text."""

import csv
import hashlib
import io
import math
import re
import unicodedata

from harness.base.table import Table

LONGEST_NAME = 120  # bytes; file systems allow 255
DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # reserved on Windows
LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # they would be options of the preceding \\
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "\n": " ",
    "±": r"$\pm$",
    "²": "$^2$",
    "³": "$^3$",
}


def printable(text: str) -> str:
    """With control characters, which a terminal would obey, spelled out."""
    unsafe = ("Cc", "Cf", "Cs")
    return "".join(ascii(c)[1:-1] if c != "\n" and unicodedata.category(c) in unsafe else c for c in text)


def file_stem(name: str) -> str:
    """A safe file name. A name that had to change gets a digest, so that two cannot become one."""
    stem = re.sub(r"[^\w=.+-]", "_", name).strip(".-").encode()[:LONGEST_NAME].decode(errors="ignore")
    if stem == name and stem and not DEVICE_NAMES.fullmatch(stem):
        return stem
    return f"{stem.replace('.', '_')}_{hashlib.sha256(name.encode(errors='replace')).hexdigest()[:8]}"


def as_csv(table: Table) -> str:
    """Numbers in full. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            return printable(f"'{value}" if value.lstrip().startswith(tuple("=+-@")) else value)
        return "" if isinstance(value, float) and math.isnan(value) else value

    out = io.StringIO()
    csv.writer(out).writerows(map(cell, row) for row in [table.columns, *table.rows])
    return out.getvalue()


def as_latex(table: Table) -> str:
    """A tabular that needs no package."""

    def line(cells: list[str]) -> str:
        return " & ".join("".join(LATEX.get(c, c) for c in printable(cell)) for cell in cells) + r" \\"

    layout = "".join("r" if spec else "l" for spec in table.columns.values())
    body = [line(list(table.columns)), r"\hline", *map(line, table.cells())]
    return "\n".join([rf"\begin{{tabular}}{{{layout}}}", r"\hline", *body, r"\hline", r"\end{tabular}", ""])
