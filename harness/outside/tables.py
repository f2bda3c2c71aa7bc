"""Tables of numbers in text, as C, Fortran, MATLAB, R, pandas and spreadsheets write them."""

import re
from pathlib import Path

import numpy as np

from harness.base.files import read_text
from harness.base.values import Array
from harness.errors import BadInput

SEPARATORS = (";", "\t", ",", None)  # None is any run of blanks
CUT_SHORT = 3  # characters by which an unfinished last number is shorter than any other in its column
SPELLINGS = (
    (re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)"), "e"),  # Fortran's 1.0D-03
    (re.compile(r"(?<=\d)(?=[-+]\d{3}\b)"), "e"),  # and its 1.0-100
    (re.compile(r"\bNA\b|nan\(\w*\)"), "nan"),
    (re.compile("\u2212"), "-"),
)


def write_table(path: Path, array: Array) -> None:
    """One row for each index of the first axis, with the last axis running fastest; a vector is one row."""
    np.savetxt(path, array.reshape(len(array) if array.ndim > 1 else 1, -1), fmt="%.17g", delimiter=",")


def read_table(path: Path, rows: int) -> Array:
    """So many `rows` are expected: that tells a header of numbers from data."""
    text = read_text(path)
    lines = [line for line in text.splitlines() if line.strip(" \t,;\x1a") and not _is_remark(line)]
    if not lines:
        raise BadInput(f"{path.name} holds no numbers")
    failures = []
    for separator in SEPARATORS:
        if separator is None or separator in lines[len(lines) // 2]:
            try:
                table = _parsed(lines, separator, rows)
                break
            except ValueError as error:
                failures.append(str(error).partition("; use")[0])
    else:
        raise BadInput(f"{path.name} is cut off, or is not a table of numbers: {failures[0]}")
    *earlier, last = (len(line.rsplit(separator, 1)[-1].strip()) for line in lines[-len(table) :])
    if not text[-1].isspace() and earlier and last <= min(earlier) - CUT_SHORT and np.isfinite(table[-1, -1]):
        raise BadInput(f"{path.name} seems cut off in its last number: {lines[-1][-30:]!r}")
    return table


def _is_remark(line: str) -> bool:
    return line.lstrip().startswith(("#", "%", "sep="))


def _parsed(lines: list[str], separator: str | None, rows: int) -> Array:
    lines = [line.rstrip(f" \t{separator or ''}") for line in lines]
    first = [cell.strip(' "') for cell in lines[0].split(separator)]
    labelled = not first[0]  # pandas and R leave the corner empty, above a column of row names
    counted = len(lines) == rows + 1 and any(first == list(map(str, range(j, j + len(first)))) for j in (0, 1))
    if len(lines) > 1 and (labelled or counted or not any(map(_is_number, first))):
        lines = lines[1:]
    text = "\n".join(lines)
    if separator == ",":  # a decimal comma is in quotes there
        text = re.sub(r'"([-+]?\d+),(\d[^",]*)"', r"\1.\2", text) if '"' in text and "." not in text else text
    elif "." not in text:
        text = text.replace(",", ".")
    try:
        table = _loaded(text, separator)
    except ValueError:
        table = _loaded(_respelled(text), separator)
    return table[:, 1:] if labelled else table


def _loaded(text: str, separator: str | None) -> Array:
    return np.loadtxt(text.split("\n"), delimiter=separator, quotechar='"', comments=None, ndmin=2)


def _respelled(text: str) -> str:
    for pattern, usual in SPELLINGS:
        text = pattern.sub(usual, text)
    return text


def _is_number(cell: str) -> bool:
    try:
        float(_respelled(cell).replace(",", "."))
    except ValueError:
        return False
    return True
