"""The figure of a bias: its sign and size, and the panels of multilevel Monte Carlo."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from harness.base.values import Z95, Array
from harness.report.axes import GUIDE, finish, style
from harness.weak.table import HIGH_KURTOSIS, Bias


def _means(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, bias.biases, bias.standard_errors)
    ax.axhline(0, **GUIDE)
    against = "the known value" if bias.expected is not None else "the estimated limit"
    _finish(ax, f"mean less {against}", legend=bias.means.ndim > 1)


def _differences(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, np.abs(bias.differences), bias.difference_errors, logarithmic=True)
    _finish(ax, "|mean| of the difference from the level before", legend=False)


def _variances(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, bias.variances, label="payoff", logarithmic=True, fillstyle="none", linestyle=":")
    _curves(bias, ax, bias.difference_variances, label="difference", logarithmic=True)
    _finish(ax, "variance on one path")


def _kurtosis(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, bias.kurtosis, logarithmic=True)
    ax.axhline(HIGH_KURTOSIS, linestyle="--", label="too high above this", **GUIDE)
    _finish(ax, "kurtosis of the difference")


def _paths(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, bias.paths.astype(float), logarithmic=True)
    _finish(ax, "paths", legend=False)


def _cost(bias: Bias, ax: Axes) -> None:
    _curves(bias, ax, bias.seconds, logarithmic=True)
    _finish(ax, "seconds per path", legend=False)


def _curves(
    bias: Bias,
    ax: Axes,
    values: Array,
    errors: Array | None = None,
    label: str = "",
    *,
    logarithmic: bool = False,
    **more: Any,
) -> None:
    """One for each payoff. The label stands once, and payoffs are named in the first panel."""
    for p, each in enumerate(values.reshape(len(bias.h), -1).T):
        bars = None if errors is None else Z95 * errors.reshape(len(bias.h), -1)[:, p]
        name = label * (p == 0) if logarithmic else f"payoff {p}"
        look: dict[str, Any] = style(p, {"color": f"C{p % 10}", **more})
        ax.errorbar(bias.h, each, bars, label=name, **look)
    ax.set(xscale="log", yscale="log" if logarithmic and (values > 0).any() else ax.get_yscale())


def _finish(ax: Axes, label: str, *, legend: bool = True) -> None:
    finish(ax, "step $h$", label, legend=legend, dyadic=True)


PANELS = [_means, _differences, _variances, _kurtosis, _paths, _cost]
