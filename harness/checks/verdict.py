"""Judge one study against one claim: pass, fail or inconclusive."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from harness.base.values import number, shown
from harness.checks.claim import Claim, band_of
from harness.errors import BadType
from harness.studies.slopes import Slope
from harness.studies.study import Study, curve, step_range

Outcome = Literal["pass", "fail", "inconclusive"]
Remedy = Literal["paths", "steps", "reference"]

FEWEST_PATHS = 128  # the intervals' coverage has been measured from here on
NOISIEST = 0.1  # relative standard error of an error, beyond which its logarithm is far from normal
LARGEST_SHIFT = 0.25  # share of an error that may be the reference's, for the estimate of that share to hold
UNRESOLVED = 0.5  # finest h times the slowest rate, beyond which a correct scheme may stall too
LOCAL_SLACK = 3  # tolerances by which the slope between two neighbouring levels may miss the claim
DRIFT_ALPHA, SETTLED_ALPHA = (
    0.01,
    0.05,
)  # levels at which drift blocks a pass, and must be ruled out for a fail


@dataclass(frozen=True)
class Verdict:
    """`remedies` lists what could settle an inconclusive verdict, the cheapest first."""

    outcome: Outcome
    reason: str
    claim: Claim
    alpha: float
    study: Study
    remedies: tuple[Remedy, ...] = ()

    def __str__(self) -> str:
        return f"{self.outcome}: claimed {self.claim}. {self.reason}\n{self.study}"


Finding = tuple[Outcome, str, tuple[Remedy, ...]]


def judge(study: Study, order: float, tolerance: float = 0.05, alpha: float = 1e-6, at_least: bool = False) -> Verdict:
    """The verdict that this study supports, with no further paths. See `assert_strong_order`."""
    if not isinstance(study, Study):
        raise BadType(f"study must be a harness.Study, got {shown(study)}")
    claim, alpha = Claim(order, tolerance, at_least), number("alpha", alpha, 0, 1)
    outcome, reason, remedies = _without_slope(study, claim) or _unfit(study, claim) or _by_slope(study, claim, alpha)
    return Verdict(outcome, reason, claim, alpha, study, remedies)


def _without_slope(study: Study, claim: Claim) -> Finding | None:
    notes = " ".join(study.notes)
    if study.status == "diverged":
        return "fail", notes, ()
    if study.status == "exact" and (claim.at_least or claim.order == math.inf):
        return "pass", notes, ()
    if study.status == "exact":
        return "inconclusive", f"{notes} To measure an order, put part of the drift in f.", ()
    if study.status == "rounding":
        return "inconclusive", f"{notes} Use coarser steps.", ()
    return None if study.status == "measured" else ("inconclusive", notes, ())


def _unfit(study: Study, claim: Claim) -> Finding | None:
    """Why the study can bear no verdict, whatever its slope."""
    if study.paths < FEWEST_PATHS:
        reason = f"With {study.paths} paths the interval is not reliable. Use at least {FEWEST_PATHS} paths."
        return "inconclusive", reason, ("paths",)
    if len(study.steps) < 3:
        return (
            "inconclusive",
            "Two levels cannot show whether the slope has settled. Use three or more steps.",
            (),
        )
    if (noise := math.sqrt(np.diag(study.log_covariance).max())) > NOISIEST:
        reason = (
            f"An error is lost in the sampling noise: its standard error is {noise:.0%} of it, and a verdict needs "
            f"{NOISIEST:.0%}. Use at least {_round_up(study.paths * (noise / NOISIEST) ** 2)} paths."
        )
        return "inconclusive", reason, ("paths",)
    if (shift := study.reference_shifts.max()) > LARGEST_SHIFT:
        effect = f"about {shift:.0%} of an error is its own" if shift < 10 else "its own error cannot be told apart"
        return (
            "inconclusive",
            f"The reference is too coarse: {effect}. {_finer_reference(study)}",
            ("reference",),
        )
    if claim.order == math.inf:
        return "fail", f"The scheme is not exact: its errors reach {study.errors.max():.3g}.", ()
    return None


def _by_slope(study: Study, claim: Claim, alpha: float) -> Finding:
    fitted, heading, local = curve(study).fitted(), curve(study).extrapolated(), curve(study).local()
    (low, high), band = fitted.bounds(alpha), band_of(claim)
    measured = (
        f"Measured {fitted.value:.3f}, in [{low:.3f}, {high:.3f}] at level 1 - {alpha:.2g}, for {step_range(study)}."
    )
    drift = curve(study).drift()
    drifting = abs(drift.value) > drift.half_width(DRIFT_ALPHA) + drift.bias
    finer_steps = f"Use finer steps, such as {(4 * study.steps).tolist()}."
    slopes = ", ".join(f"{slope.value:.3f}" for slope in local)
    drifts = f"The slopes from level to level ({slopes}) have not settled. {finer_steps}"

    if band[0] <= low and high <= band[1]:
        strays = any(band_of(claim, LOCAL_SLACK).side(slope.bounds(DRIFT_ALPHA)) for slope in local)
        if strays or band.side(heading.bounds(DRIFT_ALPHA)):
            return "inconclusive", f"{measured} {drifts}", ("steps",)
        if band.side(replace(heading, bias=0).bounds(DRIFT_ALPHA)):
            reason = f"The slopes ({slopes}) drift, perhaps because of the reference. {_finer_reference(study)}"
            return "inconclusive", f"{measured} {reason}", ("reference", "steps")
        return "pass", measured, ()

    deciding = fitted
    if side := band.side((low, high)):
        if (resolution := study.h[-1] * study.slowest_rate) > UNRESOLVED:
            reason = (
                f"{measured} But even the finest step is {resolution:.3g} times the problem's slowest time scale, "
                f"where no order shows. Use {_round_up(study.steps[-1] * resolution * 8)} steps and more."
            )
            return "inconclusive", reason, ("steps",)
        unsettled = [slope for slope in (heading, local[-1]) if band.side(slope.bounds(SETTLED_ALPHA)) != side]
        if side > 0 and drifting and drift.value > _margin(fitted, band):
            # Slopes overshoot as the steps leave the stiff range, and then come back.
            return "inconclusive", f"{measured} {drifts}", ("steps",)
        if not unsettled:
            return "fail", measured, ()
        deciding, alpha = unsettled[0], SETTLED_ALPHA
        if drifting and band.side((deciding.value, deciding.value)) != side:
            return "inconclusive", f"{measured} {drifts}", ("steps",)
        measured += " Drift toward the claim is not yet ruled out."

    needed = _paths_needed(study, deciding, band, alpha)
    options: dict[Remedy, str] = {}
    if needed < math.inf:
        options["paths"] = f"About {_round_up(needed)} paths would settle it."
    if deciding.bias > _margin(deciding, band) / 2:
        options["reference"] = f"The reference may move a slope by {deciding.bias:.3f}. {_finer_reference(study)}"
    if drifting:
        options["steps"] = drifts
    if needed == math.inf and _margin(deciding, band) + deciding.half_width(SETTLED_ALPHA) > deciding.bias:
        options = {"paths": "The slope is close to the edge of the band; more paths may help.", **options}
    return "inconclusive", " ".join([measured, *options.values()]), tuple(options)


def _margin(slope: Slope, band: tuple[float, float]) -> float:
    return min(abs(slope.value - edge) for edge in band)


def _paths_needed(study: Study, slope: Slope, band: tuple[float, float], alpha: float) -> float:
    room = _margin(slope, band) - slope.bias
    return study.paths * max(2, (slope.half_width(alpha) / room) ** 2) if room > 1e-9 else math.inf


def _finer_reference(study: Study) -> str:
    return f"Use a finer reference, such as reference_steps={4 * study.reference_steps}."


def _round_up(size: float) -> int:
    return int(2 ** math.ceil(math.log2(size)))
