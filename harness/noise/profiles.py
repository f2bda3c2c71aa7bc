"""b(t) on each step as a polynomial in y = (t_{k+1} - t)/h."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import Array, frozen
from harness.equation.grid import ROUNDING_ULPS, Grid
from harness.equation.problem import Problem, parts
from harness.equation.spectral import USE_SPECTRAL, Matrix
from harness.errors import Unsupported
from harness.noise import legendre

ACCURACY = 1e-11  # of the largest value that an entry of b takes
ROUNDINGS = 50  # or so many times the rounding of b itself, which a fit magnifies
SMALL_ENTRY = 1e-3  # entries below this share of their channel's largest are held to that share
NODES = (9, 17, 33, 65, 129)  # tried in turn on each step


class Profiles:
    """b on a grid, as the numbers that `held` makes of it. Only those that are not zero throughout are kept."""

    def __init__(self, problem: Problem, grid: Grid, held: Callable[[Matrix], Array] = np.asarray) -> None:
        def b(t: float) -> Array:
            return held(problem.b(float(t)))

        self.shape = b(grid.t[0]).shape
        require_memory(32 * 61 * math.prod(self.shape), "b(t), which is sampled on each step,", USE_SPECTRAL)
        self.accuracy = max(ACCURACY, ROUNDINGS * parts(problem).diffusion.rounding)
        # The ends of a step are sampled just inside it: b may jump at a grid time, but nowhere else.
        inset = np.minimum(np.spacing(np.abs(grid.t).max()) * ROUNDING_ULPS / grid.h, 1e-4)
        size = np.max([np.abs(b(t)) for t in np.linspace(grid.t[0], grid.t[-1], 61)], axis=0)
        steps = []
        for k in range(grid.n):
            for nodes in NODES:
                times = grid.t[k + 1] - np.clip(_nodes(nodes), inset[k], 1 - inset[k]) * grid.h[k]
                values = np.array([b(t) for t in times])
                size = np.maximum(size, np.abs(values).max(axis=0))
                scale = np.maximum(size, SMALL_ENTRY * size.max(axis=0)).ravel()
                used = np.flatnonzero(values.any(axis=0))
                y = (grid.t[k + 1] - times) / grid.h[k]
                c = np.linalg.solve(legendre.polynomials(y, nodes), values.reshape(nodes, -1)[:, used])
                degrees = np.flatnonzero((np.abs(c) > self.accuracy / 10 * scale[used]).any(axis=1))
                if (top := degrees.max(initial=0)) < nodes - 2:
                    steps.append((used, c[: top + 1]))
                    break
            else:
                raise Unsupported(
                    f"b(t) jumps, has a kink or varies too fast inside the step [{grid.t[k]}, {grid.t[k + 1]}]: "
                    f"a polynomial of degree {NODES[-1] - 1}, the limit, does not match it to {self.accuracy:g}. "
                    "Put a grid time at each jump or kink, or use more steps."
                )
        self.entries = np.unique(np.concatenate([used for used, _ in steps]))
        self.scale = scale[self.entries]
        shape = grid.n, max(len(c) for _, c in steps), len(self.entries)
        require_memory(32 * shape[0] * shape[1] * shape[2], f"b(t) on {grid.n} steps")
        self.coefficients = np.zeros(shape)
        for k, (used, c) in enumerate(steps):
            self.coefficients[k][: len(c), np.searchsorted(self.entries, used)] = c

    def on_step(self, k: int) -> Array:
        """Legendre coefficients (1, degrees, m, M)."""
        return self._matrices(self.coefficients[k : k + 1])

    def shared(self) -> tuple[Array, Array]:
        """Amplitudes (n, r) and a few profiles (r, degrees, m, M) whose products give b on every step."""
        n, degrees, entries = self.coefficients.shape
        if not entries:
            return np.ones((n, 1)), self.on_step(0)
        left, sizes, right = np.linalg.svd((self.coefficients / self.scale).reshape(n, -1), full_matrices=False)
        peaks = np.abs(left).max(axis=0)
        rank = max(1, np.count_nonzero(sizes * peaks > self.accuracy))
        profiles = (right * (sizes * peaks)[:, None])[:rank].reshape(rank, degrees, entries) * self.scale
        return (left / peaks)[:, :rank], self._matrices(profiles)

    def _matrices(self, coefficients: Array) -> Array:
        full = np.zeros((*coefficients.shape[:2], self.shape[0] * self.shape[1]))
        full[..., self.entries] = coefficients
        return full.reshape(*full.shape[:2], *self.shape)


@cache
def _nodes(size: int) -> Array:
    """Chebyshev points with both ends; Gauss points would miss a jump close to an end."""
    return frozen(np.sin(np.linspace(0, np.pi / 2, size)) ** 2)
