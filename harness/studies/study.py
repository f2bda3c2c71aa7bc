"""The result of a study, and how it is put into words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from harness.base.table import Table
from harness.base.values import Array, number
from harness.equation.channels import hurst_text
from harness.studies.reference import EXACT
from harness.studies.slopes import Curve
from harness.studies.view import PLACES, Cause, View

LIGHT_TAILS = 8  # of E x² / (E|x|)²; the square of a normal has 3
TAIL_PATHS = 4  # beyond that, an interval needs so many paths times the square of that ratio

Status = Literal["measured", "exact", "rounding", "diverged", "reference diverged", "raised"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """The errors of one scheme on several levels that share one noise. Arrays run over the levels.

    Only the status "measured" has an order; otherwise `order` is NaN and `notes` says why.
    """

    scheme: str
    status: Status
    steps: NDArray[np.int64]
    h: Array
    """The largest step."""
    errors: Array
    log_covariance: Array
    """The sampling covariance of the log errors, (levels, levels)."""
    reference_shifts: Array
    """The estimated share of each error that is the reference's own; inf if it could not be estimated."""
    notes: tuple[str, ...]
    norm: str
    moment: float
    paths: int
    batches: int
    seed: int
    reference: str
    reference_steps: int
    uniform: bool
    hurst: Any
    """A float if all channels share it, else a tuple."""
    m: int
    M: int
    t0: float
    T: float
    norm_A: float
    slowest_rate: float
    versions: dict[str, str]
    diagnosis: str = field(default="", compare=False)
    """From an assertion that failed: which view and component showed it, and what that usually means."""
    _tails: float = field(default=1.0, compare=False)  # E x² / (E|x|)², for the x whose mean is an error's power
    _views: tuple[View, ...] = field(default=(), compare=False)
    _causes: tuple[Cause, ...] = field(default=(), compare=False)

    @property
    def standard_errors(self) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(self.errors * np.sqrt(np.diag(self.log_covariance)))

    @property
    def order(self) -> float:
        """The least-squares slope of log error against log h."""
        return curve(self).fitted().value

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `order`, which allows for the correlation between the levels.

        It is NaN where the tails of the error are too heavy for it; `notes` then says so.
        """
        fitted = curve(self).fitted()
        half_width = fitted.half_width(1 - number("level", level, 0, 1))
        if self.status != "measured" or paths_for_tails(self) > self.paths:
            return math.nan, math.nan
        return fitted.value - half_width, fitted.value + half_width

    @property
    def local_orders(self) -> Array:
        """The slopes from each level to the next."""
        return np.array([slope.value for slope in curve(self).local()])

    def __eq__(self, other: object) -> bool:
        def same(a: Any, b: Any) -> bool:
            return bool(np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b)

        names = [field.name for field in fields(self) if field.compare]
        return isinstance(other, Study) and all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __repr__(self) -> str:
        views = [str(view_table(self))] if len(self._views) > 1 else []
        return "\n".join([heading(self), str(error_table(self)), summary(self), *views, *remarks(self)])

    def _repr_html_(self) -> str:
        views = view_table(self).html() if len(self._views) > 1 else ""
        return error_table(self).html(before=[heading(self)], after=[summary(self), *remarks(self)]) + views


def paths_for_tails(study: Study) -> float:
    """From so many paths on, the sampled errors are near enough to normal for an interval."""
    return TAIL_PATHS * study._tails**2 if study._tails > LIGHT_TAILS else 0.0


def with_tails(study: Study, tails: float) -> Study:
    study = replace(study, _tails=tails)
    if study.status != "measured" or paths_for_tails(study) <= study.paths:
        return study
    note = (
        f"The tails of the error are heavy: about {study.paths / tails:.0f} of the {study.paths} paths carry it, "
        "so no interval is given and the standard errors may be too small."
    )
    return replace(study, notes=(*study.notes, note))


def views_of(study: Study) -> tuple[View, ...]:
    """Those behind the verdict, if the study is from an assertion. The first one decided it, if any did."""
    return study._views


def with_views(study: Study, views: Sequence[View]) -> Study:
    return replace(study, _views=tuple(views))


def causes_of(study: Study) -> tuple[Cause, ...]:
    return study._causes


def with_causes(study: Study, causes: Sequence[Cause]) -> Study:
    return replace(study, _causes=tuple(causes))


def curve(study: Study) -> Curve:
    """Its slopes are NaN unless the study was measured."""
    log_errors = np.log(study.errors) if study.status == "measured" else np.full(len(study.h), np.nan)
    return Curve(study.h, log_errors, study.log_covariance, study.reference_shifts, study.batches - 1)


def heading(study: Study) -> str:
    norm = "weak error" if study.norm == "weak" else f"{study.norm} norm in L^{study.moment:g}"
    reference = study.reference + ("" if study.reference == EXACT else f" on {study.reference_steps} steps")
    settings = f"{norm}, H = {hurst_text(study.hurst)}, {study.paths} paths, seed {study.seed}"
    return f"{study.scheme} against {reference}; {settings}"


def error_table(study: Study) -> Table:
    columns = study.steps, study.h, study.h * study.norm_A, study.errors, study.standard_errors
    return Table(
        {"steps": "d", "h": ".4g", "h|A|": ".3g", "error": ".4e", "standard error": ".1e", "slope": ".3f"},
        list(zip(*(column.tolist() for column in columns), [math.nan, *study.local_orders.tolist()], strict=True)),
    )


def slowest_views(study: Study) -> list[View]:
    """For each place and part, the view whose rate is most surely low."""
    slowest: dict[tuple[str, str], View] = {}
    for view in sorted(study._views, key=lambda view: -max(c.fitted().bounds(1e-3)[1] for c in view.curves)):
        slowest[view.place, view.part] = view
    slowest |= {(view.place, view.part): view for view in study._views[:1] if study.diagnosis}
    return sorted(slowest.values(), key=lambda view: (list(PLACES).index(view.place), view.part))


def view_table(study: Study) -> Table:
    rows = [
        (PLACES[view.place], str(view), view.lengths[-1], last.h[-1], view.rate, last.fitted().half_width(0.05))
        for view in slowest_views(study)
        for last in view.curves[-1:]
    ]
    return Table({"view": "", "of the": "", "length": ".3g", "finest h": ".3g", "rate": "z.3f", "±95%": ".3f"}, rows)


def remarks(study: Study) -> list[str]:
    return [*study.notes, *([study.diagnosis] if study.diagnosis else [])]


def summary(study: Study) -> str:
    if study.status != "measured":
        return f"{study.status}: no order is fitted"
    low, high = study.interval()
    interval = "no interval" if math.isnan(low) else f"95% interval [{low:.3f}, {high:.3f}]"
    return f"order {study.order:.3f}, {interval}, for {step_range(study)}"


def step_range(study: Study) -> str:
    stiffness = study.h * study.norm_A
    stiff = f" (h|A| from {stiffness[0]:.3g} to {stiffness[-1]:.3g})" if study.norm_A else ""
    return f"{study.steps[0]} to {study.steps[-1]} steps{stiff}"
