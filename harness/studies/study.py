"""The result of a study, and how it is put into words."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from harness.base.table import Table
from harness.base.values import Array, number
from harness.studies.reference import EXACT
from harness.studies.slopes import Curve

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
    hurst: float
    m: int
    M: int
    t0: float
    T: float
    norm_A: float
    slowest_rate: float
    versions: dict[str, str]

    @property
    def standard_errors(self) -> Array:
        with np.errstate(invalid="ignore"):
            return np.asarray(self.errors * np.sqrt(np.diag(self.log_covariance)))

    @property
    def order(self) -> float:
        """The least-squares slope of log error against log h."""
        return curve(self).fitted().value

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `order`, which allows for the correlation between the levels."""
        fitted = curve(self).fitted()
        half_width = fitted.half_width(1 - number("level", level, 0, 1))
        if self.status != "measured":
            return math.nan, math.nan
        return fitted.value - half_width, fitted.value + half_width

    @property
    def local_orders(self) -> Array:
        """The slopes from each level to the next."""
        return np.array([slope.value for slope in curve(self).local()])

    def __eq__(self, other: object) -> bool:
        def same(a: Any, b: Any) -> bool:
            return bool(np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b)

        names = [field.name for field in fields(self)]
        return isinstance(other, Study) and all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __repr__(self) -> str:
        return "\n".join([heading(self), str(error_table(self)), summary(self), *self.notes])

    def _repr_html_(self) -> str:
        return error_table(self).html(before=[heading(self)], after=[summary(self), *self.notes])


def curve(study: Study) -> Curve:
    """Its slopes are NaN unless the study was measured."""
    log_errors = np.log(study.errors) if study.status == "measured" else np.full(len(study.h), np.nan)
    return Curve(study.h, log_errors, study.log_covariance, study.reference_shifts, study.batches - 1)


def heading(study: Study) -> str:
    norm = "weak error" if study.norm == "weak" else f"{study.norm} norm in L^{study.moment:g}"
    reference = study.reference + ("" if study.reference == EXACT else f" on {study.reference_steps} steps")
    return f"{study.scheme} against {reference}; {norm}, H = {study.hurst:g}, {study.paths} paths, seed {study.seed}"


def error_table(study: Study) -> Table:
    columns = study.steps, study.h, study.h * study.norm_A, study.errors, study.standard_errors
    return Table(
        {"steps": "d", "h": ".4g", "h|A|": ".3g", "error": ".4e", "standard error": ".1e", "slope": ".3f"},
        list(zip(*(column.tolist() for column in columns), [math.nan, *study.local_orders.tolist()], strict=True)),
    )


def summary(study: Study) -> str:
    if study.status != "measured":
        return f"{study.status}: no order is fitted"
    low, high = study.interval()
    return f"order {study.order:.3f}, 95% interval [{low:.3f}, {high:.3f}], for {step_range(study)}"


def step_range(study: Study) -> str:
    stiffness = study.h * study.norm_A
    return f"{study.steps[0]} to {study.steps[-1]} steps (h|A| from {stiffness[0]:.3g} to {stiffness[-1]:.3g})"
