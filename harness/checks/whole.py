"""A study as a view of the error, with whatever makes its intervals unfit for a verdict."""

import math

import numpy as np

from harness.studies.study import Study, curve, paths_for_tails
from harness.studies.view import Remedy, View

FEWEST_PATHS = 128  # the intervals' coverage has been measured from here on
NOISIEST = 0.1  # relative standard error of an error, beyond which its logarithm is far from normal
LARGEST_SHIFT = 0.25  # share of an error that may be the reference's, for the estimate of that share to hold
UNRESOLVED = 0.5  # finest h times the slowest rate, beyond which a correct scheme may stall too


def whole_view(study: Study) -> View:
    """As the only view: the claim is about the study's own steps."""
    flaw, cure = _flaw(study)
    resolved = bool(study.h[-1] * study.slowest_rate <= UNRESOLVED)
    curves, lengths = (curve(study),), (study.T - study.t0,)
    return View(
        place="whole",
        curves=curves,
        lengths=lengths,
        needed=True,
        decisive=True,
        resolved=resolved,
        flaw=flaw,
        cure=cure,
    )


def _flaw(study: Study) -> tuple[str, Remedy | None]:
    notes = " ".join(study.notes)
    if study.status == "exact":
        return f"{notes} To measure an order, put part of the drift in f.", None
    if study.status == "rounding":
        return f"{notes} Use coarser steps.", None
    if study.status != "measured":
        return notes, None
    if study.paths < FEWEST_PATHS:
        return f"With {study.paths} paths the interval is not reliable. Use at least {FEWEST_PATHS} paths.", "paths"
    if len(study.steps) < 3:
        return "Two levels cannot show whether the slope has settled. Use three or more steps.", None
    if (needed := paths_for_tails(study)) > study.paths:
        return f"The tails of the error are too heavy for an interval. Use at least {round_up(needed)} paths.", "paths"
    if (noise := math.sqrt(np.diag(study.log_covariance).max())) > NOISIEST:
        return (
            f"An error is lost in the sampling noise: its standard error is {noise:.0%} of it, and a verdict needs "
            f"{NOISIEST:.0%}. Use at least {round_up(study.paths * (noise / NOISIEST) ** 2)} paths."
        ), "paths"
    if (shift := study.reference_shifts.max()) > LARGEST_SHIFT:
        effect = f"about {shift:.0%} of an error is its own" if shift < 10 else "its own error cannot be told apart"
        return f"The reference is too coarse: {effect}. {finer_reference(study)}", "reference"
    return "", None


def finer_reference(study: Study) -> str:
    return f"Use a finer reference, such as reference_steps={4 * study.reference_steps}."


def round_up(size: float) -> int:
    return int(2 ** math.ceil(math.log2(size)))
