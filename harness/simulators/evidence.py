"""The curves of a simulator's runs, beside those of the nearest built-in scheme W.

V - U = (V - W) + (W - U). The first term, the distance, is measured on the runs with no reference; the second by the
usual experiments. The order is at least the slower of their rates. It is no more than that unless they cancel.
"""

import math
from dataclasses import replace

import numpy as np

from harness.base.values import leading
from harness.convergence.curve import FLAT, Curve, Quantity, flat_of
from harness.convergence.diagnosis import CHECKS
from harness.convergence.estimate import FEWEST_LEVELS, LIKELY, Evidence, at_most, estimate, is_flat, settled
from harness.convergence.evidence import WORSE
from harness.convergence.study import FEWEST_PATHS, own_steps
from harness.convergence.sums import BATCHES
from harness.convergence.terms import Cause
from harness.schemes import orders
from harness.simulators.level import STREAM
from harness.simulators.levels import Levels
from harness.simulators.nearest import Slips, log_distances

# A distance between these multiples of W's own error is what noise that was used, and not reported, would leave.
SMALLER, LARGER = 0.7, 2
AGREES = 0.05  # a slope that is no further below the error's own is borne out by it
FEWEST_CARRYING = 8  # paths that must carry a distance


def with_runs(of_nearest: Evidence, runs: Levels, slips: Slips, noise_slip: float) -> Evidence:
    """A curve below the rate that cancellation may leave gives no upper end."""
    name, ratio, possible = runs.nearest.name, distance_ratio(runs), possible_rate(runs)
    agrees = AGREES * flat_of(runs.survey.problem) / FLAT

    def doubted(curve: Curve) -> Curve:
        return replace(curve, asymptotic=curve.asymptotic and settled(curve).fitted().value + agrees >= possible)

    def is_beyond_cancelling(distance: Curve) -> bool:
        is_slower = at_most(settled(distance)) + agrees < estimate(of_nearest, LIKELY).interval.low
        return ratio > LARGER or is_slower or _is_slip(distance, slips)

    own = [each if each.place != "runs" or is_beyond_cancelling(each) else doubted(each) for each in _own_curves(runs)]
    shared = ratio < SMALLER
    causes = of_nearest.causes if shared else ()
    if any(_is_slip(curve, slips) for curve in own):
        factors = " and ".join(f"the {part} times {factor:.9g}" for part, factor in slips.factors.items())
        next_step = " ".join(CHECKS[part] for part in slips.factors)
        causes = (Cause(0, f"The scheme converges to another equation: it is {name}, with {factors}.", next_step),)
    return replace(
        of_nearest,
        curves=(*own, *(doubted(replace(curve, scheme=name)) for curve in of_nearest.curves)),
        failure=f"With {name} standing in: {of_nearest.failure}" if of_nearest.failure and not ratio else "",
        complete=of_nearest.complete and not of_nearest.failure,
        candidates=of_nearest.candidates + len(own),
        causes=causes,
        scope=_scope(runs, slips, noise_slip),
    )


def distance_ratio(runs: Levels) -> float:
    """On the finest steps, the distance from W over W's own error; 0 if the two schemes count as the same."""
    finest = runs.levels[-1]
    distance = finest.size(finest.distance).value
    return 0.0 if distance <= runs.floor(finest) else distance / (finest.size(finest.error, 1).value or math.nan)


def possible_rate(runs: Levels) -> float:
    """The order that the simulator may have if the two terms cancel: the slope of its own error.

    No function of the increments beats the solution along piecewise linear noise. But the simulator may be no such
    function, and if its error is of that size, nothing bounds its order.
    """
    if not (ratio := distance_ratio(runs)):
        return -math.inf
    error, limit = settled(own_steps(runs.study(norm=1))), orders.piecewise_linear(runs.survey.problem)
    finest, best = error.local()[-1], limit.value if limit else 0
    slope = float(np.nan_to_num(np.max([error.fitted().value, finest.value - finest.standard_error]), nan=math.inf))
    if ratio < SMALLER:
        return min(slope, best)
    is_own = slope + AGREES < best and runs.survey.resolves(error.h[0])
    return slope if ratio > LARGER or is_own else math.inf


def _is_slip(curve: Curve, slips: Slips) -> bool:
    """Whether it is a distance that does not fall, and that a factor on the noise or the drift accounts for."""
    return curve.place == "runs" and not curve.flaw and is_flat(curve) and bool(slips.factors)


def _own_curves(runs: Levels) -> list[Curve]:
    """The error itself gives no upper end: its levels are far apart, and mix all its terms."""
    study, distance = runs.study(norm=1), _distance(runs)
    error = replace(own_steps(study), experiment=STREAM, asymptotic=False)
    if study.status in ("diverged", "reference diverged"):
        return [replace(error, cure="steps" if any(map(runs.is_too_coarse, runs.levels)) else None)]
    if study.paths < FEWEST_PATHS:
        return [error]
    return [replace(error, role="optional"), distance] if distance else [replace(error, role="superseded")]


def _distance(runs: Levels) -> Curve | None:
    """On the finest levels, as far as it stands clear. None if it has fallen below that, on all paths alike."""
    survey, levels, name = runs.survey, runs.levels, runs.nearest.name
    sizes = [level.size(level.distance) for level in levels]
    clear = [not size.value <= runs.floor(level) for level, size in zip(levels, sizes, strict=True)]
    carrying = [level.distance.paths / size.tails for level, size in zip(levels, sizes, strict=True)]
    rare = [level for level, *row in zip(levels, clear, carrying, strict=True) if row[0] and row[1] < FEWEST_CARRYING]
    if not clear[-1] and not rare:
        return None

    first = len(levels) - leading(clear[::-1])
    readable = len(levels) - first >= FEWEST_LEVELS and not rare
    h = survey.span / np.array([level.steps for level in levels])
    while readable and len(levels) - first > FEWEST_LEVELS and not survey.resolves(h[first]):
        first += 1
    kept = slice(first if readable else 0, None)
    with np.errstate(divide="ignore"):
        log_errors = np.log([size.value for size in sizes[kept]])
    curve = Curve(
        h=h[kept],
        log_errors=log_errors,
        covariance=np.diag([size.variance for size in sizes[kept]]),
        shifts=np.zeros(len(log_errors)),
        degrees_of_freedom=int(np.clip(min(carrying[kept]), 3, BATCHES)) - 1,
        experiment=STREAM + 1,
        place="runs",
        length=survey.span,
        quantity=Quantity("distance"),
        flat=flat_of(survey.problem),
        role="supporting" if distance_ratio(runs) < SMALLER else "main",
    )
    if rare and is_flat(typical := _of_typical_paths(curve, runs)):
        return typical
    if rare:
        flaw = f"On {rare[-1].steps:,} steps a few paths carry its distance from {name}, as with heavy tails or a clip."
        return replace(curve, flaw=flaw, cure="paths")
    if not readable or not np.isfinite(log_errors).all():
        return replace(curve, flaw=f"The distance from {name} can be read on fewer than three levels.", cure="steps")
    resolved = survey.resolves(h[first]) or (survey.stiff and distance_ratio(runs) > WORSE)
    return replace(curve, asymptotic=bool(resolved and (is_flat(curve) or not (survey.saturated or survey.sensitive))))


def _of_typical_paths(curve: Curve, runs: Levels) -> Curve:
    """They bound the distance from below, however heavy its tails. Its slopes are NaN unless all stand clear."""
    logs = np.array([log_distances(runs.nearest, runs.survey, level.first[:FEWEST_PATHS]) for level in runs.levels])
    floors = np.log([runs.floor(level) for level in runs.levels])
    resolved = runs.survey.resolves(runs.survey.span / runs.levels[-2].steps)
    with np.errstate(invalid="ignore"):
        clear = resolved and len(logs) >= FEWEST_LEVELS and (logs.mean(axis=1) > floors).all()
        return replace(
            curve,
            log_errors=logs.mean(axis=1) if clear else floors * np.nan,
            covariance=np.diag(logs.var(axis=1, ddof=1) / FEWEST_PATHS),
            degrees_of_freedom=FEWEST_PATHS - 1,
            quantity=Quantity("distance", "typical"),
            role="main",
        )


def _scope(runs: Levels, slips: Slips, noise_slip: float) -> str:
    coarsest, finest = runs.levels[0], runs.levels[-1]
    paths, h = min(level.distance.paths for level in runs.levels), runs.survey.span / finest.steps
    visible = max(runs.floor(finest), 2 * finest.size(finest.distance).value)
    sizes = [f"{visible / effect:.0e} in the {part}" for part, effect in slips.effects.items() if effect > visible]
    shown = f"A relative slip of {' or '.join(sizes)} would have shown. " * bool(sizes)
    return (
        f"The simulator itself was run only on {coarsest.steps:,} to {finest.steps:,} steps, down to step size "
        f"{h:.2g}, with at least {paths:,} paths: the verdict is about those steps. "
        f"{shown}The test of its dB would have seen one that is {noise_slip:.1%} too large or too small."
    )
