"""The samplers for any A and b: per channel, draw the integrals of a few functions on each step."""

from abc import ABC, abstractmethod
from functools import partial

import numpy as np
import scipy.fft
import scipy.linalg

from harness.base.values import Array
from harness.equation.grid import Grid
from harness.equation.problem import Problem, parts
from harness.errors import Unsupported
from harness.noise.circulant import block_weights
from harness.noise.covariance import dense_covariance, lagged_covariances
from harness.noise.kernels import Expansion, expand
from harness.noise.normals import Normals
from harness.noise.profiles import Profiles
from harness.noise.record import Noise, swap

BLOCK = 2**20  # normals drawn at once
LARGEST_DENSE = 12_000  # rows of a dense covariance: 1.2 GB, and some ten seconds to factor


class MomentSampler(ABC):
    normals_per_channel: int

    def __init__(self, problem: Problem, grid: Grid, generators: list[Array]) -> None:
        self.grid, self.m, self.M, self.count = grid, problem.m, problem.M, len(generators)

    @abstractmethod
    def colour(self, normals: Array, dB: Array, convolutions: Array) -> None:
        """Fill dB (n, paths, M) and convolutions (n, paths, generators·m) from paths·M sets of normals."""

    def draw(self, seed: np.random.SeedSequence, paths: int) -> list[Noise]:
        n, per_path = self.grid.n, self.normals_per_channel * self.M
        dB, convolutions = np.empty((n, paths, self.M)), np.empty((n, paths, self.count * self.m))
        source, batch = Normals(seed, paths * per_path), max(-(-16 // self.M), BLOCK // per_path)
        for first in range(0, paths, batch):
            size = min(batch, paths - first) * per_path
            source.fill(normals := np.empty(size + size % 2))
            self.colour(normals[:size], dB[:, first : first + batch], convolutions[:, first : first + batch])
        each = np.split(convolutions, self.count, axis=-1)
        return [Noise(self.grid, partial(swap, dB), partial(swap, part)) for part in each]


class StationarySampler(MomentSampler):
    """A uniform grid: one basis for all steps, and a block circulant embedding."""

    def __init__(self, problem: Problem, grid: Grid, generators: list[Array]) -> None:
        super().__init__(problem, grid, generators)
        if parts(problem).diffusion.varies:
            self.amplitudes, profiles = Profiles(problem, grid).shared()
        else:
            self.amplitudes, profiles = np.ones((grid.n, 1)), problem.b(problem.t0)[None, None]
        self.expansion = expand(generators, profiles, float(grid.h[0]), problem.hurst)
        weights = block_weights(partial(lagged_covariances, self.expansion.basis, problem.hurst), grid.n)
        self.weights = np.ascontiguousarray(weights[:, 0].swapaxes(1, 2))
        self.normals_per_channel = 2 * len(weights) * weights.shape[-1]

    def colour(self, normals: Array, dB: Array, convolutions: Array) -> None:
        frequencies, R, _ = self.weights.shape
        spectrum = normals.view(complex).reshape(frequencies, -1, R) @ self.weights
        X = scipy.fft.irfft(spectrum, axis=0, norm="forward", overwrite_x=True)[: self.grid.n]
        dB[:] = (X.reshape(-1, R) @ self.expansion.increment).reshape(dB.shape)
        convolutions[:] = sum(
            amplitude[:, None, None] * (X.reshape(-1, self.M * R) @ matrix).reshape(convolutions.shape)
            for amplitude, matrix in zip(self.amplitudes.T, self.expansion.convolutions, strict=True)
        )


class DenseSampler(MomentSampler):
    """Any other grid: a basis for each step, and the Cholesky factor of the whole covariance."""

    def __init__(self, problem: Problem, grid: Grid, generators: list[Array]) -> None:
        super().__init__(problem, grid, generators)
        profiles = Profiles(problem, grid) if parts(problem).diffusion.varies else None
        self.expansions: list[Expansion] = []
        rows = 0
        for k, h in enumerate(grid.h.tolist()):
            b = profiles.on_step(k) if profiles else problem.b(problem.t0)[None, None]
            self.expansions.append(expand(generators, b, h, problem.hurst))
            rows += len(self.expansions[-1].increment)
            if (least := rows + grid.n - k - 1) > LARGEST_DENSE:
                raise Unsupported(
                    f"this non-uniform grid of {grid.n} steps needs a dense covariance of at least {least} rows "
                    f"({8 * least**2 / 1e9:.1f} GB of memory); the limit is {LARGEST_DENSE}. "
                    "Use fewer steps or a uniform grid."
                )
        covariance = dense_covariance([step.basis for step in self.expansions], grid.h, problem.hurst)
        try:
            self.root = scipy.linalg.cholesky(covariance, lower=True, overwrite_a=True, check_finite=False)
        except np.linalg.LinAlgError:
            raise Unsupported(
                f"the covariance of the noise on this grid is singular to rounding at hurst = {problem.hurst}"
            ) from None
        self.normals_per_channel = rows

    def colour(self, normals: Array, dB: Array, convolutions: Array) -> None:
        all_steps = normals.reshape(-1, len(self.root)) @ self.root.T
        ends = np.cumsum([len(step.increment) for step in self.expansions])
        for k, (step, X) in enumerate(zip(self.expansions, np.split(all_steps, ends[:-1], axis=1), strict=True)):
            dB[k] = (X @ step.increment).reshape(-1, self.M)
            convolutions[k] = X.reshape(len(dB[k]), -1) @ step.convolutions[0]
