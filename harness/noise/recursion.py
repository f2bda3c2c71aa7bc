"""The Cholesky factor L of the covariance on any grid, in time and memory that grow only as fast as the steps.

Between two blocks of steps the covariance is U_late D V_early^T, where U and V are Laplace transforms and the diagonal
D holds the decay of each exponential in between. L has the same form with another V, called W. So all that the past
leaves is one number for each exponential.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from harness.base.memory import require_memory
from harness.base.values import Array
from harness.noise.covariance import Basis, flushed, joined_law, mixture_for, step_law

ROWS = 192  # in a block: about half the number of exponentials, which is the least work


class Block(NamedTuple):
    steps: slice
    own: Array  # L_kk^T
    from_past: Array  # U^T
    to_future: Array  # W
    decay: Array


class Recursion:
    """For one basis of one group on each step. It raises LinAlgError if the covariance is not positive."""

    def __init__(self, bases: Sequence[Basis], h: Array, hurst: float) -> None:
        mixture, h = mixture_for(bases, h, hurst), h / h.sum()
        self.rows = sum(basis.coefficients.shape[1] for basis in bases)
        require_memory(8 * self.rows * (2 * len(mixture.rates) + ROWS), f"the noise on {len(h)} unequal steps")
        self._blocks, past = list[Block](), np.zeros((len(mixture.rates),) * 2)
        size = max(1, ROWS * len(h) // self.rows)
        for steps in (slice(first, first + size) for first in range(0, len(h), size)):
            laws = [step_law(basis, mixture, step) for basis, step in zip(bases[steps], h[steps], strict=True)]
            lower, from_start, from_end = joined_law(laws, h[steps], mixture)
            U, decay = from_start * mixture.weights, mixture.decay(h[steps].sum())
            known = U @ past
            own = scipy.linalg.cholesky(lower - known @ U.T, lower=True, check_finite=False)
            W = flushed(scipy.linalg.solve_triangular(own, from_end - known * decay, lower=True, check_finite=False))
            past = flushed(decay[:, None] * past * decay + W.T @ W)
            self._blocks.append(Block(steps, own.T, U.T, W, decay))

    def times(self, normals: Array) -> Iterator[tuple[slice, Array]]:
        """normals @ L^T for normals (k, rows), one block of steps after another."""
        first, state = 0, np.zeros((len(normals), len(self._blocks[0].decay)))
        for block in self._blocks:
            z = normals[:, first : (first := first + len(block.own))]
            yield block.steps, z @ block.own + state @ block.from_past
            state *= block.decay
            state += z @ block.to_future
