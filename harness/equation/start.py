"""The start u0: a point, a normal law, or a user's sampler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.base.rounding import SINGLE, is_single
from harness.base.values import Array, Record, fill, frozen, real_array, square_matrix, vector
from harness.equation.calls import call, returned
from harness.errors import BadInput

COVARIANCE_ROUNDING = 1e-10  # asymmetry or a negative eigenvalue beyond this share of the norm is a mistake
BALANCE = 1024.0  # a power of two, so that a change of units rounds nothing


@dataclass(frozen=True, eq=False, init=False)
class Gaussian(Record):
    """A normal law: `mean` is (m,) and `cov` is (m, m). A number cov is that multiple of the identity."""

    mean: Array
    cov: Array

    def __init__(self, mean: Any, cov: Any) -> None:
        mean, cov = real_array("mean", mean), real_array("cov", cov)
        cov = square_matrix("cov", cov) if cov.ndim else cov * np.eye(max(mean.size, 1))
        mean = vector("mean", mean, len(cov))
        slack = (4 * len(cov) * SINGLE if is_single(cov) else COVARIANCE_ROUNDING) * np.abs(cov).max()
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
            units, cov = _balanced(self.given.cov)
            return units * rng.multivariate_normal(self.given.mean / units, cov, paths, "ignore", method="eigh")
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


def _balanced(cov: Array) -> tuple[Array, Array]:
    """Units in which no standard deviation is lost in the rounding of the largest, and the covariance in them.

    They are whole powers of BALANCE, so a law that is balanced already is drawn as it stands. So is one whose
    small entries are themselves rounding, and make no covariance.
    """
    deviations = np.sqrt(np.abs(np.diag(cov)))
    shares = np.where(deviations > 0, deviations / (deviations.max() or 1), 1)
    units = BALANCE ** np.trunc(np.log(shares) / np.log(BALANCE))
    scaled = cov / units / units[:, None]
    if (units == 1).all() or np.linalg.eigvalsh(scaled)[0] < -4 * len(cov) * SINGLE * np.diag(scaled).max():
        return np.ones(len(cov)), cov
    return units, scaled
