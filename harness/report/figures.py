"""The figures of an output folder, as files that can go into a paper."""

import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from harness.convergence.comparison import Comparison
from harness.report.axes import MARGINS
from harness.report.labels import in_words
from harness.report.plots import panels_of

DPI, IN_A_ROW = 220, 3
STYLE: Any = {"pdf.fonttype": 42, "text.usetex": False}  # TrueType: journals refuse Type 3 fonts


def figure(subject: Any, name: str) -> Figure:
    """All panels of a result, without pyplot and so without a display."""
    panels = panels_of(subject)
    rows, columns = -(-len(panels) // IN_A_ROW), min(len(panels), IN_A_ROW)
    size = 0.6 + 4.8 * columns, 4.2 * rows + isinstance(subject, Comparison)
    drawing = Figure(figsize=size, layout=ConstrainedLayoutEngine(**MARGINS))
    for panel, ax in zip(panels, drawing.subplots(rows, columns, squeeze=False).flat, strict=True):
        panel(subject, ax)
    drawing.suptitle(in_words(name), fontsize=11, wrap=True)
    return drawing


def images(subject: Any, name: str) -> dict[str, bytes]:
    return rendered(lambda: figure(subject, name))


def rendered(draw: Callable[[], Figure]) -> dict[str, bytes]:
    """As PDF and as PNG."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the page has the name in full
        drawing, files = draw(), {kind: io.BytesIO() for kind in ("png", "pdf")}
        for kind, buffer in files.items():
            drawing.savefig(buffer, format=kind, dpi=DPI)
            drawing.set_layout_engine("none")  # the first layout serves both
    return {kind: buffer.getvalue() for kind, buffer in files.items()}
