"""Names and docstrings come from users. Wherever they go, they stay text."""

import csv
import hashlib
import io
import math
import re
import unicodedata

from harness.base.table import Table
from harness.equation.channels import hurst_text
from harness.equation.problem import Problem, channels_of, memory_of, multiplier, parts
from harness.equation.spectral import entries

FORMULA = re.compile(r"(?![-+]\d+(\.\d*)?(e[-+]?\d+)?\Z)\s*[-+=@]")  # how one starts, unless it is a number
LONGEST_NAME = 120  # bytes; file systems allow 255
DEVICE_NAMES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)  # reserved on Windows


def printable(text: str) -> str:
    """With control characters, which a terminal would obey, spelled out."""
    unsafe = ("Cc", "Cf", "Cs")
    return re.sub(r"[^ -~\n]", lambda c: ascii(c[0])[1:-1] if unicodedata.category(c[0]) in unsafe else c[0], text)


def equation_text(problem: Problem) -> str:
    """Its form and its sizes."""
    _, drift, noise, _ = parts(problem)
    f = "f(t, U)" if drift.varies else "f(U)"
    g = ("g(t, U)" if noise.varies else "g(U)") if multiplier(problem) else "b(t)" if noise.varies else "b"
    sense = {"ito": ", in Itô's sense", "stratonovich": ", in Stratonovich's sense"}.get(problem.calculus or "", "")
    sizes = f"m = {problem.m}, M = {problem.M} and H = {hurst_text(channels_of(problem).stated)}"
    slope = f"(A U + {f})" if entries(problem.A).any() else f
    equation = f"dU = {slope} dt + {g} dB"
    if memory := memory_of(problem):
        equation = f"U(t) = u0 + the integral of K(t - s) [{slope} ds + {g} dB]"
        sizes = f"alpha = {', '.join(f'{kernel.alpha:g}' for kernel in memory.kernels)}, {sizes}"
    correlated = ", on correlated channels" * (problem.correlation is not None)
    return f"{equation} on [{problem.t0:g}, {problem.T:g}]{sense}, with {sizes}{correlated}"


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
            return printable(f"'{value}" if FORMULA.match(value) else value)
        return "" if isinstance(value, float) and math.isnan(value) else value

    out = io.StringIO()
    csv.writer(out).writerows(map(cell, row) for row in [table.columns, *table.rows])
    return out.getvalue()
