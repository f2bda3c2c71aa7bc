"""Which errors and orders of two studies differ by more than sampling explains."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from harness.convergence.curve import Slope
from harness.convergence.study import FEWEST_PATHS, Study, curve, estimate_of, gathered_evidence

ROUNDING = 1e-6  # in a log error: problems without noise have no sampling error to absorb it
SURE = 1e-6  # the largest alpha at which the intervals of two searches are compared
SETTLING = 0.05  # by which those must lie apart: on the trial, an interval missed the order by 0.03 at most
SETTINGS = ("norm", "moment", "uniform", "hurst", "alpha", "m", "M", "t0", "T")


def incomparable(old: Study, new: Study) -> str | None:
    """Why the two cannot be compared, if so."""
    if changed := [name for name in SETTINGS if getattr(old, name) != getattr(new, name)]:
        return "; ".join(f"{name} was {getattr(old, name)} and is {getattr(new, name)}" for name in changed)
    if old.status == new.status == "measured":
        if not np.isin(old.steps, new.steps).any():
            return f"they share no level: {old.steps.tolist()} and {new.steps.tolist()}"
        if min(old.paths, new.paths) < FEWEST_PATHS:
            return f"standard errors are not reliable below {FEWEST_PATHS} paths"
        if not np.isfinite([*old.reference_shifts, *new.reference_shifts]).all():
            return "a reference's own error could not be estimated"
    return None


def changes(old: Study, new: Study, alpha: float) -> Iterator[str]:
    """On the shared levels. Two runs of the same code give a change with nominal probability at most alpha.

    They count as independent; a shared seed only makes them agree better.
    """
    if old.status != new.status:
        yield f"the status changed from {old.status} to {new.status}"
    if not old.status == new.status == "measured":
        return
    if gathered_evidence(old) and gathered_evidence(new):  # a slip may show in the other experiments alone
        was, now = estimate_of(old, min(alpha, SURE)), estimate_of(new, min(alpha, SURE))
        if now.interval.high < was.interval.low - SETTLING or was.interval.high < now.interval.low - SETTLING:
            yield f"over all experiments, the order changed from {was.order:z.3f} to {now.order:z.3f}"
    old, new = _on_levels_of(old, new), _on_levels_of(new, old)
    alpha /= len(old.steps) + 1
    same_reference = (old.reference, old.reference_steps) == (new.reference, new.reference_steps)

    def differ(a: Slope, b: Slope) -> bool:
        bias = ROUNDING + (0 if same_reference else a.bias + b.bias)
        return abs(a.value - b.value) > math.hypot(a.half_width(alpha), b.half_width(alpha)) + bias

    for n, weights, before, after in zip(old.steps, np.eye(len(old.steps)), old.errors, new.errors, strict=True):
        if differ(curve(old).slope(weights), curve(new).slope(weights)):
            yield f"the error on {n} steps changed from {before:.4g} to {after:.4g} ({after / before - 1:+.1%})"
    if len(old.steps) > 1 and differ(curve(old).fitted(), curve(new).fitted()):
        yield f"on the shared levels, the order changed from {old.order:.3f} to {new.order:.3f}"


def _on_levels_of(study: Study, other: Study) -> Study:
    keep = np.isin(study.steps, other.steps)
    arrays = {name: getattr(study, name)[keep] for name in ("steps", "h", "errors", "reference_shifts")}
    return replace(study, log_covariance=study.log_covariance[np.ix_(keep, keep)], **arrays)
