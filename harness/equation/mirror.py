"""Eigenvectors that are each even or odd about the middle, as on a symmetric domain.

A product with them is two of half the size: one with the sums of mirrored points, and one with their differences.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from harness.base.compiling import compiled
from harness.base.products import padded, product
from harness.base.values import Array
from harness.equation.bases import Columns

ROWS = 32  # at once, so that they stay in the cache
U = np.uint64  # an index that needs no test of its sign


class Mirrored(Columns):
    """Each column of Q is exactly even or odd."""

    def __init__(self, Q: Array) -> None:
        super().__init__(Q)
        m, half, odd = len(Q), (len(Q) + 1) // 2, (-Q[::-1] == Q).all(axis=0)
        self._order, parts = np.argsort(odd, kind="stable").astype(np.uint32), np.zeros((2, half, half))
        parts[0], parts[1, :, : m // 2] = Q[:half, ~odd], Q[:half, odd]
        self._transposed = padded(parts.swapaxes(1, 2))
        parts[:, m // 2 :] /= 2  # a middle point is its own mirror image
        self._parts = padded(parts)

    def into(self, u: Array) -> Array:
        return self._apply(_into, u, self._parts)

    def back(self, w: Array) -> Array:
        return self._apply(_back, w, self._transposed)

    def _apply(self, loop: Callable[..., None], x: Array, parts: Array) -> Array:
        rows = np.ascontiguousarray(x).reshape(-1, len(self.Q))
        loop(rows, self._order, parts, y := np.empty(rows.shape))
        return y.reshape(x.shape)


@compiled
def _into(u: Array, order: Any, parts: Array, w: Array) -> None:
    m, (_, half, width) = len(order), parts.shape
    for first in range(0, len(u), ROWS):
        rows = min(ROWS, len(u) - first)
        folded, sums = np.empty((2, rows, half)), np.empty((2, rows, width))
        for row in range(rows):
            for j in range(half):
                near, far = u[U(first + row), j], u[U(first + row), U(m - 1 - j)]
                folded[0, row, j], folded[1, row, j] = near + far, near - far
        product(folded[0], parts[0], sums[0])
        product(folded[1], parts[1], sums[1])
        for row in range(rows):
            for k in range(half):
                w[U(first + row), order[k]] = sums[0, row, k]
            for k in range(m - half):
                w[U(first + row), order[U(half + k)]] = sums[1, row, k]


@compiled
def _back(w: Array, order: Any, parts: Array, u: Array) -> None:
    m, (_, half, width) = len(order), parts.shape
    for first in range(0, len(w), ROWS):
        rows = min(ROWS, len(w) - first)
        sums = np.empty((2, rows, width))
        product(w[first : first + rows], parts[0], sums[0], order[:half])
        product(w[first : first + rows], parts[1, : m - half], sums[1], order[half:])
        for row in range(rows):
            for j in range(half):
                u[U(first + row), j] = sums[0, row, j] + sums[1, row, j]
            for j in range(half):
                u[U(first + row), U(m - 1 - j)] = sums[0, row, j] - sums[1, row, j]
