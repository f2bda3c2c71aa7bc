"""Figures. Error bars are 95% intervals."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.layout_engine import ConstrainedLayoutEngine

from harness.base.floats import usual_errors
from harness.base.values import Z95, real_array, shown
from harness.convergence.comparison import Comparison
from harness.convergence.curve import PLACES, Curve
from harness.convergence.find import FoundOrder, study_of
from harness.convergence.study import Study, evidence_of, has_rates, order_text
from harness.convergence.sweeps import Sweep
from harness.errors import BadInput, BadType
from harness.report import bias_plots
from harness.report.axes import GUIDE, MARGINS, finish, style
from harness.report.error_plots import draw_curve, draw_errors, draw_slope, error_label, level_label, named
from harness.report.sweep_plots import draw_sweep
from harness.report.text import printable
from harness.space.joint import SpaceAndTime
from harness.theory.limit import ErrorLimit, rms
from harness.weak.table import Bias

Studies = Study | FoundOrder | Sequence[Study | FoundOrder]


@usual_errors
def plot(
    study: Studies | Comparison | Sweep | ErrorLimit | Bias | SpaceAndTime,
    ax: Axes | None = None,
    *,
    slopes: float | Sequence[float] | None = None,
    labels: str | Sequence[str] | None = None,
    styles: Mapping[str, Any] | Sequence[Mapping[str, Any]] | None = None,
) -> Axes:
    """Draw on `ax`, or on a new pyplot figure, and return the axes.

    One study or a list of them shows the errors against h, beside any that the axes hold; a comparison, against cost;
    a sweep, error/h (or the order, if it is over `hurst`); an error limit, the scaled error against Y; a bias, its
    signed values.

    slopes  of the reference lines; by default the studies' orders. An empty list draws none
    labels  for the legend, one for each study
    styles  Matplotlib's properties of a line, such as {"color": "black"}, one for each study
    """
    studies: Any = getattr(study, "studies", ()) if isinstance(study, Comparison) else ()
    if isinstance(study, Study | FoundOrder | list | tuple):
        studies = [study_of(each) for each in (study if isinstance(study, list | tuple) else [study])]
    if not studies and type(study) not in PANELS:
        raise BadType(f"study must be a Study, a list of them, or another of our results, got {shown(study)}")
    if len({bool(each.time_steps) for each in studies}) > 1:
        raise BadInput("studies in space and in time cannot share one axes")
    if slopes is not None and type(study) in PANELS.keys() - {Study}:
        raise BadInput("slopes are for errors against the step size: give a study, or a list such as its .studies")
    given = _one_each("labels", labels, str, len(studies)), _one_each("styles", styles, Mapping, len(studies))
    lines = None if slopes is None else real_array("slopes", slopes).ravel().tolist()
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout=ConstrainedLayoutEngine(**MARGINS))[1]
    if isinstance(study, Comparison):
        _work_precision(study, ax, *given)
    elif studies:
        draw_errors(studies, ax, lines, *given)
        _entitle(ax, studies[0])
    else:
        PANELS[type(study)][-1](study, ax)
    return ax


def _one_each(name: str, given: Any, kind: type, size: int) -> list[Any]:
    several = [given] if isinstance(given, kind) or not isinstance(given, Iterable) else list(given)
    if given is not None and (len(several) != size or not all(isinstance(each, kind) for each in several)):
        raise BadInput(f"{name} must hold one {kind.__name__} for each of the {size} studies, got {shown(given)}")
    return [] if given is None else several


def panels_of(subject: Any) -> list[Any]:
    """Those of a result, of a list of error limits, or of a tuple of studies that differ in H."""
    if isinstance(subject, Study) and _diagnosed(subject):
        return [_errors, _refuting_curve]
    return {list: LIMIT_PANELS, tuple: [_by_hurst], **PANELS, Bias: bias_plots.PANELS}[type(subject)]


def _by_hurst(studies: Sequence[Study], ax: Axes) -> None:
    draw_errors(studies, ax, [1], [named(study, f"$H$ = {study.hurst:g}") for study in studies])


def _errors(study: Study, ax: Axes) -> None:
    draw_errors([study], ax)
    _entitle(ax, study)


def _entitle(ax: Axes, study: Study) -> None:
    """With its diagnosis or its order, for as long as it is alone on the axes."""
    if len(ax.containers) > 1:
        if ax.get_title("left").startswith(("Diagnosis", "Measured", "The slope")):
            ax.set_title("", loc="left")
    elif title := study.diagnosis or (has_rates(study) and order_text(study, 1e-6)):
        ax.set_title(textwrap.fill(printable(title), 72), fontsize=8, loc="left", parse_math=False)


def _diagnosed(study: Study) -> Curve | None:
    """The curve that the diagnosis is about, which comes first, unless it is the study's own."""
    curves = [curve for curve in evidence_of(study).curves if curve.role != "superseded"][:1]
    found = study.diagnosis and curves and not evidence_of(study).failure
    return curves[0] if found and curves[0].place not in ("study", "sizes") else None


def _refuting_curve(study: Study, ax: Axes) -> None:
    curve = _diagnosed(study)
    assert curve
    sizes, h = np.exp(curve.log_errors - curve.log_errors[0]), curve.h / curve.length
    bars = Z95 * np.sqrt(np.diag(curve.covariance)) * sizes
    ax.errorbar(h, sizes, bars, label=f"rate {curve.fitted().value:z.2f}", **style(0))
    draw_slope(ax, 1, h, h / h[0])
    ax.set(xscale="log", yscale="log")
    ax.set_title(textwrap.fill(f"On {PLACES[curve.place]}: the {curve}", 72), fontsize=8, loc="left")
    finish(
        ax, f"step $h$ / length of the interval ({curve.length:.2g})", "error / error on the largest step", dyadic=True
    )


def _errors_of_all(comparison: Comparison, ax: Axes) -> None:
    for study in comparison.studies:
        draw_curve(study, study.h, ax, None, {})
    finish(ax, level_label(study), error_label(study), legend=False, dyadic=True)


def _work_precision(
    comparison: Comparison, ax: Axes, labels: Sequence[str] = (), styles: Sequence[Mapping[str, Any]] = ()
) -> None:
    for i, (study, seconds) in enumerate(zip(comparison.studies, comparison.seconds, strict=True)):
        draw_curve(study, seconds, ax, labels[i] if labels else None, styles[i] if styles else {})
    finish(ax, "seconds per path, noise included", error_label(comparison.studies[0]), legend=False)
    ax.legend(fontsize=8, loc="upper center", bbox_to_anchor=(0.5, -0.18), frameon=False)  # the curves fill the axes


def _in_space_and_time(found: SpaceAndTime, ax: Axes) -> None:
    for i, n in enumerate(found.steps):
        seen = np.isfinite(found.errors[:, i])
        bars, label = Z95 * found.standard_errors[seen, i], f"{n} steps" + ": diverged" * (not seen.all())
        ax.errorbar(found.sizes[seen], found.errors[seen, i], bars, label=label, **style(i))
    ax.plot(found.sizes, found.in_space, "-", label="in space alone", **GUIDE)
    if found.in_space.all():
        ax.set(xscale="log", yscale="log")
    finish(ax, "size $m$", "error", dyadic=True)


def _busiest(limit: ErrorLimit) -> tuple[Any, Any, str]:
    """The component in which Y is largest."""
    i = int(np.square(limit.limit).sum(axis=0).argmax())
    return limit.limit[:, i], limit.scaled_error[:, i], f", component {i}" if limit.limit.shape[1] > 1 else ""


def _scatter(limit: ErrorLimit, ax: Axes) -> None:
    Y, scaled, component = _busiest(limit)
    ax.plot(Y, scaled, ".", ms=3, alpha=0.5, label=f"{len(Y)} paths, {limit.steps} steps")
    ax.plot([Y.min(), Y.max()], [Y.min(), Y.max()], "--", label="equality", **GUIDE)
    finish(ax, f"$Y(T)${component}", "$(U - V)/h$ at $T$")


def _distributions(limits: Sequence[ErrorLimit], ax: Axes) -> None:
    Y, scaled, component = _busiest(limits[-1])
    bins = np.histogram_bin_edges([Y, scaled], 30).tolist()
    ax.hist(Y, bins, density=True, alpha=0.4, label="$Y$")
    ax.hist(scaled, bins, density=True, histtype="step", linewidth=1.5, label="$(U - V)/h$", color="black")
    finish(ax, f"value at $T${component}", "density")


def _gaps(limits: Sequence[ErrorLimit], ax: Axes) -> None:
    h = np.array([limit.h for limit in limits])
    gaps, errors = np.transpose([rms(limit.scaled_error - limit.limit) for limit in limits])
    ax.errorbar(h, gaps, Z95 * errors, marker="o", ms=4, capsize=3, label="measured")
    ax.plot(h, gaps[-1] * (h / h[-1]) ** (limits[0].hurst - 0.5), "--", label="slope $H - 1/2$", **GUIDE)
    if gaps.all():
        ax.set(xscale="log", yscale="log")
    finish(ax, "step $h$", "RMS of $(U - V)/h - Y$", dyadic=True)


PANELS: dict[type, list[Any]] = {
    Study: [_errors],
    Comparison: [_errors_of_all, _work_precision],
    Sweep: [draw_sweep],
    SpaceAndTime: [_in_space_and_time],
    ErrorLimit: [_scatter],
    Bias: bias_plots.PANELS[:1],
}
LIMIT_PANELS: list[Any] = [lambda limits, ax: _scatter(limits[-1], ax), _distributions, _gaps]
