"""The samplers for any A and b: per channel, draw the integrals of a few functions on each step."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.linalg

from harness.base.memory import require_memory
from harness.base.values import Array, substream
from harness.equation.bases import Axes, Eigenbasis
from harness.equation.grid import Grid
from harness.equation.problem import Problem, channels_of, parts
from harness.equation.spectral import Matrix
from harness.errors import Unsupported
from harness.noise.circulant import block_weights, more_weights
from harness.noise.covariance import dense_covariance, lagged_covariances
from harness.noise.expansion import Expansion
from harness.noise.extension import extend, makers
from harness.noise.normals import Normals
from harness.noise.profiles import Profiles
from harness.noise.record import Noise, swap
from harness.noise.recursion import Recursion

BLOCK, LARGEST_BLOCK = 2**20, 2**22  # normals drawn at once; and those of one path, beyond which it comes in pieces
LARGEST_DENSE = 12_000  # rows of a dense covariance: 1.2 GB, and some ten seconds to factor

# From the normals of the sampler's own functions, of the time integral's and of the substeps', each for k channels of
# some paths, to (n, k, integrals).
Colouring = Callable[[list[Array]], Array]


class Route(NamedTuple):
    """How the kernels are expanded, from which numbers of b(t), and in which bases the results then are."""

    expand: Callable[[Array, float, float], Expansion]
    held: Callable[[Matrix], Array] = np.asarray
    of_states: Eigenbasis = Axes()
    of_channels: Eigenbasis = Axes()


class MomentSampler(ABC):
    normals_per_channel: int
    normals_per_function: int

    def __init__(self, problem: Problem, grid: Grid, route: Route, generators: int, substeps: int) -> None:
        self.grid, self.m, self.M, self.count, self._route = grid, problem.m, problem.M, generators, route
        self.hurst, self._channels, self._substeps = problem.hurst, channels_of(problem), substeps
        self._colourings: dict[int, Colouring] = {}

    @abstractmethod
    def colour(self, normals: Array, channels: slice, dB: Array, convolutions: Array) -> None:
        """Fill dB (n, paths, channels), and add to convolutions (n, paths, generators·m), from their normals."""

    @abstractmethod
    def extended(self, substeps: int) -> Colouring:
        """What colours the integrals of an `Extension`."""

    def draw(self, seed: np.random.SeedSequence, paths: int) -> list[Noise]:
        n, (_, _, of_states, of_channels) = self.grid.n, self._route
        dB, convolutions = np.empty((n, paths, self.M)), np.zeros((n, paths, self.count * self.m))
        for batch, channels, normals in self._normals(seed, paths, self.normals_per_channel):
            self.colour(normals, channels, dB[:, batch, channels], convolutions[:, batch])
        shared = makers(lambda: swap(of_channels.back(dB)), partial(self._extra, seed, paths), self._substeps)
        return [
            Noise(self.grid, self._channels, {**shared, "convolution": partial(swap, of_states.back(part))})
            for part in np.split(convolutions, self.count, axis=-1)
        ]

    def _extra(self, seed: np.random.SeedSequence, paths: int, substeps: int) -> Array:
        if substeps not in self._colourings:
            self._colourings[substeps] = self.extended(substeps)
        widths = [1, substeps] if substeps > 1 else [1]
        streams = [self._normals(seed, paths, self.normals_per_channel)]
        streams += [
            self._normals(substream(seed, i), paths, w * self.normals_per_function) for i, w in enumerate(widths)
        ]
        found = np.empty((self.grid.n, paths, sum(widths), self.M))
        for drawn in zip(*streams, strict=True):
            target = found[:, drawn[0][0], :, drawn[0][1]].swapaxes(2, 3)
            target[:] = self._colourings[substeps]([normals for _, _, normals in drawn]).reshape(target.shape)
        return swap(self._route.of_channels.back(found))

    def _normals(self, seed: np.random.SeedSequence, paths: int, each: int) -> Iterator[tuple[slice, slice, Array]]:
        """So many for each channel, of some paths and channels after another. Those are the same for all streams."""
        batch = max(-(-16 // self.M), BLOCK // (self.normals_per_channel * self.M))
        piece, source = max(16, LARGEST_BLOCK // self.normals_per_channel), Normals(seed, paths * each * self.M)
        joined = batch * (self.batches_at_once(batch) if piece >= self.M else 1)
        for first in range(0, paths, joined):
            for low in range(0, self.M, piece):
                per_path = each * min(piece, self.M - low)
                size = min(joined, paths - first) * per_path
                normals = np.empty(size + 1)
                for start in range(0, size, batch * per_path):
                    length = min(batch * per_path, size - start)
                    source.fill(normals[start : start + length + length % 2])  # it draws in pairs
                yield slice(first, first + joined), slice(low, low + piece), normals[:size]

    def batches_at_once(self, batch: int) -> int:
        """Of so many paths each, that `colour` can take together with no change to a seed's numbers."""
        return 1


class StationarySampler(MomentSampler):
    """A uniform grid: one basis for all steps, and a block circulant embedding."""

    def __init__(self, problem: Problem, grid: Grid, route: Route, generators: int = 1, substeps: int = 1) -> None:
        super().__init__(problem, grid, route, generators, substeps)
        self.amplitudes: Array | None = None
        if parts(problem).diffusion.varies:
            self.amplitudes, profiles = Profiles(problem, grid, route.held).shared()
        else:
            profiles = route.held(problem.b(problem.t0))[None, None]
        self.expansion = route.expand(profiles, float(grid.h[0]), problem.hurst)
        weights = block_weights(partial(lagged_covariances, self.expansion.basis, problem.hurst), grid.n)
        self.weights = np.ascontiguousarray(weights[:, 0].swapaxes(1, 2))
        self.normals_per_channel = 2 * len(weights) * weights.shape[-1]
        self.normals_per_function = 2 * len(weights)

    def colour(self, normals: Array, channels: slice, dB: Array, convolutions: Array) -> None:
        frequencies, R, _ = self.weights.shape
        spectrum = normals.view(complex).reshape(frequencies, -1, R) @ self.weights
        X = scipy.fft.irfft(spectrum, axis=0, norm="forward", overwrite_x=True)[: self.grid.n].reshape(*dB.shape, R)
        dB[:] = (X.reshape(-1, R) @ self.expansion.increment).reshape(dB.shape)
        if self.amplitudes is None:
            self.expansion.add(X, 0, channels, convolutions)
            return
        for profile, amplitude in enumerate(self.amplitudes.T):
            self.expansion.add(amplitude[:, None, None, None] * X, profile, channels, convolutions)

    def extended(self, substeps: int) -> Colouring:
        extension = extend(self.expansion.basis, substeps, float(self.grid.h[0]), self.hurst)
        longer = more_weights(partial(lagged_covariances, extension.basis, self.hurst), self.weights)
        weights = longer[:, 0].swapaxes(1, 2) @ extension.wanted[0]

        def colour(streams: list[Array]) -> Array:
            shape = len(weights), len(streams[1]) // self.normals_per_function, -1
            spectrum = np.concatenate([normals.view(complex).reshape(shape) for normals in streams], axis=2) @ weights
            return np.asarray(scipy.fft.irfft(spectrum, axis=0, norm="forward", overwrite_x=True)[: self.grid.n])

        return colour


class GradedSampler(MomentSampler):
    """Any other grid: a basis for each step, and the Cholesky factor of the whole covariance."""

    def __init__(self, problem: Problem, grid: Grid, route: Route, generators: int = 1, substeps: int = 1) -> None:
        super().__init__(problem, grid, route, generators, substeps)
        profiles = Profiles(problem, grid, route.held) if parts(problem).diffusion.varies else None
        constant = route.held(problem.b(problem.t0))[None, None]
        require_memory(64 * grid.n * generators * constant.size, f"the kernels on {grid.n} unequal steps")
        self.expansions = [
            route.expand(profiles.on_step(k) if profiles else constant, h, problem.hurst)
            for k, h in enumerate(grid.h.tolist())
        ]
        try:
            self.root = Recursion([step.basis for step in self.expansions], grid.h, problem.hurst)
        except np.linalg.LinAlgError:
            raise self._singular() from None
        self.normals_per_channel, self.normals_per_function = self.root.rows, grid.n

    def batches_at_once(self, batch: int) -> int:
        """Each call loops over the steps."""
        return max(1, 2 * LARGEST_BLOCK // (batch * self.M * self.normals_per_channel))

    def _singular(self) -> Unsupported:
        return Unsupported(f"the covariance of the noise on this grid is singular to rounding at hurst = {self.hurst}")

    def extended(self, substeps: int) -> Colouring:
        """They are drawn given all the sampler's own functions, later ones too, which needs the dense factor."""
        steps = zip(self.expansions, self.grid.h.tolist(), strict=True)
        extensions = [extend(step.basis, substeps, h, self.hurst) for step, h in steps]
        # Each row's stream: the sampler's own functions, the time integral's, the substeps'.
        new = [1, *[2] * (extensions[0].wanted.shape[2] - 1)]
        order = np.argsort(np.concatenate([[0] * len(step.increment) + new for step in self.expansions]), kind="stable")
        if (rows := len(order)) > LARGEST_DENSE:
            raise Unsupported(
                f"time integrals and areas on this non-uniform grid of {self.grid.n} steps need a dense covariance "
                f"of {rows} rows; the limit is {LARGEST_DENSE}. Use fewer steps or a uniform grid."
            )
        require_memory(32 * rows**2, f"time integrals and areas on {self.grid.n} unequal steps")
        lower = dense_covariance([each.basis for each in extensions], self.grid.h, self.hurst)
        whole = (np.tril(lower) + np.tril(lower, -1).T)[np.ix_(order, order)]
        try:
            root = scipy.linalg.cholesky(whole, lower=True, overwrite_a=True, check_finite=False)[np.argsort(order)]
        except np.linalg.LinAlgError:
            raise self._singular() from None
        by_step = np.split(root, np.cumsum([each.wanted.shape[1] for each in extensions])[:-1])
        weights = np.array([rows.T @ each.wanted[0] for rows, each in zip(by_step, extensions, strict=True)])

        def colour(streams: list[Array]) -> Array:
            channels = len(streams[1]) // self.normals_per_function
            return np.asarray(np.hstack([normals.reshape(channels, -1) for normals in streams]) @ weights)

        return colour

    def colour(self, normals: Array, channels: slice, dB: Array, convolutions: Array) -> None:
        for steps, block in self.root.times(normals.reshape(-1, self.root.rows)):
            first, block = 0, block.reshape(*dB.shape[1:], -1)
            for k, step in enumerate(self.expansions[steps], start=steps.start):
                X = block[..., first : (first := first + len(step.increment))]
                dB[k] = X @ step.increment
                step.add(X, 0, channels, convolutions[k])
