"""What all figures share: the styles of lines, and the ticks and labels of axes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

MOST_TICKS = 8
MARGINS: dict[str, Any] = {"w_pad": 0.1, "h_pad": 0.1}  # inches, which keep labels off the edge
MARKERS = "osD^vP"
DASHES = ("-", (0, (6, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1, 1)), (0, (5, 1.5, 1, 1.5, 1, 1.5)), (0, (3, 3)), (0, (9, 2)))
GUIDE: dict[str, Any] = {"color": "0.45", "linewidth": 0.8}


def style(index: int, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Lines differ in their markers and dashes too, for print in grey."""
    marks = {"marker": MARKERS[index % len(MARKERS)], "linestyle": DASHES[index % len(DASHES)], "markersize": 4}
    return {**marks, "capsize": 3, **normalize_kwargs(dict(changes or {}), Line2D)}


def scientific(value: float) -> str:
    digits, _, power = f"{value:.3g}".partition("e")
    return rf"${digits}\cdot 10^{{{int(power)}}}$" if power else digits


def finish(ax: Axes, x: str, y: str, *, legend: bool = True, dyadic: bool = False) -> None:
    """A `dyadic` x, such as the step size, is ticked at powers of two."""
    ax.set(xlabel=x, ylabel=y)
    for axis in (ax.xaxis, ax.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and 4 < high / low < 100:  # by default there might be a single label
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(FuncFormatter(lambda value, _: scientific(value)))
            axis.set_minor_formatter(NullFormatter())
    if dyadic and ax.get_xscale() == "log":
        _tick_powers_of_two(ax)
    ax.grid(alpha=0.25)
    if legend:
        ax.legend(handles=curves_first(ax), fontsize=8)


def curves_first(ax: Axes) -> list[Any]:
    """What a legend shows, with the measurements before the grey lines."""
    return sorted(ax.get_legend_handles_labels()[0], key=lambda handle: isinstance(handle, Line2D))


def _tick_powers_of_two(ax: Axes) -> None:
    """Three or more, among the data or next to them."""
    drawn = [np.asarray(line.get_xydata()) for line in ax.lines if line.get_transform() is ax.transData]
    if not (x := [x for points in drawn for x, y in points if x > 0 and math.isfinite(x + y)]):
        return
    low, high = np.log2([min(x), max(x)]).round(9)
    first, last = (math.ceil(low), math.floor(high)) if high - low >= 3 else (math.floor(low), math.ceil(high))
    powers = range(first, last + 1, (last - first) // MOST_TICKS + 1)
    ax.set_xticks(np.exp2(powers), [f"$2^{{{power}}}$" for power in powers])
    ax.set_xticks([], minor=True)
    margin = (max(high, last) - min(low, first)) / 15 or 1
    ax.set_xlim(2 ** (min(low, first) - margin), 2 ** (max(high, last) + margin), auto=None)
