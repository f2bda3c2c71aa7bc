"""The orthonormal DST-I, y_k = sqrt(2/N) Σ_j x_j sin(π j k/N) for j, k = 1..m and N = m + 1. It is its own inverse.

Round sizes are bad ones for an FFT: 10,001 is 73 × 137. But if 2N = p q with no common factor, then j = a q + b p
splits the angle into 2π (a k/p + b k/q), and the sum into four small matrix products.
"""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
import scipy.fft

from harness.base.values import Array

LARGEST_SUM = 400  # of p and q, which is the operations for each number; beyond it an FFT is faster
BLOCK = 2**14  # numbers at once, so that all stays in the cache


@lru_cache(maxsize=8)
def sine_transform(m: int) -> Callable[[Array], Array]:
    """It acts on the rows of (rows, m)."""
    size = 2 * (m + 1)
    p = max(p for p in range(1, math.isqrt(size) + 1) if size % p == 0 and math.gcd(p, size // p) == 1)
    return _Factored(p, size // p) if p + size // p <= LARGEST_SUM else partial(scipy.fft.dst, type=1, norm="ortho")


class _Factored:
    def __init__(self, p: int, q: int) -> None:
        N, a, b = p * q // 2, np.arange(p // 2 + 1), np.arange(q // 2 + 1)
        self._shape = len(a), len(b)
        j = (a[:, None] * q + np.multiply.outer([1, -1], b * p)[:, None]).ravel() % (2 * N)
        self._from, self._signs = np.clip(np.minimum(j, 2 * N - j), 1, N - 1) - 1, np.sign(N - j) * (j > 0) * 1.0
        self._left = np.array([_table(np.sin, p), _table(np.cos, p)])[:, None]
        self._right = np.array([_table(np.cos, q).T, _table(np.sin, q).T]) * (math.sqrt(2 / N) / 4)
        k = np.arange(1, N)
        (k1, flip1), (k2, flip2) = ((np.minimum(k % n, -k % n), k % n > n // 2) for n in (p, q))
        self._to = np.ravel_multi_index((flip1 != flip2, k1, k2), (2, *self._shape))
        self._flips = np.where(flip1, -1.0, 1.0)

    def __call__(self, x: Array) -> Array:
        y, rows = np.empty(x.shape), max(1, BLOCK // x.shape[1])
        for first in range(0, len(x), rows):
            self._transform(x[first : first + rows], y[first : first + rows])
        return y

    def _transform(self, x: Array, y: Array) -> None:
        """x is continued as an odd sequence. Its even and its odd part in b each need one product."""
        mirrored = x.take(self._from, axis=1, mode="wrap")  # the mode that checks no index
        mirrored *= self._signs
        halves, parts = mirrored.reshape(len(x), 2, *self._shape).swapaxes(0, 1), np.empty((2, len(x), *self._shape))
        _sum_and_difference(halves, parts)
        along_b = (parts.reshape(2, -1, self._shape[1]) @ self._right).reshape(parts.shape)
        _sum_and_difference(np.matmul(self._left, along_b, out=parts), halves)
        mirrored.take(self._to, axis=1, mode="wrap", out=y)
        y *= self._flips


def _table(function: Callable[[Array], Array], n: int) -> Array:
    """[k, j] on half the circle, with twice the weight for each j that stands for -j too."""
    j = np.arange(n // 2 + 1)
    return function(2 * np.pi * (np.outer(j, j) % n) / n) * np.where(2 * j % n, 2, 1)


def _sum_and_difference(pair: Array, out: Array) -> None:
    np.add(pair[0], pair[1], out=out[0])
    np.subtract(pair[0], pair[1], out=out[1])
