"""Errors on log-log axes, with reference slopes. What is on the axes already is taken into account."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness.base.values import Z95, Array
from harness.convergence.study import Study, estimate_of, slope_word
from harness.report.axes import GUIDE, finish, style
from harness.report.labels import words

GUIDE_DASHES = ("--", ":", "-.", "-", (0, (8, 2, 1, 2, 1, 2)), (0, (2, 4)))
BELOW = 0.6  # times the curve, where its reference slope runs
ROUND = 0.05


def draw_errors(
    studies: Sequence[Study],
    ax: Axes,
    slopes: Sequence[float] | None = None,
    labels: Sequence[str | None] = (),
    styles: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Each slope is drawn once, under the curve whose order is nearest. By default they are the studies' orders."""
    for i, study in enumerate(studies):
        draw_curve(study, levels_of(study), ax, labels[i] if labels else None, styles[i] if styles else {})
    orders = [(order, study) for study in studies if math.isfinite(order := round_order(study))]
    for slope in [order for order, _ in orders] if slopes is None else slopes:
        for _, study in sorted(orders, key=lambda row: (abs(row[0] - slope), row[1].errors[-1]))[:1]:
            draw_slope(ax, slope, levels_of(study), BELOW * study.errors[-1] * (study.h / study.h[-1]) ** slope)
    names = {*map(error_label, studies), ax.get_ylabel() if len(ax.containers) > len(studies) else ""} - {""}
    finish(ax, level_label(studies[0]), names.pop() if len(names) == 1 else "error", dyadic=True)


def draw_curve(study: Study, x: Array, ax: Axes, label: str | None, look: Mapping[str, Any]) -> None:
    seen = np.isfinite(study.errors) & (study.errors > 0) & np.isfinite(x)
    label = named(study, words(study.scheme)) if label is None else label
    bars = Z95 * study.standard_errors[seen]
    ax.errorbar(x[seen], study.errors[seen], bars, label=label, **style(len(ax.containers), look))
    if seen.any():
        ax.set(xscale="log", yscale="log")


def draw_slope(ax: Axes, slope: float, x: Array, y: Array) -> None:
    drawn = [line.get_label() for line in ax.lines if line.get_gid() == "reference slope"]
    if (label := f"slope {slope:zg}") not in drawn:
        ax.plot(
            x, y, linestyle=GUIDE_DASHES[len(drawn) % len(GUIDE_DASHES)], label=label, gid="reference slope", **GUIDE
        )


def round_order(study: Study) -> float:
    """The order that its experiments found: a round number, if one lies in its interval."""
    if study.status != "measured":
        return math.nan
    order, (low, high), *_ = estimate_of(study, 1e-6)
    order = order if math.isfinite(order) else study.order
    rounded = round(ROUND * round(order / ROUND), 2)
    return rounded if low - ROUND / 5 <= rounded <= high + ROUND / 5 else round(order, 2)


def named(study: Study, name: str) -> str:
    return f"{name}: {slope_word(study)} {study.order:.3f}" if study.status == "measured" else f"{name}: {study.status}"


def levels_of(study: Study) -> Array:
    return study.steps.astype(float) if study.time_steps else study.h


def level_label(study: Study) -> str:
    return "size $m$" if study.time_steps else "step $h$" if study.uniform else "largest step $h$"


def error_label(study: Study) -> str:
    error = "RMS error" if study.moment == 2 else f"error in $L^{{{study.moment:g}}}$"
    known = {"weak": "weak error", "sup": f"largest {error} on the grid", "final": f"{error} at $T$"}
    return known.get(study.norm, f"{error}, {words(study.norm)} norm")
