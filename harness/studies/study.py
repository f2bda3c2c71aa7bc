"""The result of a study, and the slopes that follow from it."""

import math
from dataclasses import dataclass, fields
from typing import Any, Literal

import numpy as np
import scipy.special
from numpy.typing import NDArray

from harness._input import Array, number
from harness._table import Table

EXACT = "the exact solution"

Status = Literal["measured", "exact", "rounding", "diverged", "reference diverged", "raised"]


@dataclass(frozen=True)
class Slope:
    """A weighted sum of the log errors. `bias` is how far the reference's own error may have moved it."""

    value: float
    standard_error: float
    bias: float
    degrees_of_freedom: int

    def half_width(self, alpha: float) -> float:
        return -float(scipy.special.stdtrit(self.degrees_of_freedom, alpha / 2)) * self.standard_error

    def bounds(self, alpha: float) -> tuple[float, float]:
        """The interval at level 1 - alpha, widened by the bias."""
        reach = self.half_width(alpha) + self.bias
        return self.value - reach, self.value + reach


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
        return self._fitted().value

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for `order`, which allows for the correlation between the levels."""
        fitted = self._fitted()
        half_width = fitted.half_width(1 - number("level", level, 0, 1))
        if self.status != "measured":
            return math.nan, math.nan
        return fitted.value - half_width, fitted.value + half_width

    @property
    def local_orders(self) -> Array:
        """The slopes from each level to the next."""
        return np.array([slope.value for slope in self._local()])

    def _fitted(self) -> Slope:
        return self._slope(self._weights())

    def _extrapolated(self) -> Slope:
        """p in log error = a + p log h + c sqrt(h): where the slopes are heading, if they settle that slowly."""
        return self._slope(self._weights(drifting=True))

    def _drift(self) -> Slope:
        return self._slope(self._weights(drifting=True) - self._weights())

    def _local(self) -> list[Slope]:
        differences = np.diff(np.eye(len(self.h)), axis=0) / np.diff(np.log(self.h))[:, None]
        return [self._slope(weights) for weights in differences]

    def _weights(self, *, drifting: bool = False) -> Array:
        h = self.h / self.h[0]
        return np.asarray(np.linalg.pinv(np.transpose([np.log(h), np.ones_like(h), np.sqrt(h)][: 2 + drifting]))[0])

    def _slope(self, weights: Array) -> Slope:
        if self.status != "measured":
            return Slope(math.nan, math.nan, math.nan, self.batches - 1)
        known = np.isfinite(self.reference_shifts).all()
        return Slope(
            float(weights @ np.log(self.errors)),
            math.sqrt(max(0.0, float(weights @ self.log_covariance @ weights))),
            float(np.abs(weights) @ self.reference_shifts) if known else math.inf,
            self.batches - 1,
        )

    def __eq__(self, other: object) -> bool:
        def same(a: Any, b: Any) -> bool:
            return bool(np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b)

        names = [field.name for field in fields(self)]
        return isinstance(other, Study) and all(same(getattr(self, name), getattr(other, name)) for name in names)

    def __repr__(self) -> str:
        return "\n".join([self._heading(), str(self._table()), self._summary(), *self.notes])

    def _repr_html_(self) -> str:
        return self._table().html(before=[self._heading()], after=[self._summary(), *self.notes])

    def _heading(self) -> str:
        norm = "weak error" if self.norm == "weak" else f"{self.norm} norm in L^{self.moment:g}"
        reference = self.reference + ("" if self.reference == EXACT else f" on {self.reference_steps} steps")
        return f"{self.scheme} against {reference}; {norm}, H = {self.hurst:g}, {self.paths} paths, seed {self.seed}"

    def _table(self) -> Table:
        columns = self.steps, self.h, self.h * self.norm_A, self.errors, self.standard_errors
        return Table(
            {
                "steps": "d",
                "h": ".4g",
                "h|A|": ".3g",
                "error": ".4e",
                "standard error": ".1e",
                "slope": ".3f",
            },
            list(
                zip(
                    *(column.tolist() for column in columns),
                    [math.nan, *self.local_orders.tolist()],
                    strict=True,
                )
            ),
        )

    def _summary(self) -> str:
        if self.status != "measured":
            return f"{self.status}: no order is fitted"
        low, high = self.interval()
        return f"order {self.order:.3f}, 95% interval [{low:.3f}, {high:.3f}], for {self._range()}"

    def _range(self) -> str:
        stiffness = self.h * self.norm_A
        return f"{self.steps[0]} to {self.steps[-1]} steps (h|A| from {stiffness[0]:.3g} to {stiffness[-1]:.3g})"
