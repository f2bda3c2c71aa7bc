"""The orthonormal DST-I, y_k = sqrt(2/N) Σ_j x_j sin(π j k/N) for j, k = 1..m and N = m + 1. It is its own inverse.

Round sizes are bad ones for an FFT: 10,001 is 73 × 137. But for an odd N the sum is half that over all j modulo N of
(x_{2j} - (-1)^k x_{N-2j}) sin(2π j k/N), with x continued as an odd sequence. If N = p q with no common factor, then
j = a q + b p splits the angle into 2π (a k/p + b k/q), and the sum into products with matrices of half those sizes.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
import scipy.fft

from harness.base.values import Array

SMALLEST = 64  # m, below which loading the compiler does not pay
LARGEST_SUM = 600  # of p and q, which is the operations for each number; beyond it an FFT is faster
BLOCK = 2**13  # numbers at once, so that all stays in the cache


@lru_cache(maxsize=8)
def sine_transform(m: int) -> Callable[[Array], Array]:
    """It acts on the rows of (rows, m)."""
    N = m + 1
    p = max(p for p in range(1, math.isqrt(N) + 1) if N % p == 0 and math.gcd(p, N // p) == 1)
    if m < SMALLEST or N % 2 == 0 or p + N // p > LARGEST_SUM:
        return partial(scipy.fft.dst, type=1, norm="ortho")
    return _Factored(p, N // p)


class _Factored:
    def __init__(self, p: int, q: int) -> None:
        N, a, b = p * q, np.arange(p // 2 + 1), np.arange(q // 2 + 1)
        j = (a[:, None, None] * q + np.outer(b * p, [1, -1])) % N
        folded = np.minimum(j, N - j).clip(1)
        self._from, self._signs = (2 * folded - 1).astype(np.uint32), np.sign(N - 2 * j) * (j > 0) * 1.0
        self._along_a = np.array([_table(np.sin, p), _table(np.cos, p)])
        self._along_b = np.array([_table(np.cos, q).T, _table(np.sin, q).T]) * (math.sqrt(2 / N) / 4)
        k = np.arange(1, N)
        places = np.minimum(k % p, -k % p), k % 2 * len(b) + np.minimum(k % q, -k % q)
        self._to = np.column_stack(places).astype(np.uint32)
        self._flips = np.where(np.column_stack([k % p > p // 2, k % q > q // 2]), -1.0, 1.0)

    def __call__(self, x: Array) -> Array:
        (fold, unfold), (P, Q, _) = _loops(), self._from.shape
        x, y, rows = np.ascontiguousarray(x), np.empty(x.shape), max(1, BLOCK // x.shape[1])
        for first in range(0, len(x), rows):
            terms = np.empty((2, P, min(rows, len(x) - first), 2 * Q))
            fold(x[first : first + rows], self._from, self._signs, terms)
            half_way = terms.reshape(2, -1, Q) @ self._along_b
            np.matmul(self._along_a, half_way.reshape(2, P, -1), out=terms.reshape(2, P, -1))
            unfold(terms, self._to, self._flips, y[first : first + rows])
        return y


def _table(function: Callable[[Array], Array], n: int) -> Array:
    """[k, j] on half the circle, with twice the weight for each j that stands for -j too."""
    j = np.arange(n // 2 + 1)
    return function(2 * np.pi * (np.outer(j, j) % n) / n) * np.where(j, 2, 1)


def _fold(x: Array, places: Any, signs: Array, terms: Array) -> None:
    """The parts that are even and odd in b, each for even k and then for odd k."""
    (P, Q, _), last = places.shape, np.uint32(x.shape[1] - 1)
    for row in range(len(x)):
        for a in range(P):
            for b in range(Q):
                i, j, s, t = places[a, b, 0], places[a, b, 1], signs[a, b, 0], signs[a, b, 1]
                u, v = s * x[row, i], s * x[row, np.uint32(last - i)]
                w, z = t * x[row, j], t * x[row, np.uint32(last - j)]
                terms[0, a, row, b], terms[1, a, row, b] = (u - v) + (w - z), (u - v) - (w - z)
                terms[0, a, row, Q + b], terms[1, a, row, Q + b] = (u + v) + (w + z), (u + v) - (w + z)


def _unfold(terms: Array, places: Any, flips: Array, y: Array) -> None:
    for row in range(len(y)):
        for k in range(y.shape[1]):
            a, b = places[k, 0], places[k, 1]
            y[row, k] = flips[k, 0] * terms[0, a, row, b] + flips[k, 1] * terms[1, a, row, b]


@cache
def _loops() -> tuple[Callable[..., Any], ...]:
    from harness.base.compiling import compiled

    return compiled(_fold), compiled(_unfold)
