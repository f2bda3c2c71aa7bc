"""Find a scheme's order, with no claim."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from harness.base.floats import usual_errors
from harness.base.values import number, shown
from harness.convergence.advice import obstacles
from harness.convergence.diagnosis import diagnosed
from harness.convergence.estimate import Estimate, Interval
from harness.convergence.order import Request, own_experiments, require_known, strong_request
from harness.convergence.search import Limits, Search
from harness.convergence.study import Study, curve, estimate_of, evidence_of, order_text
from harness.engine.progress import progress_bar
from harness.engine.threads import one_thread
from harness.equation.problem import Problem
from harness.errors import BadType
from harness.schemes import Scheme

SearchKind = Callable[[Request, Limits], Search]


@dataclass(frozen=True, repr=False)
class FoundOrder:
    """An estimate of the order. Either end of `interval` may be infinite.

    The order is inf for a scheme that is exact, -inf for one that diverges, and NaN where nothing could be read.
    If the scheme does not converge, `study` has a diagnosis.
    """

    order: float
    interval: tuple[float, float]
    settled: bool
    """Whether the interval is as narrow as was asked for."""
    study: Study
    summary: str

    def __repr__(self) -> str:
        return f"{self.summary}\n{self.study}"


@usual_errors
def find_order(
    problem: Problem,
    scheme: Scheme = "exponential_euler",
    precision: float = 0.03,
    alpha: float = 1e-6,
    *,
    max_paths: int | None = None,
    effort: float = 1,
    windows: bool | None = None,
    max_seconds: float | None = None,
    **options: Any,
) -> FoundOrder:
    """The strong order, with an interval that sampling makes miss with nominal probability at most `alpha`.

    It works until the interval lies within `precision` of the estimate, or the budget ends. The other options are those
    of `assert_strong_order`.
    """
    precision, alpha = number("precision", precision, above=0), number("alpha", alpha, 0, 1)

    def wanted(found: Estimate) -> Interval:
        if math.isnan(found.order):
            return Interval(math.inf, math.inf)
        return Interval(found.order - precision, found.order + precision)

    require_known(find_order, options)
    limits = Limits(max_paths, effort, windows, max_seconds)
    with searching(strong_request(problem, scheme, **options), limits) as search:
        study = search.run(wanted, alpha)
    found = estimate_of(study, alpha)
    settled = wanted(found).low <= found.interval.low and found.interval.high <= wanted(found).high
    sentences = [order_text(study, alpha)]
    if not settled:
        flaws = [need.curve.flaw for need in obstacles(found, wanted(found))[:1] if need.curve.flaw]
        sentences += [*(flaws or [f"That is not within ± {precision:g}."]), search.ending]
    if found.interval.low <= 0 and found.interval.high < (flat := curve(study).flat):
        study = diagnosed(study, found, flat)
    elif not math.isnan(found.order):
        sentences.append(evidence_of(study).scope)
    summary = " ".join(filter(None, sentences))
    return FoundOrder(found.order, (found.interval.low, found.interval.high), settled, study, summary)


def study_of(given: object) -> Study:
    """A study itself, or that of an order that was found."""
    if not isinstance(study := given.study if isinstance(given, FoundOrder) else given, Study):
        raise BadType(f"study must be a harness.Study, got {shown(study)}")
    return study


@contextmanager
def searching(request: Request, limits: Limits, kind: SearchKind = Search) -> Iterator[Search]:
    """With one progress bar for all its experiments."""
    with progress_bar("fbm-harness: paths", request.execution.progress) as progress, one_thread():
        request = replace(request, execution=replace(request.execution, progress=progress))
        own = own_experiments(request.schemes[0])
        yield own.search(request, limits) if own else kind(request, limits)
