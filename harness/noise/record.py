"""The noise that a scheme receives, and its exact coarsening."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import Array, count
from harness.equation.channels import Channels
from harness.equation.grid import Grid, Positions
from harness.equation.operator import Operator
from harness.equation.spectral import entries
from harness.errors import BadInput, Unsupported
from harness.noise.moments import Moments

# What is linear in B. `substeps`, (paths, n, r, M), are the increments on a finer grid, from which the areas come.
# `memory` and `blocks` are those of `Moments`.
LINEAR = ("dB", "convolution", "time_integral", "substeps", "memory", "blocks")
FIELDS = ("dB", "convolution", "time_integral", "iterated", "volterra")
IN_CACHE = 2**14  # numbers that are coarsened at once, or as many as a dense A has, which is read for each block

Makers = Mapping[str, Callable[..., Array]]


class Noise:
    """One fBm on a grid, as a scheme sees it. The arrays are computed when they are first read."""

    _wanted: Positions  # set by `wanting` alone

    def __init__(self, grid: Grid, channels: Channels, makers: Makers) -> None:
        self._grid, self._channels, self._makers = grid, channels, makers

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
        return self._makers["dB"]()

    @cached_property
    def convolution(self) -> Array:
        """I_k, the integral of e^{A(t_{k+1} - s)} b(s) dB^H(s) over step k, (paths, n, m)."""
        return self._makers["convolution"]()

    @cached_property
    def time_integral(self) -> Array:
        """The integral of B(s) - B(t_k) over step k, (paths, n, M)."""
        return self._makers["time_integral"]()

    @cached_property
    def iterated(self) -> Array:
        """[i, j] is the integral of (B_i(s) - B_i(t_k)) dB_j(s) in the problem's calculus, (paths, n, M, M).

        The diagonal and the symmetric part are exact. The areas are those of B made linear on a finer grid.
        """
        return self._makers.get("iterated", partial(_iterated, self))()

    @cached_property
    def volterra(self) -> Array:
        """[k, i, j] is the integral of K_i(t_k - s) dB_j(s) from t0 to t_k, (paths, n+1, m, M); K_i = 1 by default."""
        return self._makers.get("volterra", partial(_volterra, self))()

    def near(self, lag: int) -> Array:
        """[k, i, j] is the integral of K_i(t_{k+lag} - s) dB_j(s) over step k alone, (paths, n, m, M); lag >= 1."""
        lag = count("lag", lag)
        if lag not in self._near:
            self._near[lag] = _by_component(self, partial(linear_array, self, "blocks", 1, lag), self.dB)
        return self._near[lag]

    @cached_property
    def _near(self) -> dict[int, Array]:
        return {}

    @cached_property
    def _memory(self) -> Array:
        return self._makers["memory"]()

    @cached_property
    def _substeps(self) -> Array:
        return self._makers["substeps"]()


def _volterra(noise: Noise) -> Array:
    later = _by_component(noise, lambda: noise._memory, np.cumsum(noise.dB, axis=1))
    return swap(np.concatenate([np.zeros_like(swap(later)[:1]), swap(later)]))


def _by_component(noise: Noise, by_kernel: Callable[[], Array], plain: Array) -> Array:
    """(paths, n, m, M), from (paths, n, kernels, M) and from the same for K = 1."""
    memory = noise._channels.memory
    require_memory(24 * plain.size * len(memory.index), "the integrals of each component's kernel against each channel")
    every = np.concatenate([*([swap(by_kernel())] if memory else []), swap(plain)[:, :, None]], axis=2)
    return swap(np.take(every, memory.index, axis=2))


def _iterated(noise: Noise) -> Array:
    dB, channels = swap(noise.dB), noise._channels
    if len(pairs := np.argwhere(channels.without_area)):
        raise Unsupported(
            f"noise.iterated does not exist: channels {pairs[0, 0]} and {pairs[0, 1]} have no area, "
            "since their Hurst indices add up to 1/2 or less"
        )
    require_memory(24 * dB.size * dB.shape[2], "noise.iterated")
    twice = dB[..., None] * dB[..., None, :]
    twice -= noise._grid.h[:, None, None, None] * channels.covariation(channels.ito)
    if dB.shape[2] > 1:
        substeps = swap(noise._substeps)
        sums = np.cumsum(substeps, axis=2).swapaxes(2, 3) @ substeps
        twice += sums - sums.swapaxes(2, 3)
    return swap(twice / 2)


def no_convolution() -> Array:
    raise BadInput(
        "there is no noise.convolution where the noise depends on the state, so a scheme that needs it does not "
        "apply. Use one that takes g, such as euler, heun, milstein or exponential_euler_increment."
    )


def with_memory(moments: Moments) -> Makers:
    def refused() -> Array:
        raise BadInput(
            "there is no noise.convolution where the equation has a kernel. Use noise.volterra or noise.near."
        )

    return {"memory": moments.memory, "blocks": moments.blocks, "convolution": refused}


def straight(grid: Grid, channels: Channels, dB: Array, convolution: Callable[[], Array] = no_convolution) -> Noise:
    """The noise that is linear within each step."""
    makers = {"time_integral": lambda: dB * grid.h[:, None] / 2, "substeps": lambda: dB[:, :, None]}
    of_kernels = with_memory(Moments.straight(channels.memory, grid, dB)) if channels.memory else {}
    return Noise(grid, channels, {"dB": lambda: dB, "convolution": convolution, **makers, **of_kernels})


def replaced(noise: Noise, **makers: Callable[..., Array]) -> Noise:
    """The noise with some of its arrays made in another way."""
    return Noise(noise._grid, noise._channels, {name: partial(linear_array, noise, name) for name in LINEAR} | makers)


def grid_of(noise: Noise) -> Grid:
    return noise._grid


def linear_array(noise: Noise, name: str, *arguments: int) -> Array:
    if name == "blocks":
        return noise._makers[name](*arguments)
    return np.asarray(getattr(noise, f"_{name}" if name in ("substeps", "memory") else name))


def mapped(noise: Noise, function: Callable[[Array], Array], grid: Grid | None = None) -> Noise:
    """The noise with a linear `function` applied to each of its arrays, when that is read."""

    def make(name: str, *arguments: int) -> Array:
        return function(linear_array(noise, name, *arguments))

    return Noise(grid or noise._grid, noise._channels, {name: partial(make, name) for name in LINEAR})


def added(noise: Noise, linear: Noise) -> Noise:
    """The sum of two paths on one grid, of which the second has no substeps."""

    def make(name: str, *arguments: int) -> Array:
        own, other = linear_array(noise, name, *arguments), linear_array(linear, name, *arguments)
        return own + (other / own.shape[2] if name == "substeps" else other)

    return Noise(noise._grid, noise._channels, {name: partial(make, name) for name in LINEAR})


def wanting(noise: Noise, positions: Positions) -> Noise:
    """The same noise, on which our schemes keep only the states at these of its times."""
    same = mapped(noise, np.asarray)
    same._wanted = positions
    return same


def wanted_of(noise: Noise) -> Positions:
    """A user may hand a built-in scheme a record of their own."""
    return np.asarray(getattr(noise, "_wanted", range(len(noise.t))))


def copied(noise: Noise) -> Noise:
    def make(name: str) -> Array:
        return np.array(getattr(noise, name), order="K")

    return replaced(noise, **{name: partial(make, name) for name in FIELDS})


def changed_fields(copy: Noise, original: Noise) -> set[str]:
    """The fields that were read from the copy, and now differ."""
    read = [name for name in ("t", "h", *FIELDS) if name in vars(copy)]
    return {name for name in read if not np.array_equal(getattr(copy, name), getattr(original, name))}


def swap(array: Array) -> Array:
    """Between (paths, time, ...), which users see, and (time, paths, ...), which is the order in memory."""
    return array.swapaxes(0, 1)


def coarsen(noise: Noise, grid: Grid, operator: Operator) -> Noise:
    """The same fBm on a grid inside that of `noise`. Over [a, c] with b inside,

        I = e^{A(c-b)} I[a, b] + I[b, c],    time_integral = J[a, b] + J[b, c] + (c - b) ΔB[a, b].

    A step keeps all its substeps, so its iterated integrals obey Chen's relation.
    """
    fine = noise._grid
    positions = grid.positions_in(fine)
    counts = np.diff(positions)

    def summed(array: Array) -> Array:
        parts = swap(array)
        if (counts == counts[0]).all():  # a tenth of the time
            return swap(parts.reshape(grid.n, counts[0], *parts.shape[1:]).sum(axis=1))
        return swap(np.add.reduceat(parts, positions[:-1], axis=0))

    def convolution() -> Array:
        parts, alike = swap(noise.convolution), grid.uniform and fine.uniform
        total = np.empty((grid.n, *parts.shape[1:]))
        at_once = max(1, max(IN_CACHE, entries(operator.matrix).size) // total[0].size) if alike else 1
        for k in range(0, grid.n, at_once):
            block = parts[positions[k] : positions[min(k + at_once, grid.n)]]
            sums = block[:: counts[k]]
            for j in range(1, counts[k]):
                exp = operator.step(float(fine.h[positions[k] + j])).exp
                sums = exp(sums.reshape(-1, operator.m)).reshape(sums.shape)
                sums += block[j :: counts[k]]
            total[k : k + at_once] = sums
        return swap(total)

    def time_integral() -> Array:
        elapsed = np.cumsum(fine.h)  # the times themselves may be far from 0, and have fewer digits
        remaining = np.repeat(elapsed[positions[1:] - 1], counts) - elapsed
        return summed(noise.time_integral + remaining[:, None] * noise.dB)

    def substeps() -> Array:
        parts, slots = noise._substeps, np.arange(counts.max())
        taken = parts[:, np.minimum(positions[:-1, None] + slots, fine.n - 1)]
        taken[:, slots >= counts[:, None]] = 0  # steps with fewer substeps are filled up with empty ones
        return taken.reshape(len(parts), grid.n, -1, parts.shape[-1])

    def blocks(steps: int, lag: int) -> Array:
        return linear_array(noise, "blocks", steps * int(counts[0]), lag)

    makers: Makers = {
        "convolution": convolution,
        "time_integral": time_integral,
        "substeps": substeps,
        "memory": lambda: swap(swap(noise._memory)[positions[1:] - 1]),
        "blocks": blocks,
    }
    return Noise(grid, noise._channels, {"dB": lambda: summed(noise.dB), **makers})
