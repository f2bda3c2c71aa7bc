"""A problem with symmetric A, written in A's eigenbasis.

There the noise needs no rotation and coarsens entry by entry, which saves most matrix products on the
reference's fine grid. Only the few values on the levels are rotated back.
"""

import numpy as np

from harness._input import Array
from harness.noise.modal import modal_rates
from harness.noise.record import Noise, swap
from harness.problem import Problem


class Rotated(Problem):
    """dW = (Λ W + Q^T f(Q W)) dt + b dB^H for W = Q^T U. With b a multiple of the identity, b is unchanged."""

    original: Problem
    Q: Array

    def __init__(self, problem: Problem) -> None:
        values, Q = problem._flow.eigen
        self.__setstate__({**problem.__getstate__(), "A": np.diag(values), "original": problem, "Q": Q})

    @staticmethod
    def serves(problem: Problem) -> bool:
        return problem.m > 1 and modal_rates(problem, [problem.A]) is not None

    def f(self, u: Array) -> Array:
        return self.original.f(u @ self.Q.T) @ self.Q

    def _draw_start(self, rng: np.random.Generator, paths: int) -> Array:
        return self.original._draw_start(rng, paths) @ self.Q

    def back(self, W: Array) -> Array:
        """Q W for (paths, times, m)."""
        by_time = swap(W)
        return swap((by_time.reshape(-1, self.m) @ self.Q.T).reshape(by_time.shape))

    def noise_back(self, noise: Noise) -> Noise:
        return Noise(noise._grid, lambda: self.back(noise.dB), lambda: self.back(noise.convolution))
