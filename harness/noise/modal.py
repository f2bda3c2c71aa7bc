"""The fast sampler: symmetric A, b a multiple of the identity, a uniform grid.

The noise then stays independent between eigenvectors, and each has a scalar stationary sequence.
"""

from functools import partial

import numpy as np

from harness._input import EPS, Array, substream
from harness.grid import Grid
from harness.noise.circulant import block_weights, scalar_sequences
from harness.noise.covariance import lagged_covariances
from harness.noise.kernels import tabulate
from harness.noise.record import Noise, swap
from harness.problem import Problem


def modal_rates(problem: Problem, generators: list[Array]) -> Array | None:
    """The generators' eigenvalues on the eigenvectors of A, (generators, m); None if the modes interact."""
    b = problem._b
    if callable(b) or not problem._flow.symmetric or not np.array_equal(b, b[0, 0] * np.eye(problem.m)):
        return None
    values, Q = problem._flow.eigen
    rates = [values]
    if len(generators) > 1:
        assert problem.linear
        C = Q.T @ problem.linear.C @ Q
        if np.abs(C - np.diag(np.diag(C))).max() > 4 * problem.m * EPS * np.abs(C).max():
            return None
        rates.append(values + np.diag(C))
    return np.array(rates)


class ModalSampler:
    """Draws each convolution, and last ΔB, given those before it: what is not read costs nothing."""

    def __init__(self, problem: Problem, grid: Grid, rates: Array) -> None:
        h, hurst = float(grid.h[0]), problem.hurst
        table = tabulate(lambda y: np.exp(h * rates[None, ..., None] * y), h * np.abs(rates).max(), hurst)
        kernels = np.concatenate([table.rows[0], np.broadcast_to(table.constant, table.rows[0, :1].shape)])
        # Orthogonal functions keep I - ΔB accurate when |A|h is small and the two nearly coincide.
        functions, triangle = np.linalg.qr(kernels.transpose(1, 2, 0))
        basis = table.basis(functions.swapaxes(1, 2))
        sizes = h**hurst * np.array([*[problem.b(problem.t0)[0, 0]] * len(rates), 1.0])
        root = block_weights(partial(lagged_covariances, basis, hurst), grid.n)
        self.weights = [
            [
                np.ascontiguousarray(
                    size * sum(triangle[:, s, q] * root[..., s, r] for s in range(r, q + 1)).T
                )
                for r in range(q + 1)
            ]
            for q, size in enumerate(sizes)
        ]
        self.grid, self.eigenvectors = grid, problem._flow.eigen[1]

    def draw(self, seed: np.random.SeedSequence, paths: int) -> list[Noise]:
        def sequence(q: int) -> Array:
            Q, seeds = self.eigenvectors, [substream(seed, r) for r in range(q + 1)]
            out = swap(np.empty((self.grid.n, paths, len(Q))))
            for which, values in scalar_sequences(self.weights[q], seeds, paths, self.grid.n):
                if len(Q) == 1:
                    out[which] = values.swapaxes(1, 2)
                else:
                    np.matmul(values.swapaxes(1, 2), Q.T, out=out[which])
            return out

        last = len(self.weights) - 1
        return [Noise(self.grid, partial(sequence, last), partial(sequence, q)) for q in range(last)]
