"""The start u0: a point, a normal law, or a user's sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.base.values import Array, Record, fill, frozen, real_array, square_matrix, vector
from harness.equation.calls import call, returned
from harness.errors import BadInput

COVARIANCE_ROUNDING = 1e-10  # asymmetry or a negative eigenvalue beyond this share of the norm is a mistake


@dataclass(frozen=True, eq=False, init=False)
class Gaussian(Record):
    """A normal law: `mean` is (m,) and `cov` is (m, m). A number cov is that multiple of the identity."""

    mean: Array
    cov: Array

    def __init__(self, mean: Any, cov: Any) -> None:
        mean, cov = real_array("mean", mean), real_array("cov", cov)
        cov = square_matrix("cov", cov) if cov.ndim else cov * np.eye(max(mean.size, 1))
        mean = vector("mean", mean, len(cov))
        slack = COVARIANCE_ROUNDING * np.abs(cov).max()
        if np.abs(cov / 2 - cov.T / 2).max() > slack:
            raise BadInput("cov must be symmetric, got a matrix that differs from its transpose")
        if (lowest := np.linalg.eigvalsh(cov)[0]) < -slack:
            raise BadInput(f"cov must be positive semidefinite, got an eigenvalue of {lowest:.3g}")
        fill(self, mean=mean, cov=cov / 2 + cov.T / 2)


GivenStart = Array | Gaussian | Callable[[np.random.Generator, int], Any]


@dataclass(frozen=True, eq=False)
class Start(Record):
    given: GivenStart
    m: int

    def draw(self, rng: np.random.Generator, paths: int) -> Array:
        """(paths, m)."""
        if isinstance(self.given, Gaussian):
            return rng.multivariate_normal(self.given.mean, self.given.cov, paths, "ignore", method="eigh")
        if callable(self.given):
            return real_array("u0", returned("u0", call("u0", self.given, rng, paths), (paths, self.m)))
        return np.tile(self.given, (paths, 1))


def as_start(u0: Any, m: int) -> Start:
    if isinstance(u0, Start):
        return u0
    if not isinstance(u0, Gaussian):
        return Start(u0 if callable(u0) else frozen(vector("u0", u0, m)), m)
    if len(u0.mean) != m:
        raise BadInput(f"u0 must be a Gaussian with a mean of shape (m,) = {(m,)}, got {u0.mean.shape}")
    return Start(u0, m)
