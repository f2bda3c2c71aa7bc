"""e^{Ah}, phi1(Ah) and phi2(Ah) in float64, for the schemes and the noise."""

import math
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from harness.base.values import Array

TAYLOR_TERMS = 19  # for |z| <= 1 the rest of the series is below 1/19! = 8e-18
NEGLIGIBLE = 1e-150  # products of smaller entries are subnormal, and a hundred times as slow
SLOW_FROM = 64  # rows, from which that matters

Held = TypeVar("Held")


class Propagators(NamedTuple, Generic[Held]):
    """phi_0 = exp and phi_{k+1}(z) = (phi_k(z) - 1/k!)/z, at z = Ah."""

    exp: Held
    phi1: Held
    phi2: Held


def scalar_phi(z: Array) -> Propagators[Array]:
    """The three functions, entry by entry. The series serves where the recurrence would cancel."""
    near = np.abs(z) < 1
    small, large = np.where(near, z, 0.0), np.where(near, 1.0, z)
    series = np.zeros_like(small)
    for k in reversed(range(TAYLOR_TERMS)):
        series = series * small + 1 / math.factorial(k + 2)
    phi1 = np.expm1(large) / large
    return Propagators(np.exp(z), np.where(near, 1 + small * series, phi1), np.where(near, series, (phi1 - 1) / large))


def matrix_phi(Z: Array) -> Propagators[Array]:
    """The three functions of any matrix: the series at Z/2^s, then s doublings.

    phi1(2Z) = (e^Z + I) phi1(Z)/2 and phi2(2Z) = (phi1(Z)² + 2 phi2(Z))/4. Nothing is inverted or
    divided by a gap between eigenvalues, so singular and defective matrices need no care.
    """
    doublings = halvings(float(np.linalg.norm(Z, 1)))
    Z, identity = np.ldexp(Z, -doublings), np.eye(len(Z))
    phi2 = np.zeros_like(Z)
    for k in reversed(range(TAYLOR_TERMS)):
        phi2 = Z @ phi2 + identity / math.factorial(k + 2)
    phi1 = identity + Z @ phi2
    exp, excess = identity + Z @ phi1, np.diag(Z @ phi1)
    for _ in range(doublings):
        phi2 = _flushed((phi1 @ phi1 + 2 * phi2) / 4)
        phi1 = _flushed((exp @ phi1 + phi1) / 2)
        exp, excess = square(exp, excess)
    return Propagators(exp, phi1, phi2)


def _flushed(matrix: Array) -> Array:
    """The functions of a banded matrix fall off to nothing away from the diagonal."""
    if len(matrix) >= SLOW_FROM:
        matrix[np.abs(matrix) < NEGLIGIBLE * min(1, np.abs(matrix).max())] = 0
    return matrix


def halvings(norm: float) -> int:
    """How often `norm` must be halved to be at most 1."""
    return max(0, math.ceil(math.log2(norm))) if norm > 0 else 0


def square(exp: Array, excess: Array) -> tuple[Array, Array]:
    """exp², given and returned with excess = diag(exp) - 1.

    Beside a fast mode, a slow one is 1 - 1e-12 after scaling; the excess keeps the digits that this drops.
    """
    off_diagonal = exp - np.diag(np.diag(exp))
    excess = excess * (2 + excess) + (off_diagonal * off_diagonal.T).sum(axis=1)
    squared = _flushed(exp @ exp)
    near_one = np.abs(excess) < 0.5
    np.fill_diagonal(squared, np.where(near_one, 1 + excess, np.diag(squared)))
    return squared, np.where(near_one, excess, np.diag(squared) - 1)
