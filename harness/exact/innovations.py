"""The covariances of ξ_k = ∫ e^{G(t_{k+1} - s)} b(s) dB^H(s) over the steps of a grid."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from harness.base.memory import require_memory
from harness.base.values import EPS, OVERFLOWING, Array
from harness.equation.grid import ROUNDING_ULPS, Grid
from harness.equation.problem import Problem, parts
from harness.errors import Unsupported
from harness.exact import quadrature
from harness.exact.pade import exponentials

ACCURACY = 1e-12  # of a channel's peak, on the last Chebyshev coefficients
MOST_PANELS = 96
MOST_BISECTIONS = 12  # only a jump or a kink in b needs more
POINTS = np.sin(np.linspace(0, np.pi / 2, quadrature.TERMS)) ** 2  # with both ends, so that no jump hides


class Unresolved(Unsupported):
    """A kernel needs more panels than one step may have."""


@dataclass(frozen=True)
class Kernel:
    """Chebyshev coefficients (panels·TERMS, d, M) in y = t_{k+1} - s, on the panels between `edges`."""

    edges: tuple[float, ...]
    coefficients: Array


class Innovations:
    """G is (d, d); b drives its first m components."""

    def __init__(self, G: Array, problem: Problem, grid: Grid) -> None:
        self.problem, self.grid = problem, grid
        self.varies = parts(problem).diffusion.varies
        self.stationary = grid.uniform and not self.varies
        self.norm = float(np.linalg.norm(G, np.inf))
        require_memory(16 * grid.n * len(G) * (len(G) + 40 * problem.M), f"exact moments on {grid.n} steps")

        @lru_cache(maxsize=MOST_PANELS)
        def flow(low: float, high: float) -> Array:
            return exponentials(G, low + (high - low) * POINTS)[:, :, : problem.m]

        self._flow = flow
        self.kernels = [self._kernel(k) for k in range(1 if self.stationary else grid.n)]
        masses = [np.tensordot(quadrature.far_weights(K.edges), K.coefficients, 1) for K in self.kernels]
        self.masses = np.array(masses)
        if self.stationary:
            self.kernels *= grid.n
            self.masses = np.broadcast_to(self.masses, (grid.n, *self.masses.shape[1:]))
        self._far_of_last = self._far_density(grid.n - 1) if grid.uniform else None

    def row(self, k: int) -> Array:
        """E[ξ_j ξ_k^T] for j = 0..k, as (k+1, d, d)."""
        h, hurst, late = self.grid.h, self.problem.hurst, self.kernels[k]
        density = self._far_density(k) if self._far_of_last is None else self._far_of_last[self.grid.n - 1 - k :]
        row = np.empty((k + 1, *[self.masses.shape[2]] * 2))
        seen = np.tensordot(density, self.masses[k], 1)
        row[:k] = np.einsum("jqai,jqbi->jab", self.masses[:k], seen, optimize=True)
        gaps = self._gaps(k)
        for j in np.flatnonzero(gaps < np.maximum(h[:k], h[k])):
            early = self.kernels[j]
            row[j] = _product(early, quadrature.two_steps(late.edges, gaps[j], early.edges, hurst).T, late)
        row[k] = _product(late, quadrature.same_step(late.edges, hurst), late)
        return row

    def _gaps(self, k: int) -> Array:
        """t_k - t_{j+1} for j < k, summed from the steps so that a large t0 costs no digits."""
        return np.cumsum([0, *self.grid.h[:k][::-1]])[:k][::-1]

    def _far_density(self, k: int) -> Array:
        h, y = self.grid.h, quadrature.FAR_NODES
        distance = (self._gaps(k)[:, None] + h[:k, None] * y)[:, :, None] + h[k] * (1 - y)
        return quadrature.density(distance, self.problem.hurst)

    def _kernel(self, k: int) -> Kernel:
        h, end = float(self.grid.h[k]), float(self.grid.t[k + 1])
        inset = min(ROUNDING_ULPS * np.spacing(np.abs(self.grid.t).max()), 1e-4 * h)
        to_coefficients = np.linalg.inv(quadrature.basis(POINTS))
        edges = [0.0, h]
        while self.norm * edges[1] > 4:
            edges.insert(1, edges[1] / 2)
        for _ in range(MOST_BISECTIONS + 1):
            values = []
            for low, high in pairwise(edges):
                y = np.clip(low + (high - low) * POINTS, inset, h - inset)  # b may jump at a grid time
                values.append(self._flow(low, high) @ np.array([np.asarray(self.problem.b(end - lag)) for lag in y]))
            if not np.all(np.abs(values) < OVERFLOWING):
                raise Unsupported("the exact solution overflows float64: A + C grows too fast")
            c = np.einsum("in,pndm->pidm", to_coefficients, values, optimize=True)
            # Rounding A or t changes the kernel by this much, and no panel can remove that.
            rounding = 8 * EPS * self.norm * np.array(edges[1:]) + (inset / h if self.varies else 0)
            rounding += 10 * parts(self.problem).diffusion.rounding
            allowed = np.outer(ACCURACY + rounding, np.abs(values).max(axis=(0, 1, 2)))
            unresolved = (np.abs(c[:, -2:]).max(axis=(1, 2)) > allowed).any(axis=1)
            if not unresolved.any():
                return Kernel(tuple(edges), c.reshape(-1, *c.shape[2:]))
            edges = sorted(edges + [(edges[p] + edges[p + 1]) / 2 for p in np.flatnonzero(unresolved)])
            if len(edges) > MOST_PANELS:
                break
        raise Unresolved(
            f"on [{end - h:g}, {end:g}] the kernel e^{{A(t-s)}} b(s) jumps or oscillates too fast: the limit of "
            f"{MOST_PANELS} panels and {MOST_BISECTIONS} bisections does not resolve it to {ACCURACY:g}"
        )


def _product(left: Kernel, weights: Array, right: Kernel) -> Array:
    return np.tensordot(left.coefficients, np.tensordot(weights, right.coefficients, 1), ((0, 2), (0, 2)))
