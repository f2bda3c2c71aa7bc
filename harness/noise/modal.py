"""The fast sampler: symmetric A, b a multiple of the identity, a uniform grid.

The noise then stays independent between eigenvectors, and each has a scalar stationary sequence.
"""

from functools import cache, partial

import numpy as np

from harness.base.values import Array, substream
from harness.equation.grid import Grid
from harness.equation.operator import Modes
from harness.equation.problem import Problem
from harness.noise.circulant import Spectrum, block_weights, scalar_sequences, whole_circle
from harness.noise.covariance import lagged_covariances
from harness.noise.kernels import tabulate
from harness.noise.record import Noise, swap


class ModalSampler:
    """Draws each convolution, and last ΔB, given those before it: what is not read costs nothing."""

    def __init__(self, problem: Problem, grid: Grid, modes: Modes) -> None:
        (rates, Q), h, hurst = modes, float(grid.h[0]), problem.hurst
        table = tabulate(lambda y: np.exp(h * rates[None, ..., None] * y), h * np.abs(rates).max(), hurst)
        kernels = np.concatenate([table.rows[0], np.broadcast_to(table.constant, table.rows[0, :1].shape)])
        # Orthogonal functions keep I - ΔB accurate when |A|h is small and the two nearly coincide.
        functions, triangle = np.linalg.qr(kernels.transpose(1, 2, 0))
        basis = table.basis(functions.swapaxes(1, 2))
        sizes = h**hurst * np.array([*[problem.b(problem.t0)[0, 0]] * len(rates), 1.0])
        root = block_weights(partial(lagged_covariances, basis, hurst), grid.n)
        self.grid, self.count = grid, len(rates)

        @cache
        def weights(q: int) -> list[Spectrum]:
            """Those of sequence q, on the normals of the sequences 0 to q."""
            parts = [sum(triangle[:, s, q] * root[..., s, r] for s in range(r, q + 1)) for r in range(q + 1)]
            return [whole_circle(sizes[q] * (part if q else np.real(part))) for part in parts]

        self.weights = weights
        self.m, self.mixing = problem.m, None if np.array_equal(Q, np.eye(problem.m)) else Q.T

    def draw(self, seed: np.random.SeedSequence, paths: int) -> list[Noise]:
        def sequence(q: int) -> Array:
            out = swap(np.empty((self.grid.n, paths, self.m)))
            scalar_sequences(self.weights(q), [substream(seed, r) for r in range(q + 1)], out, self.mixing)
            return out

        return [Noise(self.grid, partial(sequence, self.count), partial(sequence, q)) for q in range(self.count)]
