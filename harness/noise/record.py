"""The noise that a scheme receives, and its exact coarsening."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from harness.base.values import Array
from harness.equation.grid import Grid
from harness.equation.operator import Operator


class Noise:
    """One fBm on a grid, as a scheme sees it. The arrays are computed when they are first read."""

    def __init__(self, grid: Grid, dB: Callable[[], Array], convolution: Callable[[], Array]) -> None:
        self._grid, self._dB, self._convolution = grid, dB, convolution

    @cached_property
    def t(self) -> Array:
        """The times, (n+1,)."""
        return self._grid.t.copy()

    @cached_property
    def h(self) -> Array:
        """The step sizes, (n,); exactly equal on a uniform grid."""
        return self._grid.h.copy()

    @cached_property
    def dB(self) -> Array:
        """B^H(t_{k+1}) - B^H(t_k), (paths, n, M)."""
        return self._dB()

    @cached_property
    def convolution(self) -> Array:
        """I_k, the integral of e^{A(t_{k+1} - s)} b(s) dB^H(s) over step k, (paths, n, m)."""
        return self._convolution()


def grid_of(noise: Noise) -> Grid:
    return noise._grid


def mapped(noise: Noise, function: Callable[[Array], Array]) -> Noise:
    """The noise with `function` applied to each of its arrays, when that is read."""
    return Noise(noise._grid, lambda: function(noise.dB), lambda: function(noise.convolution))


def last_steps(noise: Noise, grid: Grid) -> Noise:
    """As many of the last steps as `grid` has, at its times."""
    return Noise(grid, lambda: noise.dB[:, -grid.n :], lambda: noise.convolution[:, -grid.n :])


def changed_fields(copy: Noise, original: Noise) -> set[str]:
    """The fields that were read from the copy, and now differ."""
    read = [name for name in ("t", "h", "dB", "convolution") if name in vars(copy)]
    return {name for name in read if not np.array_equal(getattr(copy, name), getattr(original, name))}


def swap(array: Array) -> Array:
    """Between (paths, time, ...), which users see, and (time, paths, ...), which is the order in memory."""
    return array.swapaxes(0, 1)


def coarsen(noise: Noise, grid: Grid, operator: Operator) -> Noise:
    """The same fBm on a grid inside that of `noise`: I over [a, c] = e^{A(c-b)} I[a, b] + I[b, c]."""
    fine = noise._grid
    positions = grid.positions_in(fine)

    def increments() -> Array:
        return swap(np.add.reduceat(swap(noise.dB), positions[:-1], axis=0))

    def convolution() -> Array:
        parts = swap(noise.convolution)
        total = parts[positions[:-1]]
        if grid.uniform and fine.uniform:  # all coarse steps at once
            ratio, exp = fine.n // grid.n, operator.step(float(fine.h[0])).exp
            for j in range(1, ratio):
                total = exp(total.reshape(-1, total.shape[-1])).reshape(total.shape)
                total += parts[j::ratio]
        else:
            for k in range(grid.n):
                for j in range(positions[k] + 1, positions[k + 1]):
                    total[k] = operator.step(float(fine.h[j])).exp(total[k]) + parts[j]
        return swap(total)

    return Noise(grid, increments, convolution)
