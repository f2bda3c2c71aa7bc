"""Judge one study against one claim: pass, fail or inconclusive."""

import math
from dataclasses import dataclass, replace

from harness.base.values import number, shown
from harness.checks.advice import advise, measured, obstacles
from harness.checks.claim import Claim
from harness.checks.diagnosis import diagnose, plainest
from harness.checks.rule import Outcome, weigh
from harness.checks.whole import whole_view
from harness.errors import BadType
from harness.studies.study import Study, views_of, with_views
from harness.studies.view import Remedy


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


def judge(study: Study, order: float, tolerance: float = 0.05, alpha: float = 1e-6, at_least: bool = False) -> Verdict:
    """The verdict that this study supports, with no further paths. See `assert_strong_order`.

    A study from an assertion is judged on all the views that were taken; any other, on its own steps alone.
    """
    if not isinstance(study, Study):
        raise BadType(f"study must be a harness.Study, got {shown(study)}")
    claim, alpha = Claim(order, tolerance, at_least), number("alpha", alpha, 0, 1)
    study, views = replace(study, diagnosis=""), views_of(study)
    if not views and (plain := without_slope(study, claim, alpha)):
        return plain
    outcome, deciding = weigh(views or [whole_view(study)], claim, alpha)
    if outcome == "inconclusive":
        reason, remedies = advise(obstacles(views or [whole_view(study)], claim, alpha)[0], study, claim, alpha)
        return Verdict(outcome, reason, claim, alpha, study, remedies)
    view = plainest(deciding)
    study = with_views(study, sorted(views, key=lambda other: other is not view))
    if outcome == "fail":
        study = replace(study, diagnosis=diagnose(view, study, claim))
    return Verdict(outcome, measured(view, study, alpha), claim, alpha, study)


def without_slope(study: Study, claim: Claim, alpha: float) -> Verdict | None:
    """The verdict, where no slope is needed for it."""
    notes, diagnosis = " ".join(study.notes), ""
    if study.status == "exact" and (claim.at_least or claim.order == math.inf):
        return Verdict("pass", notes, claim, alpha, study)
    if study.status == "diverged":
        stiffness = study.h[study.errors == math.inf].min(initial=study.h[0]) * study.norm_A
        cause = (
            f"at h|A| = {stiffness:.3g}, as one that is explicit in a stiff A is" if stiffness > 2 else "on these steps"
        )
        diagnosis = f"Diagnosis: on the whole interval the scheme is unstable {cause}."
    elif claim.order == math.inf and not whole_view(study).flaw:
        notes = f"The scheme is not exact: its errors reach {study.errors.max():.3g}."
        diagnosis = f"Diagnosis: on the whole interval the error is above rounding, and has rate {study.order:z.2f}."
    return Verdict("fail", notes, claim, alpha, replace(study, diagnosis=diagnosis)) if diagnosis else None
