"""Orders and error constants against a parameter."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness.base.values import Z95, Array
from harness.convergence.sweeps import Sweep, formula_of
from harness.report.axes import GUIDE, finish, scientific, style
from harness.report.error_plots import GUIDE_DASHES
from harness.report.labels import symbol
from harness.report.text import printable

SMALLEST_RANGE = 0.3  # of the axis of orders, so that sampling noise does not look like a trend


def draw_sweep(sweep: Sweep, ax: Axes) -> None:
    if sweep.parameter != "hurst":
        _constants(sweep, ax)
        return
    bars = [study.interval()[1] - study.order for study in sweep.studies]
    look = style(1, {"linestyle": "none", "fillstyle": "none"})
    ax.errorbar(_places(sweep, ax), sweep.orders, bars, label="slope on the study's steps", **look)
    draw_orders([sweep], ["order"], ax)


def draw_orders(sweeps: Sequence[Sweep], labels: Sequence[str], ax: Axes) -> None:
    """Those that `find_order` gave, with each guessed formula once. An arrow is an end that is not known."""
    x = _places(sweeps[0], ax)
    for index, (sweep, label) in enumerate(zip(sweeps, labels, strict=True)):
        if sweep.found:
            orders = np.array([found.order if np.isfinite(found.order) else np.nan for found in sweep.found])
            reach = np.abs(np.transpose([found.interval for found in sweep.found]) - orders)
            bars = ax.errorbar(x, orders, np.nan_to_num(reach, posinf=0), label=label, **style(index, {"ls": "none"}))
            for side, unknown in zip((-1, 1), np.isinf(reach), strict=True):
                for start in zip(x[unknown], orders[unknown], strict=True):
                    arrow = {"arrowstyle": "<-", "color": bars.lines[0].get_color()}
                    ax.annotate("", start, (0, 14 * side), textcoords="offset points", arrowprops=arrow)
    for index, formula in enumerate(dict.fromkeys(filter(None, map(formula_of, sweeps)))):
        hurst, dashes = np.linspace(x.min(), x.max(), 200), GUIDE_DASHES[index % len(GUIDE_DASHES)]
        ax.plot(hurst, formula(hurst), linestyle=dashes, label=f"guess: {formula.tex}", **GUIDE)
    low, high = ax.get_ylim()
    margin = max(SMALLEST_RANGE - (high - low), (high - low) / 10) / 2
    ax.set_ylim(low - margin, high + margin)
    finish(ax, symbol(sweeps[0].parameter), "order")


def _places(sweep: Sweep, ax: Axes) -> Array:
    """Of the values, on an axis that is made to suit them."""
    if not _is_numeric(sweep.values):
        ax.set_xticks(range(len(sweep.values)), [printable(str(value)) for value in sweep.values], parse_math=False)
        return np.arange(len(sweep.values), dtype=float)
    if (x := np.array(sweep.values, dtype=float)).max() >= 20 * x.min() > 0 and sweep.parameter != "hurst":
        ax.set_xscale("log")
    return x


def _is_numeric(values: Sequence[Any]) -> bool:
    return all(isinstance(value, int | float | np.number) for value in values)


def _constants(sweep: Sweep, ax: Axes) -> None:
    x, bars = _places(sweep, ax), [Z95 * study.standard_errors[-1] / study.h[-1] for study in sweep.studies]
    ax.errorbar(x, sweep.constants, bars, fmt="o", ms=4, capsize=3)
    ax.set_ylim(0, 1.2 * ax.get_ylim()[1])
    finish(ax, symbol(sweep.parameter), "error$/h$ on the finest level", legend=False)
    norms = [study.norm_A for study in sweep.studies]
    if _is_numeric(sweep.values) and len(x) <= 8 and max(norms) > 2 * min(norms):
        top = ax.secondary_xaxis("top")
        top.set_xticks(x, [scientific(norm) for norm in norms], fontsize=8)
        top.set(xlabel="$|A|$")
        top.minorticks_off()
