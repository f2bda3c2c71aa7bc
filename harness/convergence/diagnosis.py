"""What the pattern behind a fail usually means, and what to do about it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.convergence.curve import FLAT, PLACES, Curve
from harness.convergence.estimate import Estimate, at_most, is_flat
from harness.convergence.study import Study, evidence_of, step_range, with_evidence

NEAR = 0.06  # a rate this close to a familiar one is named after it
LARGE_SLIP = 0.2  # beyond it, the size of a flat error no longer gives the factor
FAINT = 0.03  # a flat error of this share of another is taken as that one's effect

COMPARE = "Compare one step of the code with the scheme's formula, term by term."
CLAIM_IT = "If the scheme is meant to be so, claim the measured order. If not, compare each stage with its formula."
CHECKS = {
    "noise": "Check the factor in front of dB against the problem's b or g.",
    "drift": "Check the constants in A u + f(u) against the problem's, and the step size h that multiplies them.",
}
PLAIN_PARTS = {
    "norm": "the error",
    "worst": "the error on the few worst paths",
    "typical": "the error on a typical path",
    "even": "the error that comes from the drift",
    "odd": "the error that comes from the noise",
    "mean": "the mean of the error",
}


class Meaning(NamedTuple):
    cause: str
    next_step: str = CLAIM_IT


class Diagnosis(NamedTuple):
    """A fail in plain words. `finding` follows the scheme's name, and `exactly` is the study's `diagnosis`."""

    finding: str
    seen: str
    meaning: Meaning
    exactly: str
    curve: Curve | None = None

    @property
    def lines(self) -> list[str]:
        return [f"Seen: {self.seen}", f"Likely cause: {self.meaning.cause}", f"Next step: {self.meaning.next_step}"]


def diagnosed(study: Study, found: Estimate, expected: float) -> Study:
    """With its diagnosis, whose curve is then the first of its evidence."""
    evidence, diagnosis = evidence_of(study), diagnose(study, found, expected)
    if curve := diagnosis.curve:
        key = curve.experiment, curve.quantity
        curves = tuple(sorted(evidence.curves, key=lambda other: (other.experiment, other.quantity) != key))
        study = with_evidence(study, replace(evidence, curves=curves))
    return replace(study, diagnosis=f"Diagnosis: {diagnosis.exactly}")


def diagnose(study: Study, found: Estimate, expected: float) -> Diagnosis:
    """For an order that was expected to be at least `expected`."""
    if failure := evidence_of(study).failure:
        return _breakdown(failure)
    if study.status == "diverged" and not found.slowest:  # else its steps were too coarse, and others have decided
        return _divergence(study)
    curve = _refuting_curve(found, expected)
    rate, meaning = curve.fitted().value, _meaning(curve, study, expected)
    if is_flat(curve):
        finding = "does not converge to this equation"
    else:
        finding = f"converges {'faster' if rate > expected else 'more slowly'} than claimed"
    where = f"windows of length {curve.length:.2g}" if curve.place == "window" else PLACES[curve.place]
    where = step_range(study) if study.time_steps else where
    exactly = f"on {where}, the {curve} has rate {rate:z.2f}. {meaning.cause}"
    return Diagnosis(finding, _seen(curve, study), meaning, exactly, curve)


def _breakdown(failure: str) -> Diagnosis:
    first = ". ".join(failure.split(". ")[:2]).rstrip(".")
    seen, _, cause = failure.partition(". ")
    meaning = Meaning(cause or "A fault in the code, and not a low order.", "Mend that, and run it again.")
    return Diagnosis("has no order", f"{seen.rstrip('.')}.", meaning, f"{first[0].lower()}{first[1:]}.")


def _divergence(study: Study) -> Diagnosis:
    stiffness = study.h[study.errors == math.inf].min(initial=study.h[0]) * study.norm_A
    if stiffness > 2:
        cause = f"unstable at h|A| = {stiffness:.3g}, as one that is explicit in a stiff A is"
        next_step = "Treat A implicitly or by its exponential, or use steps with h|A| below 2."
    else:
        cause, next_step = "unstable on these steps", f"Look for a wrong sign or a missing factor h. {COMPARE}"
    meaning = Meaning(f"The scheme is {cause}.", next_step)
    return Diagnosis("diverges", " ".join(study.notes), meaning, f"on the whole interval the scheme is {cause}.")


def _seen(curve: Curve, study: Study) -> str:
    """The study's own slope, and then the curve that refutes the claim."""
    rate = curve.fitted().value
    if study.time_steps:
        return f"On {step_range(study)} the error {_falls(rate, 'm^-')}."
    stalls = study.local_orders[-1] < NEAR < study.order
    trend = f"levels off at about {study.errors[-1]:.0e}" if stalls else _falls(study.order)
    usual = f"On {study.steps[0]} to {study.steps[-1]} steps the error {trend}."
    if (curve.is_the_study and curve.quantity.measure == "error") or stalls or study.order < NEAR / 2:
        return usual
    what = PLAIN_PARTS[curve.quantity.part] + curve.quantity.in_components
    if curve.quantity.measure == "distance":
        what = "its distance from the nearest built-in scheme"
    if curve.quantity.eliminated:
        what = f"a small term in {what}"
    where = f"On steps down to h = {curve.h[-1]:.1e}" + ", over a short stretch of time" * (curve.place == "window")
    return f"{usual} " * (study.status == "measured") + f"{where}, {what} {_falls(rate)}."


def _falls(rate: float, power: str = "h^") -> str:
    if -FLAT / 2 < rate < NEAR / 2:
        return "stops falling"
    return f"falls like {power}{rate:.2f}" if rate > 0 else "grows"


def _refuting_curve(found: Estimate, expected: float) -> Curve:
    """Of those that refute that order, the one that shows the cause most directly."""
    assert found.slowest
    refuting = [curve for curve, bounds in found.rates if bounds.high < expected] or [found.slowest]
    flat = [curve for curve in refuting if _is_constant(curve)] or [curve for curve in refuting if is_flat(curve)]
    if not flat:
        least = min(curve.fitted().value for curve in refuting)
        slow = [curve for curve in refuting if curve.fitted().value < least + 2 * NEAR]
        return min(slow, key=lambda curve: (not _is_part(curve), at_most(curve)))

    def rank(curve: Curve) -> tuple[float, ...]:
        """A fault in one part reaches the other too, but the less so the shorter the window."""
        faint = any(curve.size < FAINT * other.size for other in flat if other.place == curve.place and _is_part(other))
        blurred = abs(curve.fitted().value) > NEAR / 2
        return not _is_part(curve), curve.place != "window", faint, blurred, curve.length, curve.quantity.part != "odd"

    return min(flat, key=rank)


def _is_constant(curve: Curve) -> bool:
    return is_flat(curve) and curve.fitted().value > -FLAT / 2


def _is_part(curve: Curve) -> bool:
    return curve.quantity.part in ("even", "odd")


def _meaning(curve: Curve, study: Study, expected: float) -> Meaning:
    """The first pattern that fits."""
    rate, hurst, part = curve.fitted().value, float(np.min(study.hurst)), curve.quantity.part
    if expected == math.inf and rate > curve.flat:
        return Meaning("The scheme is not exact: its error is above rounding.")
    if rate > expected:
        cause = "Nothing is slower: the scheme converges faster than claimed."
        return Meaning(cause, "Claim that rate, or use at_least (--at-least), which lets a higher order pass.")
    for known_cause in evidence_of(study).causes:
        if abs(max(rate, 0) - max(known_cause.rate, 0)) < 2 * NEAR:
            return Meaning(known_cause.text, known_cause.next_step or (COMPARE if is_flat(curve) else CLAIM_IT))
    if study.alpha and rate > curve.flat:
        if abs(rate - (study.alpha + hurst - 1)) < NEAR:
            return Meaning(
                "That is order alpha + H - 1, which is the H of rough volatility: so far does the solution move within "
                "a step. It is the limit for a scheme that takes the kernel, or a g, at a few points of each step."
            )
        return Meaning("A term converges that slowly.")
    unresolved = not study.alpha and curve.h[-1] * study.norm_A > 1
    if unresolved and curve.place in ("study", "runs", "finer") and part == "norm":
        return Meaning(
            "The steps leave fast modes of A unresolved, so this usually is a loss of order under stiffness, "
            "as when a multiple of ΔB stands in for the convolution.",
            "Take the noise of a step as noise.convolution, or use steps with h|A| below 1.",
        )
    if curve.noise == "swings":
        ending = "" if rate > 0 else " So the scheme does not converge."
        return Meaning(f"That is order 4H - 1: the mean of the terms of fourth order in the noise is left out.{ending}")
    if _is_constant(curve):
        return _inconsistency(curve)
    if rate < NEAR / 2 and part == "odd":
        cause = "The scheme does not converge: the noise is off by a factor that grows as the steps shrink."
        return Meaning(cause, "Look for a power of h in front of dB, which has the size h^H already.")
    if rate < NEAR / 2:
        return Meaning("The scheme does not converge.", COMPARE)
    if curve.place == "runs":
        return Meaning("The scheme differs from that one by a term which converges so slowly: compare their steps.")
    return _familiar_order(rate, hurst, part)


def _familiar_order(rate: float, hurst: float, part: str) -> Meaning:
    known = {1.0: Meaning("That is order 1: some term is treated as by Euler's rule.")}
    known[hurst + 0.5] = Meaning(
        "That is order H + 1/2: the limit for a scheme that sees the noise at grid times only."
    )
    if part in ("even", "mean"):
        known[2 * hurst] = Meaning("That is order 2H: a bias, as from taking f at a state between the grid times.")
    else:
        known[hurst] = Meaning(
            "That is order H: noise from the wrong step, or the noise of a step lost.",
            "Check the index of dB: step k, from t[k] to t[k + 1], takes dB[:, k], the first and the last step too.",
        )
    nearest = min(known, key=lambda order: abs(order - rate))
    return known[nearest] if abs(nearest - rate) < NEAR else Meaning("A term converges that slowly.")


def _inconsistency(curve: Curve) -> Meaning:
    if curve.quantity.part == "worst":
        return Meaning(
            "The scheme converges to another equation on a few paths. That points to a clip, a reflection or a cut "
            "that acts in states which most paths do not reach.",
            "Look for a clip, abs, minimum or maximum in the code. Remove it, or state it in the problem too.",
        )
    if not _is_part(curve) or not curve.size:
        return Meaning("The scheme converges to another equation, or not at all.", COMPARE)
    term = "noise" if curve.quantity.part == "odd" else "drift"
    cause = f"The scheme converges to another equation: the {term} is {_how_far_off(curve.size)}."
    if curve.place != "window":
        cause += (
            " No window shows it, which points to something that is computed once and wrongly kept, or to a fault "
            "at one time or place."
        )
    return Meaning(cause, CHECKS[term] + " Look for a stray power of h too." * (curve.size > LARGE_SLIP))


def _how_far_off(size: float) -> str:
    """The size is a share of the scheme's own motion. That is the relative slip only while it is small."""
    if size > 1 + LARGE_SLIP:
        return "far too small, or has the wrong sign"
    if size > LARGE_SLIP:
        return "off by a large factor"
    rounded = f"{size:.0e}"
    return f"off by about {rounded} ({100 * float(rounded):g}%)"
