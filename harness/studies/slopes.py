"""Slopes of log error against log h, with their uncertainty."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.special

from harness.base.values import Array, frozen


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


@dataclass(frozen=True, eq=False)
class Curve:
    """Log errors on levels of step h, their sampling covariance, and how far each may be biased."""

    h: Array
    log_errors: Array
    covariance: Array
    shifts: Array
    degrees_of_freedom: int

    def __eq__(self, other: object) -> bool:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return isinstance(other, Curve) and all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)

    def fitted(self) -> Slope:
        """By least squares."""
        return self.slope(self._weights())

    def extrapolated(self) -> Slope:
        """p in log error = a + p log h + c sqrt(h): where the slopes are heading, if they settle that slowly."""
        return self.slope(self._weights(drifting=True))

    def drift(self) -> Slope:
        return self.slope(self._weights(drifting=True) - self._weights())

    def local(self) -> list[Slope]:
        """From each level to the next."""
        differences = np.diff(np.eye(len(self.h)), axis=0) / np.diff(np.log(self.h))[:, None]
        return [self.slope(weights) for weights in differences]

    def slope(self, weights: Array) -> Slope:
        if np.isnan(self.log_errors).any():
            return Slope(math.nan, math.nan, math.nan, self.degrees_of_freedom)
        return Slope(
            float(weights @ self.log_errors),
            math.sqrt(max(0.0, float(weights @ self.covariance @ weights))),
            float(np.abs(weights) @ self.shifts) if np.isfinite(self.shifts).all() else math.inf,
            self.degrees_of_freedom,
        )

    def _weights(self, *, drifting: bool = False) -> Array:
        return fit_weights(tuple((self.h / self.h[0]).tolist()), drifting)


@lru_cache(maxsize=64)
def fit_weights(h: tuple[float, ...], drifting: bool = False) -> Array:
    """Those that give p in the least-squares fit of a + p log h, with c sqrt(h) added if `drifting`."""
    return frozen(np.linalg.pinv(np.transpose([np.log(h), np.ones(len(h)), np.sqrt(h)][: 2 + drifting]))[0])
