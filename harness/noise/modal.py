"""The fast sampler: A and b diagonal in one orthonormal basis, on a uniform grid.

The noise then stays independent between eigenvectors, and each has a scalar stationary sequence.
"""

from abc import ABC, abstractmethod
from functools import cache, partial

import numpy as np

from harness.base.values import Array, substream
from harness.equation.bases import Axes
from harness.equation.grid import Grid
from harness.equation.operator import Modes
from harness.equation.problem import Problem, channels_of
from harness.noise.circulant import Spectrum, block_weights, more_weights, scalar_sequences, whole_circle
from harness.noise.covariance import lagged_covariances
from harness.noise.extension import extend, makers
from harness.noise.kernels import tabulate
from harness.noise.record import Noise, swap

Key = tuple[int, int]  # a sequence, and the substeps of the extension that it belongs to, if any


class ModalLaw:
    """For modes with these rates, (generators, modes), and b = 1.

    Its sequences are each convolution, then ΔB, then the integrals of an extension, each given those before it.
    If `oriented`, the weights are smooth functions of the rate on each side of zero.
    """

    def __init__(self, rates: Array, grid: Grid, hurst: float, *, oriented: bool = False) -> None:
        self._h, self._hurst = (h := float(grid.h[0])), hurst
        table = tabulate(lambda y: np.exp(h * rates[None, ..., None] * y), h * np.abs(rates).max(), hurst)
        kernels = np.concatenate([table.rows[0], np.broadcast_to(table.constant, table.rows[0, :1].shape)])
        # Orthogonal functions keep I - ΔB accurate when |A|h is small and the two nearly coincide.
        functions, triangle = np.linalg.qr(kernels.transpose(1, 2, 0))
        signs = np.where(oriented & (np.einsum("gii->gi", triangle) < 0), -1.0, 1.0)[..., None]
        self._basis, self._triangle = table.basis(functions.swapaxes(1, 2) * signs), h**hurst * triangle * signs
        self._root = block_weights(partial(lagged_covariances, self._basis, hurst), grid.n)
        self.circle, self._extras = len(self._root), dict[int, Spectrum]()

    def weights(self, q: int, substeps: int) -> list[Spectrum]:
        """Those of sequence q, each (N+1, modes), on the normals of the sequences 0 to q."""
        triangle, root = self._triangle, self._root
        if not substeps:
            parts = [sum(triangle[:, s, q] * root[..., s, r] for s in range(r, q + 1)) for r in range(q + 1)]
            return [np.array(part if r < q else np.real(part)) for r, part in enumerate(parts)]
        if substeps not in self._extras:
            extension = extend(self._basis, substeps, self._h, self._hurst)
            longer = more_weights(partial(lagged_covariances, extension.basis, self._hurst), root)
            self._extras[substeps] = np.einsum("gse,fgsr->erfg", extension.wanted, longer)
        return list(self._extras[substeps][q - root.shape[-1], : q + 1])


class ModeByMode(ABC):
    """What is not read costs nothing. `sizes` are the eigenvalues of b."""

    def __init__(self, problem: Problem, grid: Grid, modes: Modes, sizes: Array, substeps: int) -> None:
        self.grid, self.m, self.count, self.basis = grid, problem.m, len(modes.rates), modes.basis
        self._sizes, self._channels, self._substeps = sizes, channels_of(problem), substeps

    @abstractmethod
    def fill(self, key: Key, seeds: list[np.random.SeedSequence], out: Array) -> None:
        """Fill out (paths, n, m) with one sequence, in the problem's own basis."""

    def sizes(self, q: int) -> Array:
        return self._sizes if q < self.count else np.ones(self.m)

    def draw(self, seed: np.random.SeedSequence, paths: int) -> list[Noise]:
        def sequence(q: int, substeps: int = 0) -> Array:
            out = swap(np.empty((self.grid.n, paths, self.m)))
            self.fill((q, substeps), [substream(seed, r) for r in range(q + 1)], out)
            return out

        def extra(substeps: int) -> Array:
            integrals = 1 + substeps * (substeps > 1)
            return np.stack([sequence(self.count + 1 + e, substeps) for e in range(integrals)], axis=2)

        shared = makers(partial(sequence, self.count), extra, self._substeps)
        return [
            Noise(self.grid, self._channels, {**shared, "convolution": partial(sequence, q)}) for q in range(self.count)
        ]


class ModalSampler(ModeByMode):
    """It keeps the weights of all modes, and draws two paths with each transform."""

    def __init__(self, problem: Problem, grid: Grid, modes: Modes, sizes: Array, substeps: int = 1) -> None:
        super().__init__(problem, grid, modes, sizes, substeps)
        law = ModalLaw(modes.rates, grid, problem.hurst)

        @cache
        def weights(q: int, substeps: int = 0) -> list[Spectrum]:
            return [whole_circle(self.sizes(q) * part) for part in law.weights(q, substeps)]

        self.weights = weights

    def fill(self, key: Key, seeds: list[np.random.SeedSequence], out: Array) -> None:
        scalar_sequences(self.weights(*key), seeds, out, None if isinstance(self.basis, Axes) else self.basis.back)
