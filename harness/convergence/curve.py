"""A curve: the size of one quantity on several levels, and its slopes against the step size."""

import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
import scipy.special

from harness.base.values import Array, frozen
from harness.equation.problem import Problem, channels_of, memory_of

Place = Literal["study", "runs", "finer", "whole", "window", "means", "sizes"]
NoiseKind = Literal["fbm", "smooth", "signs", "swings"]  # `plain` describes the last three
# Only studies of formats 2 to 4 have the last two.
Measure = Literal["error", "difference", "gap", "distance", "average", "restart"]
Part = Literal["norm", "worst", "typical", "even", "odd", "mean"]
Role = Literal["main", "supporting", "optional", "superseded"]  # `estimate` says how each counts
Remedy = Literal["paths", "steps", "reference"]

FLAT = 0.2  # the usual `Curve.flat`

PLACES = {
    "study": "the study's steps",
    "runs": "the simulator's steps",
    "finer": "much finer steps",
    "whole": "the whole interval",
    "window": "short windows",
    "means": "the whole interval, by multilevel means",
    "sizes": "the family's sizes",
}
MEASURES = {
    "error": "error",
    "difference": "difference between levels",
    "gap": "error against the reference on the same steps",
    "distance": "distance from the nearest built-in scheme",
    "average": "time-averaged difference between levels",
    "restart": "change from a restart",
}
PARTS = {
    "norm": "{}",
    "worst": "{} of the worst paths",
    "typical": "{} on a typical path",
    "even": "drift part of the {}",
    "odd": "noise part of the {}",
    "mean": "mean of the {}",
}
NOISES = {"fbm": "", "smooth": " on smooth noise", "signs": " on increments of ±h^H", "swings": " on swinging noise"}


class Quantity(NamedTuple):
    """The error is against the reference; the difference, against the same scheme on halved steps; and the gap,
    against the reference on the same steps."""

    measure: Measure = "error"
    part: Part = "norm"
    eliminated: tuple[float, ...] = ()
    """The powers of h that Richardson elimination has removed."""
    components: tuple[int, ...] = ()
    """The first and the last one, unless it is of all."""

    @property
    def in_components(self) -> str:
        if not self.components:
            return ""
        first, last = self.components
        return f" in U[{first}]" if first == last else f" in U[{first}:{last + 1}]"

    def __str__(self) -> str:
        text = PARTS[self.part].format(MEASURES[self.measure]) + self.in_components
        powers = " and ".join("h" if power == 1 else f"h^{power:g}" for power in self.eliminated)
        return f"{text} (after Richardson elimination of {powers})" if powers else text


THE_ERROR = Quantity()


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
        """The interval at confidence 1 - alpha, widened by the bias."""
        reach = self.half_width(alpha) + self.bias
        return self.value - reach, self.value + reach


@dataclass(frozen=True, eq=False, kw_only=True)
class Curve:
    """Log errors on levels of step h, their sampling covariance, and the share of each that may be the reference's."""

    h: Array
    log_errors: Array
    covariance: Array
    shifts: Array
    degrees_of_freedom: int
    experiment: int = 0
    """Its number; the study's is 0."""
    place: Place = "study"
    length: float = 1.0
    """Of the interval."""
    noise: NoiseKind = "fbm"
    quantity: Quantity = THE_ERROR
    role: Role = "main"
    asymptotic: bool = True
    """Whether its steps are fine enough for a right scheme to show its order."""
    size: float = 0.0
    """Its finest error, as a share of how far that part moves the solution."""
    flat: float = FLAT
    """An error whose local orders are all below this does not converge."""
    flaw: str = ""
    """Why it cannot be read, if so."""
    cure: Remedy | None = None
    scheme: str = ""
    """The built-in one that stands in for a simulator, if the curve is of that."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Curve) and same_fields(self, other)

    def __str__(self) -> str:
        return f"{self.quantity}{NOISES[self.noise]}" + f" of {self.scheme}" * bool(self.scheme)

    @property
    def is_the_study(self) -> bool:
        return self.place == "study" and not self.scheme

    def on_levels(self, kept: slice) -> "Curve":
        arrays = {name: getattr(self, name)[kept] for name in ("h", "log_errors", "shifts")}
        return replace(self, covariance=self.covariance[kept, kept], **arrays)

    def fitted(self) -> Slope:
        """By least squares."""
        return self.slope(self._weights(0))

    def heading(self, power: float) -> Slope:
        """p in log error = a + p log h + c h^power: where the slopes end up, if they settle at that pace."""
        return self.slope(self._weights(power))

    def drift(self, power: float) -> Slope:
        """From the fitted slope to that one."""
        return self.slope(self._weights(power) - self._weights(0))

    def local(self) -> list[Slope]:
        """The local orders, from each level to the next."""
        differences = np.diff(np.eye(len(self.h)), axis=0) / np.diff(np.log(self.h))[:, None]
        return [self.slope(weights) for weights in differences]

    def slope(self, weights: Array) -> Slope:
        if not np.isfinite(self.log_errors).all():
            return Slope(math.nan, math.nan, math.nan, self.degrees_of_freedom)
        return Slope(
            float(weights @ self.log_errors),
            math.sqrt(max(0.0, float(weights @ self.covariance @ weights))),
            float(np.abs(weights) @ self.shifts) if np.isfinite(self.shifts).all() else math.inf,
            self.degrees_of_freedom,
        )

    def _weights(self, power: float) -> Array:
        return _fit_weights(tuple((self.h / self.h[0]).tolist()), power)


def flat_below(alpha: float | None, hurst: float | tuple[float, ...]) -> float:
    """With a kernel, a right scheme may converge at the rate alpha + H - 1, which must not count as flat."""
    return FLAT if alpha is None else min(FLAT, (alpha + float(np.min(hurst)) - 1) / 2)


def flat_of(problem: Problem) -> float:
    return flat_below(memory_of(problem).least_alpha, channels_of(problem).stated)


def same_fields(first: object, second: object) -> bool:
    """Of two dataclasses of one kind that hold arrays."""
    names = [field.name for field in fields(first) if field.compare]  # type: ignore[arg-type]
    pairs = [(getattr(first, name), getattr(second, name)) for name in names]
    return all(np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b for a, b in pairs)


@lru_cache(maxsize=256)
def _fit_weights(h: tuple[float, ...], power: float) -> Array:
    """Those that give p in the least-squares fit of a + p log h, with c h^power added unless the power is 0."""
    columns = [np.log(h), np.ones(len(h)), *([np.power(h, power)] if power else [])]
    return frozen(np.linalg.pinv(np.transpose(columns))[0])
