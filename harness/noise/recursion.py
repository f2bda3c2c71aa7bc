"""The Cholesky factor L of the covariance on any grid, in time and memory that grow only as fast as the steps.

Between two blocks of steps the covariance is U_late D V_early^T, where U and V are Laplace transforms and the diagonal
D holds the decay of each exponential in between. L has the same form with another V, called W. So all that the past
leaves is one number for each exponential. Of those 400 or so, only some 50 combinations reach the future above
rounding, and the draws carry no more than these.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from harness.base.memory import require_memory
from harness.base.values import Array
from harness.noise.covariance import Basis, Mixture, flushed, joined_law, mixture_for, step_law

ROWS = 96  # in a block: about twice the numbers that the past leaves, which is the least work
NEGLIGIBLE = 1e-13  # of a normalised function's standard deviation: the rounding of the covariance itself


class Factor(NamedTuple):
    """One block of L."""

    steps: slice
    own: Array  # L_kk^T
    from_past: Array  # U^T
    to_future: Array  # W
    decay: Array


class Block(NamedTuple):
    """With [past, normals] @ matrix = [values, past for the next block]."""

    steps: slice
    rows: int
    matrix: Array


class Recursion:
    """For one basis of one group on each step. It raises LinAlgError if the covariance is not positive."""

    def __init__(self, bases: Sequence[Basis], h: Array, hurst: float) -> None:
        mixture, self.rows = mixture_for(bases, h, hurst), sum(basis.coefficients.shape[1] for basis in bases)
        require_memory(8 * self.rows * (2 * len(mixture.rates) + 4 * ROWS), f"the noise on {len(h)} unequal steps")
        factors = list(_factors(bases, h / h.sum(), mixture, max(1, ROWS * len(h) // self.rows)))
        self._blocks = list(_compressed(factors))

    def times(self, normals: Array) -> Iterator[tuple[slice, Array]]:
        """normals @ L^T for normals (k, rows), one block of steps after another."""
        first, past = 0, normals[:, :0]
        for steps, rows, matrix in self._blocks:
            found = np.hstack([past, normals[:, first : first + rows]]) @ matrix
            yield steps, found[:, :rows]
            first, past = first + rows, found[:, rows:]


def _factors(bases: Sequence[Basis], h: Array, mixture: Mixture, size: int) -> Iterator[Factor]:
    """For so many steps at a time."""
    past = np.zeros((len(mixture.rates),) * 2)
    for steps in (slice(first, first + size) for first in range(0, len(h), size)):
        laws = [step_law(basis, mixture, step) for basis, step in zip(bases[steps], h[steps], strict=True)]
        lower, from_start, from_end = joined_law(laws, h[steps], mixture)
        U, decay = from_start * mixture.weights, mixture.decay(h[steps].sum())
        known = U @ past
        own = scipy.linalg.cholesky(lower - known @ U.T, lower=True, check_finite=False)
        W = flushed(scipy.linalg.solve_triangular(own, from_end - known * decay, lower=True, check_finite=False))
        past = flushed(decay[:, None] * past * decay + W.T @ W)
        yield Factor(steps, own.T, U.T, W, decay)


def _compressed(factors: Sequence[Factor]) -> Iterator[Block]:
    """The past is kept as a few independent normals. `to_exponentials` gives each exponential's number from them."""
    effects = [np.zeros(len(factors[0].decay))]  # of each exponential, on all that follows a block
    for factor in factors[:0:-1]:
        effects.append(np.hypot(np.linalg.norm(factor.from_past, axis=1), factor.decay * effects[-1]))
    to_exponentials = np.zeros((0, len(factors[0].decay)))
    for factor, effect in zip(factors, effects[::-1], strict=True):
        values = np.vstack([to_exponentials @ factor.from_past, factor.own])
        following = flushed(np.vstack([to_exponentials * factor.decay, factor.to_future]))
        directions, triangle, _ = scipy.linalg.qr(flushed(following * effect), mode="economic", pivoting=True)
        kept = directions[:, np.abs(np.diag(triangle)) > NEGLIGIBLE]
        to_exponentials = kept.T @ following
        yield Block(factor.steps, len(factor.own), np.hstack([values, kept]))
