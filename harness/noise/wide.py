"""The modal sampler for thousands of modes: a few at a time, and with no table of all their weights.

A mode's weights depend on z = λh alone, and are analytic in log |z|. So they are interpolated from a few
hundred values of z, where that is accurate to 1e-11.
"""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from harness.base.memory import require_memory
from harness.base.values import Array
from harness.equation.bases import Axes
from harness.equation.grid import Grid
from harness.equation.operator import WIDE, Modes
from harness.equation.problem import Problem
from harness.errors import Unsupported
from harness.noise.circulant import Spectrum, half_circle, is_batched
from harness.noise.modal import Key, ModalLaw, ModeByMode
from harness.noise.normals import Mixture

NODES, PANEL, SMALL = 24, 1.75, 1e-5  # Chebyshev nodes on each stretch of this length in log(1 + |z|/SMALL)
ACCURACY = 1e-11  # of a sequence's largest weight, on the last two Chebyshev coefficients
BLOCK = 2**15  # complex numbers transformed at once

Blocks = Iterator[tuple[slice, list[Spectrum]]]  # some modes, and their weights (modes, N+1)


class WideSampler(ModeByMode):
    def __init__(self, problem: Problem, grid: Grid, modes: Modes, sizes: Array, substeps: int = 1) -> None:
        super().__init__(problem, grid, modes, sizes, substeps)
        self._rates, self._hurst, z = modes.rates, problem.hurst, grid.h[0] * modes.rates[0]
        self._rows = min(max(16, BLOCK // grid.n), WIDE)
        self._interpolation = _Interpolation(z, grid, problem.hurst) if self.count == 1 and z.max() <= 1 else None
        self._laws: list[ModalLaw] = []

    def weights(self, key: Key) -> Blocks:
        sizes = self.sizes(key[0])
        blocks = [slice(first, first + self._rows) for first in range(0, self.m, self._rows)]
        if self._interpolation and (series := self._interpolation.series(key)):
            for rows in blocks:
                terms, values = self._interpolation.polynomials(rows)
                yield rows, [(sizes[rows, None] * values) @ part[terms] for part in series]
            return
        if not self._laws:
            size = 16 * (self.count + 1) ** 2 * self.m * (half_circle(self.grid.n) + 200)
            require_memory(size, f"the spectra of {self.m} modes on {self.grid.n} steps")
            self._laws = [ModalLaw(self._rates[:, rows], self.grid, self._hurst, oriented=True) for rows in blocks]
        for rows, law in zip(blocks, self._laws, strict=True):
            if self._interpolation and law.circle != self._interpolation.law.circle:
                raise Unsupported("the circulant embeddings of these modes differ in size. Use more steps.")
            yield rows, [np.ascontiguousarray((sizes[rows] * part).T) for part in law.weights(*key)]

    def fill(self, key: Key, seeds: list[np.random.SeedSequence], out: Array) -> None:
        normals, transform = Mixture(seeds, 2 * out.size), cache(self._transform)
        for rows, weights in self.weights(key):
            buffers = np.empty((2, *weights[0].shape), complex)
            for path in out:
                transform(2 * buffers.shape[2] - 2)(normals.fill(buffers, weights), path[:, rows])
        if not isinstance(self.basis, Axes):
            for at_once in np.array_split(out, -(-self.grid.n * len(out) // 256), axis=1):
                at_once[:] = self.basis.back(at_once) if at_once.size else 0

    def _transform(self, size: int) -> Callable[[Spectrum, Array], None]:
        """From spectra (modes, N+1), into a path (n, modes)."""
        if is_batched(self.m, size):
            from harness.compiled.batched_fft import BatchedFFT

            return BatchedFFT(size).real
        return lambda spectra, path: np.copyto(
            path, scipy.fft.irfft(spectra, norm="forward", overwrite_x=True)[:, : len(path)].T
        )


class _Interpolation:
    def __init__(self, z: Array, grid: Grid, hurst: float) -> None:
        place = -np.sign(z) * np.log1p(np.abs(z) / SMALL) / PANEL
        panels, self._panel = np.unique(np.floor(place), return_inverse=True)
        self._values = chebyshev.chebvander(2 * (place - np.floor(place)) - 1, NODES - 1)
        points = chebyshev.chebpts1(NODES)
        nodes = (panels[:, None] + (points + 1) / 2).ravel()
        rates = -np.sign(nodes) * SMALL * np.expm1(PANEL * np.abs(nodes)) / grid.h[0]
        self.law = ModalLaw(rates[None], grid, hurst, oriented=True)
        self._to_series = np.linalg.inv(chebyshev.chebvander(points, NODES - 1))
        self.series = cache(self._series)

    def _series(self, key: Key) -> list[Spectrum]:
        """The Chebyshev coefficients (panels·NODES, N+1) of each weight; none if they do not fall far enough."""
        found = [self._to_series @ part.T.reshape(-1, NODES, len(part)) for part in self.law.weights(*key)]
        sizes = np.max([np.abs(part).max(axis=2) for part in found], axis=0)
        resolved = (sizes[:, -2:] <= ACCURACY * sizes[:, :1]).all()
        return [part.reshape(-1, part.shape[-1]) for part in found] if resolved else []

    def polynomials(self, rows: slice) -> tuple[slice, Array]:
        """Which coefficients these modes need, and what to multiply them by."""
        panel = self._panel[rows]
        low, high = panel.min(), panel.max() + 1
        values = np.zeros((len(panel), high - low, NODES))
        values[np.arange(len(panel)), panel - low] = self._values[rows]
        return slice(NODES * low, NODES * high), values.reshape(len(panel), -1)
